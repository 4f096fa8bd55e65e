"""A vehicle that is under way, and the records that it leaves."""

from array import array
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from struct import Struct

import numpy as np

from realization.engine.clock import Alarm
from realization.meters import LOG_COLUMNS
from realization.rules import departure_order
from realization.sampling import Vehicles
from realization.trips import Status, Trips, join_rows
from scenarios.model import Fleet, Ragged

LOG_ROW = Struct(f"{len(LOG_COLUMNS)}d").pack
_BATCH = 4096  # Vehicles are unpacked into Python objects this many at a time, which bounds memory.


class Vehicle(Alarm):
    """It exists from its departure until it leaves its station, and is its own alarm on the roads."""

    tried: tuple[int, ...] = ()  # The stations whose queue it has left.

    def __init__(
        self,
        fleet: Fleet,
        hour: int,
        number: int,
        driver: int,
        depart_h: float,
        route: list[int],
        station: int,
        energy_kwh: float,
    ) -> None:
        self.fleet = fleet
        self.hour = hour
        self.number = number  # Its row in the trips.
        self.driver = driver  # Its row in `fleet`.
        self.depart_h = depart_h
        self.route = route
        self.driven = 0  # The roads of `route` that it has entered.
        self.station = station
        self.energy_kwh = energy_kwh


def in_order_of_departure(vehicles: Vehicles, first_number: int) -> Iterator[Vehicle]:
    fleet, hour = vehicles.choices.game.fleet, vehicles.hour
    order = departure_order(vehicles.depart_h)
    for first in range(0, len(order), _BATCH):
        batch = order[first : first + _BATCH]
        routes = vehicles.choices.roads.take(vehicles.route[batch])
        roads, start = routes.values.tolist(), routes.start.tolist()
        for row in zip(
            (first_number + batch).tolist(),
            vehicles.driver[batch].tolist(),
            vehicles.depart_h[batch].tolist(),
            map(roads.__getitem__, map(slice, start, start[1:])),
            vehicles.station[batch].tolist(),
            vehicles.energy_kwh[batch].tolist(),
            strict=True,
        ):
            yield Vehicle(fleet, hour, *row)


class Records:
    """What happened, by vehicle number, and the stations' log for the meters."""

    def __init__(self) -> None:
        self.arrive_h = array("d")
        self.plug_in_h = array("d")
        self.leave_h = array("d")
        self.status = array("b")
        self.earlier_wait_h: defaultdict[int, float] = defaultdict(float)
        self.diverted: dict[int, Vehicle] = {}  # Those whose route or station is not the one drawn.
        self.log = bytearray()  # Rows packed by `LOG_ROW`.

    def __len__(self) -> int:
        return len(self.status)

    def make_room(self, vehicles: int) -> None:
        for times in (self.arrive_h, self.plug_in_h, self.leave_h):
            times.extend(array("d", [np.nan]) * vehicles)
        self.status.frombytes(bytes(vehicles))

    def end(self, number: int, now_h: float, status: Status) -> None:
        self.leave_h[number] = now_h
        self.status[number] = status

    def divert(self, vehicle: Vehicle, station: int, roads: list[int]) -> None:
        """Replace the rest of a vehicle's trip."""
        vehicle.station = station
        vehicle.route[vehicle.driven :] = roads
        self.diverted[vehicle.number] = vehicle

    def trips(self, hours: Sequence[Vehicles]) -> Trips:
        trips = Trips.planned(hours)
        for column in ("arrive_h", "plug_in_h", "leave_h", "status"):
            getattr(trips, column)[:] = getattr(self, column)
        trips.earlier_wait_h[list(self.earlier_wait_h)] = list(self.earlier_wait_h.values())
        if not self.diverted:
            return trips
        numbers, vehicles = list(self.diverted), self.diverted.values()
        trips.station[numbers] = [vehicle.station for vehicle in vehicles]
        trips.route[numbers] = len(trips.routes) + np.arange(len(numbers))
        driven = Ragged.from_lengths(
            np.array([len(vehicle.route) for vehicle in vehicles]),
            np.array([road for vehicle in vehicles for road in vehicle.route], np.int64),
        )
        return replace(trips, routes=join_rows([trips.routes, driven]))
