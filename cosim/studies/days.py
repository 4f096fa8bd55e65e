"""A solved day, measured replication by replication, so that variants of it can be compared in pairs."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from cosim.day.estimates import divided
from cosim.day.expectation import stacked
from cosim.day.hours import SolvedHour
from cosim.day.replications import Day, Replication
from cosim.studies.ledger import ENTRIES, Ledger, by_day, fleet_rows
from cosim.studies.measures import to_part
from cosim.studies.parts import Part
from realization.rules import grouped
from realization.trips import Status, Trips
from scenarios.model import Floats, Indices, Scenario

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
SHARED_MEASURE = "shared_violation_min"  # Only with groups or a grid.
PLANNED = ("expected_kwh", "price_per_kwh", "surcharge_per_kwh")  # By hour and station.
PERCENTILE = 95

_VEHICLES_PER_PART = 20_000
_CELLS, _DAY = np.s_[:, :-1, :-1], np.s_[:, -1, -1]  # Of an observation's arrays, which end in totals.


def measure_days(day: Day, replications: range, ledger: Ledger | None = None) -> Part:
    """Every replication's `MEASURES` and `ENTRIES`, the stations' figures reduced, and what is exact."""
    seen = [_measure(day, day.replicate(batch), ledger) for batch in day.batches(replications)]
    stacks = {name: np.concatenate([each[name] for each in seen], dtype=float) for name in seen[0]}
    part = {name: stacks.pop(name) for name in (*MEASURES, SHARED_MEASURE, *ENTRIES) if name in stacks}
    return part | to_part(stacks) | _exact(day)


def _measure(day: Day, batch: Replication, ledger: Ledger | None) -> dict[str, Any]:
    """The first axis of every array is the day."""
    seen, trips, solved = batch.seen, batch.trips.since(day.first_hour), batch.solved or day.solved
    costs, overloads = _costs(day.scenario, trips, solved), seen.events["station_overload"][_CELLS]
    planned = {name: _by_hour(solved, name) for name in PLANNED}
    return {
        **{name: divided(by_day(trips, each), by_day(trips)) for name, each in costs.items()},
        **(ledger.account(day.scenario, trips, costs["energy_cost"] + costs["toll_cost"]) if ledger else {}),
        **{name: divided(*seen.totals[name])[_DAY] for name in seen.totals if name in MEASURES},
        **(
            {SHARED_MEASURE: seen.totals["shared_minutes"][0][_DAY]}
            if "shared_minutes" in seen.totals
            else {}
        ),
        "wait_p95_min": _wait_p95_min(trips),
        "unserved_vehicles": seen.values["unserved_vehicles"][_DAY],
        "overloaded_station_hours": overloads.sum(axis=(1, 2)),
        "relative_violation": divided(seen.values["excess_kwh"][_DAY], planned["expected_kwh"].sum()),
        "overloaded_road_hours": seen.events["road_overload"].sum(axis=(1, 2)),
        "requested_kwh": seen.values["requested_kwh"][_CELLS],
        "overload": overloads,
        **{name: np.broadcast_to(values, overloads.shape) for name, values in planned.items()},
    }


def _wait_p95_min(trips: Trips) -> Floats:
    queued = (trips.energy_kwh > 0) & (trips.status != Status.NO_CHARGER)
    return percentiles(60 * trips.wait_h[queued], trips.day[queued], trips.days)


def percentiles(waits: Floats, group: Indices, groups: int) -> Floats:
    """In each group, the least wait that `PERCENTILE` in a hundred do not exceed. NaN if it is empty."""
    order, start = grouped(group, groups)
    rank, found = -(-PERCENTILE * np.diff(start) // 100) - 1, np.full(groups, np.nan)
    for each in np.flatnonzero(rank >= 0):
        found[each] = np.partition(waits[order[start[each] : start[each + 1]]], rank[each])[rank[each]]
    return found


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
        "road_vehicles": np.sum(
            [each.equilibrium.flow_veh_h - each.game.roads.background_veh_h for each in day.solved.values()],
            0,
        ),
    }


def replications_per_part(vehicles: int) -> int:
    """Enough to be worth a file and a trip to a worker."""
    return min(max(_VEHICLES_PER_PART // max(vehicles, 1), 1), 100)


def _by_hour(solved: Mapping[int, SolvedHour], name: str) -> Floats:
    return np.array([getattr(each.equilibrium, name) for each in solved.values()])


def _costs(city: Scenario, trips: Trips, solved: Mapping[int, SolvedHour]) -> dict[str, Floats]:
    """Each vehicle's, at the prices and tolls of the hour in which it set out. Time is that which drivers
    count, and waiting."""
    row, served = (
        np.searchsorted(list(solved), trips.hour),
        np.isin(trips.status, (Status.CHARGED, Status.PARKED)),
    )
    stop = row, trips.station
    beyond_stay_h = np.maximum(trips.charge_h - trips.stay_h, 0.0) * city.behaviour.station_time
    time = city.fleet.value_of_time[fleet_rows(city, trips)] * (trips.travel_h + trips.wait_h + beyond_stay_h)
    energy = trips.delivered_kwh * _by_hour(solved, "price_per_kwh")[stop]
    energy += np.array([each.game.stations.fee for each in solved.values()])[stop] * served
    tolls = trips.delivered_kwh * _by_hour(solved, "surcharge_per_kwh")[stop]
    if (toll := _by_hour(solved, "toll")).any():
        driven = trips.routes.take(trips.route)
        vehicle = np.repeat(np.arange(len(trips)), driven.lengths)
        tolls += np.bincount(vehicle, toll[row[vehicle], driven.values], len(trips))
    return {"cost": time + energy + tolls, "energy_cost": energy, "toll_cost": tolls}
