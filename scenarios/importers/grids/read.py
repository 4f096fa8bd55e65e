"""The tables of a new scenario's grid, from either form."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scenarios.checks.grid import check_grid
from scenarios.files.problems import Problems, unreadable
from scenarios.files.settings import Section
from scenarios.files.tables import Frame
from scenarios.importers.grids.pandapower import read_pandapower
from scenarios.parts.shared import read_grid
from scenarios.write import grid_tables

_TABLES = ("buses", "lines")


def read_grid_tables(path: Path, notes: list[str]) -> dict[str, pd.DataFrame]:
    """The checked tables `buses` and `lines`. `path` is a JSON file, either table, or the folder of both."""
    given: dict[str, Any]
    if path.is_dir() or any(name in path.stem.lower() for name in _TABLES):
        given, frames = _own_files(path), {}
    else:
        frames = read_pandapower(path, notes)
        given = {name: Frame(f"{path}, as {name}", frame) for name, frame in frames.items()}
    problems = Problems()
    parts, places = read_grid(Section(given, "grid", Path(), problems))
    if not problems.errors:
        check_grid(parts["buses"], parts["lines"], places["buses"], places["lines"])
    if problems.errors:
        problems.settle()
    notes += map(str, problems.found)
    buses, lines = parts["buses"], parts["lines"]
    transformers = np.count_nonzero(lines.rating_kva)
    notes.append(
        f"The grid has {len(buses):,} buses, {len(lines) - transformers:,} lines and {transformers:,} "
        f"transformers. Its base load of {buses.load_kw.sum():,.0f} kW is the same in every hour."
    )
    tables = {name: pd.DataFrame(table) for name, table in grid_tables(buses, lines).items()}
    for name, frame in frames.items():
        tables[name]["name"] = frame["name"].to_numpy()
    return tables


def _own_files(path: Path) -> dict[str, str]:
    """Beside ``north_buses.xlsx`` lies ``north_lines.xlsx``. Capitals do not matter."""
    if not path.exists():
        raise unreadable(path, "there is no such file")
    folder, pattern = (path, "buses.csv") if path.is_dir() else (path.parent, path.name.lower())
    there = {file.name.lower(): file for file in folder.iterdir()}
    own = "buses" if "buses" in pattern else "lines"
    names = {table: table.join(pattern.rsplit(own, 1)) for table in _TABLES}
    return {table: str(there.get(name, folder / name)) for table, name in names.items()}
