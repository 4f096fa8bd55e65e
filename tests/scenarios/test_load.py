import math
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from scenarios.errors import CosimWarning, InputError
from scenarios.load import load
from scenarios.model import NONE, Behaviour, Disruption
from tests.paths import CASES
from tests.scenarios.helpers import FORMAT_1, assert_same, edited


@pytest.fixture(scope="module")
def city():
    return load(FORMAT_1)


@pytest.mark.parametrize("case", ["grid-town", "tight-roads", "loops", "overbooked"])
def test_cases_agree_with_pandas(case):
    scenario = load(CASES / case)
    for part in ("roads", "stations", "fleet"):
        for name, values in pd.read_csv(CASES / case / f"{part}.csv").select_dtypes("number").items():
            if values.notna().any():
                np.testing.assert_allclose(
                    getattr(getattr(scenario, part), name), values.fillna(np.inf), 1e-15
                )
    roads = pd.read_csv(CASES / case / "roads.csv")
    assert scenario.nodes.ids[scenario.roads.tail].tolist() == roads["from"].tolist()
    assert scenario.nodes.ids[scenario.roads.head].tolist() == roads["to"].tolist()


def test_format_1_network_and_defaults(city):
    assert (city.name, city.habit_per, city.hours) == ("Köln, every feature", "minute", [8, 20, 23])
    assert city.nodes.ids.tolist() == ["1", "2", "007", "NA", "Südstadt"]
    assert city.nodes.geographic and city.nodes.through.tolist() == [True] * 4 + [False]
    assert (city.roads.bpr_scale[2], city.roads.bpr_power[2], city.roads.limit_veh_h[2]) == (
        0.15,
        4,
        math.inf,
    )
    assert city.stations.limit_kwh.tolist() == [1400, 250, math.inf, math.inf]
    assert city.stations.chargers.tolist() == [4, 2, 3, 0]


def test_format_1_fleet(city):
    fleet = city.fleet
    assert fleet.count.tolist() == [1, 3, 1, 2, 1, 1]
    assert fleet.usual_station.tolist() == [1, 0, NONE, 2, NONE, 1]
    assert city.roads.ids[fleet.usual_route[1]].tolist() == ["Süd out", "15", "11"]
    assert fleet.allowed_sets[fleet.allowed_set].sum(axis=1).tolist() == [4, 2, 4, 4, 1, 4]
    assert fleet.route_habit.tolist() == [0.8, 0.5, 0.8, 0, 0.8, 0.8]
    assert (fleet.max_kw[:2].tolist(), fleet.patience_min[:2].tolist()) == ([math.inf, 50], [math.inf, 15])


def test_the_hourly_table_overrides_the_factors(city):
    assert city.at(8).roads.background_veh_h[:2].tolist() == [800, 450]
    assert city.at(23).roads.background_veh_h[:2].tolist() == [87.625, 75]
    assert city.at(20).roads.limit_veh_h[4:6].tolist() == [900, math.inf]
    assert city.at(20).stations.limit_kwh[1] == 120
    assert [city.at(hour).stations.base_price_per_kwh[0] for hour in (8, 20)] == [0.25, 0.5]
    assert (city.at(8).stations.fee[0], city.at(8).stations.supply_kwh[0]) == (0.5, 500)


def test_a_factor_of_zero_sets_no_limit_where_there_is_none(tmp_path):
    folder = edited(tmp_path, ("scenario.toml", "base_price_per_kwh = { 20 = 2 }", "limit_kwh = { 8 = 0 }"))
    assert load(folder).at(8).stations.limit_kwh.tolist() == [0, 0, math.inf, math.inf]


def test_disruptions_and_behaviour(city):
    assert city.behaviour == Behaviour(0.8, 0.25, "give up")
    assert city.disruptions[2:] == tuple(Disruption("road", road, 8.25, 9, 0, False) for road in (0, 8))


def test_a_disruption_across_midnight_holds_at_both_ends_of_the_day_and_after_it(city):
    assert [(one.start_h, one.end_h) for one in city.disruptions[:2]] == [(0, 1), (22.5, 25)]
    limits = [city.at(hour).stations.limit_kwh[0] for hour in (21, 22, 23, 0, 1)]
    assert limits == [1400, 1050, 700, 700, 1400]


