"""Marks that several figures share."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

_REFERENCES = (
    "Exact",
    "Limit",
    "Surcharge",
    "1/√N law",
    "Perfect information",
    "Infeasible",
    "Not converged",
)


def error_bars(
    axes: Axes, x: ArrayLike, rows: pd.DataFrame, scale: float = 1.0, value: str = "mean", **style: Any
) -> None:
    """A column of estimates, with the intervals in the columns `low` and `high`."""
    middle, low, high = (scale * rows[name].to_numpy(float) for name in (value, "low", "high"))
    axes.errorbar(x, middle, np.abs([middle - low, high - middle]), elinewidth=0.9, **style)


def exact_marks(axes: Axes, x: ArrayLike, exact: pd.Series, scale: float = 1.0) -> None:
    """Exact values as rings around the estimates, where there are any."""
    if exact.notna().any():
        ring: dict[str, Any] = {
            "markersize": 8,
            "fillstyle": "none",
            "markeredgewidth": 0.7,
            "color": "black",
        }
        axes.plot(x, scale * exact.to_numpy(float), "o", label="Exact", **ring)


def shared_legend(figure: Figure, columns: int = 4) -> None:
    """One legend below all panels, with each label once, and marks of reference after the data."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    labels = sorted(entries, key=lambda label: label in _REFERENCES)
    if labels:
        figure.legend([entries[label] for label in labels], labels, loc="outside lower center", ncols=columns)


def say_instead(axes: Axes, text: str) -> None:
    """Fill a panel that has nothing to draw."""
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center")
    axes.set_yticks([])
    axes.grid(False)
