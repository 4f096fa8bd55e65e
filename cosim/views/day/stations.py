"""Tables of stations: one for the report, and a short one for the terminal."""

from collections.abc import Iterable, Mapping

import pandas as pd

from cosim.common.words import clock, number, percent
from cosim.views.day.hours import Day
from cosim.views.kit.blocks import MOST_STATIONS, Table
from scenarios.model import Indices

_MOST_LISTED = 12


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
    return Table.of(columns, "Station by station", caption)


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


def worst_hours(cells: pd.DataFrame, ranks: list[str]) -> pd.DataFrame:
    """Each station's first hour by these columns. If stations are many, only the first of them likewise."""
    worst = cells.sort_values(ranks, ascending=False, kind="stable").drop_duplicates("station")
    if len(worst) > _MOST_LISTED:
        return worst.head(_MOST_LISTED)
    return worst.set_index("station").loc[cells["station"].unique()].reset_index()


def short_table(day: Day, shown: pd.DataFrame, columns: Mapping[str, Iterable[str]], worst: str) -> Table:
    several_hours, stations = len(day.hours) > 1, len(day.city.stations)
    title = "Each station in its worst hour" * several_hours
    if len(shown) < stations:
        title = (
            f"The {len(shown)} {worst} of {stations:,} stations{', each in its worst hour' * several_hours}"
        )
    keys = {"station": shown["station"], **({"hour": shown["hour"]} if several_hours else {})}
    return Table.of({**keys, **columns}, title)
