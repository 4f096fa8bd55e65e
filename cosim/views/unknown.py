"""The view of a kind that has none of its own: its tables."""

from cosim.common.findings import Findings
from cosim.common.words import counted
from cosim.views.kit.blocks import Answer
from cosim.views.kit.tables import table_sections

sections = table_sections


def answer(results: Findings) -> Answer:
    return Answer(f"This result holds {counted(len(results.tables), 'table')}.", [])
