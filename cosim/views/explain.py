"""The view of `explain`."""

from collections.abc import Iterable

import pandas as pd

from cosim.common.findings import Findings
from cosim.common.rows import where
from cosim.common.words import clock, figure, number, percent, some
from cosim.views.kit.blocks import Answer, Table
from cosim.views.kit.tables import table_sections

_PARTS = ("cost", "time", "energy", "fee", "tolls", "habit")
_MARGINAL = (
    "Costs are marginal: what a little more probability on the route would cost. They are equal at the "
    "stations that the driver picks, and higher elsewhere. Habit is negative on the usual way, and time "
    "and energy include the driver's own effect on them."
)

sections = table_sections


def answer(results: Findings) -> Answer:
    chosen = results.explanation[results.explanation["probability"] > 0]
    sentences = [
        f"In the hour from {clock(row.hour)}, the driver picks {row.station} with odds of "
        f"{percent(row.probability)}, at a marginal cost of {figure(row.cost, 4)}."
        for row in chosen.itertuples()
    ]
    driver, stations = results.summary["options"]["driver"], chosen["station"].unique().tolist()
    return Answer(
        f"Driver {driver} {'picks' if len(stations) == 1 else 'chooses among'} {some(stations)}.",
        sentences,
        notes=[_MARGINAL],
    )


def digest(results: Findings) -> list[Table]:
    tables = []
    for who in results.driver.itertuples():
        habit = f"usually goes to {who.usual_station}" if who.usual_station else "has no usual station"
        title = (
            f"Hour {who.hour}: driver {who.driver} starts at {who.origin}, needs {who.energy_kwh:.1f} kWh, "
            f"values an hour at {who.value_of_time:.2f} and {habit}"
        )
        stations = where(results.explanation, hour=who.hour)
        rows = stations.dropna(subset="cost").sort_values(["probability", "cost"], ascending=[False, True])
        money = _PARTS + ("saturation",) * bool((rows["saturation"] >= 0.005).any())
        costs = {
            "station": rows["station"],
            "picked": [percent(odds, 1) for odds in rows["probability"]],
            **{name: [number(cost, 2) for cost in rows[name]] for name in money},
            "driving\nmin": [number(minutes, 1) for minutes in rows["travel_min"]],
        }
        if "station_min" in rows and rows["station_min"].any():
            costs["at station\nmin"] = [number(minutes, 1) for minutes in rows["station_min"]]
        routes = [route.replace("|", " > ") or "(already there)" for route in rows["route"]]
        beyond = stations[stations["cost"].isna()].groupby("status")["station"]
        caption = " ".join(f"{status.capitalize()}: {', '.join(names)}." for status, names in beyond)
        tables += [
            Table.of(costs, title),
            Table.of({"station": rows["station"], "best route": routes}, "", caption, 2),
        ]
        if "surcharges" in results.tables:
            parts = where(results.surcharges, hour=who.hour)
            sources = _sources(parts[parts["cost"].abs() >= 0.005], rows["station"])
            tables += [sources] * bool(sources.rows)
    return tables


def _sources(parts: pd.DataFrame, stations: Iterable[str]) -> Table:
    named = {
        station: ", ".join(f"{number(part.cost, 2)} for {part.element}" for part in own.itertuples())
        for station, own in parts.sort_values("cost", ascending=False).groupby("station")
    }
    shown = [station for station in stations if station in named]
    return Table.of({"station": shown, "surcharges among the tolls": map(named.get, shown)}, texts=2)
