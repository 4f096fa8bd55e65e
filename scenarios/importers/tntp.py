"""TNTP files, as in the Transportation Networks for Research collection."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from scenarios.importers.network import Hints, Network, Trips, empty_roads, labels
from scenarios.model import Nodes


def read_net(path: Path, hints: Hints) -> Network:
    head, _, body = path.read_text().partition("<END OF METADATA>")
    first = int(head.partition("<FIRST THRU NODE>")[2].split()[0])
    lines = [line.replace(";", " ").split() for line in body.splitlines() if "~" not in line]
    rows = np.array([line for line in lines if line], float)
    numbers, ends = np.unique(rows[:, :2].astype(np.int64), return_inverse=True)
    unknown = np.full(len(numbers), np.nan)
    nodes = Nodes(labels(numbers.tolist()), numbers >= first, unknown, unknown)
    ids = labels(range(1, len(rows) + 1))
    roads = empty_roads(ids, ends[:, 0], ends[:, 1], rows[:, 4], rows[:, 2], rows[:, 5], rows[:, 6])
    zones = {name: index for index, name in enumerate(nodes.ids)}
    return Network(nodes, roads, rows[:, 3].copy(), rows[:, 8].copy(), zones, None, ())


def read_trips(path: Path, network: Network) -> Trips:
    rows = []
    for block in path.read_text().split("Origin")[1:]:
        origin, *cells = block.replace(":", " ").replace(";", " ").split()
        pairs = zip(cells[::2], map(float, cells[1::2]), strict=True)
        rows += [(network.zones[origin], network.zones[to], volume) for to, volume in pairs if volume]
    origins, destinations, volumes = zip(*rows, strict=True)
    return Trips(np.array(origins), np.array(destinations), np.array(volumes))
