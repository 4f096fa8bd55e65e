"""Draw what an hour's vehicles do: a departure time, and a route with its station.

A vehicle's random numbers depend only on the seed, the hour, the replication, its driver's id and its number
among that driver's vehicles. So two policies or scenarios that are run with one seed share them, vehicle by
vehicle.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from realization.chance import Keys, day_keys, driver_keys, poisson, uniform
from realization.coordination import Slots
from realization.options import Sampling
from realization.routes import RouteChoices, add_to_roads
from scenarios.compiled import kernel
from scenarios.errors import check_choice, check_count
from scenarios.model import HOURS, Flags, Floats, Indices
from scenarios.streams import stream

_LANES = 64  # `loads` draws so many replications side by side, which lets the processor do several at once.


@dataclass(frozen=True, eq=False)
class Vehicles:
    """The vehicles of one hour in a batch of days: by day, and then in the order of the fleet's rows."""

    choices: RouteChoices
    driver: Indices  # A row of the hour's fleet.
    route: Indices  # A route of `choices`.
    depart_h: Floats
    hour: int  # On the day's clock: 24 less for the day before, in a warm-up.
    per_day: Indices = field(default_factory=lambda: np.zeros(0, np.int64))  # Empty for a single day.

    def __len__(self) -> int:
        return len(self.driver)

    @property
    def days(self) -> int:
        return len(self.per_day) or 1

    @cached_property
    def day(self) -> Indices:
        return np.repeat(np.arange(self.days), self.per_day if len(self.per_day) else len(self))

    def of_drivers(self, chosen: Flags) -> "Vehicles":
        kept = chosen[self.driver]
        per_day = np.bincount(self.day[kept], minlength=self.days)
        return Vehicles(
            self.choices, self.driver[kept], self.route[kept], self.depart_h[kept], self.hour, per_day
        )

    @cached_property
    def station(self) -> Indices:
        return self.choices.station[self.route]

    @cached_property
    def energy_kwh(self) -> Floats:
        return self.choices.game.fleet.energy_kwh[self.driver]

    @cached_property
    def road_vehicles(self) -> Indices:
        """The vehicles that picked each road: (days, roads)."""
        vehicles, routes = np.zeros((self.days, len(self.choices.game.roads)), np.int64), self.choices.roads
        add_to_roads(routes.start, routes.values, self.route, self.day, np.ones_like(self.day), vehicles)
        return vehicles


class Sampler:
    """Draws replications of one hour. Build it once: it keeps what all replications share."""

    def __init__(self, choices: RouteChoices, seed: int, sampling: Sampling = "independent") -> None:
        check_choice("sampling", sampling, Sampling)
        check_count("seed", seed, least=0)
        self.choices = choices
        self._seed, self._coordinated = seed, sampling == "coordinated"
        self._count, self._poisson = choices.game.fleet.count, choices.game.demand == "poisson"

    def vehicles(self, replications: int | range, day: int = 0) -> Vehicles:
        """The vehicles of one replication or of several, for an engine. A warm-up's `day` is below 0."""
        numbers = replications if isinstance(replications, range) else range(replications, replications + 1)
        hour = self.choices.hour + HOURS * day
        days = day_keys(self._seed, hour, numbers)
        count = np.empty((len(days), len(self._count)), np.int64)
        if self._poisson:
            _draw_counts(days, self._keys, self._count, count)
        else:
            count[:] = self._count
        per_day = count.sum(axis=1)
        driver, (depart_h, level) = np.empty(per_day.sum(), np.int64), np.empty((2, per_day.sum()))
        _draw_vehicles(days, self._keys, count, hour, driver, depart_h, level)
        if self._coordinated:
            for number, came, levels in zip(numbers, count, np.split(level, per_day.cumsum()), strict=False):
                self._coordinate(hour, number, came, levels)
        route = self.choices.start[driver]
        advance_to_level(route, self.choices.cumulative, level)
        return Vehicles(self.choices, driver, route, depart_h, hour, per_day)

    def loads(self, replications: range) -> tuple[Floats, Floats]:
        """For each replication, the stations' requested loads, and the roads' flows with their background.

        They have the distribution of `vehicles`, in a time that does not grow with the rows' `count`. They
        are another draw, unless the draws are independent and every `count` is 1.
        """
        choices, game = self.choices, self.choices.game
        requested_kwh = np.zeros((len(replications), len(game.stations)))
        vehicles = np.zeros((len(replications), len(game.roads)), np.int64)
        if self._distinct and not self._coordinated:
            for first in range(0, len(replications), _LANES):
                lanes = slice(first, first + _LANES)
                requested_kwh[lanes], vehicles[lanes] = self._distinct_loads(replications[lanes])
        else:
            every, energy_kwh = np.arange(len(choices.station)), game.fleet.energy_kwh[choices.driver]
            for day, counts in enumerate(map(self._counts, replications)):
                requested_kwh[day] = np.bincount(choices.station, counts * energy_kwh, len(game.stations))
                add_to_roads(
                    choices.roads.start, choices.roads.values, every, 0 * every, counts, vehicles[day:]
                )
        return requested_kwh, game.roads.background_veh_h + vehicles

    def _distinct_loads(self, replications: range) -> tuple[Floats, Floats]:
        choices, game, lanes = self.choices, self.choices.game, len(replications)
        requested_kwh, vehicles = np.zeros((len(game.stations), lanes)), np.zeros((len(game.roads), lanes))
        drivers = self._keys, game.fleet.energy_kwh, choices.start
        routes = choices.cumulative, choices.station, choices.roads.start, choices.roads.values
        days = day_keys(self._seed, choices.hour, replications)
        _add_loads(days, drivers, routes, np.empty((2, lanes)), requested_kwh, vehicles)
        return requested_kwh.T, vehicles.T

    def _counts(self, replication: int) -> Indices:
        """The vehicles on each route."""
        choices, rng = self.choices, stream(self._seed, "counts", self.choices.hour, replication)
        count, first = rng.poisson(self._count) if self._poisson else self._count, choices.start[:-1]
        if self._coordinated:
            count, first = self._stop_vehicles(count, rng), choices.stops.first_route
        return _multinomials(rng, count, first, choices.probability)

    def _coordinate(self, hour: int, replication: int, count: Indices, level: Floats) -> None:
        """Move each vehicle's level into the part that belongs to the station which it is handed."""
        stops, rng = self.choices.stops, stream(self._seed, "coordinate", hour, replication)
        stop = np.repeat(np.arange(len(stops.driver)), self._stop_vehicles(count, rng))
        if not self._distinct:  # Deal a row's stops to its vehicles at random.
            stop = stop[np.argsort(stops.driver[stop] + rng.random(len(stop)) / 2)]
        low, high = stops.low[stop], stops.high[stop]
        level[:] = np.minimum(low + level * (high - low), np.nextafter(high, 0))

    def _stop_vehicles(self, count: Indices, rng: np.random.Generator) -> Indices:
        return (Slots.of(self.choices, count) if self._poisson else self._slots).draw(rng)

    @cached_property
    def _keys(self) -> Keys:
        return driver_keys(self.choices.game.fleet.ids)

    @cached_property
    def _distinct(self) -> bool:
        return not self._poisson and bool((self._count == 1).all())

    @cached_property
    def _slots(self) -> Slots:
        return Slots.of(self.choices, self._count)


