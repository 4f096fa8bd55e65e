"""The reports of `size`, `assign` and `explain`."""

import numpy as np

from cosim.report.blocks import Answer, Chart, Panel, Section, Series
from cosim.report.day import MOST_STATIONS
from cosim.report.tables import stored_table
from cosim.results import Results
from cosim.style import BLUE, VERMILION
from cosim.words import clock, counted, figure, number, percent, some

_MOST_DESCRIBED = 6


def size_answer(results: Results) -> Answer:
    table, wait_min = results.chargers, results.summary["options"]["wait_min"]
    now, needed = table["chargers"].astype(float), table["chargers_needed"].astype(float)
    short, goal = (
        table[needed > now],
        f"The goal is that 95% of a station's drivers wait at most {wait_min:g} min.",
    )
    sentences = [
        f"{row.station} needs {counted(int(row.chargers_needed), 'charger')} instead of {row.chargers:,}."
        for row in short.head(_MOST_DESCRIBED).itertuples()
    ]
    if len(short) > _MOST_DESCRIBED:
        sentences.append(f"More are also needed at {some(short['station'].tolist()[_MOST_DESCRIBED:])}.")
    if spare := table["station"][needed < now].tolist():
        sentences.append(f"Fewer chargers would do at {some(spare)}.")
    if hopeless := table["station"][needed.isna()].tolist():
        sentences.append(f"No number of chargers is enough at {some(hopeless)}.")
    failing = len(short) + len(hopeless)
    headline = f"Chargers fall short at {failing:,} of {counted(len(table), 'station')}."
    key_figures = [(number(now.sum()), "chargers now"), (number(needed.sum(skipna=False)), "chargers needed")]
    return Answer(
        headline if failing else "Every station has enough chargers.", [goal, *sentences], key_figures
    )


def size_sections(results: Results) -> list[Section]:
    shown = results.chargers.head(MOST_STATIONS)
    series = [
        Series("Now", "bar", BLUE, shown["chargers"].to_numpy(float)),
        Series("Needed", "dot", VERMILION, shown["chargers_needed"].astype(float).to_numpy()),
    ]
    caption = "The fewest chargers that keep waits short."
    if len(shown) < len(results.chargers):
        caption += f" Only the first {len(shown)} of {len(results.chargers):,} stations are here."
    x, panels, names = np.arange(len(shown), dtype=float), [Panel("", series)], shown["station"].tolist()
    chart = Chart(
        "chargers", "Chargers now and needed", caption, "Station", "Chargers (count)", x, panels, names
    )
    worth = "The worth is what drivers would pay for a limit that is 1 kWh higher."
    return [
        Section("Chargers", [chart, stored_table("Station by station", "chargers", results.chargers, worth)])
    ]


def assign_answer(results: Results) -> Answer:
    trips, solved = results.summary["trips"], results.summary["hours"][0]
    sentences = [
        f"The relative gap is {solved['residual']:.1e} after {counted(solved['iterations'], 'iteration')}."
    ]
    reasons = {"within_zone": "stay within their zone", "unreachable": "have no route"}
    sentences += [
        f"{figure(trips[key])} trips {reason}, and are not assigned."
        for key, reason in reasons.items()
        if trips[key]
    ]
    headline = (
        f"{number(trips['assigned'])} trips are in equilibrium on {counted(len(results.assignment), 'road')}."
    )
    return Answer(headline, sentences, [(number(results.summary["total_cost"]), "total cost")])


def assign_sections(results: Results) -> list[Section]:
    x, gap = (results.convergence[column].to_numpy(float) for column in ("iteration", "gap"))
    caption = "The share of the total cost that trips would save on their cheapest routes; zero is not drawn."
    panels = [Panel("", [Series("Relative gap", "line", BLUE, gap)])]
    chart = Chart(
        "convergence", "Convergence", caption, "Iteration", "Gap (share of cost)", x, panels, log=True
    )
    busiest = results.assignment.sort_values("flow_veh_h", ascending=False, kind="stable")
    roads = stored_table("The busiest roads", "assignment", busiest, "By falling flow.")
    return [Section("Roads", [roads]), Section("Convergence", [chart])]


def explain_answer(results: Results) -> Answer:
    chosen = results.explanation[results.explanation["probability"] > 0]
    sentences = [
        f"In the hour from {clock(row.hour)}, the driver picks {row.station} with odds of "
        f"{percent(row.probability)}, at a marginal cost of {figure(row.cost, 4)}."
        for row in chosen.itertuples()
    ]
    driver, stations = results.summary["options"]["driver"], chosen["station"].unique().tolist()
    return Answer(
        f"Driver {driver} {'picks' if len(stations) == 1 else 'chooses among'} {some(stations)}.", sentences
    )


def table_sections(results: Results) -> list[Section]:
    """Every table as it is."""
    tables = [
        stored_table(name.replace("_", " ").capitalize(), name, rows) for name, rows in results.tables.items()
    ]
    return [Section("Tables", tables)]
