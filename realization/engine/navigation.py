"""Ways for drivers who must change their plan: the quickest at free flow, on the roads that are open now."""

from bisect import bisect_right
from dataclasses import replace
from functools import cached_property

import numpy as np

from scenarios.graph import Graph
from scenarios.model import Floats, Scenario


class Navigator:
    """Answers are kept until a road closes or opens."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._open = scenario.roads.open.copy()
        closures = [cut for cut in scenario.disruptions if cut.target == "road" and not cut.share]
        self._changes_h = sorted(time_h for cut in closures for time_h in (cut.start_h, cut.end_h))
        self._minutes: dict[int, Floats] = {}
        self._routes: dict[tuple[int, int], list[int]] = {}

    def set_open(self, road: int, is_open: bool) -> None:
        self._open[road] = is_open and self._scenario.roads.open[road]
        self._minutes, self._routes = {}, {}
        vars(self).pop("_graph", None)

    def next_change_h(self, now_h: float) -> float:
        """When a road next closes or opens. One must be closed now."""
        return self._changes_h[bisect_right(self._changes_h, now_h)]

    def minutes_to_stations(self, node: int) -> Floats:
        """Infinite where there is no way."""
        if node not in self._minutes:
            minutes = self._graph.minutes_from_nearest(np.array([node]))
            self._minutes[node] = minutes[self._scenario.stations.node]
        return self._minutes[node]

    def route(self, node: int, station: int) -> list[int]:
        """The roads to a station that can be reached."""
        if (node, station) not in self._routes:
            routes = self._graph.routes(np.array([node]), self._scenario.stations.node[[station]])
            self._routes[node, station] = routes.values.tolist()
        return self._routes[node, station]

    @cached_property
    def _graph(self) -> Graph:
        return Graph(self._scenario.nodes, replace(self._scenario.roads, open=self._open))
