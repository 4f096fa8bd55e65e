"""Scenarios side by side: paired differences, and who gains and loses."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cosim.common.findings import Findings
from cosim.common.parallel import batches
from cosim.common.words import counted, listed, percent
from cosim.day.estimates import Interval, divided
from cosim.day.hours import Rules
from cosim.day.notes import ONE_HOUR
from cosim.day.realization import Realization
from cosim.studies.days import MEASURES, replications_per_part
from cosim.studies.ledger import ENTRIES, GAINS, Ledger, check_price
from cosim.studies.measures import signed
from cosim.studies.paired import Paired
from cosim.studies.shared import Shared, shared_drivers
from cosim.studies.study import Study, study_hours
from cosim.studies.variants import Variant, all_prepared, hours_of, simulate_variants, with_quickest_engine
from scenarios.errors import CosimWarning, InputError
from scenarios.load import Source, find_settings
from scenarios.model import Scenario

TABLES = ("measures", "differences", "by_origin", "by_value_of_time", "by_station", "by_road")
_FEW_SHARED = 0.5  # Of the smallest fleet.


def listed_scenarios(given: Sequence[Any]) -> list[Source]:
    sources = list(given[0] if len(given) == 1 and isinstance(given[0], list | tuple) else given)
    if len(sources) < 2:
        raise InputError(f"A comparison takes two or more scenarios, not {len(sources)}.")
    return sources


def folders(scenarios: int) -> list[str]:
    """Where a result keeps the scenarios after the first."""
    return [f"scenario-{number}" for number in range(2, scenarios + 1)]


def scenario_names(sources: Sequence[Source], scenarios: Sequence[Scenario]) -> list[str]:
    """Their own names; if two are alike, those of their folders (``plan/built``); failing that, numbered."""
    names = [city.name for city in scenarios]
    paths = [
        (source.name,) if isinstance(source, Scenario) else find_settings(source).resolve().parent.parts
        for source in sources
    ]
    homes = [path[-1] for path in paths]
    homes = ["/".join(path[-2:]) if homes.count(path[-1]) > 1 else path[-1] for path in paths]
    numbered = [f"{name} ({number})" for number, name in enumerate(names, 1)]
    return next(each for each in (names, homes, numbered) if len(set(each)) == len(each))


def compare_scenarios(
    study: Study,
    cities: Mapping[str, Scenario],
    hour: int | None,
    unserved_min: float,
    rules: Rules,
    how: Realization,
) -> Findings:
    check_price(unserved_min)
    hours = {name: _hours(name, city, hour) for name, city in cities.items()}
    first = next(iter(cities))
    views = shared_drivers(list(cities.values()), hours[first])
    notes = _check_pairs(cities, hours, views[0].vehicles.sum() if views else 0.0)
    variants = {}
    for (name, city), shared in zip(cities.items(), views, strict=True):
        how.check(city, hours[name])
        quickest = with_quickest_engine(how, city)
        variants[name] = Variant(city, hours[name], rules, quickest, Ledger(shared, unserved_min))

    paired = new_pairs()
    days = batches(how.replications, replications_per_part(study.scenario.vehicles_in(hours[first])))
    outcomes = simulate_variants(study, "Simulating days", all_prepared(study, variants), days, paired)
    notes += [f"In {name}: {note}" for name, told in outcomes.items() for note in told["notes"]]
    notes += [ONE_HOUR] * (hour is not None and not study.scenario.behaviour.warm_up)
    tables = comparison_tables(paired, cities, views[0])
    found = study.finish(tables, hours=hours_of(outcomes, "scenario"), notes=notes)
    return replace(found, variants=dict(zip(folders(len(cities)), list(cities.values())[1:], strict=True)))


def new_pairs() -> Paired:
    """For variants with a ledger. Its `full_cost` stands in for `cost`, which an unserved driver lowers."""
    return Paired([name for name in (*ENTRIES, *MEASURES) if name not in ("gains", "cost")], ["gains"])


def comparison_tables(
    paired: Paired, cities: Mapping[str, Scenario], shared: Shared
) -> dict[str, pd.DataFrame]:
    gains = {name: _gains(shared, signed(changes["gains"])) for name, changes in paired.changes.items()}
    roads = {
        name: pd.DataFrame({"road": city.roads.ids, "vehicles": paired.latest[name]["road_vehicles"].clip(0)})
        for name, city in cities.items()
    }
    frames = (
        paired.measures("scenario"),
        paired.differences("scenario"),
        *(_stacked({name: pair[part] for name, pair in gains.items()}) for part in (0, 1)),
        _stacked({name: _stations(paired, name, city) for name, city in cities.items()}),
        _stacked(roads),
    )
    return dict(zip(TABLES, frames, strict=True))


def _stacked(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["scenario"]).reset_index(level=0).reset_index(drop=True)


def _gains(shared: Shared, gains: Interval) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Per vehicle, by origin and by value of time."""
    columns = {"vehicles": shared.sizes}
    for row, name in enumerate(GAINS):
        for ending, values in zip(("", "_low", "_high"), gains, strict=True):
            columns[name + ending] = values[row] / columns["vehicles"]
    table, origins = pd.DataFrame(columns), len(shared.origins)
    bands = pd.DataFrame(shared.bands, table.index[origins:], ["value_from", "value_to"])
    return pd.DataFrame({"origin": shared.origins}).join(table), bands.join(table)


