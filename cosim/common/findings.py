"""What every computing room hands back, and every view reads."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pandas import DataFrame

from scenarios.model import Scenario


@dataclass(frozen=True, eq=False, repr=False)
class Findings:
    """Plain tables, each also an attribute, and a summary."""

    kind: str  # The command: "solve", "run", "study violation", "assign" and so on.
    scenario: Scenario | None
    summary: Mapping[str, Any]  # What summary.json holds.
    tables: Mapping[str, DataFrame]
    _equilibria: Mapping[int, Any] = field(default_factory=dict)  # For warm starts.
    variants: Mapping[str, Scenario] = field(default_factory=dict)  # Further scenarios, by their folder.

    def __getattr__(self, name: str) -> DataFrame:
        tables = self.__dict__.get("tables", {})
        if name not in tables:
            raise AttributeError(f"There is no table {name!r}. The tables are: {', '.join(tables)}.")
        return tables[name]

    def __dir__(self) -> Iterable[str]:
        return [*super().__dir__(), *self.tables]


def plain(value: Any) -> Any:
    """A value in the types of strict JSON. A number that is not finite becomes None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if isinstance(value, float) and not np.isfinite(value):
        return None
    return os.fspath(value) if isinstance(value, os.PathLike) else value
