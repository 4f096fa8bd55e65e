"""The roads beside which a station can stand, and the nearest of them to a place."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from scenarios import shapes
from scenarios.importers import coordinates
from scenarios.importers.network import Network, id_order
from scenarios.model import Floats, Indices, Labels

_LEAST_PART = 0.1  # Of the largest part of the network.
_ALIKE_M = 0.01


def usable_nodes(network: Network) -> Indices:
    """Where a station can stand: on a street, in a sizeable part in which every node reaches every other.

    A station down a one-way dead end would be the only choice of all who start there.
    """
    nodes, roads = network.nodes, network.roads
    inner = nodes.through[roads.tail] & nodes.through[roads.head]
    arcs = coo_array((np.ones(inner.sum()), (roads.tail[inner], roads.head[inner])), (len(nodes),) * 2)
    _, part = connected_components(arcs, connection="strong")
    size = np.bincount(part)[part]
    on_street = np.zeros(len(nodes), bool)
    on_street[roads.tail[~network.motorway]] = on_street[roads.head[~network.motorway]] = True
    usable = size >= _LEAST_PART * size.max()
    for wish in (nodes.through, on_street):
        if (usable & wish).any():
            usable &= wish
    return np.flatnonzero(usable)


class Spot(NamedTuple):
    """The point of a street that is nearest to a place."""

    junction_m: float  # Along the road to `node`.
    node: int  # The road's nearer end.
    road: int


class Streets:
    """The roads between usable nodes, as lines on a flat map in metres."""

    def __init__(self, network: Network) -> None:
        from pyproj import Proj
        from shapely import STRtree

        nodes, roads = self._nodes, self._roads = network.nodes, network.roads
        located = coordinates.located(nodes)
        self._usable = np.isin(np.arange(len(nodes)), usable_nodes(network))
        at_tail, at_head = self._usable[roads.tail], self._usable[roads.head]
        chosen = located[roads.tail] & located[roads.head] & (at_tail | at_head)
        for wish in (at_tail & at_head, ~network.motorway):
            if (chosen & wish).any():
                chosen &= wish
        self.roads = np.flatnonzero(chosen)
        x, y, z = coordinates.points(nodes)[located].sum(axis=0)
        lon, lat = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]).round(2).tolist()
        self.flatten = Proj(proj="aeqd", lon_0=lon, lat_0=lat, R=coordinates.EARTH_RADIUS_M)
        courses = shapes.courses(nodes, roads)
        flat = np.column_stack(self.flatten(*courses.points.T))
        self.tree = STRtree(shapes.Courses(flat, courses.paths.take(self.roads)).geometries)

    def _points(self, lon: Floats, lat: Floats) -> Labels:
        import shapely

        x, y = self.flatten(lon.tolist(), lat.tolist())
        points = shapely.points(x, y)
        points[~(coordinates.are_degrees(lon, lat) & np.isfinite(x))] = None
        return points

    def in_degrees(self, flat: Floats) -> Floats:
        return np.column_stack(self.flatten(flat[:, 0].tolist(), flat[:, 1].tolist(), inverse=True))

    def metres_from(self, lon: Floats, lat: Floats) -> Floats:
        """To the nearest street. Infinite for what is no place."""
        metres = np.full(len(lon), np.inf)
        (place, _), found = self.tree.query_nearest(self._points(lon, lat), return_distance=True)
        metres[place] = found
        return metres

    def spots(self, lon: Floats, lat: Floats) -> list[Spot]:
        """The spot of each valid place. Of equally near roads, the nearest end wins, and then the ids."""
        import shapely

        points, metres = self._points(lon, lat), self.metres_from(lon, lat)
        place, street = self.tree.query(points, "dwithin", metres + _ALIKE_M)
        lines, road = self.tree.geometries[street], self.roads[street]
        along = shapely.line_locate_point(lines, points[place])
        options: list[list[Spot]] = [[] for _ in lon]
        for ends, walk in ((self._roads.tail, along), (self._roads.head, shapely.length(lines) - along)):
            for each in np.flatnonzero(self._usable[ends[road]]):
                spot = Spot(walk[each].round(1), ends[road[each]], road[each])
                options[place[each]].append(spot)
        return [min(spots, key=self._rank) for spots in options]

    def _rank(self, spot: Spot) -> tuple[float, tuple[int, str], str]:
        return spot.junction_m, id_order(self._nodes.ids[spot.node]), str(self._roads.ids[spot.road])
