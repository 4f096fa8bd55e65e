"""The answer of `solve` and `run` in plain sentences."""

from collections.abc import Iterator

import numpy as np

from cosim.report.blocks import Answer
from cosim.report.day import NOTABLE_ODDS, Day, overload_odds
from cosim.words import clock, counted, energy, figure, number, percent, periods, some

_MOST_DESCRIBED = 4
_AT_LIMIT = 1e-4  # An expected load within this share of its limit is at the limit.


def run_answer(day: Day) -> Answer:
    """Which stations overload, when, how often, and how long drivers wait."""
    totals = day.results.summary["day"]
    pressed = [int(each) for each in day.ranking if day.daily_odds[each] >= NOTABLE_ODDS]
    sentences = [*_overloads(day, pressed), *_cause(day), *_waits(day), *_road_overloads(day), *_policy(day)]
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
    return Answer(_run_headline(day, pressed), sentences, key_figures, [meaning, source])


def solve_answer(day: Day) -> Answer:
    """Where limits bind, and what it takes to keep them."""
    ids, over = day.city.stations.ids, _over_limit(day)
    binding = over if over.any() else day.surcharge_per_kwh > 0
    pressed = [int(each) for each in day.ranking if binding[:, each].any()]
    if over.any():
        headline = f"Expected load passes the limit at {_share_of_stations(day, len(pressed))}."
    elif pressed:
        headline = f"It takes a surcharge to keep the limit at {_share_of_stations(day, len(pressed))}."
    else:
        headline = "No station needs a surcharge to keep its expected load within limits."
    sentences = [
        f"{ids[each]} {'passes its limit' if over.any() else 'needs a surcharge'} in "
        f"{periods(np.compress(binding[:, each], day.hours).tolist())}, "
        f"with up to {number(day.expected_kwh[binding[:, each], each].max())} kWh expected in an hour."
        for each in pressed[:_MOST_DESCRIBED]
    ]
    if rest := pressed[_MOST_DESCRIBED:]:
        sentences.append(f"The same holds at times for {some(ids[rest].tolist())}.")
    sentences += [*_policy(day), "These are expected loads. A run shows how real ones scatter around them."]
    key_figures = [
        (number(day.vehicles), "vehicles"),
        (energy(day.expected_kwh.sum()), "expected in all"),
        (clock(day.hours[day.busiest]), "begins the busiest hour"),
        (figure(day.surcharge_per_kwh.max()), "per kWh is the highest surcharge"),
    ]
    return Answer(headline, sentences, key_figures)


def _run_headline(day: Day, pressed: list[int]) -> str:
    if np.isnan(day.limit_kwh).all():
        return "No station has a limit, so none can overload."
    subject = f"{_share_of_stations(day, len(pressed))} {'overloads' if len(pressed) == 1 else 'overload'}"
    if day.options["replications"] == 1 and not day.has_exact_odds:
        return f"{subject} on the one day that was simulated."
    if not pressed:
        return f"Each station keeps its limit on over {1 - NOTABLE_ODDS:.0%} of days."
    odds = day.daily_odds[pressed]
    return f"{subject}, on {' to '.join(dict.fromkeys([percent(odds.min()), percent(odds.max())]))} of days."


def _share_of_stations(day: Day, count: int) -> str:
    return f"{count:,} of {counted(len(day.city.stations), 'station')}"


def _overloads(day: Day, pressed: list[int]) -> Iterator[str]:
    ids, excess_kwh = day.city.stations.ids, day.excess_kwh
    for station in pressed[:_MOST_DESCRIBED]:
        yield (
            f"{ids[station]} overloads on {percent(day.daily_odds[station])} of days{_when(day, station)}, "
            f"by {energy(excess_kwh[station])} on an average day."
        )
    if rest := pressed[_MOST_DESCRIBED:]:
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


def _over_limit(day: Day) -> np.ndarray:
    return day.expected_kwh > day.limit_kwh * (1 + _AT_LIMIT) + _AT_LIMIT


def _cause(day: Day) -> Iterator[str]:
    at_limit = np.abs(day.expected_kwh - day.limit_kwh) <= _AT_LIMIT * day.limit_kwh
    if not day.options["limits"] and _over_limit(day).any():
        yield "No surcharges hold the limits in this run, so even the expected load passes them."
    elif (at_limit & (day.odds >= NOTABLE_ODDS) & (day.surcharge_per_kwh > 0)).any():
        yield (
            f"Surcharges of up to {figure(day.surcharge_per_kwh.max(), 2)} per kWh hold the expected load "
            "at the limit, but drivers choose at random, so the real load scatters around it."
        )


def _waits(day: Day) -> Iterator[str]:
    totals, waits = day.results.summary["day"], day.results.waits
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


def _policy(day: Day) -> Iterator[str]:
    tolls = day.roads("road_flow", "toll")
    if tolled := int((tolls > 0).any(axis=0).sum()):
        yield (
            f"Tolls of up to {figure(tolls.max())} per vehicle keep the expected traffic on "
            f"{counted(tolled, 'road')} within limits."
        )
    if "risk_cost" in day.results.tables:
        each = day.results.risk_cost["total"].sum() / max(day.vehicles, 1)
        yield (
            f"Keeping each hour's risk of an overload within {100 * day.options['risk']:g}% costs drivers "
            f"{number(each, 2)} per vehicle."
        )
