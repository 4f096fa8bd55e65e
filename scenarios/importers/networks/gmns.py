"""GMNS networks: link.csv, node.csv and config.csv, also as osm2gmns and Path4GMNS write them."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from scenarios import limits
from scenarios.files import cells
from scenarios.files.problems import unreadable
from scenarios.files.schema import Catalogue, read_own_ids
from scenarios.files.tables import Table, read_table
from scenarios.importers import coordinates, road_classes
from scenarios.importers.headers import find_column, refuse_misspelt, require_column, with_names
from scenarios.importers.network import AMOUNT, Hints, Network, build_roads, positions, without_unused
from scenarios.importers.networks.node_files import read_coordinates
from scenarios.importers.units import KM_PER_HOUR, METRES, require_unit
from scenarios.model import Flags, Floats, Indices, Labels, Nodes

_KEYS = ("link_id", "from_node_id", "to_node_id")
_CLASS = ("facility_type", "link_type_name")
_FILLED_IN = ("directed", "length", "free_speed", "capacity", "lanes")
_LINK = (*_KEYS, *_CLASS, *_FILLED_IN, "allowed_uses", "toll")
_NODE = ("node_id", "x_coord", "y_coord", "zone_id", "node_type")
_CONFIG = ("long_length", "speed", "crs")
_CARS = {"all", "auto", "car", "cars", "sov", "hov", "hov2", "hov3", "drive", "motor", "vehicle"}


def read_gmns(path: Path, hints: Hints) -> Network:
    """Read the network of a folder, or of the link table in it."""
    notes: list[str] = []
    link_file, node_file = _files(path, hints)
    links = _read(link_file, _LINK, limits.ROADS, _KEYS)
    refuse_misspelt(links, [[name] for name in _FILLED_IN])
    links, classes = _roads_for_cars(links, notes)
    node_table = _read(node_file, _NODE, limits.NODES, _NODE[:1])
    config = _read_config(link_file.parent, links, hints, notes)

    nodes = _nodes(node_table, notes)
    ends = (Catalogue("node", nodes.ids).references(links, column) for column in _KEYS[1:])
    nodes, tail, head = without_unused(nodes, *ends)
    nodes = coordinates.georeference(nodes, config.crs, notes)
    length, minutes = links.numbers("length", math.nan, AMOUNT), _vdf(links, "fftt")
    untimed = np.isnan(minutes)
    if not untimed.all():
        notes.append(f"{np.count_nonzero(~untimed):,} roads take their free-flow minutes from VDF_fftt.")
    if untimed.any():
        nodes, length = coordinates.survey(nodes, tail, head, length, config.length_unit, hints, notes)
        links.report("length", untimed & np.isnan(length), lambda _: "the cell is empty")
        speed = _speeds(links.take(untimed), classes[untimed], config.speed_unit, notes)
        minutes[untimed] = road_classes.minutes(length[untimed] * METRES[config.length_unit or "m"], speed)

    row, back, ids = _directions(links, notes)
    roads = build_roads(
        link_file,
        ids,
        np.where(back, head[row], tail[row]),
        np.where(back, tail[row], head[row]),
        free_flow_min=minutes[row],
        capacity_veh_h=_capacities(links, classes, notes)[row],
        bpr_scale=_vdf(links, "alpha")[row],
        bpr_power=_vdf(links, "beta")[row],
    )
    length, toll = np.nan_to_num(length)[row], links.numbers("toll", 0.0, AMOUNT)[row]
    motorway, zones = road_classes.are_motorways(classes)[row], _zones(node_table, nodes, notes)
    return Network(nodes, roads, length, toll, motorway, zones, "min", tuple(notes))


def _files(path: Path, hints: Hints) -> tuple[Path, Path]:
    link_file = _find(path, "link") if path.is_dir() else path
    if link_file is None:
        raise unreadable(path, "there is no link.csv here; give a GMNS folder, or a network file itself")
    if not link_file.is_file():
        raise unreadable(path, "there is no such file")
    node_file = hints.nodes or _find(link_file.parent, "node")
    if node_file is None:
        raise unreadable(link_file, "there is no node.csv beside it; give the nodes with --nodes")
    return link_file, node_file


def _find(folder: Path, stem: str) -> Path | None:
    beside = {path.name.lower(): path for path in folder.iterdir()}
    names = (f"{stem}{end}" for end in (".csv", "s.csv", ".xlsx", ".tsv", ".txt"))
    return next((beside[name] for name in names if name in beside), None)


def _read(path: Path, names: tuple[str, ...], most_rows: int, required: tuple[str, ...] = ()) -> Table:
    table = with_names(read_table(path, names, most_rows=most_rows), names)
    for name in required:
        require_column(table, [name])
    return table


def _read_config(folder: Path, links: Table, hints: Hints, notes: list[str]) -> Hints:
    """The user's hints, completed by what config.csv declares."""
    declared: dict[str, str] = {}
    if path := _find(folder, "config"):
        table = _read(path, _CONFIG, limits.COLUMNS)
        declared = {name: cells.parse_id(text) for name in _CONFIG for text in table[name][:1] if text}
    elif find_column(links, ["osm_way_id"]):
        notes.append("There is no config.csv. The links are from osm2gmns, which writes metres and km/h.")
        declared = {"long_length": "m", "speed": "km/h"}

    def unit(key: str, units: dict[str, float], option: str) -> str | None:
        return require_unit(declared[key], units, option) if key in declared else None

    return replace(
        hints,
        crs=hints.crs or declared.get("crs"),
        length_unit=hints.length_unit or unit("long_length", METRES, "--length-unit"),
        speed_unit=hints.speed_unit or unit("speed", KM_PER_HOUR, "--speed-unit"),
    )


