"""The tables of the violation study."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import get_args

import numpy as np
import pandas as pd

from cosim.common.progress import Progress
from cosim.day.estimates import divided
from cosim.studies.fleets import GrownFleet
from cosim.studies.measures import Means, chance, estimate, load_columns
from cosim.studies.power_law import log_slope, sqrt_law
from cosim.studies.violation_shared import shared_table
from realization.options import Sampling
from scenarios.model import Floats

TABLES: tuple[str, ...] = (
    "violation_vs_fleet",
    "violation_measures",
    "violation_slopes",
    "violation_by_station",
    "violation_by_road",
    "violation_by_shared_limit",
)
SAMPLINGS: tuple[Sampling, ...] = get_args(Sampling)
SIMULATED = ("travel_min", "wait_min", "wait_p95_min")

Estimates = dict[tuple[int, Sampling], Means]  # By the index of a fleet, and the sampling.

_UNITS = {"station": "kwh", "road": "veh_h"}
_SHARED = ("shared_relative_violation", "shared_overload_probability")
_SHRINKING = ("relative_violation", "demand_gap")


def violation_tables(
    fleets: Sequence[GrownFleet], means: Estimates, progress: Progress
) -> dict[str, pd.DataFrame]:
    exact = []
    for fleet in fleets:
        exact.append({place: _exact(fleet, place) for place in _UNITS})
        progress("Computing exact odds", len(exact), len(fleets))
    rows = [
        row
        for sampling in SAMPLINGS
        for index, fleet in enumerate(fleets)
        for row in _measure_rows(fleet, sampling, means[index, sampling], exact[index])
    ]
    measures, slopes = _with_laws(pd.DataFrame(rows))
    tables = {"violation_vs_fleet": _headline(measures), "violation_measures": measures}
    tables["violation_slopes"] = slopes
    for place in _UNITS:
        frames = [
            _place_table(fleet, place, sampling, means[index, sampling], exact[index][place]["probability"])
            for sampling in SAMPLINGS
            for index, fleet in enumerate(fleets)
        ]
        tables[f"violation_by_{place}"] = pd.concat(frames, ignore_index=True)
    if "shared_load" in means[0, SAMPLINGS[0]]:
        cases = product(SAMPLINGS, enumerate(fleets))
        frames = [shared_table(fleet, sampling, means[index, sampling]) for sampling, (index, fleet) in cases]
        tables["violation_by_shared_limit"] = pd.concat(frames, ignore_index=True)
    return tables


def _exact(fleet: GrownFleet, place: str) -> dict[str, Floats]:
    """Under independent draws. The roads' gap is left out: it would take a convolution for every road."""
    loads, expected = fleet.loads(place), fleet.expected(place)
    odds = loads.odds(fleet.limit(place))
    # On average, a load lies above its mean by as much as below it.
    gap = 2 * loads.odds(expected).mean_excess.sum() if place == "station" else np.nan
    return {
        "probability": odds.probability,
        "relative_violation": divided(odds.mean_excess.sum(), expected.sum()),
        "demand_gap": divided(gap, expected.sum()),
    }


def _measure_rows(
    fleet: GrownFleet, sampling: Sampling, means: Means, exact: dict[str, dict[str, Floats]]
) -> list[dict[str, object]]:
    def row(measure: str, exact: object = np.nan) -> dict[str, object]:
        mean = means[measure]
        interval = chance(mean) if measure.endswith("probability") else mean.interval()
        return fleet.keys | {
            "sampling": sampling,
            "measure": measure,
            **estimate(interval),
            "standard_error": float(mean.sd / np.sqrt(mean.count)),
            "exact": exact if sampling == "independent" else np.nan,
        }

    rows = []
    for place in _UNITS:
        rows += [row(f"{place}_{name}", float(exact[place][name])) for name in _SHRINKING]
        rows.append(row(f"{place}_overload_probability"))
    return rows + [row(name) for name in (*_SHARED, *SIMULATED) if name in means]


def _with_laws(measures: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The measures with the 1/√N law beside those that follow it, and the slopes that were found."""
    measures, slopes = measures.assign(sqrt_law=np.nan), []
    shrinking = measures[measures["measure"].str.endswith(_SHRINKING)]
    for (sampling, measure), rows in shrinking.groupby(["sampling", "measure"], sort=False):
        vehicles, mean, error, exact = rows[["vehicles", "mean", "standard_error", "exact"]].to_numpy().T
        found = estimate(log_slope(vehicles, mean, error), "slope")
        slopes.append(
            {
                "sampling": sampling,
                "measure": measure,
                **found,
                "exact": float(log_slope(vehicles, exact).value),
            }
        )
        if sampling == "independent":
            measures.loc[rows.index, "sqrt_law"] = sqrt_law(vehicles, mean)
    return measures, pd.DataFrame(slopes)


def _headline(measures: pd.DataFrame) -> pd.DataFrame:
    """The stations' figures, with one row for each size."""
    indexed = measures.set_index(["per_type", "vehicles"])
    columns: dict[str, pd.Series] = {}
    for sampling, prefix in zip(SAMPLINGS, ("", "coordinated_"), strict=True):
        rows = indexed[indexed["sampling"] == sampling]
        violation = rows[rows["measure"] == "station_relative_violation"]
        overload = rows[rows["measure"] == "station_overload_probability"]
        columns |= {
            f"{prefix}relative_violation": violation["mean"],
            f"{prefix}low": violation["low"],
            f"{prefix}high": violation["high"],
            f"{prefix}overload_probability": overload["mean"],
            f"{prefix}overload_low": overload["low"],
            f"{prefix}overload_high": overload["high"],
        }
        if sampling == "independent":
            columns |= {"exact_relative_violation": violation["exact"], "sqrt_law": violation["sqrt_law"]}
    return pd.DataFrame(columns).reset_index()


def _place_table(
    fleet: GrownFleet, place: str, sampling: Sampling, means: Means, exact: Floats
) -> pd.DataFrame:
    game, equilibrium, unit = fleet.solved.game, fleet.solved.equilibrium, _UNITS[place]
    if place == "station":
        ids, toll = game.stations.ids, {"surcharge_per_kwh": equilibrium.surcharge_per_kwh}
    else:
        ids, toll = game.roads.ids, {"toll": equilibrium.toll}
    exact = exact if sampling == "independent" else np.full(len(ids), np.nan)
    realized = load_columns(
        unit, fleet.limit(place), means[f"{place}_load"], means[f"{place}_overload"], exact
    )
    keys = fleet.keys | {"sampling": sampling, place: ids}
    return pd.DataFrame(keys | {f"expected_{unit}": fleet.expected(place)} | toll | realized)
