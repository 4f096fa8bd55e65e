"""What a view is made of.

A chart is described once, as data. `drawing` turns it into a matplotlib figure, and charts.js draws it in
the page. Neither knows what it is about.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from scenarios.model import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Mark = Literal["line", "dot", "bar", "band", "whisker", "limit"]

# The palette of Okabe and Ito, which colour-blind readers can tell apart.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
VERMILION = "#D55E00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
INK = "#222222"
GREY = "#808080"

MOST_STATIONS = 300  # In charts and tables. The map has them all.
FIRST_PANELS = 12  # Those of a figure. The page shows the others on request.
_FAR_LIMIT = 2.5  # A limit this many times above all data would flatten them, and is left off the scale.


@dataclass(frozen=True, eq=False)
class Series:
    """Values along a panel's x axis, NaN where there is none. Bars, bands and whiskers start at `low`."""

    label: str
    mark: Mark
    colour: str
    y: Floats
    low: Floats | None = None


@dataclass(frozen=True, eq=False)
class Panel:
    title: str
    series: Sequence[Series]


@dataclass(frozen=True, eq=False)
class Chart:
    """Panels with the same axes. With `names`, x counts from 0 and stands for them."""

    name: str
    title: str
    caption: str
    x_label: str
    y_label: str
    x: Floats
    panels: Sequence[Panel]
    names: Sequence[str] | None = None
    log: bool = False

    @property
    def is_blank(self) -> bool:
        return not _finite([each.y for panel in self.panels for each in panel.series]).any()

    def y_range(self, panels: int | None = None) -> tuple[float, float]:
        """That of all panels, or of the first so many."""
        series = [each for panel in self.panels[:panels] for each in panel.series]
        data = _finite([each.y for each in series if each.mark != "limit"])
        limits = _finite([each.y for each in series if each.mark == "limit"])
        if self.log:
            powers = np.log10(values) if len(values := np.r_[data[data > 0], limits[limits > 0]]) else [0]
            return 10.0 ** np.floor(np.min(powers) - 0.01), 10.0 ** np.ceil(np.max(powers) + 0.01)
        top = data.max(initial=0.0)
        top = limits[limits <= _FAR_LIMIT * top].max(initial=top)
        return 1.06 * data.min(initial=0.0), 1.06 * top or 1.0


@dataclass(frozen=True, eq=False)
class Grid:
    """A share for each station and hour."""

    name: str
    title: str
    caption: str
    stations: Sequence[str]
    hours: Sequence[int]
    shares: Floats  # (stations, hours)
    x_label: str = "Hour of departure (h)"
    label: str = "Odds of an overload (%)"
    y_label: str = "Station"


@dataclass(frozen=True, eq=False)
class Picture:
    """A figure that a study has drawn."""

    name: str
    title: str
    caption: str
    figure: Figure


@dataclass(frozen=True)
class Table:
    """Cells as text. The columns in `numeric` are set right."""

    title: str
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Sequence[bool]

    @classmethod
    def of(
        cls, columns: Mapping[str, Iterable[object]], title: str = "", caption: str = "", texts: int = 1
    ) -> Table:
        """A table whose first `texts` columns are text. A heading may have two lines."""
        rows = [list(map(str, row)) for row in zip(*columns.values(), strict=True)]
        return cls(title, caption, list(columns), rows, [k >= texts for k in range(len(columns))])


class Map:
    """The city with a day's figures on it. `cosim.views.day.city_map` has what it shows."""

    name = "map"
    title = "Flows, tolls and station loads"


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Chart | Grid | Picture | Table | Map]


@dataclass(frozen=True)
class Answer:
    """What a reader should know first. `key_figures` are pairs of a value and what it is."""

    headline: str
    sentences: Sequence[str]
    key_figures: Sequence[tuple[str, str]] = ()
    notes: Sequence[str] = ()


def _finite(arrays: Sequence[Floats]) -> Floats:
    values = np.concatenate([np.zeros(0), *arrays])
    return values[np.isfinite(values)]
