"""The one table reader: CSV and xlsx files as people save them, and their columns as typed arrays."""

from __future__ import annotations

import csv
import io
import math
import os
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from scenarios import cells, limits
from scenarios.bounds import FINITE, Bounds
from scenarios.model import Flags, Floats, Indices, Labels
from scenarios.problems import Kind, Places, Problem, Problems, quoted, unreadable
from scenarios.text import decode, read_bytes

Records = Iterator[list[str]]

_DELIMITERS = (",", ";", "\t", "|", " ")
_HEAD_ROWS = 50  # The header is looked for among these.
_BLOCK_ROWS = 4096
_INVISIBLE = " \t\r\n\xa0\u2007\u202f\u3000\u200b\ufeff"


@dataclass(frozen=True, eq=False)
class Table:
    """Trimmed text cells by column name. Names are lower case, with words joined by ``_``.

    The typed readers list each bad cell in `problems` and put a stand-in in its place.
    A column that is absent reads as blank, and a `default` of None means that a blank is an error.
    """

    file: str
    columns: dict[str, Labels]
    rows: Indices  # Where each record is in the file, counted as a spreadsheet does.
    header_row: int
    headings: dict[str, str]  # Each column's name as the file spells it.
    problems: Problems
    delimiter: str  # Empty for a workbook.

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, column: str) -> bool:
        return column in self.columns

    def __getitem__(self, column: str) -> Labels:
        return self.columns[column] if column in self else np.full(len(self), "", object)

    @property
    def places(self) -> Places:
        return Places(self.problems, self.file, self.rows)

    def take(self, keep: Flags | Indices) -> Table:
        """The table of some rows."""
        columns = {name: texts[keep] for name, texts in self.columns.items()}
        return replace(self, columns=columns, rows=self.rows[keep])

    def report(self, column: str, wrong: Flags, describe: Callable[[int], str], kind: Kind = "error") -> None:
        """List a problem for each position that is `wrong`."""
        self.places.report(column, wrong, describe, kind)

    def ids(self, column: str, *, required: bool = True) -> Labels:
        ids = np.array([cells.parse_id(text) for text in self[column].tolist()], object)
        if required and column in self:
            self.report(column, ids == "", lambda _: "the cell is empty")
        return ids

    def hours(self, column: str) -> Indices:
        return self.parse(column, cells.parse_hour, None, stand_in=-1).astype(np.int64)

    def flags(self, column: str, default: bool | None = None) -> Flags:
        return self.parse(column, cells.parse_flag, default, stand_in=True).astype(np.bool_)

    def numbers(self, column: str, default: float | None = None, bounds: Bounds = FINITE) -> Floats:
        """A column of numbers, with NaN for each bad cell. The default need not be within the bounds."""
        values = self._plain_numbers(column)
        if values is None:
            blank = None if default is None else math.nan
            values = self.parse(column, self._parse_number, blank, stand_in=math.nan).astype(np.float64)
        given = ~np.isnan(values)
        outside = given & ~bounds.hold(values)
        self.report(column, outside, lambda i: f"{quoted(self[column][i])} {bounds.fault(values[i])}")
        values[outside] = math.nan
        return values if default is None else np.where(given, values, default)

    def parse(self, column: str, parser: Callable[[str], Any], default: Any, stand_in: Any) -> NDArray[Any]:
        """Apply a parser of `scenarios.cells` to a column, once for each distinct text."""
        if column not in self:
            return np.full(len(self), stand_in if default is None else default)
        codes, texts = pd.factorize(self[column])
        values, faults = [], {}
        for code, text in enumerate(texts.tolist()):
            try:
                values.append(default if default is not None and cells.is_blank(text) else parser(text))
            except ValueError as error:
                values.append(stand_in)
                faults[code] = f"{quoted(text)} {error}" if text else "the cell is empty"
        self.report(column, np.isin(codes, list(faults)), lambda i: faults[codes[i]])
        return np.array(values)[codes]

    @cached_property
    def decimal(self) -> str | None:
        """The decimal mark, if the file's numbers show one and only one."""
        columns = ["\n".join(texts.tolist()) for texts in self.columns.values()]
        shown = [mark for mark in ".," if any(cells.shows_decimal_mark(lines, mark) for lines in columns)]
        return shown[0] if len(shown) == 1 else None

    @cached_property
    def _points_are_decimal(self) -> bool:
        if self.delimiter == ",":
            return self.decimal != ","
        return self.delimiter == "" or self.decimal == "."

    def _parse_number(self, text: str) -> float:
        if "," not in text and self._points_are_decimal:
            return cells.parse_number(text, ".")
        return cells.parse_number(text, self.decimal if self.delimiter else None)

    def _plain_numbers(self, column: str) -> Floats | None:
        """The quick way, for a column in which every cell is a number as Python writes it."""
        if column not in self or not self._points_are_decimal:
            return None
        try:
            values = self[column].astype(np.float64)
        except ValueError:
            return None
        joined = "".join(self[column].tolist())
        return values if joined.isascii() and "_" not in joined and not np.isnan(values).any() else None


