"""Solve one hour: start, run a method, and accept the result only with the checker's word."""

import time
from collections.abc import Sequence

import numpy as np

from cosim.equilibrium import best_response
from cosim.equilibrium.certificate import Certificate, expected_loads
from cosim.equilibrium.feasibility import hour_name, refuse_heavy_background, refuse_if_infeasible
from cosim.equilibrium.game import Game, build_game, set_loads
from cosim.equilibrium.mixes import Mixes, join, to_strategies
from cosim.equilibrium.options import SolveOptions
from cosim.equilibrium.problem import Attempt, Problem
from cosim.equilibrium.solution import Equilibrium
from cosim.equilibrium.uniqueness import is_unique
from cosim.equilibrium.waits import NO_WAITS, Waits
from realization.shared import limit_ids, shared_limits
from scenarios.errors import InputError, NotConvergedError, name_some
from scenarios.model import Scenario


def solve_hour(
    game: Scenario,
    options: SolveOptions = SolveOptions(),  # noqa: B008 (it is frozen)
    *,
    start: Equilibrium | None = None,
    waits: Waits = NO_WAITS,
    watch: Sequence[str] = (),
) -> Equilibrium:
    """The certified variational equilibrium of one hour's scenario.

    `start` is an equilibrium on the same network: its tolls are the first guess, and so are its strategies if
    the drivers are the same. `waits` are those that drivers reckon with. Algorithm 1 records
    the strategies of the drivers in `watch`, and always starts afresh.
    """
    began = time.perf_counter()
    if watch and options.method != "paper":
        raise InputError("Only Algorithm 1 records drivers' strategies: use watch with the method 'paper'.")
    problem = pose(game, options, waits)
    if options.method == "paper":
        from cosim.equilibrium.paper.rounds import run_until_settled

        attempt = run_until_settled(problem, watch)
    else:
        attempt = best_response.find_equilibrium(problem, _warm_start(problem, start))
    if not attempt.certificate.residual <= options.tol:
        refuse_if_infeasible(problem)
        raise NotConvergedError(_not_converged(problem, attempt))
    return conclude(problem, attempt, began)


def improve_hour(game: Scenario, start: Equilibrium, waits: Waits, search: bool) -> Equilibrium:
    """A step towards the equilibrium under other waits. Nothing is checked, so its residual is NaN."""
    began, problem = time.perf_counter(), pose(game, start.options, waits)
    mixes, changes = best_response.improve(problem, _warm_start(problem, start), search)
    unchecked = Certificate(np.nan, np.nan, np.nan, np.nan, None)
    attempt = Attempt(to_strategies(problem.game, mixes), problem.charges(), unchecked, changes, mixes)
    return conclude(problem, attempt, began)


def pose(game: Scenario, options: SolveOptions, waits: Waits = NO_WAITS) -> Problem:
    shared = limit_ids(game) if options.limits and (game.groups or game.buses) else ()
    if len(shared) and options.method == "paper":
        raise InputError(
            "Algorithm 1 has a coordinator for each station, and none for the limit of "
            f"{name_some(list(shared), 3)}. Use the default method, or solve without limits."
        )
    problem = Problem(game, options, waits, build_game(game, options, waits), np.zeros(len(shared)))
    refuse_heavy_background(problem)
    return problem


def conclude(problem: Problem, attempt: Attempt, began: float) -> Equilibrium:
    """The equilibrium that an attempt amounts to. `began` is the `time.perf_counter` of its start."""
    game = problem.game
    set_loads(game.arcs, np.concatenate(expected_loads(problem.scenario, attempt.strategies)))
    roads = [len(problem.scenario.roads)]
    flow_veh_h, expected_kwh = np.split(game.arcs["load"].copy(), roads)
    travel_h, price_per_kwh = np.split(game.arcs["cost"].copy(), roads)
    at_stations = game.arcs[roads[0] :]
    toll, surcharge_per_kwh = np.split(attempt.tolls, roads)
    return Equilibrium(
        game=problem.scenario,
        options=problem.options,
        strategies=attempt.strategies,
        flow_veh_h=flow_veh_h,
        travel_min=60 * travel_h,
        toll=toll,
        expected_kwh=expected_kwh,
        price_per_kwh=price_per_kwh,
        surcharge_per_kwh=surcharge_per_kwh,
        wait_h=at_stations["wait_h"].copy(),
        slowdown=at_stations["slowdown"].copy(),
        iterations=len(attempt.changes),
        residual=attempt.certificate.residual,
        unique=not np.isnan(attempt.certificate.residual) and is_unique(game),
        convergence=attempt.changes,
        history=attempt.history,
        memory=None if attempt.mixes is None else (game, attempt.mixes),
        shared_surcharge=problem.shared_tolls.copy(),
        seconds=time.perf_counter() - began,
    )


def _warm_start(problem: Problem, start: Equilibrium | None) -> Mixes | None:
    """Set the game's first loads and tolls. Return the mixes to start from, if the earlier ones still fit."""
    game, arcs = problem.game, problem.game.arcs
    if start is None or (len(start.toll), len(start.expected_kwh)) != (
        len(problem.scenario.roads),
        game.allowed.shape[1],
    ):
        return None
    shared = np.zeros(len(start.expected_kwh))
    if start.shared_surcharge.any():
        shared = start.shared_surcharge @ shared_limits(start.game, start.expected_kwh).weights
        if len(start.shared_surcharge) == len(problem.shared_tolls):
            problem.shared_tolls[:], arcs["shared"][len(start.toll) :] = start.shared_surcharge, shared
    tolls = np.concatenate((start.toll, np.maximum(start.surcharge_per_kwh - shared, 0.0)))
    earlier = np.concatenate((start.flow_veh_h - start.game.roads.background_veh_h, start.expected_kwh))
    growth = game.drivers["count"].sum() / max(start.game.fleet.count.sum(), 1)
    loads = game.background + growth * earlier
    arcs["multiplier"] = np.where(np.isfinite(arcs["limit"]) & (loads > 0.9 * arcs["limit"]), tolls, 0.0)
    set_loads(arcs, np.minimum(loads, arcs["limit"]))
    if start.memory is not None and _same_choices(game, start.memory[0]):
        return join([start.memory[1]])
    return None


def _same_choices(game: Game, other: Game) -> bool:
    """Whether every driver has the same paths to choose from, and the same habits to stray from."""
    shared = (
        "out_start",
        "out_arcs",
        "in_start",
        "in_arcs",
        "through",
        "usual_start",
        "usual_arcs",
        "allowed",
    )
    return all(np.array_equal(getattr(game, name), getattr(other, name)) for name in shared) and all(
        np.array_equal(game.drivers[name], other.drivers[name]) for name in ("origin", "allowed_set")
    )


def _not_converged(problem: Problem, attempt: Attempt) -> str:
    certificate, options = attempt.certificate, problem.options
    remedy = "a smaller step, or none" if options.step else "a larger tol"
    if options.method == "paper":
        remedy += ", or the default method"
    return (
        f"{hour_name(problem.scenario)} did not converge in {len(attempt.changes):,} iterations: driver "
        f"{certificate.worst_driver} may be {certificate.best_response_distance:.2g} from a best response, "
        f"and limits are off by up to {max(certificate.limit_excess, certificate.toll_on_slack):.2g} of "
        f"their size, against a tolerance of {options.tol:.2g}. Try a larger max_iterations or {remedy}. "
        "A tol below 1e-10 can be lost in rounding."
    )
