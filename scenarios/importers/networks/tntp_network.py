"""A TNTP network: its links, its zones, its units and the node file beside it."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from scenarios import columns, limits
from scenarios.columns import Bounds
from scenarios.errors import name_some
from scenarios.files.problems import unreadable
from scenarios.files.tables import Table
from scenarios.importers import coordinates
from scenarios.importers.network import AMOUNT, Hints, Network, build_roads, labels, positions
from scenarios.importers.networks import tntp
from scenarios.importers.networks.node_files import place_nodes
from scenarios.importers.units import METRES, MINUTES, find_unit
from scenarios.model import Flags, Floats, Nodes

_NEEDED = ("init_node", "term_node", "capacity", "length", "free_flow_time", "b", "power")
_ALL = (*_NEEDED, "speed", "toll", "link_type")


def read_tntp(path: Path, hints: Hints) -> Network:
    document, notes = tntp.read_document(path), list[str]()
    described = " ".join([document.metadata.get("ORIGINAL HEADER", "").lower(), *document.heading])
    table = _links(document, described)
    ids, closed = labels(range(1, len(table) + 1)), _are_closed(table)
    if closed.all():
        raise unreadable(path, "every link is closed: its time is infinite or empty, or it has no capacity")
    if closed.any():
        notes.append(
            f"{closed.sum():,} links are left out as closed, with an infinite or empty time, or with neither "
            f"capacity nor speed: {name_some(ids[closed].tolist())}."
        )
        table, ids = table.take(~closed), ids[~closed]
    ends = np.concatenate([tntp.node_numbers(table, column) for column in _NEEDED[:2]])
    numbers, ends = np.unique(ends, return_inverse=True)
    limits.refuse_above(limits.NODES, len(numbers), "nodes", path)
    roads = build_roads(
        path,
        ids,
        *np.split(ends, 2),
        free_flow_min=table.numbers("free_flow_time", bounds=columns.ROADS["free_flow_min"].bounds),
        capacity_veh_h=_capacities(table, described, notes),
        bpr_scale=table.numbers("b", bounds=columns.ROADS["bpr_scale"].bounds),
        bpr_power=table.numbers("power", bounds=columns.ROADS["bpr_power"].bounds),
    )
    through = numbers >= (document.stated("FIRST THRU NODE") or 0)
    if not through.all():
        notes.append(f"{np.count_nonzero(~through):,} nodes are zones, where trips only start or end.")
    nowhere = np.full(len(numbers), np.nan)
    nodes = Nodes(labels(numbers.tolist()), through, nowhere, nowhere)
    nodes = coordinates.georeference(
        place_nodes(nodes, hints.nodes or _node_file(path), notes), hints.crs, notes
    )
    length = table.numbers("length", bounds=AMOUNT)
    ratio = coordinates.median_ratio(length, coordinates.straight_lengths(nodes, roads.tail, roads.head))
    length_unit = hints.length_unit or _stated_unit(described, "length", METRES)
    nodes = coordinates.in_metres(nodes, ratio, length_unit, notes)
    time_unit = _stated_unit(described, "time|fftt?", MINUTES) or _implied_time_unit(table, length)
    toll, motorway = table.numbers("toll", 0.0, AMOUNT), np.zeros(len(roads), bool)
    return Network(nodes, roads, length, toll, motorway, positions(nodes.ids), time_unit, tuple(notes))


def _links(document: tntp.Document, described: str) -> Table:
    """Columns go by name where the heading has the usual names, and else by position."""
    named = [words for line in document.heading if set(_NEEDED) <= set(words := line.split())]
    has_tolls = "toll" in described or "capacity" not in described
    names = named[-1] if named else _ALL if has_tolls else _ALL[:-2]
    if not named and re.search(r"\blanes\s*$", described):
        names = (*_ALL[:-2], "other", "lanes")
    table = document.table(names, 1 + max(map(names.index, _NEEDED)), limits.ROADS)
    stated = document.stated("NUMBER OF LINKS")
    if stated is not None and stated != len(table):
        message = f"there are {len(table):,} links, but <NUMBER OF LINKS> is {stated:,.0f}"
        raise unreadable(document.path, f"{message}; if none is missing, correct that line")
    return table


def _are_closed(table: Table) -> Flags:
    time = table.numbers("free_flow_time", math.inf, Bounds(0, AMOUNT.high, or_infinite=True))
    still = (time == 0) | (table.numbers("speed", math.nan, AMOUNT) == 0)
    return np.isinf(time) | (still & (table.numbers("capacity", math.nan, AMOUNT) == 0))


def _capacities(table: Table, described: str, notes: list[str]) -> Floats:
    capacity = table.numbers("capacity", bounds=columns.ROADS["capacity_veh_h"].bounds)
    if "per lane" not in described or "lanes" not in table:
        return capacity
    notes.append("Capacities are per lane, as the header says, and are multiplied by the lanes.")
    return capacity * np.maximum(table.numbers("lanes", bounds=AMOUNT), 1)


def _stated_unit(described: str, quantity: str, units: Mapping[str, float]) -> str | None:
    """The unit in a heading such as ``Free Flow Time (min)``."""
    stated = re.search(rf"(?:{quantity}) ?[(\[]([^()\[\]]{{1,20}})[)\]]", described)
    return find_unit(stated[1], units) if stated else None


def _implied_time_unit(table: Table, length: Floats) -> str | None:
    """Time is length over speed. With speeds per hour, that shows how many units of time make an hour."""
    covered = table.numbers("free_flow_time") * table.numbers("speed", 0.0, AMOUNT)
    per_hour = coordinates.median_ratio(covered, length) or 0
    return next((unit for unit in ("min", "s") if 0.8 < per_hour * MINUTES[unit] / 60 < 1.25), None)


def _node_file(path: Path) -> Path | None:
    """``City_node.tntp`` or ``city_nodes.geojson``, beside ``City_net.tntp``."""
    stem = re.fullmatch(r"(.*)net(?:work)?(.*)", path.stem.lower())
    if stem is None:
        return None
    beside = {other.name.lower(): other for other in path.parent.iterdir()}
    names = (
        f"{stem[1]}{word}{stem[2]}{end}"
        for end in (path.suffix.lower(), ".geojson")
        for word in ("node", "nodes")
    )
    return next((beside[name] for name in names if name in beside), None)
