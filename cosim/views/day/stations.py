"""Tables of stations: one for the report, and a short one for the terminal."""

from collections.abc import Iterable, Mapping

import pandas as pd

from cosim.common.words import clock, number, percent
from cosim.views.day import times
from cosim.views.day.hours import Day
from cosim.views.kit.blocks import MOST_STATIONS, Table
from scenarios.model import Indices

_MOST_LISTED = 12


def station_table(day: Day) -> Table:
    """Each station's day, in the order of the ranking."""
    stations, rows = day.city.stations, day.ranking[:MOST_STATIONS]
    peak, has_limits = day.expected_kwh.argmax(axis=0)[rows], day.may_overload.any() or not day.is_about_time
    columns: dict[str, Iterable[str]] = {
        "Station": day.labels[rows],
        "Chargers": (f"{stations.chargers[k]:,} × {stations.charger_kw[k]:g} kW" for k in rows),
        "Busiest hour": (clock(day.hours[row]) for row in peak),
    }
    caption = f"The {'busiest' if day.is_about_time else 'most pressed'} stations come first."
    if has_limits:
        columns |= {
            "Expected then (kWh)": map(number, day.expected_kwh[peak, rows]),
            "Limit then (kWh)": map(number, day.limit_kwh[peak, rows]),
            "Highest surcharge (per kWh)": (
                number(each, 3) for each in day.surcharge_per_kwh.max(axis=0)[rows]
            ),
        }
    if day.simulated and has_limits:
        columns |= _overload_columns(day, rows)
        caption += " A day is overloaded if any of its hours is. In brackets: the 95% confidence interval."
    if day.simulated:
        columns |= _time_columns(day, rows)
        caption += f" {times.ROUGH}" if times.rough_waits(day)[rows].any() else ""
    if len(rows) < len(stations):
        caption += f" Only {len(rows)} of {len(stations):,} stations are here."
    return Table.of(columns, "Station by station", caption)


def _overload_columns(day: Day, rows: Indices) -> Mapping[str, Iterable[str]]:
    ends = (day.by_station(f"overload_{end}")[rows] for end in ("probability", "low", "high"))
    return {
        "Overloaded days, simulated": (
            f"{percent(share)} ({100 * low:.0f}–{100 * high:.0f})"
            for share, low, high in zip(*ends, strict=True)
        ),
        "Overloaded days, exact": map(percent, day.by_station("exact_overload_probability")[rows]),
        "Days with the meter over": map(percent, day.by_station("meter_overload_probability")[rows]),
        "Mean excess (kWh)": map(number, day.excess_kwh[rows]),
    }


def _time_columns(day: Day, rows: Indices) -> Mapping[str, Iterable[str]]:
    def column(name: str, decimals: int = 1) -> list[str]:
        return [number(value, decimals) for value in day.by_station(name)[rows]]

    columns: dict[str, Iterable[str]] = {}
    if day.is_about_time:
        columns |= {"Vehicles": column("vehicles"), "Peak use": list(map(percent, day.peak_use[rows]))}
    if day.city.behaviour.station_time:
        columns["Expected wait (min)"] = column("expected_wait_min")
    columns["Mean wait (min)"] = times.with_marks(column("wait_min"), times.rough_waits(day)[rows])
    columns |= {"95% wait (min)": column("wait_p95_min"), "Charging (min)": column("charge_min", 0)}
    if day.totals["idle_min"] > 0:
        columns["Idle (min)"] = column("idle_min", 0)
    if not day.is_about_time:
        columns["Day's longest queue (vehicles)"] = column("peak_queue")
    if day.totals["unserved_vehicles"]:
        columns["Unserved (vehicles)"] = column("unserved_vehicles")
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
    keys = {
        "station": day.labels[pd.Index(day.city.stations.ids).get_indexer(shown["station"])],
        **({"hour": shown["hour"]} if several_hours else {}),
    }
    return Table.of({**keys, **columns}, title)