def test_a_folder_its_file_and_a_loaded_scenario(city):
    assert_same(load(str(FORMAT_1 / "scenario.toml")), city)
    assert load(city) is city


def test_a_folder_named_like_a_bundled_scenario_wins_only_if_it_is_a_scenario(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "savannah").mkdir()
    assert load("savannah").name == "savannah"
    edited(tmp_path / "savannah")
    assert load("savannah").name == "Köln, every feature"
    with pytest.raises(InputError, match="did you mean 'savannah'"):
        load("savanah")


def test_without_a_table_of_nodes_the_roads_name_them(tmp_path):
    nodes = load(edited(tmp_path, ("scenario.toml", 'nodes = "nodes.csv"', ""))).nodes
    assert nodes.ids.tolist() == ["1", "2", "007", "NA", "Südstadt"]
    assert nodes.through.all() and np.isnan(nodes.x).all()


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("roads.csv", "11,2,1,", "11,2,9,", "roads.csv, row 3, column to: there is no node '9'"),
        ("roads.csv", "12,1,007", "12,1,7", "did a spreadsheet shorten '007'?"),
        ("roads.csv", "13,007", "12,007", "row 5, column road: '12' repeats row 4"),
        ("roads.csv", "13,007", "1|3,007", "'1|3' holds a |"),
        ("roads.csv", "1.5,900", "-1.5,900", "row 4, column free_flow_min: '-1.5' must not be negative"),
        ("roads.csv", "1.5,900", "1.5,0", "column capacity_veh_h: '0' must be at least 0.001"),
        ("roads.csv", "1.5,900", "1e999,900", "'1e999' is not a finite number"),
        ("roads.csv", "1.5,900", ",900", "column free_flow_min: the cell is empty"),
        ("roads.csv", ",220,", ",NaN,", "column background_veh_h: 'NaN' is not a number"),
        ("roads.csv", "1.5,900,,", "1.5,0.9,,12", "road '12' would take years to drive"),
        ("roads.csv", "bpr_power", "bpr_pwer", "did you mean 'bpr_power'?"),
        ("roads.csv", "free_flow_min", "free_flow_s", "did you mean 'free_flow_min'?"),
        ("roads.csv", "free_flow_min", "# time", "column free_flow_min: this column is missing"),
        ("roads.csv", "10,1,2", ",,,min,veh/h,,,,\n10,1,2", "row 2: this looks like a row of units"),
        ("stations.csv", "limit_kwh", "limit", "did you mean 'limit_kwh'?"),
        ("stations.csv", ",4,150", ",4.5,150", "'4.5' must be a whole number"),
        ("stations.csv", ",4,150", ",4,0", "row 2, column charger_kw: chargers need a power above 0"),
        ("stations.csv", "0,0,\n", "0,0,\nTotal,,1,1,1,1,1,9,1,\n", "row 6: this looks like a row of totals"),
        ("nodes.csv", "50.9412", "", "give both lon and lat"),
        ("nodes.csv", "50.9412", "509.412", "must be at most 90"),
        ("nodes.csv", "true", "maybe", "'maybe' is neither true nor false"),
        ("fleet.csv", "2,8,", "1,8,", "row 3, column driver: '1' repeats row 2"),
        ("fleet.csv", "late,23", "late,24", "'24' is not a full hour from 0 to 23"),
        ("fleet.csv", "late", "la\x1bte", r"'la\x1bte' holds a line break or a control character"),
        ("fleet.csv", "Dom|7", "Dom|8", "row 3, column stations: there is no station '8'"),
        ("fleet.csv", "Dom|7", "Dom 7", "join it with |"),
        ("fleet.csv", "Süd out|15|11", "15|11", "the route starts at 'NA', not at the origin 'Südstadt'"),
        ("fleet.csv", "Süd out|15|11", "Süd out|15", "ends at '2', but the usual station is at '1'"),
        ("fleet.csv", "Süd out|15|11", "Süd out|11", "'Süd out' ends at 'NA', where the next road does not"),
        ("fleet.csv", "7,10,", "7,10|11|10,", "the route uses '10' twice"),
        ("fleet.csv", ",17,", ",Süd in|Süd out|17,", "passes 'Südstadt', where trips may only start or end"),
        ("roads_hourly.csv", "15,20", "14,20", "roads_hourly.csv, row 4, column road: '14' repeats row 3"),
        ("scenario.toml", "format = 1", "format = 2", "format 2, and this cosim reads format 1; upgrade"),
        ("scenario.toml", "format = 1", "", "key format: this key is missing"),
        ("scenario.toml", "habit_per", "habbit_per", "fleet.habbit_per: there is no such key; did you mean"),
        ("scenario.toml", '"minute"', '"mile"', "'mile' is none of 'road', 'minute'"),
        (
            "scenario.toml",
            '"fleet.csv"',
            '"fleet.csv"\nseed = 1',
            "fleet.seed: this key is for a drawn fleet",
        ),
        ("scenario.toml", '"fleet.csv"', '"flet.csv"', "flet.csv: there is no such file"),
        ("scenario.toml", '"fleet.csv"', '"."', "this is not a file"),
        ("scenario.toml", '"fleet.csv"', '"origins.csv"', "there is no header row with the columns driver"),
        ("scenario.toml", "8 = 1.5", "8 = 1e11", "in hour 8 must be at most"),
        ("scenario.toml", "share = 0.5", "share = 0,5", "write decimals with a point"),
        ("scenario.toml", "share = 0.5", "share = 50", "key disruptions[1].share: 50 must be at most 1"),
        ("scenario.toml", '"22:30"', "22:30", "put a time in quotes"),
        ("scenario.toml", '"01:00"', '"22:30"', "this must come after the start"),
        ("scenario.toml", '"Dom"', '"Dome"', "there is no station 'Dome'; did you mean 'Dom'?"),
        ("scenario.toml", "taper_to = 0.25", "", "key behaviour.taper_to: this key is missing"),
    ],
)
def test_one_fault_gives_one_message(tmp_path, file, old, new, message):
    with pytest.raises(InputError, match=re.escape(message)) as raised:
        load(edited(tmp_path, (file, old, new)))
    assert "\n" not in str(raised.value) or "in hour" in message


