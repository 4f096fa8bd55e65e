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

SUSPICIOUS_BOOST = 2.0**8
AHEAD = float(os.environ.get("AHEAD", 0.03))
DEBUG = os.environ.get("DEBUG")


def find_equilibrium(problem: Problem, mixes: Mixes | None) -> Attempt:
    """Solve from the tolls in the problem's game, and from these mixes if there are any."""
    game, options = problem.game, problem.options
    bounds, tolls = lower_bounds(game), Tolls(game)
    rng = np.random.default_rng(0)
    missing = 0.0
    if mixes is None:
        mixes = best_responses(game, bounds, new_mixes(len(game.drivers)), adopt=True).mixes
        refuse_stranded(problem.scenario, mixes)
        missing = 1.0
    changes: list[float] = []
    target, patience = options.tol / 4, 2
    while True:
        set_loads(game.arcs, game.background + driver_loads(game, mixes))
        tolls.tune(mixes)
        sweeper = Sweeper(game, mixes)
        for _ in range(min(patience, options.max_iterations - len(changes))):
            changes.append(max(sweeper.sweep(rng), tolls.update()))
            if changes[-1] <= max(AHEAD * missing, target):
                break
        patience = min(patience + 1 + patience // 4, 50)
        if tolls.boost >= SUSPICIOUS_BOOST:
            refuse_if_infeasible(problem)
        out_of_time = len(changes) >= options.max_iterations
        if changes[-1] <= target or out_of_time:
            attempt = problem.attempt(mixes, game.arcs["multiplier"].copy(), changes)
            if DEBUG:
                print("   ", attempt.certificate)
            if attempt.certificate.residual <= options.tol or out_of_time:
                return attempt
        refresh_bounds(game, bounds)
        mixes, _, missing = best_responses(game, bounds, mixes, adopt=False)
        if DEBUG:
            print(
                len(changes),
                f"{changes[-1]:.1e} missing {missing:.1e} boost {tolls.boost} paths {len(mixes.paths) / len(game.drivers):.2f} slots {len(mixes.slots) / len(game.drivers):.2f}",
            )
        if changes[-1] <= target and missing <= target:
            target *= min(0.5 * options.tol / attempt.certificate.residual, 0.5)
