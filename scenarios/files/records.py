"""The layout of a table: its delimiter, its header row, and the records below that."""

import csv
import io
import re
from array import array
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, compress, count, islice

import numpy as np

from scenarios import limits
from scenarios.files import cells
from scenarios.files.problems import unreadable
from scenarios.model import Indices

Records = Iterator[list[str]]
Knows = Callable[[str], bool]  # Whether a column's name is one that the header may have.

END = "\0"  # Ends each cell of a packed column. No text that is read holds it.

_DELIMITERS = (",", ";", "\t", "|", " ")
_HEAD_ROWS = 50  # The header is looked for among these.
_BLOCK_ROWS = 512
_LONGEST_CELL = 10_000_000  # A list of stations or roads can be longer than the csv module expects.
_INVISIBLE = " \t\r\n\u2007\u202f\u3000\u200b\ufeff"


def csv_records(text: str, knows: Knows, most_rows: int, file: str) -> tuple[str, Records]:
    """A text's delimiter, and its records."""
    text = _without_code_fence(text)
    delimiter = _find_delimiter(text, knows)
    _refuse_if_huge(text, delimiter, most_rows, file)
    return delimiter, _split(text, delimiter, file)


def split_header(records: Records, knows: Knows, file: str) -> tuple[list[str], int, Records]:
    """The header, its row number, and the records below it."""
    head = list(islice(records, _HEAD_ROWS))
    row = _find_header(head, knows)[1] + 1
    header = _without_trailing_blanks(head[row - 1]) if head else []
    if not header:
        raise unreadable(file, "the file is empty; it needs at least a header row")
    limits.refuse_above(limits.COLUMNS, len(header), "columns", file)
    return [heading.strip(_INVISIBLE) for heading in header], row, chain(head[row:], records)


def _without_code_fence(text: str) -> str:
    """Text that was copied from a Markdown page ends in a line of backticks."""
    return text.rstrip().removesuffix("```") if text.startswith("```") else text


def _refuse_if_huge(text: str, delimiter: str, most_rows: int, file: str) -> None:
    limits.refuse_above(limits.CELLS, text.count(delimiter), "cells", file)
    lines = max(text.count("\n"), text.count("\r"))
    if lines > most_rows + limits.SHEET_ROWS:  # Spreadsheets may add a sheet's worth of empty rows.
        limits.refuse_above(most_rows, lines, "rows", file)


def _split(text: str, delimiter: str, file: str) -> Records:
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))
    lines = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), "utf-8", newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        yield from reader
    except csv.Error:
        message = "a cell is far too long; look above for a quotation mark that is never closed"
        raise unreadable(file, message, reader.line_num) from None


def _find_delimiter(text: str, knows: Knows) -> str:
    """The delimiter that Excel's ``sep=`` line states, or else the one that gives the best header."""
    if stated := re.match(r'"?sep=([,;\t|])', text, re.IGNORECASE):
        return stated[1]

    def merit(delimiter: str) -> tuple[int, int]:
        lines = io.StringIO(text[:100_000], newline="")
        head = list(islice(csv.reader(lines, delimiter=delimiter, skipinitialspace=True), _HEAD_ROWS))
        known, row = _find_header(head, knows)
        # Headings of several words, split at their blanks, would pass for more columns.
        if not head or (delimiter == " " and (known < 2 or re.search(r"[,;\t|]", "".join(head[row])))):
            return 0, 0
        return known, sum(len(record) == len(head[row]) > 1 for record in head[row:])

    return max(_DELIMITERS, key=merit)


def _find_header(head: list[list[str]], knows: Knows) -> tuple[int, int]:
    """How many expected names the header has, and its index.

    It is the row with most of them, or else the first that is more than half as full as the fullest.
    """
    known = [sum(map(knows, set(map(cells.column_name, row[: limits.COLUMNS])))) for row in head]
    if any(known):
        return max(known), known.index(max(known))
    filled = [sum(bool(cell.strip()) for cell in row) for row in head]
    return 0, next((row for row, size in enumerate(filled) if 2 * size > max(filled)), 0)


def _without_trailing_blanks(record: list[str]) -> list[str]:
    width = len(record)
    while width and not record[width - 1].strip(_INVISIBLE):
        width -= 1
    return record[:width]


def read_body(records: Records, width: int, most_rows: int, file: str) -> tuple[list[str], Indices, Indices]:
    """The packed columns of the rows that are not empty, those rows' indices, and how many cells each had."""
    pieces: list[list[str]] = [[] for _ in range(width)]
    rows, widths = array("q"), array("q")
    for start in count(0, _BLOCK_ROWS):
        block = list(islice(records, _BLOCK_ROWS))
        if not block:
            break
        filled = [bool("".join(record).strip(_INVISIBLE)) for record in block]
        rows.extend(compress(count(start), filled))
        if len(rows) > most_rows:
            raise unreadable(file, f"there are more than the {most_rows:,} rows that cosim takes")
        block = list(compress(block, filled))
        if set(map(len, block)) == {width}:
            widths.extend([width] * len(block))
        else:
            widths.extend(max(min(len(row), width), len(_without_trailing_blanks(row))) for row in block)
            block = [(row + [""] * width)[:width] for row in block]
        for piece, texts in zip(pieces, zip(*block, strict=True), strict=False):
            piece.append(_pack_trimmed(texts))
    return ["".join(piece) for piece in pieces], np.array(rows, np.int64), np.array(widths, np.int64)


def pack(texts: Sequence[str]) -> str:
    return END.join([*texts, ""])


def _pack_trimmed(texts: Sequence[str]) -> str:
    packed = pack(texts)
    if any(blank in packed for blank in _INVISIBLE):
        return pack([text.strip(_INVISIBLE) for text in texts])
    return packed
