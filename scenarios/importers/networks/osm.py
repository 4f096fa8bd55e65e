"""From the ways of an OpenStreetMap extract to roads between junctions."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from scenarios import limits
from scenarios.errors import InputError
from scenarios.files.problems import unreadable
from scenarios.importers import coordinates, road_classes
from scenarios.importers.network import Hints, Network
from scenarios.importers.networks import osm_tags
from scenarios.importers.networks.extracts import Box, Extract, Way, read_extract
from scenarios.importers.networks.graphml import Edge, PlainGraph
from scenarios.importers.networks.graphs import graph_network
from scenarios.model import Flags, Indices, Ragged, joined
from scenarios.shapes import Courses


def read_osm(path: Path, kind: str, box: Box | None, hints: Hints) -> Network:
    for name, given in vars(hints).items():
        if given:
            option = f"--{name.replace('_', '-')}"
            raise InputError(f"{option} has no effect on an OpenStreetMap extract, which states its own.")
    extract = read_extract(path, kind, box)
    notes = ["The roads are © OpenStreetMap contributors, under the ODbL. Turn restrictions are left out."]
    ways = _ways_for_cars(extract, notes)
    pieces = list(_pieces(ways, extract.blocked))
    area = "the box" if box else "the extract"
    if not pieces:
        raise unreadable(path, " ".join([f"there is no road for cars in {area}.", *notes[1:]]))
    if cut := sum(bool((way.points < 0).any()) for way in ways.values()):
        notes.append(f"{cut:,} ways leave {area}, and end at their last node in it.")
    used = np.unique(joined([way.points for way in ways.values()], np.int64))
    if barriers := np.count_nonzero(extract.blocked[used[used >= 0]]):
        notes.append(f"{barriers:,} bollards, closed gates and other barriers cut their roads.")
    if extract.station_relations:
        notes.append(f"{extract.station_relations:,} charging stations are relations, which are not read.")
    network = graph_network(_graph(path, extract, pieces), hints)
    return replace(network, notes=(*notes, *network.notes), sites=extract.sites)


def _ways_for_cars(extract: Extract, notes: list[str]) -> dict[int, Way]:
    ways = dict(sorted(extract.ways.items()))
    reasons = list(map(_why_not_for_cars, ways.values()))
    road_classes.note_left_out("Ways", reasons, notes)
    return {name: way for (name, way), reason in zip(ways.items(), reasons, strict=True) if not reason}


def _why_not_for_cars(way: Way) -> str:
    """Blank if a direction is open. A graph may have classes of its own, but a map has OpenStreetMap's."""
    name = osm_tags.road_class(way.tags)
    if name not in road_classes.MAPPED:
        return name or "of no class"
    return min(osm_tags.why_not_for_cars(way.tags, side) for side in osm_tags.directions(way.tags))


def _pieces(ways: dict[int, Way], blocked: Flags) -> Iterator[tuple[int, int, Indices]]:
    """Each stretch between two junctions: its way, its number along the way, and its points."""
    lines = {name: way.points[np.diff(way.points, prepend=-2) != 0] for name, way in ways.items()}
    visits = np.bincount(joined(list(lines.values()), np.int64) + 1, minlength=len(blocked) + 1)[1:]
    for name, line in lines.items():
        passable = np.r_[False, (line >= 0) & ~blocked[line], False]
        is_end = passable[1:-1] & (~passable[:-2] | ~passable[2:] | (visits[line] > 1))
        stretches = (ends for ends in pairwise(np.flatnonzero(is_end).tolist()) if passable[ends[0] + 2])
        for number, (first, last) in enumerate(stretches, 1):
            yield name, number, line[first : last + 1]


def _graph(path: Path, extract: Extract, pieces: list[tuple[int, int, Indices]]) -> PlainGraph:
    """The graph that OSMnx would make of the pieces, so that both are read alike."""
    lines = [line for *_, line in pieces]
    paths = Ragged.from_lengths(np.array([len(line) for line in lines]), np.concatenate(lines))
    steps = np.linalg.norm(np.diff(coordinates.on_globe(*extract.places[paths.values].T), axis=0), axis=1)
    steps[paths.start[1:-1] - 1] = 0
    metres = np.add.reduceat(steps, paths.start[:-1]).round(2)
    graph = PlainGraph(str(path), {"crs": "EPSG:4326"}, units_known=True)
    for point in np.unique([line[[0, -1]] for line in lines]).tolist():
        graph.nodes[str(extract.ids[point])] = dict(zip("xy", extract.places[point].tolist(), strict=True))
    limits.refuse_above(limits.NODES, len(graph.nodes), "junctions", path)
    for (way, number, line), length, text in zip(
        pieces, metres.tolist(), Courses(extract.places, paths).texts, strict=True
    ):
        tags, (tail, head) = extract.ways[way].tags, map(str, extract.ids[line[[0, -1]]])
        sides = osm_tags.directions(tags)
        for back in (side == "backward" for side in sides):
            own = {"road": f"{way}-{number}{'-back' * back}", "length": length, "geometry": text}
            own |= {"oneway": len(sides) == 1, "reversed": back}
            graph.edges.append(Edge(*((head, tail) if back else (tail, head)), "0", True, tags | own))
    limits.refuse_above(limits.ROADS, len(graph.edges), "roads", path)
    return graph
