"""A user's own processes, and the city as they see it.

The public members of `GuestCity`, `GuestStation`, `GuestRoad` and `GuestVehicle` are promised to users. What
they do goes through the engine's own steps, so the balances hold whatever a process does.
"""

from __future__ import annotations

import inspect
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from math import floor, inf
from numbers import Real
from operator import attrgetter
from typing import Any

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from realization.engine.city import City
from realization.engine.station import Station
from realization.engine.vehicle import Vehicle
from realization.options import Process
from scenarios.errors import CosimError, InputError
from scenarios.files.schema import Catalogue
from scenarios.model import HOURS
from scenarios.streams import stream

_KEYS = ("replication", "time_h")


def _shown(name: str, text: str) -> Any:
    return property(attrgetter(name), doc=text)


@dataclass(frozen=True, repr=False)
class GuestVehicle:
    _vehicle: Vehicle

    hour = _shown("_vehicle.hour", "The hour in which it set out.")
    energy_kwh = _shown("_vehicle.energy_kwh", "The energy that it asks for.")
    depart_h = _shown("_vehicle.depart_h", "When it set out.")
    arrive_h = _shown("_vehicle.arrive_h", "When it came to this station.")

    @property
    def driver(self) -> str:
        return self._vehicle.fleet.ids[self._vehicle.driver]

    @property
    def value_of_time(self) -> float:
        return float(self._vehicle.fleet.value_of_time[self._vehicle.driver])

    @property
    def stay_min(self) -> float:
        return 60 * self._vehicle.stay_h

    @property
    def moves(self) -> int:
        """How often it has left one queue for another."""
        return len(self._vehicle.tried)

    def __repr__(self) -> str:
        return f"<vehicle of driver {self.driver!r}>"


class GuestStation:
    __slots__ = ("_id", "_order", "_station")  # So that setting a misspelt name is an error.

    def __init__(self, name: str, station: Station) -> None:
        self._id, self._station = name, station
        self._order: Callable[[GuestVehicle], Any] | None = None

    id = _shown("_id", "As in the table of stations.")
    chargers = _shown("_station.size", "How many it has.")
    kw = _shown("_station.kw", "The power that it draws now.")

    @property
    def queue(self) -> list[GuestVehicle]:
        """The vehicles that wait, the next to be served first."""
        return list(map(GuestVehicle, self._station.waiting))

    @property
    def vehicles(self) -> list[GuestVehicle]:
        """The vehicles that are plugged in."""
        return list(map(GuestVehicle, [*self._station.charging, *self._station.idle]))

    @property
    def limit_kw(self) -> float:
        """A cap on its power, shared among those who charge. It holds beside any limit that they share."""
        return self._station.cap_kw

    @limit_kw.setter
    def limit_kw(self, kw: float | None) -> None:
        if kw is not None and not (isinstance(kw, Real) and kw >= 0):
            raise InputError(f"limit_kw must be a number from 0 up, or None for no cap, not {kw!r}.")
        self._station.cap_kw = inf if kw is None else float(kw)
        self._station.set_supply()

    @property
    def order(self) -> Callable[[GuestVehicle], Any] | None:
        """A function of a vehicle, asked when it joins the queue. The lowest is served first."""
        return self._order

    @order.setter
    def order(self, key: Callable[[GuestVehicle], Any] | None) -> None:
        if not (key is None or callable(key)):
            raise InputError(f"order must be a function of a vehicle, or None, not {key!r}.")
        self._order = key
        self._station.set_order(None if key is None else lambda vehicle: key(GuestVehicle(vehicle)))

    def __repr__(self) -> str:
        return f"<station {self.id!r}>"


@dataclass(frozen=True)
class GuestRoad:
    id: str
    _city: City = field(repr=False)
    _index: int = field(repr=False)

    @property
    def vehicles(self) -> int:
        """The fleet's vehicles that are on it."""
        return self._city.roads[self._index].vehicles

    @property
    def flow_veh_h(self) -> float:
        """Its background traffic, and the fleet's entries of the trailing hour."""
        city = self._city
        background = city.scenario.road_values("background_veh_h")[floor(city.env.now) % HOURS, self._index]
        return float(background + city.roads[self._index].ev_flow(city.env.now))

    @property
    def travel_min(self) -> float:
        """The time to drive it at that flow; infinite while it is closed."""
        road, now_h = self._city.roads[self._index], self._city.env.now
        return 60 * road.travel_h(road.ev_flow(now_h), floor(now_h))


