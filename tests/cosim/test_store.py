import csv
import json
import shutil

import pytest
from pandas.testing import assert_frame_equal

import cosim
from tests.cosim.day.town import ODD_NAMES, town
from tests.paths import ROOT

FORMAT_1 = ROOT / "tests" / "fixtures" / "result-format-1"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    scenario = town(
        tmp_path_factory.mktemp("store"), stations=("=1+1", "<script>"), drivers=ODD_NAMES, count=1
    )
    return cosim.run(scenario, replications=2, keep_trips="all")


@pytest.fixture(scope="module")
def folder(results, tmp_path_factory):
    return results.save(tmp_path_factory.mktemp("saved"))


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(FORMAT_1, tmp_path / "copy")


def assert_same(loaded, results):
    assert (loaded.kind, loaded.summary, list(loaded.tables)) == (
        results.kind,
        results.summary,
        list(results.tables),
    )
    for name, table in results.tables.items():
        assert_frame_equal(loaded.tables[name], table, check_exact=True)
    assert set(loaded.trips["driver"]) == set(loaded.scenario.fleet.ids) == set(ODD_NAMES)


def test_csv_loads_back_to_the_last_digit_and_letter(results, folder):
    assert_same(cosim.load_results(folder), results)


def test_parquet_loads_back_to_the_last_digit_and_letter(results, tmp_path):
    assert_same(cosim.load_results(results.save(tmp_path, "parquet")), results)
    assert not list(tmp_path.glob("*.csv"))


def test_no_cell_is_a_formula(folder):
    for path in folder.rglob("*.csv"):
        with path.open(encoding="utf-8", newline="") as file:
            assert not [cell for row in csv.reader(file) for cell in row if cell.startswith("=")], path


def test_the_summary_is_strict_json_with_the_promised_keys(folder):
    summary = json.loads((folder / "summary.json").read_text(), parse_constant=pytest.fail)
    assert (summary["format"], summary["version"], summary["seed"]) == (1, cosim.__version__, 0)
    assert {"hour", "converged", "iterations", "residual", "seconds"} <= set(summary["hours"][0])
    assert summary["inputs"]["vehicles"] == 3 * len(ODD_NAMES)


def test_results_go_to_a_map_and_a_graph(results, folder):
    assert json.loads((folder / "stations.geojson").read_bytes()) == results.to_geojson("stations")
    flow = results.road_flow.query("hour == 22 and road == 'HB'")["flow_veh_h"].item()
    assert results.to_networkx(22).edges["H", "B", "HB"]["flow_veh_h"] == flow


def test_a_run_comes_with_its_report_and_a_picture_of_demand(folder):
    assert (folder / "report.html").read_text(encoding="utf-8").lower().startswith("<!doctype html>")
    assert (folder / "demand.png").read_bytes().startswith(b"\x89PNG")


def test_a_report_that_fails_does_not_cost_the_tables(results, tmp_path, monkeypatch):
    monkeypatch.setattr("cosim.report.write_report", lambda *_: 1 / 0)
    with pytest.warns(cosim.CosimWarning, match="without a report.*ZeroDivisionError"):
        results.save(tmp_path)
    assert_same(cosim.load_results(tmp_path), results)


def test_a_result_in_format_1_still_loads_and_is_certified():
    results = cosim.load_results(FORMAT_1)
    assert results.violations["station"].tolist() == ["=1+1", "<script>"]
    assert results.trips["energy_kwh"].sum() == results.scenario.at(21).fleet.energy_kwh.sum() * 3
    assert cosim.certify(results)[21].residual <= 1e-6


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda text: '{"format": 2, "version": "9.0"}', "format 2, from cosim 9.0.*Upgrade"),
        (lambda text: text[:100], "cannot be read"),
        (lambda text: "[]", "damaged"),
        (lambda text: text.replace('"kind"', '"sort"'), "damaged"),
        (lambda text: text.replace('"wardrop"', '"w"'), "lack a table or a part"),
        (lambda text: text.replace('"hours"', '"times"'), "damaged"),
        (lambda text: text.replace('"trips": {', '"../trips": {'), "damaged"),
    ],
)
def test_a_newer_or_damaged_summary_gets_a_clear_message(stored, edit, message):
    (stored / "summary.json").write_text(edit((stored / "summary.json").read_text()))
    with pytest.raises(cosim.InputError, match=message):
        cosim.certify(stored)


def test_a_changed_or_missing_table_is_noticed(stored):
    trips = stored / "trips.csv"
    trips.write_text("".join(trips.read_text().splitlines(keepends=True)[:-1]))
    with pytest.warns(cosim.CosimWarning, match=r"changed.*trips\.csv"):
        cosim.load_results(stored)
    trips.unlink()
    with pytest.raises(cosim.InputError, match=r"trips\.csv is missing"):
        cosim.load_results(stored)