def read_table(
    path: str | os.PathLike[str],
    expect: Collection[str] = (),
    *,
    encoding: str | None = None,
    most_rows: int = limits.DRIVERS,
    problems: Problems | None = None,
) -> Table:
    """Read a table, whatever its encoding, delimiter and title rows.

    `expect` names columns that the header may have, which helps to find it. `encoding` is the code page
    to use if the file is not Unicode. Without `problems` to collect them, bad cells raise `InputError`.
    """
    file, problems = str(path), problems or Problems(eager=True)
    expected = {cells.column_name(name) for name in expect}
    data = read_bytes(Path(path))
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        from scenarios.workbook import workbook_records

        delimiter, records = "", workbook_records(data, file)
    else:
        text = decode(data, file, problems, encoding)
        delimiter = _find_delimiter(text, expected)
        records = _csv_records(text, delimiter, file)
    del data

    head = list(islice(records, _HEAD_ROWS))
    header_row = _find_header(head, expected)[1] + 1
    header = _without_trailing_blanks(head[header_row - 1]) if head else []
    if not header:
        raise unreadable(file, "the file is empty; it needs at least a header row")
    limits.refuse_above(limits.COLUMNS, len(header), "columns", file)
    headings = _name_columns(header, file, header_row, problems)
    most_rows = min(most_rows, limits.CELLS // len(header))
    grid, rows, widths = _read_body(chain(head[header_row:], records), len(header), most_rows, file)
    columns = dict(zip(headings, grid.T, strict=True))
    table = Table(file, columns, rows + header_row + 1, header_row, headings, problems, delimiter)
    _check_widths(table, widths)
    return table


def _csv_records(text: str, delimiter: str, file: str) -> Records:
    lines = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), "utf-8", newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        yield from reader
    except csv.Error:
        message = "a cell is far too long; look above for a quotation mark that is never closed"
        raise unreadable(file, message, reader.line_num) from None


def _find_delimiter(text: str, expected: set[str]) -> str:
    """The delimiter that Excel's ``sep=`` line states, or else the one that gives the best header."""
    if stated := re.match(r'"?sep=([,;\t|])', text, re.IGNORECASE):
        return stated[1]

    def merit(delimiter: str) -> tuple[int, int]:
        lines = io.StringIO(text[:100_000], newline="")
        head = list(islice(csv.reader(lines, delimiter=delimiter, skipinitialspace=True), _HEAD_ROWS))
        known, row = _find_header(head, expected)
        if not head or (delimiter == " " and known < 2):
            return 0, 0
        return known, sum(len(record) == len(head[row]) > 1 for record in head[row:])

    return max(_DELIMITERS, key=merit)


def _find_header(head: list[list[str]], expected: set[str]) -> tuple[int, int]:
    """How many expected names the header has, and its index.

    It is the row with most of them, or else the first that is more than half as full as the fullest.
    """
    known = [len(expected.intersection(map(cells.column_name, row[: limits.COLUMNS]))) for row in head]
    if any(known):
        return max(known), known.index(max(known))
    filled = [sum(bool(cell.strip()) for cell in row) for row in head]
    return 0, next((row for row, count in enumerate(filled) if 2 * count > max(filled)), 0)


def _without_trailing_blanks(record: list[str]) -> list[str]:
    width = len(record)
    while width and not record[width - 1].strip(_INVISIBLE):
        width -= 1
    return record[:width]


def _name_columns(header: list[str], file: str, row: int, problems: Problems) -> dict[str, str]:
    """Each column's name and heading. One with no name, or a name used before, is ``column_<number>``."""
    names = [cells.column_name(heading) for heading in header]
    for name, times in Counter(filter(None, names)).items():
        if times > 1:
            problems.add(Problem(f"the header has this column {times} times; keep one", file, row, name))
    headings: dict[str, str] = {}
    for number, (name, heading) in enumerate(zip(names, header, strict=True), 1):
        while not name or name in headings:
            name = f"{name or 'column'}_{number}"
        headings[name] = heading.strip(_INVISIBLE)
    return headings


def _read_body(records: Records, width: int, most_rows: int, file: str) -> tuple[Labels, Indices, Indices]:
    """The cells of the rows that are not empty, their indices, and how many cells each had."""
    grids, rows, widths = [np.empty((0, width), object)], [np.empty(0, np.int64)], [np.empty(0, np.int64)]
    read = kept = 0
    while block := list(islice(records, _BLOCK_ROWS)):
        grid, filled, block_widths = _to_grid(block, width)
        grids.append(grid[filled])
        rows.append(read + np.flatnonzero(filled))
        widths.append(block_widths[filled])
        read, kept = read + len(block), kept + len(rows[-1])
        if kept > most_rows or read * width > 2 * limits.CELLS or read > 2 * limits.DRIVERS:
            raise unreadable(file, f"there are more than the {most_rows:,} rows that cosim takes")
    return np.concatenate(grids), np.concatenate(rows), np.concatenate(widths)


def _to_grid(block: list[list[str]], width: int) -> tuple[Labels, Flags, Indices]:
    """Trimmed cells of equal rows, which rows are filled, and their widths. Equal texts share memory."""
    widths = np.fromiter(map(len, block), np.int64, len(block))
    for row in np.flatnonzero(widths != width).tolist():
        if widths[row] > width:
            widths[row] = max(width, len(_without_trailing_blanks(block[row])))
        block[row] = (block[row] + [""] * width)[:width]
    codes, texts = pd.factorize(np.fromiter(chain.from_iterable(block), object, len(block) * width))
    texts = np.array([text.strip(_INVISIBLE) for text in texts.tolist()], object)
    codes = codes.reshape(-1, width)
    return texts[codes], (texts != "")[codes].any(axis=1) | (widths > width), widths


def _check_widths(table: Table, widths: Indices) -> None:
    """A cell too many or too few would move numbers into the wrong columns."""
    width = len(table.columns)
    advice = "; put quotes around a cell with a comma in it" if table.delimiter == "," else ""
    table.report("", widths > width, lambda i: f"{widths[i]} cells, but the header has {width}{advice}")
    short = np.flatnonzero(widths < width)
    if len(short) and table.delimiter:
        more = f" (and {len(short) - 1:,} more rows are short)" if len(short) > 1 else ""
        message = (
            f"{widths[short[0]]} cells, but the header has {width}{more}; the last columns count as blank"
        )
        table.problems.add(Problem(message, table.file, int(table.rows[short[0]]), kind="warning"))
