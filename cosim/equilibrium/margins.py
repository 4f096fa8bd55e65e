"""The search for the margins that keep a risk of overload.

The game is solved with caps in place of its limits: each limit less its margin. A place that is overloaded
too often gets a lower cap, and one that is safer than it need be gets a higher one, up to its limit. Arrays
hold the places: the stations, then the roads, then the shared limits.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from cosim.equilibrium.options import SolveOptions
from cosim.equilibrium.solution import Equilibrium
from cosim.equilibrium.solve import solve_hour
from cosim.equilibrium.surcharges import has_own_surcharge, surcharge_parts
from cosim.equilibrium.waits import Waits
from realization.odds import road_loads, station_loads
from realization.routes import decompose
from realization.shared import limit_ids
from realization.shared_odds import SharedOdds, shared_odds
from scenarios.errors import InfeasibleError, NotConvergedError
from scenarios.model import Flags, Floats, Indices, Scenario

BAND = 0.01  # A place with a margin ends less than this share of the risk below it.
_MOST_ROUNDS = 100
_RETREATS = (1.0, 0.3, 0.1, 0.02)  # The shares of a step that are tried while its caps cannot be met.
_LONGEST_STEP = 0.6  # Of the load that is left to chance. Without that load there is no risk.
_MOST_GAIN = 8.0
_SCORE_RANGE = 6.0


def with_margins(
    game: Scenario, station_margin_kwh: Floats, road_margin_veh_h: Floats, shared_margin_kwh: Floats
) -> Scenario:
    """One hour's game with its limits lowered."""
    return replace(
        game,
        stations=replace(game.stations, limit_kwh=game.stations.limit_kwh - station_margin_kwh),
        roads=replace(game.roads, limit_veh_h=game.roads.limit_veh_h - road_margin_veh_h),
        shared_margin_kwh=shared_margin_kwh if shared_margin_kwh.any() else None,
    )


def by_kind(game: Scenario, places: Floats) -> list[Floats]:
    """The stations' part, the roads' and that of the shared limits."""
    return np.split(places, np.cumsum([len(game.stations), len(game.roads)]))


@dataclass(frozen=True, eq=False)
class Trial:
    """An equilibrium under margins, and its odds against the real limits."""

    equilibrium: Equilibrium
    shared: SharedOdds
    limit: Floats  # Those of the grid are tangents at this equilibrium's loads.
    margin: Floats
    load: Floats
    tolled: Flags
    risk: Floats  # With the error bound added.
    sd: Floats
    uncertain: Floats  # The part of the load that is left to chance.
    doubtful: Indices | None = None  # Under coordinated draws: the places whose odds were counted,
    drawn: Floats | None = None  # and their loads in each draw.

    @property
    def worst(self) -> float:
        return float(self.risk.max(initial=0.0))


