"""What is measured in each replication, and how the measurements of many are kept in constant memory.

Figures by hour and station have one more row and one more column, for all hours and for all stations.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosim.day.estimates import Mean, Ratio
from cosim.day.histogram import WaitHistogram
from cosim.day.shared_tally import observe_shared
from realization.odds import excess, overloaded
from realization.outcome import Outcome
from realization.sampling import Vehicles
from realization.trips import Status
from scenarios.compiled import kernel
from scenarios.costs import travel_time
from scenarios.model import HOURS, Flags, Floats, Indices, Scenario

METERS = ("delivered_kwh", "peak_kw", "mean_queue", "peak_queue", "charger_use")
_METER_ROUNDING = 1e-9  # A meter that runs at its limit all hour is not over it.


@dataclass(frozen=True, eq=False)
class Observation:
    """Some replications, which are the first axis of every array."""

    values: dict[str, Floats]
    totals: dict[str, tuple[Floats, Floats]]  # A sum over vehicles, and their number.
    events: dict[str, Flags]  # Whether something happened.
    meters: Floats  # (days, clock hours, `METERS`, stations)
    waits: WaitHistogram

    def first(self) -> Observation:
        values, events = (
            {name: days[0] for name, days in each.items()} for each in (self.values, self.events)
        )
        totals = {name: (total[0], vehicles[0]) for name, (total, vehicles) in self.totals.items()}
        return Observation(values, totals, events, self.meters[0], self.waits)


@dataclass(frozen=True, eq=False)
class Tally:
    """Any number of replications."""

    means: dict[str, Mean]
    ratios: dict[str, Ratio]
    events: dict[str, Indices]  # In how many replications something happened.
    meters: Mean
    waits: WaitHistogram

    @classmethod
    def of(cls, seen: Observation) -> Tally:
        return cls(
            {name: Mean.of(values) for name, values in seen.values.items()},
            {name: Ratio.of(*sums) for name, sums in seen.totals.items()},
            {name: happened.sum(axis=0) for name, happened in seen.events.items()},
            Mean.of(seen.meters),
            seen.waits,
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
    first_replication: int,
) -> Observation:
    """Measure simulated days. `games` are their hours with the real limits, and `drawn` their vehicles."""
    trips = outcome.trips.since(first_hour := min(games))
    shape = trips.days, len(games), len(scenario.stations)
    place = np.repeat(np.arange(len(games)) * shape[2], list(map(len, drawn))) + trips.picked_station
    cell = trips.day * math.prod(shape[1:]) + place
    in_need, charged = trips.energy_kwh > 0, trips.status == Status.CHARGED
    queued, unserved = in_need & (trips.status != Status.NO_CHARGER), in_need & ~charged
    wait_min = 60 * trips.wait_h * queued

    def summed(values: Floats | Flags | None) -> Floats:
        return with_totals(np.bincount(cell, values, math.prod(shape)).reshape(shape))

    vehicles, requested_kwh, served, left = map(summed, (None, trips.energy_kwh, charged, unserved))
    limit_kwh = np.array([game.stations.limit_kwh for game in games.values()])
    excess_kwh = with_totals(excess(requested_kwh[:, :-1, :-1], limit_kwh))
    meters = np.stack([getattr(outcome.meters, name) for name in METERS], axis=1)
    meters = np.moveaxis(meters.reshape(len(meters), len(METERS), shape[0], shape[2]), 2, 0)
    delivered_kwh = np.bincount(trips.queue(shape[2]), trips.delivered_kwh, shape[0] * shape[2])
    values = {
        "requested_kwh": requested_kwh,
        "excess_kwh": excess_kwh,
        **_road_values(games, drawn),
        "vehicles": vehicles,
        "unserved_vehicles": left,
        "unserved_kwh": summed(trips.energy_kwh * unserved),
        "day_delivered_kwh": delivered_kwh.reshape(shape[0], shape[2]),
        **{
            f"day_{name}": meters[:, first_hour:, METERS.index(name)].max(axis=1, initial=0.0)
            for name in ("peak_kw", "peak_queue")
        },
    }
    totals = {
        "travel_min": (60 * summed(trips.travel_h), vehicles),
        "wait_min": (summed(wait_min), summed(queued)),
        "charge_min": (60 * summed(trips.charge_h), served),
        "idle_min": (60 * summed(trips.idle_h), served),
        "total_min": (60 * summed(trips.total_h * ~unserved), vehicles - left),
        "served_share": (served, served + left),
    }
    events = {
        "station_overload": excess_kwh > 0,
        "road_overload": values["excess_veh_h"] > 0,
        "meter_overload": _meter_overloads(
            meters[:, :, 0], list(games), scenario.station_values("limit_kwh")
        ),
    }
    if scenario.groups or scenario.buses:
        shared = observe_shared(scenario, list(games), outcome, requested_kwh[:, :-1, :-1])
        values, totals, events = values | shared.values, totals | shared.totals, events | shared.events
    replication = first_replication + trips.day[queued]
    waits = WaitHistogram.of(math.prod(shape[1:]), place[queued], wait_min[queued], replication, trips.days)
    return Observation(values, totals, events, meters, waits)


def with_totals(by_hour_and_station: NDArray[Any]) -> Floats:
    """Append a column for all stations and a row for all hours, in the last two axes."""
    *days, hours, stations = by_hour_and_station.shape
    table = np.empty((*days, hours + 1, stations + 1))
    table[..., :-1, :-1] = by_hour_and_station
    table[..., :-1, -1] = np.einsum("...s->...", table[..., :-1, :-1])  # Quicker than `sum` on a short axis.
    table[..., -1, :] = table[..., :-1, :].sum(axis=-2)
    return table


def _meter_overloads(delivered_kwh: Floats, hours: list[int], limit_kwh: Floats) -> Flags:
    """By day, the run's hours and station. The totals count every hour until all have left."""
    delivered_kwh = np.pad(delivered_kwh, ((0, 0), (0, max(HOURS - delivered_kwh.shape[1], 0)), (0, 0)))
    limit_kwh = limit_kwh[np.arange(delivered_kwh.shape[1]) % HOURS]
    over = overloaded(delivered_kwh * (1 - _METER_ROUNDING), limit_kwh)
    table, ever = with_totals(over[:, hours]) > 0, over[:, hours[0] :].any(axis=1)
    table[:, -1] = np.column_stack((ever, np.any(ever, axis=1)))
    return table


