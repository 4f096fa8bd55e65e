"""Faults that show only in a scenario as a whole."""

from dataclasses import dataclass

from scenarios.model import Scenario
from scenarios.problems import Problems
from scenarios.tables import Table


@dataclass(frozen=True)
class Audit:
    scenario: Scenario
    problems: Problems
    road_table: Table | None = None
    station_table: Table | None = None
    fleet_table: Table | None = None

    def check_magnitudes(self) -> None:
        pass

    def check_feasibility(self) -> None:
        pass
