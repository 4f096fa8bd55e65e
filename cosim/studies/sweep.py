"""The sweep: one parameter of a scenario over a list of values."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping

import pandas as pd

from cosim.common.findings import Findings
from cosim.common.parallel import batches
from cosim.day.hours import Rules
from cosim.day.realization import Realization
from cosim.studies.days import replications_per_part
from cosim.studies.paired import Paired
from cosim.studies.parts import fingerprint
from cosim.studies.study import Study, study_hours
from cosim.studies.variants import SOLVED, Variant, failure, hours_of, simulate_variants
from scenarios.change import with_value
from scenarios.errors import CosimWarning, name_some

TABLES = ("sweep_points", "sweep_measures", "sweep_differences", "sweep_stations")

# Each part solves its point anew. It is so many times larger than other studies' parts, which makes that
# solve a small share of it.
_LARGER = 15


def sweep_parameter(
    study: Study,
    parameter: str,
    values: list[float],
    relative: bool,
    hour: int | None,
    rules: Rules,
    how: Realization,
) -> Findings:
    city, hours, parameter = study.scenario, study_hours(study.scenario, hour), str(parameter)
    variants = {
        value: Variant(with_value(city, parameter, value, relative=relative), hours, rules, how)
        for value in values
    }
    _check_points(variants, parameter)

    first, *later = batches(how.replications, _LARGER * replications_per_part(city.vehicles_in(hours)))
    paired = Paired()
    outcomes = simulate_variants(study, "Solving points", variants, [first], paired)
    rows = [(value, told["status"], told["reason"]) for value, told in outcomes.items()]
    points = pd.DataFrame(rows, columns=["value", "status", "reason"])
    _report_failures(study, points, parameter)
    solved = {value: variants[value] for value in paired.variants}
    simulate_variants(study, "Simulating days", solved, later, paired)

    stations = paired.stations("value", city.stations.ids)
    frames = points, paired.measures("value"), paired.differences("value"), stations
    named = {in_json(value): told for value, told in outcomes.items()}
    return study.finish(dict(zip(TABLES, frames, strict=True)), hours=hours_of(named, "value"))


def _check_points(variants: Mapping[float, Variant], parameter: str) -> None:
    """Refuse a bad point before any work, and warn of two that are the same scenario."""
    seen: dict[str, float] = {}
    for value, point in variants.items():
        point.how.check(point.scenario, point.hours)
        if (twin := seen.setdefault(fingerprint(point.scenario), value)) != value:
            message = (
                f"With {parameter} at {value:g}, the scenario is the same as at {twin:g}. Whole "
                "numbers are rounded, and a factor does nothing to a value that is zero or unset."
            )
            warnings.warn(message, CosimWarning, stacklevel=3)


def _report_failures(study: Study, points: pd.DataFrame, parameter: str) -> None:
    failed = points[points["status"] != SOLVED]
    if len(failed) == len(points):
        study.abandon()
        first = failed.iloc[0]
        raise failure(first, f"No point of the sweep is solved. With {parameter} at {first['value']:g}")
    for status, rows in failed.groupby("status"):
        listed = name_some([f"{value:g}" for value in rows["value"]])
        message = f"With {parameter} at {listed}, the day is {status}. The table sweep_points says why."
        warnings.warn(message, CosimWarning, stacklevel=3)


def in_json(value: float) -> float | str:
    """JSON has no infinity, which a sweep uses for "no limit"."""
    return value if math.isfinite(value) else str(value)
