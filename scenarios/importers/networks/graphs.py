"""Graphs with OpenStreetMap's tags, as OSMnx makes them, or with the columns of a roads table."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from scenarios import columns
from scenarios.columns import Bounds
from scenarios.errors import InputError
from scenarios.files import cells
from scenarios.files.problems import quoted, unreadable
from scenarios.importers import coordinates, road_classes
from scenarios.importers.network import AMOUNT, Hints, Network, build_roads, labels, positions
from scenarios.importers.networks import osm_tags
from scenarios.importers.networks.directions import Arc, arcs_of
from scenarios.importers.networks.graphml import Attributes, PlainGraph
from scenarios.importers.networks.node_files import place_nodes
from scenarios.importers.units import METRES
from scenarios.model import Flags, Floats, Labels, Nodes


@dataclass(frozen=True, eq=False)
class _Tagged:
    """The nodes or the edges of a graph, with their attributes."""

    where: str
    ids: Labels
    tags: list[Attributes]

    def take(self, keep: Flags) -> _Tagged:
        return _Tagged(self.where, self.ids[keep], list(compress(self.tags, keep)))

    def numbers(self, name: str, bounds: Bounds = AMOUNT) -> Floats:
        """An attribute, with NaN where it is missing."""
        values = np.full(len(self.ids), np.nan)
        for row, text in enumerate(str(given.get(name, "")).strip() for given in self.tags):
            try:
                if not cells.is_blank(text) and text != "nan":
                    values[row] = cells.parse_number(text)
            except ValueError as error:
                raise self.fault(row, f"{name} {quoted(text)} {error}") from None
        for row in np.flatnonzero(~np.isnan(values) & ~bounds.hold(values)).tolist():
            raise self.fault(row, f"{name} {values[row]:g} {bounds.fault(values[row])}")
        return values

    def fault(self, row: int, message: str) -> InputError:
        return unreadable(f"{self.where} {quoted(self.ids[row])}", message)


def graph_network(graph: PlainGraph, hints: Hints) -> Network:
    notes: list[str] = []
    arcs = _arcs_for_cars(graph, notes)
    links = _Tagged(f"{graph.source}, edge", _road_ids(arcs), [arc.tags for arc in arcs])
    classes = labels(map(osm_tags.road_class, links.tags))
    written, crs = place_nodes(_nodes(graph, arcs), hints.nodes, notes), hints.crs or _crs(graph.attributes)
    nodes = coordinates.georeference(written, crs, notes)
    index = positions(nodes.ids)
    tail, head = np.array([(index[arc.tail], index[arc.head]) for arc in arcs]).T
    length = links.numbers("length")
    if not graph.units_known:
        nodes, length = coordinates.survey(nodes, tail, head, length, "m", hints, notes)
    minutes = _stated_minutes(links, notes)
    rest = np.isnan(minutes)
    for road in np.flatnonzero(rest & np.isnan(length)).tolist():
        raise links.fault(road, "it needs free_flow_min or a length, or x and y on its nodes")
    speed = _speeds(links.take(rest), list(compress(arcs, rest)), hints)
    connector = ~(nodes.through[tail] & nodes.through[head])
    speed = road_classes.without_absurd(
        speed, links.ids[rest], connector[rest], notes, ask_unit=not graph.units_known
    )
    speed = road_classes.fill_speeds(speed, classes[rest], notes)
    minutes[rest] = road_classes.minutes(length[rest] * METRES[hints.length_unit or "m"], speed)
    roads = build_roads(
        graph.source,
        links.ids,
        tail,
        head,
        free_flow_min=minutes,
        capacity_veh_h=_capacities(links, arcs, classes, notes),
        **{name: links.numbers(name) for name in ("bpr_scale", "bpr_power", "background_veh_h")},
    )
    texts = labels(tags.get("geometry") or "" for tags in links.tags)
    roads = coordinates.with_shapes(roads, texts, written, nodes, crs, notes)
    if tolled := sum("yes" in osm_tags.values(tags, "toll") for tags in links.tags):
        notes.append(f"{tolled:,} roads are tagged toll=yes. Their tolls are left out.")
    toll, motorway = np.zeros(len(roads)), road_classes.are_motorways(classes)
    credit = osm_tags.CREDIT * any("highway" in tags for tags in links.tags)
    return Network(
        nodes, roads, np.nan_to_num(length), toll, motorway, index, "min", tuple(notes), credit=credit
    )


def _arcs_for_cars(graph: PlainGraph, notes: list[str]) -> list[Arc]:
    arcs = arcs_of(graph.edges, graph.source, notes)
    reasons = [osm_tags.why_not_for_cars(arc.tags, arc.side) for arc in arcs]
    road_classes.note_left_out("Edges", reasons, notes)
    kept = [arc for arc, reason in zip(arcs, reasons, strict=True) if not reason]
    if not kept:
        raise unreadable(graph.source, " ".join(["there is no edge for cars.", *notes]))
    return kept


def _stated_minutes(links: _Tagged, notes: list[str]) -> Floats:
    """`free_flow_min`, or else OSMnx's `travel_time` in seconds."""
    own, seconds = links.numbers("free_flow_min"), links.numbers("travel_time")
    if timed := np.count_nonzero(np.isnan(own) & ~np.isnan(seconds)):
        notes.append(f"{timed:,} roads take their free-flow time from travel_time, in seconds.")
    return np.where(np.isnan(own), seconds / 60, own)


