"""Where nodes lie, and whether the lengths of roads agree with that."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from scenarios import shapes
from scenarios.errors import InputError
from scenarios.importers.network import Hints
from scenarios.importers.units import METRES
from scenarios.model import Flags, Floats, Indices, Labels, Nodes, Roads

EARTH_RADIUS_M = 6_371_009.0
MAP_UNITS = ("m", "ft")  # What projected coordinates come in.
# The median road is this many times as long as the straight line between its ends. The span is too narrow
# to hold two units: the closest pair, km and mi, differ by 1.61.
_DETOUR = (0.85, 1.36)


def georeference(nodes: Nodes, crs: str | None, notes: list[str]) -> Nodes:
    """Turn coordinates into longitude and latitude, if their system is given or evident."""
    known = located(nodes)
    if not known.any():
        notes.append("The nodes have no coordinates, so maps use a computed layout. --nodes gives them some.")
        return nodes
    if not known.all():
        notes.append(f"{np.count_nonzero(~known):,} of {len(nodes):,} nodes have no coordinates.")
    if crs:
        return _to_degrees(nodes, crs)
    if not _look_like_degrees(nodes.x[known], nodes.y[known]):
        return nodes
    notes.append("Coordinates are taken as longitude and latitude. --crs names another system.")
    return replace(nodes, geographic=True)


def paired(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Half a coordinate is none."""
    return np.where(np.isnan(y), np.nan, x), np.where(np.isnan(x), np.nan, y)


def located(nodes: Nodes) -> Flags:
    return np.isfinite(nodes.x) & np.isfinite(nodes.y)


def are_degrees(lon: Floats, lat: Floats) -> Flags:
    return (np.abs(lon) <= 180) & (np.abs(lat) <= 90)


def _look_like_degrees(x: Floats, y: Floats) -> bool:
    """Small drawing coordinates start near (0, 0). A city lies farther from there than it is wide."""
    return bool(are_degrees(x, y).all() and np.hypot(x, y).min() > max(np.ptp(x), np.ptp(y)))


def _transform(x: Floats, y: Floats, crs: str) -> tuple[Floats, Floats]:
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        transformer = Transformer.from_crs(f"EPSG:{crs}" if crs.isdigit() else crs, 4326, always_xy=True)
    except (ProjError, ValueError) as error:
        raise InputError(
            f"The coordinate system {crs!r} is not known. Give --crs with a code such as EPSG:32632."
        ) from error
    lon, lat = transformer.transform(x.tolist(), y.tolist())
    return np.array(lon), np.array(lat)


def _to_degrees(nodes: Nodes, crs: str) -> Nodes:
    lon, lat = _transform(nodes.x, nodes.y, crs)
    known = located(nodes)
    outside = np.flatnonzero(known & ~are_degrees(lon, lat))
    if len(outside):
        node = outside[0]
        raise InputError(
            f"Node {nodes.ids[node]} at ({nodes.x[node]:g}, {nodes.y[node]:g}) is not a place in the "
            f"coordinate system {crs!r}. Give the right one with --crs; x is east and y is north."
        )
    return replace(nodes, x=np.where(known, lon, np.nan), y=np.where(known, lat, np.nan), geographic=True)


def with_shapes(
    roads: Roads, texts: Labels, written: Nodes, nodes: Nodes, crs: str | None, notes: list[str]
) -> Roads:
    """The roads with their geometry, whose coordinates are converted as those of the `written` nodes were."""
    bends, road = shapes.parse(texts)
    if len(road) and crs:
        bends = np.column_stack(_transform(bends[:, 0], bends[:, 1], crs))
    elif not np.array_equal((written.x, written.y), (nodes.x, nodes.y), equal_nan=True):
        bends = bends * METRES["ft"]  # Of `MAP_UNITS`, the one that is converted.
    courses, joins = shapes.fit(nodes, roads.tail, roads.head, bends, road)
    if astray := np.count_nonzero(~joins & (texts != "")):
        notes.append(f"{astray:,} roads are drawn straight: their geometry is no line between their nodes.")
    return replace(roads, geometry=courses.texts)


def on_globe(lon: Floats, lat: Floats) -> Floats:
    """Points in space, in metres. Within a city, the chord between two of them is their distance."""
    east, north = np.radians(lon), np.radians(lat)
    ring = np.cos(north)
    return EARTH_RADIUS_M * np.column_stack((ring * np.cos(east), ring * np.sin(east), np.sin(north)))