class _ById(dict[str, Any]):
    thing = ""

    def __missing__(self, name: str) -> Any:
        raise KeyError(Catalogue(self.thing, np.array(list(self), object)).unknown(str(name)))


class GuestCity:
    """What a process gets beside the environment."""

    __slots__ = ("_city", "_records", "_roads", "random", "replication", "stations")

    def __init__(self, city: City, guests: Guests) -> None:
        self._city, self._records, self._roads = city, guests.records, _ById()
        self.replication = guests.replication
        self.random = stream(guests.seed, "processes", replication=guests.replication)
        pairs = zip(city.scenario.stations.ids.tolist(), city.stations, strict=True)
        self.stations = _ById((name, GuestStation(name, station)) for name, station in pairs)
        self.stations.thing, self._roads.thing = "station", "road"

    @property
    def roads(self) -> dict[str, GuestRoad]:
        if not self._roads:
            ids = self._city.scenario.roads.ids.tolist()
            self._roads.update((name, GuestRoad(name, self._city, index)) for index, name in enumerate(ids))
        return self._roads

    def alternatives(self, vehicle: GuestVehicle) -> dict[str, float]:
        """The other stations that a waiting vehicle can be sent to, with the free-flow minutes to each."""
        city, own = self._city, vehicle._vehicle
        if own.turn is None or own.turn.triggered:
            raise InputError(
                f"{vehicle!r} is in no queue. Take a vehicle from a station's queue as it is now."
            )
        minutes = city.navigator.minutes_to_stations(city.node_of(own))
        usable = own.allowed & (minutes < inf) & [station.size > 0 for station in city.stations]
        usable[own.station] = False
        return dict(zip(city.scenario.stations.ids[usable].tolist(), minutes[usable].tolist(), strict=True))

    def send(self, vehicle: GuestVehicle, station: str | GuestStation) -> None:
        """Have a waiting vehicle leave its queue, and take the quickest open way to another station."""
        name = station.id if isinstance(station, GuestStation) else self.stations[station].id
        if name not in self.alternatives(vehicle):
            raise InputError(
                f"{vehicle!r} cannot be sent to {name!r}, which is where it waits, is not allowed to it, has "
                "no chargers or is out of reach. city.alternatives(vehicle) lists those that will do."
            )
        turn, vehicle._vehicle.turn = vehicle._vehicle.turn, None
        turn.proc.interrupt(self._city.stations.index(self.stations[name]._station))

    def record(self, **figures: float | str | bool | None) -> None:
        """Add a row to the table `records`, which gives it the replication and the time."""
        for name, value in figures.items():
            if name in _KEYS or not isinstance(value, Real | str | np.bool_ | None):
                raise InputError(
                    f"{name}={value!r} cannot be recorded: a figure is a number, a flag or text, and "
                    f"{' and '.join(_KEYS)} are there already."
                )
        self._records.append({"replication": self.replication, "time_h": self._city.env.now, **figures})


@dataclass
class Guests:
    """The processes of one replication, and what they record."""

    processes: Sequence[Process] = ()
    seed: int = 0
    replication: int = 0
    records: list[dict[str, Any]] = field(default_factory=list)

    def start(self, city: City) -> None:
        seen = GuestCity(city, self) if self.processes else None
        for process in self.processes:
            city.env.process(self._guarded(process, city.env, seen))

    @contextmanager
    def blamed(self, env: simpy.Environment) -> Iterator[None]:
        """Turn an error into one whose text holds its traceback, and so arrives whole from any worker."""
        try:
            yield
        except Exception as error:
            if not self.processes:
                raise
            while type(error.__cause__) is type(error):  # SimPy raises a copy of what a process raised.
                error = error.__cause__
            if type(error) is CosimError:
                raise error from error.__cause__
            raise CosimError(
                f"A process of yours failed in replication {self.replication}, at {env.now:.4g} h:\n"
                + "".join(traceback.format_exception(error)).rstrip()
            ) from error

    def _guarded(self, process: Process, env: simpy.Environment, city: GuestCity | None) -> ProcessGenerator:
        with self.blamed(env):
            steps = process(env, city)
            if inspect.isgenerator(steps):  # One that never waits is done already.
                yield from steps
            elif inspect.iscoroutine(steps):
                steps.close()
                raise InputError("A SimPy process is a generator: write def and yield, not async and await.")
