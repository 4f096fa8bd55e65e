"""Columns and codes that different tools and people spell differently."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence
from dataclasses import replace

from scenarios.files.problems import nearest, quoted, unreadable
from scenarios.files.tables import Table

_TELLING_WORDS = ("limit", "price", "supply", "fee")


def keyword(text: str) -> str:
    """A code as it was meant, whatever its case, its width or the period after it."""
    return "".join(unicodedata.normalize("NFKC", text).casefold().split()).rstrip(".")


def find_column(table: Table, names: Sequence[str]) -> str:
    """The table's column for the first of `names` that it has, or "". ``FromNode`` is ``from_node``."""
    squeezed = {column.replace("_", ""): column for column in table.columns}
    return next((squeezed[key] for name in names if (key := name.replace("_", "")) in squeezed), "")


def require_column(table: Table, names: Sequence[str]) -> str:
    if column := find_column(table, names):
        return column
    alike = next(filter(None, (nearest(name, table.columns, cutoff=0.75) for name in names)), None)
    advice = f"; is {quoted(table.headings[alike])} meant to be it?" if alike else ""
    raise unreadable(table.file, f"there is no column {' or '.join(names[:3])}{advice}", table.header_row)


def with_names(table: Table, names: Sequence[str]) -> Table:
    """The table with the columns that it has of `names` spelt just so."""
    spelling = {find_column(table, [name]): name for name in names}
    keys = [spelling.get(column, column) for column in table.columns]
    return replace(
        table,
        columns=dict(zip(keys, table.columns.values(), strict=True)),
        headings=dict(zip(keys, table.headings.values(), strict=True)),
    )


def other_columns(table: Table, known: Sequence[Sequence[str]]) -> list[str]:
    """The columns that are neither known, under any of their names, nor marked as notes."""
    used = {find_column(table, names) for names in known}
    return [name for name, heading in table.headings.items() if name not in used and heading[:1] != "#"]


def _with_the_same_word(name: str, others: list[str]) -> str | None:
    """``limit`` or ``grid_limit_kwh`` for ``limit_kwh``: a column that shares the telling word of a name."""
    word = name.split("_")[0]
    return next((other for other in others if word in _TELLING_WORDS and word in other.split("_")), None)


def refuse_misspelt(table: Table, optional: Sequence[Sequence[str]]) -> None:
    """Other columns are ignored, but one that nearly names an absent column must not become a default."""
    others = other_columns(table, optional)
    for names in optional:
        alike = nearest(names[0], others, cutoff=0.85) or _with_the_same_word(names[0], others)
        if alike and not find_column(table, names):
            message = f"is the column {quoted(table.headings[alike])} meant to be {names[0]!r}?"
            raise unreadable(table.file, f"{message} If not, put # before its name", table.header_row)