def _speeds(links: _Tagged, arcs: Sequence[Arc], hints: Hints) -> Floats:
    """OSMnx's `speed_kph`, or else the limit. OpenStreetMap writes no unit where it means km/h."""
    speed, unit = links.numbers("speed_kph"), hints.speed_unit or "km/h"
    return np.where(speed > 0, speed, [osm_tags.speed_km_h(arc.tags, arc.side, unit) for arc in arcs])


def _capacities(links: _Tagged, arcs: Sequence[Arc], classes: Labels, notes: list[str]) -> Floats:
    capacity = links.numbers("capacity_veh_h")
    rest = np.isnan(capacity)
    lanes = np.array(
        [osm_tags.lanes(arc.tags, arc.side, two_way=arc.two_way) for arc in compress(arcs, rest)]
    )
    capacity[rest] = road_classes.fill_capacities(lanes, np.full(len(lanes), np.nan), classes[rest], notes)
    return capacity


def _road_ids(arcs: Sequence[Arc]) -> Labels:
    """An edge's `road`, or else ``tail-head-key``, which is how OSMnx tells edges apart."""
    seen, ids = Counter[str](), []
    for arc in arcs:
        name = str(arc.tags.get("road", f"{arc.tail}-{arc.head}-{arc.key}"))
        while seen[name]:
            seen[name] += 1
            name = f"{name}-{seen[name]}"
        seen[name] = 1
        ids.append(name)
    return labels(ids)


def _nodes(graph: PlainGraph, arcs: Sequence[Arc]) -> Nodes:
    """The nodes that an edge for cars touches."""
    used = dict.fromkeys(end for arc in arcs for end in (arc.tail, arc.head))
    ids = labels(node for node in graph.nodes | used if node in used)
    nodes = _Tagged(f"{graph.source}, node", ids, [graph.nodes.get(node, {}) for node in ids])
    names = ("x", "y") if any("x" in tags for tags in nodes.tags) else ("lon", "lat")
    x, y = (nodes.numbers(name, columns.COORDINATES["x"]) for name in names)
    through = np.array([osm_tags.values(tags, "through") != ("false",) for tags in nodes.tags])
    return Nodes(ids, through, *coordinates.paired(x, y))


def _crs(tags: Attributes) -> str | None:
    """Old versions of OSMnx write PROJ's parameters as a Python dictionary."""
    text = str(tags.get("crs") or "").strip()
    if code := re.search(r"init\W{1,5}(epsg:\d+)", text, re.IGNORECASE):
        return code[1]
    if text.startswith("{'"):
        return " ".join(f"+{key}={value}" for key, value in re.findall(r"'(\w+)': '?([\w.-]+)", text))
    return text or None
