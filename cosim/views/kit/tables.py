"""A result's own tables, as a report shows them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cosim.common.findings import Findings
from cosim.common.words import figure
from cosim.studies.names import NAMES
from cosim.views.kit.blocks import Section, Table

_MOST_ROWS = 500
_UNITS = {"_per_kwh": "per kWh", "_kwh": "kWh", "_kw": "kW", "_veh_h": "veh/h", "_min": "min"}


def stored_table(title: str, name: str, frame: pd.DataFrame, caption: str = "") -> Table:
    """One of a result's tables, with numbers to four digits."""
    shown = frame.head(_MOST_ROWS)
    numeric = [dtype.kind in "fiu" for dtype in shown.dtypes]
    columns = {
        _heading(str(column)): [_cell(str(column), cell) for cell in shown[column]] for column in shown
    }
    source = f"The first {len(shown)} of {len(frame):,} rows of" if len(shown) < len(frame) else "From"
    return replace(Table.of(columns, title, f"{caption} {source} the table {name}.".strip()), numeric=numeric)


def _heading(column: str) -> str:
    """``Flow (veh/h)`` for flow_veh_h."""
    ending = next((ending for ending in _UNITS if column.endswith(ending)), "")
    words = column.removesuffix(ending).replace("_", " ").capitalize()
    return f"{words} ({_UNITS[ending]})" if ending else words


def _cell(column: str, value: object) -> str:
    if pd.isna(value):
        return "–"
    if column == "measure" and (name := NAMES.get(str(value))):
        return " ".join(str(name).replace("(%)", "(share)").split())
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return figure(value, 4) if np.isfinite(value) else f"{value:g}".replace("inf", "∞")
    return f"{value:,}" if isinstance(value, int) else str(value)


def table_sections(results: Findings) -> list[Section]:
    """Every table as it is."""
    tables = [
        stored_table(name.replace("_", " ").capitalize(), name, rows) for name, rows in results.tables.items()
    ]
    return [Section("Tables", tables)]
