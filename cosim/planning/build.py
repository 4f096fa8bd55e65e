"""A scenario with other chargers, or with new stations."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from scenarios.model import HOURS, Flags, Floats, Indices, Scenario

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


def with_stations(city: Scenario, columns: Mapping[str, Any], hourly: Mapping[str, Floats]) -> Scenario:
    """More stations, given by the fields of `Stations`. Every driver may use them."""
    stations, fleet, more = city.stations, city.fleet, len(columns["ids"])
    longer = {name: np.append(values, columns[name]) for name, values in vars(stations).items()}
    by_hour = {
        name: np.hstack((values, np.broadcast_to(hourly.get(name, columns[name]), (HOURS, more))))
        for name, values in city.hourly_stations.items()
    }
    allowed = np.pad(fleet.allowed_sets, ((0, 0), (0, more)), constant_values=True)
    return replace(
        _with(city, replace(stations, **longer), by_hour), fleet=replace(fleet, allowed_sets=allowed)
    )


def as_built(city: Scenario) -> dict[str, Scenario]:
    return {BUILT: replace(city, name=f"{city.name}-{BUILT}")}


def _with(city: Scenario, stations: Any, hourly: Mapping[str, Floats]) -> Scenario:
    return replace(city, stations=stations, hourly_stations=hourly, _hourly_sums={})
