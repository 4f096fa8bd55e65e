"""Limits, and seeded fuzzing: every input gives a scenario or our own error."""

import random
import re
import tracemalloc
import zipfile

import numpy as np
import pytest

from scenarios import limits
from scenarios.costs import travel_time
from scenarios.errors import InputError
from scenarios.files.tables import read_table
from scenarios.load import check, load
from tests.scenarios.helpers import FORMAT_1, edited, with_fleet
from tests.scenarios.test_saved_forms import save_workbook

pytestmark = pytest.mark.filterwarnings("ignore::scenarios.errors.CosimWarning")

CELLS = [
    "",
    "0",
    "-1",
    "1",
    "7",
    "20",
    "1e9",
    "1e308",
    "1e-320",
    "inf",
    "nan",
    "9" * 400,
    "NA",
    "|",
    "10|10",
    "Dom",
]
VALUES = [
    *("0", "-1", "1e9", "1e308", "1e-320", "inf", "nan", "9" * 400, "true", "1979-05-27", "07:32:00"),
    *(
        '""',
        '"."',
        '"\\u0000"',
        '"nodes.csv"',
        '"hex"',
        f'"{"x/" * 3000}"',
        "[]",
        "[[]]",
        "[0, 0]",
        "[{}]",
        "{}",
    ),
    *("{ a = 1 }", "{ 8 = 0 }", "{ uniform = [0, 0] }", "{ lognormal = [1e-9, 1e9] }", "{ normal = {} }"),
]
BYTES = [b"", b'"', b"\n", b"\r", b",", b";", b"\t", b"\x00", b"\xff", b"\xff\xfe", b"[", b"=", b".", b"\\"]


def mutated(name, data, chance):
    how, at = chance.randrange(5), chance.randrange(len(data) + 1)
    if how == 0:
        return data[:at] + chance.choice(BYTES) + data[at + chance.randrange(3) :]
    if how == 1:
        lines = data.splitlines(keepends=True) or [b""]
        row = chance.randrange(len(lines))
        return b"".join(chance.choice([lines[:row], lines[:row] + lines[row + 1 :], [*lines, lines[row]]]))
    pattern, words = (
        (rb"(?<== ).*|\b[\d.]+(?=[],} ])", VALUES) if name.endswith("toml") else (rb"[^,\n]+", CELLS)
    )
    start, end = chance.choice([found.span() for found in re.finditer(pattern, data)] or [(0, 0)])
    return data[:start] + chance.choice(words).encode() + data[end:]


def assert_finite_costs(scenario):
    for hour in scenario.hours:
        game = scenario.at(hour)
        roads, vehicles = game.roads, game.fleet.count.sum()
        columns = roads.free_flow_min, roads.bpr_scale, roads.capacity_veh_h, roads.bpr_power
        minutes = np.array(list(map(travel_time, roads.background_veh_h + vehicles, *columns)))
        assert np.isfinite((minutes * game.fleet.value_of_time.max()) ** 2).all()


def fuzz(folder, name, seed, rounds):
    source = folder / ("drawn.toml" if name in ("drawn.toml", "origins.csv") else "scenario.toml")
    original, chance, loaded = (folder / name).read_bytes(), random.Random(seed), 0
    for _ in range(rounds):
        data = original
        for _ in range(chance.choice([1, 1, 2, 4])):
            data = mutated(name, data, chance)
        (folder / name).write_bytes(data)
        problems = check(source)
        try:
            scenario = load(source)
        except InputError:
            assert any(problem.kind == "error" for problem in problems), data
        else:
            assert_finite_costs(load(scenario))  # The second `load` checks every index and bound anew.
            loaded += 1
    return loaded


@pytest.mark.parametrize("name", sorted(path.name for path in FORMAT_1.iterdir()))
def test_fuzzed_files(tmp_path, name):
    assert fuzz(edited(tmp_path), name, seed=name, rounds=20) < 20


