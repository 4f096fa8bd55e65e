"""scenario.toml: its syntax, its format number, and typed access to its keys."""

from __future__ import annotations

import math
import re
import tomllib
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from scenarios import limits
from scenarios.columns import Bounds
from scenarios.files import cells
from scenarios.files.problems import Problem, Problems, did_you_mean, quoted, unreadable
from scenarios.files.text import decode, read_bytes
from scenarios.model import HOURS, Floats

FORMAT = 1
FILE_NAME = "scenario.toml"

# The key that names each of a scenario's tables.
TABLE_KEYS = {
    "roads": "network.file",
    "nodes": "network.nodes",
    "roads_hourly": "network.hourly",
    "stations": "stations.file",
    "stations_hourly": "stations.hourly",
    "fleet": "fleet.file",
    "groups": "groups.file",
    "groups_hourly": "groups.hourly",
    "buses": "grid.buses",
    "lines": "grid.lines",
    "buses_hourly": "grid.hourly",
}

Choice = TypeVar("Choice", bound=str)

# tomllib takes quadratic time in the depth of a dotted key, and Python will not print a huge number.
_OVERLONG = re.compile(r"""(?:\.\s*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')\s*+){100}|\b\w{1000}""")
# Likely causes of a syntax error, by what its line holds.
_SYNTAX_ADVICE = (
    (r"[“”„‘’]", 'use straight quotes (")'),
    (r"\\", "write paths with / and not with \\"),
    (r"\d,\d", "write decimals with a point, and no thousands separators"),
    (r"\d:\d\d\s*=|=\s*\d\d?:\d\d", 'put a time in quotes, like "20:00"'),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true or false in lower case"),
    (r"=\s*[A-Za-z]", "put text in quotes"),
    (r"^\s*\w+\s*:", "write key = value"),
)


