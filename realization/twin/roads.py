"""The twin's roads. Nobody overtakes, so only the first vehicle on each road needs a place in the heap."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from realization.options import Delay
from realization.outcome import LONGEST_DAY_H
from realization.rules import WINDOW_H, LeadIn, departure_order, grouped, lead_in_entries, road_table
from realization.sampling import Vehicles
from realization.trips import Trips
from realization.twin.heap import push, replace_top
from scenarios.compiled import kernel, subkernel
from scenarios.costs import travel_time
from scenarios.model import HOURS, NONE, Floats, Indices, Scenario

_ROAD_BITS = 26  # A tag is the number of an entry, which settles ties, followed by the road's index.


class _Vehicles(NamedTuple):
    """By day, and in the order of departure."""

    day_start: Indices
    hour: Indices
    time_h: Floats  # Of the departure, then of the exit from the present road, and at last of the arrival.
    step: Indices  # The place in `roads` of its next road,
    end: Indices  # and of the end of its route.
    roads: Indices
    tag: Indices
    behind: Indices  # The next vehicle on the same road, or `NONE`.


class _Roads(NamedTuple):
    table: Floats
    lead_in: LeadIn
    slot_vehicles: Indices  # (days, hours, roads) or empty; the hours of a warm-up count from the end.
    entries_h: Floats  # Road after road; empty under the slot model.
    start: Indices  # The place in `entries_h` of the road's first entry,
    expired: Indices  # of its first in the window,
    entered: Indices  # and of its next entry.
    first: Indices  # The first vehicle on the road, or `NONE`.
    last: Indices
    heap_h: Floats
    heap_tags: Indices


def drive_all(
    scenario: Scenario, hours: Sequence[Vehicles], delay: Delay, lead_in: LeadIn, trips: Trips
) -> Indices:
    """Fill in `arrive_h`, and return the vehicles by day, and in the order of their arrival."""
    by_time = departure_order(trips.depart_h)
    by_day, day_start = grouped(trips.day[by_time], trips.days)
    order = by_time[by_day]
    route = trips.route[order]
    vehicles = _Vehicles(
        day_start=day_start,
        hour=trips.hour[order],
        time_h=trips.depart_h[order],
        step=trips.routes.start[route],
        end=trips.routes.start[1:][route],
        roads=trips.routes.values,
        tag=np.empty(len(trips), np.int64),
        behind=np.empty(len(trips), np.int64),
    )
    arrivals = np.empty(len(trips), np.int64)
    _drive(vehicles, _empty_roads(scenario, hours, trips.days, delay, lead_in), delay == "window", arrivals)
    trips.arrive_h[order] = vehicles.time_h
    return order[arrivals]


def _empty_roads(
    scenario: Scenario, hours: Sequence[Vehicles], days: int, delay: Delay, lead_in: LeadIn
) -> _Roads:
    roads = len(scenario.roads)
    slots = (HOURS - min([0, *(each.hour for each in hours)])) * (delay == "slot")
    slot_vehicles, by_day = np.zeros((days, slots, roads), np.int64), np.zeros((days, roads), np.int64)
    for vehicles in hours:
        by_day += vehicles.road_vehicles
        if slots:
            slot_vehicles[:, vehicles.hour] = vehicles.road_vehicles
    entries = by_day.max(axis=0)
    start = np.cumsum(entries) - entries
    return _Roads(
        table=road_table(scenario),
        lead_in=lead_in,
        slot_vehicles=slot_vehicles,
        entries_h=np.empty(entries.sum() if delay == "window" else 0),
        start=start,
        expired=np.empty_like(start),
        entered=np.empty_like(start),
        first=np.full(roads, NONE),
        last=np.empty(roads, np.int64),
        heap_h=np.empty(roads),
        heap_tags=np.empty(roads, np.int64),
    )


@kernel
def _drive(vehicles: _Vehicles, roads: _Roads, window: bool, arrivals: Indices) -> None:
    for day in range(len(vehicles.day_start) - 1):
        for road in range(len(roads.start)):
            roads.expired[road] = roads.entered[road] = roads.start[road]
        _drive_day(vehicles, roads, window, day, arrivals)


@subkernel
def _drive_day(vehicles: _Vehicles, roads: _Roads, window: bool, day: int, arrivals: Indices) -> None:
    time_h, heap_h, heap_tags = vehicles.time_h, roads.heap_h, roads.heap_tags
    departed = arrived = vehicles.day_start[day]
    last, entries, busy_roads = vehicles.day_start[day + 1], 0, 0
    while arrived < last:
        if not busy_roads or (departed < last and time_h[departed] <= heap_h[0]):
            vehicle = departed
            departed += 1
        else:
            road = heap_tags[0] & ((1 << _ROAD_BITS) - 1)
            vehicle = roads.first[road]
            follower = roads.first[road] = vehicles.behind[vehicle]
            if follower == NONE:
                busy_roads -= 1
                replace_top(heap_h, heap_tags, busy_roads, heap_h[busy_roads], heap_tags[busy_roads])
            else:
                replace_top(heap_h, heap_tags, busy_roads, time_h[follower], vehicles.tag[follower])

        now_h = time_h[vehicle]
        if vehicles.step[vehicle] == vehicles.end[vehicle] or not now_h < LONGEST_DAY_H:
            arrivals[arrived] = vehicle
            arrived += 1
            continue

        road = vehicles.roads[vehicles.step[vehicle]]
        vehicles.step[vehicle] += 1
        vehicles.behind[vehicle] = NONE
        vehicles.tag[vehicle] = (entries << _ROAD_BITS) | road
        entries += 1
        if window:
            hour = math.floor(now_h)
            ev_flow = lead_in_entries(now_h, roads.lead_in.flow_veh_h[road], roads.lead_in.until_h[road])
            ev_flow += _count_in_window(roads.entries_h, roads.expired, roads.entered, road, now_h)
        else:
            hour, ev_flow = vehicles.hour[vehicle], roads.slot_vehicles[day, vehicles.hour[vehicle], road]
        row = roads.table[hour % HOURS if len(roads.table) > 1 else 0, road]
        exit_h = now_h + travel_time(row[0] + ev_flow, row[1], row[2], row[3], row[4])
        if roads.first[road] == NONE:
            time_h[vehicle] = exit_h
            roads.first[road] = vehicle
            push(heap_h, heap_tags, busy_roads, exit_h, vehicles.tag[vehicle])
            busy_roads += 1
        else:
            time_h[vehicle] = max(exit_h, time_h[roads.last[road]])
            vehicles.behind[roads.last[road]] = vehicle
        roads.last[road] = vehicle


@subkernel
def _count_in_window(entries_h: Floats, expired: Indices, entered: Indices, road: int, now_h: float) -> int:
    """Note an entry, and count those of the trailing hour."""
    entries_h[entered[road]] = now_h
    entered[road] += 1
    while entries_h[expired[road]] <= now_h - WINDOW_H:
        expired[road] += 1
    return entered[road] - expired[road]