def _road_values(games: Mapping[int, Scenario], drawn: Sequence[Vehicles]) -> dict[str, Floats]:
    by_hour = np.empty((3, len(drawn), *drawn[0].road_vehicles.shape))
    for hour, (game, vehicles) in enumerate(zip(games.values(), drawn, strict=True)):
        roads, (flow, over, minutes) = game.roads, by_hour[:, hour]
        np.add(roads.background_veh_h, vehicles.road_vehicles, out=flow)
        over[:] = excess(flow, roads.limit_veh_h) if np.isfinite(roads.limit_veh_h).any() else 0.0
        _travel_times(
            flow, roads.free_flow_min, roads.bpr_scale, roads.capacity_veh_h, roads.bpr_power, minutes
        )
    return dict(zip(("flow_veh_h", "excess_veh_h", "road_travel_min"), by_hour.swapaxes(1, 2), strict=True))


@kernel
def _travel_times(
    flow: Floats, free_flow: Floats, scale: Floats, capacity: Floats, power: Floats, out: Floats
) -> None:
    for road in range(len(free_flow)):  # Outermost, or the compiler takes every power that it might need.
        for day in range(len(out)):
            out[day, road] = travel_time(
                flow[day, road], free_flow[road], scale[road], capacity[road], power[road]
            )


def _until(meters: Floats, clock_hours: int) -> Floats:
    """Readings for so many hours: meters show zero once everyone has left."""
    if len(meters) == clock_hours:
        return meters
    return np.concatenate((meters, np.zeros((clock_hours - len(meters), *meters.shape[1:]))))
