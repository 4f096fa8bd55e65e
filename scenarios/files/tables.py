"""The one table reader: CSV, xlsx and JSON files as people save them, and their columns as typed arrays."""

from __future__ import annotations

import io
import math
import os
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import orjson
import pandas as pd
from numpy.typing import NDArray

from scenarios import limits
from scenarios.columns import FINITE, Bounds
from scenarios.files import cells
from scenarios.files.exact_csv import dump_csv
from scenarios.files.json_records import is_json, json_records
from scenarios.files.problems import Kind, Places, Problem, Problems, quoted, unreadable
from scenarios.files.records import END, Knows, Records, csv_records, pack, read_body, split_header
from scenarios.files.text import decode, read_bytes
from scenarios.model import Flags, Floats, Indices, Labels

# A column's cells: an array, or packed into one text, which takes far less memory and time to search.
Cells = Labels | str

_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # xlsx, and the older xls.


@dataclass(frozen=True, eq=False)
class Table:
    """Trimmed text cells by column name. Names are lower case, with words joined by ``_``.

    The typed readers list each bad cell in `problems` and put a stand-in in its place.
    A column that is absent reads as blank, and a `default` of None means that a blank is an error.
    """

    file: str
    columns: dict[str, Cells]
    rows: Indices  # Where each record is in the file, counted as a spreadsheet does.
    header_row: int
    headings: dict[str, str]  # Each column's name as the file spells it.
    problems: Problems
    delimiter: str  # Empty for a workbook or JSON.
    overfull: tuple[int, ...] = ()  # The rows of a foreign table that have more cells than its header.

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, column: str) -> bool:
        return column in self.columns

    def __getitem__(self, column: str) -> Labels:
        if column not in self:
            return np.full(len(self), "", object)
        texts = self.columns[column]
        if isinstance(texts, str):
            texts = self.columns[column] = np.fromiter(texts.split(END), object, len(self))
        return texts

    def packed(self, column: str) -> str:
        """A column's cells as one text, each ended by a zero character."""
        texts = self.columns.get(column, END * len(self))
        return texts if isinstance(texts, str) else pack(texts.tolist())

    def first_and_last(self, column: str) -> tuple[str, str]:
        packed = self.packed(column)
        return packed[: packed.index(END)], packed[packed.rfind(END, 0, -1) + 1 : -1]

    @property
    def places(self) -> Places:
        return Places(self.problems, self.file, self.rows)

    def take(self, keep: Flags | Indices) -> Table:
        """The table of some rows."""
        columns: dict[str, Cells] = {name: self[name][keep] for name in self.columns}
        return replace(self, columns=columns, rows=self.rows[keep])

    def report(self, column: str, wrong: Flags, describe: Callable[[int], str], kind: Kind = "error") -> None:
        """List a problem for each position that is `wrong`."""
        self.places.report(column, wrong, describe, kind)

    def refuse_repeated(self, column: str) -> None:
        """A column that is used must be there only once."""
        name = cells.column_name(self.headings[column])
        times = sum(cells.column_name(heading) == name for heading in self.headings.values())
        if name and times > 1:
            message = f"the header has this column {times} times; keep one"
            self.problems.add(Problem(message, self.file, self.header_row, name))

    def ids(self, column: str, *, required: bool = True) -> Labels:
        packed, ids = self.packed(column), self[column].copy()
        if any(sign in packed for sign in "'.,"):
            ids[:] = [cells.parse_id(text) for text in ids.tolist()]
        if "E+" in packed and (rounded := np.array(list(map(cells.is_rounded, ids.tolist())))).any():
            first = rounded & (np.cumsum(rounded) == 1)
            self.report(column, first, lambda i: f"{quoted(ids[i])} {cells.ROUNDED}", "warning")
        if required and column in self:
            self.report(column, ids == "", lambda _: "the cell is empty")
        return ids

    def hours(self, column: str) -> Indices:
        return self.parse(column, cells.parse_hour, None, stand_in=-1).astype(np.int64)

    def flags(self, column: str, default: bool | None = None) -> Flags:
        return self.parse(column, cells.parse_flag, default, stand_in=True).astype(np.bool_)

    def numbers(self, column: str, default: float | None = None, bounds: Bounds = FINITE) -> Floats:
        """A column of numbers, with NaN for each bad cell. The default need not be within the bounds."""
        values = self._plain_numbers(column, blanks=default is not None)
        if values is None:
            blank = None if default is None else math.nan
            values = self.parse(column, self._parse_number, blank, stand_in=math.nan).astype(np.float64)
        given = ~np.isnan(values)
        outside = given & ~bounds.hold(values)
        self.report(column, outside, lambda i: f"{quoted(self[column][i])} {bounds.fault(values[i])}")
        values[outside] = math.nan
        return values if default is None else np.where(given, values, default)

    def parse(self, column: str, parser: Callable[[str], Any], default: Any, stand_in: Any) -> NDArray[Any]:
        """Apply a parser of `scenarios.files.cells` to a column, once for each distinct text."""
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
        columns = [self.packed(name).replace(END, "\n") for name in self.columns]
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

    def _plain_numbers(self, column: str, blanks: bool) -> Floats | None:
        """The quick way, for a column of numbers as programs write them: read it as one JSON list."""
        packed = self.packed(column).encode()
        if packed.translate(None, b"0123456789.eE+-\0") or not self._points_are_decimal:
            return None
        if blanks and len(packed) == len(self):
            return np.full(len(self), math.nan)
        listed = b"," + packed.replace(b"\0", b",")
        if blanks:
            listed = listed.replace(b",,", b",null,").replace(b",,", b",null,")
        try:
            values = np.array(orjson.loads(b"[" + listed[1:-1] + b"]"), np.float64)
        except orjson.JSONDecodeError:
            return None
        return values if len(values) == len(self) else None


