"""The one type that every command returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pandas import DataFrame

    from cosim.equilibrium.solution import Equilibrium
    from scenarios.model import Scenario


@dataclass(frozen=True, eq=False)
class Results:
    """Tidy tables, with the inputs and options that produced them.

    Each table is also an attribute, named like its file: ``results.station_load``.
    """

    kind: str  # The command: "solve", "run", "study violation", "assign" and so on.
    scenario: Scenario | None
    summary: Mapping[str, Any]  # What summary.json holds.
    tables: Mapping[str, DataFrame]
    _equilibria: Mapping[int, Equilibrium] = field(default_factory=dict, repr=False)  # For warm starts.

    def __getattr__(self, name: str) -> DataFrame:
        tables = self.__dict__.get("tables", {})
        if name not in tables:
            raise AttributeError(f"There is no table {name!r}. The tables are: {', '.join(tables)}.")
        return tables[name]
