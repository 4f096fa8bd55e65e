"""A study's answer in plain sentences, read from its tables."""

import math
from collections.abc import Callable

import pandas as pd

from cosim.results import Results
from cosim.studies.rows import one, where
from cosim.studies.words import NAMES, POLICY_NAMES, READINGS, flaw_at, share, with_interval
from cosim.words import figure, listed

_COMPARED = ("cost", "travel_min", "wait_min", "overloaded_station_hours")


def findings(results: Results) -> list[str]:
    """Sentences for the result of any study or of `reproduce`. Ranges are 95% confidence intervals."""
    write = {
        "study violation": _violation,
        "study noise": _noise,
        "study policies": _policies,
        "study sweep": _sweep,
        "reproduce": _reproduction,
    }
    return write[results.kind](results)


def _violation(results: Results) -> list[str]:
    sizes, measures = results.violation_vs_fleet, results.violation_measures
    vehicles = sizes["vehicles"].iloc[-1]
    largest = f"{vehicles:,} vehicles"
    if sizes["overload_probability"].any():
        sentences = _stations(sizes, where(results.violation_by_station, vehicles=vehicles))
    else:
        sentences = [f"No station was overloaded in any independent draw, with up to {largest}."]
    for row in where(results.violation_slopes, measure="station_relative_violation").itertuples():
        if math.isfinite(row.slope):
            sentences.append(
                f"With {row.sampling} draws, relative violation has a log-log slope of "
                f"{with_interval(row.slope, row.low, row.high)}"
                + ("; the 1/√N law has -0.5." if row.sampling == "independent" else ".")
            )
    roads = one(measures, sampling="independent", measure="road_overload_probability")["mean"]
    sentences.append(
        f"Some road is overloaded in {share(roads)} of independent draws at {largest}."
        if roads
        else f"No road was overloaded in any independent draw at {largest}."
    )
    for sampling, rows in where(measures, measure="wait_min").groupby("sampling", sort=False):
        sentences.append(f"With {sampling} draws, the mean wait in minutes is {_ends(rows, 'mean', figure)}.")
    return sentences


def _stations(sizes: pd.DataFrame, stations: pd.DataFrame) -> list[str]:
    """`stations` are those of the largest size."""
    last, likeliest = sizes.iloc[-1], stations.loc[stations["exact_overload_probability"].idxmax()]
    odds = likeliest["exact_overload_probability"]
    return [
        "With independent draws, the share of demand that exceeds the stations' limits is "
        f"{_ends(sizes, 'relative_violation', share)}.",
        f"At {last['vehicles']:,.0f} vehicles, some station is overloaded in "
        f"{share(last['overload_probability'])} of draws."
        + (f" The exact odds are highest at {likeliest['station']}: {share(odds)}." if odds else ""),
        f"With coordinated draws, that share is {_ends(sizes, 'coordinated_relative_violation', share)}, "
        f"where some station is overloaded in {share(last['coordinated_overload_probability'])} of draws.",
    ]


def _ends(rows: pd.DataFrame, column: str, show: Callable[[float], str]) -> str:
    """A column's values at the smallest size and the largest."""
    ends = rows.iloc[sorted({0, len(rows) - 1})]
    return listed([f"{show(row[column])} at {row['vehicles']:,} vehicles" for row in ends.to_dict("records")])


def _noise(results: Results) -> list[str]:
    measures, rounds = results.noise_measures, results.summary["options"]["rounds"]
    floor = one(measures, level=0, iterate="last", measure="strategy_error")["mean"]
    sentences = [
        f"With perfect information, every probability is within {figure(floor, 2)} of the equilibrium after "
        f"{rounds:,} rounds."
    ]
    for (flaw, noisy_tolls), rows in measures.groupby(["flaw", "noisy_tolls"], sort=False):
        last, averaged = (
            one(rows, iterate=iterate, measure="strategy_error")["mean"] for iterate in ("last", "averaged")
        )
        load = one(rows, iterate="averaged", measure="load_error_kwh")["mean"]
        reading = f", {READINGS[noisy_tolls]}" if "noise" in flaw else ""
        sentences.append(
            f"{flaw_at(flaw, rows['level'].max())}{reading}: the largest error of a probability is "
            f"{figure(last, 2)} in the last round and {figure(averaged, 2)} in the averaged iterate, whose "
            f"loads are off by up to {figure(load, 2)} kWh."
        )
    return sentences


def _policies(results: Results) -> list[str]:
    sentences = [f"{POLICY_NAMES['variable']}: {_levels(where(results.policy_measures, policy='variable'))}."]
    for policy, rows in results.policy_differences.groupby("policy", sort=False):
        sentences.append(f"{POLICY_NAMES[policy]}, against that: {_changes(rows)}.")
    return sentences


def _sweep(results: Results) -> list[str]:
    options, measures = results.summary["options"], results.sweep_measures
    name = f"{options['parameter']} {'times' if options['relative'] else 'at'}"
    baseline = measures["value"].iloc[0]
    sentences = [f"With {name} {baseline:g}: {_levels(where(measures, value=baseline))}."]
    others = results.sweep_differences["value"]
    for value in sorted({others.min(), others.max()}) if len(others) else ():
        changes = _changes(where(results.sweep_differences, value=value))
        sentences.append(f"With {name} {value:g}, against {baseline:g}: {changes}.")
    for status, rows in results.sweep_points.groupby("status", sort=False):
        if status != "solved":
            values, first = [f"{value:g}" for value in rows["value"]], rows.iloc[0]
            sentences.append(
                f"With {name} {listed(values)}, the day is {status}. At {values[0]}: {first['reason']}"
            )
    return sentences


def _levels(rows: pd.DataFrame) -> str:
    cost, travel, wait, overloads = (figure(one(rows, measure=measure)["mean"]) for measure in _COMPARED)
    return (
        f"a vehicle's trip costs {cost}, with {travel} minutes of driving and {wait} of waiting, and "
        f"{overloads} station-hours are overloaded"
    )


def _changes(rows: pd.DataFrame) -> str:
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


def _reproduction(results: Results) -> list[str]:
    claims = results.claims
    others = claims[claims["verdict"] != "holds"]
    return [
        f"Of the paper's {len(claims)} claims, {len(claims) - len(others)} hold on our map of Savannah.",
        *(
            f"{row.verdict.capitalize()} ({row.source}): {row.claim} {row.measured}"
            for row in others.itertuples()
        ),
    ]
