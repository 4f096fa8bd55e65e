"""A simulated day as its drivers meet it, in words and as a short table."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cosim.common.words import figure, listed, number, percent, periods
from cosim.views.day.hours import Day
from cosim.views.kit.blocks import Table
from scenarios.errors import shortened

_MOST_NAMED = 3
_MOST_LISTED = 12
UNLIKELY_WAIT_MIN = 60
_LEAST_VEHICLES = 0.2  # A day. The waits of an hour and station with fewer are no news.


def headline(day: Day) -> str:
    if np.isnan(total := day.totals["total_min"]):
        return "No driver is served." if day.totals["vehicles"] else "No vehicle set out."
    span = "beyond their stay" if _stays(day) else "from setting out to leaving"
    if day.totals["unserved_vehicles"]:
        return f"{percent(day.totals['served_share'])} of drivers are served, and spend {_min(total)} {span}."
    return f"Every driver is served, and spends {_min(total)} {span} on average."


def key_figures(day: Day) -> list[tuple[str, str]]:
    totals = day.totals
    figures = {
        "total_min": "from setting out to leaving" + ", less the stay" * _stays(day),
        "wait_min": "mean wait for a charger",
        "wait_p95_min": "or less of waiting for 95% of drivers",
    }
    known = [(f"{number(totals[name], 1)} min", text) for name, text in figures.items() if totals[name] >= 0]
    return known + [(percent(totals["served_share"]), "of drivers served")] * bool(totals["served_share"] < 1)


def sentences(day: Day) -> Iterator[str]:
    totals = day.totals
    if totals["unserved_vehicles"]:
        yield (
            f"On average, {figure(totals['unserved_vehicles'])} vehicles a day leave without their energy, "
            f"{figure(totals['unserved_kwh'])} kWh in all. The time from setting out to leaving is that of "
            "the others."
        )
    if totals["travel_min"] >= 0:
        yield from _parts(day)
    if day.is_about_time and totals["vehicles"]:
        yield _busiest(day)
    yield from _waits(day)
    if (regret := totals["regret_min"]) >= 0:
        saving = _min(regret) if regret >= 0.1 else "under 0.1 min"
        low = np.nan_to_num(totals["regret_min_low"])
        if regret >= 1 and low < regret / 2:
            saving = f"between {number(low, 1)} and {saving}. More replications narrow that"
        yield f"By choosing otherwise, the average driver could save {saving}."


def table(day: Day) -> Table:
    rows, stations = day.ranking[:_MOST_LISTED], len(day.labels)

    def column(name: str, decimals: int = 0) -> list[str]:
        return [number(value, decimals) for value in day.by_station(name)[rows]]

    columns = {
        "station": [shortened(name, 30) for name in day.labels[rows]],
        "chargers": [
            f"{day.city.stations.chargers[k]:,} x {day.city.stations.charger_kw[k]:g} kW" for k in rows
        ],
        "vehicles": column("vehicles", 1),
        "peak\nuse": [percent(use) for use in day.peak_use[rows]],
        **({"counted\nwait": column("expected_wait_min", 1)} if day.city.behaviour.station_time else {}),
        "wait\nmin": with_marks(column("wait_min", 1), rough := rough_waits(day)[rows]),
        "charge\nmin": column("charge_min"),
        **({"idle\nmin": column("idle_min")} if _stays(day) else {}),
        **({"unserved": column("unserved_vehicles", 1)} if day.totals["unserved_vehicles"] else {}),
    }
    title = f"The {len(rows)} busiest of {stations:,} stations" if len(rows) < stations else ""
    return Table.of(columns, title, ROUGH * bool(rough.any()))


ROUGH = "A wait marked ~ rests on a handful of days with a queue, so its interval is too narrow."


def rough_waits(day: Day) -> np.ndarray:
    return (day.by_station("wait_min_rough") == 1) & (day.by_station("wait_min") > 0)


def with_marks(cells: list[str], rough: np.ndarray) -> list[str]:
    return ["~" * bool(mark) + cell for cell, mark in zip(cells, rough, strict=True)]


def _min(minutes: float) -> str:
    return f"{number(minutes, 1 if minutes < 20 else 0)} min"


def _stays(day: Day) -> bool:
    return bool(day.city.fleet.stay_min.any() and day.city.stations.parking.any())


def _parts(day: Day) -> Iterator[str]:
    totals = day.totals
    parts = [f"{_min(totals['travel_min'])} of driving ({number(totals['expected_travel_min'], 1)} expected)"]
    if totals["wait_min"] >= 0:
        counted = f" ({number(totals['expected_wait_min'], 1)} expected)" * day.city.behaviour.station_time
        parts.append(f"{_min(totals['wait_min'])} of waiting{counted}")
    if totals["charge_min"] >= 0:
        parts.append(f"{_min(totals['charge_min'])} of charging")
    if _stays(day) and totals["idle_min"] >= 0:
        beyond = max(totals["total_min"] - totals["travel_min"] - totals["wait_min"], 0.0)
        yield (
            f"The average trip has {listed(parts)}. Of the charging, {_min(beyond)} go beyond the time "
            "that the driver would stay anyway."
        )
        yield f"Charged cars then hold their chargers idle for {_min(totals['idle_min'])} on average."
    elif totals["total_min"] >= 0 and not totals["unserved_vehicles"]:
        yield f"The average trip has {listed(parts)}: {_min(totals['total_min'])} in all."
    else:
        yield f"The average trip has {listed(parts)}."


def _busiest(day: Day) -> str:
    vehicles = day.by_station("vehicles")
    named = [
        f"{day.labels[each]} ({figure(vehicles[each])} vehicles, and {percent(day.peak_use[each])} of its "
        "chargers taken at the peak)"
        if not place
        else f"{day.labels[each]} ({figure(vehicles[each])}, {percent(day.peak_use[each])})"
        for place, each in enumerate(day.ranking[:_MOST_NAMED])
        if vehicles[each]
    ]
    return f"The busiest station{'s are' if len(named) > 1 else ' is'} {listed(named)}."


def _waits(day: Day) -> Iterator[str]:
    totals, waits = day.totals, day.results.waits
    if totals["wait_min"] == 0:
        yield "No driver had to wait for a charger."
    elif totals["wait_min"] > 0:
        often = waits["vehicles"] >= min(_LEAST_VEHICLES, waits["vehicles"][waits["wait_min"] > 0].max())
        hours = waits.assign(name=np.resize(day.labels, len(waits)))[often]
        # A long wait can rest on few days in each hour, and yet on enough over the whole day.
        days = day.results.station_totals.assign(name=day.labels)
        both = pd.concat([hours, days[(days["vehicles"] >= _LEAST_VEHICLES) & (len(day.hours) > 1)]])
        sound = both.query("wait_min > 0 and not wait_min_rough") if "wait_min_rough" in both else hours
        worst = (sound if len(sound) else hours).nlargest(1, "wait_min").iloc[0]
        subject = "Waits" if worst["wait_min"] >= hours["wait_min"].max() else "Rare queues aside, waits"
        whole_day = np.isnan(worst["hour"])
        when = "over the day" if whole_day else f"for those who set out in {periods([int(worst['hour'])])}"
        rough = " That rests on a handful of days with a queue." * bool(worst.get("wait_min_rough", False))
        yield (
            f"{subject} are longest at {worst['name']}, {when}: {figure(worst['wait_min'], 2)} min on "
            f"average, and up to {figure(worst['wait_p95_min'], 2)} min for 95% of drivers.{rough}"
        )
        if worst["wait_p95_min"] > UNLIKELY_WAIT_MIN and np.isinf(day.city.fleet.patience_min).all():
            yield "These drivers wait however long it takes. The fleet's patience_min lets them move on."
