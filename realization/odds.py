"""How likely each station and road is to be overloaded when drivers draw independently."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csc_array, csr_array

from realization.convolution import NEGLIGIBLE, Distribution, Draws, convolve, deviation_bound
from realization.routes import RouteChoices, decompose
from realization.strategies import Strategies
from scenarios.compiled import map_threads
from scenarios.model import Flags, Floats, Scenario

# 0.1 + 0.2 exceeds 0.3 in floating point. A load that passes its limit by less than this share ties with it.
_TIE = 1e-10
_SURE = 1e-9  # A chance this close to one is a certainty but for rounding.
_DECIMALS = 12  # Beyond these, a convolved probability is rounding noise.


def highest_allowed(limit: ArrayLike) -> Floats:
    """The greatest load that is not an overload."""
    return np.multiply(limit, 1 + _TIE)


def overloaded(load: ArrayLike, limit: ArrayLike) -> Flags:
    """Whether a load is strictly above its limit. A load that meets the limit exactly is not."""
    return np.greater(load, highest_allowed(limit))


def excess(load: ArrayLike, limit: ArrayLike) -> Floats:
    """By how much a load is above its limit; zero unless it is `overloaded`."""
    return np.where(overloaded(load, limit), np.subtract(load, limit), 0.0)


@dataclass(frozen=True, eq=False)
class Odds:
    """One entry per station, in kWh requested, or per road, in vehicles with background.

    `error_bound` is how far `probability` can be from the truth, floating-point rounding (1e-9) aside.
    It is zero for roads, and for stations whose drivers' energies lie on a decimal lattice.
    """

    probability: Floats
    error_bound: Floats
    mean: Floats
    sd: Floats
    mean_excess: Floats


@dataclass(frozen=True, eq=False)
class Loads:
    """The random loads of all stations or of all roads."""

    chance: csc_array  # (drivers, places)
    weight: Floats  # What one vehicle of each driver adds.
    count: NDArray[Any]
    base: Floats  # What each place carries anyway.
    poisson: bool = False

    def distribution(self, place: int) -> Distribution:
        entries = slice(self.chance.indptr[place], self.chance.indptr[place + 1])
        drivers = self.chance.indices[entries]
        chance = np.clip(self.chance.data[entries], 0.0, 1.0)
        return convolve(
            Draws(self.weight[drivers], self.count[drivers], chance, self.poisson), self.base[place]
        )

    def odds(self, limit: Floats) -> Odds:
        mean, variance = self._moments()
        reach = deviation_bound(variance, self.weight.max(initial=0.0), NEGLIGIBLE)
        probability = overloaded(mean - reach, limit).astype(float)
        error_bound, mean_excess = np.zeros(len(limit)), excess(mean, limit)

        def settle(place: int) -> None:
            distribution, level = self.distribution(place), float(highest_allowed(limit[place]))
            probability[place] = distribution.above(level)
            error_bound[place] = distribution.error_bound(level)
            mean_excess[place] = distribution.mean_excess(level) + (level - limit[place]) * probability[place]

        in_doubt = overloaded(mean + reach, limit) & (probability == 0)
        map_threads(settle, np.flatnonzero(in_doubt).tolist())
        probability, mean_excess = probability.clip(0.0, 1.0).round(_DECIMALS), mean_excess.clip(0.0)
        return Odds(probability, error_bound, mean, np.sqrt(variance), mean_excess)

    def uncertain_mean(self) -> Floats:
        """The part of each mean that comes from drivers who might go elsewhere, or not come."""
        sure = self.chance.multiply(self.chance > (np.inf if self.poisson else 1 - _SURE))
        return (self.count * self.weight) @ (self.chance - sure)

    def _moments(self) -> tuple[Floats, Floats]:
        chance = self.chance.data.clip(0.0, 1.0)
        spread = csc_array(
            (chance if self.poisson else chance * (1 - chance), self.chance.indices, self.chance.indptr),
            self.chance.shape,
        )
        total = self.count * self.weight
        return self.base + total @ self.chance, (total * self.weight) @ spread


def station_loads(game: Scenario, strategies: Strategies) -> Loads:
    """The energy that an hour's drivers request at each station."""
    fleet = game.fleet
    return Loads(
        strategies.stations.tocsc(),
        fleet.energy_kwh,
        fleet.count,
        np.zeros(len(game.stations)),
        game.demand == "poisson",
    )


def road_loads(choices: RouteChoices) -> Loads:
    """Background plus the hour's vehicles on each road, on the routes that are sampled: without loops."""
    game, routes = choices.game, len(choices.probability)
    takes = csr_array((choices.probability, np.arange(routes), choices.start), (len(game.fleet), routes))
    uses = csr_array(
        (np.ones(len(choices.roads.values)), choices.roads.values, choices.roads.start),
        (routes, len(game.roads)),
    )
    return Loads(
        (takes @ uses).tocsc(),
        np.ones(len(game.fleet)),
        game.fleet.count,
        game.roads.background_veh_h,
        game.demand == "poisson",
    )


def station_odds(game: Scenario, strategies: Strategies) -> Odds:
    """The odds that each station is asked for more than its limit."""
    return station_loads(game, strategies).odds(game.stations.limit_kwh)


def road_odds(game: Scenario, strategies: Strategies) -> Odds:
    """The odds that each road carries more than its limit."""
    return road_loads(decompose(game, strategies, warn=False)).odds(game.roads.limit_veh_h)
