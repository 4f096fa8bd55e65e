"""Graphs with OpenStreetMap's tags, as OSMnx makes them, or with the columns of a roads table."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from statistics import fmean

import numpy as np

from scenarios import columns
from scenarios.columns import Bounds
from scenarios.errors import InputError
from scenarios.files import cells
from scenarios.files.problems import quoted, unreadable
from scenarios.importers import coordinates, road_classes
from scenarios.importers.network import AMOUNT, Hints, Network, build_roads, labels, positions
from scenarios.importers.networks.graphml import Attributes, Edge, PlainGraph
from scenarios.importers.networks.node_files import place_nodes
from scenarios.importers.units import KM_PER_HOUR, METRES
from scenarios.model import Flags, Floats, Labels, Nodes

_ACCESS_TAGS = ("motorcar", "motor_vehicle", "vehicle", "access")  # The first that is given decides.
_SPEED = re.compile(r"(\d{1,3}(?:\.\d{1,20})?) ?(mph|km/h|kmh|kph)?", re.ASCII)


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
    edges = _edges_for_cars(graph, notes)
    links = _Tagged(f"{graph.source}, edge", _road_ids(edges), [edge.attributes for edge in edges])
    classes = labels(map(_road_class, links.tags))
    nodes = place_nodes(_nodes(graph, edges), hints.nodes, notes)
    nodes = coordinates.georeference(nodes, hints.crs or _crs(graph.attributes), notes)
    index = positions(nodes.ids)
    tail, head = np.array([(index[edge.tail], index[edge.head]) for edge in edges]).T
    nodes, length = coordinates.survey(nodes, tail, head, links.numbers("length"), "m", hints, notes)
    roads = build_roads(
        graph.source,
        links.ids,
        tail,
        head,
        free_flow_min=_minutes(links, classes, length * METRES[hints.length_unit or "m"], hints, notes),
        capacity_veh_h=_capacities(links, classes, notes),
        **{name: links.numbers(name) for name in ("bpr_scale", "bpr_power", "background_veh_h")},
    )
    toll, motorway = np.zeros(len(roads)), road_classes.are_motorways(classes)
    return Network(nodes, roads, np.nan_to_num(length), toll, motorway, index, "min", tuple(notes))


def _edges_for_cars(graph: PlainGraph, notes: list[str]) -> list[Edge]:
    reasons = [_why_not_for_cars(edge.attributes) for edge in graph.edges]
    road_classes.note_left_out("Edges", reasons, notes)
    kept = [edge for edge, reason in zip(graph.edges, reasons, strict=True) if not reason]
    if not kept:
        raise unreadable(graph.source, " ".join(["there is no edge for cars.", *notes]))
    return list(_one_way_edges(kept, graph.source))


def _minutes(links: _Tagged, classes: Labels, length_m: Floats, hints: Hints, notes: list[str]) -> Floats:
    """`free_flow_min`, or else OSMnx's `travel_time` in seconds, or else length over speed."""
    own, seconds = links.numbers("free_flow_min"), links.numbers("travel_time")
    if timed := np.count_nonzero(np.isnan(own) & ~np.isnan(seconds)):
        notes.append(f"{timed:,} roads take their free-flow time from travel_time, in seconds.")
    minutes = np.where(np.isnan(own), seconds / 60, own)
    rest = np.isnan(minutes)
    for road in np.flatnonzero(rest & np.isnan(length_m)).tolist():
        raise links.fault(road, "it needs free_flow_min or a length, or x and y on its nodes")
    untimed = links.take(rest)
    speed = untimed.numbers("speed_kph")
    speed = np.where(speed > 0, speed, [_speed_limit(tags, hints) for tags in untimed.tags])
    minutes[rest] = road_classes.minutes(
        length_m[rest], road_classes.fill_speeds(speed, classes[rest], notes)
    )
    return minutes


def _capacities(links: _Tagged, classes: Labels, notes: list[str]) -> Floats:
    capacity = links.numbers("capacity_veh_h")
    rest = np.isnan(capacity)
    lanes = np.array([_lanes(tags) for tags in links.take(rest).tags])
    capacity[rest] = road_classes.fill_capacities(lanes, np.full(len(lanes), np.nan), classes[rest], notes)
    return capacity


