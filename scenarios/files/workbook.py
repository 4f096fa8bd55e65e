"""The first sheet of an xlsx workbook, as rows of text."""

import datetime
import io
import warnings
import zipfile
from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

import openpyxl

from scenarios import limits
from scenarios.errors import InputError
from scenarios.files.problems import unreadable
from scenarios.files.text import tidy

_SHEET_CELLS = limits.WORKBOOK_BYTES // 10  # Cells that are left out take no bytes, so they are counted.


def workbook_records(data: bytes, file: str) -> Iterator[list[str]]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            # zipfile stops reading a member at its declared size, so that size can be trusted.
            unpacked = sum(member.file_size for member in archive.infolist())
        limits.refuse_above(limits.WORKBOOK_BYTES, unpacked, "unpacked bytes", file)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns about styles and extensions that it skips.
            return iter(_read_sheet(data, file))
    except InputError:
        raise
    except Exception as error:  # A damaged workbook raises whatever openpyxl happens to run into.
        message = f"this is not an xlsx workbook that can be read ({error}); save it as xlsx or CSV"
        raise unreadable(file, message) from None


def _read_sheet(data: bytes, file: str) -> list[list[str]]:
    records, cell_count = [], 0
    values, formulas = _rows(data, data_only=True), _rows(data, data_only=False)
    for number, (row, formula_row) in enumerate(zip(values, formulas, strict=True), 1):
        cell_count += len(row)
        limits.refuse_above(limits.SHEET_ROWS, number, "rows", file)
        limits.refuse_above(_SHEET_CELLS, cell_count, "cells", file)
        # A formula that was never calculated shows as itself, and so is not taken for a blank.
        pairs = zip_longest(row, formula_row)
        records.append(
            [_text(formula.value if _uncalculated(cell) else cell.value) for cell, formula in pairs]
        )
    return records


def _rows(data: bytes, data_only: bool) -> Iterator[tuple[Any, ...]]:
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=data_only, keep_links=False)
    sheet = next(sheet for sheet in book.worksheets if sheet.sheet_state == "visible")
    sheet.reset_dimensions()  # The size that a sheet declares is often wrong.
    return sheet.iter_rows()


def _uncalculated(cell: Any) -> bool:
    return cell.value is None and cell.data_type == "n"


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e16:
        return str(int(value))
    if isinstance(value, datetime.timedelta):
        return str(value / datetime.timedelta(hours=1))
    return tidy(str(value).replace("\x00", ""))
