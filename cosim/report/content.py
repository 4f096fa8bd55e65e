"""What the report of each kind of result holds."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from cosim.report import day_charts, other_kinds, study
from cosim.report.blocks import Answer, Section, Table
from cosim.report.city_map import CityMap
from cosim.report.day import Day
from cosim.report.day_answer import run_answer, solve_answer
from cosim.report.drawing import draw
from cosim.report.tables import station_table
from cosim.results import Results
from cosim.words import counted


class Content(NamedTuple):
    answer: Callable[[Results], Answer]
    sections: Callable[[Results], list[Section]]


def content(kind: str) -> Content:
    """How to report on a kind of result. One that is unknown here gets its tables."""
    known = {
        "run": Content(lambda results: run_answer(Day(results)), _day_sections),
        "solve": Content(lambda results: solve_answer(Day(results)), _day_sections),
        "size": Content(other_kinds.size_answer, other_kinds.size_sections),
        "assign": Content(other_kinds.assign_answer, other_kinds.assign_sections),
        "explain": Content(other_kinds.explain_answer, other_kinds.table_sections),
        **dict.fromkeys(study.QUESTIONS, Content(study.study_answer, study.study_sections)),
    }
    return known.get(kind, Content(_count_tables, other_kinds.table_sections))


def figures(results: Results) -> dict[str, Figure]:
    """The report's figures by name, in the order of the page."""
    blocks = (block for section in content(results.kind).sections(results) for block in section.blocks)
    return {block.name: draw(block) for block in blocks if not isinstance(block, Table)}


def _day_sections(results: Results) -> list[Section]:
    day = Day(results)
    overloads = [day_charts.overloads(day)] if len(day.hours) > 1 and np.isfinite(day.odds).any() else []
    return [
        Section("Map", [CityMap(day)]),
        Section("Stations", [*overloads, station_table(day)]),
        Section("Load", [day_charts.demand(day)]),
        *([Section("Waits", [day_charts.waits(day)])] if day.simulated else []),
        Section("Prices", [day_charts.prices(day)]),
        Section("Convergence", [day_charts.convergence(day)]),
    ]


def _count_tables(results: Results) -> Answer:
    return Answer(f"This result holds {counted(len(results.tables), 'table')}.", [])
