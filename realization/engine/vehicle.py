"""A vehicle that is under way, and the records that it leaves."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import repeat
from math import nan
from struct import Struct
from typing import Any

import numpy as np

from realization.meters import LOG_COLUMNS
from realization.rules import departure_order
from realization.sampling import Vehicles
from realization.trips import Status, Trips, join_rows
from scenarios.model import Flags, Fleet, Ragged

LOG_ROW = Struct(f"{len(LOG_COLUMNS)}d").pack
_ENDED = ("arrive_h", "plug_in_h", "charged_h", "leave_h", "earlier_wait_h", "status")
_END_ROW = Struct(f"{1 + len(_ENDED)}d").pack
_BATCH = 1024  # Vehicles are unpacked into Python objects this many at a time, which bounds memory.


@dataclass(eq=False, slots=True)
class Vehicle:
    """It exists from its departure until it leaves its station."""

    fleet: Fleet
    hour: int
    number: int  # Its row in the trips.
    driver: int  # Its row in `fleet`.
    depart_h: float
    route: list[int]
    station: int
    energy_kwh: float
    stay_h: float
    patience_h: float
    driven: int = 0  # The roads of `route` that it has left behind.
    tried: tuple[int, ...] = ()  # The stations whose queue it has left.
    timeout: Any = None  # That of its departure, which is set again for each road and for its charge.
    turn: Any = None  # Its request for a charger, while it waits.
    arrive_h: float = nan
    plug_in_h: float = nan
    charged_h: float = nan
    earlier_wait_h: float = 0.0

    @property
    def allowed(self) -> Flags:
        return self.fleet.allowed_sets[self.fleet.allowed_set[self.driver]]


def in_order_of_departure(vehicles: Vehicles, first_number: int) -> Iterator[Vehicle]:
    fleet, hour = vehicles.choices.game.fleet, vehicles.hour
    order = departure_order(vehicles.depart_h)
    for first in range(0, len(order), _BATCH):
        batch = order[first : first + _BATCH]
        routes = vehicles.choices.roads.take(vehicles.route[batch])
        roads, start = routes.values.tolist(), routes.start.tolist()
        yield from map(
            Vehicle,
            repeat(fleet),
            repeat(hour),
            (first_number + batch).tolist(),
            vehicles.driver[batch].tolist(),
            vehicles.depart_h[batch].tolist(),
            map(roads.__getitem__, map(slice, start, start[1:])),
            vehicles.station[batch].tolist(),
            vehicles.energy_kwh[batch].tolist(),
            (fleet.stay_min[vehicles.driver[batch]] / 60).tolist(),
            (fleet.patience_min[vehicles.driver[batch]] / 60).tolist(),
        )


class Records:
    """What happened to the vehicles, and the stations' log for the meters."""

    def __init__(self) -> None:
        self.log = bytearray()  # Rows packed by `LOG_ROW`.
        self._ended = bytearray()
        self._diverted: dict[int, Vehicle] = {}  # Those whose route or station is not the one drawn.

    def end(self, vehicle: Vehicle, now_h: float, status: Status) -> None:
        self._ended += _END_ROW(
            vehicle.number,
            vehicle.arrive_h,
            vehicle.plug_in_h,
            vehicle.charged_h,
            now_h,
            vehicle.earlier_wait_h,
            status,
        )

    def divert(self, vehicle: Vehicle, station: int, roads: list[int]) -> None:
        """Replace the rest of a vehicle's trip."""
        vehicle.station = station
        vehicle.route[vehicle.driven :] = roads
        self._diverted[vehicle.number] = vehicle

    def trips(self, hours: Sequence[Vehicles], still_there: Sequence[Vehicle]) -> Trips:
        """`still_there` are the vehicles at stations when the clock stopped."""
        trips = Trips.planned(hours)
        for vehicle in still_there:
            self.end(vehicle, nan, Status.UNDER_WAY)
        number, *columns = np.frombuffer(self._ended).reshape(-1, 1 + len(_ENDED)).T
        for name, values in zip(_ENDED, columns, strict=True):
            getattr(trips, name)[number.astype(np.int64)] = values
        if not self._diverted:
            return trips
        numbers, vehicles = list(self._diverted), self._diverted.values()
        trips.station[numbers] = [vehicle.station for vehicle in vehicles]
        trips.route[numbers] = len(trips.routes) + np.arange(len(numbers))
        driven = Ragged.from_lengths(
            np.array([len(vehicle.route) for vehicle in vehicles]),
            np.array([road for vehicle in vehicles for road in vehicle.route], np.int64),
        )
        return replace(trips, routes=join_rows([trips.routes, driven]))
