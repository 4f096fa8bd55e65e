"""The default method: drivers best-respond in random order, and look for new paths now and then.

Sweeps over the paths in hand are cheap and run on one core. Searches cost more, but only read the prices,
so they run on all cores. The method ends when the checker accepts the result.

Sweeps creep or cycle where costs are almost linear. Newton steps then take their place, and drivers keep
every path that they have found.
"""

from dataclasses import replace

import numpy as np

from cosim.equilibrium.bounds import lower_bounds
from cosim.equilibrium.feasibility import refuse_if_infeasible, refuse_stranded
from cosim.equilibrium.finish import Finish
from cosim.equilibrium.game import Game, set_loads
from cosim.equilibrium.mixes import Mixes, driver_loads, new_mixes
from cosim.equilibrium.newton import Newton
from cosim.equilibrium.problem import Attempt, Problem
from cosim.equilibrium.respond import ANY, best_responses
from cosim.equilibrium.sweep import Sweeper
from cosim.equilibrium.tolls import Tolls
from scenarios.model import Floats, Ragged

# Past either of these, and then whenever the iterations double, look for a proof that the hour is infeasible.
SUSPICIOUS_BOOST = 2.0**8
SUSPICIOUS_ITERATIONS = 100
SWEEP_DEPTH = 0.01  # Between searches, sweep until changes are this share of what the last search found.
NEGLIGIBLE = 1e-3  # After a search that found less, the next one would most likely find nothing.
EXPLAINED = 100  # A residual within this many times the last change calls for more sweeps, not for a search.
ROUGH, ROUGH_SWEEPS = 0.01, 8  # Where `improve` stops, before its search and after it.
SLOW_SWEEPS = 80.0  # From here on, sweeps that gain less than two digits in 30 give way to Newton steps.
MOST_ROUGH_ROUNDS = 20
SAMPLED_FROM, SAMPLE = 4_000, 16  # From this many drivers on, one in so many guesses the first prices.


def find_equilibrium(problem: Problem, mixes: Mixes | None) -> Attempt:
    """Solve from the tolls in the problem, and from these mixes if there are any."""
    game, options = problem.game, problem.options
    tolls, rng = Tolls(problem), np.random.default_rng(0)
    missing = 0.1  # The largest weight that the last search gave to a new path; a guess for a warm start.
    most_new = ANY
    if mixes is None:
        if len(game.drivers) >= SAMPLED_FROM:
            _guess_prices(problem)
        mixes, missing, most_new = _first_paths(game), 1.0, 2
        refuse_stranded(problem.scenario, mixes)
    changes: list[float] = []
    target, next_doubt, next_newton, newton_rounds = options.tol / 10, 0, SLOW_SWEEPS, 0
    newton: Newton | None = None
    while True:
        set_loads(game.arcs, game.background + driver_loads(game, mixes))
        left = options.max_iterations - len(changes)
        is_slow = len(changes) >= next_newton and (newton is not None or _creeps(changes))
        newton = Newton(problem, mixes) if is_slow else None
        if newton and len(changes) < newton.worth_sweeps:
            next_newton, newton = newton.worth_sweeps, None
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
        held, keep = len(mixes.paths), len(changes) >= SLOW_SWEEPS
        mixes, _, missing = best_responses(
            game, lower_bounds(game), mixes, adopt=False, keep=keep, most_new=most_new
        )
        most_new = min(2 * most_new, ANY)  # Paths found at the first, poor prices are mostly dropped again.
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


def _first_paths(game: Game) -> Mixes:
    return best_responses(
        game, lower_bounds(game), new_mixes(len(game.drivers)), adopt=True, most_new=2
    ).mixes


def _guess_prices(problem: Problem) -> None:
    """Let a sample of the drivers stand for all, and leave its loads and tolls in the problem."""
    whole, rng = problem.game, np.random.default_rng(0)
    rows = np.sort(rng.permutation(len(whole.drivers))[::SAMPLE])
    drivers, usual = whole.drivers[rows], Ragged(whole.usual_start, whole.usual_arcs).take(rows)
    all_kwh, some_kwh = (
        float((each["count"] * each["energy_kwh"]).sum()) for each in (whole.drivers, drivers)
    )
    drivers["count"] *= all_kwh / some_kwh if some_kwh else SAMPLE
    game = whole._replace(drivers=drivers, usual_start=usual.start, usual_arcs=usual.values)
    sample = replace(problem, game=game)
    mixes, tolls = _first_paths(game), Tolls(sample)
    for searches in (False, True, True):
        if searches:
            mixes = best_responses(game, lower_bounds(game), mixes, adopt=False, most_new=2).mixes
        set_loads(game.arcs, game.background + driver_loads(game, mixes))
        _settle(sample, mixes, tolls, rng, ROUGH, 4)


def _creeps(changes: list[float]) -> bool:
    return min(changes[-10:], default=1.0) >= min(changes[-40:-30], default=0.0) / 100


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