def points(nodes: Nodes) -> Floats:
    """The nodes as points between which distances can be measured."""
    return on_globe(nodes.x, nodes.y) if nodes.geographic else np.column_stack((nodes.x, nodes.y))


def straight_lengths(nodes: Nodes, tail: Indices, head: Indices) -> Floats:
    at = points(nodes)
    return np.linalg.norm(at[head] - at[tail], axis=1)


def median_ratio(above: Floats, below: Floats) -> float | None:
    """The median of ``above / below`` where both are positive, if they are anywhere."""
    both = (above > 0) & (below > 0)
    with np.errstate(over="ignore"):
        return float(np.median(above[both] / below[both])) if both.any() else None


def _fitting_units(nodes: Nodes, ratio: float) -> Mapping[str, str]:
    """The units of length that make sense of `ratio`, length over straight line, each with its map unit."""
    fits: dict[str, str] = {}
    for map_unit in ("m",) if nodes.geographic else MAP_UNITS:
        for unit, metres in METRES.items():
            if _DETOUR[0] <= ratio * metres / METRES[map_unit] <= _DETOUR[1]:
                fits[unit] = map_unit
    return fits


def _check_length_unit(
    nodes: Nodes, ratio: float | None, stated: str | None, *, insisted: bool, notes: list[str]
) -> str:
    """The unit of lengths, checked against the coordinates. A unit that the user `insisted` on stands."""
    fits = {} if ratio is None else _fitting_units(nodes, ratio)
    advice = " or ".join(f"--length-unit {unit}" for unit in fits)
    if stated is None:
        advice = f"The coordinates suggest {advice}" if fits else f"Give --length-unit {'|'.join(METRES)}"
        raise InputError(f"The network does not state the unit of its lengths. {advice}.")
    if stated in fits:
        notes.append(f"Lengths are in {stated}, which agrees with the coordinates.")
    elif not fits:
        notes.append(f"Lengths are taken in {stated}. The coordinates do not confirm that.")
    elif insisted:
        notes.append(f"Lengths are taken in {stated}, as asked, but the coordinates suggest {advice}.")
    else:
        found = next(iter(fits))
        raise InputError(
            f"The network declares its lengths in {stated}, but by the coordinates they are in {found}: "
            f"the roads would be {METRES[stated] / METRES[found]:,.4g} times as long as on the map. "
            f"Give {advice}, or --length-unit {stated} if the coordinates are at fault."
        )
    return stated


def in_metres(nodes: Nodes, ratio: float | None, length_unit: str | None, notes: list[str]) -> Nodes:
    """Scale coordinates of an unknown system to metres, as far as the lengths of roads reveal their unit."""
    if nodes.geographic or not located(nodes).any():
        return nodes
    fits = {} if ratio is None else _fitting_units(nodes, ratio)
    if length_unit is None and len(fits) == 1:
        length_unit = next(iter(fits))
    advice = "--crs names their system, which station lists and GeoJSON need."
    if length_unit is None or length_unit not in fits:
        notes.append(f"Coordinates are kept in their unknown unit, for drawing. {advice}")
        return nodes
    map_unit = fits[length_unit]
    notes.append(f"Coordinates are taken in {map_unit}, by the lengths of the roads. {advice}")
    return replace(nodes, x=nodes.x * METRES[map_unit], y=nodes.y * METRES[map_unit])


def survey(
    nodes: Nodes,
    tail: Indices,
    head: Indices,
    length: Floats,
    declared: str | None,
    hints: Hints,
    notes: list[str],
) -> tuple[Nodes, Floats]:
    """Check lengths and coordinates against each other, and give a road of no length the straight line."""
    unit = hints.length_unit or declared
    if not np.isnan(length).all():
        ratio = median_ratio(length, straight_lengths(nodes, tail, head))
        unit = _check_length_unit(nodes, ratio, unit, insisted=bool(hints.length_unit), notes=notes)
        nodes = in_metres(nodes, ratio, unit, notes)
    straight = straight_lengths(nodes, tail, head) / METRES[unit or "m"]
    if measured := np.count_nonzero(np.isnan(length) & ~np.isnan(straight)):
        taken = "" if nodes.geographic else ", with coordinates taken as metres"
        notes.append(f"{measured:,} roads have no length and get the straight line{taken}.")
    return nodes, np.where(np.isnan(length), straight, length)
