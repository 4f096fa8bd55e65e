"""What is measured in each replication, and how the measurements of many are kept in constant memory.

Figures by hour and station have one more row and one more column, for all hours and for all stations.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosim.day.estimates import Mean, Ratio
from cosim.day.histogram import WaitHistogram
from realization.meters import Meters
from realization.odds import excess, overloaded
from realization.outcome import Outcome
from realization.sampling import Vehicles
from realization.trips import Status, Trips
from scenarios.compiled import kernel
from scenarios.costs import travel_time
from scenarios.model import HOURS, Flags, Floats, Indices, Scenario

METERS = ("delivered_kwh", "peak_kw", "mean_queue", "peak_queue", "charger_use")
_METER_ROUNDING = 1e-9  # A meter that runs at its limit all hour is not over it.


@dataclass(frozen=True, eq=False)
class Observation:
    """One replication."""

    values: dict[str, Floats]
    totals: dict[str, tuple[Floats, Floats]]  # A sum over vehicles, and their number.
    events: dict[str, Flags]  # Whether something happened.
    meters: Floats  # (clock hours, `METERS`, stations)
    waits: WaitHistogram


@dataclass(frozen=True, eq=False)
class Tally:
    """Any number of replications."""

    means: dict[str, Mean]
    ratios: dict[str, Ratio]
    events: dict[str, Indices]  # In how many replications something happened.
    meters: Mean
    waits: WaitHistogram

    @classmethod
    def of(cls, seen: Sequence[Observation]) -> Tally:
        first, clock_hours = seen[0], max(len(each.meters) for each in seen)
        totals = {name: zip(*(each.totals[name] for each in seen), strict=True) for name in first.totals}
        return cls(
            {name: Mean.of([each.values[name] for each in seen]) for name in first.values},
            {name: Ratio.of(*sums) for name, sums in totals.items()},
            {name: np.sum([each.events[name] for each in seen], axis=0) for name in first.events},
            Mean.of([_until(each.meters, clock_hours) for each in seen]),
            reduce(add, (each.waits for each in seen)),
        )

    def __add__(self, other: Tally) -> Tally:
        clock_hours = max(len(self.meters.value), len(other.meters.value))
        ours, theirs = (
            Mean(meters.count, _until(meters.value, clock_hours), _until(meters.squares, clock_hours))
            for meters in (self.meters, other.meters)
        )
        return Tally(
            {name: mean + other.means[name] for name, mean in self.means.items()},
            {name: ratio + other.ratios[name] for name, ratio in self.ratios.items()},
            {name: count + other.events[name] for name, count in self.events.items()},
            ours + theirs,
            self.waits + other.waits,
        )

    @property
    def replications(self) -> int:
        return self.meters.count


def observe(
    scenario: Scenario,
    games: Mapping[int, Scenario],
    drawn: Sequence[Vehicles],
    outcome: Outcome,
    replication: int,
) -> Observation:
    """Measure a simulated day. `games` are its hours with their real limits, and `drawn` their vehicles."""
    requested_kwh = np.array([vehicles.requested_kwh for vehicles in drawn])
    flow_veh_h = np.array([vehicles.flow_veh_h for vehicles in drawn])
    limit_kwh = np.array([game.stations.limit_kwh for game in games.values()])
    limit_veh_h = np.array([game.roads.limit_veh_h for game in games.values()])

    trips, shape = outcome.trips.since(min(games)), requested_kwh.shape
    cell = np.searchsorted(list(games), trips.hour) * shape[1] + trips.picked_station
    in_need, charged = trips.energy_kwh > 0, trips.status == Status.CHARGED
    queued = in_need & (trips.status != Status.NO_CHARGER)
    wait_min = 60 * trips.wait_h * queued

    def summed(values: Floats | Flags | None) -> Floats:
        return with_totals(np.bincount(cell, values, math.prod(shape)).reshape(shape))

    vehicles, unserved = summed(None), in_need & ~charged
    values = {
        "requested_kwh": with_totals(requested_kwh),
        "excess_kwh": with_totals(excess(requested_kwh, limit_kwh)),
        "flow_veh_h": flow_veh_h,
        "excess_veh_h": excess(flow_veh_h, limit_veh_h),
        "road_travel_min": np.array(list(map(_road_travel_min, games.values(), flow_veh_h))),
        "vehicles": vehicles,
        "unserved_vehicles": summed(unserved),
        "unserved_kwh": summed(trips.energy_kwh * unserved),
    }
    totals = {
        "travel_min": (summed(60 * trips.travel_h), vehicles),
        "wait_min": (summed(wait_min), summed(queued)),
        "charge_min": (summed(60 * trips.charge_h), summed(charged)),
        "idle_min": (summed(60 * trips.idle_h), summed(charged)),
        "total_min": (summed(60 * trips.total_h * ~unserved), summed(~unserved)),
        "served_share": (summed(charged), summed(in_need)),
    }
    events = {
        "station_overload": with_totals(overloaded(requested_kwh, limit_kwh)) > 0,
        "road_overload": overloaded(flow_veh_h, limit_veh_h),
        "meter_overload": _meter_overloads(outcome.meters, list(games), scenario.station_values("limit_kwh")),
    }
    meters = np.stack([getattr(outcome.meters, name) for name in METERS], axis=1)
    waits = WaitHistogram.of(math.prod(shape), cell[queued], wait_min[queued], replication)
    return Observation(
        values | _over_the_day(outcome.meters, trips, min(games)), totals, events, meters, waits
    )


def with_totals(by_hour_and_station: NDArray[Any]) -> Floats:
    """Append a column for all stations and a row for all hours."""
    wider = np.column_stack((by_hour_and_station, by_hour_and_station.sum(axis=1)))
    return np.vstack((wider, wider.sum(axis=0)))


def _over_the_day(meters: Meters, trips: Trips, first_hour: int) -> dict[str, Floats]:
    return {
        "day_delivered_kwh": np.bincount(trips.station, trips.delivered_kwh, meters.peak_kw.shape[1]).astype(
            float
        ),
        "day_peak_kw": meters.peak_kw[first_hour:].max(axis=0, initial=0.0),
        "day_peak_queue": meters.peak_queue[first_hour:].max(axis=0, initial=0.0),
    }


def _meter_overloads(meters: Meters, hours: list[int], limit_kwh: Floats) -> Flags:
    """By the run's hours and by station. The totals count every hour until all have left."""
    delivered_kwh = _until(meters.delivered_kwh, max(len(meters.delivered_kwh), HOURS))
    over = overloaded(delivered_kwh * (1 - _METER_ROUNDING), limit_kwh[np.arange(len(delivered_kwh)) % HOURS])
    table = with_totals(over[hours]) > 0
    table[-1] = np.append(over[hours[0] :].any(axis=0), over[hours[0] :].any())
    return table


def _road_travel_min(game: Scenario, flow_veh_h: Floats) -> Floats:
    roads, travel_min = game.roads, np.empty(len(flow_veh_h))
    _travel_times(
        flow_veh_h, roads.free_flow_min, roads.bpr_scale, roads.capacity_veh_h, roads.bpr_power, travel_min
    )
    return travel_min


@kernel
def _travel_times(
    flow: Floats, free_flow: Floats, scale: Floats, capacity: Floats, power: Floats, out: Floats
) -> None:
    for road in range(len(out)):
        out[road] = travel_time(flow[road], free_flow[road], scale[road], capacity[road], power[road])


def _until(meters: Floats, clock_hours: int) -> Floats:
    """Readings for so many hours: meters show zero once everyone has left."""
    if len(meters) == clock_hours:
        return meters
    return np.concatenate((meters, np.zeros((clock_hours - len(meters), *meters.shape[1:]))))
