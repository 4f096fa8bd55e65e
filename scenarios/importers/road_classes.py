"""What a road's class says about it, where the file does not."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np

from scenarios.errors import InputError, name_some
from scenarios.files.problems import quoted
from scenarios.importers.network import labels, warn
from scenarios.model import Flags, Floats, Labels

_ENOUGH_FOR_A_MEDIAN = 5
_CREDIBLE_KM_H = (1.0, 200.0)
_FEW, _FEW_SHARE = 5, 0.1  # More speeds than both of these are no slips of the hand.


class RoadClass(NamedTuple):
    speed_km_h: float
    lanes: float  # In one direction.
    lane_capacity_veh_h: float


# Round planning figures. Those of streets allow for the time lost at junctions.
CLASSES = {
    "motorway": RoadClass(100, 2, 2000),
    "trunk": RoadClass(70, 2, 1600),
    "ramp": RoadClass(50, 1, 1400),
    "primary": RoadClass(50, 2, 900),
    "secondary": RoadClass(50, 1, 800),
    "tertiary": RoadClass(40, 1, 700),
    "residential": RoadClass(30, 1, 600),
    "service": RoadClass(15, 1, 300),
    "other": RoadClass(40, 1, 600),
}
_ALIASES = {
    "freeway": "motorway",
    "interstate": "motorway",
    "expressway": "trunk",
    "highway": "trunk",
    "motorway_link": "ramp",
    "trunk_link": "ramp",
    "on_ramp": "ramp",
    "off_ramp": "ramp",
    "arterial": "primary",
    "principal_arterial": "primary",
    "major_arterial": "primary",
    "minor_arterial": "secondary",
    "primary_link": "secondary",
    "secondary_link": "secondary",
    "collector": "tertiary",
    "tertiary_link": "tertiary",
    "local": "residential",
    "living_street": "service",
    "track": "service",
}
_NOT_FOR_CARS = {
    *("footway", "sidewalk", "crosswalk", "pedestrian", "path", "steps", "corridor", "platform"),
    *("elevator", "escalator", "bikeway", "cycleway", "bridleway", "busway", "bus_guideway"),
    *("railway", "aeroway", "raceway", "construction", "proposed", "planned", "abandoned", "disused"),
    *("trail", "crossing", "via_ferrata", "ladder", "escape", "bus_stop", "rest_area", "services", "no"),
}
_GRADED = ("motorway", "trunk", "primary", "secondary", "tertiary")
# The values of `highway` that are roads in OpenStreetMap.
MAPPED = {
    *(name + end for name in _GRADED for end in ("", "_link")),
    *("unclassified", "residential", "living_street", "service", "track", "road"),
}


def class_name(text: str) -> str:
    """A class as OpenStreetMap would spell it: ``On-ramp`` is ``on_ramp``."""
    return "_".join(text.lower().replace("-", " ").split())


def is_for_cars(name: str) -> bool:
    return name not in _NOT_FOR_CARS


def are_motorways(classes: Labels) -> Flags:
    return np.isin(_standard(classes), ("motorway", "ramp"))


def note_left_out(what: str, reasons: Iterable[str], notes: list[str]) -> None:
    """Note how many roads or stations were left out, by reason. Those that are kept have a blank one."""
    counts = Counter(reason for reason in reasons if reason)
    if ranked := sorted(counts.items(), key=lambda item: (-item[1], item[0])):
        listed = name_some([f"{count:,} {reason}" for reason, count in ranked], most=10)
        notes.append(f"{what} left out: {listed}.")


def mean_speed(speeds: Sequence[float]) -> float:
    """The speed of a road with several. One that is absurd must not hide in a mean."""
    return fmean(speeds) if max(speeds) <= _CREDIBLE_KM_H[1] else max(speeds)


def without_absurd(
    speed_km_h: Floats, ids: Labels, exempt: Flags, notes: list[str], *, ask_unit: bool
) -> Floats:
    """The speeds, with NaN for the few that no road has. Connectors to zones are `exempt`."""
    low, high = _CREDIBLE_KM_H
    judged = (speed_km_h > 0) & ~exempt
    absurd = judged & ((speed_km_h < low) | (speed_km_h > high))
    if count := np.count_nonzero(absurd):
        pairs = zip(ids[absurd], speed_km_h[absurd].tolist(), strict=True)
        found = f"{count:,} of {judged.sum():,} speeds are not within {low:g} to {high:g} km/h"
        named = name_some([f"{quoted(name)} ({speed:,.6g} km/h)" for name, speed in pairs], most=10)
        if ask_unit and (count > max(_FEW, _FEW_SHARE * len(ids)) or 2 < count == len(ids)):
            raise InputError(f"{found}: {named}. Correct them, or give their unit with --speed-unit.")
        warn(f"{found}, so these roads get the speed of their class: {named}.", notes)
    return np.where(absurd, np.nan, speed_km_h)


def fill_speeds(speed_km_h: Floats, classes: Labels, notes: list[str]) -> Floats:
    """Speed limits differ from city to city, so a class's own median is used where there is one."""
    classes, usual = _standard(classes), {}
    for name, kind in CLASSES.items():
        known = speed_km_h[(classes == name) & (speed_km_h > 0)]
        usual[name] = float(np.median(known)) if len(known) >= _ENOUGH_FOR_A_MEDIAN else kind.speed_km_h
    return _fill(speed_km_h, classes, usual, "speed (km/h)", notes)


def fill_capacities(lanes: Floats, per_lane: Floats, classes: Labels, notes: list[str]) -> Floats:
    """The capacity of whole roads."""
    classes = _standard(classes)
    usual_lanes = {name: kind.lanes for name, kind in CLASSES.items()}
    usual_capacity = {name: kind.lane_capacity_veh_h for name, kind in CLASSES.items()}
    lanes = _fill(lanes, classes, usual_lanes, "lanes (each way)", notes)
    return lanes * _fill(per_lane, classes, usual_capacity, "capacity (veh/h per lane)", notes)


def minutes(length_m: Floats, speed_km_h: Floats) -> Floats:
    return 0.06 * length_m / speed_km_h


def _standard(classes: Labels) -> Labels:
    return labels(name if name in CLASSES else _ALIASES.get(name, "other") for name in classes)


def _fill(values: Floats, classes: Labels, usual: dict[str, float], what: str, notes: list[str]) -> Floats:
    """Replace what is missing or zero by the figure of the road's class, and count it."""
    missing = ~(values > 0)
    if missing.any():
        used = ", ".join(f"{name} {value:,.0f}" for name, value in usual.items() if name in classes[missing])
        notes.append(f"{missing.sum():,} of {len(values):,} roads get their {what} by class: {used}.")
    return np.where(missing, [usual[name] for name in classes], values)
