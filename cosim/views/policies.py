"""The view of the policies study."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from cosim.common.findings import Findings
from cosim.common.rows import where
from cosim.studies.names import NAMES, POLICY_NAMES
from cosim.views.kit.blocks import BLUE, GREEN, INK, ORANGE, Answer, Section, Table
from cosim.views.kit.marks import error_bars, exact_marks, shared_legend
from cosim.views.kit.study import (
    DAY,
    changes,
    estimates,
    headline_measures,
    levels,
    pictures,
    study_answer,
    tables,
)
from cosim.views.kit.style import new_figure, plain, styled

_STYLES: dict[str, dict[str, Any]] = {
    "variable": {"color": BLUE, "marker": "o", "zorder": 3},
    "no-limits": {"color": ORANGE, "marker": "^"},
    "fixed": {"color": GREEN, "marker": "s"},
}
_MOST_STATIONS = 10
_BAR = 0.27


def answer(results: Findings) -> Answer:
    sentences = [f"{POLICY_NAMES['variable']}: {levels(where(results.policy_measures, policy='variable'))}."]
    for policy, rows in results.policy_differences.groupby("policy", sort=False):
        sentences.append(f"{POLICY_NAMES[policy]}, against that: {changes(rows)}.")
    return study_answer("What do limits and variable prices change?", sentences)


def digest(results: Findings) -> list[Table]:
    groups = dict(iter(results.policy_measures.groupby("policy", sort=False)))
    return [Table.of({"policy": groups, **estimates(list(groups.values()), DAY)})]


@styled
def sections(results: Findings) -> list[Section]:
    stations = results.policy_stations
    free = where(stations, policy="no-limits")
    # The station that would pass its limit furthest. Without any limit, the busiest one.
    pressure = (
        (free["expected_kwh"] - free["limit_kwh"])
        if free["limit_kwh"].notna().any()
        else free["expected_kwh"]
    )
    hour = int(free.groupby("hour")["expected_kwh"].sum().idxmax())
    pressed = free.loc[pressure.idxmax(), "station"]
    drawn = {
        "policy_differences": (
            "Differences between policies",
            _differences(results.policy_differences, headline_measures(results.policy_measures)),
        ),
        "station_over_day": ("The most pressed station", station_over_day(stations, pressed)),
        "stations_in_hour": ("Stations in the busiest hour", stations_in_hour(stations, hour)),
    }
    titles = {"policy_measures": "Each policy", "policy_differences": "Differences between policies"}
    return [pictures(drawn), tables(results, **titles)]


def station_over_day(stations: pd.DataFrame, station: str) -> Figure:
    """One station's expected load in each hour, under each policy."""
    figure, axes = new_figure(height_in=3.1)
    rows = where(stations, station=station)
    hours = np.arange(rows["hour"].min(), rows["hour"].max() + 1)
    for policy, style in _STYLES.items():
        day = where(rows, policy=policy).set_index("hour").reindex(hours)
        axes.plot(hours, day["expected_kwh"].fillna(0.0), label=POLICY_NAMES[policy], **style)
    if day["limit_kwh"].notna().any():
        edges = np.append(hours, hours[-1] + 1) - 0.5
        axes.stairs(day["limit_kwh"], edges, baseline=None, color=INK, linestyle="--", label="Limit")
    axes.set(xlabel="Hour of the day", ylabel=f"Expected demand at {plain(station)} (kWh)", ylim=(0, None))
    axes.set(xlim=(hours[0] - 0.6, hours[-1] + 0.6), xticks=hours[:: 1 + len(hours) // 13])
    shared_legend(figure)
    return figure


def stations_in_hour(stations: pd.DataFrame, hour: int) -> Figure:
    """The busiest stations' expected loads and prices in one hour, under each policy."""
    rows = where(stations, hour=hour)
    busiest = where(rows, policy="no-limits").nlargest(_MOST_STATIONS, "expected_kwh")["station"]
    rows, x = rows[rows["station"].isin(busiest)], np.arange(len(busiest))
    figure, (load, price) = new_figure(1, 2, height_in=3.3)
    for index, (policy, style) in enumerate(_STYLES.items()):
        bars, at, colour = where(rows, policy=policy), x + _BAR * (index - 1), style["color"]
        load.bar(at, bars["expected_kwh"], _BAR, color=colour, label=POLICY_NAMES[policy])
        price.bar(at, bars["price_per_kwh"], _BAR, color=colour)
        charged = (bars["surcharge_per_kwh"] > 0).to_numpy()
        hatch = {"facecolor": "white", "edgecolor": colour, "hatch": "/////", "linewidth": 0.5}
        price.bar(
            at[charged], bars["surcharge_per_kwh"][charged], _BAR, bars["price_per_kwh"][charged], **hatch
        )
    price.fill([], [], facecolor="white", edgecolor=INK, hatch="/////", linewidth=0.5, label="Surcharge")
    if bars["limit_kwh"].notna().any():
        load.hlines(bars["limit_kwh"], x - 1.7 * _BAR, x + 1.7 * _BAR, INK, "--", linewidth=1, label="Limit")
    load.set(title=f"(a) Demand at {hour}:00", ylabel="Expected demand (kWh)")
    price.set(title=f"(b) Prices at {hour}:00", ylabel="Price per kWh", ylim=(0, 1.05 * price.get_ylim()[1]))
    names = [plain(station, 16) for station in bars["station"]]
    slanted: dict[str, Any] = {"rotation": 45, "ha": "right"} if sum(map(len, names)) > 28 else {}
    for axes in (load, price):
        axes.set_xticks(x, names, **slanted)
        axes.set_xlabel("Station")
        axes.grid(False, axis="x")
    shared_legend(figure, 3)
    return figure


def _differences(differences: pd.DataFrame, shown: list[str]) -> Figure:
    figure, panels = new_figure(2, 3, height_in=4.4)
    for axes, measure in zip(panels.flat, shown, strict=True):
        name = NAMES[measure]
        for at, (policy, rows) in enumerate(
            where(differences, measure=measure).groupby("policy", sort=False)
        ):
            style = _STYLES[policy] | {"linestyle": "none", "label": POLICY_NAMES[policy]}
            error_bars(axes, [at], rows, name.scale, "difference", **style)
            exact_marks(axes, [at], rows["exact"], name.scale)
        axes.axhline(0, color=BLUE, linewidth=1, label=POLICY_NAMES["variable"])
        axes.set(title=str(name), xlim=(-0.7, 1.7), xticks=[0, 1], xticklabels=["No limits", "Fixed"])
        axes.grid(False, axis="x")
    figure.supylabel("Paired difference from variable pricing with limits")
    shared_legend(figure)
    return figure