@dataclass(frozen=True, eq=False)
class Frame:
    """A DataFrame in the place of a file. It is read as its CSV would be, so the checks are the same."""

    name: str
    frame: pd.DataFrame

    def __str__(self) -> str:
        return self.name

    def csv(self) -> bytes:
        frame, text = self.frame, io.BytesIO()
        if not isinstance(frame, pd.DataFrame):
            raise unreadable(self.name, f"this must be a pandas DataFrame, not a {type(frame).__name__}")
        if any(name is not None and name not in frame for name in frame.index.names):
            frame = frame.reset_index(allow_duplicates=True)
        dump_csv(frame.apply(_lists_as_text) if len(frame) else frame, text)
        return text.getvalue()


def _lists_as_text(column: pd.Series) -> pd.Series:
    if column.dtype != object:
        return column
    lists = list | tuple | set | np.ndarray
    return pd.Series(
        ["|".join(map(str, cell)) if isinstance(cell, lists) else cell for cell in column],
        column.index,
        object,
    )


def read_table(
    path: str | os.PathLike[str] | Frame,
    expect: Collection[str] | Knows = (),
    *,
    encoding: str | None = None,
    most_rows: int = limits.DRIVERS,
    problems: Problems | None = None,
) -> Table:
    """Read a table, whatever its encoding, delimiter and title rows.

    `expect` names columns that the header may have, which helps to find it. `encoding` is the code page
    to use if the file is not Unicode. Without `problems` to collect them, bad cells raise `InputError`.

    For a foreign table, `expect` is a test of names. Repeated columns and overfull rows are then left to
    the caller, who knows whether they matter.
    """
    file, problems = str(path), problems or Problems(eager=True)
    expected = set() if callable(expect) else set(map(cells.column_name, expect))
    knows = expect if callable(expect) else expected.__contains__
    data = path.csv() if isinstance(path, Frame) else read_bytes(Path(path))
    if data.startswith(_WORKBOOK_STARTS):
        from scenarios.files.workbook import workbook_records

        delimiter, records = "", workbook_records(data, file)
    else:
        delimiter, records = _text_records(decode(data, file, problems, encoding), knows, most_rows, file)
    del data
    header, header_row, records = split_header(records, knows, file)
    headings = _name_columns(header)
    body, rows, widths = read_body(records, len(header), min(most_rows, limits.CELLS // len(header)), file)
    columns: dict[str, Cells] = dict(zip(headings, body, strict=True))
    table = Table(file, columns, rows + header_row + 1, header_row, headings, problems, delimiter)
    if callable(expect):
        table = replace(table, overfull=tuple(table.rows[widths > len(header)].tolist()))
        widths = np.minimum(widths, len(header))
    squeezed = {name.replace("_", "") for name in expected}
    for name in headings:
        if name.replace("_", "") in squeezed:
            table.refuse_repeated(name)
    _check_widths(table, widths)
    if delimiter:
        _check_quotes(table)
    return table


def _text_records(text: str, knows: Knows, most_rows: int, file: str) -> tuple[str, Records]:
    return ("", json_records(text, file)) if is_json(text) else csv_records(text, knows, most_rows, file)


def _name_columns(header: list[str]) -> dict[str, str]:
    """Each column's name and heading. One with no name, or a name used before, is ``column_<number>``."""
    names = [cells.column_name(heading) for heading in header]
    headings: dict[str, str] = {}
    for number, (name, heading) in enumerate(zip(names, header, strict=True), 1):
        while not name or name in headings:
            name = f"{name or 'column'}_{number}"
        headings[name] = heading
    return headings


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


def _check_quotes(table: Table) -> None:
    """A quotation mark that is never closed would swallow the rows below it."""
    delimiters = max(len(table.columns) - 1, 1)
    for column in table.columns:
        if any(end in table.packed(column) for end in "\r\n"):
            later_lines = (text.splitlines()[1:] for text in table[column].tolist())
            swallows = [
                any(line.count(table.delimiter) >= delimiters for line in lines) for lines in later_lines
            ]
            table.report(column, np.array(swallows), lambda _: "a quotation mark here is never closed")
