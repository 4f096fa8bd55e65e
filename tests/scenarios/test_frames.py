"""A scenario from DataFrames and back, changed by name, and saved."""

import re
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import cosim
from tests.paths import CASES
from tests.scenarios.helpers import FORMAT_1, assert_same, edited

SMALL = CASES / "grid-town"


def frames(folder):
    return {name: pd.read_csv(folder / f"{name}.csv") for name in ("roads", "nodes", "stations", "fleet")}


@pytest.mark.parametrize("source", [FORMAT_1, FORMAT_1 / "drawn.toml", CASES / "tight-roads", "savannah"])
def test_tables_give_the_same_scenario_back(source, tmp_path):
    city = cosim.load(source)
    assert_same(cosim.Scenario.from_tables(**city.tables()), city)
    assert_same(cosim.load(city.save(tmp_path / "saved")), city)


@pytest.mark.parametrize("case", ["grid-town", "tight-roads"])
def test_frames_as_pandas_reads_them_are_the_files(case):
    tables = frames(CASES / case)
    tables["stations"] = tables["stations"].set_index("station")
    city = cosim.Scenario.from_tables(**tables, settings={"name": case})
    assert_same(city, cosim.load(CASES / case))


def test_cells_may_be_lists_and_any_cell_of_the_tables_may_be_set():
    tables = cosim.load(SMALL).tables()
    tables["fleet"]["stations"] = [["S1", "S3"]] * len(tables["fleet"])
    tables["fleet"]["usual_route"] = ""
    tables["stations"].loc[0, "node"] = tables["nodes"]["node"].iloc[-1]
    city = cosim.Scenario.from_tables(**tables)
    assert city.fleet.allowed_sets.tolist() == [[True, False, True, False, False, False]]
    assert city.stations.node[0] == len(city.nodes) - 1


def test_a_fleet_can_be_drawn():
    tables = frames(SMALL)
    origins = pd.DataFrame({"node": tables["nodes"]["node"][:1], "weight": 1})
    recipe = {"drivers": {8: np.int64(40)}, "value_of_time": 30, "energy_kwh": {"uniform": (20, 70)}}
    fleet = cosim.Scenario.from_tables(**tables | {"fleet": recipe | {"origins": origins}}).fleet
    assert (len(fleet), set(fleet.hour), set(fleet.origin)) == (40, {8}, {0})


@pytest.mark.parametrize(
    ("table", "column", "value"),
    [
        ("stations", "chargers", -1),
        ("stations", "node", "nowhere"),
        ("roads", "capacity_veh_h", np.nan),
        ("fleet", "hour", 24),
    ],
)
def test_a_bad_cell_gets_the_message_that_its_file_gets(table, column, value, tmp_path):
    folder, tables = cosim.load(SMALL).save(tmp_path / "city"), frames(SMALL)
    tables[table].loc[2, column] = value
    tables[table].to_csv(folder / f"{table}.csv", index=False)
    with pytest.raises(cosim.InputError, match=f"^{table}, row 4, column {column}: ") as in_memory:
        cosim.Scenario.from_tables(**tables)
    with pytest.raises(cosim.InputError) as on_disk:
        cosim.load(folder)
    assert str(in_memory.value).split(": ", 1)[1] == str(on_disk.value).split(": ", 1)[1]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"roads": "roads.csv"}, "roads: this must be a pandas DataFrame, not a str"),
        ({"roads": pd.DataFrame()}, "roads: the file is empty"),
        ({"settings": {"behavior.warm_up": True}}, "did you mean 'behaviour'"),
        ({"settings": {"name.first": "x"}}, "holds no keys"),
        ({"settings": 3}, "must be a dict"),
        ({"disruptions": [{"station": "S9", "start": 1, "end": 2}]}, "there is no station 'S9'"),
    ],
)
def test_what_is_no_table_is_named(change, message):
    with pytest.raises(cosim.InputError, match=message):
        cosim.Scenario.from_tables(**frames(SMALL) | change)


def test_frames_in_the_wrong_door_are_shown_the_right_one():
    tables = frames(SMALL)
    for call in (lambda: cosim.Scenario("mine", **tables), lambda: cosim.solve(tables)):
        with pytest.raises(cosim.InputError, match=r"Scenario\.from_tables"):
            call()


def test_changed_sets_every_hour_and_leaves_the_original():
    city = cosim.load("savannah")
    other = city.changed({"roads.background_veh_h": 3}, relative=True).changed(
        {"stations.S6.limit_kwh": 700, "behaviour.warm_up": True}
    )
    assert (other.at(20).roads.background_veh_h == 3 * city.at(20).roads.background_veh_h).all()
    assert (other.stations.limit_kwh[5], other.behaviour.warm_up) == (700, True)
    other.stations.chargers[:] = 0
    assert_same(city, cosim.load("savannah"))


def test_saving_replaces_nothing(tmp_path):
    city = cosim.load(SMALL)
    assert city.save(tmp_path) == city.save(tmp_path)
    with pytest.raises(cosim.InputError, match="never replaces"):
        city.changed({"stations.fee": 1}).save(tmp_path)
    assert_same(cosim.load(tmp_path), city)


def test_a_change_that_hourly_values_would_undo_is_refused():
    city = cosim.load("savannah")
    tripled = replace(city, roads=replace(city.roads, background_veh_h=3 * city.roads.background_veh_h))
    hourly = {"background_veh_h": 3 * city.hourly_roads["background_veh_h"]}
    assert cosim.check(replace(tripled, hourly_roads={})) == []
    assert cosim.load(replace(tripled, hourly_roads=hourly)).at(20).roads.background_veh_h.sum() > 0
    city.roads.background_veh_h[0] += 1
    for scenario in (tripled, city):
        assert "would do nothing" in cosim.check(scenario)[0].message
        with pytest.raises(cosim.InputError, match=re.escape("changed({'roads.background_veh_h': ...})")):
            cosim.solve(scenario, hour=20)


def test_a_result_never_changes_with_its_scenario():
    city = cosim.load("savannah")
    results = cosim.solve(city, hour=20)
    city.stations.limit_kwh[5] -= 50
    assert cosim.certify(results)[20].residual <= 1e-6
    assert cosim.solve(city, hour=20).station_load["expected_kwh"][5] == pytest.approx(
        city.stations.limit_kwh[5]
    )
    with pytest.raises(ValueError, match="read-only"):
        results.scenario.stations.limit_kwh[5] = 700


def test_a_program_that_knows_no_later_column_can_still_add_a_station():
    city = cosim.load(SMALL)
    old = {name: values for name, values in vars(city.stations).items() if name not in ("name", "parking")}
    stations = replace(city.stations, **{name: np.append(values, values[:1]) for name, values in old.items()})
    assert stations.parking.tolist() == [True] * 7


@pytest.mark.parametrize("column", ["parking", "parking_fee"])
def test_an_older_table_with_a_column_of_its_own_still_loads(column, tmp_path):
    folder = edited(tmp_path, ("stations.csv", "connectors", column))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert cosim.load(folder).stations.parking.all()
    assert ["ignored" in str(each.message) for each in caught] == [True]
