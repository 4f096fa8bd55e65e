"""A scenario's tables: which columns they have, and the ids by which they refer to each other."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from scenarios import limits
from scenarios.columns import Column
from scenarios.files import cells
from scenarios.files.problems import Kind, Problem, did_you_mean, nearest, quoted
from scenarios.files.settings import Section
from scenarios.files.tables import Frame, Table, read_table
from scenarios.model import NONE, Flags, Indices, Labels, Ragged

SEPARATOR = "|"
# Columns that begin with one of these words are for people. So are those whose heading begins with #.
_FREE_WORDS = ("name", "note", "notes", "comment", "comments", "remark", "remarks", "unnamed")
_SHORT_WORDS = {"longitude": "lon", "lng": "lon", "latitude": "lat"}
_TOTALS = ("total", "totals", "grand_total", "sum", "summe")
# A table from before these columns existed may have one of its own with a similar name, and still loads.
_LATER_COLUMNS = ("bus", "geometry", "name", "parking", "stay_min")
_MOST_SUGGESTIONS = 100  # Each takes a search of all ids.


@dataclass(frozen=True)
class Schema:
    required: Sequence[str]  # Columns of text.
    optional: Sequence[str]
    numbers: Mapping[str, Column]
    most_rows: int

    @property
    def names(self) -> list[str]:
        return [*self.required, *self.numbers, *self.optional]

    def read(self, section: Section, key: str) -> Table | None:
        """The table that a key names, with its header checked. None if there is none to read."""
        given = section.values.get(key)
        source = given if isinstance(given, Frame) else section.path(key)
        if source is not None:
            with section.problems.catching():
                options: dict[str, Any] = {"encoding": section.encoding, "most_rows": self.most_rows}
                table = self._with_known_names(
                    read_table(source, self.names, problems=section.problems, **options)
                )
                return self._without_stray_rows(table) if self._check_header(table) else None
        return None

    def read_numbers(self, table: Table) -> dict[str, NDArray[Any]]:
        """Every column of numbers. A bad cell reads as its default or as 1, so that checking can go on."""
        values = {}
        for name, kind in self.numbers.items():
            column = table.numbers(name, kind.default, kind.bounds)
            column[np.isnan(column)] = 1 if kind.default is None else kind.default
            values[name] = column.astype(np.int64) if kind.bounds.whole else column
        return values

    def _without_stray_rows(self, table: Table) -> Table:
        """Name a row of units or of totals for what it is, rather than each of its cells."""
        if len(table) < 2:
            return table
        first, last = zip(*map(table.first_and_last, table.columns), strict=True)
        units, totals = np.zeros((2, len(table)), bool)
        units[0] = not table.first_and_last(self.required[0])[0] and not re.search(r"\d", "".join(first))
        totals[-1] = cells.column_name(last[0]) in _TOTALS and not all(
            table[name][-1] for name in self.required
        )
        table.report("", units, lambda _: "this looks like a row of units; delete it")
        table.report("", totals, lambda _: "this looks like a row of totals; delete it")
        return table.take(~(units | totals)) if units[0] or totals[-1] else table

    def _with_known_names(self, table: Table) -> Table:
        """Take ``FreeFlowMin`` for ``free_flow_min``."""
        absent = {name.replace("_", ""): name for name in self.names if name not in table}
        names = [absent.pop(name.replace("_", ""), name) for name in table.columns]
        columns = dict(zip(names, table.columns.values(), strict=True))
        return replace(
            table, columns=columns, headings=dict(zip(names, table.headings.values(), strict=True))
        )

    def _check_header(self, table: Table) -> bool:
        """Report unknown and missing columns. False if the table is of another kind altogether."""

        def report(column: str, message: str, kind: Kind = "error") -> None:
            table.problems.add(Problem(message, table.file, table.header_row, column, kind))

        absent = [name for name in self.names if name not in table]
        needed = [*self.required, *(name for name, kind in self.numbers.items() if kind.default is None)]
        if len(absent) == len(self.names):
            report("", f"there is no header row with the columns {', '.join(needed)}")
            return False
        for name, heading in table.headings.items():
            if name in self.names or heading.startswith("#") or name.split("_")[0] in _FREE_WORDS:
                continue
            if meant := _meant(name, [other for other in absent if other not in _LATER_COLUMNS]):
                absent.remove(meant)
                report(heading, f"there is no such column; did you mean {meant!r}? If not, put # before it")
            elif heading or (name != "column_1" and (table[name] != "").any()):
                alike = nearest(name, self.names, cutoff=0)
                message = f"not a known column (the nearest is {alike!r}), so it is ignored"
                report(heading or name, f"{message}; put # before its name to keep it as a note", "warning")
        for name in needed:
            if name in absent:
                report(name, "this column is missing")
        return True


def _meant(name: str, absent: list[str]) -> str | None:
    """The column that an unknown one is a misspelling of, or that it names with another unit or none."""
    word = name.split("_")[0]
    same_start = (other for other in absent if other.split("_")[0] == _SHORT_WORDS.get(word, word))
    return nearest(name, absent, cutoff=0.7) or nearest(name, same_start, cutoff=0)


@dataclass(frozen=True, eq=False)
class Catalogue:
    """The ids of the nodes, roads or stations. They are None if their own table could not be read."""

    thing: str
    ids: Labels | None
    _misses: Iterator[int] = field(default_factory=itertools.count, repr=False)

    @cached_property
    def _positions(self) -> dict[str, int]:
        ids = [] if self.ids is None else self.ids.tolist()
        return {name: position for position, name in enumerate(ids) if name}

    def find(self, names: Sequence[str] | Labels) -> Indices:
        """The index of each name, or `NONE`."""
        positions = self._positions
        return np.array([positions.get(name, NONE) for name in names], np.int64)

    def unknown(self, name: str) -> str:
        """The message for a name that is not here."""
        if not name:
            return "the cell is empty"
        if cells.is_rounded(name):
            return f"there is no {self.thing} {quoted(name)}, which {cells.ROUNDED}"
        if next(self._misses) >= _MOST_SUGGESTIONS:
            return f"there is no {self.thing} {quoted(name)}"
        for mark in ",; ":
            if mark in name and all(part.strip() in self._positions for part in name.split(mark)):
                return f"there is no {self.thing} {quoted(name)}; where a list is allowed, join it with |"
        unpadded = {other.lstrip("0"): other for other in self._positions if other.startswith("0")}
        if padded := unpadded.get(name):
            return f"there is no {self.thing} {quoted(name)}; did a spreadsheet shorten {quoted(padded)}?"
        return f"there is no {self.thing} {quoted(name)}{did_you_mean(name, self._positions)}"

    def references(self, table: Table, column: str, *, required: bool = True) -> Indices:
        """The index that each cell names; `NONE` for a blank or a bad cell."""
        codes, texts = pd.factorize(table[column])
        names = [cells.parse_id(text) for text in texts.tolist()]
        found = self.find(names)
        wrong = (found == NONE) & (required | ~np.array([cells.is_blank(name) for name in names], bool))
        if self.ids is not None and column in table:
            table.report(column, wrong[codes], lambda i: self.unknown(names[codes[i]]))
        return found[codes]

    def lists(self, table: Table, column: str) -> tuple[Ragged, Indices]:
        """The distinct lists in a column, and which of them each row has. A bad list reads as empty."""
        codes, texts = pd.factorize(table[column])
        texts = [cells.unescape_formula(text) for text in texts.tolist()]
        texts = ["" if cells.is_blank(text) and text not in self._positions else text for text in texts]
        lengths = np.array([text.count(SEPARATOR) + 1 if text else 0 for text in texts], np.int64)
        parts = SEPARATOR.join(filter(None, texts)).split(SEPARATOR) if lengths.any() else []
        found = self.find(parts)
        untidy = np.flatnonzero(found == NONE)
        found[untidy] = self.find([cells.parse_id(parts[part].strip()) for part in untidy.tolist()])

        owner = np.repeat(np.arange(len(texts)), lengths)
        given = np.ones(len(parts), bool)
        given[untidy] = [bool(parts[part].strip()) for part in untidy.tolist()]
        unknown = np.flatnonzero(given & (found == NONE))[::-1]
        first_unknown = np.full(len(texts), NONE)
        first_unknown[owner[unknown]] = unknown
        bad = first_unknown[codes] != NONE
        if self.ids is not None:
            table.report(column, bad, lambda i: self.unknown(parts[first_unknown[codes[i]]].strip()))
        kept = given & (first_unknown[owner] == NONE)
        return Ragged.from_lengths(np.bincount(owner[kept], minlength=len(texts)), found[kept]), codes


def read_own_ids(
    table: Table, column: str, *, within: Indices | None = None, listable: bool = False
) -> Labels:
    """The ids that a table defines. They differ, at least `within` a group; `listable` ones hold no ``|``."""
    ids = table.ids(column)
    lengths = np.fromiter(map(len, ids), np.int64, len(ids))
    too_long = f"an id has at most {limits.ID_CHARACTERS} characters"
    table.report(column, lengths > limits.ID_CHARACTERS, lambda _: too_long)
    joined = "".join(ids.tolist())
    if listable and SEPARATOR in joined:
        piped = np.array([SEPARATOR in name for name in ids])
        table.report(column, piped, lambda i: f"{quoted(ids[i])} holds a |, which is kept for joining ids")
    if not joined.isprintable():
        broken = np.array([any(letter < " " or "\x7f" <= letter < "\xa0" for letter in name) for name in ids])
        table.report(column, broken, lambda i: f"{quoted(ids[i])} holds a line break or a control character")
    codes = pd.factorize(ids)[0]
    report_repeats(table, column, codes if within is None else codes + len(ids) * within, lengths > 0)
    return ids


def report_repeats(table: Table, column: str, keys: Indices, valid: Flags) -> None:
    """Report each valid row whose key an earlier row has."""
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    earlier = first[inverse]
    repeated = valid & (earlier != np.arange(len(keys)))
    table.report(
        column, repeated, lambda i: f"{quoted(table[column][i])} repeats row {table.rows[earlier[i]]}"
    )
