"""Groups and the grid in tables and charts, for `solve` and `run`."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cosim.common.rows import where
from cosim.common.words import clock, figure, number, percent
from cosim.day.elements import ANY_BUS
from cosim.views.day.hours import Day
from cosim.views.day.overloads import chance
from cosim.views.day.shared import amount, elements, passed
from cosim.views.kit.blocks import (
    BLUE,
    GREEN,
    INK,
    MOST_STATIONS,
    ORANGE,
    VERMILION,
    Chart,
    Grid,
    Panel,
    Picture,
    Section,
    Series,
    Table,
)
from scenarios.model import Floats

_IN_TERMINAL, _IN_REPORT = 8, 100
_SLIGHT = 0.005  # Of the largest part of a surcharge.


def digest(day: Day) -> list[Table]:
    tables = [_limits(day, _IN_TERMINAL)] if day.shares_limits else []
    return [replace(table, caption="") for table in tables if table.rows]


def section(day: Day) -> Section:
    blocks: list[Chart | Grid | Picture | Table] = []
    if day.city.buses:
        from cosim.views.day.feeder import feeder

        blocks += [feeder(day), *([_voltage_by_hour(day)] if len(day.hours) > 1 else [])]
    if day.simulated and len(day.hours) > 1 and elements(day)["violation_probability"].any():
        blocks.append(_odds_by_hour(day))
    blocks += [table for table in (_limits(day, _IN_REPORT), _sources(day)) if table.rows]
    if day.city.buses:
        blocks += _hosting(day)
    return Section("Grid" if day.city.buses else "Groups", blocks)


def _limits(day: Day, most: int) -> Table:
    return _realized(day, most) if day.simulated else _expected(day, most)


def _of(shown: int, rows: pd.DataFrame) -> str:
    return f": the first {shown} of {len(rows):,}" * (len(rows) > shown)


def _realized(day: Day, most: int) -> Table:
    every = elements(day)
    every = every[(every["violation_probability"] > 0) | (every["overload_probability"] > 0)]
    # The worst of each kind has a place, however many neighbouring buses fall together.
    first = every.groupby("unit", sort=False).cumcount().sort_values(kind="stable").index[:most]
    rows = every[every.index.isin(first)]
    columns = {
        "element": rows["element"],
        "limit": map(amount, rows["limit"], rows["unit"]),
        "expected\nat worst": map(amount, rows["expected"], rows["unit"]),
        "days passed\n(95% CI)": map(
            chance, *(rows[f"violation_{end}"] for end in ("probability", "low", "high"))
        ),
        "then for\nmin": map(number, rows["length_min"]),
        "and by": map(amount, rows["depth"], rows["unit"]),
        "days asked\ntoo much": map(percent, rows["overload_probability"]),
    }
    caption = (
        "A limit is passed when the metered power of a quarter of an hour breaks it. Length and greatest "
        "depth are means over the days on which that happens. The last column goes by hourly requests."
    )
    return Table.of(columns, f"Shared limits that are passed{_of(most, every)}", caption)


def _expected(day: Day, most: int) -> Table:
    limits = day.results.shared_limits
    limits = limits.assign(over=limits["expected_kwh"] - limits["limit_kwh"])
    tight = limits[(limits["surcharge_per_kwh"] > 0) | limits.index.isin(passed(day).index)]
    every = tight.sort_values(["surcharge_per_kwh", "over"], ascending=False).drop_duplicates("element")
    rows = every.head(most)
    columns = {
        "element": rows["element"],
        "hour": rows["hour"],
        "weighted\nload, kWh": map(number, rows["expected_kwh"]),
        "limit\nkWh": map(number, rows["limit_kwh"]),
        "surcharge\nper kWh": (number(each, 3) for each in rows["surcharge_per_kwh"]),
    }
    if "margin_kwh" in rows:
        columns["margin\nkWh"] = map(number, rows["margin_kwh"])
        columns["overload\nodds"] = (percent(odds, 1) for odds in rows["overload_probability"])
    caption = (
        "A station's load weighs by how much it strains the limit. The station that does so most weighs 1."
    )
    return Table.of(
        columns, f"Shared limits that are reached, in their tightest hour{_of(most, every)}", caption
    )


def _sources(day: Day) -> Table:
    """Each station in the hour in which shared limits add most to its surcharge."""
    parts, stations = day.results.shared_surcharges, day.city.stations
    shared, labels, rows = day.shared_surcharge_per_kwh, day.labels, []
    for station in np.argsort(-shared.max(axis=0), kind="stable")[:MOST_STATIONS]:
        row = int(np.abs(shared[:, station]).argmax())
        own = where(parts, hour=day.hours[row], station=stations.ids[station])
        if len(own):
            size = own["surcharge_per_kwh"].abs()
            own = own[size >= _SLIGHT * size.max()].sort_values("surcharge_per_kwh", ascending=False)
            named = [f"{figure(each.surcharge_per_kwh, 2)} from {each.element}" for each in own.itertuples()]
            if day.has_own_surcharge[row, station]:
                rest = day.surcharge_per_kwh[row, station] - shared[row, station]
                named.append(f"{figure(rest, 2)} from its own limit")
            total = number(day.surcharge_per_kwh[row, station], 3)
            rows.append([labels[station], clock(day.hours[row]), total, ", ".join(named)])
    header = ["Station", "Hour", "Surcharge (per kWh)", "Of which"]
    caption = "Each station in the hour in which shared limits add most to its price."
    return Table("Where surcharges come from", caption, header, rows, [False, True, True, False])


def _hosting(day: Day) -> list[Table]:
    table = day.results.hosting_capacity
    shown = table["bus"].unique()[:MOST_STATIONS]
    subset = f" Only {len(shown):,} of {len(day.city.buses):,} buses are here." * (
        len(shown) < len(day.city.buses)
    )
    tables = []
    for column, limit, title, beside in (
        ("hosting_kw", "limited_by", "Hosting capacity (kW)", "beside the base load, with no other charging"),
        ("spare_kw", "spare_limited_by", "Room that is left (kW)", "beside the expected charging too"),
    ):
        kw, limits = (
            table[name].to_numpy().reshape(len(day.hours), -1)[:, : len(shown)] for name in (column, limit)
        )
        finite = np.flatnonzero(np.isfinite(kw).any(axis=0))
        tightest = limits[np.nanargmin(kw[:, finite], axis=0), finite]
        by_hour = {clock(hour): map(number, row[finite]) for hour, row in zip(day.hours, kw, strict=True)}
        least = {"Least": map(number, np.nanmin(kw[:, finite], axis=0))} if len(day.hours) > 1 else {}
        caption = f"What one bus alone could take {beside}, before a limit is reached.{subset}"
        tables.append(
            Table.of(
                {"Bus": shown[finite], "Tightest limit": tightest, **least, **by_hour}, title, caption, 2
            )
        )
    return tables


def _odds_by_hour(day: Day) -> Grid:
    ranked = elements(day)
    ids = ranked["element"][ranked["violation_probability"] > 0].tolist()[:_IN_REPORT]
    odds = day.results.shared_violations.pivot(
        index="element", columns="hour", values="violation_probability"
    )
    caption = "The share of simulated days, in %, on which some quarter of the hour passes the limit."
    rows = ids, day.hours, odds.loc[ids, day.hours].to_numpy(float)
    return Grid(
        "shared_violations", "When shared limits are passed", caption, *rows, "Hour (h)", "Days (%)", ""
    )


def _voltage_by_hour(day: Day) -> Chart:
    hours = np.arange(day.hours[0], day.hours[-1] + 1)

    def drop(voltage_pu: pd.Series) -> Floats:
        return 100 * (1 - voltage_pu.reindex(hours).to_numpy(float))

    table = day.results.bus_voltage
    lowest = table.groupby("hour")[["voltage_pu", "base_voltage_pu"]].min()
    series = [
        Series("Base load alone", "line", GREEN, drop(lowest["base_voltage_pu"])),
        Series("Expected", "line", BLUE, drop(lowest["voltage_pu"])),
    ]
    if day.simulated:
        rows = where(day.results.shared_violations, element=ANY_BUS).set_index("hour")
        series += [
            Series(
                "95% confidence interval",
                "whisker",
                ORANGE,
                drop(rows["worst_low"]),
                drop(rows["worst_high"]),
            ),
            Series("Worst quarter of an hour, on average", "dot", VERMILION, drop(rows["worst"])),
        ]
    weakest = table.dropna(subset="voltage_pu").sort_values("voltage_pu").drop_duplicates("hour")
    series.append(Series("Limit", "limit", INK, drop(weakest.set_index("hour")["min_pu"])))
    caption = "How far the lowest voltage in the grid lies below its nominal value."
    labels = "Hour (h)", "Below nominal (%)"
    return Chart("voltage", "The lowest voltage", caption, *labels, hours.astype(float), [Panel("", series)])
