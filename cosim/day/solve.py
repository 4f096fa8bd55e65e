"""`cosim.solve`: the equilibrium of every hour."""

from __future__ import annotations

import os
from collections.abc import Sequence

from cosim.day.hours import Rules, chosen_hours, solve_hours
from cosim.day.notes import solved_summary
from cosim.day.stored import ResultsSource, start_input, warm_starts
from cosim.day.tables import SOLVE_TABLES, solved_tables
from cosim.equilibrium.options import DEFAULT_MAX_ITERATIONS, DEFAULT_TOL, Method, Pricing, SolveOptions
from cosim.progress import Progress, silent
from cosim.results import Results, TableFormat
from cosim.store import check_destination
from cosim.summary import Source, summarize
from scenarios.load import load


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
        out: A folder to save to, as in `Results.save`, with tables in `table_format`.
        progress: Called with the stage, the steps that are done, and all steps.

    Raises:
        InputError: A file or an argument cannot be used.
        InfeasibleError: No choice of routes and stations keeps an hour's limits.
        NotConvergedError: An hour did not reach `tol`.
    """
    rules = Rules.of(SolveOptions(method, pricing, limits, wardrop, tol, max_iterations, step), risk, watch)
    check_destination(out, table_format, scenario, SOLVE_TABLES)
    city = load(scenario)
    hours = chosen_hours(city, hour)
    solved = solve_hours(city, hours, rules, warm_starts(start, city, hours, method), progress or silent)

    options = {"hour": hour, **rules.as_options(), "table_format": table_format}
    summary = summarize("solve", scenario, city, options, defaults_of=solve, **solved_summary(solved))
    summary["inputs"] |= start_input(start)
    equilibria = {hour: each.equilibrium for hour, each in solved.items()}
    results = Results("solve", city, summary, solved_tables(city, solved), equilibria)
    if out is not None:
        results.save(out, table_format)
    return results
