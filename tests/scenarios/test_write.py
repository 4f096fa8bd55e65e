import csv
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from scenarios.files.exact_csv import read_csv, write_csv
from scenarios.load import load
from scenarios.write import write_scenario
from tests.paths import CASES
from tests.scenarios.helpers import FORMAT_1, assert_same

ODD = [
    "=1+1",
    "NA",
    "007",
    "<script>",
    "$x_$",
    "@cmd",
    "-2+3",
    "-5",
    "'=1",
    "'s",
    'a "b", c',
    "x;=1",
    "none",
    "#1",
]


@pytest.mark.parametrize("source", [FORMAT_1, FORMAT_1 / "drawn.toml", CASES / "tight-roads", "savannah"])
def test_a_written_scenario_loads_as_itself(tmp_path, source):
    scenario = load(source)
    write_scenario(scenario, tmp_path)
    assert_same(load(tmp_path), scenario)


@pytest.mark.parametrize("shift", range(len(ODD)))
def test_odd_names_stay_text_and_come_back(tmp_path, shift):
    scenario = load(FORMAT_1)
    names = np.roll(np.array(ODD, object), shift)
    parts = {name: getattr(scenario, name) for name in ("nodes", "roads", "stations", "fleet")}
    renamed = {name: replace(part, ids=names[: len(part)]) for name, part in parts.items()}
    scenario = replace(scenario, name=f'{names[0]}\\ "\n\x7f😀', **renamed)
    write_scenario(scenario, tmp_path)
    assert_same(load(tmp_path), scenario)
    for path in tmp_path.glob("*.csv"):
        cells = [cell for row in csv.reader(path.read_text("utf-8").splitlines()) for cell in row]
        assert [cell for cell in cells if cell.startswith(tuple("=+-@")) and cell != "-5"] == []


def test_the_game_of_one_hour_keeps_its_closures(tmp_path):
    scenario = load(FORMAT_1)
    closure = replace(scenario.disruptions[2], start_h=8, announced=True)
    game = replace(scenario, disruptions=(closure,)).at(8)
    write_scenario(game, tmp_path)
    assert_same(load(tmp_path).at(8), game)


def test_any_float_comes_back_to_the_last_bit(tmp_path):
    bits = np.random.default_rng(1).integers(2**64, size=60_000, dtype=np.uint64)
    values = np.append(bits.view(np.float64), [np.inf, -np.inf, np.nan, 5e-324, 0.1, 3.0])
    write_csv(pd.DataFrame({"row": np.arange(len(values)), "value": values}), tmp_path / "t.csv")
    np.testing.assert_array_equal(read_csv(tmp_path / "t.csv").value, values)
    assert (tmp_path / "t.csv").read_text().endswith("60004,0.1\n60005,3.0\n")


def test_a_table_of_every_type_comes_back(tmp_path):
    texts = [*ODD, "", " padded ", "two\nlines", "Zoë"]
    rows = np.arange(len(texts))
    frame = pd.DataFrame({"text": texts, "id": pd.Categorical(texts), "n": -rows, "=even": rows % 2 == 0})
    write_csv(frame, tmp_path / "t.csv")
    pd.testing.assert_frame_equal(read_csv(tmp_path / "t.csv", ["text", "id"]), frame.astype({"id": str}))


def test_missing_values_a_lone_column_and_no_rows(tmp_path):
    path = tmp_path / "t.csv"
    write_csv(pd.DataFrame({"n": pd.array([-1, None], "Int64"), "id": pd.Categorical(["a", None])}), path)
    assert path.read_bytes() == b"n,id\n-1,a\n,\n"
    write_csv(pd.DataFrame({"id": ["", "a"]}), path)
    assert read_csv(path, ["id"]).id.tolist() == ["", "a"]
    write_csv(pd.DataFrame({"id": [], "n": []}), path)
    assert read_csv(path, ["id"]).shape == (0, 2)
