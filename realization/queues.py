"""The waits that drivers would have met, at the stations that they picked and at those that they did not.

Under first come, first served, a wait depends only on who came earlier. So one simulated day tells every
driver's wait at every station, and nothing has to be simulated again.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from realization.charges import charge_and_stay_h, charging_h, full_power_kwh
from realization.routes import RouteChoices
from realization.rules import bears_on, grouped, supply_table, warm_up_days
from realization.sampling import advance_to_level
from realization.trips import Status, Trips
from realization.twin.heap import push, replace_top
from scenarios.compiled import kernel, subkernel
from scenarios.model import HOURS, NONE, Floats, Indices, Scenario, joined

PROBES_PER_HOUR = 6  # The wait of a newcomer is read at these intervals,
_LATE_HOURS = 3  # until so long after the last departure.


@dataclass(frozen=True, eq=False)
class MetWaits:
    """Sums over days. Each begins with an axis for the even days and the odd ones, which tells the noise."""

    first_hour: int
    days: Floats
    probes_h: Floats  # (2, stations, probes): a newcomer's wait, from the first hour on.
    # The rest are (2, hours, stations).
    picks: Floats  # The odds of picking the station, over all vehicles that need energy,
    wait_h: Floats  # and the same, each times the wait that the vehicle met or would have met.
    full_power_h: Floats  # The charges there, as they would have been at full power,
    charge_h: Floats  # and as they were.

    def __add__(self, other: MetWaits) -> MetWaits:
        return MetWaits(
            self.first_hour, *(mine + theirs for mine, theirs in zip(self._sums, other._sums, strict=True))
        )

    def halves(self) -> list[MetWaits]:
        return [MetWaits(self.first_hour, *(sums[half : half + 1] for sums in self._sums)) for half in (0, 1)]

    def newcomer_h(self, from_h: Floats) -> Floats:
        """The mean wait over an hour from these times on. Their last axis is the station."""
        waits = self.probes_h.sum(axis=0) / self.days.sum()
        areas = np.cumsum(waits, axis=1) - (waits + waits[:, :1]) / 2
        first = np.clip((from_h - self.first_hour) * PROBES_PER_HOUR, 0, waits.shape[1] - PROBES_PER_HOUR - 2)
        probe, station = first.astype(np.int64), np.arange(len(waits))
        hours = (areas[:, PROBES_PER_HOUR:] - areas[:, :-PROBES_PER_HOUR]) / PROBES_PER_HOUR
        early, late = hours[station, probe], hours[station, probe + 1]
        return np.maximum(early + (first - probe) * (late - early), 0.0)

    def slowdown(self, otherwise: Floats) -> Floats:
        """How many times longer charges took than at full power: (hours, stations)."""
        full_h = self.full_power_h.sum(axis=0)
        return np.divide(self.charge_h.sum(axis=0), full_h, out=np.array(otherwise, float), where=full_h > 0)

    @property
    def _sums(self) -> list[Floats]:
        return list(vars(self).values())[1:]


class _Stops(NamedTuple):
    """Each driver's stations: driver ``i`` of the day has ``start[i]:start[i + 1]``."""

    start: Indices
    station: Indices
    cumulative: Floats
    travel_h: Floats


class _Visits(NamedTuple):
    """Vehicles that need energy, over some days."""

    day: Indices
    row: Indices  # Of the vehicle's hour among those that count, or `NONE`.
    driver: Indices
    depart_h: Floats
    station: Indices  # Where it was served, or `NONE`.
    arrive_h: Floats
    leave_h: Floats  # NaN: as soon as it has a charger, it holds that for `hold_h`.
    hold_h: Floats


class _Queues(NamedTuple):
    """The visits of each day and station, in the order of arrival."""

    start: Indices
    arrive_h: Floats
    free_h: Floats  # When a charger is first free for whoever comes next.
    place: Indices  # Of each visit.
    outage_start: Indices  # Station d has the outages `outages_h[outage_start[d]:outage_start[d + 1]]`.
    outages_h: Floats


