"""How long a road takes: the BPR time of background plus realized EV flow, without overtaking."""

from abc import ABC, abstractmethod
from array import array
from bisect import bisect_right
from collections import defaultdict

from realization.engine.rules import WINDOW_H, road_table
from realization.sampling import Vehicles
from scenarios.costs import travel_time
from scenarios.model import Scenario


class _RoadsByHour(dict[int, list[list[float]]]):
    """The rows of `road_table` as lists, which are unpacked when an hour is first looked up."""

    def __init__(self, scenario: Scenario) -> None:
        self._table = road_table(scenario)

    def __missing__(self, hour: int) -> list[list[float]]:
        hours = len(self._table)
        self[hour] = self._table[hour].tolist() if hour < hours else self[hour % hours]
        return self[hour]


class Traffic(ABC):
    def __init__(self, scenario: Scenario) -> None:
        self._roads = _RoadsByHour(scenario)
        self._last_exit_h = [0.0] * len(scenario.roads)

    def expect(self, vehicles: Vehicles) -> None:  # noqa: B027
        """Take note of an hour's vehicles before they depart."""

    def enter(self, road: int, now_h: float, driver_hour: int, capacity_share: float = 1.0) -> float:
        """Put a vehicle on a road, and return the time at which it comes off."""
        hour, ev_flow = self._count(road, now_h, driver_hour)
        background, free_flow_h, scale, capacity, power = self._roads[hour][road]
        exit_h = now_h + travel_time(
            background + ev_flow, free_flow_h, scale, capacity * capacity_share, power
        )
        if exit_h < self._last_exit_h[road]:
            return self._last_exit_h[road]
        self._last_exit_h[road] = exit_h
        return exit_h

    @abstractmethod
    def _count(self, road: int, now_h: float, driver_hour: int) -> tuple[int, int]:
        """The hour whose background holds, and the EV flow that an entering vehicle meets, with itself."""


class WindowTraffic(Traffic):
    """The flow is that of the clock: this hour's background, and the entries of the trailing hour."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self._entries_h: defaultdict[int, array[float]] = defaultdict(lambda: array("d"))
        self._expired = [0] * len(scenario.roads)

    def _count(self, road: int, now_h: float, driver_hour: int) -> tuple[int, int]:
        entries_h, expired = self._entries_h[road], self._expired[road]
        entries_h.append(now_h)
        if entries_h[expired] <= now_h - WINDOW_H:
            expired = self._expired[road] = bisect_right(entries_h, now_h - WINDOW_H, expired)
        return int(now_h), len(entries_h) - expired


class SlotTraffic(Traffic):
    """The flow is that of the driver's game: its background, and all its vehicles that picked the road."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self._vehicles: dict[int, list[int]] = {}

    def expect(self, vehicles: Vehicles) -> None:
        self._vehicles[vehicles.hour] = vehicles.road_vehicles.tolist()

    def _count(self, road: int, now_h: float, driver_hour: int) -> tuple[int, int]:
        return driver_hour, self._vehicles[driver_hour][road]
