"""GMNS networks: link.csv, node.csv and config.csv, also as osm2gmns and Path4GMNS write them."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from scenarios import limits
from scenarios.errors import InputError, name_some
from scenarios.files import cells
from scenarios.files.problems import unreadable
from scenarios.files.schema import Catalogue, read_own_ids
from scenarios.files.tables import Table, read_table
from scenarios.importers import coordinates, road_classes
from scenarios.importers.headers import find_column, refuse_misspelt, require_column, with_names
from scenarios.importers.network import (
    AMOUNT,
    Hints,
    Network,
    build_roads,
    labels,
    warn,
    without_unused,
)
from scenarios.importers.networks import gmns_uses, osm_tags
from scenarios.importers.networks.gmns_zones import are_centroids, read_zones
from scenarios.importers.networks.node_files import read_coordinates
from scenarios.importers.units import KM_PER_HOUR, METRES, require_unit
from scenarios.model import Flags, Floats, Indices, Labels, Nodes

_KEYS = ("link_id", "from_node_id", "to_node_id")
_CLASS = ("facility_type", "link_type_name")
_FILLED_IN = ("directed", "length", "free_speed", "capacity", "lanes")
_LINK = (*_KEYS, *_CLASS, *_FILLED_IN, "allowed_uses", "toll", "geometry", "geometry_id")
_NODE = ("node_id", "x_coord", "y_coord", "zone_id", "node_type")
_CONFIG = ("long_length", "speed", "crs")
# Tables of the specification that would change how cars drive, and what they hold.
_UNUSED = {
    "movement": "turns",
    "movement_tod": "turns by time of day",
    "link_tod": "links by time of day",
    "lane": "single lanes",
    "lane_tod": "lanes by time of day",
    "segment": "parts of links",
    "segment_tod": "parts of links by time of day",
    "signal_timing_plan": "signals",
}
_MOST_PER_LANE = 3000  # veh/h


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
    written, tail, head = without_unused(nodes, *ends)
    nodes = coordinates.georeference(written, config.crs, notes)
    length, minutes = links.numbers("length", math.nan, AMOUNT), _vdf(links, "fftt")
    untimed = np.isnan(minutes)
    if not untimed.all():
        notes.append(f"{np.count_nonzero(~untimed):,} roads take their free-flow minutes from VDF_fftt.")
    if untimed.any():
        nodes, length = coordinates.survey(nodes, tail, head, length, config.length_unit, hints, notes)
        links.report("length", untimed & np.isnan(length), lambda _: "the cell is empty")
        connector = ~(nodes.through[tail] & nodes.through[head]) | ["connector" in name for name in classes]
        speed = _speeds(links.take(untimed), connector[untimed], config.speed_unit, notes)
        speed = road_classes.fill_speeds(speed, classes[untimed], notes)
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
    texts = _geometry(links, link_file.parent, notes)[row]
    roads = coordinates.with_shapes(roads, texts, written, nodes, config.crs, notes)
    _note_unused(link_file.parent, notes)
    length, toll = np.nan_to_num(length)[row], links.numbers("toll", 0.0, AMOUNT)[row]
    motorway, zones = road_classes.are_motorways(classes)[row], read_zones(node_table, nodes, notes)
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


def _note_unused(folder: Path, notes: list[str]) -> None:
    if unused := [f"{file.name} ({what})" for stem, what in _UNUSED.items() if (file := _find(folder, stem))]:
        notes.append(f"Tables left out: {', '.join(unused)}. Every turn is allowed, and takes no time.")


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
    closed = {uses: gmns_uses.why_closed(uses, {}) for uses in set(links["allowed_uses"])}
    if any(closed.values()):
        groups = _lookup(Path(links.file).parent, "use_group", "use_group", "uses")
        closed = {uses: gmns_uses.why_closed(uses, groups) for uses in closed}
    tags = [{"highway": text} for text in links[find_column(links, _CLASS)]]
    reasons = [
        osm_tags.why_not_for_cars(kind) or closed[uses] or ("with no lanes" if lanes == 0 else "")
        for kind, uses, lanes in zip(tags, links["allowed_uses"], _numbers(links, "lanes", min), strict=True)
    ]
    road_classes.note_left_out("Links", reasons, notes)
    kept = np.array([not reason for reason in reasons], bool)
    if not kept.any():
        raise unreadable(links.file, " ".join(["there is no link for cars.", *notes]))
    return links.take(kept), labels(map(osm_tags.road_class, tags))[kept]


def _lookup(folder: Path, stem: str, key: str, value: str) -> dict[str, str]:
    """One column of a table by another, if the folder has that table."""
    path = _find(folder, stem)
    if path is None:
        return {}
    table = _read(path, (key, value), limits.ROADS, (key, value))
    return dict(zip(table.ids(key, required=False), table[value], strict=True))


def _geometry(links: Table, folder: Path, notes: list[str]) -> Labels:
    """A link's own geometry, or else the one that it names in geometry.csv."""
    names = links.ids("geometry_id", required=False)
    try:
        shared = _lookup(folder, "geometry", "geometry_id", "geometry") if any(names) else {}
    except InputError:
        shared = {}
        notes.append("geometry.csv is left out: it is no table of geometry_id and geometry.")
    pairs = zip(links["geometry"], names, strict=True)
    return labels(shared.get(name, "") if cells.is_blank(text) else text for text, name in pairs)


