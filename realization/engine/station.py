"""A station: its chargers, its queue, and the power that flows."""

from bisect import insort
from collections.abc import Callable
from heapq import heapreplace
from math import floor, fsum, inf
from operator import attrgetter
from typing import Any, NamedTuple

import simpy
from simpy.events import ProcessGenerator
from simpy.resources.resource import Release

from realization.engine.charging import Charging
from realization.engine.clock import Rank
from realization.engine.vehicle import LOG_ROW, Vehicle
from scenarios.model import HOURS, Floats


class _Users(set[Any]):
    """SimPy searches a list at each release, which is too slow for thousands of chargers."""

    append, remove = set.add, set.discard


class Chargers(simpy.Resource):
    """A resource that nobody gets while there is no power."""

    capacity = 0

    def __init__(self, env: simpy.Environment) -> None:
        super().__init__(env)
        self.users = _Users()  # type: ignore[assignment]
        self.request = self.request  # type: ignore[method-assign]  # SimPy would bind it at every use.

    def release(self, request: Any) -> Any:
        """SimPy's event serves the queue. With nobody waiting, it would only cost time."""
        return Release(self, request) if self.queue else self.users.remove(request)

    def open(self, capacity: int) -> None:
        """SimPy serves the queue at each release, so every charger that comes back gets a release."""
        before, self.capacity = self.capacity, capacity
        for _ in range(min(capacity - before, len(self.queue))):
            self.release(None)


class Site(NamedTuple):
    number: int
    size: int  # Its chargers, or none if it never has power.
    parking: bool
    hourly_kw: Floats  # Its row of `supply_table`.


class Station:
    """A station at which every charge has a charger's full power, and so its end is known from its start."""

    def __init__(self, env: simpy.Environment, alarms: Rank, log: bytearray, site: Site) -> None:
        self.size, self.parking = site.size, site.parking
        self.chargers = Chargers(env)
        self.order: Callable[[Vehicle], Any] | None = None  # Lowest first; else first come, first served.
        self.share, self.known_outage = 1.0, False  # What disruptions leave, and whether drivers know.
        self.cap_kw = inf  # A user's.
        self.kw = 0.0  # What it draws now.
        self.charging: dict[Vehicle, Any] = {}
        self.idle: dict[Vehicle, None] = {}  # Charged, and still at their chargers.
        self._env, self._alarms, self._log = env, alarms, log
        self._index, self._hourly_kw = site.number, site.hourly_kw
        self.set_supply()

    @property
    def waiting(self) -> list[Vehicle]:
        turns: Any = self.chargers.queue
        return [turn.vehicle for turn in turns if turn.vehicle.turn is turn]

    def join_queue(self, turn: Any, vehicle: Vehicle) -> None:
        turn.vehicle, vehicle.turn = vehicle, turn
        if self.order:
            turn.place = self.order(vehicle)
            insort(self.chargers.queue, self.chargers.queue.pop(), key=attrgetter("place"))
        self.update()

    def set_order(self, order: Callable[[Vehicle], Any] | None) -> None:
        turns: Any = self.chargers.queue
        self.order = order
        for turn in turns:
            turn.place = order(turn.vehicle) if order else 0
        turns.sort(key=attrgetter("place", "vehicle.arrive_h"))

    def charge(self, vehicle: Vehicle) -> ProcessGenerator:
        vehicle.turn = self.charging[vehicle] = None
        vehicle.plug_in_h = self.update()
        yield self._alarms.after(vehicle.energy_kwh / self._charger_kw, vehicle.timeout)
        del self.charging[vehicle]
        vehicle.charged_h = self.update()

    def park(self, vehicle: Vehicle, until_h: float) -> ProcessGenerator:
        self.idle[vehicle] = None
        self.update()
        yield self._alarms.at(until_h, vehicle.timeout)
        del self.idle[vehicle]
        self.update()

    def set_supply(self) -> None:
        """Take up the power of this hour, as disruptions and a cap leave it."""
        charger_kw, limit_kw = self._hourly_kw[floor(self._env.now) % HOURS].tolist()
        self._charger_kw = self._limit_kw = 0.0
        if min(self.share, charger_kw, limit_kw, self.cap_kw) > 0:
            self._charger_kw, self._limit_kw = (
                self.share * charger_kw,
                min(self.share * limit_kw, self.cap_kw),
            )
        self.chargers.open(self.size if self._charger_kw else 0)
        if self.charging:
            self.update()

    def update(self) -> float:
        """Log the new state, and return the time."""
        kw = self.kw = (charging := len(self.charging)) * self._charger_kw
        now_h = self._env.now
        self._log += LOG_ROW(self._index, now_h, kw, charging + len(self.idle), len(self.chargers.queue))
        return now_h

    def backlog(self) -> tuple[float, float, float]:
        """The figures of a `Backlog`."""
        now_h, waiting, plugged = self._env.now, self.waiting, [*self.charging, *self.idle]
        if not (waiting or len(plugged) == self.size > 0):
            return 0.0, 0.0, 0.0
        charger_kw, limit_kw, standstill_h = self._charger_kw, self._limit_kw, 0.0
        if not charger_kw:  # Nobody knows when the power returns: in as long again as the first has waited.
            standstill_h = now_h - waiting[0].arrive_h if waiting else 0.0
            charger_kw, limit_kw = self._hourly_kw.max(axis=0).tolist()
        each_kw = min(charger_kw, limit_kw / self.size)

        def hold_h(vehicle: Vehicle) -> float:
            return max(vehicle.energy_kwh / each_kw, vehicle.stay_h * self.parking)

        free_h = [max(vehicle.plug_in_h + hold_h(vehicle) - now_h, 0.0) for vehicle in plugged]
        free_h = sorted(free_h + [0.0] * min(self.size - len(plugged), len(waiting) + 1))
        for vehicle in waiting:
            heapreplace(free_h, free_h[0] + hold_h(vehicle))
        owed_kwh = fsum(vehicle.energy_kwh for vehicle in waiting)
        return owed_kwh, standstill_h + owed_kwh / (self.size * each_kw), standstill_h + free_h[0]


