"""Coordinates that come in a file of their own: TNTP, GeoJSON points, or a table."""

from __future__ import annotations

import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from scenarios import columns, limits
from scenarios.files.cells import parse_id
from scenarios.files.problems import Problems, unreadable
from scenarios.files.schema import read_own_ids
from scenarios.files.tables import Table, read_table
from scenarios.files.text import decode, read_bytes
from scenarios.importers.coordinates import paired
from scenarios.importers.headers import require_column
from scenarios.importers.networks import tntp
from scenarios.model import Floats, Nodes

_ID = ("node", "node_id", "id")
_X = ("lon", "longitude", "x", "x_coord")
_Y = ("lat", "latitude", "y", "y_coord")
_COORDINATE = columns.COORDINATES["x"]


def place_nodes(nodes: Nodes, path: Path | None, notes: list[str]) -> Nodes:
    """The nodes with the coordinates of a file, if there is one."""
    if path is None:
        return nodes
    if path.suffix.lower() in (".geojson", ".json"):
        places = _geojson_places(path)
    else:
        table = (
            tntp.read_nodes(path)
            if tntp.is_tntp(path)
            else read_table(path, _ID + _X + _Y, most_rows=limits.NODES)
        )
        ids = read_own_ids(table, require_column(table, _ID))
        places = dict(zip(ids, zip(*read_coordinates(table), strict=True), strict=True))
    if not any(node in places for node in nodes.ids):
        raise unreadable(path, "none of these nodes is in the network; give the right file with --nodes")
    notes.append(f"Coordinates are from {path.name}.")
    x, y = np.array([places.get(node, (math.nan, math.nan)) for node in nodes.ids]).T.copy()
    return replace(nodes, x=x, y=y)


def read_coordinates(table: Table) -> tuple[Floats, Floats]:
    x, y = (table.numbers(require_column(table, names), math.nan, _COORDINATE) for names in (_X, _Y))
    return paired(x, y)


def _geojson_places(path: Path) -> dict[str, tuple[float, float]]:
    text = decode(read_bytes(path), str(path), Problems(eager=True), encoding="latin-1")
    places = {}
    try:
        for feature in json.loads(text)["features"]:
            properties = {key.lower(): value for key, value in (feature.get("properties") or {}).items()}
            node = next((properties[key] for key in _ID if key in properties), feature.get("id"))
            x, y = map(float, feature["geometry"]["coordinates"][:2])
            if node is None or not _COORDINATE.hold(np.array([x, y])).all():
                raise ValueError("a point has no id or no place")
            places[parse_id(str(node).strip())] = x, y
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise unreadable(path, f"this is not GeoJSON with points that each have an id ({error})") from None
    return places
