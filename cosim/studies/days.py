"""A solved day, measured replication by replication, so that variants of it can be compared in pairs."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from cosim.day.estimates import divided
from cosim.day.expectation import stacked
from cosim.day.hours import SolvedHour
from cosim.day.replications import Day, Replication
from cosim.studies.measures import to_part
from cosim.studies.parts import Part
from realization.trips import Status, Trips
from scenarios.model import Floats

# What one replication of a day comes to.
MEASURES = (
    "cost",
    "energy_cost",
    "toll_cost",
    "travel_min",
    "wait_min",
    "wait_p95_min",
    "unserved_vehicles",
    "overloaded_station_hours",
    "relative_violation",
    "overloaded_road_hours",
    "charge_min",
    "idle_min",
    "total_min",
    "served_share",
)
PLANNED = ("expected_kwh", "price_per_kwh", "surcharge_per_kwh")  # By hour and station.

_VEHICLES_PER_PART = 20_000
_CELLS, _DAY = np.s_[:-1, :-1], np.s_[-1, -1]  # Of an observation's arrays, which end in totals.


def measure_days(day: Day, replications: range) -> Part:
    """Every replication's `MEASURES`, the stations' figures reduced, and what is known exactly."""
    seen = [_measure(day, day.replicate(number)) for number in replications]
    stacks = {name: np.array([each[name] for each in seen], float) for name in seen[0]}
    part = {name: stacks.pop(name) for name in MEASURES}
    return part | to_part(stacks) | _exact(day)


def _measure(day: Day, replication: Replication) -> dict[str, Any]:
    seen, trips = replication.observation, replication.trips.since(day.first_hour)
    solved = replication.solved or day.solved
    planned = {name: _by_hour(solved, name) for name in PLANNED}
    overloads = seen.events["station_overload"][_CELLS]
    waits = 60 * trips.wait_h[(trips.energy_kwh > 0) & (trips.status != Status.NO_CHARGER)]
    return {
        **_costs(trips, solved),
        **{name: divided(*seen.totals[name])[_DAY] for name in seen.totals},
        "wait_p95_min": np.quantile(waits, 0.95, method="inverted_cdf") if len(waits) else np.nan,
        "unserved_vehicles": seen.values["unserved_vehicles"][_DAY],
        "overloaded_station_hours": overloads.sum(),
        "relative_violation": divided(seen.values["excess_kwh"][_DAY], planned["expected_kwh"].sum()),
        "overloaded_road_hours": seen.events["road_overload"].sum(),
        "requested_kwh": seen.values["requested_kwh"][_CELLS],
        "overload": overloads,
        **planned,
    }


def _exact(day: Day) -> Part:
    """In a closed loop, an hour's odds depend on the draws before it, so none is known exactly."""
    expected, known = stacked(list(day.expected.values())), np.nan if day.how.closed_loop else 1.0
    exact = {
        "overload": expected["station_probability"],
        "overloaded_station_hours": expected["station_probability"].sum(),
        "relative_violation": divided(expected["station_mean_excess"].sum(), expected["expected_kwh"].sum()),
        "overloaded_road_hours": expected["road_probability"].sum(),
    }
    return {f"exact_{name}": np.asarray(value * known) for name, value in exact.items()} | {
        "hours": np.array(list(day.solved)),
        "limit_kwh": np.array([each.game.stations.limit_kwh for each in day.solved.values()]),
    }


def replications_per_part(vehicles: int) -> int:
    """Enough to be worth a file and a trip to a worker."""
    return min(max(_VEHICLES_PER_PART // max(vehicles, 1), 1), 100)


def _by_hour(solved: Mapping[int, SolvedHour], name: str) -> Floats:
    return np.array([getattr(each.equilibrium, name) for each in solved.values()])


def _costs(trips: Trips, solved: Mapping[int, SolvedHour]) -> dict[str, Floats]:
    """Per vehicle, at the prices and tolls of the hour in which it set out. Time is that which drivers count,
    and waiting."""
    games, row = [each.game for each in solved.values()], np.searchsorted(list(solved), trips.hour)
    first_driver = np.cumsum([0, *(len(game.fleet) for game in games)])
    value_of_time = np.concatenate([game.fleet.value_of_time for game in games])[
        first_driver[row] + trips.driver
    ]
    served = np.isin(trips.status, (Status.CHARGED, Status.PARKED))
    stop, driven = (row, trips.station), trips.routes.take(trips.route)

    beyond_stay_h = np.maximum(trips.charge_h - trips.stay_h, 0.0) * games[0].behaviour.station_time
    time = np.sum(value_of_time * (trips.travel_h + trips.wait_h + beyond_stay_h))
    energy = np.sum(trips.delivered_kwh * _by_hour(solved, "price_per_kwh")[stop])
    energy += np.array([game.stations.fee for game in games])[stop][served].sum()
    tolls = np.sum(trips.delivered_kwh * _by_hour(solved, "surcharge_per_kwh")[stop])
    tolls += _by_hour(solved, "toll")[np.repeat(row, driven.lengths), driven.values].sum()
    totals = {"cost": time + energy + tolls, "energy_cost": energy, "toll_cost": tolls}
    return {name: divided(total, len(trips)) for name, total in totals.items()}
