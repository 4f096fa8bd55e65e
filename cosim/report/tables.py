"""The report's tables."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from cosim.report.blocks import Table
from cosim.report.day import MOST_STATIONS, Day
from cosim.studies.words import NAMES
from cosim.words import clock, figure, number, percent
from scenarios.model import Indices

_MOST_ROWS = 500
_UNITS = {"_per_kwh": "per kWh", "_kwh": "kWh", "_veh_h": "veh/h", "_min": "min"}


def station_table(day: Day) -> Table:
    """Each station's day, the most pressed first."""
    stations, rows = day.city.stations, day.ranking[:MOST_STATIONS]
    peak = day.expected_kwh.argmax(axis=0)[rows]
    columns: dict[str, Iterable[str]] = {
        "Station": stations.ids[rows],
        "Chargers": map(number, stations.chargers[rows]),
        "Busiest hour": (clock(day.hours[row]) for row in peak),
        "Expected then (kWh)": map(number, day.expected_kwh[peak, rows]),
        "Limit then (kWh)": map(number, day.limit_kwh[peak, rows]),
        "Highest surcharge (per kWh)": (number(each, 3) for each in day.surcharge_per_kwh.max(axis=0)[rows]),
    }
    caption = "The most pressed stations come first."
    if day.simulated:
        columns |= _simulated_columns(day, rows)
        caption += (
            " A day counts as overloaded if any of its hours is. In brackets: the 95% confidence interval."
        )
    if len(rows) < len(stations):
        caption += f" Only {len(rows)} of {len(stations):,} stations are here."
    return _table("Station by station", caption, columns, [False, *[True] * (len(columns) - 1)])


def stored_table(title: str, name: str, frame: pd.DataFrame, caption: str = "") -> Table:
    """One of a result's tables, with numbers to four digits."""
    shown = frame.head(_MOST_ROWS)
    numeric = [dtype.kind in "fiu" for dtype in shown.dtypes]
    columns = {
        _heading(str(column)): [_cell(str(column), cell) for cell in shown[column]] for column in shown
    }
    source = f"The first {len(shown)} of {len(frame):,} rows of" if len(shown) < len(frame) else "From"
    return _table(title, f"{caption} {source} the table {name}.".strip(), columns, numeric)


def _simulated_columns(day: Day, rows: Indices) -> Mapping[str, Iterable[str]]:
    totals = day.results.station_totals.iloc[rows]
    ends = (totals[f"overload_{end}"] for end in ("probability", "low", "high"))
    columns = {
        "Overloaded days, simulated": (
            f"{percent(share)} ({100 * low:.0f}–{100 * high:.0f})"
            for share, low, high in zip(*ends, strict=True)
        ),
        "Overloaded days, exact": map(percent, totals["exact_overload_probability"]),
        "Mean excess (kWh)": map(number, day.excess_kwh[rows]),
        "Mean wait (min)": (number(each, 1) for each in totals["wait_min"]),
        "95% wait (min)": (number(each, 1) for each in totals["wait_p95_min"]),
        "Day's longest queue (vehicles)": (number(each, 1) for each in totals["peak_queue"]),
    }
    if totals["unserved_vehicles"].any():
        columns["Unserved (vehicles)"] = (number(each, 1) for each in totals["unserved_vehicles"])
    return columns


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


def _table(title: str, caption: str, columns: Mapping[str, Iterable[str]], numeric: list[bool]) -> Table:
    return Table(title, caption, list(columns), list(zip(*columns.values(), strict=True)), numeric)
