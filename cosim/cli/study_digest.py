"""What the studies print: a short table, then their findings."""

import textwrap
from collections.abc import Mapping

import pandas as pd

from cosim.cli import terminal
from cosim.results import Results
from cosim.studies.findings import findings
from cosim.studies.rows import one, where
from cosim.studies.words import FLAW_NAMES, share
from cosim.words import figure

_WIDTH = 100
_DAY = {
    "cost": "cost per\nvehicle",
    "travel_min": "travel\nmin",
    "wait_min": "mean wait\nmin",
    "wait_p95_min": "95% wait\nmin",
    "overloaded_station_hours": "overloaded\nstation-hours",
}
_ERRORS = {
    "strategy_error": "error of a\nprobability",
    "load_error_kwh": "error of a\nload, kWh",
    "surcharge_error_per_kwh": "error of a\nsurcharge",
}


def show_study(results: Results) -> None:
    tables = {"violation": _violation, "noise": _noise, "policies": _policies, "sweep": _sweep}
    tables[results.kind.removeprefix("study ")](results)
    terminal.say()
    for sentence in findings(results):
        _paragraph(sentence, "- ")


def show_claims(results: Results) -> None:
    for row in results.claims.itertuples():
        _paragraph(f"{row.source}: {row.claim}", f"{row.verdict:<15}")
        _paragraph(f"Measured: {row.measured}", " " * 15)
    terminal.say()
    terminal.say(findings(results)[0])


def _paragraph(text: str, lead: str) -> None:
    indent = " " * len(lead)
    terminal.say(
        textwrap.fill(text, _WIDTH, initial_indent=lead, subsequent_indent=indent, break_on_hyphens=False)
    )


def _violation(results: Results) -> None:
    shares = {
        "relative_violation": "relative\nviolation",
        "low": "95%\nfrom",
        "high": "95%\nto",
        "exact_relative_violation": "exact\nvalue",
        "overload_probability": "any station\noverloaded",
        "coordinated_relative_violation": "coordinated:\nviolation",
        "coordinated_overload_probability": "coordinated:\noverloaded",
    }
    rows = [
        [f"{row['per_type']:,}", f"{row['vehicles']:,}", *(share(row[name], 3) for name in shares)]
        for row in results.violation_vs_fleet.to_dict("records")
    ]
    terminal.table(["per\ntype", "vehicles", *shares.values()], rows, text_columns=0)


def _noise(results: Results) -> None:
    averaged, rows = where(results.noise_measures, iterate="averaged"), []
    for (flaw, noisy_tolls, level), measures in averaged.groupby(
        ["flaw", "noisy_tolls", "level"], sort=False
    ):
        if level:
            name, seen_by = FLAW_NAMES[flaw], "tolls too" if noisy_tolls else "drivers"
            rows.append([str(name), seen_by, figure(level * name.scale), *_cells(measures, _ERRORS)])
    terminal.table(["averaged iterate\nunder", "seen by", "level", *_ERRORS.values()], rows, text_columns=2)


def _policies(results: Results) -> None:
    policies = results.policy_measures.groupby("policy", sort=False)
    terminal.table(["policy", *_DAY.values()], [[policy, *_cells(rows, _DAY)] for policy, rows in policies])


def _sweep(results: Results) -> None:
    rows = []
    for point in results.sweep_points.itertuples():
        measures = where(results.sweep_measures, value=point.value)
        rows.append(
            [
                f"{point.value:g}",
                point.status,
                *(_cells(measures, _DAY) if len(measures) else "-" * len(_DAY)),
            ]
        )
    terminal.table(["value", "status", *_DAY.values()], rows, text_columns=2)


def _cells(measures: pd.DataFrame, columns: Mapping[str, str]) -> list[str]:
    """Each estimate with the longer arm of its 95% interval."""
    rows = [one(measures, measure=name) for name in columns]
    return [
        figure(row["mean"])
        + (f" ± {figure(row['high'] - row['mean'], 2)}" if row["high"] > row["mean"] else "")
        for row in rows
    ]
