"""The twin's stations: the steps of `Station` and `EqualCharging`, in the same arithmetic."""

from math import floor, inf
from typing import NamedTuple

import numpy as np

from realization.meters import INSTANT_H, LOG_COLUMNS
from realization.outcome import LONGEST_DAY_H
from realization.rules import equal_share_kw, grouped, supply_table, usable_chargers, varies_by_hour
from realization.trips import Status, Trips
from realization.twin.heap import push, replace_top
from scenarios.compiled import kernel
from scenarios.model import HOURS, Flags, Floats, Indices, Scenario


class _Stations(NamedTuple):
    start: Indices  # Where the customers of each day and station begin.
    chargers: Indices
    supply: Floats
    varies_by_hour: Flags


class _Customers(NamedTuple):
    """By day and station, and then in the order of arrival."""

    arrive_h: Floats
    energy_kwh: Floats
    stay_h: Floats
    plug_in_h: Floats
    charged_h: Floats
    leave_h: Floats
    heap_marks: Floats
    heap_customers: Indices
    heap_leave_h: Floats  # Of those that are charged, and stay on.
    heap_idle: Indices


def serve_all(scenario: Scenario, arrivals: Indices, power_sharing: bool, trips: Trips) -> Floats:
    """Fill in `plug_in_h`, `leave_h` and `status`, and return the log for the meters."""
    supply = supply_table(scenario, power_sharing)
    chargers = usable_chargers(scenario, supply)
    parked = trips.energy_kwh == 0
    served = ~parked & (chargers > 0)[trips.station]
    trips.status[:] = Status.NO_CHARGER
    trips.status[served] = Status.CHARGED
    trips.status[parked] = Status.PARKED
    trips.plug_in_h[parked] = trips.charged_h[parked] = trips.arrive_h[parked]
    trips.leave_h[:] = trips.arrive_h

    arrivals = arrivals[served[arrivals]]
    by_queue, start = grouped(trips.queue(len(chargers))[arrivals], trips.days * len(chargers))
    order = arrivals[by_queue]
    stations = _Stations(start, chargers, supply, varies_by_hour(supply))
    customers = _Customers(
        arrive_h=trips.arrive_h[order],
        energy_kwh=trips.energy_kwh[order],
        stay_h=trips.stay_h[order] * scenario.stations.parking[trips.station[order]],
        plug_in_h=np.full(len(order), np.nan),
        charged_h=np.full(len(order), np.nan),
        leave_h=np.full(len(order), np.nan),
        heap_marks=np.empty(len(order)),
        heap_customers=np.empty(len(order), np.int64),
        heap_leave_h=np.empty(len(order)),
        heap_idle=np.empty(len(order), np.int64),
    )
    log = np.empty(
        ((2 + bool(customers.stay_h.any())) * len(order) + 2 * HOURS * len(start), len(LOG_COLUMNS))
    )
    while (rows := _serve(stations, customers, log)) > len(log):
        log = np.empty((rows, len(LOG_COLUMNS)))
    trips.plug_in_h[order] = customers.plug_in_h
    trips.leave_h[order] = customers.leave_h
    trips.charged_h[order] = customers.charged_h
    return log[:rows]


@kernel
def _serve(stations: _Stations, customers: _Customers, log: Floats) -> int:
    """Return the rows that the log needs. Those that do not fit are not written."""
    marks, plugged = customers.heap_marks, customers.heap_customers
    leaves_h, stayers = customers.heap_leave_h, customers.heap_idle
    rows = 0
    for queue in range(len(stations.start) - 1):
        arrived = started = stations.start[queue]
        station, end, plugged_in, idle = queue % len(stations.chargers), stations.start[queue + 1], 0, 0
        charger_kw = limit_kw = kw = since_h = counter_kwh = 0.0
        alarm_h, finish_h, supply_until_h = inf, inf, -inf
        while True:
            arrives = arrived < end and customers.arrive_h[arrived] < alarm_h
            now_h = customers.arrive_h[arrived] if arrives else alarm_h
            if not now_h < LONGEST_DAY_H:
                break
            arrived += arrives

            while finish_h <= now_h + INSTANT_H:
                done = plugged[0]
                customers.charged_h[done] = now_h
                customers.leave_h[done] = max(now_h, customers.plug_in_h[done] + customers.stay_h[done])
                if customers.leave_h[done] > now_h:
                    push(leaves_h, stayers, idle, customers.leave_h[done], done)
                    idle += 1
                plugged_in -= 1
                replace_top(marks, plugged, plugged_in, marks[plugged_in], plugged[plugged_in])
                finish_h = since_h + (marks[0] - counter_kwh) / kw if plugged_in else inf
            while idle and leaves_h[0] <= now_h:
                idle -= 1
                replace_top(leaves_h, stayers, idle, leaves_h[idle], stayers[idle])
            if now_h >= supply_until_h:
                hour = floor(now_h)
                charger_kw = stations.supply[station, hour % HOURS, 0]
                limit_kw = stations.supply[station, hour % HOURS, 1]
                supply_until_h = hour + 1.0 if stations.varies_by_hour[station] else inf
            reading_kwh = counter_kwh + kw * (now_h - since_h)
            room = stations.chargers[station] - idle if charger_kw and limit_kw else 0
            while started < arrived and plugged_in < room:
                customers.plug_in_h[started] = now_h
                push(marks, plugged, plugged_in, reading_kwh + customers.energy_kwh[started], started)
                plugged_in += 1
                started += 1

            share_kw = equal_share_kw(charger_kw, limit_kw, plugged_in)
            if share_kw != kw:
                kw, since_h, counter_kwh = share_kw, now_h, reading_kwh if plugged_in else 0.0
            finish_h = since_h + (marks[0] - counter_kwh) / kw if kw else inf
            alarm_h = max(now_h, min(finish_h, supply_until_h)) if plugged_in or started < arrived else inf
            alarm_h = min(alarm_h, leaves_h[0]) if idle else alarm_h
            if rows < len(log):
                log[rows, 0], log[rows, 1], log[rows, 2] = queue, now_h, kw * plugged_in
                log[rows, 3], log[rows, 4] = plugged_in + idle, arrived - started
            rows += 1
    return rows
