"""The view of `run`. It leads with limits where they are the question, and else with drivers' time."""

from cosim.common.findings import Findings
from cosim.common.words import counted, energy, number, percent
from cosim.views import solve
from cosim.views.day import charts, overloads, shared, shared_blocks, times
from cosim.views.day.hours import Day
from cosim.views.day.sentences import certified, policy
from cosim.views.kit.blocks import Answer, Section, Table


def answer(results: Findings) -> Answer:
    day = Day(results)
    totals, days = day.totals, counted(day.options["replications"], "simulated day")
    on_average = " on an average day" * (day.city.demand == "poisson")
    key_figures = [
        (number(day.vehicles), f"vehicles{on_average}, which need {energy(totals['expected_kwh'])}")
    ]
    notes = [f"Times are from {days}."]
    if day.may_overload.any() or not day.is_about_time:
        key_figures.append((energy(day.excess_kwh.sum()), "asked for above the limits on an average day"))
        notes = [
            "A station overloads when an hour's drivers ask it for more energy than its limit. Its meter "
            "passes the limit when it delivers more than that in a clock hour.",
            f"Odds of overloads are exact; times are from {days}."
            if day.has_exact_odds
            else f"Odds are from {days}.",
        ]
    if day.is_about_time:
        headline, sentences = times.headline(day), [*times.sentences(day), *overloads.sentences(day)]
    else:
        headline, sentences = overloads.headline(day), [*overloads.sentences(day), *times.sentences(day)]
        if totals["served_share"] < 1:
            headline += f" {percent(1 - totals['served_share'])} of drivers go unserved."
    if day.shares_limits:
        headline, sentences = shared.headline(day), [*shared.sentences(day), headline, *sentences]
        notes = [*shared.notes(day), *notes]
    key_figures += times.key_figures(day)
    return Answer(headline, [*sentences, *policy(day)], key_figures, [*notes, certified(day)])


def digest(results: Findings) -> list[Table]:
    day = Day(results)
    return [*shared_blocks.digest(day), times.table(day) if day.is_about_time else overloads.table(day)]


def sections(results: Findings) -> list[Section]:
    day, solved = Day(results), solve.sections(results)
    if not day.is_about_time:
        return solved
    lead = int(day.shares_limits)
    time = Section("Time", [charts.time_by_hour(day), charts.chargers_by_hour(day)])
    return [*solved[:lead], time, *solved[lead:]]
