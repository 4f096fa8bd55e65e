"""Files as people, Windows and spreadsheets save them give the clean file's scenario."""

import csv
import datetime
import io
import re
import unicodedata

import openpyxl
import pytest

from scenarios.errors import CosimWarning, InputError
from scenarios.files.tables import read_table
from scenarios.load import load
from tests.scenarios.helpers import FORMAT_1, assert_same, edited

TABLES = ["nodes.csv", "roads.csv", "stations.csv", "fleet.csv", "roads_hourly.csv", "stations_hourly.csv"]


def rewritten(text, cell=str, heading=str, **dialect):
    header, *rows = csv.reader(io.StringIO(text))
    out = io.StringIO()
    csv.writer(out, **dialect).writerows([map(heading, header), *(map(cell, row) for row in rows)])
    return out.getvalue()


def decimal_comma(cell):
    return re.sub(r"^(\d+)\.(\d+)$", r"\1,\2", cell)


ENCODINGS = ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
FORMS = {
    "windows line ends": lambda text: text.replace("\n", "\r\n"),
    "old mac line ends": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "semicolons and decimal commas": lambda text: rewritten(text, decimal_comma, delimiter=";"),
    "quoted decimal commas": lambda text: rewritten(text, decimal_comma),
    "tabs": lambda text: rewritten(text, delimiter="\t"),
    "stated delimiter": lambda text: "sep=;\n" + rewritten(text, delimiter=";"),
    "all quoted": lambda text: rewritten(text, quoting=csv.QUOTE_ALL),
    "padded cells": lambda text: rewritten(text, " {}\xa0".format, " {} ".format),
    "headings in words": lambda text: rewritten(text, heading=lambda name: name.replace("_", " ").title()),
    "headings run together": lambda text: rewritten(text, heading=lambda name: name.title().replace("_", "")),
    "title rows": lambda text: "Survey; spring, 2024\n\n" + text,
    "empty rows": lambda text: text.replace("\n", "\n\n,,,\n"),
    "trailing commas": lambda text: text.replace("\n", ",,\n"),
    "whole numbers with decimals": lambda text: rewritten(
        text, lambda c: re.sub(r"^[1-9]\d*$", r"\g<0>.0", c)
    ),
    "missing values from R": lambda text: rewritten(text, lambda cell: cell or "NA"),
    "index column from pandas": lambda text: "".join(
        f"{number - 1 if number else ''},{line}\n" for number, line in enumerate(text.splitlines())
    ),
    "decomposed accents": lambda text: unicodedata.normalize("NFD", text),
    "no-break spaces": lambda text: text.replace(" ", "\xa0"),
    "code fence": lambda text: f"```csv\n{text}```\n",
}


@pytest.fixture(scope="module")
def clean():
    return load(FORMAT_1)


def saved(folder, names, form):
    for name in names:
        (folder / name).write_bytes(form((FORMAT_1 / name).read_text("utf-8")))
    return folder


@pytest.mark.parametrize("form", FORMS)
def test_tables_in_another_form(tmp_path, clean, form):
    assert_same(load(saved(edited(tmp_path), TABLES, lambda text: FORMS[form](text).encode())), clean)


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_tables_in_another_encoding(tmp_path, clean, encoding):
    assert_same(load(saved(edited(tmp_path), TABLES, lambda text: text.encode(encoding))), clean)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_settings_from_notepad(tmp_path, clean, encoding):
    def form(text):
        return text.replace("\n", "\r\n").replace(" = ", "\xa0= ").encode(encoding)

    assert_same(load(saved(edited(tmp_path), ["scenario.toml"], form)), clean)


def test_hours_as_times_of_day(tmp_path, clean):
    edits = [("fleet.csv", "Zoë,20,", "Zoë,20:00,"), ("fleet.csv", "late,23,", "late,11:00:00 PM,")]
    assert_same(load(edited(tmp_path, *edits)), clean)


def test_an_unnamed_code_page_is_read_as_western_with_a_warning(tmp_path, clean):
    folder = edited(tmp_path, ("scenario.toml", 'encoding = "cp1252"', ""))
    with pytest.warns(CosimWarning, match="row 4: .*Windows-1252, which gives 'Müller'"):
        assert_same(load(saved(folder, ["stations.csv"], lambda text: text.encode("cp1252"))), clean)


def test_a_named_code_page(tmp_path):
    (tmp_path / "t.csv").write_bytes("station,node\nВокзал,1\n".encode("cp1251"))
    assert read_table(tmp_path / "t.csv", encoding="cp1251")["station"].tolist() == ["Вокзал"]


