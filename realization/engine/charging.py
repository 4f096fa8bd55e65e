"""How energy flows into the vehicles that are plugged in at one station."""

from heapq import heappop, heappush
from math import inf
from typing import Protocol

from realization.engine.vehicle import Vehicle
from realization.meters import INSTANT_H
from realization.rules import equal_share_kw


class Charging(Protocol):
    """At each event, a station calls `unplug_finished`, then `plug_in` for newcomers, then `set_power`."""

    def unplug_finished(self, now_h: float) -> list[Vehicle]:
        """Return the vehicles that have all their energy, and forget them."""

    def plug_in(self, now_h: float, vehicle: Vehicle) -> None: ...

    def set_power(self, now_h: float, charger_kw: float, limit_kw: float) -> tuple[float, float]:
        """Share out the power. Return the kW drawn in all, and the time at which to be asked again."""


class EqualCharging:
    """Every vehicle gets the same power.

    So one counter serves them all: the energy that a vehicle would have got had it always been plugged in.
    Each vehicle is done at a mark on that counter, which no change of power moves.
    """

    def __init__(self) -> None:
        self._marks: list[tuple[float, int, Vehicle]] = []  # A heap. Vehicles' numbers settle ties.
        self._kw = 0.0  # Of each vehicle,
        self._since_h = 0.0  # since this time,
        self._counter_kwh = 0.0  # when the counter stood here.
        self._finish_h = inf

    def unplug_finished(self, now_h: float) -> list[Vehicle]:
        finished = []
        while self._finish_h <= now_h + INSTANT_H:
            finished.append(heappop(self._marks)[2])
            self._finish_h = self._next_finish_h()
        return finished

    def plug_in(self, now_h: float, vehicle: Vehicle) -> None:
        heappush(self._marks, (self._read_counter(now_h) + vehicle.energy_kwh, vehicle.number, vehicle))

    def set_power(self, now_h: float, charger_kw: float, limit_kw: float) -> tuple[float, float]:
        kw = equal_share_kw(charger_kw, limit_kw, len(self._marks))
        if kw != self._kw:
            self._counter_kwh = self._read_counter(now_h) if self._marks else 0.0
            self._kw, self._since_h = kw, now_h
        self._finish_h = self._next_finish_h()
        return kw * len(self._marks), self._finish_h

    def _read_counter(self, now_h: float) -> float:
        return self._counter_kwh + self._kw * (now_h - self._since_h)

    def _next_finish_h(self) -> float:
        if not (self._marks and self._kw):
            return inf
        return self._since_h + (self._marks[0][0] - self._counter_kwh) / self._kw
