"""What the views of the studies share."""

import math
from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure

from cosim.common.findings import Findings
from cosim.common.rows import one, where
from cosim.common.words import (
    figure,
    with_interval,
)
from cosim.studies.names import NAMES
from cosim.views.kit.blocks import (
    Answer,
    Picture,
    Section,
)
from cosim.views.kit.tables import stored_table

_COMPARED = ("cost", "travel_min", "wait_min", "overloaded_station_hours")
DAY = {
    "cost": "cost per\nvehicle",
    "travel_min": "travel\nmin",
    "wait_min": "mean wait\nmin",
    "wait_p95_min": "95% wait\nmin",
    "overloaded_station_hours": "overloaded\nstation-hours",
}


def study_answer(question: str, sentences: list[str]) -> Answer:
    return Answer(question, sentences, notes=["Ranges in brackets are 95% confidence intervals."])


def pictures(figures: Mapping[str, tuple[str, Figure]]) -> Section:
    """Figures by name, each with its title."""
    blocks = [
        Picture(name, title, f"Also in figures/{name}.png and .pdf.", drawn)
        for name, (title, drawn) in figures.items()
    ]
    return Section("Figures", blocks)


def tables(results: Findings, **titles: str) -> Section:
    intervals = "Low and high are the ends of a 95% confidence interval."
    blocks = [
        stored_table(title, name, results.tables[name], intervals * ("low" in results.tables[name]))
        for name, title in titles.items()
    ]
    return Section("Tables", blocks)


def estimates(groups: list[pd.DataFrame], headings: Mapping[str, str]) -> dict[str, list[str]]:
    """A column for each measure and a row for each group: the mean, and the longer arm of its interval."""

    def cell(rows: pd.DataFrame) -> str:
        mean, high = rows[["mean", "high"]].iloc[-1] if len(rows) else (math.nan, math.nan)
        return figure(mean) + (f" ± {figure(high - mean, 2)}" if high > mean else "")

    return {
        heading: [cell(where(rows, measure=name)) for rows in groups] for name, heading in headings.items()
    }


def levels(rows: pd.DataFrame) -> str:
    cost, travel, wait, overloads = (figure(one(rows, measure=measure)["mean"]) for measure in _COMPARED)
    return (
        f"a vehicle's trip costs {cost}, with {travel} minutes of driving and {wait} of waiting, and "
        f"{overloads} station-hours are overloaded"
    )


def changes(rows: pd.DataFrame) -> str:
    def change(measure: str) -> str:
        row, name = one(rows, measure=measure), NAMES[measure]
        difference, low, high = row["difference"], row["low"], row["high"]
        if math.isnan(low):  # One replication gives no interval.
            return f"{name.label.lower()} changes by {figure(difference)} {name.unit}".rstrip()
        if not (low > 0 or high < 0):
            return f"no clear change in {name.label.lower()}"
        size = with_interval(abs(difference), *sorted((abs(low), abs(high))))
        return f"{name.label.lower()} {'up' if difference > 0 else 'down'} by {size} {name.unit}".rstrip()

    return "; ".join(map(change, _COMPARED))
