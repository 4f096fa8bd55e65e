"""Where the trips of a GMNS zone start and end."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from scenarios.errors import name_some
from scenarios.files import cells
from scenarios.files.tables import Table
from scenarios.importers import coordinates
from scenarios.importers.headers import keyword
from scenarios.importers.network import id_order, positions
from scenarios.model import Flags, Floats, Nodes


def are_centroids(table: Table) -> Flags:
    return np.array(["centroid" in keyword(kind) for kind in table["node_type"]], bool)


def read_zones(table: Table, nodes: Nodes, notes: list[str]) -> dict[str, int]:
    """A zone's centroid, or else its node of the same name, or else the node nearest to its middle.

    Where most zones and all centroids are named alike, any other node stands for a zone of its name.
    """
    index, members, stated = positions(nodes.ids), defaultdict[str, list[int]](list), set[str]()
    rows = zip(table.ids("node_id"), table.ids("zone_id", required=False), are_centroids(table), strict=True)
    for node, zone, is_centroid in rows:
        if is_centroid or not cells.is_blank(zone):
            stated.add(name := node if cells.is_blank(zone) else zone)
            if node in index:
                members[name].append(index[node])
    at, zones, guessed = coordinates.points(nodes), {}, []
    for zone in sorted(members, key=id_order):
        group = sorted(members[zone], key=lambda node: id_order(nodes.ids[node]))
        best = [node for node in group if not nodes.through[node]] or group
        best = [node for node in best if nodes.ids[node] == zone] or best
        zones[zone] = best[_most_central(at[best])]
        if len(best) > 1:
            guessed.append(f"{zone} (node {nodes.ids[zones[zone]]})")
    if guessed:
        notes.append(
            f"{len(guessed):,} zones have several nodes and no single centroid, so their trips start and end "
            f"at the most central: {name_some(guessed)}."
        )
    if namesakes := [zone for zone, node in zones.items() if index.get(zone, node) != node]:
        notes.append(f"By zone_id, these zones are not at the node of the same name: {name_some(namesakes)}.")
    unlike = [node for zone, node in zones.items() if nodes.ids[node] != zone]
    if 2 * len(unlike) > len(zones) or not nodes.through[unlike].all():
        return zones
    return zones | {name: node for name, node in index.items() if name not in stated}


def _most_central(points: Floats) -> int:
    """Of those that are equally so, the first."""
    apart = np.linalg.norm(points - points.mean(axis=0), axis=1)
    return int(np.argmax(apart <= apart.min() * (1 + 1e-6)))
