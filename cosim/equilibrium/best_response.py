"""The default method: drivers best-respond in random order, and look for new paths now and then.

Sweeps over the paths in hand are cheap and run on one core. Searches cost more, but only read the prices,
so they run on all cores. The method ends when the checker accepts the result.

Moving the tolls after every sweep is quick, but can cycle where costs are almost linear. So a solve that
drags on turns careful: drivers settle before each move of the tolls, and keep every path they have found.
"""

import numpy as np

from cosim.equilibrium.bounds import lower_bounds, refresh_bounds
from cosim.equilibrium.feasibility import refuse_if_infeasible, refuse_stranded
from cosim.equilibrium.game import set_loads
from cosim.equilibrium.mixes import Mixes, driver_loads, new_mixes
from cosim.equilibrium.problem import Attempt, Problem
from cosim.equilibrium.respond import best_responses
from cosim.equilibrium.sweep import Sweeper
from cosim.equilibrium.tolls import Tolls
from scenarios.model import Floats

# Past either of these, and then whenever the sweeps double, look for a proof that the hour is infeasible.
SUSPICIOUS_BOOST = 2.0**8
SUSPICIOUS_SWEEPS = 100
SWEEP_DEPTH = 0.01  # Between searches, sweep until changes are this share of what the last search found.
NEGLIGIBLE = 1e-3  # After a search that found less, the next one would most likely find nothing.
EXPLAINED = 100  # A residual within this many times the last change calls for more sweeps, not for a search.
ROUGH, ROUGH_SWEEPS = 0.01, 8  # Where `improve` stops, before its search and after it.
CAREFUL_SWEEPS = 150
MOST_SWEEPS_PER_TOLL = 30


def find_equilibrium(problem: Problem, mixes: Mixes | None) -> Attempt:
    """Solve from the tolls in the problem's game, and from these mixes if there are any."""
    game, options = problem.game, problem.options
    bounds, tolls, rng = lower_bounds(game), Tolls(game), np.random.default_rng(0)
    missing = 0.1  # The largest weight that the last search gave to a new path; a guess for a warm start.
    if mixes is None:
        mixes, _, missing = best_responses(game, bounds, new_mixes(len(game.drivers)), adopt=True)
        refuse_stranded(problem.scenario, mixes)
    changes: list[float] = []
    target, next_doubt = options.tol / 10, 0
    while True:
        set_loads(game.arcs, game.background + driver_loads(game, mixes))
        tolls.tune(mixes)
        is_careful = len(changes) >= CAREFUL_SWEEPS
        goal, patience = _plan(missing, target, len(changes))
        sweeps = min(10 * patience if is_careful else patience, options.max_iterations - len(changes))
        changes += _settle(Sweeper(game, mixes), tolls, rng, goal, sweeps, is_careful)

        is_suspicious = tolls.boost >= SUSPICIOUS_BOOST or len(changes) >= SUSPICIOUS_SWEEPS
        if is_suspicious and len(changes) >= next_doubt:
            refuse_if_infeasible(problem)
            next_doubt = 2 * len(changes)
        is_last = len(changes) >= options.max_iterations
        if changes[-1] <= options.tol or is_last:
            attempt = problem.attempt(mixes, game.arcs["multiplier"].copy(), changes)
            residual = attempt.certificate.residual
            if residual <= options.tol or is_last:
                return attempt
            is_explained = residual <= EXPLAINED * changes[-1]
            if is_explained or missing == 0:
                target = min(target, changes[-1]) * max(0.5 * options.tol / residual, 0.1)
            if is_explained:
                continue
        refresh_bounds(game, bounds)
        mixes, _, missing = best_responses(game, bounds, mixes, adopt=False, keep=is_careful)


def improve(problem: Problem, mixes: Mixes | None, search: bool) -> tuple[Mixes, Floats]:
    """Some sweeps around any search, for a caller who will soon change the game again; and their changes."""
    game, tolls, rng = problem.game, Tolls(problem.game), np.random.default_rng(0)
    assert mixes is not None
    changes: list[float] = []
    for searches in (False, True)[: 1 + search]:
        if searches:
            mixes = best_responses(game, lower_bounds(game), mixes, adopt=False).mixes
        set_loads(game.arcs, game.background + driver_loads(game, mixes))
        tolls.tune(mixes)
        changes += _settle(Sweeper(game, mixes), tolls, rng, ROUGH, ROUGH_SWEEPS, is_careful=False)
    return mixes, np.array(changes)


def _plan(missing: float, target: float, done: int) -> tuple[float, int]:
    """The change to sweep down to before the next search, and the most sweeps to spend on that."""
    if missing < NEGLIGIBLE:
        return target, 50
    return max(SWEEP_DEPTH * missing, target), min(2 + done // 2, 50) if missing > 0.5 else 12


def _settle(
    sweeper: Sweeper, tolls: Tolls, rng: np.random.Generator, goal: float, sweeps: int, is_careful: bool
) -> list[float]:
    """Sweep until changes reach the goal, or until tolls run away for want of paths. Return the changes."""
    changes: list[float] = []
    runaway = 8 * tolls.boost
    while len(changes) < sweeps:
        changes.append(first := sweeper.sweep(rng))
        stop = min(len(changes) + MOST_SWEEPS_PER_TOLL * is_careful, sweeps)
        while len(changes) < stop and changes[-1] > first / 10:
            changes.append(sweeper.sweep(rng))
        changes[-1] = max(changes[-1], tolls.update())
        if changes[-1] <= goal or tolls.boost >= runaway:
            break
    return changes
