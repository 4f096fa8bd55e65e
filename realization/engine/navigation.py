"""Ways for drivers who must change their plan: the quickest at free flow, on the roads that are open now."""

from dataclasses import replace
from math import inf

import numpy as np

from realization.engine.timeline import timelines
from scenarios.graph import Graph
from scenarios.model import Floats, Scenario


class Navigator:
    """Answers are kept until a road closes or opens, so time must not run backwards between calls."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        closures = [d for d in scenario.disruptions if d.share == 0]
        self._closures = timelines(closures, "road")
        self._survey(0.0)

    def next_change_h(self, now_h: float) -> float:
        """When a road next closes or opens."""
        self._refresh(now_h)
        return self._until_h

    def minutes_to_stations(self, node: int, now_h: float) -> Floats:
        """Infinite where there is no way."""
        self._refresh(now_h)
        if node not in self._minutes:
            minutes = self._graph.minutes_from_nearest(np.array([node]))
            self._minutes[node] = minutes[self._scenario.stations.node]
        return self._minutes[node]

    def route(self, node: int, station: int, now_h: float) -> list[int]:
        """The roads to a station that can be reached."""
        self._refresh(now_h)
        if (node, station) not in self._routes:
            routes = self._graph.routes(np.array([node]), self._scenario.stations.node[[station]])
            self._routes[node, station] = routes.values.tolist()
        return self._routes[node, station]

    def _refresh(self, now_h: float) -> None:
        if now_h >= self._until_h:
            self._survey(now_h)

    def _survey(self, now_h: float) -> None:
        is_open, self._until_h = self._scenario.roads.open.copy(), inf
        for road, timeline in self._closures.items():
            share, until_h = timeline.at(now_h)
            is_open[road] &= share > 0
            self._until_h = min(self._until_h, until_h)
        self._graph = Graph(self._scenario.nodes, replace(self._scenario.roads, open=is_open))
        self._minutes: dict[int, Floats] = {}
        self._routes: dict[tuple[int, int], list[int]] = {}
