"""How long a road takes: the BPR time of background plus realized EV flow, without overtaking."""

from collections import deque
from math import floor, inf

import numpy as np
import simpy

from realization.engine.clock import Rank
from realization.engine.vehicle import Vehicle
from realization.options import Delay
from realization.rules import WINDOW_H, LeadIn, lead_in_entries, road_table
from realization.sampling import Vehicles
from scenarios.compiled import kernel
from scenarios.costs import travel_time
from scenarios.model import HOURS, Floats, Indices, Scenario

_travel_time = kernel(travel_time)  # Even when called from Python, it is quicker compiled.


class Road:
    """Its `rows` are its part of `road_table`. With `slots`, the flow is that of each driver's game."""

    def __init__(
        self, driving: Rank, rows: Floats, slots: Indices | None, lead_in: tuple[float, float]
    ) -> None:
        self.vehicles = 0  # Those that are on it.
        self._driving, self._schedule, self._priorities = driving, driving.env.schedule, driving.priorities
        self._by_hour, self._hours = rows.tolist(), len(rows)
        self._slots = None if slots is None else slots.data  # A view, so later hours show up in it.
        self._entries_h: deque[float] = deque()  # Those of the trailing hour.
        self._last_exit_h = -inf
        self._lead_in, self._own_from_h = lead_in, lead_in[1] + WINDOW_H
        self.set_share(1.0)

    def set_share(self, share: float) -> None:
        """Of its capacity: what disruptions leave."""
        self.share = share
        self._known_h: dict[int, float] = {}  # Travel times by the entries of the trailing hour,
        self._known_until_h = -inf  # which hold until then.

    def drive(self, now_h: float, vehicle: Vehicle) -> simpy.Timeout:
        """Put a vehicle on the road. The timeout ends when it comes off."""
        entries_h = self._entries_h
        entries_h.append(now_h)
        while entries_h[0] <= now_h - WINDOW_H:
            entries_h.popleft()
        self.vehicles += 1
        travel_h = self._known_h.get(len(entries_h)) if now_h < self._known_until_h else None
        if travel_h is None:
            travel_h = self._learn_travel_h(now_h, vehicle)
        if (exit_h := now_h + travel_h) < self._last_exit_h:
            return self._driving.at(self._last_exit_h, vehicle.timeout)
        self._last_exit_h, timeout = exit_h, vehicle.timeout
        timeout.callbacks = []  # As `Rank.after`: a call less, in the engine's innermost step.
        self._schedule(timeout, next(self._priorities), travel_h)
        return timeout

    def _learn_travel_h(self, now_h: float, vehicle: Vehicle) -> float:
        if self._slots is not None:
            return self.travel_h(self._slots[vehicle.hour], vehicle.hour)
        if now_h < self._own_from_h:
            return self.travel_h(self.ev_flow(now_h), floor(now_h))
        if now_h >= self._known_until_h:
            self._known_h, self._known_until_h = {}, floor(now_h) + 1.0
        entries = len(self._entries_h)
        return self._known_h.setdefault(entries, self.travel_h(entries, floor(now_h)))

    def travel_h(self, ev_flow: float, hour: int) -> float:
        background, free_flow_h, scale, capacity, power = self._by_hour[hour % self._hours]
        return (
            _travel_time(background + ev_flow, free_flow_h, scale, capacity * self.share, power)
            if self.share
            else inf
        )

    def ev_flow(self, now_h: float) -> float:
        """The entries of the trailing hour."""
        entries_h = self._entries_h
        while entries_h and entries_h[0] <= now_h - WINDOW_H:
            entries_h.popleft()
        return len(entries_h) + lead_in_entries(now_h, *self._lead_in)


class Roads(dict[int, Road]):
    """The roads by index. Each is set up when it is first needed."""

    def __init__(self, driving: Rank, scenario: Scenario, delay: Delay, lead_in: LeadIn) -> None:
        self._driving, self._lead_in = driving, np.column_stack(lead_in)
        self._table = road_table(scenario)
        hours = HOURS - min(
            floor(driving.env.now), 0
        )  # Those of a warm-up are negative, and count from the end.
        self._slots = np.zeros((len(scenario.roads), hours), np.int64) if delay == "slot" else None

    def expect(self, vehicles: Vehicles) -> None:
        """Take note of an hour's vehicles before they depart."""
        if self._slots is not None:
            self._slots[:, vehicles.hour] = vehicles.road_vehicles[0]

    def __missing__(self, road: int) -> Road:
        slots = None if self._slots is None else self._slots[road]
        self[road] = Road(self._driving, self._table[:, road], slots, tuple(self._lead_in[road].tolist()))
        return self[road]
