"""Which ways the edges of a graph can be driven."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from scenarios.errors import name_some
from scenarios.files.problems import quoted, unreadable
from scenarios.importers.network import warn
from scenarios.importers.networks import osm_tags
from scenarios.importers.networks.graphml import Attributes, Edge

_SIDE_IF_REVERSED: dict[tuple[str, ...], str] = {("false",): "forward", ("true",): "backward"}
_OPPOSITE = {"forward": "backward", "backward": "forward", "": ""}


@dataclass(frozen=True)
class Arc:
    """One direction of an edge."""

    tail: str
    head: str
    key: str
    tags: Attributes
    side: str  # Its direction along the way in OpenStreetMap, if that is known.
    two_way: bool  # Whether the tag `lanes` counts the other direction too.

    @property
    def back(self) -> Arc:
        return Arc(self.head, self.tail, self.key, self.tags, _OPPOSITE[self.side], self.two_way)


def arcs_of(edges: Sequence[Edge], source: str, notes: list[str]) -> list[Arc]:
    """An undirected edge makes two arcs. So does a two-way street, in a graph with one edge per street."""
    directed = [edge for edge in edges if edge.directed and edge.tail != edge.head]
    # OSMnx writes True or False on every edge. With its setting all_oneway, the tags are as they were mapped.
    as_mapped = any(osm_tags.values(edge.attributes, "oneway") in (("yes",), ("no",)) for edge in directed)
    streets = [edge for edge in directed if _is_two_way(edge.attributes, as_mapped)]
    present = {(edge.tail, edge.head, _ways(edge)) for edge in directed}
    lone = [edge for edge in streets if (edge.head, edge.tail, _ways(edge)) not in present]
    halves = set(map(id, lone)) if 2 * len(lone) > len(streets) else set()
    pairs = {ends[:2] for ends in present}
    if halves:
        notes.append(f"{len(lone):,} two-way streets have one edge only, and each gets a road back.")
    elif names := [f"{edge.tail} to {edge.head}" for edge in lone if (edge.head, edge.tail) not in pairs]:
        message = f"{len(names):,} edges are tagged two-way but have no edge back, and stay one-way"
        warn(f"{message}: {name_some(names)}. Add the edges back, or set their oneway to yes.", notes)
    return [arc for edge in edges for arc in _arcs(edge, source, half=id(edge) in halves)]


def _is_two_way(tags: Attributes, as_mapped: bool) -> bool:
    read = osm_tags.directions if as_mapped and "osmid" in tags else osm_tags.stated_directions
    return read(tags) == osm_tags.SIDES


def _ways(edge: Edge) -> frozenset[str]:
    return frozenset(osm_tags.values(edge.attributes, "osmid"))


def _arcs(edge: Edge, source: str, *, half: bool) -> Iterator[Arc]:
    """Of an undirected edge, OSMnx has kept the ends as `from` and `to`."""
    tags, ends = edge.attributes, (edge.tail, edge.head)
    stated = osm_tags.stated_directions(tags)
    side = _SIDE_IF_REVERSED.get(osm_tags.values(tags, "reversed"), "")
    if half:
        arc = Arc(*ends, edge.key, tags, side or "forward", True)
        yield from (arc, arc.back)
    elif edge.directed or edge.tail == edge.head:
        yield Arc(*ends, edge.key, tags, side or (stated[0] if len(stated) == 1 else ""), len(stated) == 2)
    elif (start := str(tags.get("from"))) in ends:
        two_way = osm_tags.directions(tags) == osm_tags.SIDES
        arc = Arc(*(ends if start == edge.tail else ends[::-1]), edge.key, tags, side, two_way)
        yield from (arc, arc.back) if two_way else (arc,)
    elif len(stated) == 1 and not osm_tags.why_not_for_cars(tags):
        message = f"the edge between {quoted(edge.tail)} and {quoted(edge.head)} is one-way but undirected"
        raise unreadable(source, f"{message}; give the directed graph")
    else:
        arc = Arc(*ends, edge.key, tags, "", bool(stated))
        yield from (arc, arc.back)
