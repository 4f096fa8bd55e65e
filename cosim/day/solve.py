"""The equilibrium of every hour, each starting from the one before."""

from collections.abc import Mapping

from cosim.common.findings import Findings
from cosim.common.progress import Progress
from cosim.day.hours import Rules, Solved, SolvedHour, check_watched, needed_hours
from cosim.day.notes import solved_summary
from cosim.day.settle import settle_waits
from cosim.day.shared_tables import shared_tables
from cosim.day.tables import solved_tables
from cosim.equilibrium.risk import RiskOutOfReach
from cosim.equilibrium.solution import Equilibrium
from scenarios.model import Scenario


def solve_hours(
    scenario: Scenario, asked: list[int], rules: Rules, starts: Mapping[int, Equilibrium], progress: Progress
) -> Solved:
    """Solve each hour, from its equilibrium in `starts` if there is one, and else from the hour before."""
    if rules.watch:
        check_watched(scenario, asked, rules.watch)
    hours = needed_hours(scenario, asked)
    if scenario.behaviour.station_time:
        every, notes = settle_waits(scenario, hours, rules, starts, progress)
        return Solved(every, asked, notes)
    solved: dict[int, SolvedHour] = {}
    latest = None
    progress("Solving hours", 0, len(hours))
    for hour in hours:
        try:
            solved[hour] = rules.solve(scenario.at(hour), starts.get(hour, latest))
        except RiskOutOfReach as refusal:  # The lowest risk that it names must do for the later hours too.
            raise refusal.over(
                (scenario.at(later) for later in hours if later > hour), rules.options, rules.sampling
            ) from None
        latest = solved[hour].equilibrium
        progress("Solving hours", len(solved), len(hours))
    return Solved(solved, asked)


def solved_findings(scenario: Scenario, solved: Solved) -> Findings:
    equilibria = {hour: each.equilibrium for hour, each in solved.items()}
    tables = solved_tables(scenario, solved) | shared_tables(scenario, solved)
    return Findings("solve", scenario, solved_summary(solved), tables, equilibria)