def test_all_faults_are_listed_at_once(tmp_path):
    edits = [
        ("roads.csv", "1.5,900", "-1.5,900"),
        ("stations.csv", "0.055", "cheap"),
        ("fleet.csv", "late,23,2", "late,23,9"),
        ("scenario.toml", "taper_from = 0.8", "taper_from = 8"),
    ]
    with pytest.raises(InputError, match=r"(?s)4 problems.*roads.csv.*stations.csv.*fleet.csv.*taper_from"):
        load(edited(tmp_path, *edits))


def test_many_rows_with_one_fault_are_counted(tmp_path):
    rows = "".join(f"{number},8,1,-5,40\n" for number in range(500))
    (edited(tmp_path) / "fleet.csv").write_text("driver,hour,origin,value_of_time,energy_kwh\n" + rows)
    with pytest.raises(InputError, match="480 more like these"):
        load(tmp_path)


def test_an_unknown_column_is_ignored_aloud_and_a_note_quietly(tmp_path, city):
    with pytest.warns(CosimWarning, match="column district: not a known column"):
        assert_same(load(edited(tmp_path, ("nodes.csv", "name", "district"))), city)
    assert_same(load(edited(tmp_path, ("nodes.csv", "name", "# district"))), city)


@pytest.mark.parametrize(
    ("part", "column", "change", "message"),
    [
        ("roads", "head", lambda values: values + 1, "roads.head holds an index outside 0 to 4"),
        ("fleet", "origin", lambda values: values - 1, "fleet.origin holds an index outside"),
        ("fleet", "origin", np.zeros_like, "the route starts at"),
        (
            "fleet",
            "allowed_sets",
            lambda values: values[:, 1:],
            "fleet.allowed_sets must be an array of bool",
        ),
        ("stations", "fee", lambda values: values[1:], r"stations.fee must be .* with shape \(4,\)"),
        ("fleet", "energy_kwh", lambda values: values * np.nan, "nan for 'late' is not a finite number"),
    ],
)
def test_a_scenario_made_in_python_is_checked_too(city, part, column, change, message):
    table = getattr(city, part)
    with pytest.raises(InputError, match=message):
        load(replace(city, **{part: replace(table, **{column: change(getattr(table, column))})}))
