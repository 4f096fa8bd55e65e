"""What the views of the studies share."""

import math
from collections import defaultdict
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

_COMPARED = (
    "shared_violation_min",
    "cost",
    "travel_min",
    "wait_min",
    "total_min",
    "overloaded_station_hours",
)
_DECIMALS = 11  # Beyond these, a difference is rounding.
INTERVALS = (
    "Ranges in brackets are 95% confidence intervals. A figure marked ~ rests on a handful of events, so its "
    "interval is too narrow."
)
DAY = {
    "cost": "cost per\nvehicle",
    "travel_min": "travel\nmin",
    "wait_min": "mean wait\nmin",
    "wait_p95_min": "95% wait\nmin",
    "charge_min": "charge\nmin",
    "total_min": "in all\nmin",
    "unserved_vehicles": "unserved\nvehicles",
    "overloaded_station_hours": "overloaded\nstation-hours",
}


def study_answer(question: str, sentences: list[str]) -> Answer:
    return Answer(question, sentences, notes=[INTERVALS])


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


def estimate(rows: pd.DataFrame, column: str = "mean", scale: float = 1.0) -> str:
    """The last row's value, and the longer arm of its interval."""
    value, high = scale * rows[[column, "high"]].iloc[-1] if len(rows) else (math.nan, math.nan)
    value, arm = round(value, _DECIMALS), round(high - value, _DECIMALS)
    mark = "~" * _is_rough(rows) if column == "mean" else "+" * (value > 0)
    return mark + figure(value) + (f" ± {figure(arm, 2)}" if arm > 0 else "")


def estimates(groups: list[pd.DataFrame], headings: Mapping[str, str]) -> dict[str, list[str]]:
    """A column for each measure and a row for each group."""
    return {
        heading: [estimate(where(rows, measure=name)) for rows in groups]
        for name, heading in headings.items()
    }


def levels(rows: pd.DataFrame) -> str:
    mean = defaultdict(lambda: math.nan, zip(rows["measure"], rows["mean"], strict=True))
    charging = f", {figure(mean['charge_min'])} of charging" * (mean["charge_min"] >= 0)
    unserved, beyond_min = mean["unserved_vehicles"], mean["shared_violation_min"]
    return (
        f"a vehicle's trip costs {figure(mean['cost'])}, with {figure(mean['travel_min'])} minutes of driving"
        f"{charging} and {figure(mean['wait_min'])} of waiting, and "
        f"overloaded station-hours come to {figure(mean['overloaded_station_hours'])}"
        + f"; shared limits are passed for {figure(beyond_min)} min" * (beyond_min >= 0)
        + f"; {figure(unserved)} vehicles a day leave unserved, and pay for no energy" * (unserved > 0)
    )


def change(rows: pd.DataFrame, measure: str) -> str:
    """One variant's paired difference in words."""
    row, name = one(rows, measure=measure), NAMES[measure]
    difference, low, high = row["difference"], row["low"], row["high"]
    if math.isnan(low):  # One replication gives no interval.
        return f"{name.label.lower()} changes by {figure(difference)} {name.unit}".rstrip()
    if not (round(low, _DECIMALS) > 0 or round(high, _DECIMALS) < 0):
        return f"no clear change in {name.label.lower()}"
    size = with_interval(abs(difference), *sorted((abs(low), abs(high))))
    return f"{name.label.lower()} {'up' if difference > 0 else 'down'} by {size} {name.unit}".rstrip()


def changes(rows: pd.DataFrame) -> str:
    """Where more drivers go unserved, a lower cost or time is no saving, and is not given as one."""
    measures = [measure for measure in _COMPARED if measure in set(rows["measure"])]
    if not (unserved := one(rows, measure="unserved_vehicles"))["difference"]:
        return "; ".join(change(rows, each) for each in measures)
    if unserved["low"] <= 0 <= unserved["high"]:
        return "; ".join(change(rows, each) for each in ["unserved_vehicles", *measures])
    return f"{change(rows, 'unserved_vehicles')} a day, so costs and times do not compare"


def _is_rough(rows: pd.DataFrame) -> bool:
    return bool(len(rows) and rows["mean"].iloc[-1] > 0 and rows.iloc[-1].get("rough", False))


def headline_measures(measures: pd.DataFrame) -> list[str]:
    """The six that figures show. Where drivers go unserved, their number stands beside the cost."""
    time = "total_min" if "total_min" in set(measures["measure"]) else "travel_min"
    unserved = ["unserved_vehicles"] * bool(where(measures, measure="unserved_vehicles")["mean"].any())
    return [
        *{"shared_violation_min"} & set(measures["measure"]),
        "cost",
        *unserved,
        time,
        "wait_min",
        "wait_p95_min",
        "overloaded_station_hours",
        "relative_violation",
    ][:6]
