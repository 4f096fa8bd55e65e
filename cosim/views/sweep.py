"""The view of a sweep."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from cosim.common.findings import Findings
from cosim.common.rows import where
from cosim.common.words import listed
from cosim.studies.names import NAMES
from cosim.views.kit.blocks import BLUE, GREY, VERMILION, Answer, Section, Table
from cosim.views.kit.marks import error_bars, exact_marks, shared_legend
from cosim.views.kit.study import (
    DAY,
    changes,
    estimates,
    headline_measures,
    levels,
    pictures,
    study_answer,
    tables,
)
from cosim.views.kit.style import new_figure, plain, styled

_FAILURES = {"infeasible": VERMILION, "not converged": GREY}


def answer(results: Findings) -> Answer:
    options, measures = results.summary["options"], results.sweep_measures
    name = f"{options['parameter']} {'times' if options['relative'] else 'at'}"
    baseline = measures["value"].iloc[0]
    sentences = [f"With {name} {baseline:g}: {levels(where(measures, value=baseline))}."]
    others = results.sweep_differences["value"]
    unserved = where(measures, measure="unserved_vehicles").set_index("value")["mean"].drop(baseline)
    ends = {others.min(), others.max()} if len(others) else set()
    for value in sorted({*ends, *unserved[unserved > 0].nlargest(1).index}):
        changed = changes(where(results.sweep_differences, value=value))
        sentences.append(f"With {name} {value:g}, against {baseline:g}: {changed}.")
    for status, rows in results.sweep_points.groupby("status", sort=False):
        if status != "solved":
            values, first = [f"{value:g}" for value in rows["value"]], rows.iloc[0]
            sentences.append(
                f"With {name} {listed(values)}, the day is {status}. At {values[0]}: {first['reason']}"
            )
    return study_answer(f"What changes with {options['parameter']}?", sentences)


def digest(results: Findings) -> list[Table]:
    points = results.sweep_points
    keys = {"value": [f"{value:g}" for value in points["value"]], "status": points["status"]}
    groups = [where(results.sweep_measures, value=value) for value in points["value"]]
    return [Table.of(keys | estimates(groups, DAY), texts=2)]


@styled
def sections(results: Findings) -> list[Section]:
    drawn = {"sweep": ("Measures at each value", _panels(results, results.sweep_measures, "mean", "Mean"))}
    if len(differences := results.sweep_differences):
        baseline = differences["baseline"].iloc[0]
        shown = headline_measures(results.sweep_measures)
        origin = pd.DataFrame(
            {"value": baseline, "measure": shown, "difference": 0.0, "low": 0.0, "high": 0.0}
        )
        label = f"Paired difference from {baseline:g}"
        panels = _panels(results, pd.concat([origin, differences]), "difference", label)
        drawn["sweep_differences"] = "Differences from the baseline", panels
    titles = {"sweep_points": "The values tried", "sweep_measures": "Measures at each value"}
    return [pictures(drawn), tables(results, **titles)]


def _panels(results: Findings, table: pd.DataFrame, column: str, label: str) -> Figure:
    options, points = results.summary["options"], results.sweep_points.sort_values("value")
    values = points["value"].to_numpy(float)
    to_scale = np.isfinite(values).all()  # With "no limit" among the values, they are spaced evenly.
    x = values if to_scale else np.arange(len(values))
    figure, panels = new_figure(2, 3, height_in=4.6, sharex=True)
    for axes, measure in zip(panels.flat, headline_measures(results.sweep_measures), strict=True):
        name, rows = NAMES[measure], where(table, measure=measure).set_index("value").reindex(values)
        error_bars(
            axes, x, rows, name.scale, column, color=BLUE, marker="o", label=f"{label}, with 95% interval"
        )
        exact_marks(axes, x, rows["exact"], name.scale)
        for status, colour in _FAILURES.items():
            for at in x[(points["status"] == status).to_numpy()]:
                axes.axvline(at, color=colour, linestyle=":", label=status.capitalize())
        axes.set_title(str(name))
        if not to_scale:
            axes.set_xticks(x, [f"{value:g}" for value in values])
    panels[1, 1].set_xlabel(("Factor on " if options["relative"] else "") + plain(options["parameter"], 60))
    shared_legend(figure)
    return figure
