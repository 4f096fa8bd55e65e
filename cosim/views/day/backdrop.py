"""Still maps: the roads in grey, for other views to put their marks on."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from cosim.views.day.layout import lay_roads, positions
from cosim.views.kit.style import add_credit, new_figure, plain
from scenarios.model import Floats, Labels, Scenario

_MOST_BENDS = 50_000
_MOST_NAMED = 25


class Backdrop:
    """The networks of some scenarios in one. Where they differ about an id, the first holds."""

    def __init__(self, *cities: Scenario) -> None:
        nodes, roads = cities[0].nodes, cities[0].roads
        for city in cities[1:]:
            nodes = _with_new_rows(nodes, vars(city.nodes))
            place = pd.Index(nodes.ids).get_indexer(city.nodes.ids)
            ends = {"tail": place[city.roads.tail], "head": place[city.roads.head]}
            roads = _with_new_rows(roads, vars(city.roads) | ends)
        self._nodes, self.road_ids, self._credit = pd.Index(nodes.ids), roads.ids, cities[0].credit
        self._points, self._to_scale = positions(nodes, roads)
        self.lines = lay_roads(nodes, roads, self._points, self._to_scale, _MOST_BENDS)[0].lines

    def at(self, nodes: Labels | pd.Series) -> Floats:
        """East and north: (2, nodes)."""
        return self._points[self._nodes.get_indexer(nodes)].T

    def panels(self, *titles: str) -> tuple[Figure, list[Axes]]:
        width, height = np.ptp(self._points, axis=0) + 1e-9
        height_in = 1.4 + float(np.clip(3.4 * height / width, 1.5, 5.0))
        figure, panels = new_figure(1, len(titles), height_in=height_in, sharex=True, sharey=True)
        for axes, title in zip(panels, titles, strict=True):
            axes.add_collection(LineCollection(self.lines, colors="#D0D0D0", linewidths=0.5, zorder=0))
            axes.set(title=title, aspect="equal")
            axes.margins(0.08)
            axes.set_axis_off()
        add_credit(figure, self._credit)
        if not self._to_scale:
            figure.suptitle("A layout by driving times: the network lacks coordinates", size=8)
        return figure, list(panels)

    def name(self, axes: Axes, nodes: Labels, names: Labels, above_pt: float = 9) -> None:
        """Label a few places. Many labels would hide the map."""
        together = pd.Series(names).groupby(nodes).agg(" + ".join)
        look: dict[str, Any] = {"textcoords": "offset points", "size": 7, "ha": "center", "zorder": 5}
        look["bbox"] = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.5}
        for node, text in together.items() if len(together) <= _MOST_NAMED else ():
            axes.annotate(plain(text, 20), tuple(self.at(np.array([node]))[:, 0]), (0, above_pt), **look)


def _with_new_rows(part: Any, columns: dict[str, Any]) -> Any:
    new = ~pd.Index(columns["ids"]).isin(part.ids)
    return type(part)(
        **{
            name: np.append(values, columns[name][new]) if isinstance(values, np.ndarray) else values
            for name, values in vars(part).items()
        }
    )
