"""Tolls and surcharges under which no limit is exceeded with more than a given probability.

The game is solved with caps in place of its limits. A place (a station or a road) that is overloaded too
often gets a lower cap, and one that is safer than it need be gets a higher one, up to its limit.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from cosim.equilibrium.options import SolveOptions
from cosim.equilibrium.solution import Equilibrium
from cosim.equilibrium.solve import solve_hour
from realization.odds import road_loads, station_loads
from realization.routes import decompose
from scenarios.errors import InfeasibleError, InputError, NotConvergedError, name_some
from scenarios.model import Flags, Floats, Scenario

LEAST_RISK = 1e-6
_BAND = 0.01  # A capped place ends less than this share of the risk below it.
_MOST_ROUNDS = 100
_RETREATS = (1.0, 0.3, 0.1, 0.02)  # The shares of a step that are tried while its caps are infeasible.
_MOST_GAIN = 8.0
_LONGEST_STEP = 0.6  # Of the load that is left to chance. Without that load there is no risk.
_SCORE_RANGE = 6.0


@dataclass(frozen=True, eq=False)
class SafeEquilibrium:
    """An equilibrium that keeps a risk.

    The limits in ``equilibrium.game`` are the real ones less the margins. A margin is zero unless a toll or
    surcharge enforces it. Odds against the real limits therefore need the real game.
    """

    equilibrium: Equilibrium
    baseline: Equilibrium  # Without margins.
    station_margin_kwh: Floats
    road_margin_veh_h: Floats

    @property
    def cost(self) -> dict[str, float]:
        """What the margins add to each part of all drivers' spending."""
        from cosim.equilibrium.spending import spending

        count, before = self.baseline.game.fleet.count, spending(self.baseline)
        return {
            part: float(np.sum(count * (after - before[part])))
            for part, after in spending(self.equilibrium).items()
        }


def check_risk(risk: float, options: SolveOptions) -> None:
    """Refuse a risk that cannot be asked for."""
    if not LEAST_RISK <= risk < 1:
        raise InputError(f"risk is a probability from {LEAST_RISK:g} to below 1, such as 0.05, not {risk}.")
    if not options.limits:
        raise InputError("risk is kept by tolls and surcharges, so it cannot be asked for without limits.")


def with_margins(game: Scenario, station_margin_kwh: Floats, road_margin_veh_h: Floats) -> Scenario:
    """One hour's game with its limits lowered."""
    return replace(
        game,
        stations=replace(game.stations, limit_kwh=game.stations.limit_kwh - station_margin_kwh),
        roads=replace(game.roads, limit_veh_h=game.roads.limit_veh_h - road_margin_veh_h),
    )


def solve_with_risk(
    game: Scenario,
    options: SolveOptions,
    risk: float,
    *,
    start: Equilibrium | None = None,
    wait_h: Floats | None = None,
) -> SafeEquilibrium:
    """Solve an hour so that, under independent draws, no station or road is overloaded with more than `risk`.

    Raises `InfeasibleError`, with the lowest risk that can be kept, if no margins keep this one.
    """
    check_risk(risk, options)
    search = _Search(game, options, wait_h)
    baseline = search.attempt(np.zeros(len(search.limit)), start)
    found = search.reach(risk, baseline)
    if found is None:
        raise search.refusal(risk)
    margins = np.split(np.where(found.tolled, found.margin, 0.0), [len(game.stations)])
    equilibrium = replace(
        found.equilibrium,
        game=with_margins(game, *margins),
        iterations=search.iterations,
        seconds=search.seconds,
    )
    return SafeEquilibrium(equilibrium, baseline.equilibrium, *margins)


@dataclass(frozen=True, eq=False)
class _Trial:
    """An equilibrium under margins. The arrays hold the stations, then the roads."""

    equilibrium: Equilibrium
    margin: Floats
    load: Floats
    tolled: Flags
    risk: Floats  # With the error bound added.
    sd: Floats
    uncertain: Floats  # The part of the load that is left to chance.

    @property
    def worst(self) -> float:
        return float(self.risk.max(initial=0.0))


