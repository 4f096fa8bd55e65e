"""The charts of `solve` and `run`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cosim.common.words import clock, counted, periods
from cosim.views.day.hours import Day
from cosim.views.kit.blocks import (
    BLUE,
    FIRST_PANELS,
    GREEN,
    GREY,
    INK,
    MOST_STATIONS,
    ORANGE,
    SKY,
    VERMILION,
    Chart,
    Grid,
    Mark,
    Panel,
    Series,
)
from scenarios.model import Floats, Indices

_SLOW_KW = 22.0
_SPREAD = 2  # Standard deviations to either side.
_MOST_ITERATIONS = 400  # Points on a line.
_SIDE_BY_SIDE: dict[Mark, Mark] = {"line": "bar", "band": "whisker"}  # Nothing joins one station to the next.


def demand(day: Day) -> Chart:
    expected = Series("Expected", "line", BLUE, day.expected_kwh)
    limit = Series("Limit", "limit", INK, day.limit_kwh)
    caption = "The energy that each hour's drivers ask of a station."
    if not day.simulated:
        return _by_station(day, "demand", "Expected load", caption, "Energy (kWh)", [expected, limit])
    mean, sd = day.stations("violations", "mean_kwh"), day.stations("violations", "sd_kwh")
    if day.options["replications"] > 1:
        label, spread_label, middle = "Realized mean", f"Realized, ± {_SPREAD} sd", mean
    else:
        label, spread_label, middle = "Realized on one day", f"Expected ± {_SPREAD} sd", day.expected_kwh
        sd = day.stations("violations", "exact_sd_kwh")
    if np.isfinite(sd).any():
        caption += f" Where drivers are many, {_SPREAD} standard deviations (sd) cover about 19 days in 20."
    spread = Series(spread_label, "band", ORANGE, middle + _SPREAD * sd, np.maximum(middle - _SPREAD * sd, 0))
    series = [spread, expected, Series(label, "dot", VERMILION, mean), limit]
    return _by_station(day, "demand", "Expected against realized load", caption, "Energy (kWh)", series)


def overloads(day: Day) -> Grid:
    shown = _shown(day)
    exact = not day.simulated or day.results.violations["exact_overload_probability"].notna().all()
    source = "computed from the drivers' choices" if exact else "as a share of the simulated days"
    caption = f"The odds, in %, that an hour's drivers ask for more than the limit, {source}.{_subset(day)}"
    ids = day.labels[shown].tolist()
    return Grid("overloads", "When stations overload", caption, ids, day.hours, day.odds[:, shown].T)


def fullness(day: Day) -> Grid:
    shown, label = _shown(day), "Chargers taken (%)"
    caption = f"The share of chargers, in %, with a car plugged in, on average over the hour.{_subset(day)}"
    hours, use = _charger_use(day)
    rows = day.labels[shown].tolist(), hours.tolist(), use[:, shown].T
    return Grid("fullness", "When stations are full", caption, *rows, "Hour (h)", label)


def _charger_use(day: Day) -> tuple[Indices, Floats]:
    """In the run's own clock hours. Later ones would lack the next day's vehicles."""
    hours = np.arange(day.hours[0], day.hours[-1] + 1)
    use = np.zeros((len(hours), len(day.city.stations)))
    metered = day.stations("meters", "charger_use")[: len(hours)]
    use[: len(metered)] = metered
    return hours, use


def waits(day: Day) -> Chart:
    mean, low, high = (day.stations("waits", f"wait_min{end}") for end in ("", "_low", "_high"))
    series = [
        Series("95% confidence interval of the mean", "band", SKY, high, np.maximum(low, 0)),
        Series("Mean", "line", BLUE, mean),
        Series("95th percentile", "dot", VERMILION, day.stations("waits", "wait_p95_min")),
    ]
    if day.city.behaviour.station_time:
        series.insert(2, Series("Expected", "dot", INK, day.stations("waits", "expected_wait_min")))
    caption = "The time in the queue. Where only a few days have a queue, the interval is too narrow."
    if not (mean > 0).any():
        caption = "No driver had to wait."
    return _by_station(day, "waits", "Waits for a charger", caption, "Wait (min)", series)


def time_by_hour(day: Day) -> Chart:
    table = day.results.hour_totals.set_index("hour").reindex(range(day.hours[0], day.hours[-1] + 1))
    driving, waiting, total = (table[f"{name}_min"].to_numpy(float) for name in ("travel", "wait", "total"))
    queued = driving + np.nan_to_num(waiting)
    series = [
        Series("Driving", "bar", BLUE, driving),
        Series("Waiting", "bar", VERMILION, queued, driving),
        Series("Charging, beyond any stay", "bar", GREEN, np.fmax(total, queued), queued),
    ]
    caption = "The average driver's time from setting out to leaving, less any stay."
    hours = table.index.to_numpy(float)
    return Chart(
        "time",
        "Where the time goes",
        caption,
        "Hour of departure (h)",
        "Time (min)",
        hours,
        [Panel("", series)],
    )


def chargers_by_hour(day: Day) -> Chart:
    hours, use = _charger_use(day)
    stations, use = day.city.stations, use * day.city.stations.chargers
    panels = []
    is_slow = stations.charger_kw <= _SLOW_KW
    for name, group in ((f"Up to {_SLOW_KW:g} kW", is_slow), ("Faster", ~is_slow)):
        if chargers := stations.chargers[group].sum():
            taken = Series("Taken", "bar", BLUE, 100 * use[:, group].sum(axis=1) / chargers)
            panels.append(Panel(f"{name}: {counted(int(chargers), 'charger')}", [taken]))
    caption = "The share of the city's chargers with a car plugged in, whether it charges or stands idle."
    labels = "Hour (h)", "Chargers taken (%)"
    return Chart(
        "chargers", "Chargers in use", caption, *labels, hours.astype(float), panels or [Panel("", [])]
    )


def prices(day: Day) -> Chart:
    price = day.stations("station_load", "price_per_kwh")
    surcharged = np.where(day.surcharge_per_kwh > 0, price + day.surcharge_per_kwh, np.nan)
    series = [Series("Price", "bar", BLUE, price), Series("Surcharge", "bar", VERMILION, surcharged, price)]
    caption = (
        "The price at the expected load, and on top the surcharge that keeps the limit. "
        "Money is in the scenario's currency."
    )
    if day.options.get("closed_loop"):
        caption += " In the closed loop each day has its own; these are the first day's."
    return _by_station(day, "prices", "Prices and surcharges", caption, "Price (money per kWh)", series)


def convergence(day: Day) -> Chart:
    """Every hour's iterations, with the slowest hour in front."""
    table = day.results.convergence
    longest = int(table["iteration"].max()) if len(table) else 1
    stride = -(-longest // _MOST_ITERATIONS)
    x = np.arange(1, longest + 1, stride)
    changes = table.pivot(index="iteration", columns="hour", values="change").reindex(x)
    hours = changes.count().sort_values(kind="stable").index
    series = [Series("Other hours", "line", GREY, changes[hour].to_numpy(float)) for hour in hours[:-1]]
    for hour in hours[-1:]:
        label = f"Slowest hour, {clock(hour)}" if series else f"Hour from {clock(hour)}"
        series.append(Series(label, "line", BLUE, changes[hour].to_numpy(float)))
    residual = max(entry["residual"] for entry in day.results.summary["hours"])
    caption = (
        "The most that an iteration moved a probability, or that its tolls would. Zero is not drawn. "
        f"With a tolerance of {day.options['tol']:g}, a checker apart from the solver puts every hour within "
        f"{residual:.1e} of an equilibrium."
    ) + (f" One iteration in {stride} is shown." if stride > 1 else "")
    labels = ("Iteration", "Largest change (probability)")
    panels = [Panel("", series)]
    return Chart("convergence", "Convergence", caption, *labels, x.astype(float), panels, log=True)


def _subset(day: Day) -> str:
    """A sentence on which stations are shown, unless it is all of them in their own order."""
    stations = len(day.city.stations)
    first = "busiest" if day.is_about_time else "most pressed"
    if stations > MOST_STATIONS:
        return f" Only the {MOST_STATIONS} {first} of {stations:,} stations are here, in that order."
    return f" The {first} stations come first." if stations > FIRST_PANELS else ""


def _shown(day: Day) -> Indices:
    stations = len(day.city.stations)
    return day.ranking[:MOST_STATIONS] if stations > FIRST_PANELS else np.arange(stations)


def _by_station(day: Day, name: str, title: str, caption: str, y_label: str, all_: Sequence[Series]) -> Chart:
    """Series of the shape (hours, stations): a panel for each station, or for one hour a row of stations."""
    shown, caption = _shown(day), caption + _subset(day)
    ids, series = day.labels[shown].tolist(), [each for each in all_ if np.isfinite(each.y).any()]
    if len(day.hours) == 1:
        row = [
            replace(_cut(each, (0, shown)), mark=_SIDE_BY_SIDE.get(each.mark, each.mark)) for each in series
        ]
        panel = Panel(periods(day.hours), sorted(row, key=lambda each: each.mark != "bar"))
        return Chart(name, title, caption, "Station", y_label, np.arange(len(ids), dtype=float), [panel], ids)
    series = [_every_hour(day, each) for each in series]
    panels = [
        Panel(station, [_cut(each, (slice(None), column)) for each in series])
        for station, column in zip(ids, shown, strict=True)
    ]
    hours = np.arange(day.hours[0], day.hours[-1] + 1, dtype=float)
    return Chart(name, title, caption, "Hour of departure (h)", y_label, hours, panels)


def _cut(series: Series, index: tuple) -> Series:
    return replace(series, y=series.y[index], low=None if series.low is None else series.low[index])


def _every_hour(day: Day, series: Series) -> Series:
    """A series with blank rows for the hours in between that have no drivers."""

    def spaced(values: Floats) -> Floats:
        rows = np.full((day.hours[-1] - day.hours[0] + 1, values.shape[1]), np.nan)
        rows[np.array(day.hours) - day.hours[0]] = values
        return rows

    return replace(series, y=spaced(series.y), low=None if series.low is None else spaced(series.low))