class Outlooks:
    """A day's strategies, as far as its queues depend on them.

    `choices` and `travel_min` are those of each hour that is simulated, and `counted` the hours that count.
    """

    def __init__(
        self,
        scenario: Scenario,
        choices: Sequence[RouteChoices],
        travel_min: Sequence[Floats],
        counted: Sequence[int],
        power_sharing: bool,
    ) -> None:
        self._scenario, self._counted = scenario, np.array(counted)
        self._may_be_slowed = power_sharing or bool(scenario.disruptions)
        self._first_driver, self._days_before = np.zeros(HOURS, np.int64), warm_up_days(scenario)
        self._row = np.full(
            HOURS * (1 + self._days_before), NONE
        )  # By hour; earlier days count from the end.
        self._row[self._counted] = np.arange(len(counted))
        self._first_driver[[each.hour for each in choices]] = np.cumsum(
            [0, *(len(each.game.fleet) for each in choices)]
        )[:-1]
        games, stops = [each.game for each in choices], [each.stops for each in choices]
        driver = joined(
            [stop.driver + self._first_driver[each.hour] for each, stop in zip(choices, stops, strict=True)],
            np.int64,
        )
        self._count = joined([game.fleet.count * (game.fleet.energy_kwh > 0) for game in games], np.float64)
        self._hour = joined([game.fleet.hour for game in games], np.int64)
        self._full_power_kwh = joined(list(map(full_power_kwh, games)), np.float64)
        self._stay_min = joined([game.fleet.stay_min for game in games], np.float64)
        self._max_kw = joined([game.fleet.max_kw for game in games], np.float64)
        self._stops = _Stops(
            np.searchsorted(driver, np.arange(len(self._count) + 1)),
            joined([stop.station for stop in stops], np.int64),
            joined([stop.high for stop in stops], np.float64),
            joined(list(map(_stop_travel_h, choices, travel_min)), np.float64),
        )
        times = (
            charge_and_stay_h(game, stop.driver, stop.station)
            for game, stop in zip(games, stops, strict=True)
        )
        self._hold_h = joined([np.maximum(*pair) for pair in times], np.float64)
        self._outages = _outages(scenario, power_sharing)

    def met(self, trips: Trips, first_replication: int, coordinated: bool) -> MetWaits:
        """Of simulated days. Coordinated draws depend on each other, so there only picks count."""
        trips = trips if trips.energy_kwh.all() else trips.take(np.flatnonzero(trips.energy_kwh))
        station, served = trips.station, trips.status == Status.CHARGED
        driver, row = self._first_driver[trips.hour % HOURS] + trips.driver, self._row[trips.hour]
        times = trips.arrive_h, trips.leave_h, np.zeros(len(trips))
        visits = _Visits(trips.day, row, driver, trips.depart_h, np.where(served, station, NONE), *times)
        met = self._measure(visits, trips.days, first_replication, coordinated)
        if self._may_be_slowed:
            kw, counts = self._scenario.stations.charger_kw[station], served & (row != NONE)
            full_h = charging_h(self._full_power_kwh[driver], kw, self._max_kw[driver])
            np.add.at(met.full_power_h[0], (row[counts], station[counts]), full_h[counts])
            np.add.at(met.charge_h[0], (row[counts], station[counts]), trips.charge_h[counts])
        return met

    def rehearse(self, days: int, warm_up: bool, rng: np.random.Generator) -> MetWaits:
        """Draw and serve many days at once, at the stations alone: roads take their expected times.

        It holds for independent draws, where nothing slows a charge and nobody leaves a queue.
        """
        by_day = self._hour - HOURS * np.arange(1 + self._days_before * warm_up)[::-1, None]
        bearing = bears_on(self._counted[0], by_day, self._stay_min)
        rows, hours = np.nonzero(bearing)[1], by_day[bearing]
        if self._scenario.demand == "poisson":  # Far fewer come than there are drivers, so draw who comes.
            total = np.cumsum(self._count[rows])
            day = np.repeat(np.arange(days), rng.poisson(self._count[rows].sum(), days))
            came = np.searchsorted(total, rng.random(len(day)) * total[-1:].sum(), side="right")
        else:
            every = np.repeat(np.arange(len(rows)), self._count[rows].astype(np.int64))
            day, came = np.repeat(np.arange(days), len(every)), np.tile(every, days)
        driver, depart_h, stops = rows[came], hours[came] + rng.random(len(came)), self._stops
        stop = stops.start[driver]
        advance_to_level(stop, stops.cumulative, rng.random(len(came)))
        times = depart_h + stops.travel_h[stop], np.full(len(came), np.nan), self._hold_h[stop]
        return self._measure(
            _Visits(day, self._row[hours[came]], driver, depart_h, stops.station[stop], *times),
            days,
            0,
            False,
        )

    def _measure(self, visits: _Visits, days: int, first_day: int, picks_only: bool) -> MetWaits:
        chargers, first_hour = self._scenario.stations.chargers, int(self._counted[0])
        served = np.flatnonzero(visits.station != NONE)
        served = served[np.argsort(visits.arrive_h[served])]
        by_queue, start = grouped((visits.day * len(chargers) + visits.station)[served], days * len(chargers))
        order = served[by_queue]
        place = np.empty(len(visits.day), np.int64)
        place[order] = np.arange(len(order))
        queues = _Queues(start, visits.arrive_h[order], np.empty(len(order)), place, *self._outages)
        _find_free_times(
            queues,
            chargers,
            visits.leave_h[order],
            visits.hold_h[order],
            np.empty(len(order)),
            np.empty_like(order),
        )

        probes = PROBES_PER_HOUR * (self._counted[-1] - first_hour + 1 + _LATE_HOURS)
        halves = np.bincount((first_day + np.arange(days)) % 2, minlength=2).astype(float)
        cells = np.zeros((4, 2, len(self._counted), len(chargers)))
        met = MetWaits(first_hour, halves, np.zeros((2, len(chargers), probes)), *cells)
        _probe(queues, first_hour, first_day, met.probes_h)
        _meet(queues, visits, self._stops, first_day, picks_only, met.picks, met.wait_h)
        return met


