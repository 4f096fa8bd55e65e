"""`cosim.run`: solve a day, realize it many times, and compare."""

from __future__ import annotations

import logging
import os
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import asdict
from numbers import Integral

from cosim.day.closed_loop import ClosedLoop
from cosim.day.comparison import COMPARISON_TABLES, Comparison
from cosim.day.expectation import expectation, stacked
from cosim.day.hours import Rules, chosen_hours, solve_hours
from cosim.day.notes import run_summary
from cosim.day.replications import Day, KeepTrips, OpenLoop, replicate
from cosim.day.stored import ResultsSource, start_input, warm_starts
from cosim.day.tables import SOLVE_TABLES, solved_tables
from cosim.day.trips import trips_table
from cosim.equilibrium.options import DEFAULT_MAX_ITERATIONS, DEFAULT_TOL, Method, Pricing, SolveOptions
from cosim.parallel import check_placement
from cosim.progress import Progress, silent
from cosim.results import Results, TableFormat
from cosim.store import check_destination
from cosim.summary import Source, summarize
from realization.engine import check_twin_can_serve, twin_can_serve
from realization.options import Delay, Engine, EngineOptions, Sampling
from scenarios.errors import InputError, check_choice, check_flags
from scenarios.limits import REPLICATIONS
from scenarios.load import load
from scenarios.model import Scenario

MOST_TRIPS = 20_000_000  # Held in memory at once: those of one replication, or of all that are kept.
_MANY_TRIPS = 1_000_000  # From here on, SimPy takes long enough to mention the compiled engine.


def run(
    scenario: Source,
    *,
    hour: int | None = None,
    method: Method = "best-response",
    pricing: Pricing = "variable",
    limits: bool = True,
    wardrop: bool = False,
    tol: float = DEFAULT_TOL,
    max_iterations: int = DEFAULT_MAX_ITERATIONS,
    risk: float | None = None,
    step: float | None = None,
    watch: Sequence[str] | None = None,
    start: ResultsSource | None = None,
    replications: int = 100,
    seed: int = 0,
    sampling: Sampling = "independent",
    keep_trips: KeepTrips = "first",
    delay: Delay = "window",
    power_sharing: bool = False,
    closed_loop: bool = False,
    engine: Engine = "simpy",
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    out: str | os.PathLike[str] | None = None,
    table_format: TableFormat = "csv",
    progress: Progress | None = None,
) -> Results:
    """Solve a day as `solve` does, simulate it many times, and compare what happens with what is expected.

    The arguments and errors of `solve` hold here too. The tables do not depend on where the work is done.

    Args:
        replications: How many times the day is drawn and simulated.
        seed: The seed of all draws. Runs with one seed share their random numbers.
        sampling: "coordinated" keeps every station's load within one vehicle of its expected load.
        keep_trips: Whether the table `trips` holds the first replication or all.
        delay: Whether a road's time follows the trailing hour's entries, or the sampled hour's vehicles.
        power_sharing: Whether plugged-in vehicles share a station's limit.
        closed_loop: Whether each replication solves each hour anew, on the queues that it has left.
        engine: "compiled" gives the same trips much sooner, but has only roads, queues and power sharing.
        workers: The number of local processes. By default, as many as pay off.
        scheduler: The address of a Dask scheduler to run on.
        executor: A `concurrent.futures` executor to run on.
    """
    rules = Rules.of(SolveOptions(method, pricing, limits, wardrop, tol, max_iterations, step), risk, watch)
    simulation, progress = EngineOptions(delay, power_sharing, engine), progress or silent
    _check_draws(replications, seed, sampling, keep_trips)
    check_placement(workers, scheduler, executor)
    check_destination(out, table_format, scenario, [*SOLVE_TABLES, "trips", *COMPARISON_TABLES])
    city = load(scenario)
    hours = chosen_hours(city, hour)
    vehicles = city.vehicles_in(hours)
    _check_trips(vehicles, int(replications) if keep_trips == "all" else 1)
    _check_engine(city, engine, closed_loop, vehicles * int(replications))

    solved = solve_hours(city, hours, rules, warm_starts(start, city, hours, method), progress)
    plan = OpenLoop.of(city, solved, seed, sampling, simulation)
    choices = {hour: sampler.choices for hour, sampler in plan.samplers.items()}
    by_hour = {hour: expectation(solved[hour], choices[hour], sampling) for hour in hours}
    day: Day = ClosedLoop(plan, solved, by_hour, rules, seed, sampling) if closed_loop else plan
    done = replicate(
        day, replications, keep_trips, progress, workers=workers, scheduler=scheduler, executor=executor
    )
    expected = stacked(list(by_hour.values()))
    if done.first_solved:
        solved, expected = done.first_solved, {name: done.tally.means[name].value for name in expected}
    comparison = Comparison(city, plan.games, expected, done.tally)

    draws = {"replications": replications, "seed": seed, "sampling": sampling, "keep_trips": keep_trips}
    options = {"hour": hour, **rules.as_options(), **draws, **asdict(simulation)}
    options |= {"closed_loop": closed_loop, "table_format": table_format}
    findings = run_summary(solved, choices, done.tally, sampling)
    findings["day"] = comparison.day()
    summary = summarize("run", scenario, city, options, seed=seed, defaults_of=run, **findings)
    summary["inputs"] |= start_input(start)
    tables = solved_tables(city, solved) | {"trips": trips_table(done.trips, city)} | comparison.tables()
    results = Results("run", city, summary, tables, {hour: each.equilibrium for hour, each in solved.items()})
    if out is not None:
        results.save(out, table_format)
    return results


def _check_draws(replications: int, seed: int, sampling: Sampling, keep_trips: KeepTrips) -> None:
    for name, number, least in (("replications", replications, 1), ("seed", seed, 0)):
        if not isinstance(number, Integral) or isinstance(number, bool) or number < least:
            raise InputError(f"{name} must be a whole number from {least} on, not {number!r}.")
    if replications > REPLICATIONS:
        raise InputError(
            f"{replications:,} replications are more than the {REPLICATIONS:,} that cosim takes."
        )
    check_choice("sampling", sampling, Sampling)
    check_choice("keep_trips", keep_trips, KeepTrips)


def _check_trips(vehicles: int, kept: int) -> None:
    if vehicles > MOST_TRIPS:
        raise InputError(
            f"{vehicles:,} vehicles are more than the {MOST_TRIPS:,} that a run simulates. Choose one hour, "
            "or use the study 'violation', which draws counts instead of vehicles."
        )
    if vehicles * kept > MOST_TRIPS:
        raise InputError(
            f"Keeping all trips makes {vehicles * kept:,} rows, and a run holds at most {MOST_TRIPS:,}. "
            "Keep the first replication's trips, or run fewer replications."
        )


def _check_engine(scenario: Scenario, engine: Engine, closed_loop: bool, trips: int) -> None:
    check_flags(closed_loop=closed_loop)
    if engine == "compiled":
        check_twin_can_serve(scenario, closed_loop=closed_loop)
    elif trips >= _MANY_TRIPS and twin_can_serve(scenario, closed_loop=closed_loop):
        hint = f"This run simulates {trips:,} trips. --engine compiled gives the same ones much sooner."
        logging.getLogger("cosim").info(hint)