@dataclass(frozen=True)
class Section:
    """A table of the file. Its readers list each bad value in `problems` and return a stand-in."""

    values: dict[str, Any]
    name: str
    file: Path
    problems: Problems
    encoding: str | None = None  # The code page of tables that are not Unicode.

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def report(self, key: str, message: str) -> None:
        self.problems.add(Problem(message, str(self.file), None, self._full(key)))

    def allow(self, *keys: str) -> None:
        """Report every other key, with the nearest valid one."""
        for key in self.values:
            if key not in keys:
                advice = did_you_mean(key, keys) or f"; the keys here are {', '.join(keys)}"
                self.report(key, f"there is no such key{advice}")

    def require(self, key: str) -> bool:
        if key not in self:
            self.report(key, "this key is missing")
        return key in self

    def section(self, key: str) -> Section:
        return self._child(self._typed(key, dict, "a table of keys", {}), key)

    def sections(self, key: str) -> list[Section]:
        """The entries of a ``[[key]]`` list, counted from 1."""
        entries = self.values.get(key, [])
        entries = entries if isinstance(entries, list) else [entries]
        if not all(isinstance(entry, dict) for entry in entries):
            self.report(key, f"write each entry under a line [[{key}]]")
            return []
        return [self._child(entry, f"{key}[{number}]") for number, entry in enumerate(entries, 1)]

    def text(self, key: str, default: str = "") -> str:
        return self._typed(key, str, "text in quotes", default)

    def flag(self, key: str, default: bool) -> bool:
        return self._typed(key, bool, "true or false", default)

    def choice(self, key: str, options: Sequence[Choice]) -> Choice:
        """One of some words. The first is the default."""
        word = self.text(key, options[0])
        for option in options:
            if cells.column_name(word) == cells.column_name(option):
                return option
        self.report(key, f"{quoted(word)} is none of {', '.join(map(repr, options))}")
        return options[0]

    def path(self, key: str) -> Path | None:
        """A file that is named relative to this one."""
        name = self.text(key).strip()
        if isinstance(self.values.get(key), str) and (not name or "\0" in name):
            self.report(key, f"{quoted(name)} is not a file name")
            return None
        return self.file.parent / name.replace("\\", "/") if name else None

    def number(self, key: str, bounds: Bounds, default: float | None = None) -> float:
        """A number, or NaN if it is bad. Without a default the key is required."""
        if key in self:
            return self._number(key, self.values[key], bounds)
        if default is None:
            self.require(key)
        return math.nan if default is None else default

    def numbers(self, key: str, bounds: Bounds, length: int | None = None) -> Floats:
        """A list of numbers that is not empty, with NaN for each bad one."""
        values = self.values.get(key)
        if not isinstance(values, list) or not values or len(values) != (length or len(values)):
            self.report(key, f"this must be a list of {length or 'some'} numbers in [ ]")
            return np.full(length or 1, math.nan)
        return np.array([self._number(key, value, bounds) for value in values])

    def by_hour(self, key: str, bounds: Bounds, default: float) -> Floats:
        """24 numbers, from a list of as many or from a table like ``{ 8 = 40, 20 = 125 }``."""
        if isinstance(self.values[key], list):
            return self.numbers(key, bounds, HOURS)
        table = self._child(
            self._typed(key, dict, "a table like { 8 = 40, 20 = 125 } or 24 numbers", {}), key
        )
        values, seen = np.full(HOURS, float(default)), set()
        for name in table.values:
            try:
                hour = cells.parse_hour(name.strip())
            except ValueError as error:
                table.report(name, f"{quoted(name)} {error}")
                continue
            if hour in seen:
                table.report(name, f"hour {hour} is given twice")
            seen.add(hour)
            values[hour] = table.number(name, bounds)
        return values

    def which(self, keys: Collection[str]) -> str | None:
        """The one key out of several that is given."""
        given = [key for key in keys if key in self]
        if len(given) != 1:
            self.report("", f"give exactly one of {', '.join(keys)}")
        return given[0] if len(given) == 1 else None

    def _number(self, key: str, value: object, bounds: Bounds) -> float:
        if isinstance(value, bool) or not isinstance(value, int | float):
            advice = "; leave out the quotes around one" if isinstance(value, str) else ""
            self.report(key, f"{quoted(value)} is not a number{advice}")
            return math.nan
        number = float(max(-(10**300), min(value, 10**300))) if isinstance(value, int) else value
        if fault := bounds.fault(number):
            self.report(key, f"{number:.15g} {fault}")
            return math.nan
        return number

    def _typed(self, key: str, kind: type, described: str, default: Any) -> Any:
        value = self.values.get(key, default)
        if isinstance(value, kind):
            return value
        self.report(key, f"this must be {described}, not {quoted(value)}")
        return default

    def _child(self, values: dict[str, Any], key: str) -> Section:
        return replace(self, values=values, name=self._full(key))

    def _full(self, key: str) -> str:
        return ".".join(filter(None, (self.name, key)))


def put_key(top: dict[str, Any], key: str, value: object) -> None:
    """Set a key by its full name, such as ``behaviour.taper_to``."""
    *path, last = key.split(".")
    for name in path:
        if not isinstance(top := top.setdefault(name, {}), dict):
            raise unreadable("settings", f"{quoted(key)} cannot be set, because {quoted(name)} holds no keys")
    top[last] = value


def read_settings(file: Path, problems: Problems) -> Section:
    """The top of a scenario file whose format this version can read."""
    text = decode(read_bytes(file, limits.SETTINGS_BYTES), str(file), problems)
    top = Section(_parse(re.sub(r"\r+\n?", "\n", text), file), "", file, problems)
    version = top.number("format", Bounds(1, whole=True))
    if version > FORMAT:
        message = (
            f"this is format {version:g}, and this cosim reads format {FORMAT}; upgrade cosim to read it"
        )
        raise unreadable(file, message)
    return replace(top, encoding=top.text("encoding") or None)


def _parse(text: str, file: Path) -> dict[str, Any]:
    if _OVERLONG.search(text):
        raise unreadable(file, "a key or a number is far too long")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise unreadable(file, "brackets are nested too deeply") from None
    except ValueError as error:
        place = re.search(r"\(at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1 if place else -1]
        advice = next((f"; {advice}" for sign, advice in _SYNTAX_ADVICE if re.search(sign, line)), "")
        shown = f" in {quoted(line.strip())}" if line.strip() else ""
        raise unreadable(file, f"this is not valid TOML: {error}{shown}{advice}") from None
