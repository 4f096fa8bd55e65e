import itertools
import shutil

import numpy as np
import pytest

from cosim.cli import main
from scenarios.checks.feasibility import _minimum_cut
from scenarios.load import check, load
from tests.paths import CASES
from tests.scenarios.helpers import FORMAT_1, edited, with_fleet

HEAVY = ("roads.csv", "0.15,4,300,3600", "0.15,4,300,400")
ISLAND = ("nodes.csv", "1,6.95", "island,7,51,true,\n1,6.95")
CUT_OFF = ("stations.csv", "car park,NA", "car park,island")
OVERBOOKED = ("fleet.csv", "61.66,56.3,,,,,,", "61.66,156.3,,,,,7,")


def places(source):
    return [(p.kind, p.file.replace("\\", "/").split("/")[-1], p.row, p.column) for p in check(source)]


@pytest.mark.parametrize("source", ["savannah", FORMAT_1, FORMAT_1 / "drawn.toml", CASES / "tight-roads"])
def test_sound_scenarios_have_no_problems(source):
    assert check(source) == check(load(source)) == []


def test_demand_above_supply_names_the_station_the_drivers_and_the_shortfall():
    (problem,) = check(CASES / "overbooked")
    assert (problem.kind, problem.row, problem.column) == ("infeasible", 4, "limit_kwh")
    assert "30 drivers" in problem.message and "S3 and need 1,200 kWh" in problem.message
    assert problem.message.endswith("400 kWh short")


def test_what_only_the_solver_refuses_loads_and_is_listed(tmp_path):
    folder = edited(tmp_path, HEAVY, ISLAND, CUT_OFF, OVERBOOKED)
    assert load(folder).hours == [8, 20, 23]
    assert places(folder) == [
        ("error", "stations.csv", 5, "node"),
        ("infeasible", "roads.csv", 3, "background_veh_h"),
        ("infeasible", "stations.csv", 3, "limit_kwh"),
        ("infeasible", "fleet.csv", 6, "origin"),
    ]


def test_malformed_cells_do_not_hide_the_other_problems(tmp_path):
    malformed = [("roads.csv", "13,007,1", "13,007,9"), ("fleet.csv", "late,23", "late,25")]
    assert places(edited(tmp_path, *malformed, HEAVY, OVERBOOKED)) == [
        ("error", "roads.csv", 5, "to"),
        ("error", "fleet.csv", 7, "hour"),
        ("infeasible", "roads.csv", 3, "background_veh_h"),
        ("infeasible", "stations.csv", 3, "limit_kwh"),
    ]


def test_a_station_without_chargers_serves_only_those_who_need_no_energy(tmp_path):
    (problem,) = check(edited(tmp_path, ("fleet.csv", "parks,20,2,1,40,0,", "parks,20,2,1,40,5,")))
    assert "driver 'parks' can reach no allowed station" in problem.message


def test_an_announced_closure_can_strand_a_driver(tmp_path):
    old = 'road = [10, "bypass"]\nstart = 8.25'
    assert check(edited(tmp_path, ("scenario.toml", old, 'road = "Süd out"\nstart = 8'))) == []
    folder = edited(tmp_path, ("scenario.toml", old, 'road = "Süd out"\nstart = 8\nannounced = true'))
    assert places(folder) == [("infeasible", "fleet.csv", 3, "origin")]


def test_the_cut_has_the_largest_shortfall_of_all_sets_of_stations():
    random = np.random.default_rng(1)
    for _ in range(40):
        choices = random.random((6, 4)) < 0.4
        choices[np.arange(6), random.integers(4, size=6)] = True
        need, limit = random.uniform(0, 50, 6), np.append(random.uniform(0, 70, 3), np.inf)
        sets = [
            _minimum_cut(choices, need, limit),
            *map(np.array, itertools.product([False, True], repeat=4)),
        ]
        shortfalls = [need[~choices[:, ~full].any(axis=1)].sum() - limit[full].sum() for full in sets]
        assert shortfalls[0] == pytest.approx(max(shortfalls), abs=1e-5)


@pytest.mark.parametrize(
    ("edits", "status", "line"),
    [
        ([], 0, "No problems found."),
        ([("nodes.csv", "name", "district")], 0, "warning: "),
        ([HEAVY], 3, "roads.csv, row 3, column background_veh_h: background traffic of 450"),
        ([HEAVY, ("fleet.csv", "35.5", "-35.5")], 2, "fleet.csv, row 2, column value_of_time"),
    ],
)
def test_the_command(tmp_path, capsys, edits, status, line):
    with pytest.raises(SystemExit) as stopped:
        main(["check", str(edited(tmp_path, *edits))])
    assert stopped.value.code == status
    assert line in capsys.readouterr().out


def test_a_time_that_could_be_minutes_or_a_fraction_is_refused(tmp_path):
    (problem,) = check(edited(tmp_path, ("scenario.toml", 'start = "22:30"', 'start = "22.30"')))
    assert "could be minutes or a fraction" in problem.message


def test_without_a_table_of_nodes_a_misspelt_one_gets_a_warning(tmp_path):
    shutil.copytree(CASES / "grid-town", tmp_path, dirs_exist_ok=True)
    settings, roads = tmp_path / "scenario.toml", tmp_path / "roads.csv"
    settings.write_text(settings.read_text().replace('nodes = "nodes.csv"', ""))
    assert check(tmp_path) == []
    roads.write_text(roads.read_text() + "spur,A1,A22,1,600,4,1,0,\n")
    assert places(tmp_path) == [("warning", "roads.csv", 122, "to")]


def test_connectors_may_be_joined_by_commas(tmp_path):
    keys = {"drivers": "{ 20 = 50 }", "connectors": '{ CCS = 1, "Type 2" = 1 }'}
    piped = load(with_fleet(tmp_path / "piped", keys)).fleet
    commas = load(
        with_fleet(tmp_path / "commas", keys, ("stations.csv", "CCS|Type 2", '"CCS, Type 2"'))
    ).fleet
    assert commas.allowed_sets[commas.allowed_set, 0].all()
    assert np.array_equal(piped.allowed_sets[piped.allowed_set], commas.allowed_sets[commas.allowed_set])