def _multinomials(rng: np.random.Generator, vehicles: Indices, first: Indices, weight: Floats) -> Indices:
    """Spread each group's vehicles over its routes, which run from its `first` to that of the next."""
    if not len(first):
        return np.zeros(0, np.int64)
    routes = np.diff(first, append=len(weight))
    used = np.arange(routes.max(), 0, -1) <= routes[:, None]  # Flush right: the last column takes the rest.
    table = np.zeros(used.shape)
    table[used] = weight
    return rng.multinomial(vehicles, table / table.sum(axis=1, keepdims=True))[used]


@kernel
def advance_to_level(route: Indices, cumulative: Floats, level: Floats) -> None:
    """Each vehicle takes the first route whose cumulative probability is above its level."""
    for vehicle in range(len(route)):
        while cumulative[route[vehicle]] <= level[vehicle]:
            route[vehicle] += 1


@kernel
def _draw_counts(days: Keys, drivers: Keys, mean: Floats, count: Indices) -> None:
    for day in range(len(days)):
        for row in range(len(drivers)):
            count[day, row] = poisson(days[day] + drivers[row], mean[row])


@kernel
def _draw_vehicles(
    days: Keys, drivers: Keys, count: Indices, hour: int, driver: Indices, depart_h: Floats, level: Floats
) -> None:
    vehicle, last_h = 0, np.nextafter(hour + 1.0, -np.inf)
    for day in range(len(days)):
        for row in range(len(drivers)):
            key = days[day] + drivers[row]
            for number in range(count[day, row]):
                driver[vehicle], level[vehicle] = row, uniform(key, 2 * number + 1)
                depart_h[vehicle] = min(hour + uniform(key, 2 * number + 2), last_h)
                vehicle += 1


@kernel
def _add_loads(
    days: Keys, drivers: tuple, routes: tuple, scratch: Floats, requested_kwh: Floats, vehicles: Floats
) -> None:
    """One vehicle of each driver. Every inner loop runs over the days, and has no branch."""
    (keys, energy_kwh, first_route), (cumulative, station, first_road, roads) = drivers, routes
    level, taken = scratch[0], scratch[1]
    for row in range(len(keys)):
        key, energy, low = keys[row], energy_kwh[row], 0.0
        for day in range(len(days)):
            level[day] = uniform(days[day] + key, 1)
        for route in range(first_route[row], first_route[row + 1]):
            high, load = cumulative[route], requested_kwh[station[route]]
            for day in range(len(days)):
                taken[day] = (low <= level[day]) & (level[day] < high)
                load[day] += energy * taken[day]
            for road in roads[first_road[route] : first_road[route + 1]]:
                flow = vehicles[road]
                for day in range(len(days)):
                    flow[day] += taken[day]
            low = high
