"""Figures of a sweep."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from cosim.results import Results
from cosim.studies.figures.marks import error_bars, exact_marks, shared_legend
from cosim.studies.rows import where
from cosim.studies.words import HEADLINE, NAMES
from cosim.style import BLUE, GREY, VERMILION, new_figure, plain

_FAILURES = {"infeasible": VERMILION, "not converged": GREY}


def figures(results: Results) -> dict[str, Figure]:
    drawn = {"sweep": _panels(results, results.sweep_measures, "mean", "Mean")}
    if len(differences := results.sweep_differences):
        baseline = differences["baseline"].iloc[0]
        origin = pd.DataFrame(
            {"value": baseline, "measure": HEADLINE, "difference": 0.0, "low": 0.0, "high": 0.0}
        )
        label = f"Paired difference from {baseline:g}"
        drawn["sweep_differences"] = _panels(results, pd.concat([origin, differences]), "difference", label)
    return drawn


def _panels(results: Results, table: pd.DataFrame, column: str, label: str) -> Figure:
    options, points = results.summary["options"], results.sweep_points.sort_values("value")
    values = points["value"].to_numpy(float)
    to_scale = np.isfinite(values).all()  # With "no limit" among the values, they are spaced evenly.
    x = values if to_scale else np.arange(len(values))
    figure, panels = new_figure(2, 3, height_in=4.6, sharex=True)
    for axes, measure in zip(panels.flat, HEADLINE, strict=True):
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
