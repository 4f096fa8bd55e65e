"""Other traffic: trips between zones, and flows on roads."""

from __future__ import annotations

import os
from collections import defaultdict, deque
from pathlib import Path

import numpy as np

from scenarios import limits
from scenarios.files.problems import quoted, unreadable
from scenarios.files.schema import Catalogue, report_repeats
from scenarios.files.tables import Table, read_table
from scenarios.importers.headers import find_column, require_column
from scenarios.importers.network import AMOUNT, Network, Trips, labels
from scenarios.importers.networks import tntp
from scenarios.load import expanded
from scenarios.model import NONE, Floats, Indices

_ORIGIN = ("origin", "o_zone_id", "orig_taz", "from", "o", "from_zone")
_DESTINATION = ("destination", "d_zone_id", "dest_taz", "to", "d", "to_zone")
_TRIPS = ("trips", "volume", "total", "demand", "flow")
_ROAD = ("road", "link_id")
_TAIL = ("from", "from_node_id", "tail", "init_node")
_HEAD = ("to", "to_node_id", "head", "term_node")
_FLOW = ("flow_veh_h", "volume", "flow", "background_veh_h")


def read_trips(path: str | os.PathLike[str], network: Network) -> Trips:
    """Read a TNTP trips file, or a table of origin, destination and trips. Zones become nodes."""
    path = expanded(path)
    if tntp.is_tntp(path):
        table = tntp.read_trips(path)
    else:
        table = read_table(path, _ORIGIN + _DESTINATION + _TRIPS, most_rows=limits.CELLS)
    ends = [require_column(table, names) for names in (_ORIGIN, _DESTINATION)]
    volume = table.numbers(require_column(table, _TRIPS), bounds=AMOUNT)
    if not volume.any():
        raise unreadable(path, "there are no trips in it")
    table, zones = table.take(volume > 0), Catalogue("zone", labels(network.zones))
    node = np.array(list(network.zones.values()), np.int64)
    origin, destination = (node[zones.references(table, column)] for column in ends)
    return Trips(origin, destination, volume[volume > 0])


def read_flows(path: Path, network: Network, notes: list[str]) -> Floats:
    """Vehicles per hour on each road, from a TNTP flow file, an assignment.csv or a table like them."""
    if path.is_dir():
        path /= "assignment.csv"
    if tntp.is_tntp(path):
        table = tntp.read_flows(path)
    else:
        table = read_table(path, _ROAD + _TAIL + _HEAD + _FLOW, most_rows=limits.ROADS)
    flow = np.zeros(len(network.roads))
    volume = table.numbers(require_column(table, _FLOW), bounds=AMOUNT)
    by_id = find_column(table, _ROAD)
    road = _roads_by_id(table, network) if by_id else _roads_by_ends(table, network, volume)
    flow[road[road != NONE]] = volume[road != NONE]
    notes.append(f"Background traffic is from {path.name}, the same in every hour.")
    if missing := len(flow) - np.count_nonzero(road != NONE):
        notes.append(f"{missing:,} roads are not in {path.name}, and get no background traffic.")
    return flow


def _roads_by_id(table: Table, network: Network) -> Indices:
    column, roads = require_column(table, _ROAD), network.roads
    road = Catalogue("road", roads.ids).references(table, column)
    report_repeats(table, column, road, road != NONE)
    for names, ends in ((_TAIL, roads.tail), (_HEAD, roads.head)):
        if end := find_column(table, names):
            other = table.ids(end) != network.nodes.ids[ends[road]]
            table.report(end, other, lambda _: "this road ends elsewhere; are the flows of another network?")
    return road


def _roads_by_ends(table: Table, network: Network, volume: Floats) -> Indices:
    """Parallel roads take their rows in the order of the network. A closed road may be there with no flow."""
    waiting: dict[tuple[str, str], deque[int]] = defaultdict(deque)
    ids = network.nodes.ids
    for index, ends in enumerate(zip(ids[network.roads.tail], ids[network.roads.head], strict=True)):
        waiting[ends].append(index)
    tail, head = (table.ids(require_column(table, names)) for names in (_TAIL, _HEAD))
    pairs = zip(tail, head, strict=True)
    road = np.array([waiting[ends].popleft() if waiting[ends] else NONE for ends in pairs], np.int64)
    lost = (road == NONE) & (volume > 0)
    table.report("", lost, lambda i: f"no road is left from {quoted(tail[i])} to {quoted(head[i])}")
    return road
