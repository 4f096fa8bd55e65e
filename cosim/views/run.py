"""The view of `run`."""

from collections.abc import Iterator

import numpy as np

from cosim.common.findings import Findings
from cosim.common.words import counted, energy, figure, number, percent, periods, some
from cosim.views import solve
from cosim.views.day.hours import NOTABLE_ODDS, Day, overload_odds
from cosim.views.day.sentences import (
    AT_LIMIT,
    MOST_DESCRIBED,
    certified,
    over_limit,
    policy,
    share_of_stations,
)
from cosim.views.day.stations import short_table, worst_hours
from cosim.views.kit.blocks import Answer, Table

sections = solve.sections


def answer(results: Findings) -> Answer:
    """Which stations overload, when, how often, and how long drivers wait."""
    day, totals = Day(results), results.summary["day"]
    pressed = [int(each) for each in day.ranking if day.daily_odds[each] >= NOTABLE_ODDS]
    sentences = [*_overloads(day, pressed), *_cause(day), *_waits(day), *_road_overloads(day), *policy(day)]
    key_figures = [
        (number(day.vehicles), f"vehicles, which need {energy(totals['expected_kwh'])}"),
        (energy(day.excess_kwh.sum()), "above the limits on an average day"),
    ]
    if totals["wait_min"] is not None:
        key_figures += [
            (f"{number(totals['wait_min'], 1)} min", "mean wait for a charger"),
            (f"{number(totals['wait_p95_min'], 1)} min", "or less for 95% of drivers"),
        ]
    meaning = "A station overloads when an hour's drivers ask it for more energy than its limit."
    days = counted(day.options["replications"], "simulated day")
    source = f"Its odds are exact; waits are from {days}." if day.has_exact_odds else f"Odds are from {days}."
    return Answer(_run_headline(day, pressed), sentences, key_figures, [meaning, source, certified(day)])


def _run_headline(day: Day, pressed: list[int]) -> str:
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
    ids, excess_kwh = day.city.stations.ids, day.excess_kwh
    for station in pressed[:MOST_DESCRIBED]:
        yield (
            f"{ids[station]} overloads on {percent(day.daily_odds[station])} of days{_when(day, station)}, "
            f"by {energy(excess_kwh[station])} on an average day."
        )
    if rest := pressed[MOST_DESCRIBED:]:
        yield f"Overloads also come at {some(ids[rest].tolist())}."
    if not pressed and day.daily_odds[closest := day.ranking[0]] >= 0.005:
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
    elif (at_limit & (day.odds >= NOTABLE_ODDS) & (day.surcharge_per_kwh > 0)).any():
        yield (
            f"Surcharges of up to {figure(day.surcharge_per_kwh.max(), 2)} per kWh hold the expected load "
            "at the limit, but drivers choose at random, so the real load scatters around it."
        )


def _waits(day: Day) -> Iterator[str]:
    totals, waits = day.results.summary["day"], day.results.waits
    if (travel := totals["travel_min"]) is not None:
        yield f"Drives take {travel:,.1f} min on average; {totals['expected_travel_min']:,.1f} were expected."
    if totals["wait_min"] == 0:
        yield "No driver had to wait for a charger."
    elif totals["wait_min"] is not None:
        worst = waits.loc[waits["wait_min"].idxmax()]
        yield (
            f"Drivers wait {figure(totals['wait_min'], 2)} min on average. Waits are longest at "
            f"{worst['station']}, for those who set out in {periods([worst['hour']])}: "
            f"{figure(worst['wait_min'], 2)} min on average, and up to {figure(worst['wait_p95_min'], 2)} "
            "min for 95% of them."
        )
    if totals["unserved_vehicles"]:
        yield (
            f"On average, {figure(totals['unserved_vehicles'])} vehicles a day leave without their energy, "
            f"{figure(totals['unserved_kwh'])} kWh in all."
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


def digest(results: Findings) -> list[Table]:
    """Each station in the hour in which it is most often overloaded."""
    keys = ["hour", "station"]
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
            _chance, *(shown[f"overload_{end}"] for end in ("probability", "low", "high"))
        ),
        "exact\nodds": map(percent, shown["exact_overload_probability"]),
        "wait, min\nmean / p95": map(_mean_and_longest, shown["wait_min"], shown["wait_p95_min"]),
    }
    return [short_table(Day(results), shown, columns, "most often overloaded")]


def _mean_and_sd(mean: float, sd: float) -> str:
    return f"{number(mean)} ± {number(sd):>3}".removesuffix(" ±   –")


def _chance(share: float, low: float, high: float) -> str:
    return f"{percent(share)} " + f"({100 * low:.0f}-{100 * high:.0f})".rjust(7)


def _mean_and_longest(mean: float, longest: float) -> str:
    return f"{number(mean)} / {number(longest):>3}"