def _roads_for_cars(links: Table, notes: list[str]) -> tuple[Table, Labels]:
    """The links that cars may use, and their classes."""
    classes = np.array([road_classes.class_name(text) for text in links[find_column(links, _CLASS)]], object)
    lanes = links.numbers("lanes", math.nan, AMOUNT)
    reasons = list(map(_why_not_for_cars, classes, links["allowed_uses"], lanes))
    road_classes.note_left_out("Links", reasons, notes)
    kept = np.array([not reason for reason in reasons], bool)
    if not kept.any():
        raise unreadable(links.file, " ".join(["there is no link for cars.", *notes]))
    return links.take(kept), classes[kept]


def _why_not_for_cars(name: str, allowed_uses: str, lanes: float) -> str:
    if not road_classes.is_for_cars(name):
        return name
    if not cells.is_blank(allowed_uses) and _CARS.isdisjoint(re.findall(r"[^\W_]+", allowed_uses.lower())):
        return f"for {allowed_uses.lower()} only"
    return "with no lanes" if lanes == 0 else ""


def _nodes(table: Table, notes: list[str]) -> Nodes:
    through = np.array([kind.lower() != "centroid" for kind in table["node_type"]], bool)
    if not through.all():
        notes.append(f"{np.count_nonzero(~through):,} nodes are centroids, where trips only start or end.")
    return Nodes(read_own_ids(table, "node_id"), through, *read_coordinates(table))


def _vdf(links: Table, name: str) -> Floats:
    """A Path4GMNS parameter of the first period."""
    return links.numbers(find_column(links, (f"vdf_{name}1", f"vdf_{name}")), math.nan, AMOUNT)


def _speeds(links: Table, classes: Labels, unit: str | None, notes: list[str]) -> Floats:
    speed = links.numbers("free_speed", math.nan, AMOUNT)
    if (speed > 0).any():
        if unit is None:
            advice = f"give --speed-unit {'|'.join(KM_PER_HOUR)}"
            raise unreadable(links.file, f"no config.csv states the unit of free_speed; {advice}")
        notes.append(f"Speeds are in {unit}.")
        speed *= KM_PER_HOUR[unit]
    return road_classes.fill_speeds(speed, classes, notes)


def _capacities(links: Table, classes: Labels, notes: list[str]) -> Floats:
    """``VDF_cap`` is that of the whole road, and ``capacity`` that of one lane."""
    capacity = _vdf(links, "cap")
    rest = ~(capacity > 0)
    lanes, per_lane = (links.numbers(name, math.nan, AMOUNT)[rest] for name in ("lanes", "capacity"))
    capacity[rest] = road_classes.fill_capacities(lanes, per_lane, classes[rest], notes)
    return capacity


def _directions(links: Table, notes: list[str]) -> tuple[Indices, Flags, Labels]:
    """For each road its link, whether it runs backwards, and its id. An undirected link makes two."""
    ids, directed = read_own_ids(links, "link_id", listable=True), links.flags("directed", default=True)
    if unsaid := sum(map(cells.is_blank, links["directed"])):
        notes.append(f"{unsaid:,} links do not say whether they are directed, and are taken as one-way.")
    if not directed.all():
        notes.append(
            f"{np.count_nonzero(~directed):,} undirected links each make a second road, '<id>-back'."
        )
    row = np.repeat(np.arange(len(links)), np.where(directed, 1, 2))
    back = np.diff(row, prepend=-1) == 0
    return row, back, np.where(back, ids[row] + "-back", ids[row])


def _zones(table: Table, nodes: Nodes, notes: list[str]) -> dict[str, int]:
    """Zones are named like their centroids. Where `zone_id` shows otherwise, each gets its first node."""
    index = positions(nodes.ids)
    pairs = zip(table.ids("node_id"), table.ids("zone_id", required=False), strict=True)
    members = [(node, zone) for node, zone in pairs if node in index and not cells.is_blank(zone)]
    first = {zone: index[node] for node, zone in reversed(members)}
    if 2 * sum(node == zone for node, zone in members) >= len(first):
        return first | index
    if len(first) < len(members):
        notes.append("Trips of a zone with several nodes start and end at the first of them.")
    return first