class _Search:
    """Solves one game under changing margins, and remembers the safest outcome."""

    def __init__(self, game: Scenario, options: SolveOptions, wait_h: Floats | None) -> None:
        self.game, self.options, self.wait_h = game, options, wait_h
        self.limit = np.concatenate((game.stations.limit_kwh, game.roads.limit_veh_h))
        self.safest: _Trial | None = None
        self.iterations, self.seconds = 0, 0.0

    def attempt(self, margin: Floats, start: Equilibrium | None) -> _Trial:
        stations = len(self.game.stations)
        capped = with_margins(self.game, margin[:stations], margin[stations:])
        solved = solve_hour(capped, self.options, start=start, wait_h=self.wait_h)
        self.iterations += solved.iterations
        self.seconds += solved.seconds
        choices = decompose(self.game, solved.strategies, warn=False)
        loads = station_loads(self.game, solved.strategies), road_loads(choices)
        odds = loads[0].odds(self.limit[:stations]), loads[1].odds(self.limit[stations:])
        trial = _Trial(
            equilibrium=solved,
            margin=margin,
            load=np.concatenate((solved.expected_kwh, solved.flow_veh_h)),
            tolled=np.concatenate((solved.surcharge_per_kwh, solved.toll)) > 0,
            risk=np.concatenate([each.probability + each.error_bound for each in odds]),
            sd=np.concatenate([each.sd for each in odds]),
            uncertain=np.concatenate([each.uncertain_mean() for each in loads]),
        )
        if self.safest is None or trial.worst < self.safest.worst:
            self.safest = trial
        return trial

    def reach(self, risk: float, trial: _Trial) -> _Trial | None:
        """Move each margin by secant steps until it just keeps the risk; None if caps grow infeasible."""
        resolution = 2 * self.options.tol * self.limit  # The solver holds a cap no more closely.
        gain, last_miss = np.ones(len(self.limit)), np.zeros(len(self.limit))
        scale = trial.sd
        for _ in range(_MOST_ROUNDS):
            over, held = trial.risk > risk, trial.tolled & (trial.margin > 0)
            miss = np.where(over | held, _score(trial.risk) - _score(risk * (1 - _BAND / 2)), 0.0)
            gain = _adapted(gain, last_miss, miss)
            scale = np.where(over, trial.sd, scale)
            step = np.minimum(gain * scale * miss, _LONGEST_STEP * trial.uncertain)
            wasteful = held & (trial.risk < risk * (1 - _BAND)) & (-step > resolution)
            if not (over.any() or wasteful.any()):
                return trial
            moved = self._move(trial, step, bool(wasteful.any()))
            if moved is None:
                return None
            trial, last_miss = moved, miss
        raise NotConvergedError(
            f"Hour {self._hour}: the margins for a risk of {risk:g} did not settle in {_MOST_ROUNDS} rounds."
        )

    def _move(self, trial: _Trial, step: Floats, loosens: bool) -> _Trial | None:
        """Take a step in the caps, or as much of its tightening as is feasible."""
        for share in _RETREATS + (0.0,) * int(loosens):
            taken = np.where(step > 0, share * step, step)
            margin = np.where(taken == 0, trial.margin, np.maximum(self.limit - trial.load + taken, 0.0))
            with suppress(InfeasibleError):
                return self.attempt(margin, trial.equilibrium)
        return None

    def refusal(self, risk: float) -> InfeasibleError:
        """Find the lowest risk within reach, by bisection, and say so."""
        assert self.safest is not None
        too_low = risk
        while self.safest.worst > too_low * (1 + 2 * _BAND):
            middle = math.sqrt(too_low * self.safest.worst)
            if self.reach(middle, self.safest) is None:
                too_low = middle
        names = [f"station {name}" for name in self.game.stations.ids]
        names += [f"road {name}" for name in self.game.roads.ids]
        tight = np.flatnonzero(self.safest.risk >= self.safest.worst * (1 - 2 * _BAND))
        return InfeasibleError(
            f"Hour {self._hour}: a risk of {risk:g} is out of reach, because the margins that it needs leave "
            "too little room for the drivers. The lowest risk within reach is "
            f"{_rounded_up(self.safest.worst):g}, at {name_some([names[place] for place in tight])}. "
            "Ask for that, raise those limits, or use coordinated sampling."
        )

    @property
    def _hour(self) -> int:
        return int(self.game.fleet.hour[0])


def _score(probability: Floats | float) -> Floats:
    """A probability as a normal quantile, which a margin moves by about one per standard deviation."""
    return np.clip(ndtri(np.minimum(probability, 1.0)), -_SCORE_RANGE, _SCORE_RANGE)


def _adapted(gain: Floats, last_miss: Floats, miss: Floats) -> Floats:
    """The secant rule: scale each step length by how much of the last miss the last step removed."""
    known = (last_miss != 0) & (miss != 0)
    removed = 1 - np.divide(miss, last_miss, out=np.zeros(len(miss)), where=known)
    return np.minimum(gain / removed.clip(0.5, 10.0), _MOST_GAIN)


def _rounded_up(risk: float) -> float:
    """To two significant digits."""
    unit = 10.0 ** (math.floor(math.log10(risk)) - 1)
    return math.ceil(risk / unit) * unit
