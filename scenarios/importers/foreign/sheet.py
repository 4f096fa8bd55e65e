"""A foreign table while it is read: which column has which role, and which rows are set aside."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from scenarios.columns import Bounds
from scenarios.errors import CosimWarning, InputError, name_some
from scenarios.files import cells
from scenarios.files.problems import Problem, Problems, did_you_mean, nearest, quoted, unreadable
from scenarios.files.tables import Table, read_table
from scenarios.files.text import tidy
from scenarios.importers.foreign.roles import Choices, Role
from scenarios.model import Flags, Floats, Labels

UNUSED = "are not used: "
_DASHES = ("-", "--", "–", "—", "?", "nan", "#n/a")
_NUMBERS = Bounds(-1e15, 1e15)
_THREE_DIGITS = re.compile(r"([1-9][0-9]{0,2})[.,]([0-9]{3})")
_FEW_ROWS, _FEW_SHARE = 3, 0.1


def are_many(wrong: int, rows: int) -> bool:
    """Whether the fault is likelier to lie with a whole column than with these of its rows."""
    return wrong > max(_FEW_ROWS, _FEW_SHARE * rows) or 0 < rows <= 2 * wrong


@dataclass(eq=False)
class Sheet:
    table: Table
    choices: Choices
    notes: list[str]
    used: dict[str, str] = field(default_factory=dict)  # The name of each column's role.
    aside: list[tuple[int, str, str, str]] = field(default_factory=list)  # Row, heading, cell and reason.

    @classmethod
    def read(
        cls, path: Path, roles: Iterable[Role], choices: Choices, most_rows: int, notes: list[str]
    ) -> Sheet:
        named = {cells.column_name(choice.heading) for choice in choices.values()} - {""}
        spelt = [replace(role, with_unit=()) for role in roles]
        knows = cache(lambda name: name in named or any(role.rank(name) is not None for role in spelt))
        table = read_table(path, knows, most_rows=most_rows)
        if len(table) == 0:
            raise unreadable(path, "the table has a header, but no rows")
        sheet = cls(table, choices, notes)
        overfull = np.isin(table.rows, table.overfull)
        sheet.set_aside(
            "", overfull, "more cells than the header", "put quotes around a cell with a comma in it"
        )
        sheet.table = table.take(~overfull) if overfull.any() else table
        return sheet

    def __len__(self) -> int:
        return len(self.table)

    @property
    def file_name(self) -> str:
        return Path(self.table.file).name

    def heading(self, column: str) -> str:
        return quoted(self.table.headings[column])

    def candidates(self, role: Role) -> list[str]:
        """The column that the user names for a role, or else those that may have it, the likeliest first."""
        if role.name in self.choices:
            return [self._named(role.name)] if self.choices[role.name].heading else []
        taken = {self._named(name) for name, choice in self.choices.items() if choice.heading}
        ranks = {
            column: rank
            for column, heading in self.table.headings.items()
            if column not in taken and heading[:1] != "#" and (rank := role.rank(column)) is not None
        }
        return sorted(ranks, key=ranks.__getitem__)

    def find(self, role: Role) -> str:
        """The column that has a role, or ""."""
        return next(iter(self.candidates(role)), "")

    def spare(self, role: Role) -> str:
        """Like `find`, among the columns that have no role yet. The user may give one several."""
        columns = self.candidates(role)
        return next((each for each in columns if each not in self.used or role.name in self.choices), "")

    def use(self, role: Role, column: str | None = None) -> str:
        """Like `find`, and the column counts as used."""
        column = self.find(role) if column is None else column
        if column and column not in self.used:
            self.table.refuse_repeated(column)
            self.used[column] = role.name
        return column

    def unit(self, role: Role, column: str) -> str:
        """The unit that the user gives for a column, or else its heading, or ""."""
        return (role.name in self.choices and self.choices[role.name].unit) or role.split(column)[1]

    def missing(self, role: Role, what: str) -> InputError:
        message = f"no column gives {what}; name it with --column {role.name}=HEADING. {self._headings()}"
        return unreadable(self.table.file, message, self.table.header_row)

    def texts(self, role: Role) -> Labels:
        """A role's cells, each on one line."""
        return each_distinct(self.table[self.use(role)], lambda text: " ".join(text.split()))

    def filled(self, column: str) -> Flags:
        blank = each_distinct(
            self.table[column], lambda text: cells.is_blank(text) or text.lower() in _DASHES
        )
        return ~blank.astype(bool)

    def numbers(self, column: str, texts: Labels | None = None) -> Floats:
        """The numbers in a column, or in texts that stand for its cells. NaN for what is none, or absurd."""
        table = replace(self.table, problems=Problems())
        if texts is not None:
            table = replace(table, columns={**table.columns, column: texts})
        return table.numbers(column, math.nan, _NUMBERS)

    def amounts(
        self, role: Role, column: str, factors: Mapping[str, float], texts: Labels | None = None
    ) -> Floats:
        """Like `numbers`, by the unit in the cell, or else the column's, or else the first of `factors`."""
        ends = re.compile(rf"(.*\d) ?({'|'.join(factors)})", re.IGNORECASE | re.ASCII)
        factor = factors.get(self.unit(role, column), next(iter(factors.values())))

        def split(text: str) -> tuple[str, float]:
            found = ends.fullmatch(text)
            return (found[1], factors[found[2].lower()]) if found else (text, factor)

        bare, own = zip(*each_distinct(self.table[column] if texts is None else texts, split), strict=True)
        values = self.numbers(column, np.array(bare, object)) * own
        # Where the decimal mark is not known, 12,345 is 12.345 kWh whether it counts Wh or kWh.
        for row in np.flatnonzero(np.isnan(values)).tolist():
            one_reading = own[row] == 1e-3 or (own[row] == 1 and "kwh" in factors)
            if one_reading and (digits := _THREE_DIGITS.fullmatch(bare[row])):
                values[row] = float(".".join(digits.groups()))
        return values

    def set_aside(
        self, column: str, wrong: Flags, what: str, advice: str, among: Flags | None = None
    ) -> None:
        """Note the few rows that have `what`. If they are many `among` those that count, refuse the file."""
        table, count = self.table, int(wrong.sum())
        if not count:
            return
        rows, texts = table.rows[wrong].tolist(), table[column][wrong].tolist()
        heading, total = table.headings.get(column, ""), len(table) if among is None else int(among.sum())
        if are_many(count, total):
            like = f", like {quoted(texts[0])} here" if column else ""
            message = f"{count:,} of {total:,} rows have {what}{like}; {advice}"
            raise InputError(str(Problem(message, table.file, rows[0], heading)))
        self.aside += [(row, heading, text, what) for row, text in zip(rows, texts, strict=True)]
        shown = [f"{row} ({quoted(text)})" if column else row for row, text in zip(rows, texts, strict=True)]
        under = f" under {quoted(heading)}" if column else ""
        self.notes.append(
            f"Set aside in {self.file_name}, for {what}{under}: {count:,} of {total:,} rows, "
            f"namely {name_some(shown)}."
        )

    def repeats(self) -> Flags:
        """The rows that repeat an earlier one in every column."""
        return pd.DataFrame({name: self.table[name] for name in self.table.columns}).duplicated().to_numpy()

    def account(self, kind: str, roles: Iterable[Role]) -> None:
        """Say what became of every column. One that nearly names a role may be a slip, and gets a warning."""
        headings = self.table.headings
        used = (
            headings[name] + (f" as {role}" if role not in name else "") for name, role in self.used.items()
        )
        self.notes.append(f"These columns of the {kind} are used: {', '.join(used)}.")
        unused = [name for name, heading in headings.items() if name not in self.used and heading[:1] != "#"]
        if unused:
            # No heading has ", " in it here, so the list can be counted.
            listed = dict.fromkeys(
                headings[name][:60].replace(", ", ",") or "(no heading)" for name in unused
            )
            self.notes.append(f"These columns of the {kind} {UNUSED}{', '.join(listed)}.")
        for role in roles:
            stems = {role.split(name)[0]: name for name in unused}
            alike = nearest(role.name, stems, cutoff=0.85)
            if alike and role.name not in {*self.used.values(), *self.choices} and not self.find(role):
                heading = self.heading(stems[alike])
                message = f"the column {heading} is not used; if it is meant to be, add --column {role.name}="
                warnings.warn(f"{self.table.file}: {message}{heading}", CosimWarning, stacklevel=2)

    def _named(self, role: str) -> str:
        wanted, headings = tidy(self.choices[role].heading), self.table.headings
        exact = (column for column, heading in headings.items() if heading == wanted)
        alike = (
            name for name in headings if name.replace("_", "") == cells.column_name(wanted).replace("_", "")
        )
        if column := next(exact, None) or next(alike, None):
            return column
        advice = did_you_mean(wanted, headings.values()) or "."
        message = f"there is no column {quoted(wanted)} for the role {role}{advice} {self._headings()}"
        raise unreadable(self.table.file, message, self.table.header_row)

    def _headings(self) -> str:
        return f"The headings are: {name_some([quoted(each) for each in self.table.headings.values()], 100)}"


def each_distinct(texts: Labels, convert: Callable[[str], object]) -> Labels:
    """Convert a column, once for each distinct text."""
    codes, distinct = pd.factorize(texts)
    return np.fromiter(map(convert, distinct.tolist()), object, len(distinct))[codes]
