"""OpenStreetMap extracts, streamed twice: for the nodes within a box, and then for the ways through them."""

from __future__ import annotations

from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from scenarios import limits
from scenarios.errors import InputError
from scenarios.files.problems import quoted, unreadable
from scenarios.importers.network import Site
from scenarios.importers.networks import osm_tags
from scenarios.model import Flags, Floats, Indices

Box = tuple[float, float, float, float]  # West, south, east and north, in degrees.

_WORLD = (-180.0, -90.0, 180.0, 90.0)
_PER_DEGREE = 10_000_000  # osmium's coordinates are whole numbers.
_SUFFIXES = {".osm": "osm", ".pbf": "pbf", ".bz2": "osm.bz2", ".gz": "osm.gz"}


@dataclass(frozen=True, eq=False)
class Way:
    tags: dict[str, str]
    points: Indices  # Rows of the extract's points, or -1 for a node that is not among them.


@dataclass(frozen=True, eq=False)
class Extract:
    """What lies within the box."""

    ids: Indices  # Of the points, rising.
    places: Floats  # (points, 2)
    blocked: Flags  # The points that no car can pass.
    ways: dict[int, Way]  # The highways, by id.
    sites: tuple[Site, ...]
    station_relations: int  # In the whole file.


def extract_format(path: Path) -> str | None:
    """osmium's name for the file's format, if it is an extract. Downloads are often named just ``map``."""
    try:
        if not path.is_file():
            return _SUFFIXES.get(path.suffix.lower())
        with path.open("rb") as file:
            start = file.read(1000)
    except OSError as error:
        raise unreadable(path, f"cannot be read: {error.strerror}") from None
    if b"<osmChange" in start:
        raise unreadable(path, "this is a list of changes to OpenStreetMap; give an extract")
    if start[6:15] == b"OSMHeader":
        return "pbf"
    if b"<osm" in start.replace(b"\0", b""):
        return "osm"
    return None if ".graphml" in path.name.lower() else _SUFFIXES.get(path.suffix.lower())


def checked_box(bbox: object) -> Box:
    advice = "--bbox takes WEST,SOUTH,EAST,NORTH in degrees, like 24.93,60.16,24.96,60.18"
    try:
        west, south, east, north = np.asarray(bbox, float).tolist()
        sound = -90 <= south < north <= 90 and (-180 <= west < east <= 180 or -180 <= east < 0 < west <= 180)
    except (TypeError, ValueError, OverflowError):
        sound = False
    if not sound:
        raise InputError(f"{advice}; not {quoted(bbox)}.")
    return west, south, east, north


def read_extract(path: Path, kind: str, box: Box | None) -> Extract:
    import osmium

    if not path.is_file():
        raise unreadable(path, "this is not a file" if path.exists() else "there is no such file")
    limits.refuse_above(limits.EXTRACT_BYTES, path.stat().st_size, "bytes", path)
    file = osmium.io.File(str(path.resolve()), kind)  # osmium would fetch a name that looks like an address.

    def stream(entities: Any, *keys: str) -> Iterator[Any]:
        objects = osmium.FileProcessor(file, entities)
        return iter(objects.with_filter(osmium.filter.KeyFilter(*keys)) if keys else objects)

    try:
        ids, places = _points(path, stream(osmium.osm.NODE), box or _WORLD)
        tagged = stream(osmium.osm.OBJECT, "highway", "barrier", "amenity")
        return _gather(path, tagged, ids, places)
    except InputError:
        raise
    except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
        message = f"this is no whole OpenStreetMap extract in UTF-8 ({str(error)[:200]}); download it again"
        raise unreadable(path, message) from None


def _points(path: Path, nodes: Iterator[Any], box: Box) -> tuple[Indices, Floats]:
    """The ids and the places of the nodes within the box. This loop sees every node of a region."""
    west, south, east, north = (round(side * _PER_DEGREE) for side in box)
    circle, most = 360 * _PER_DEGREE, limits.EXTRACT_POINTS
    width = east - west if west < east else east - west + circle
    ids, places, place = array("q"), array("i"), None
    for node in nodes:
        place = node.location
        if south <= place.y <= north and (place.x - west) % circle <= width and place.valid():
            ids.append(node.id)
            places.extend((place.x, place.y))
            if len(ids) > most:
                message = f"there are more than the {most:,} nodes that cosim takes"
                raise unreadable(path, f"{message}; cut out a smaller area with --bbox")
    if not ids:
        if place is None or not place.valid():
            raise unreadable(path, "there is no node with a place in it; export the ways with their nodes")
        message = f"nothing lies within --bbox, which is WEST,SOUTH,EAST,NORTH; one node is at {place.lon:g}"
        raise unreadable(path, f"{message} east, {place.lat:g} north")
    known, first = np.unique(np.asarray(ids, np.int64), return_index=True)
    return known, np.asarray(places).reshape(-1, 2)[first] / _PER_DEGREE


def _gather(path: Path, objects: Iterator[Any], ids: Indices, places: Floats) -> Extract:
    blocked, relations = np.zeros(len(ids), bool), 0
    ways: dict[int, Way] = {}
    sites: dict[str, Site] = {}
    for each in objects:
        is_station = "charging_station" in each.tags.get("amenity", "").split(";")
        if each.is_relation():
            relations += is_station
        elif each.visible and (is_station or ("highway" if each.is_way() else "barrier") in each.tags):
            wanted = [node.ref for node in each.nodes] if each.is_way() else [each.id]
            rows = np.minimum(ids.searchsorted(wanted), len(ids) - 1)
            inside = ids[rows] == wanted
            if not inside.any():
                continue
            tags = dict(each.tags)
            if is_station:
                name = f"{each.type_str()}{each.id}"
                lon, lat = places[np.unique(rows[inside])].mean(axis=0).tolist()
                sites[name] = Site(name, lon, lat, tags)
            elif each.is_way():
                read = {key: text for key, text in tags.items() if key.partition(":")[0] in osm_tags.KEYS}
                ways[each.id] = Way(read, np.where(inside, rows, -1))
                limits.refuse_above(limits.ROADS, len(ways), "ways", path)
            else:
                blocked[rows] = osm_tags.blocks_cars(tags)
    return Extract(ids, places, blocked, ways, tuple(sites[name] for name in sorted(sites)), relations)
