"""Quickest ways through the network. They avoid closed roads and never pass a no-through node."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from scenarios import limits
from scenarios.model import Flags, Floats, Indices, Nodes, Ragged, Roads


def cheapest_links(
    tail: Indices, head: Indices, cost: Floats, size: int
) -> tuple[csr_array, Indices, Indices]:
    """The matrix of the cheapest link between each two nodes, with those pairs' sorted keys and their links.

    Left to itself, SciPy would add up parallel links.
    """
    by_cost = np.argsort(cost, kind="stable")
    keys, first = np.unique((tail * size + head)[by_cost], return_index=True)
    kept = by_cost[first]
    ends = tail[kept].astype(np.int32), head[kept].astype(np.int32)
    return csr_array((cost[kept], ends), (size, size)), keys, kept


class Graph:
    """A network with a time on each road: `minutes`, or else the free-flow time.

    Inside, roads that lead to a no-through node end at a twin of it that nothing leaves.
    """

    def __init__(self, nodes: Nodes, roads: Roads, minutes: Floats | None = None) -> None:
        self._nodes = len(nodes)
        zones = np.flatnonzero(~nodes.through)
        self._size = len(nodes) + len(zones)
        self._arrival = np.arange(len(nodes))
        self._arrival[zones] = np.arange(len(nodes), self._size)

        minutes = roads.free_flow_min if minutes is None else minutes
        usable = np.flatnonzero(roads.open)
        road = np.concatenate((usable, np.full(len(zones), -1)))  # -1: from a node to its twin.
        tail = np.concatenate((roads.tail[usable], zones))
        head = self._arrival[np.concatenate((roads.head[usable], zones))]
        time = np.concatenate((minutes[usable], np.zeros(len(zones))))

        self._forward, self._pairs, kept = cheapest_links(tail, head, time, self._size)
        self._road = road[kept]
        self._backward = self._forward.T.tocsr()

    def minutes_to(self, targets: Indices) -> Floats:
        """From every node to each target, infinite where there is no way: shape (targets, nodes)."""
        return dijkstra(self._backward, indices=self._arrival[targets])[:, : self._nodes]

    def minutes_to_nearest(self, targets: Indices) -> Floats:
        """From every node to whichever target is nearest to it."""
        return self._search(self._backward, self._arrival[targets])[: self._nodes]

    def minutes_from_nearest(self, origins: Indices) -> Floats:
        """To every node from whichever origin is nearest to it."""
        return self._search(self._forward, origins)[self._arrival]

    def reaches(self, targets: Indices) -> Flags:
        """The nodes from which some target can be reached."""
        return np.isfinite(self.minutes_to_nearest(targets))

    def reached_from(self, origins: Indices) -> Flags:
        """The nodes that can be reached from some origin."""
        return np.isfinite(self.minutes_from_nearest(origins))

    def routes(self, origins: Indices, targets: Indices) -> Ragged:
        """The roads of the quickest way from each origin to its target; none where there is no way."""
        pairs, pair_of_trip = np.unique(targets * self._nodes + origins, return_inverse=True)
        ends, first = np.unique(pairs // self._nodes, return_index=True)
        starts = np.split(pairs % self._nodes, first[1:])
        parts = [Ragged.empty(0), *map(self._routes_to, ends, starts)]
        lengths = np.concatenate([part.lengths for part in parts])
        limits.refuse_above(limits.CELLS, lengths[pair_of_trip].sum(), "roads in routes")
        return Ragged.from_lengths(lengths, np.concatenate([part.values for part in parts])).take(
            pair_of_trip
        )

    def _search(self, arcs: csr_array, sources: Indices) -> Floats:
        if len(sources) == 0:
            return np.full(self._size, np.inf)
        return dijkstra(arcs, indices=np.unique(sources), min_only=True)

    def _routes_to(self, target: int, origins: Indices) -> Ragged:
        """Walk all trips down the target's tree together, one road per step."""
        _, following = dijkstra(self._backward, indices=self._arrival[target], return_predecessors=True)
        leads_on = np.flatnonzero(following >= 0)
        next_road = np.full(self._size, -1)
        next_road[leads_on] = self._road[
            np.searchsorted(self._pairs, leads_on * self._size + following[leads_on])
        ]

        trips, roads = [], []
        trip, node = np.arange(len(origins)), origins
        while len(trip):
            moving = (next_road[node] >= 0) & (node != target)
            trip, node = trip[moving], node[moving]
            trips.append(trip)
            roads.append(next_road[node])
            node = following[node]
        trip = np.concatenate(trips)
        in_order = np.argsort(trip, kind="stable")
        return Ragged.from_lengths(np.bincount(trip, minlength=len(origins)), np.concatenate(roads)[in_order])