class MarginSearch:
    """Solves one game under changing margins, and remembers the safest outcome."""

    def __init__(
        self, game: Scenario, options: SolveOptions, start: Equilibrium | None, waits: Waits
    ) -> None:
        self._game, self._options, self._waits = game, options, waits
        places = len(game.stations) + len(game.roads) + len(limit_ids(game))
        self.iterations, self.seconds = 0, 0.0  # Of all solves.
        self.baseline = self.safest = self._solve(np.zeros(places), start)

    def reach(self, risk: float, trial: Trial) -> Trial | None:
        """Move each margin by secant steps until it just keeps the risk; None if caps grow infeasible."""
        resolution = 2 * self._options.tol * np.abs(trial.limit)  # The solver holds a cap no more closely.
        gain, last_miss, scale = np.ones(len(trial.limit)), np.zeros(len(trial.limit)), trial.sd
        for _ in range(_MOST_ROUNDS):
            over, held = trial.risk > risk, trial.tolled & (trial.margin > 0)
            miss = np.where(over | held, _score(trial.risk) - _score(risk * (1 - BAND / 2)), 0.0)
            gain = _adapted(gain, last_miss, miss)
            scale = np.where(over, trial.sd, scale)
            step = np.minimum(gain * scale * miss, _LONGEST_STEP * trial.uncertain)
            step = np.where(over, np.maximum(step, resolution), step)
            wasteful = held & (trial.risk < risk * (1 - BAND)) & (-step > resolution)
            if not (over.any() or wasteful.any()):
                return trial
            moved = self._move(trial, step, (*_RETREATS, 0.0) if wasteful.any() else _RETREATS)
            if moved is None:
                return None
            trial, last_miss = moved, miss
            self.safest = min(self.safest, trial, key=lambda each: each.worst)
        raise NotConvergedError(
            f"Hour {self._game.fleet.hour[0]}: the margins for a risk of {risk:g} did not settle in "
            f"{_MOST_ROUNDS} rounds. The lowest risk on the way was {self.safest.worst:.3g}. Try a smaller "
            "tol, or stronger habits: without any, drivers switch all at once."
        )

    def lowest(self, too_low: float) -> Trial:
        """The trial with the lowest risk within reach, by bisection."""
        while self.safest.worst > too_low * (1 + 2 * BAND):
            middle, found = math.sqrt(too_low * self.safest.worst), None
            with suppress(NotConvergedError):
                found = self.reach(middle, self.safest)
            if found is None:
                too_low = middle
        return self.safest

    def _move(self, trial: Trial, step: Floats, shares: tuple[float, ...]) -> Trial | None:
        """Lower the caps by the first share of a step that can be met. A negative step is taken whole."""
        for share in shares:
            taken = np.where(step > 0, share * step, step)
            margin = np.where(taken == 0, trial.margin, np.maximum(trial.limit - trial.load + taken, 0.0))
            try:
                return self._solve(margin, trial.equilibrium)
            except InfeasibleError:
                continue
            except NotConvergedError:
                if share == shares[-1]:
                    raise
        return None

    def _solve(self, margin: Floats, start: Equilibrium | None) -> Trial:
        game = self._game
        capped = with_margins(game, *by_kind(game, margin))
        solved = solve_hour(capped, self._options, start=start, waits=self._waits)
        self.iterations += solved.iterations
        self.seconds += solved.seconds
        loads = (
            station_loads(game, solved.strategies),
            road_loads(decompose(game, solved.strategies, warn=False)),
        )
        limits = game.stations.limit_kwh, game.roads.limit_veh_h
        odds = [each.odds(limit) for each, limit in zip(loads, limits, strict=True)]
        shared = shared_odds(game, solved.strategies, solved.expected_kwh)
        own = has_own_surcharge(solved.surcharge_per_kwh, surcharge_parts(solved).sum(axis=0))
        can_act = np.isfinite(shared.limits.limit_kwh)  # No margin mends what no station bears on.
        return Trial(
            equilibrium=solved,
            shared=shared,
            limit=np.concatenate((*limits, shared.limits.limit_kwh)),
            margin=margin,
            load=np.concatenate((solved.expected_kwh, solved.flow_veh_h, shared.mean)),
            tolled=np.concatenate((own, solved.toll > 0, solved.shared_surcharge > 0)),
            risk=np.concatenate(
                [*(each.probability + each.error_bound for each in odds), shared.probability * can_act]
            ),
            sd=np.concatenate([*(each.sd for each in odds), shared.sd]),
            uncertain=np.concatenate([*(each.uncertain_mean() for each in loads), shared.uncertain]),
        )


def _score(probability: Floats | float) -> Floats:
    """A probability as a normal quantile, which a margin moves by about one per standard deviation."""
    from scipy.special import ndtri

    return np.clip(ndtri(np.minimum(probability, 1.0)), -_SCORE_RANGE, _SCORE_RANGE)


def _adapted(gain: Floats, last_miss: Floats, miss: Floats) -> Floats:
    """The secant rule: scale each step length by how much of the last miss the last step removed."""
    known = (last_miss != 0) & (miss != 0)
    removed = 1 - np.divide(miss, last_miss, out=np.zeros(len(miss)), where=known)
    return np.minimum(gain / removed.clip(0.5, 10.0), _MOST_GAIN)
