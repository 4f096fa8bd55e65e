"""The equilibrium of every hour, as tables."""

from collections.abc import Mapping

from cosim.common.findings import Findings
from cosim.day.hours import SolvedHour
from cosim.day.notes import solved_summary
from cosim.day.tables import solved_tables
from scenarios.model import Scenario


def solved_findings(scenario: Scenario, solved: Mapping[int, SolvedHour]) -> Findings:
    equilibria = {hour: each.equilibrium for hour, each in solved.items()}
    return Findings("solve", scenario, solved_summary(solved), solved_tables(scenario, solved), equilibria)
