"""The CSV files that cosim writes: UTF-8, numbers at full precision, and text that stays text."""

import os
import re
from collections.abc import Collection
from pathlib import Path
from typing import BinaryIO

import numpy as np
import orjson
import pandas as pd
from numpy.typing import NDArray

from scenarios.files.cells import escape_formula, unescape_formula

_BLOCK_ROWS = 50_000
# pandas reads floats exactly by itself from version 3.1 on, and then warns about this option.
_PANDAS = tuple(int(part) for part in pd.__version__.split(".")[:2])
_EXACT_FLOATS = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}
# Some spreadsheets split at semicolons and tabs, which could start a formula in the middle of a cell.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^ | $')
_NEEDS_CARE = re.compile(r"""[",;\t\r\n]|\0[\s'=+\-@＝＋－＠]| \0""")  # In cells that are joined by NUL.


def write_csv(frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a table without its index. Missing values are blank, and formulas get an apostrophe."""
    with Path(path).open("wb") as file:
        dump_csv(frame, file)


def dump_csv(frame: pd.DataFrame, file: BinaryIO) -> None:
    columns = [_Column(values) for _, values in frame.items()]
    file.write(b",".join(_text_cells([str(name) for name in frame.columns])) + b"\n")
    for start in range(0, len(frame) if columns else 0, _BLOCK_ROWS):
        cells = [column.cells(slice(start, start + _BLOCK_ROWS)) for column in columns]
        # A lone blank cell would make an empty line, which readers skip.
        lines = map(b",".join, zip(*cells, strict=True)) if cells[1:] else (c or b'""' for c in cells[0])
        file.write(b"\n".join(lines) + b"\n")


def read_csv(path: str | os.PathLike[str], text_columns: Collection[str] = ()) -> pd.DataFrame:
    """The inverse of `write_csv`. In `text_columns`, ``007`` and ``NA`` are text, and a blank is ``""``."""
    names = [unescape_formula(name) for name in pd.read_csv(path, nrows=0).columns]
    texts = [name for name in names if name in text_columns]
    frame = pd.read_csv(
        path,
        header=0,
        names=names,
        dtype=dict.fromkeys(texts, object),
        keep_default_na=False,
        na_values={name: [""] for name in names if name not in texts},
        low_memory=False,
        **_EXACT_FLOATS,
    )
    for name in texts:
        frame[name] = pd.Series([unescape_formula(text) for text in frame[name].tolist()], dtype=str)
    return frame


class _Column:
    """A column that gives its cells block by block. Each distinct text is spelt only once."""

    def __init__(self, values: pd.Series) -> None:
        self._spellings = None
        if isinstance(values.dtype, np.dtype) and values.dtype.kind in "iuf":
            self._values = values.to_numpy(np.float64 if values.dtype.kind == "f" else None)
            return
        self._values, distinct = pd.factorize(values)  # A missing value gets -1, and so the last spelling.
        items = distinct.tolist()
        texts = [str(item).lower() if isinstance(item, bool) else str(item) for item in items]
        numbers = all(isinstance(item, int | float) for item in items)
        spellings = [text.encode() for text in texts] if numbers else _text_cells(texts)
        self._spellings = np.array([*spellings, b""], object)

    def cells(self, rows: slice) -> list[bytes]:
        values = self._values[rows]
        return _number_cells(values) if self._spellings is None else self._spellings[values].tolist()


def _number_cells(values: NDArray[np.number]) -> list[bytes]:
    """The shortest digits that read back exactly. orjson finds them many times sooner than `repr`."""
    listed = orjson.dumps(np.ascontiguousarray(values), option=orjson.OPT_SERIALIZE_NUMPY)
    cells = listed[1:-1].replace(b"null", b"").split(b",")
    for row in np.flatnonzero(np.isinf(values)).tolist():
        cells[row] = b"inf" if values[row] > 0 else b"-inf"
    return cells


def _text_cells(texts: list[str]) -> list[bytes]:
    if _NEEDS_CARE.search("\0".join(["", *texts, ""])):
        texts = [_quote(escape_formula(text)) for text in texts]
    return [text.encode() for text in texts]


def _quote(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
