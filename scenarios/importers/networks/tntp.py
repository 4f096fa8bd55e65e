"""The syntax of TNTP files, as in the Transportation Networks for Research collection.

A file opens with ``<KEY> value`` lines. ``~`` starts a comment, and a row's cells are set apart by blanks.
"""

from __future__ import annotations

import re
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from scenarios import limits
from scenarios.columns import Bounds
from scenarios.errors import CosimWarning
from scenarios.files.cells import parse_number
from scenarios.files.problems import Problems, quoted, unreadable
from scenarios.files.tables import Table
from scenarios.files.text import decode, read_bytes
from scenarios.importers.network import AMOUNT, labels
from scenarios.model import Indices

_NODE_NUMBER = Bounds(0, 1e15, whole=True)
_METADATA = re.compile(r"<([^<>]*)>(.*)")
_TOTAL_TOLERANCE = 1e-4  # Published trips are rounded, so their sum is a little off the stated total.


@dataclass(frozen=True)
class Document:
    path: Path
    metadata: dict[str, str]
    heading: list[str]  # The lines of words above the first row, in lower case.
    lines: list[str]  # The rows, without comments and semicolons.
    line_numbers: list[int]

    def stated(self, key: str) -> float | None:
        """A number of the metadata. Some files write -1 for one that they do not know."""
        text = self.metadata.get(key, "").strip(" \t;,")
        try:
            value = parse_number(text) if text else -1
        except ValueError as error:
            raise unreadable(self.path, f"<{key}> {quoted(text)} {error}") from None
        return value if value >= 0 else None

    def table(self, names: Sequence[str], least: int, most_rows: int) -> Table:
        """The rows under the given column names, of which the first `least` must be there."""
        limits.refuse_above(most_rows, len(self.lines), "rows", self.path)
        if not self.lines:
            raise unreadable(self.path, f"there are no rows of {', '.join(names[:least])}")
        widths = Counter(len(line.split()) for line in self.lines)
        width = max(least, max(widths, key=lambda width: (widths[width], width)))
        limits.refuse_above(limits.CELLS, width * len(self.lines), "cells", self.path)
        rows = [_cells(line, width) for line in self.lines]
        for number, row in zip(self.line_numbers, rows, strict=True):
            if len(row) != width:
                message = f"{len(row)} values, but a row needs {width}: {', '.join(names[:width])}"
                raise unreadable(self.path, message, number)
        return _table(self.path, dict(zip(names, zip(*rows, strict=True), strict=False)), self.line_numbers)


def _cells(line: str, width: int) -> list[str]:
    """An empty cell shows only between two tabs."""
    words = line.split()
    if len(words) < width and len(tabbed := line.strip().split("\t")) == width:
        return [cell.strip() for cell in tabbed]
    return words


def is_tntp(path: Path) -> bool:
    return path.suffix.lower() in (".tntp", ".txt", ".dat") and (
        path.suffix.lower() == ".tntp" or bool(read_document(path).metadata)
    )


def read_document(path: Path) -> Document:
    # Only comments can hold more than ASCII, so their code page is of no consequence.
    text = decode(read_bytes(path), str(path), Problems(eager=True), encoding="latin-1")
    document = Document(path, {}, [], [], [])
    for number, whole in enumerate(re.split(r"\r\n?|\n", text), 1):
        line, _, comment = whole.replace(";", " ").strip().partition("~")
        if entry := line.startswith("<") and _METADATA.match(whole.strip()):
            document.metadata[" ".join(entry[1].upper().split())] = entry[2]
        elif not document.lines and not re.match(r"\s*([-+.\d]|origin\s*\d)", line, re.IGNORECASE):
            document.heading.append((line or comment).lower())
        elif line:
            document.lines.append(line)
            document.line_numbers.append(number)
    return document


def node_numbers(table: Table, column: str) -> Indices:
    return table.numbers(column, bounds=_NODE_NUMBER).astype(np.int64)


def read_nodes(path: Path) -> Table:
    return read_document(path).table(("node", "x", "y"), 3, limits.NODES)


def read_flows(path: Path) -> Table:
    document = read_document(path)
    if any("capacity" in line and "volume" not in line for line in document.heading):
        raise unreadable(path, "this is a network, but a flow file is needed: rows of from, to, volume")
    return document.table(("from", "to", "volume"), 3, limits.ROADS)


def read_trips(path: Path) -> Table:
    """One row of origin, destination and volume for each ``destination : volume`` under an ``Origin``."""
    document = read_document(path)
    origins: list[str] = []
    cells: list[str] = []
    rows: list[int] = []
    origin = None
    for number, line in zip(document.line_numbers, document.lines, strict=True):
        words = line.lower().replace(":", " : ").replace("origin", "origin ").split()
        if words[0] == "origin" and len(words) > 1:
            origin, words = words[1], words[2:]
        pairs = len(words) // 3
        if origin is None or len(words) % 3 or words[1::3] != [":"] * pairs:
            wanted = "'Origin 1'" if origin is None else "pairs like '2 : 100.0;'"
            raise unreadable(path, f"a trips file needs {wanted} here, not {quoted(line.strip())}", number)
        origins += [origin] * pairs
        cells += words
        rows += [number] * pairs
        limits.refuse_above(limits.CELLS, len(cells), "cells", path)
    table = _table(path, {"origin": origins, "destination": cells[::3], "volume": cells[2::3]}, rows)
    total, stated = table.numbers("volume", bounds=AMOUNT).sum(), document.stated("TOTAL OD FLOW")
    if stated is not None and abs(total - stated) > _TOTAL_TOLERANCE * total:
        message = f"{path} holds {total:,.10g} trips, but <TOTAL OD FLOW> is {stated:,.10g}. Is it complete?"
        warnings.warn(message, CosimWarning, stacklevel=2)
    return table


def _table(path: Path, columns: dict[str, Sequence[str]], rows: list[int]) -> Table:
    texts: dict[str, Any] = {name: labels(cells) for name, cells in columns.items()}
    headings = {name: name for name in columns}
    return Table(str(path), texts, np.array(rows, np.int64), 0, headings, Problems(eager=True), ",")
