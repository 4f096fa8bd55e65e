"""The default method: drivers best-respond in random order, and look for new paths now and then.

Sweeps over the paths in hand are cheap and run on one core. Searches cost more, but only read the prices,
so they run on all cores. The method ends when the checker accepts the result.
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

import os

DEBUG = os.environ.get("DEBUG")
SUSPICIOUS_BOOST = 2.0**8
SWEEP_DEPTH = float(
    os.environ.get("AHEAD", 0.01)
)  # Between searches, sweep until changes are this share of what the last search found.
MOST_SWEEPS_IN_A_ROW = 50
EXPLAINED = 100  # A residual within this many times the last change calls for more sweeps, not for a search.


def find_equilibrium(problem: Problem, mixes: Mixes | None) -> Attempt:
    """Solve from the tolls in the problem's game, and from these mixes if there are any."""
    game, options = problem.game, problem.options
    bounds, tolls = lower_bounds(game), Tolls(game)
    rng = np.random.default_rng(0)
    missing = 0.0  # The largest weight that the last search gave to a new path.
    if mixes is None:
        mixes, _, missing = best_responses(game, bounds, new_mixes(len(game.drivers)), adopt=True)
        refuse_stranded(problem.scenario, mixes)
    changes: list[float] = []
    target, next_doubt = options.tol / 10, 0
    while True:
        set_loads(game.arcs, game.background + driver_loads(game, mixes))
        tolls.tune(mixes)
        patience = min(2 + len(changes) // 2, MOST_SWEEPS_IN_A_ROW) if missing > 0 else MOST_SWEEPS_IN_A_ROW
        sweeps = min(patience, options.max_iterations - len(changes))
        changes += _settle(Sweeper(game, mixes), tolls, rng, max(SWEEP_DEPTH * missing, target), sweeps)

        if tolls.boost >= SUSPICIOUS_BOOST and len(changes) >= next_doubt:
            refuse_if_infeasible(problem)
            next_doubt = 2 * len(changes)
        is_last = len(changes) >= options.max_iterations
        if changes[-1] <= target or missing == 0 or is_last:
            attempt = problem.attempt(mixes, game.arcs["multiplier"].copy(), changes)
            residual = attempt.certificate.residual
            if DEBUG:
                print("   ", len(changes), changes[-1], residual)
            if is_last or (residual <= options.tol and changes[-1] <= options.tol):
                return attempt
            if changes[-1] <= target:
                is_explained = residual <= EXPLAINED * changes[-1]
                if is_explained or missing == 0:
                    target *= max(0.5 * options.tol / residual, 0.1)
                if is_explained:
                    continue
        refresh_bounds(game, bounds)
        mixes, _, missing = best_responses(game, bounds, mixes, adopt=False)
        if DEBUG:
            print(
                len(changes),
                f"{changes[-1]:.1e} missing {missing:.1e} boost {tolls.boost} paths {len(mixes.paths) / len(game.drivers):.2f} slots {len(mixes.slots) / len(game.drivers):.2f}",
            )


def _settle(
    sweeper: Sweeper, tolls: Tolls, rng: np.random.Generator, goal: float, sweeps: int
) -> list[float]:
    """Sweep until changes reach the goal, or until tolls run away for want of paths. Return the changes."""
    changes, runaway = [], 8 * tolls.boost
    for _ in range(sweeps):
        changes.append(max(sweeper.sweep(rng), tolls.update()))
        if changes[-1] <= goal or tolls.boost >= runaway:
            break
    return changes
