"""The one type that every command returns."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from networkx import MultiDiGraph
    from pandas import DataFrame

    from cosim.equilibrium.solution import Equilibrium
    from scenarios.model import Scenario

TableFormat = Literal["csv", "parquet"]


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """Tidy tables, with the inputs and options that produced them.

    Each table is also an attribute, named like its file: ``results.station_load``.
    """

    kind: str  # The command: "solve", "run", "study violation", "assign" and so on.
    scenario: Scenario | None
    summary: Mapping[str, Any]  # What summary.json holds.
    tables: Mapping[str, DataFrame]
    _equilibria: Mapping[int, Equilibrium] = field(default_factory=dict)  # For warm starts.

    def __getattr__(self, name: str) -> DataFrame:
        tables = self.__dict__.get("tables", {})
        if name not in tables:
            raise AttributeError(f"There is no table {name!r}. The tables are: {', '.join(tables)}.")
        return tables[name]

    def __dir__(self) -> Iterable[str]:
        return [*super().__dir__(), *self.tables]

    def __repr__(self) -> str:
        subject = f" on {self.scenario.name!r}" if self.scenario else ""
        return f"<Results of {self.kind}{subject}: {', '.join(self.tables)}>"

    def save(self, out: str | os.PathLike[str], table_format: TableFormat = "csv") -> Path:
        """Write everything to a folder that is new, empty or an earlier result, and return its path."""
        from cosim.store import save_results

        return save_results(self, Path(out), table_format)

    def to_geojson(self, layer: Literal["roads", "stations"], hour: int | None = None) -> dict[str, Any]:
        """Roads or stations as GeoJSON, each with the figures of `hour`, or else of its own busiest hour."""
        from cosim.export import to_geojson

        return to_geojson(self, layer, hour)

    def to_networkx(self, hour: int | None = None) -> MultiDiGraph:
        """One hour's equilibrium flows as a graph. `hour` may be left out if only one was solved."""
        from cosim.export import to_networkx

        return to_networkx(self, hour)

    def figures(self) -> dict[str, Figure]:
        """The report's figures by name, as matplotlib objects."""
        from cosim.report import figures

        return figures(self)

    def _repr_html_(self) -> str:
        from cosim.report import summary_html

        return summary_html(self)