def _values(tags: Attributes, name: str) -> list[str]:
    """The values of a tag. An edge merged from several ways has a list, or the text of one."""
    parts = (part.strip(" '\"").lower() for part in re.split(r"[\[\],;|]", str(tags.get(name, ""))))
    return [part for part in parts if not cells.is_blank(part) and part != "nan"]


def _road_class(tags: Attributes) -> str:
    """OSMnx lists merged classes in no fixed order, so the first for cars by the alphabet is taken."""
    names = sorted(map(road_classes.class_name, _values(tags, "highway")))
    return next(filter(road_classes.is_for_cars, names), names[0] if names else "")


def _why_not_for_cars(tags: Attributes) -> str:
    if not road_classes.is_for_cars(name := _road_class(tags)):
        return name
    access = next(filter(None, (_values(tags, tag) for tag in _ACCESS_TAGS if tag in tags)), ["yes"])
    return "closed to the public" if set(access) <= {"no", "private"} else ""


def _is_one_way(tags: Attributes) -> bool:
    return not {"true", "yes", "1", "-1"}.isdisjoint(_values(tags, "oneway"))


def _one_way_edges(edges: Iterable[Edge], source: str) -> Iterator[Edge]:
    """An undirected edge makes two roads. If it is one-way, OSMnx has kept its ends as `from` and `to`."""
    for edge in edges:
        back = replace(edge, tail=edge.head, head=edge.tail)
        if edge.directed or edge.tail == edge.head:
            yield edge
        elif not _is_one_way(edge.attributes):
            yield from (edge, back)
        elif (start := str(edge.attributes.get("from"))) in (edge.tail, edge.head):
            yield edge if start == edge.tail else back
        else:
            message = (
                f"the edge between {quoted(edge.tail)} and {quoted(edge.head)} is one-way but undirected"
            )
            raise unreadable(source, f"{message}; give the directed graph")


def _road_ids(edges: Sequence[Edge]) -> Labels:
    """An edge's `road`, or else ``tail-head-key``, which is how OSMnx tells edges apart."""
    seen, ids = Counter[str](), []
    for edge in edges:
        name = str(edge.attributes.get("road", f"{edge.tail}-{edge.head}-{edge.key}"))
        while seen[name]:
            seen[name] += 1
            name = f"{name}-{seen[name]}"
        seen[name] = 1
        ids.append(name)
    return labels(ids)


def _nodes(graph: PlainGraph, edges: Sequence[Edge]) -> Nodes:
    """The nodes that an edge for cars touches."""
    used = dict.fromkeys(end for edge in edges for end in (edge.tail, edge.head))
    ids = labels(node for node in graph.nodes | used if node in used)
    nodes = _Tagged(f"{graph.source}, node", ids, [graph.nodes.get(node, {}) for node in ids])
    names = ("x", "y") if any("x" in tags for tags in nodes.tags) else ("lon", "lat")
    x, y = (nodes.numbers(name, columns.COORDINATES["x"]) for name in names)
    through = np.array([_values(tags, "through") != ["false"] for tags in nodes.tags])
    return Nodes(ids, through, *coordinates.paired(x, y))


def _crs(tags: Attributes) -> str | None:
    """Old versions of OSMnx write PROJ's parameters as a Python dictionary."""
    text = str(tags.get("crs") or "").strip()
    if code := re.search(r"init\W{1,5}(epsg:\d+)", text, re.IGNORECASE):
        return code[1]
    if text.startswith("{'"):
        return " ".join(f"+{key}={value}" for key, value in re.findall(r"'(\w+)': '?([\w.-]+)", text))
    return text or None


def _speed_limit(tags: Attributes, hints: Hints) -> float:
    """The mean of the numeric limits, in km/h. OpenStreetMap writes no unit where it means km/h."""
    plain = hints.speed_unit or "km/h"
    limits = [limit for value in _values(tags, "maxspeed") if (limit := _SPEED.fullmatch(value))]
    speeds = [float(limit[1]) * KM_PER_HOUR.get(limit[2] or plain, 1.0) for limit in limits]
    return fmean(speeds) if speeds else math.nan


def _lanes(tags: Attributes) -> float:
    """Lanes in one direction, at the narrowest place. OpenStreetMap counts both directions together."""
    counts = [float(value) for value in _values(tags, "lanes") if re.fullmatch(r"[1-9]\d?(\.\d)?", value)]
    if not counts:
        return math.nan
    two_way = "oneway" in tags and not _is_one_way(tags)
    return max(min(counts) / 2, 1) if two_way else min(counts)
