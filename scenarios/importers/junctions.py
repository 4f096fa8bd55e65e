"""Junctions of their own for the stations that stand far along a road."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import fields, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from scenarios import shapes
from scenarios.errors import name_some
from scenarios.importers.network import Network, labels
from scenarios.importers.stations import JUNCTION_M
from scenarios.importers.streets import Streets
from scenarios.model import Nodes, Roads

FARTHEST_M = 500.0
_SAME_PLACE_M = 20.0
_SAME_LINE_M = 0.1

Cuts = dict[int, list[tuple[float, int]]]  # For a street, the share of its length at each new node.


def with_junctions(
    network: Network, stations: pd.DataFrame, notes: list[str]
) -> tuple[Network, pd.DataFrame]:
    """Cut a road, in both directions, at a station that is too far from its ends. New nodes come last."""
    if JUNCTION_M not in stations or not (far := (stations[JUNCTION_M] > FARTHEST_M).to_numpy()).any():
        return network, stations
    import shapely

    streets, nodes, roads = Streets(network), network.nodes, network.roads
    ends = np.sort(np.column_stack((roads.tail, roads.head))[streets.roads])
    node, lines = stations["node"].to_numpy(copy=True), streets.tree.geometries
    cuts: Cuts = defaultdict(list)
    names, points = list[str](), list[shapely.Point]()
    for row, station in stations.reset_index()[far].sort_values(["lon", "lat", "station"]).iterrows():
        street = int(streets.roads.searchsorted(station["road"]))
        beside = shapely.Point(streets.flatten(station["lon"], station["lat"]))
        point = lines[street].interpolate(lines[street].project(beside))
        near = [new for _, new in cuts[street] if points[new - len(nodes)].distance(point) < _SAME_PLACE_M]
        node[row] = near[0] if near else len(nodes) + len(points)
        if not near:
            names.append(f"at-{station['station']}")
            points.append(point)
            for other in streets.tree.query(point, "dwithin", _SAME_LINE_M).tolist():
                if (ends[other] == ends[street]).all():
                    cuts[other].append((lines[other].project(point, normalized=True), node[row]))
    lon, lat = streets.in_degrees(shapely.get_coordinates(points)).T
    nodes = replace(
        nodes,
        ids=np.r_[nodes.ids, labels(names)],
        through=np.r_[nodes.through, np.ones(len(names), bool)],
        x=np.r_[nodes.x, lon],
        y=np.r_[nodes.y, lat],
    )
    notes.append(
        f"{far.sum():,} stations are over {FARTHEST_M:g} m from a junction, so their roads are cut at new "
        f"nodes: {name_some(names)}. The further pieces of a road are '<id>+1' and so on."
    )
    moved = {"node": node, JUNCTION_M: stations[JUNCTION_M].mask(far, 0.0)}
    return _cut(network, nodes, streets, cuts), stations.assign(**moved)


def _cut(network: Network, nodes: Nodes, streets: Streets, cuts: Cuts) -> Network:
    """Pieces share their road's time by their lengths, and are otherwise like it."""
    from shapely import get_coordinates
    from shapely.ops import substring

    count = np.ones(len(network.roads), np.int64)
    count[streets.roads[list(cuts)]] += np.array([len(stops) for stops in cuts.values()])
    whole, first = np.repeat(np.arange(len(count)), count), np.cumsum(count) - count
    roads = Roads(**{field.name: getattr(network.roads, field.name)[whole] for field in fields(Roads)})
    share, bends, pieces = np.ones(len(whole)), [], list[int]()
    for street in sorted(cuts):
        start = first[streets.roads[street]]
        stops = [(0.0, roads.tail[start]), *sorted(cuts[street]), (1.0, roads.head[start])]
        for piece, ((here, tail), (there, head)) in enumerate(pairwise(stops), start):
            roads.tail[piece], roads.head[piece], share[piece] = tail, head, there - here
            roads.ids[piece] += f"+{piece - start}" if piece > start else ""
            flat = get_coordinates(substring(streets.tree.geometries[street], here, there, normalized=True))
            bends.append(streets.in_degrees(flat))
            pieces += [piece] * len(flat)
    courses, _ = shapes.fit(nodes, roads.tail, roads.head, np.concatenate(bends), np.array(pieces))
    geometry = np.where(count[whole] > 1, courses.texts, roads.geometry)
    return replace(
        network,
        nodes=nodes,
        roads=replace(roads, free_flow_min=roads.free_flow_min * share, geometry=geometry),
        length=network.length[whole] * share,
        toll=network.toll[whole] * share,
        motorway=network.motorway[whole],
    )