class VaryingStation(Station):
    """A station at which a charge's power can change: by sharing, a taper, a disruption or a user's cap."""

    def __init__(
        self, env: simpy.Environment, alarms: Rank, log: bytearray, site: Site, flow: Charging
    ) -> None:
        super().__init__(env, alarms, log, site)
        self._flow, self._alarm_h = flow, inf

    def charge(self, vehicle: Vehicle) -> ProcessGenerator:
        vehicle.turn = None
        charged = self.charging[vehicle] = self._env.event()
        self.update(vehicle)
        yield charged

    def update(self, newcomer: Vehicle | None = None) -> float:
        """End the charges that are over, share out the power, and log the new state."""
        now_h, flow = self._env.now, self._flow
        for vehicle in flow.unplug_finished(now_h):
            vehicle.charged_h = now_h
            self.charging.pop(vehicle).succeed()
        if newcomer:
            newcomer.plug_in_h = now_h
            flow.plug_in(now_h, newcomer)
        self.kw, due_h = flow.set_power(now_h, self._charger_kw, self._limit_kw)
        plugged_in = len(self.charging) + len(self.idle)
        self._log += LOG_ROW(self._index, now_h, self.kw, plugged_in, len(self.chargers.queue))
        if due_h < self._alarm_h:
            self._alarm_h = max(due_h, now_h)
            self._alarms.at(self._alarm_h).callbacks.append(self._ring)
        return now_h

    def _ring(self, _: simpy.Event) -> None:
        if self._env.now == self._alarm_h:  # Otherwise an earlier alarm has taken this one's place.
            self._alarm_h = inf
            self.update()
