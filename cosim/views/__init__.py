"""Each kind of result in words and pictures, for the terminal, the report and the notebook alike.

A view is the module here that is named like the last word of its kind. It reads the findings alone, so a
stored result shows just as a new one does.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import Protocol, cast

from cosim.common.findings import Findings
from cosim.views.kit.blocks import Answer, Section, Table


class View(Protocol):
    def answer(self, results: Findings) -> Answer:
        """What a reader should know first."""

    def digest(self, results: Findings) -> list[Table]:
        """What the terminal shows beside the answer."""

    def sections(self, results: Findings) -> list[Section]:
        """What the report shows below the answer."""


def view(kind: str) -> View:
    """A kind that is unknown here gets its tables."""
    name = kind.removeprefix("study ")
    known = name.isidentifier() and (spec := find_spec(f"{__name__}.{name}")) and spec.parent == __name__
    return cast(View, import_module(f"{__name__}.{name if known else 'unknown'}"))
