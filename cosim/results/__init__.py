"""The one type that every command returns."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from cosim.common.findings import Findings
from cosim.results import export
from cosim.results.store import TableFormat, read_results, save_results
from scenarios.load import expanded

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from networkx import MultiDiGraph


class Results(Findings):
    """Tidy tables, with the inputs and options that produced them.

    Each table is also an attribute, named like its file: ``results.station_load``.
    """

    def __repr__(self) -> str:
        subject = f" on {self.scenario.name!r}" if self.scenario else ""
        return f"<Results of {self.kind}{subject}: {', '.join(self.tables)}>"

    def save(self, out: str | os.PathLike[str], table_format: TableFormat = "csv") -> Path:
        """Write everything to a folder that is new, empty or an earlier result, and return its path."""
        return save_results(self, expanded(out), table_format)

    def to_geojson(self, layer: Literal["roads", "stations"], hour: int | None = None) -> dict[str, Any]:
        """Roads or stations as GeoJSON, each with the figures of `hour`, or else of its own busiest hour."""
        return export.to_geojson(self, layer, hour)

    def to_networkx(self, hour: int | None = None) -> MultiDiGraph:
        """One hour's equilibrium flows as a graph. `hour` may be left out if only one was solved."""
        return export.to_networkx(self, hour)

    def figures(self) -> dict[str, Figure]:
        """The report's figures by name, as matplotlib objects."""
        from cosim.report import figures

        return figures(self)

    def _repr_html_(self) -> str:
        from cosim.report import summary_html

        return summary_html(self)


ResultsSource = Results | str | os.PathLike[str]


def load_results(folder: str | os.PathLike[str]) -> Results:
    """Read what a command or `Results.save` wrote to a folder."""
    return Results(**vars(read_results(folder)))


def opened(source: ResultsSource) -> Results:
    return source if isinstance(source, Results) else load_results(source)