def test_fuzzed_bytes_and_workbooks(tmp_path):
    chance, path = random.Random(1), tmp_path / "table"
    workbook = save_workbook(path, [["a", "b"], [1, 2.5]]).read_bytes()
    outcomes = set()
    for round_ in range(330):
        if round_ < 30:
            at = chance.randrange(len(workbook))
            path.write_bytes(workbook[:at] + chance.randbytes(2) + workbook[at + 2 :])
        else:
            path.write_bytes(b"".join(chance.choices([*BYTES, *[b"a", b"1", b",", b"\n"] * 6], k=12)))
        try:
            table = read_table(path, ["a"])
            outcomes.add(all(len(table[column]) == len(table) for column in table.columns))
            assert np.isfinite(table.numbers("a", default=0)).all()
        except InputError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


def assert_refused_in_little_memory(action, message, most_bytes=20e6):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            action()
        assert tracemalloc.get_traced_memory()[1] < most_bytes
    finally:
        tracemalloc.stop()


def test_too_many_drivers_are_refused_before_they_are_drawn(tmp_path):
    for drivers, message in (
        ("{ 8 = 1e15 }", "at most 10,000,000"),
        ("{ 8 = 9e6, 9 = 9e6 }", "18,000,000 drivers"),
    ):
        folder = with_fleet(tmp_path, {"drivers": drivers})
        assert_refused_in_little_memory(lambda folder=folder: load(folder), message)


def test_too_many_vehicles(tmp_path):
    edits = [("fleet.csv", "1,8,1,1,", "1,8,1,9e7,"), ("fleet.csv", "late,23,2,1,", "late,23,2,9e7,")]
    with pytest.raises(InputError, match="180,000,007 vehicles are more than the 100,000,000"):
        load(edited(tmp_path, *edits))


def test_too_large_a_file_is_not_read(tmp_path):
    with (tmp_path / "t.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    assert_refused_in_little_memory(
        lambda: read_table(tmp_path / "t.csv"), "1,000,000,001 bytes are more than"
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a\n" + "1\n" * 11, "the 10 rows"),
        ("a\n" + "1\n" * 1_100_000, "the 10 that"),
        ("a," * 1001, "1,001 columns"),
    ],
    ids=["rows", "lines", "columns"],
)
def test_too_large_a_table(tmp_path, text, message):
    (tmp_path / "t.csv").write_text(text)
    assert_refused_in_little_memory(lambda: read_table(tmp_path / "t.csv", most_rows=10), message)


def with_sheet(folder, chunks):
    """A workbook whose sheet has other content."""
    sheet, path = "xl/worksheets/sheet1.xml", folder / "changed.xlsx"
    plain = save_workbook(folder / "plain.xlsx", [["a"]])
    with (
        zipfile.ZipFile(plain) as old,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new,
    ):
        for name in set(old.namelist()) - {sheet}:
            new.writestr(name, old.read(name))
        with new.open(sheet, "w") as file:
            file.writelines(chunks)
    return path


SHEET = b'<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><sheetData>%s</sheetData></worksheet>'


def test_a_workbook_that_unpacks_to_too_much(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 20_000_000)
    path = with_sheet(tmp_path, [b" " * 1_000_000] * 21)
    assert_refused_in_little_memory(lambda: read_table(path), "unpacked bytes are more than", 5e6)


def test_a_workbook_with_one_cell_far_down(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "SHEET_ROWS", 1_000)
    with pytest.raises(InputError, match="1,001 rows are more than"):
        read_table(with_sheet(tmp_path, [SHEET % b'<row r="2000000000"><c><v>1</v></c></row>']))


def test_entities_in_a_workbook_are_not_expanded(tmp_path):
    cell = b'<row><c t="inlineStr"><is><t>&word;</t></is></c></row>'
    with pytest.raises(InputError, match="not an xlsx workbook that can be read"):
        read_table(with_sheet(tmp_path, [b'<!DOCTYPE worksheet [<!ENTITY word "a">]>', SHEET % cell]))


@pytest.mark.parametrize(
    "text",
    ["a = " + "[" * 5000, "a." * 100_000 + "a = 1", "format = 0x" + "f" * 5000, "#" * 1_000_001],
    ids=["nested", "dotted", "long number", "large"],
)
def test_outsize_settings(tmp_path, text):
    (tmp_path / "scenario.toml").write_text(text)
    with pytest.raises(InputError, match=r"too deeply|far too long|bytes are more than"):
        load(tmp_path)
