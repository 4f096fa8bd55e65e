"""What OpenStreetMap's tags say about a road, whether they come from an extract or from a graph.

A direction is "forward" or "backward" along the way as it was drawn, or "" where a graph no longer tells.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from scenarios.importers import road_classes
from scenarios.importers.networks.speed_limits import speed_limit

CREDIT = "© OpenStreetMap contributors, under the ODbL"
Tags = Mapping[str, Any]

SIDES = ("forward", "backward")

_MODES = ("motorcar", "motor_vehicle", "vehicle", "access")  # The first that is given decides.
_OPEN = {"yes", "permissive", "designated", "destination", "customers", "public", "discouraged", "unknown"}
_ONE_WAY = ("oneway:motorcar", "oneway:motor_vehicle", "oneway:vehicle", "oneway")
_DIRECTIONS = {
    **dict.fromkeys(("yes", "true", "1"), SIDES[:1]),
    **dict.fromkeys(("-1", "reverse"), SIDES[1:]),
    **dict.fromkeys(("no", "false", "0", "alternating"), SIDES),
}
_LIMIT_SOURCES = ("maxspeed:type", "source:maxspeed", "zone:maxspeed", "zone:traffic")
# Unless their own access tags say otherwise. Gates are taken to be open.
_BLOCKING = {
    *("bollard", "block", "bus_trap", "chain", "cycle_barrier", "debris", "fence", "full-height_turnstile"),
    *("jersey_barrier", "kissing_gate", "log", "planter", "stile", "sump_buster", "turnstile", "wall"),
}
# Every tag of a road that is read begins with one of these words.
KEYS = {*_MODES, "highway", "service", "area", "junction", "oneway", "lanes", "toll"}
KEYS |= {name.partition(":")[0] for name in _LIMIT_SOURCES}


def values(tags: Tags, *names: str) -> tuple[str, ...]:
    """The first of these tags that is given. An edge merged from several ways has several values."""
    for name in names:
        if name in tags and (found := _split(str(tags[name]))):
            return found
    return ()


@lru_cache(maxsize=10_000)
def _split(text: str) -> tuple[str, ...]:
    marks = r"[\[\]|,]" if "[" in text else r"\||,(?!\d\b)"  # 7,5 is one number.
    parts = (part.strip(" '\"").lower() for part in re.split(marks, text))
    blanks = ("", "nan", "na", "n/a", "null", *["none"] * (text == "None"))  # A speed limit can be "none".
    return tuple(part for part in parts if part not in blanks)


def _all(tags: Tags, *names: str) -> list[str]:
    """Like `values`, with ``30;50`` taken apart."""
    return [part.strip() for value in values(tags, *names) for part in value.split(";")]


def road_class(tags: Tags) -> str:
    """OSMnx lists merged classes in no fixed order, so the first by the alphabet is taken."""
    return min(map(road_classes.class_name, _all(tags, "highway")), default="")


def is_open(tags: Tags, side: str = "") -> bool | None:
    """Whether any driver may enter, or None if no tag says. Each way of a merged edge must be open."""
    ways = values(tags, *(name for mode in _MODES for name in (f"{mode}:{side}", mode)))
    return all(not _OPEN.isdisjoint(map(str.strip, way.split(";"))) for way in ways) if ways else None


def why_not_for_cars(tags: Tags, side: str = "") -> str:
    """Blank for a road that cars can drive from end to end."""
    for name in sorted(map(road_classes.class_name, _all(tags, "highway"))):
        if not road_classes.is_for_cars(name):
            return name
    if "yes" in values(tags, "area"):
        return "mapped as an area"
    if "reversible" in values(tags, *_ONE_WAY):
        return "reversible"
    closed = is_open(tags, side) is False or "emergency_access" in values(tags, "service")
    return "closed to the public" if closed else ""


def blocks_cars(tags: Tags) -> bool:
    """Whether a node with the tag `barrier` does."""
    allowed = is_open(tags)
    return not _BLOCKING.isdisjoint(_all(tags, "barrier")) if allowed is None else not allowed


def stated_directions(tags: Tags) -> tuple[str, ...]:
    """The directions of travel by the tag `oneway`, or none if it is silent."""
    found = (_DIRECTIONS[value] for value in values(tags, *_ONE_WAY) if value in _DIRECTIONS)
    return min(found, key=len, default=())


def directions(tags: Tags) -> tuple[str, ...]:
    """Roundabouts and motorways are one-way without saying so."""
    circle = not {"roundabout", "circular"}.isdisjoint(values(tags, "junction"))
    return stated_directions(tags) or (SIDES[:1] if circle or road_class(tags) == "motorway" else SIDES)


def speed_km_h(tags: Tags, side: str, plain_unit: str) -> float:
    """The speed limit, or the mean of several; NaN if there is none. A bare number is in `plain_unit`."""
    sides = [side] if side else SIDES
    signed = [value for each in sides for value in _all(tags, f"maxspeed:{each}", "maxspeed")]
    implied = [value for name in _LIMIT_SOURCES for value in _all(tags, name) if ":" in value]
    for texts in (signed, implied[:1]):
        if speeds := [speed for text in texts if (speed := speed_limit(text, plain_unit))]:
            return road_classes.mean_speed(speeds)
    return math.nan


def lanes(tags: Tags, side: str, *, two_way: bool) -> float:
    """Lanes for cars in one direction, at the narrowest place; NaN if no tag tells."""
    if two_way and not side:
        both = (lanes(tags, each, two_way=True) for each in SIDES)
        return min((count for count in both if count > 0), default=math.nan)
    own, buses = _count(tags, f"lanes:{side}"), _count(tags, f"lanes:psv:{side}", f"lanes:bus:{side}")
    total, ways = _count(tags, "lanes") - _count(tags, "lanes:both_ways"), 2 if two_way else 1
    opposite = _count(tags, f"lanes:{SIDES[side != 'backward']}")
    count = own or (total - opposite if opposite else total / ways)
    if count <= 0:
        return math.nan
    return max(count - (buses or _count(tags, "lanes:psv", "lanes:bus") // ways), 1)


def _count(tags: Tags, *names: str) -> float:
    numbers = (float(text) for text in _all(tags, *names) if re.fullmatch(r"[1-9]\d?(\.\d)?", text, re.ASCII))
    return min(numbers, default=0)
