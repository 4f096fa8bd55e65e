"""A simulated day's overloads, in words and as a short table."""

from collections.abc import Iterator

import numpy as np

from cosim.common.words import counted, energy, figure, number, percent, periods, some
from cosim.views.day.hours import NOTABLE_ODDS, Day, overload_odds
from cosim.views.day.sentences import AT_LIMIT, MOST_DESCRIBED, over_limit, share_of_stations
from cosim.views.day.stations import short_table, worst_hours
from cosim.views.kit.blocks import Table


def _pressed(day: Day) -> list[int]:
    ranking = np.argsort(-day.daily_odds, kind="stable") if day.is_about_time else day.ranking
    return [int(each) for each in ranking if day.daily_odds[each] >= NOTABLE_ODDS]


def sentences(day: Day) -> Iterator[str]:
    if day.is_about_time and not day.may_overload.any():
        if np.isfinite(day.limit_kwh).any():
            yield (
                "No station's chargers can draw more than its limit, so no meter exceeds one. Where an "
                "hour's drivers ask for more, they queue."
            )
    else:
        yield from [headline(day)] * day.is_about_time
        yield from _overloads(day, _pressed(day))
        yield from _cause(day)
    yield from _road_overloads(day)


def _meter(day: Day, station: int) -> str:
    odds = day.by_station("meter_overload_probability")[station]
    return "" if np.isnan(odds) else f" Its meter passes the limit on {percent(odds)} of the simulated days."


def headline(day: Day) -> str:
    pressed = _pressed(day)
    if np.isnan(day.limit_kwh).all():
        return "No station has a limit, so none can overload."
    subject = f"{share_of_stations(day, len(pressed))} {'overloads' if len(pressed) == 1 else 'overload'}"
    if day.options["replications"] == 1 and not day.has_exact_odds:
        return f"{subject} on the one day that was simulated."
    if not pressed:
        return f"Each station keeps its limit on over {1 - NOTABLE_ODDS:.0%} of days."
    odds = day.daily_odds[pressed]
    return f"{subject}, on {' to '.join(dict.fromkeys([percent(odds.min()), percent(odds.max())]))} of days."


def _overloads(day: Day, pressed: list[int]) -> Iterator[str]:
    ids, excess_kwh = day.labels, day.excess_kwh
    for station in pressed[:MOST_DESCRIBED]:
        yield (
            f"{ids[station]} overloads on {percent(day.daily_odds[station])} of days{_when(day, station)}, "
            f"by {energy(excess_kwh[station])} on an average day.{_meter(day, station)}"
        )
    if rest := pressed[MOST_DESCRIBED:]:
        yield f"Overloads also come at {some(ids[rest].tolist())}."
    if not pressed and day.daily_odds[closest := int(np.argmax(day.daily_odds))] >= 0.005:
        odds = percent(day.daily_odds[closest])
        yield f"{ids[closest]} comes closest, with an overload on {odds} of days{_when(day, closest)}."


def _when(day: Day, station: int) -> str:
    odds = day.odds[:, station]
    hours = np.compress(odds >= min(NOTABLE_ODDS, odds.max()), day.hours).tolist()
    if len(hours) == 1 and percent(odds.max()) == percent(day.daily_odds[station]):
        return f", in {periods(hours)}"
    return f", mostly in {periods(hours)}"


def _cause(day: Day) -> Iterator[str]:
    at_limit = np.abs(day.expected_kwh - day.limit_kwh) <= AT_LIMIT * day.limit_kwh
    if (day.options.get("strategies") or not day.options["limits"]) and over_limit(day).any():
        yield "No surcharges hold the limits in this run, so even the expected load passes them."
    elif (at_limit & (day.odds >= NOTABLE_ODDS) & day.has_own_surcharge).any():
        yield (
            f"Surcharges of up to {figure(day.surcharge_per_kwh.max(), 2)} per kWh hold the expected load "
            "at the limit, but drivers choose at random, so the real load scatters around it."
        )


def _road_overloads(day: Day) -> Iterator[str]:
    roads = day.results.road_violations
    odds = overload_odds(roads)
    if count := roads["road"][odds >= NOTABLE_ODDS].nunique():
        worst = roads.iloc[int(np.nanargmax(odds))]
        yield (
            f"On {counted(count, 'road')}, traffic passes the limit with odds of {NOTABLE_ODDS:.0%} or more. "
            f"The highest are {percent(np.nanmax(odds))}, on {worst['road']} in {periods([worst['hour']])}."
        )


def table(day: Day) -> Table:
    """Each station in the hour in which it is most often overloaded."""
    results, keys = day.results, ["hour", "station"]
    cells = results.violations.merge(results.waits, on=keys)
    cells = cells.merge(results.station_load.filter([*keys, "margin_kwh"]), on=keys)
    odds = (
        "overload_probability"
        if cells["exact_overload_probability"].isna().any()
        else "exact_overload_probability"
    )
    shown = worst_hours(cells.assign(odds=cells[odds].round(3)), ["odds", "expected_kwh"])
    columns = {
        "limit\nkWh": map(number, shown["limit_kwh"]),
        **({"margin\nkWh": map(number, shown["margin_kwh"])} if "margin_kwh" in shown else {}),
        "expected\nkWh": map(number, shown["expected_kwh"]),
        "realized\nkWh ± sd": map(_mean_and_sd, shown["mean_kwh"], shown["sd_kwh"]),
        "overloaded\n(95% CI)": map(
            chance, *(shown[f"overload_{end}"] for end in ("probability", "low", "high"))
        ),
        "exact\nodds": map(percent, shown["exact_overload_probability"]),
        "meter\nover": map(percent, shown.get("meter_overload_probability", [None] * len(shown))),
        "wait, min\nmean / p95": map(_mean_and_longest, shown["wait_min"], shown["wait_p95_min"]),
    }
    return short_table(day, shown, columns, "most often overloaded")


def _mean_and_sd(mean: float, sd: float) -> str:
    return f"{number(mean)} ± {number(sd):>3}".removesuffix(" ±   –")


def chance(share: float, low: float, high: float) -> str:
    return f"{percent(share)} " + f"({100 * low:.0f}-{100 * high:.0f})".rjust(7)


def _mean_and_longest(mean: float, longest: float) -> str:
    return f"{number(mean)} / {number(longest):>3}"
