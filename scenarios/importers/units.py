"""Units of length, speed and time, as files and users spell them."""

from __future__ import annotations

import re
from collections.abc import Mapping

from scenarios.errors import InputError
from scenarios.files.problems import quoted
from scenarios.importers.headers import keyword

METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "mi": 1609.344}
KM_PER_HOUR = {"km/h": 1.0, "mph": 1.609344, "m/s": 3.6}
MINUTES = {"min": 1.0, "s": 1 / 60, "h": 60.0, "0.01h": 0.6}

_SPELLINGS = {
    "m": r"met(er|re)s?",
    "km": r"kilomet(er|re)s?",
    "ft": r"foot|feet",
    "mi": r"miles?",
    "km/h": r"kph|kmh|kmph|(km|kilomet(er|re)s?)(/|per)(hr?|hour)",
    "mph": r"(mi|miles?)(/|per)(hr?|hour)",
    "m/s": r"mps|met(er|re)s?(/|per)s(ec|econd)?",
    "min": r"mins|minutes?",
    "s": r"secs?|seconds?",
    "h": r"hrs?|hours?",
    "0.01h": r"0[.,]01(hrs?|hours?)",
}


def find_unit(text: str, units: Mapping[str, float]) -> str | None:
    """The unit that a text names, if it is one of `units`."""
    word = keyword(text)
    return next((unit for unit in units if word == unit or re.fullmatch(_SPELLINGS[unit], word)), None)


def require_unit(text: str, units: Mapping[str, float], option: str) -> str:
    unit = find_unit(text, units)
    if unit is None:
        raise InputError(
            f"The unit {quoted(text)} is not known. Give {option} with one of: {', '.join(units)}."
        )
    return unit
