"""How long a road takes: the BPR time of background plus realized EV flow, without overtaking."""

from abc import ABC, abstractmethod
from array import array
from math import floor

import numpy as np

from realization.options import Delay
from realization.rules import WINDOW_H, road_table
from realization.sampling import Vehicles
from scenarios.compiled import kernel
from scenarios.costs import travel_time
from scenarios.model import HOURS, Floats, Indices, Scenario

_travel_time = kernel(travel_time)  # Even when called from Python, it is quicker compiled.


class Road(ABC):
    """Its `rows` are its part of `road_table`."""

    def __init__(self, rows: Floats) -> None:
        self._by_hour = rows.tolist() * (HOURS // len(rows))
        self._last_exit_h = 0.0

    @abstractmethod
    def enter(self, now_h: float, driver_hour: int, capacity_share: float) -> float:
        """Put a vehicle on the road, and return the time at which it comes off."""

    def _exit_h(self, now_h: float, hour: int, ev_flow: int, capacity_share: float) -> float:
        background, free_flow_h, scale, capacity, power = self._by_hour[hour]
        exit_h = now_h + _travel_time(
            background + ev_flow, free_flow_h, scale, capacity * capacity_share, power
        )
        if exit_h < self._last_exit_h:
            return self._last_exit_h
        self._last_exit_h = exit_h
        return exit_h


class WindowRoad(Road):
    """The flow is that of the clock: this hour's background, and the entries of the trailing hour."""

    def __init__(self, rows: Floats) -> None:
        super().__init__(rows)
        self._entries_h = array("d")
        self._expired = 0

    def enter(self, now_h: float, driver_hour: int, capacity_share: float) -> float:
        entries_h = self._entries_h
        entries_h.append(now_h)
        while entries_h[self._expired] <= now_h - WINDOW_H:
            self._expired += 1
        return self._exit_h(now_h, floor(now_h) % HOURS, len(entries_h) - self._expired, capacity_share)


class SlotRoad(Road):
    """The flow is that of the driver's game: its background, and all its vehicles that picked the road."""

    def __init__(self, rows: Floats, vehicles_by_hour: Indices) -> None:
        super().__init__(rows)
        self._vehicles_by_hour = vehicles_by_hour.data  # A view, so later hours show up in it.

    def enter(self, now_h: float, driver_hour: int, capacity_share: float) -> float:
        return self._exit_h(now_h, driver_hour, self._vehicles_by_hour[driver_hour], capacity_share)


class Traffic(dict[int, Road]):
    """The roads by index. Each is set up when the first vehicle comes to it."""

    def __init__(self, scenario: Scenario, delay: Delay) -> None:
        self._table = road_table(scenario)
        self._slots = np.zeros((len(scenario.roads), HOURS), np.int64) if delay == "slot" else None

    def expect(self, vehicles: Vehicles) -> None:
        """Take note of an hour's vehicles before they depart."""
        if self._slots is not None:
            self._slots[:, vehicles.hour] = vehicles.road_vehicles

    def __missing__(self, road: int) -> Road:
        rows = self._table[:, road]
        self[road] = WindowRoad(rows) if self._slots is None else SlotRoad(rows, self._slots[road])
        return self[road]