def _stop_travel_h(choices: RouteChoices, travel_min: Floats) -> Floats:
    """The mean time of each driver's routes to each station."""
    elapsed_h, first = (
        np.append(0.0, np.cumsum(travel_min[choices.roads.values] / 60)),
        choices.stops.first_route,
    )
    weighted_h = np.diff(elapsed_h[choices.roads.start]) * choices.probability
    return (
        np.add.reduceat(weighted_h, first) / np.add.reduceat(choices.probability, first)
        if len(first)
        else weighted_h
    )


def _outages(scenario: Scenario, power_sharing: bool) -> tuple[Indices, Floats]:
    """The times in which nobody plugs in, by station and then by start."""
    spans = [
        (cut.index, cut.start_h, cut.end_h)
        for cut in scenario.disruptions
        if cut.target == "station" and not cut.share
    ]
    for station, hour in np.argwhere(supply_table(scenario, power_sharing)[..., 1] == 0).tolist():
        spans += [(station, hour + HOURS * day, hour + HOURS * day + 1) for day in range(-1, 3)]
    table = np.array(sorted(spans), float).reshape(-1, 3)
    return np.searchsorted(table[:, 0], np.arange(len(scenario.stations) + 1)), table[:, 1:].copy()


@kernel
def _find_free_times(
    queues: _Queues, chargers: Indices, leave_h: Floats, hold_h: Floats, heap_h: Floats, heap: Indices
) -> None:
    """With c chargers, one is free once all but c − 1 of the vehicles so far have left."""
    for queue in range(len(queues.start) - 1):
        size, room, free_h = 0, chargers[queue % len(chargers)], -np.inf
        for visit in range(queues.start[queue], queues.start[queue + 1]):
            until_h = leave_h[visit]
            if np.isnan(until_h):
                until_h = max(queues.arrive_h[visit], free_h) + hold_h[visit]
            if size < room:
                push(heap_h, heap, size, until_h, visit)
                size += 1
            elif until_h > free_h:
                replace_top(heap_h, heap, size, until_h, visit)
            queues.free_h[visit] = free_h = heap_h[0] if size == room else -np.inf


@subkernel
def _wait_h(queues: _Queues, queue: int, station: int, place: int, arrive_h: float) -> float:
    """Of a vehicle that comes at some time, and so takes some place in a queue."""
    served_h = max(arrive_h, queues.free_h[place - 1]) if place > queues.start[queue] else arrive_h
    for outage in range(queues.outage_start[station], queues.outage_start[station + 1]):
        if queues.outages_h[outage, 0] <= served_h < queues.outages_h[outage, 1]:
            served_h = queues.outages_h[outage, 1]
    return served_h - arrive_h


@kernel
def _probe(queues: _Queues, first_hour: int, first_day: int, probes_h: Floats) -> None:
    for queue in range(len(queues.start) - 1):
        day, station = divmod(queue, probes_h.shape[1])
        place = queues.start[queue]
        for probe in range(probes_h.shape[2]):
            time_h = first_hour + probe / PROBES_PER_HOUR
            while place < queues.start[queue + 1] and queues.arrive_h[place] < time_h:
                place += 1
            probes_h[(first_day + day) % 2, station, probe] += _wait_h(queues, queue, station, place, time_h)


@kernel
def _meet(
    queues: _Queues,
    visits: _Visits,
    stops: _Stops,
    first_day: int,
    picks_only: bool,
    picks: Floats,
    wait_h: Floats,
) -> None:
    for visit in range(len(visits.day)):
        if visits.row[visit] == NONE:
            continue
        day, driver, below = visits.day[visit], visits.driver[visit], 0.0
        for stop in range(stops.start[driver], stops.start[driver + 1]):
            station, odds, below = stops.station[stop], stops.cumulative[stop] - below, stops.cumulative[stop]
            queue = day * picks.shape[2] + station
            if station == visits.station[visit]:
                place, arrive_h, odds = (
                    queues.place[visit],
                    visits.arrive_h[visit],
                    1.0 if picks_only else odds,
                )
            elif picks_only:
                continue
            else:
                arrive_h = visits.depart_h[visit] + stops.travel_h[stop]
                place = _first_from(queues.arrive_h, queues.start[queue], queues.start[queue + 1], arrive_h)
            cell = (first_day + day) % 2, visits.row[visit], station
            picks[cell] += odds
            wait_h[cell] += odds * _wait_h(queues, queue, station, place, arrive_h)


@subkernel
def _first_from(ascending: Floats, low: int, high: int, value: float) -> int:
    size = high - low
    while size > 1:  # The number of steps is known beforehand, which spares the processor wrong guesses.
        half = size >> 1
        low += half * (ascending[low + half - 1] < value)
        size -= half
    return low + (size > 0 and ascending[low] < value)
