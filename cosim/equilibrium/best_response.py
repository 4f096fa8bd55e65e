"""The default method: drivers best-respond in random order, and look for new paths now and then.

Sweeps over the paths in hand are cheap and run on one core. Searches cost more, but only read the prices,
so they run on all cores. The method ends when the checker accepts the result.

Sweeps creep or cycle where costs are almost linear. So once they have cost about as much as Newton steps
would, those take their place, and drivers keep every path that they have found.
"""

import numpy as np

from cosim.equilibrium.bounds import lower_bounds, refresh_bounds
from cosim.equilibrium.feasibility import refuse_if_infeasible, refuse_stranded
from cosim.equilibrium.finish import Finish
from cosim.equilibrium.game import set_loads
from cosim.equilibrium.mixes import Mixes, driver_loads, new_mixes
from cosim.equilibrium.newton import Newton
from cosim.equilibrium.problem import Attempt, Problem
from cosim.equilibrium.respond import best_responses
from cosim.equilibrium.sweep import Sweeper
from cosim.equilibrium.tolls import Tolls
from scenarios.model import Floats

# Past either of these, and then whenever the iterations double, look for a proof that the hour is infeasible.
SUSPICIOUS_BOOST = 2.0**8
SUSPICIOUS_ITERATIONS = 100
SWEEP_DEPTH = 0.01  # Between searches, sweep until changes are this share of what the last search found.
NEGLIGIBLE = 1e-3  # After a search that found less, the next one would most likely find nothing.
EXPLAINED = 100  # A residual within this many times the last change calls for more sweeps, not for a search.
ROUGH, ROUGH_SWEEPS = 0.01, 8  # Where `improve` stops, before its search and after it.
SLOW_SWEEPS = 80.0  # Newton steps cost this many sweeps in all, and more for their dense system:
CUBE_PER_STEP = 10.0  # as many as its size cubed is this many times the steps of all paths.
LARGEST_SYSTEM = 4_000  # It then takes 0.6 GB.
MOST_ROUGH_ROUNDS = 20


def find_equilibrium(problem: Problem, mixes: Mixes | None) -> Attempt:
    """Solve from the tolls in the problem, and from these mixes if there are any."""
    game, options = problem.game, problem.options
    bounds, tolls, rng = lower_bounds(game), Tolls(problem), np.random.default_rng(0)
    missing = 0.1  # The largest weight that the last search gave to a new path; a guess for a warm start.
    if mixes is None:
        mixes, _, missing = best_responses(game, bounds, new_mixes(len(game.drivers)), adopt=True)
        refuse_stranded(problem.scenario, mixes)
    changes: list[float] = []
    target, next_doubt, next_newton, newton_rounds = options.tol / 10, 0, SLOW_SWEEPS, 0
    while True:
        set_loads(game.arcs, game.background + driver_loads(game, mixes))
        left = options.max_iterations - len(changes)
        newton = Newton(problem, mixes) if len(changes) >= next_newton else None
        if newton and len(changes) < (worth := _cost_in_sweeps(newton, mixes)):
            newton, next_newton = None, worth
        if newton:
            newton_rounds += 1
            is_rough = missing > 0.5 and newton_rounds <= MOST_ROUGH_ROUNDS
            changes += _finish(problem, mixes, Finish(newton, options.tol, left), is_rough)
            is_settled = not is_rough
        else:
            goal, patience = _plan(missing, target, len(changes))
            changes += _settle(problem, mixes, tolls, rng, goal, min(patience, left))
            is_settled = changes[-1] <= options.tol

        is_last = len(changes) >= options.max_iterations
        if is_settled or is_last:
            attempt = problem.attempt(mixes, problem.charges(), changes)
            residual = attempt.certificate.residual
            if residual <= options.tol or is_last:
                return attempt
            is_explained = not newton and residual <= EXPLAINED * changes[-1]
            if is_explained or missing == 0:
                target = min(target, changes[-1]) * max(0.5 * options.tol / residual, 0.1)
            if is_explained:
                continue
        is_suspicious = tolls.boost >= SUSPICIOUS_BOOST or len(changes) >= SUSPICIOUS_ITERATIONS
        if is_suspicious and len(changes) >= next_doubt:
            refuse_if_infeasible(problem)
            next_doubt = 2 * len(changes)
        refresh_bounds(game, bounds)
        held = len(mixes.paths)
        mixes, _, missing = best_responses(game, bounds, mixes, adopt=False, keep=len(changes) >= SLOW_SWEEPS)
        if newton and is_settled and len(mixes.paths) == held:  # It failed, and not for want of paths.
            next_newton, next_doubt = 1.5 * len(changes), 0


def improve(problem: Problem, mixes: Mixes | None, search: bool) -> tuple[Mixes, Floats]:
    """Some sweeps around any search, for a caller who will soon change the game again; and their changes."""
    game, tolls, rng = problem.game, Tolls(problem), np.random.default_rng(0)
    assert mixes is not None
    changes: list[float] = []
    for searches in (False, True)[: 1 + search]:
        if searches:
            mixes = best_responses(game, lower_bounds(game), mixes, adopt=False).mixes
        set_loads(game.arcs, game.background + driver_loads(game, mixes))
        changes += _settle(problem, mixes, tolls, rng, ROUGH, ROUGH_SWEEPS)
    return mixes, np.array(changes)


def _plan(missing: float, target: float, done: int) -> tuple[float, int]:
    """The change to sweep down to before the next search, and the most sweeps to spend on that."""
    if missing < NEGLIGIBLE:
        return target, 50
    return max(SWEEP_DEPTH * missing, target), min(2 + done // 2, 50) if missing > 0.5 else 12


def _settle(
    problem: Problem, mixes: Mixes, tolls: Tolls, rng: np.random.Generator, goal: float, sweeps: int
) -> list[float]:
    """Sweep until changes reach the goal, or until tolls run away for want of paths. Return the changes."""
    tolls.tune(mixes)
    sweeper, runaway = Sweeper(problem.game, mixes), 8 * tolls.boost
    changes: list[float] = []
    while len(changes) < sweeps:
        changes.append(max(sweeper.sweep(rng, tolls.coupling), tolls.update()))
        if changes[-1] <= goal or tolls.boost >= runaway:
            break
    return changes


def _cost_in_sweeps(newton: Newton, mixes: Mixes) -> float:
    return (
        newton.size**3 / (CUBE_PER_STEP * max(len(mixes.steps), 1e5))
        if newton.size <= LARGEST_SYSTEM
        else np.inf
    )


def _finish(problem: Problem, mixes: Mixes, finish: Finish, is_rough: bool) -> list[float]:
    game = problem.game
    tolls = finish.run(problem.tolls(), is_rough)
    loads = game.background + driver_loads(game, mixes)
    limits = problem.limits(loads)
    is_idle = ~limits.bearing_on(loads > game.background) & (limits.loads(loads) < limits.limit)
    problem.set_tolls(limits, tolls if is_rough else np.where(is_idle, 0.0, tolls))
    game.arcs["penalty"] = 0.0
    set_loads(game.arcs, loads)
    return finish.changes or [0.0]