def _stations(paired: Paired, name: str, city: Scenario) -> pd.DataFrame:
    stations, means = city.stations, {key: mean.value for key, mean in paired.means[name].items()}
    columns = {
        "station": stations.ids,
        "chargers": stations.chargers,
        "charger_kw": stations.charger_kw,
        "vehicles": means["station_vehicles"],
        "unserved_vehicles": means["station_unserved"],
        "wait_min": 60 * divided(means["station_wait_h"], means["station_vehicles"]),
        "charger_hours": divided(means["station_plugged_h"], stations.chargers),
        "overloaded_hours": means["overload"].sum(axis=0),
    }
    return pd.DataFrame(columns)


def _hours(name: str, city: Scenario, hour: int | None) -> list[int]:
    try:
        return study_hours(city, hour)
    except InputError as error:
        raise InputError(f"In {name}: {error}") from None


def _check_pairs(cities: Mapping[str, Scenario], hours: Mapping[str, list[int]], shared: float) -> list[str]:
    """Refuse scenarios that cannot be paired, and return what a reader has to know of the others."""
    cannot = f"{listed(list(cities))} cannot be paired"
    if len({city.demand for city in cities.values()}) > 1:
        kinds = listed([f"{city.demand} in {name}" for name, city in cities.items()])
        raise InputError(f"{cannot}: demand is {kinds}. Give all the same demand under [fleet].")
    if not shared:
        raise InputError(
            f"{cannot}: no driver has the same hour, id and origin in all of them. Give them one fleet "
            "table, or one seed under [fleet]; or use cosim run on each."
        )
    sizes = [city.fleet.count[np.isin(city.fleet.hour, hours[name])].sum() for name, city in cities.items()]
    notes = []
    if shared < (1 - 1e-9) * max(sizes):
        vehicles = counted(round(shared), "vehicle")
        notes.append(f"Gains and losses are those of the {vehicles} a day that all scenarios share.")
    if shared < _FEW_SHARED * min(sizes):
        message = (
            f"The scenarios share only {percent(shared / min(sizes))} of their vehicles, so differences are "
            "partly those between two fleets. Give them one fleet table, or one seed under [fleet]."
        )
        warnings.warn(message, CosimWarning, stacklevel=4)
        notes.append(message)
    if blind := [name for name, city in cities.items() if not city.behaviour.station_time]:
        notes.append(
            f"In {listed(blind)}, drivers do not count their time at the station, so they do not react to "
            "chargers or queues: see station_time under [behaviour]."
        )
    return notes
