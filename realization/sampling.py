"""Draw what an hour's vehicles do: a departure time, and a route with its station.

A vehicle's random numbers depend only on the seed, the hour, the replication and its place in the fleet.
So two policies that are run with one seed share them, vehicle by vehicle.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from realization.coordination import Slots
from realization.options import Sampling
from realization.routes import RouteChoices
from scenarios.compiled import kernel
from scenarios.errors import check_choice
from scenarios.model import HOURS, Floats, Indices
from scenarios.streams import stream

Streams = Callable[[str], np.random.Generator]  # One hour's and replication's, by purpose.


@dataclass(frozen=True, eq=False)
class Vehicles:
    """The vehicles of one hour in one replication, in the order of the fleet's rows."""

    choices: RouteChoices
    driver: Indices  # A row of the hour's fleet.
    route: Indices  # A route of `choices`.
    depart_h: Floats
    day: int = 0  # -1 for the day before, in a warm-up.

    def __len__(self) -> int:
        return len(self.driver)

    @property
    def hour(self) -> int:
        """On the day's clock."""
        return self.choices.hour + HOURS * self.day

    @cached_property
    def station(self) -> Indices:
        return self.choices.station[self.route]

    @cached_property
    def energy_kwh(self) -> Floats:
        return self.choices.game.fleet.energy_kwh[self.driver]

    @cached_property
    def requested_kwh(self) -> Floats:
        """Per station: the energy of the vehicles that picked it."""
        return np.bincount(self.station, self.energy_kwh, len(self.choices.game.stations)).astype(float)

    @cached_property
    def road_vehicles(self) -> Indices:
        """Per road: the vehicles that picked it."""
        return self.choices.road_vehicles(np.bincount(self.route, minlength=len(self.choices.station)))

    @property
    def flow_veh_h(self) -> Floats:
        """Per road: background plus the vehicles that picked it."""
        return self.choices.game.roads.background_veh_h + self.road_vehicles


class Sampler:
    """Draws replications of one hour. Build it once: it keeps what all replications share."""

    def __init__(self, choices: RouteChoices, seed: int, sampling: Sampling = "independent") -> None:
        check_choice("sampling", sampling, Sampling)
        self.choices = choices
        self._seed, self._coordinated = seed, sampling == "coordinated"
        self._count, self._poisson = choices.game.fleet.count, choices.game.demand == "poisson"

    def vehicles(self, replication: int, day: int = 0) -> Vehicles:
        """Every vehicle, ready for the engine."""
        hour = self.choices.hour + HOURS * day
        streams = partial(stream, self._seed, hour=hour, replication=replication)
        count = self._came(streams)
        driver = np.repeat(np.arange(len(count)), count)
        depart_h = hour + streams("depart").random(len(driver))
        return Vehicles(self.choices, driver, self._routes(streams, driver, count), depart_h, day)

    def counts(self, replication: int) -> Indices:
        """The vehicles on each route, in a time that does not grow with the rows' `count`.

        They have the same distribution as `vehicles`, but are another draw unless every `count` is 1.
        `RouteChoices.requested_kwh` and `RouteChoices.flow_veh_h` turn them into loads.
        """
        choices = self.choices
        streams = partial(stream, self._seed, hour=choices.hour, replication=replication)
        count = self._came(streams)
        if self._distinct:
            return np.bincount(
                self._routes(streams, np.arange(len(count)), count), minlength=len(choices.station)
            )
        if self._coordinated:
            first, count = choices.stops.first_route, self._stop_vehicles(streams, count)
        else:
            first = choices.start[:-1]
        return _multinomials(streams("counts"), count, first, choices.probability)

    def _came(self, streams: Streams) -> Indices:
        """The vehicles of each driver."""
        return streams("demand").poisson(self._count) if self._poisson else self._count

    def _stop_vehicles(self, streams: Streams, count: Indices) -> Indices:
        slots = Slots.of(self.choices, count) if self._poisson else self._slots
        return slots.draw(streams("coordinate"))

    def _routes(self, streams: Streams, driver: Indices, count: Indices) -> Indices:
        """Each vehicle takes the first route whose cumulative probability is above its level."""
        bits = streams("pick").bit_generator.random_raw((len(driver) + 1) // 2)
        level = np.asarray(bits, "<u8").view("<u4")[: len(driver)] / 2.0**32
        if self._coordinated:
            stops = self.choices.stops
            stop = np.repeat(np.arange(len(stops.driver)), self._stop_vehicles(streams, count))
            if not self._distinct:  # Deal a row's stops to its vehicles at random.
                stop = stop[np.argsort(driver + streams("deal").random(len(stop)) / 2)]
            low, high = stops.low[stop], stops.high[stop]
            level = np.minimum(low + level * (high - low), np.nextafter(high, 0))
        route = self.choices.start[driver]
        advance_to_level(route, self.choices.cumulative, level)
        return route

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
    for vehicle in range(len(route)):
        while cumulative[route[vehicle]] <= level[vehicle]:
            route[vehicle] += 1
