"""The values of OpenStreetMap's `maxspeed`: numbers, words, and the limits that a country's law implies."""

import re
from functools import lru_cache

from scenarios.importers.units import KM_PER_HOUR, find_unit

_MPH, _KNOT = KM_PER_HOUR["mph"], 1.852
_NUMBER = re.compile(r"(\d{1,12}(?:[.,]\d{1,20})?) ?(\D*)", re.ASCII)
_LAW = re.compile(r"(([a-z]{2})(?:-\w+)?):(.+)", re.ASCII)
_ZONE = re.compile(r"(?:zone:?)?(\d{1,3})", re.ASCII)
_WORDS = {"walk": 6, "none": 130}  # No limit is driven at Germany's advisory speed.
_IN_MPH = ("gb", "uk", "us")
# Each kind of road: the limit in most countries, and those that differ.
_IMPLIED: dict[str, tuple[float, dict[float, str]]] = {
    "urban": (50, {30: "be-bru ph", 30 * _MPH: "gb uk", 40: "ar", 60: "by kz ru", 70: "uz"}),
    "rural": (
        90,
        {
            70: "be-bru be-vlg se",
            80: "ch dk fi fr nl no ph rs",
            60 * _MPH: "gb uk",
            100: "at de uz",
            110: "ar",
        },
    ),
    "trunk": (110, {90: "es sk", 100: "at ch fi nl pt ro rs", 120: "be bg"}),
    "motorway": (130, {110: "by ru se uz", 70 * _MPH: "gb uk", 120: "be ch es fi pt", 140: "bg pl"}),
    "living_street": (20, {_WORDS["walk"]: "at de se", 10: "rs", 15: "nl", 30: "uz"}),
    "bicycle_road": (30, {}),
    "cyclestreet": (30, {}),
    "urban_motorway": (80, {}),
    "urban_trunk": (80, {}),
    "express": (100, {}),
    "nsl": (60, {80: "ca"}),
    "nsl_restricted": (30 * _MPH, {}),
    "nsl_single": (60 * _MPH, {}),
    "nsl_dual": (70 * _MPH, {}),
}


@lru_cache(maxsize=10_000)
def speed_limit(text: str, plain_unit: str) -> float:
    """The km/h of a value in lower case, such as ``25 mph`` or ``ru:urban``. 0 if it names no limit."""
    if number := _NUMBER.fullmatch(text):
        unit = find_unit(number[2] or plain_unit, KM_PER_HOUR) or ""
        return float(number[1].replace(",", ".")) * KM_PER_HOUR.get(unit, _KNOT * (number[2] == "knots"))
    law = _LAW.fullmatch(text)
    if law is None:
        return _WORDS.get(text, 0)
    region, country, kind = law.groups()
    if zone := _ZONE.fullmatch(kind):
        return int(zone[1]) * (_MPH if country in _IN_MPH else 1)
    usual, others = _IMPLIED.get(kind.partition(":")[0], (_WORDS.get(kind, 0), {}))
    return next((speed for speed, places in others.items() if {region, country} & set(places.split())), usual)
