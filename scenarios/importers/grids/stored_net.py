"""What pandapower's ``to_json`` writes, as plain tables. Nothing that the file names is imported or run."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from scenarios import limits
from scenarios.files.problems import Problems, quoted, unreadable
from scenarios.files.text import decode, read_bytes, tidy
from scenarios.model import Flags, Floats, Labels

_WHAT_IS_READ = "a grid is a file from pandapower's to_json, or the tables buses.csv and lines.csv"
_LARGEST = 1e15


@dataclass(frozen=True, eq=False)
class Elements:
    """One of a net's tables."""

    file: Path
    kind: str
    index: list[Any]
    rows: list[dict[str, Any]]

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, keep: Flags) -> Elements:
        kept = np.flatnonzero(keep).tolist()
        return Elements(self.file, self.kind, [self.index[i] for i in kept], [self.rows[i] for i in kept])

    def numbers(self, column: str, default: float | None = None) -> Floats:
        """Without a default, every row must have one."""
        values = []
        for index, row in zip(self.index, self.rows, strict=True):
            value = row.get(column)
            if default is not None and (value is None or value != value):
                value = default
            elif not (isinstance(value, int | float) and abs(value) < _LARGEST):
                found = "missing" if value is None else f"{quoted(value)}, which is no usable number"
                raise unreadable(self.file, f"{column} of {self.kind} {quoted(index)} is {found}")
            values.append(value)
        return np.array(values, np.float64)

    def flags(self, column: str, default: bool) -> Flags:
        return self.numbers(column, float(default)) != 0

    def texts(self, column: str) -> Labels:
        return np.array([_text(row.get(column)) for row in self.rows], object)

    @property
    def ids(self) -> Labels:
        return np.array([_text(index) for index in self.index], object)


class StoredNet:
    def __init__(self, file: Path) -> None:
        self.file = file
        data = read_bytes(file, limits.JSON_CHARACTERS)
        if not data.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{"):
            raise unreadable(file, f"this is not JSON; {_WHAT_IS_READ}")
        top = self._parsed(decode(data, str(file), Problems(eager=True)))
        self._parts = self._parsed(top.get("_object", top))
        if "bus" not in self._parts:
            raise unreadable(file, f"this JSON has no table of buses; {_WHAT_IS_READ}")

    @property
    def kinds(self) -> list[str]:
        return [
            name
            for name, part in self._parts.items()
            if isinstance(part, dict) and part.get("_class") == "DataFrame"
        ]

    @property
    def frequency_hz(self) -> float:
        return float(Elements(self.file, "net", [self.file.stem], [self._parts]).numbers("f_hz", 50.0)[0])

    def elements(self, kind: str) -> Elements:
        if kind not in self.kinds:
            return Elements(self.file, kind, [], [])
        table = self._parsed(self._parts[kind].get("_object"))
        columns, index, data = (table.get(key) for key in ("columns", "index", "data"))
        if not (
            isinstance(columns, list)
            and isinstance(index, list)
            and isinstance(data, list)
            and len(index) == len(data)
            and all(isinstance(row, list) and len(row) == len(columns) for row in data)
        ):
            raise unreadable(self.file, f"the table {quoted(kind)} is damaged; save it again with to_json")
        names = list(map(str, columns))
        return Elements(self.file, kind, index, [dict(zip(names, row, strict=True)) for row in data])

    def _parsed(self, value: object) -> dict[str, Any]:
        """An object, which pandapower often wraps in a text. Unlike orjson, this parser takes its NaN."""
        try:
            value = json.loads(value) if isinstance(value, str) else value
        except (ValueError, RecursionError) as error:
            raise unreadable(self.file, f"this is not valid JSON: {error}") from None
        if not isinstance(value, dict):
            raise unreadable(self.file, f"this JSON holds no net; {_WHAT_IS_READ}")
        return value


def _text(value: object) -> str:
    if isinstance(value, float):  # A column of indices with a gap in it is stored as floats.
        return "" if math.isnan(value) else f"{value:.15g}"
    return "" if value is None else " ".join(tidy(str(value).encode(errors="replace").decode()).split())
