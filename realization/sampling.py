"""Draw what an hour's vehicles do: a departure time, and a route with its station.

A vehicle's random numbers depend only on the seed, the hour, the replication and its place in the fleet.
So two policies that are run with one seed share them, vehicle by vehicle.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from realization.coordination import Slots
from realization.options import Sampling
from realization.routes import RouteChoices
from scenarios.compiled import kernel
from scenarios.errors import check_choice
from scenarios.model import Floats, Indices
from scenarios.streams import stream


@dataclass(frozen=True, eq=False)
class Vehicles:
    """The vehicles of one hour in one replication, in the order of the fleet's rows."""

    choices: RouteChoices
    driver: Indices  # A row of the hour's fleet.
    route: Indices  # A route of `choices`.
    depart_h: Floats

    def __len__(self) -> int:
        return len(self.driver)

    @property
    def hour(self) -> int:
        return self.choices.hour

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
        self._seed = seed
        self._fleet = choices.game.fleet
        self._distinct = bool((self._fleet.count == 1).all())
        self._slots = Slots.of(choices) if sampling == "coordinated" else None

    def vehicles(self, replication: int) -> Vehicles:
        """Every vehicle, ready for the engine."""
        depart_h = self.choices.hour + self._stream("depart", replication).random(len(self._driver))
        return Vehicles(self.choices, self._driver, self._routes(replication), depart_h)

    def counts(self, replication: int) -> Indices:
        """The vehicles on each route, in a time that does not grow with the rows' `count`.

        They have the same distribution as `vehicles`, but are another draw unless every `count` is 1.
        `RouteChoices.requested_kwh` and `RouteChoices.flow_veh_h` turn them into loads.
        """
        if self._distinct:
            return np.bincount(self._routes(replication), minlength=len(self.choices.station))
        if self._slots:
            first, vehicles = self.choices.stops.first_route, self._stop_vehicles(self._slots, replication)
        else:
            first, vehicles = self.choices.start[:-1], self._fleet.count
        return _multinomials(self._stream("counts", replication), vehicles, first, self.choices.probability)

    def _stream(self, purpose: str, replication: int) -> np.random.Generator:
        return stream(self._seed, purpose, self.choices.hour, replication)

    def _levels(self, replication: int) -> Floats:
        vehicles = len(self._driver)
        bits = self._stream("pick", replication).bit_generator.random_raw((vehicles + 1) // 2)
        return np.asarray(bits, "<u8").view("<u4")[:vehicles] / 2.0**32

    def _stop_vehicles(self, slots: Slots, replication: int) -> Indices:
        return slots.draw(self._stream("coordinate", replication))

    def _routes(self, replication: int) -> Indices:
        """Each vehicle takes the first route whose cumulative probability is above its level."""
        level = self._levels(replication)
        if self._slots:
            stops = self.choices.stops
            stop = np.repeat(np.arange(len(stops.driver)), self._stop_vehicles(self._slots, replication))
            if not self._distinct:  # Deal a row's stops to its vehicles at random.
                stop = stop[
                    np.argsort(self._driver + self._stream("deal", replication).random(len(stop)) / 2)
                ]
            low, high = stops.low[stop], stops.high[stop]
            level = np.minimum(low + level * (high - low), np.nextafter(high, 0))
        route = self.choices.start[self._driver]
        _advance_to_level(route, self.choices.cumulative, level)
        return route

    @cached_property
    def _driver(self) -> Indices:
        return np.repeat(np.arange(len(self._fleet)), self._fleet.count)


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
def _advance_to_level(route: Indices, cumulative: Floats, level: Floats) -> None:
    for vehicle in range(len(route)):
        while cumulative[route[vehicle]] <= level[vehicle]:
            route[vehicle] += 1
