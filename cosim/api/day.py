"""Solve a day, run it, and check the result."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from cosim.equilibrium.options import DEFAULT_MAX_ITERATIONS, DEFAULT_TOL, Method, Pricing
from realization.options import Delay, Engine, Process, Sampling

if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence
    from concurrent.futures import Executor

    from pandas import DataFrame

    from cosim.common.progress import Progress
    from cosim.day.realization import KeepTrips
    from cosim.equilibrium.certificate import Certificate
    from cosim.results import Results, ResultsSource
    from cosim.results.store import TableFormat
    from scenarios.load import Source


def solve(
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
    sampling: Sampling = "independent",
    power_sharing: bool = False,
    out: str | os.PathLike[str] | None = None,
    table_format: TableFormat = "csv",
    progress: Progress | None = None,
) -> Results:
    """Find the certified equilibrium of every hour that has drivers.

    Args:
        scenario: A `Scenario`, its folder, its scenario.toml, or the name of a bundled one.
        hour: Solve only this hour, 0 to 23.
        method: "paper" is Algorithm 1, whose rounds become the table `station_history`.
        pricing: "fixed" keeps energy prices from rising with the load.
        limits: Whether tolls and surcharges keep the limits.
        wardrop: Whether drivers ignore their own effect on times and prices.
        tol: The largest distance of a probability from the best response, and relative excess over a limit.
        max_iterations: When to give up on an hour.
        risk: Lower the limits until none is exceeded with a probability above this.
        step: The single τ of Algorithm 1. Without it, steps are chosen per block.
        watch: Drivers whose rounds of Algorithm 1 become the table `driver_history`.
        start: An earlier result on the same network, or its folder, to start from.
        sampling: The draws for which `risk` is kept, and for which waits are settled.
        power_sharing: Whether waits are settled for vehicles that share a station's limit.
        out: A folder to save to, as in `Results.save`, with tables in `table_format`.
        progress: Called with the stage, the steps that are done, and all steps.

    Raises:
        InputError: A file or an argument cannot be used.
        InfeasibleError: No choice of routes and stations keeps an hour's limits.
        NotConvergedError: An hour did not reach `tol`.
    """
    arguments = dict(locals())
    from cosim.api.call import Call
    from cosim.day.solve import solved_findings
    from cosim.day.tables import SOLVE_TABLES

    call = Call(solve, arguments, SOLVE_TABLES)
    return call.publish(solved_findings(call.scenario, call.solve()))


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
    processes: Sequence[Process] = (),
    strategies: DataFrame | Mapping[str, DataFrame] | None = None,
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
        processes: SimPy processes of your own, each a function of ``(env, city)``. They run in every
            replication, and what they record becomes the table `records`.
        strategies: A table like `station_choice`, or a dict with that and `road_choice`, to simulate in the
            place of the equilibrium. Without roads, drivers take the quickest ways.
        workers: The number of local processes. By default, as many as pay off.
        scheduler: The address of a Dask scheduler to run on.
        executor: A `concurrent.futures` executor to run on.
    """
    arguments = dict(locals())
    from cosim.api.call import Call
    from cosim.day.run import TABLES, run_day

    call = Call(run, arguments, TABLES)
    call.how.check(call.scenario, call.hours)
    call.how.suggest_engine(call.scenario, call.hours)
    solved = call.solve()
    return call.publish(run_day(call.scenario, solved, call.rules, call.how, call.machines, call.progress))


def certify(results: ResultsSource, *, hour: int | None = None) -> dict[int, Certificate]:
    """How far each hour of a result of `solve` or `run`, or of its folder, is from an exact equilibrium.

    The checker is separate from the solver. It reads the strategies, tolls and surcharges from the tables,
    and computes all else anew. An hour passes if its certificate's `residual` is at most the result's `tol`.
    """
    from cosim.day.certify import certify_day
    from cosim.results import opened

    return certify_day(opened(results), hour)
