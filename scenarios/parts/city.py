"""The tables of nodes, roads and stations."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from scenarios import columns, limits, shapes
from scenarios.files import cells
from scenarios.files.problems import Problem, Problems
from scenarios.files.schema import Catalogue, Schema, read_own_ids
from scenarios.files.settings import Section
from scenarios.files.tables import Table
from scenarios.model import NONE, Flags, Labels, Nodes, Roads, Stations

NODE_TABLE = Schema(["node"], ["through", *columns.COORDINATES], {}, limits.NODES)
ROAD_TABLE = Schema(["road", "from", "to"], ["geometry"], columns.ROADS, limits.ROADS)
STATION_TABLE = Schema(
    ["station", "node"], ["connectors", "name", "parking", "bus"], columns.STATIONS, limits.STATIONS
)


@dataclass(frozen=True, eq=False)
class City:
    """What the fleet refers to. A part whose table could not be read is None."""

    nodes: Nodes | None
    roads: Roads | None
    stations: Stations | None
    node_ids: Catalogue
    road_ids: Catalogue
    station_ids: Catalogue
    road_table: Table | None
    station_table: Table | None


def read_city(network: Section, charging: Section) -> City:
    road_table = ROAD_TABLE.read(network, "file")
    if "nodes" in network:
        node_table = NODE_TABLE.read(network, "nodes")
        nodes = None if node_table is None else _read_nodes(node_table)
        node_ids = _catalogue("node", node_table, nodes)
    else:
        nodes = None if road_table is None else _ends_of_roads(road_table)
        node_ids = Catalogue("node", None if nodes is None else nodes.ids)
    roads = None if road_table is None else _read_roads(road_table, node_ids)
    if road_table is not None and roads is not None and nodes is not None and "geometry" in road_table:
        roads = replace(roads, geometry=_read_geometry(road_table, nodes, roads))
    station_table = STATION_TABLE.read(charging, "file")
    stations = None if station_table is None else _read_stations(station_table, node_ids)
    road_ids = _catalogue("road", road_table, roads)
    station_ids = _catalogue("station", station_table, stations)
    return City(nodes, roads, stations, node_ids, road_ids, station_ids, road_table, station_table)


def _catalogue(thing: str, table: Table | None, part: Nodes | Roads | Stations | None) -> Catalogue:
    known = table is not None and thing in table and len(table) > 0
    return Catalogue(thing, part.ids if known and part is not None else None)


def _read_nodes(table: Table) -> Nodes:
    _require_rows(table, "node")
    geographic = "lon" in table or "lat" in table
    across, up = ("lon", "lat") if geographic else ("x", "y")
    ids = read_own_ids(table, "node")
    x, y = (table.numbers(name, math.nan, columns.COORDINATES[name]) for name in (across, up))
    no_x, no_y = ([cells.is_blank(text) for text in table[name].tolist()] for name in (across, up))
    half_given = np.not_equal(no_x, no_y)
    table.report(up, half_given, lambda _: f"give both {across} and {up}, or neither")
    return Nodes(ids, table.flags("through", default=True), x, y, geographic)


def _ends_of_roads(table: Table) -> Nodes | None:
    """The nodes of a network that has no table of them."""
    if "from" not in table or "to" not in table or len(table) == 0:
        return None
    ends = np.column_stack([table.ids(column, required=False) for column in ("from", "to")]).ravel()
    ids: Labels = pd.unique(ends[ends != ""])
    limits.refuse_above(limits.NODES, len(ids), "nodes", table.file)
    return Nodes(ids, np.ones(len(ids), bool), np.full(len(ids), math.nan), np.full(len(ids), math.nan))


def _read_roads(table: Table, node_ids: Catalogue) -> Roads:
    _require_rows(table, "road")
    ids = read_own_ids(table, "road", listable=True)
    tail, head = node_ids.references(table, "from"), node_ids.references(table, "to")
    # A road with an unknown end is an error. It counts as closed while the rest is checked.
    return Roads(ids, tail, head, open=(tail != NONE) & (head != NONE), **ROAD_TABLE.read_numbers(table))


def _read_geometry(table: Table, nodes: Nodes, roads: Roads) -> Labels:
    """Shapes change no figure, and a table from before this column may use its name: faults only warn."""
    texts = table["geometry"]
    if len(nodes) == 0:
        return roads.geometry
    _, joins = shapes.fit(nodes, roads.tail, roads.head, *shapes.parse(texts))
    wrong = np.flatnonzero(roads.open & ~joins & ~np.array([cells.is_blank(text) for text in texts], bool))
    if len(wrong):
        more = f" (nor are {len(wrong) - 1:,} more)" if len(wrong) > 1 else ""
        message = (
            f"this is not a LINESTRING between the road's nodes, in their coordinates{more}, so the road is "
            "drawn straight; put # before the column's name to keep it as a note"
        )
        table.problems.add(Problem(message, table.file, int(table.rows[wrong[0]]), "geometry", "warning"))
    return np.where(joins, texts, "")


def _read_stations(table: Table, node_ids: Catalogue) -> Stations:
    _require_rows(table, "station")
    return Stations(
        ids=read_own_ids(table, "station", listable=True),
        node=node_ids.references(table, "node"),
        open=np.ones(len(table), bool),
        name=table.ids("name", required=False),
        parking=_read_parking(table),
        **STATION_TABLE.read_numbers(table),
    )


def _read_parking(table: Table) -> Flags:
    """A table from before this column existed may use its name for something else."""
    apart = replace(table, problems=Problems())
    flags = apart.flags("parking", default=True)
    if apart.problems.errors and not any(map(cells.is_flag, table["parking"].tolist())):
        message = "no cell says true or false, so it is ignored; put # before its name to keep it as a note"
        table.problems.add(Problem(message, table.file, table.header_row, "parking", "warning"))
    else:
        table.problems.add(*apart.problems.found)
    return flags


def _require_rows(table: Table, thing: str) -> None:
    if len(table) == 0:
        table.problems.add(Problem(f"the table has a header, but no {thing}", table.file))