def typed(heading, cell):
    if heading == "hour":
        return datetime.time(int(cell))
    if cell in ("true", "false"):
        return cell == "true"
    return float(cell) if re.fullmatch(r"(0|[1-9]\d*)(\.\d+)?", cell) else cell or None


def save_workbook(path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)
    return path


def test_workbooks(tmp_path, clean):
    edited(tmp_path, *(("scenario.toml", f'"{name}"', f'"{name[:-3]}xlsx"') for name in TABLES))
    for name in TABLES:
        header, *rows = csv.reader(io.StringIO((FORMAT_1 / name).read_text("utf-8")))
        body = [list(map(typed, header, row)) for row in rows]
        save_workbook(tmp_path / f"{name[:-3]}xlsx", [["Survey"], [], header, *body])
    assert_same(load(tmp_path), clean)


def test_a_formula_that_was_never_calculated_is_no_blank(tmp_path):
    path = save_workbook(tmp_path / "t.xlsx", [["station", "limit_kwh"], ["S1", "=2*400"]])
    with pytest.raises(InputError, match=r"row 2, column limit_kwh: '=2\*400' is not a number"):
        read_table(path).numbers("limit_kwh", default=0)


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("price;limit\n0,07;1.400\n", 1400),
        ("price;limit\n0.07;1.400\n", 1.4),
        ("price;limit\n0,07;1,400\n", 1.4),
        ('price,limit\n0.07,"1,400"\n', 1400),
        ('price,limit\n"0,07",1.400\n', 1400),
        ("price,limit\n7,1.400\n", 1.4),
    ],
)
def test_other_numbers_settle_the_decimal_mark(tmp_path, text, limit):
    (tmp_path / "t.csv").write_text(text)
    assert read_table(tmp_path / "t.csv").numbers("limit").tolist() == [limit]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"price;limit\n7;1.400\n", "row 2, column limit: '1.400' could be 1400"),
        (b'price,limit\n7,"1,400"\n', "could be 1400"),
        (b"price,limit\n0,07,1400\n", "row 2: 3 cells, but the header has 2"),
        (b"price,limit,Limit\n1,2,3\n", "column limit: the header has this column 2 times"),
        (
            b'limit,note\n1,"open\n2,next\n3,last\n',
            "row 2, column note: a quotation mark here is never closed",
        ),
        ("limit,note\n1,äö\n2,".encode() + b"\xe4\n", "row 3: a letter here is not UTF-8"),
        (b"\xd0\xcf\x11\xe0 an old workbook", "save it as xlsx or CSV"),
        (b"\n \n", "the file is empty"),
    ],
)
def test_an_ambiguous_file_is_refused_with_its_cause(tmp_path, data, message):
    (tmp_path / "t.csv").write_bytes(data)
    with pytest.raises(InputError, match=re.escape(message)):
        read_table(tmp_path / "t.csv", ["price", "limit"]).numbers("limit")


def test_a_repeated_column_that_is_not_used_does_no_harm(tmp_path):
    (tmp_path / "t.csv").write_text("price,checked,checked\n1,yes,no\n")
    assert read_table(tmp_path / "t.csv", ["price"]).numbers("price").tolist() == [1]


def test_ids_that_a_spreadsheet_rounded_are_named(tmp_path):
    (tmp_path / "t.csv").write_text("road,to\na,5\nb,1.23457E+11\nc,1.23457E+11\n")
    with pytest.warns(CosimWarning, match="row 3, column to: .* spreadsheet has rounded"):
        read_table(tmp_path / "t.csv").ids("to")
    with pytest.raises(InputError, match=r"no node '1\.23457E\+11', which .* spreadsheet has rounded"):
        load(edited(tmp_path, ("stations.csv", "\nDom,1,", "\nDom,1.23457E+11,")))


def test_a_short_row_is_read_with_a_warning(tmp_path, clean):
    with pytest.warns(CosimWarning, match="row 4: 8 cells, but the header has 9"):
        assert_same(load(edited(tmp_path, ("roads.csv", "220,\n", "220\n"))), clean)


def test_rows_are_numbered_as_a_spreadsheet_shows_them(tmp_path):
    (tmp_path / "t.csv").write_text('Title\n\nid,note,n\n1,"two\nlines",5\n\n2,,6\n')
    table = read_table(tmp_path / "t.csv")
    assert (table.header_row, table.rows.tolist(), table["note"][0]) == (3, [4, 6], "two\nlines")
