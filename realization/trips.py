"""One flat record per vehicle."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from realization.sampling import Vehicles
from scenarios.model import Floats, Indices, Labels, Ragged, joined


class Status(IntEnum):
    """How a trip ended."""

    UNDER_WAY = 0  # Never in a finished day.
    CHARGED = 1
    PARKED = 2  # It needed no energy, so it took no charger.
    GAVE_UP = 3  # Its driver ran out of patience.
    NO_CHARGER = 4  # Its station can never deliver energy.

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", " ")


@dataclass(frozen=True, eq=False)
class Trips:
    """The vehicles of one day or of a batch of days: by hour, by day, and in the order of the fleet's rows.

    Times are hours since the day's first midnight, and run on past 24. A driver who ran out of patience and
    drove on has the last station in `station` and `arrive_h`, and all roads up to it in the route.
    """

    days: int
    day: Indices
    hour: Indices
    driver: Indices  # A row of that hour's fleet.
    picked_station: Indices
    station: Indices
    route: Indices  # A row of `routes`: the roads that were driven.
    routes: Ragged
    energy_kwh: Floats  # Requested. All of it is delivered if the status is `CHARGED`, and else none.
    depart_h: Floats
    arrive_h: Floats
    plug_in_h: Floats  # Equal to `arrive_h` if parked; NaN if the vehicle left without its energy.
    charged_h: Floats  # When it had all its energy, likewise.
    leave_h: Floats
    earlier_wait_h: Floats  # Spent in the queues of stations from which the driver drove on.
    stay_h: Floats  # The driver's stay, or zero where it does not count.
    status: NDArray[np.int8]

    @classmethod
    def planned(cls, hours: Sequence[Vehicles]) -> Trips:
        """The trips as they were drawn, for an engine to fill in."""
        routes = [vehicles.choices.roads for vehicles in hours]
        first_route = np.cumsum([0, *map(len, routes)])
        station = joined([vehicles.station for vehicles in hours], np.int64)
        return cls(
            days=hours[0].days if hours else 1,
            day=joined([vehicles.day for vehicles in hours], np.int64),
            hour=np.repeat(np.array([each.hour for each in hours], np.int64), list(map(len, hours))),
            driver=joined([vehicles.driver for vehicles in hours], np.int64),
            picked_station=station,
            station=station.copy(),
            route=joined([vehicles.route + first_route[k] for k, vehicles in enumerate(hours)], np.int64),
            routes=join_rows(routes),
            energy_kwh=joined([vehicles.energy_kwh for vehicles in hours], np.float64),
            depart_h=joined([vehicles.depart_h for vehicles in hours], np.float64),
            arrive_h=np.full(len(station), np.nan),
            plug_in_h=np.full(len(station), np.nan),
            charged_h=np.full(len(station), np.nan),
            leave_h=np.full(len(station), np.nan),
            earlier_wait_h=np.zeros(len(station)),
            stay_h=joined([each.choices.game.fleet.stay_min[each.driver] / 60 for each in hours], np.float64),
            status=np.zeros(len(station), np.int8),
        )

    def __len__(self) -> int:
        return len(self.hour)

    def since(self, hour: int) -> Trips:
        """Without those of earlier hours."""
        return self.take(slice(np.searchsorted(self.hour, hour), None))

    def take(self, rows: slice | Indices) -> Trips:
        columns: dict[str, Any] = {
            name: each[rows] for name, each in vars(self).items() if isinstance(each, np.ndarray)
        }
        return replace(self, **columns)

    def queue(self, stations: int) -> Indices:
        """Each day has its own stations, which follow those of the day before."""
        return self.day * stations + self.station

    @property
    def vehicle(self) -> Indices:
        """Each vehicle's number among those of its driver row, from 0."""
        position = np.arange(len(self))
        first = np.diff([self.driver, self.hour, self.day], prepend=-1).any(axis=0)
        return position - np.maximum.accumulate(position * first)

    @property
    def travel_h(self) -> Floats:
        return self.arrive_h - self.depart_h - self.earlier_wait_h

    @property
    def wait_h(self) -> Floats:
        """The time in queues, also of those who gave up."""
        return np.fmin(self.plug_in_h, self.leave_h) - self.arrive_h + self.earlier_wait_h

    @property
    def charge_h(self) -> Floats:
        return np.fmax(self.charged_h - self.plug_in_h, 0.0)

    @property
    def idle_h(self) -> Floats:
        """The time at a charger after the charge."""
        return np.fmax(self.leave_h - self.charged_h, 0.0)

    @property
    def total_h(self) -> Floats:
        """From setting out to leaving, less the stay."""
        return self.leave_h - self.depart_h - self.stay_h

    @property
    def delivered_kwh(self) -> Floats:
        return np.where(self.status == Status.CHARGED, self.energy_kwh, 0.0)

    def route_labels(self, road_ids: Labels) -> Labels:
        """Each vehicle's road ids, joined by ``|``."""
        used, position = np.unique(self.route, return_inverse=True)
        return np.array(self.routes.take(used).labels(road_ids), object)[position]


def join_rows(parts: Sequence[Ragged]) -> Ragged:
    """The rows of several tables, one after another."""
    if len(parts) == 1:
        return parts[0]
    lengths = joined([part.lengths for part in parts], np.int64)
    return Ragged.from_lengths(lengths, joined([part.values for part in parts], np.int64))
