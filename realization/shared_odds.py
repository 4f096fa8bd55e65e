"""How likely each shared limit is to be passed by an hour's requested energy, under independent draws.

A group's load is convolved exactly, like a station's. On the grid a vehicle weighs more or less by the
station that it picks. The distribution of that weighted load follows from its characteristic function, by
Gil-Pelaez's formula, and the level at which it breaks the limit from an AC power flow.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csc_array, csr_array

from realization.convolution import deviation_bound
from realization.odds import Loads, overloaded, station_loads
from realization.power_flow import flows_under
from realization.shared import SharedLimits, real_limits, slack
from realization.strategies import Strategies
from scenarios.model import Floats, Indices, Scenario

_NEGLIGIBLE = 1e-9
_TERMS, _BLOCK = 512, 16
_DRIVERS_AT_ONCE = 64
_FARTHEST_SD = 4.0  # The power flow is asked no further from the expected loads.


@dataclass(frozen=True, eq=False)
class SharedOdds:
    """One entry for each of `limits`, which are taken at the expected loads. Loads are weighted kWh."""

    limits: SharedLimits
    level: Floats  # Where the limit is truly passed: on the grid, a little before its tangent is.
    probability: Floats
    mean: Floats
    sd: Floats
    uncertain: Floats  # The part of the mean that is left to chance.

    def loads(self, station_kwh: Floats) -> Floats:
        """What to hold against `limits` for each row: the weighted sum, and what the tangent misses."""
        limit = self.limits.limit_kwh
        missed = np.subtract(limit, self.level, out=np.zeros(len(limit)), where=np.isfinite(limit))
        return station_kwh @ self.limits.weights.T + missed


def shared_odds(game: Scenario, strategies: Strategies, expected_kwh: Floats) -> SharedOdds:
    limits, groups = real_limits(game, expected_kwh), len(game.groups)
    mean, level = limits.weights @ expected_kwh, limits.limit_kwh.copy()
    probability, sd, uncertain = overloaded(mean, level).astype(float), *np.zeros((2, len(limits)))
    if groups:
        loads = _group_loads(game, strategies, limits.weights[:groups])
        odds = loads.odds(level[:groups])
        probability[:groups] = np.minimum(odds.probability + odds.error_bound, 1.0)
        sd[:groups], uncertain[:groups] = odds.sd, loads.uncertain_mean()
    if len(limits) > groups and strategies.stations.nnz:
        picks = _Picks.of(game, strategies.stations)
        towards = np.array([picks.covariance(weights) for weights in limits.weights[groups:]])
        sd[groups:] = np.sqrt(np.sum(towards * limits.weights[groups:], axis=1).clip(0))
        span = limits.weights.max(axis=1).clip(0) - limits.weights.min(axis=1).clip(max=0)
        reach = deviation_bound(sd**2, span * picks.energy_kwh.max(initial=0.0), _NEGLIGIBLE)
        if not picks.poisson:
            reach = np.minimum(reach, 1.1 * span * (picks.count @ picks.energy_kwh))
        rows = np.flatnonzero(limits.on_grid & (sd > 0) & (np.abs(level - mean) < reach))
        room = level[rows] - mean[rows]
        level[rows] = mean[rows] + room * _bend(
            game, expected_kwh, rows, towards[rows - groups], room, sd[rows]
        )
        for row in rows.tolist():
            probability[row] = picks.above(limits.weights[row], level[row] - mean[row], reach[row])
        for row in np.flatnonzero(limits.on_grid & (probability > 0)).tolist():
            uncertain[row] = picks.uncertain(limits.weights[row])
    return SharedOdds(limits, level, probability, mean, sd, uncertain)


def _group_loads(game: Scenario, strategies: Strategies, members: Floats) -> Loads:
    chance = csc_array(strategies.stations @ csc_array(members.T))
    return replace(station_loads(game, strategies), chance=chance, base=np.zeros(len(members)))


def _bend(
    game: Scenario, expected_kwh: Floats, rows: Indices, towards: Floats, room: Floats, sd: Floats
) -> Floats:
    """The share of the tangent's room that the AC flow leaves, along the likeliest way to the limit.

    On that way the slack is taken as a parabola, with the tangent's slope and through one further flow.
    """
    gone = np.clip(room, -_FARTHEST_SD * sd, _FARTHEST_SD * sd)
    flows = flows_under(game, np.vstack((expected_kwh, expected_kwh + towards * (gone / sd**2)[:, None])))
    left = slack(game, flows)[:, rows - len(game.groups)]
    start, there = left[0], np.diagonal(left[1:])
    with np.errstate(divide="ignore", invalid="ignore"):
        share = gone / room
        curve = (there / start - 1 + share) / share**2
        bent = np.where(np.isnan(there), share / 2, 2 / (1 + np.sqrt(np.maximum(1 - 4 * curve, 0.0))))
    return np.where((np.abs(room) > 1e-3 * sd) & ~np.isnan(start), bent, 1.0)


@dataclass(frozen=True, eq=False)
class _Picks:
    """The stations of the drivers whose load is left to chance."""

    chance: csr_array  # (drivers, stations)
    energy_kwh: Floats
    count: Floats
    poisson: bool

    @classmethod
    def of(cls, game: Scenario, chance: csr_array) -> _Picks:
        fleet, poisson = game.fleet, game.demand == "poisson"
        rows = np.flatnonzero((fleet.energy_kwh > 0) & (np.diff(chance.indptr) > (0 if poisson else 1)))
        return cls(chance[rows], fleet.energy_kwh[rows], fleet.count[rows].astype(float), poisson)

    def covariance(self, weights: Floats) -> Floats:
        """Of each station's load with the weighted one."""
        squares = self.count * self.energy_kwh**2
        own = (squares @ self.chance) * weights
        return own if self.poisson else own - (squares * (self.chance @ weights)) @ self.chance

    def uncertain(self, weights: Floats) -> float:
        chance = self.chance
        least = 0.0 if self.poisson else np.minimum.reduceat(weights[chance.indices], chance.indptr[:-1])
        return float(np.sum(self.count * self.energy_kwh * np.abs(chance @ weights - least)))

    def above(self, weights: Floats, room: float, reach: float) -> float:
        """The probability that the weighted load passes its mean by more than `room`.

        The load is blurred by about 1/600 of `reach`, so that the sum converges even for a few vehicles.
        """
        halves, step = np.arange(_TERMS) + 0.5, 2 * np.pi / (abs(room) + reach)
        mean = (self.count * self.energy_kwh) @ (self.chance @ weights)
        spectrum = np.exp(-1j * step * halves * (mean + room) - 18 * (halves / _TERMS) ** 2)
        for first in range(0, len(self.count), _DRIVERS_AT_ONCE):
            spectrum *= self._spectrum(weights, slice(first, first + _DRIVERS_AT_ONCE), step, len(spectrum))
            audible = np.flatnonzero(np.abs(spectrum) > 1e-3 * _NEGLIGIBLE)  # More drivers make it fainter.
            spectrum = spectrum[: _BLOCK * (1 + audible.max(initial=0) // _BLOCK)]
        return float(np.clip(0.5 + np.sum(spectrum.imag / halves[: len(spectrum)]) / np.pi, 0, 1).round(9))

    def _spectrum(self, weights: Floats, drivers: slice, step: float, terms: int) -> np.ndarray:
        """The characteristic function of some drivers' weighted load, at ½, 1½, 2½ and so on times `step`."""
        start = self.chance.indptr[drivers.start : drivers.stop + 1]
        chance, station = self.chance.data[start[0] : start[-1]], self.chance.indices[start[0] : start[-1]]
        turn = 1j * step * np.repeat(self.energy_kwh[drivers], np.diff(start)) * weights[station]
        # Products of two short tables of exponentials are much quicker than a long one.
        coarse = chance[:, None] * np.exp(np.outer(turn, np.arange(0, terms, _BLOCK)))
        waves = coarse[:, :, None] * np.exp(np.outer(turn, np.arange(_BLOCK) + 0.5))[:, None]
        owner = csr_array((np.ones(len(chance)), np.arange(len(chance)), start - start[0]))
        change = owner @ waves.reshape(len(chance), terms) - (owner @ chance)[:, None]
        if self.poisson:
            return np.exp(self.count[drivers] @ change)
        count = self.count[drivers, None]
        return np.prod(1 + change if (count == 1).all() else (1 + change) ** count, axis=0)
