"""Which links of a GMNS network a car with one person in it may use."""

from __future__ import annotations

import re
from collections.abc import Mapping

from scenarios.files import cells

_CARS = {"all", "any", "auto", "autos", "automobile", "car", "cars", "drive", "sov"}
# These are also words of "emergency vehicle" and the like.
_CARS_IF_ALONE = {"motor", "motor_vehicle", "motor_vehicles", "vehicle", "vehicles"}


def why_closed(allowed_uses: str, groups: Mapping[str, str]) -> str:
    """Blank if cars are among the uses, or in one of their `groups`, which may list further groups."""
    members = {cells.column_name(group): uses for group, uses in groups.items()}
    waiting, seen = _uses(allowed_uses), set[str]()
    if not waiting:
        return ""
    while waiting:
        seen.add(use := waiting.pop())
        if use in _CARS | _CARS_IF_ALONE:
            return ""
        waiting |= _uses(members.get(use, "")) - seen
    return f"for {allowed_uses.lower()} only"


def _uses(text: str) -> set[str]:
    """Uses are set apart by commas or the like, or else just by spaces."""
    parts = [] if text.lower() != "none" and cells.is_blank(text) else re.split(r"[,;|/]", text)
    words = {cells.column_name(word) for word in text.split() if len(parts) == 1}
    return ({cells.column_name(part) for part in parts} | (words - _CARS_IF_ALONE)) - {""}