def _numbers(links: Table, column: str, pick: Callable[[Sequence[float]], float]) -> Floats:
    """A column in which a link that was merged from several ways may have a list, like ``['2', '3']``."""

    def parse(text: str) -> float:
        parts = (part.strip(" '\"") for part in re.split(r"[\[\];|,]" if "[" in text else "[;|]", text))
        numbers = [cells.parse_number(part) for part in parts if part != "nan" and not cells.is_blank(part)]
        if not AMOUNT.hold(np.array(numbers)).all():
            raise ValueError("holds a number that is negative or too large")
        return pick(numbers) if numbers else math.nan

    listed = np.array([bool(re.search(r"[\[;|]", text)) for text in links[column]], bool)
    if not listed.any():
        return links.numbers(column, math.nan, AMOUNT)
    values = np.empty(len(links))
    values[listed] = links.take(listed).parse(column, parse, math.nan, math.nan)
    values[~listed] = links.take(~listed).numbers(column, math.nan, AMOUNT)
    return values


def _nodes(table: Table, notes: list[str]) -> Nodes:
    through = ~are_centroids(table)
    if not through.all():
        notes.append(f"{np.count_nonzero(~through):,} nodes are centroids, where trips only start or end.")
    return Nodes(read_own_ids(table, "node_id"), through, *read_coordinates(table))


def _vdf(links: Table, name: str) -> Floats:
    """A Path4GMNS parameter of the first period."""
    return links.numbers(find_column(links, (f"vdf_{name}1", f"vdf_{name}")), math.nan, AMOUNT)


def _speeds(links: Table, connector: Flags, unit: str | None, notes: list[str]) -> Floats:
    speed = _numbers(links, "free_speed", road_classes.mean_speed)
    if (speed > 0).any():
        if unit is None:
            advice = f"give --speed-unit {'|'.join(KM_PER_HOUR)}"
            raise unreadable(links.file, f"no config.csv states the unit of free_speed; {advice}")
        notes.append(f"Speeds are in {unit}.")
        speed *= KM_PER_HOUR[unit]
    return road_classes.without_absurd(speed, links.ids("link_id"), connector, notes, ask_unit=True)


def _capacities(links: Table, classes: Labels, notes: list[str]) -> Floats:
    """``VDF_cap`` is that of the whole road, and ``capacity`` that of one lane.

    From its version 1 on, which no longer writes ``link_type_name``, osm2gmns multiplies by the lanes itself.
    """
    lanes, stated = (_numbers(links, name, min) for name in ("lanes", "capacity"))
    capacity = _vdf(links, "cap")
    given = ~(capacity > 0) & (stated > 0)
    large = given & (stated > _MOST_PER_LANE) & (stated <= _MOST_PER_LANE * lanes)
    if given.any() and find_column(links, ["osm_way_id"]) and "link_type_name" not in links:
        notes.append("The capacities are those of whole roads, as osm2gmns writes them.")
        capacity[given] = stated[given]
    elif large.any():
        warn(
            f"In GMNS capacity is per lane, but {large.sum():,} links have more than a lane carries: "
            f"{name_some(links.ids('link_id')[large].tolist())}. If it is that of the whole road, name the "
            "column VDF_cap1.",
            notes,
        )
    rest = ~(capacity > 0)
    capacity[rest] = road_classes.fill_capacities(lanes[rest], stated[rest], classes[rest], notes)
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
