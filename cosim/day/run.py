"""Solve a day, realize it many times, and compare."""

import numpy as np
import pandas as pd

from cosim.common.findings import Findings
from cosim.common.parallel import Machines
from cosim.common.progress import Progress
from cosim.day.closed_loop import prepare_day
from cosim.day.comparison import COMPARISON_TABLES, Comparison
from cosim.day.expectation import stacked
from cosim.day.hours import Rules, Solved
from cosim.day.notes import run_summary
from cosim.day.realization import Realization
from cosim.day.regret import regret_min
from cosim.day.replications import replicate
from cosim.day.shared_comparison import SHARED_COMPARISON_TABLES, compare_shared
from cosim.day.shared_tables import shared_tables
from cosim.day.tables import SOLVE_TABLES, solved_tables
from cosim.day.trips import trips_table
from scenarios.model import Scenario

TABLES = (*SOLVE_TABLES, "trips", *COMPARISON_TABLES, *SHARED_COMPARISON_TABLES, "records")


def run_day(
    scenario: Scenario,
    solved: Solved,
    rules: Rules,
    how: Realization,
    machines: Machines,
    progress: Progress,
) -> Findings:
    of_limits = shared_tables(scenario, solved)  # A grid that collapses is named before any day is drawn.
    day = prepare_day(scenario, solved, how, rules)
    expected = stacked(list(day.expected.values()))
    done = replicate(day, machines, progress)
    if done.first_solved:
        solved = Solved(done.first_solved, list(solved), solved.notes)
        of_limits = shared_tables(scenario, solved)
        expected = {name: done.tally.means[name].value for name in expected}
    comparison = Comparison(scenario, day.games, expected, done.tally, regret_min(scenario, solved, done.met))
    choices = {hour: day.samplers[hour].choices for hour in solved}
    summary = run_summary(solved, choices, done.tally, how, comparison.day())
    tables = solved_tables(scenario, solved) | {"trips": trips_table(done.trips, scenario)}
    realized, losses = compare_shared(scenario, list(solved), expected["expected_kwh"], done.tally)
    summary["day"] |= losses
    tables |= comparison.tables() | of_limits | realized
    if how.processes:
        tables["records"] = pd.DataFrame(
            done.records or {"replication": np.zeros(0, int), "time_h": np.zeros(0)}
        )
    equilibria = {hour: each.equilibrium for hour, each in solved.items()}
    return Findings("run", scenario, summary, tables, equilibria)
