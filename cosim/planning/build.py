"""A scenario with other chargers, or with new stations."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from scenarios.importers.candidates import Candidates
from scenarios.model import HOURS, NONE, Flags, Floats, Indices, Scenario, Stations

FOLLOWING = ("limit_kwh", "supply_kwh")
BUILT = "built"  # The folder of a result that holds what it proposes.


def follows(city: Scenario, column: str) -> Flags:
    """The stations at which a column is just the power of all chargers, and so follows their number."""
    power_kw = city.stations.chargers * city.stations.charger_kw
    return (power_kw > 0) & np.isclose(getattr(city.stations, column), power_kw, rtol=1e-6, atol=0)


def with_chargers(city: Scenario, chargers: Indices) -> Scenario:
    stations, hourly, changed = city.stations, dict(city.hourly_stations), {}
    for column in FOLLOWING:
        moves = follows(city, column) & (chargers > 0)
        factor = np.where(moves, chargers / np.maximum(stations.chargers, 1), 1.0)
        changed[column] = np.where(factor != 1, chargers * stations.charger_kw, getattr(stations, column))
        if column in hourly:
            hourly[column] = hourly[column] * factor
    return _with(city, replace(stations, chargers=chargers, **changed), hourly)


def with_plan(city: Scenario, candidates: Candidates, added: Indices) -> Scenario:
    """With so many more chargers for each candidate. New stations come last, and are open to all."""
    is_new, offered = candidates.existing == NONE, candidates.stations
    more = np.bincount(candidates.existing[~is_new], added[~is_new], len(city.stations)).astype(np.int64)
    city, rows = with_chargers(city, city.stations.chargers + more), np.flatnonzero(is_new & (added > 0))
    supply_kwh = np.where(np.isnan(offered.supply_kwh), added * offered.charger_kw, offered.supply_kwh)
    new = vars(offered) | {"chargers": added, "supply_kwh": supply_kwh}
    longer = {name: np.append(values, new[name][rows]) for name, values in vars(city.stations).items()}
    hourly = {
        name: np.hstack(
            (values, np.broadcast_to(candidates.hourly.get(name, new[name]), (HOURS, len(added)))[:, rows])
        )
        for name, values in city.hourly_stations.items()
    }
    allowed = np.pad(city.fleet.allowed_sets, ((0, 0), (0, len(rows))), constant_values=True)
    city = _with(city, replace(city.stations, **longer), hourly)
    return replace(city, fleet=replace(city.fleet, allowed_sets=allowed))


def as_built(city: Scenario) -> dict[str, Scenario]:
    return {BUILT: replace(city, name=f"{city.name}-{BUILT}")}


def _with(city: Scenario, stations: Stations, hourly: Mapping[str, Floats]) -> Scenario:
    return replace(city, stations=stations, hourly_stations=hourly, _hourly_sums={})
