"""What a column is for, the headings under which it comes, and the unit that a heading states."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from scenarios.errors import InputError
from scenarios.files import cells
from scenarios.files.problems import did_you_mean, quoted

# How a column's name, in lower case and joined by "_", shows each unit.
_SIGNS = {
    "kwh": r"kwh|(?<![a-z])k_wh|kw_h$",
    "mwh": r"mwh",
    "wh": r"(?<![km])wh$|(^|_)wh_",
    "kw": r"kw(?!h)|(?<![a-z])k_w$|kva$",
    "mw": r"_mw$",
    "w": r"_w$|(?<!kilo)(?<!mega)watts?$",
    "hms": r"hh?_mm(_ss)?$",
    "min": r"min(ute)?s?$",
    "s": r"_s$|(?<!milli)sec(ond)?s?$",
    "h": r"_h$|(hour|hr)s?$",
    "dmy": r"_dd?_mm?_y.*",
    "mdy": r"_mm?_dd?_y.*",
    "ymd": r"_y+_mm?_d.*",
    "lonlat": r"xy$|lo?ng?_?lat$",
    "latlon": r"lat_?lo?ng?$",
}
_LONGEST_NAME = 100


@dataclass(frozen=True)
class Role:
    """Spellings are patterns for a whole name without its unit and its "_". The first that fits wins."""

    name: str  # Blank for one that the user cannot give.
    spellings: Sequence[str] = ()
    units: Sequence[str] = ()
    with_unit: Sequence[str] = ()  # Further spellings, which count only beside a unit.

    def split(self, name: str) -> tuple[str, str]:
        """A column's name without its unit, and that unit or ""."""
        for unit in self.units:
            if re.search(_SIGNS[unit], name):
                return re.sub(f"(_in_?)?(?:{_SIGNS[unit]})", "", name).replace("_", ""), unit
        return name.replace("_", ""), ""

    def rank(self, name: str) -> int | None:
        """The place among the spellings of a column's name, if it is one of them."""
        if not 0 < len(name) <= _LONGEST_NAME:
            return None
        stem, unit = self.split(name)
        spellings = (*self.spellings, *(self.with_unit if unit else ()))
        return next((place for place, each in enumerate(spellings) if re.fullmatch(each, stem)), None)


class Choice(NamedTuple):
    """The user's word on a role. A blank heading says that no column has it."""

    heading: str
    unit: str = ""


Choices = Mapping[str, Choice]


def sort_choices(
    columns: Mapping[str, str] | None, files: Mapping[str, Iterable[Role]], given: Collection[str]
) -> list[Choices]:
    """Hand each ``ROLE=HEADING`` to the `given` file that has the role.

    A role may end in a unit: ``energy_wh``."""
    if not isinstance(columns, Mapping | None) or not all(
        isinstance(h, str) for h in (columns or {}).values()
    ):
        raise InputError('columns must give a heading for each role, like {"energy": "Total kWh"}.')
    known = {
        f"{role.name}_{unit}".rstrip("_"): (file, role.name, unit)
        for file, roles in files.items()
        for role in roles
        for unit in ("", *role.units)
    }
    choices: dict[str, dict[str, Choice]] = {file: {} for file in files}
    for key, heading in (columns or {}).items():
        if (name := cells.column_name(str(key))) not in known:
            listed = (
                f"--{file} has {', '.join(role.name for role in roles)}" for file, roles in files.items()
            )
            advice = did_you_mean(name, known) or "."
            raise InputError(f"--column: there is no role {quoted(key)}{advice} {'; '.join(listed)}.")
        file, role, unit = known[name]
        if file not in given:
            raise InputError(f"--column {role} has no effect without --{file}.")
        if role in choices[file]:
            raise InputError(f"--column gives the role {role} twice.")
        choices[file][role] = Choice(heading.strip(), unit)
    return list(choices.values())
