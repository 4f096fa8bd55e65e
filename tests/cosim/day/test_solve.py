from dataclasses import replace

import pandas as pd
import pytest

import cosim
from tests.cosim.day.town import town
from tests.paths import CASES

GRID = CASES / "grid-town"
KEYS = ["hour", "driver", "station", "road"]


@pytest.fixture(scope="module")
def grid():
    return cosim.solve(GRID)


def by_keys(table):
    keys = [key for key in KEYS if key in table]
    return table.astype(dict.fromkeys(keys, str)).set_index(keys)


def assert_same_choices(ours, theirs, tolerance):
    assert by_keys(ours).sub(by_keys(theirs), fill_value=0).abs().max().item() <= tolerance


def with_table(results, **tables):
    return replace(results, tables=results.tables | tables)


@pytest.mark.parametrize(
    ("case", "answer", "options"),
    [
        ("grid-town", "default", {}),
        ("grid-town", "fixed-pricing", {"pricing": "fixed"}),
        ("grid-town", "no-limits", {"limits": False}),
        ("grid-town", "wardrop", {"wardrop": True}),
        ("tight-roads", "default", {}),
        ("loops", "default", {}),
    ],
)
def test_the_files_match_the_reference_answers(case, answer, options, tmp_path):
    cosim.solve(CASES / case, out=tmp_path, **options)
    for name in ("station_load", "road_flow", "station_choice", "road_choice"):
        ours, theirs = (
            pd.read_csv(folder / f"{name}.csv") for folder in (tmp_path, CASES / case / "expected" / answer)
        )
        assert list(ours)[: theirs.shape[1]] == list(theirs)
        if name.endswith("choice"):
            assert (ours["probability"] > 0).all()
            assert_same_choices(ours, theirs, 1e-5)
            continue
        for column in theirs.select_dtypes("number").dropna(axis=1):
            tolerance = 0.01 if column in ("expected_kwh", "flow_veh_h") else 1e-5
            assert ours[column].tolist() == pytest.approx(theirs[column].tolist(), abs=tolerance), column


def test_every_hour_with_drivers_is_solved_in_order_from_the_one_before(tmp_path):
    calls = []
    results = cosim.solve(town(tmp_path), progress=lambda *call: calls.append(call))
    first, second, third = results.summary["hours"]
    assert [first["hour"], second["hour"], third["hour"]] == [21, 22, 23]
    assert second["iterations"] < first["iterations"]
    assert [call[1:] for call in calls] == [(0, 3), (1, 3), (2, 3), (3, 3)]
    assert len(results.convergence) == sum(entry["iterations"] for entry in (first, second, third))


def test_an_earlier_result_shortens_a_solve_and_leaves_its_answer(grid, tmp_path):
    for start in (grid, grid.save(tmp_path)):
        again = cosim.solve(GRID, start=start)
        assert again.summary["hours"][0]["iterations"] < grid.summary["hours"][0]["iterations"]
        assert_same_choices(again.station_choice, grid.station_choice, 1e-5)


def test_a_start_on_another_network_is_refused(grid, tmp_path):
    with pytest.raises(cosim.InputError, match="other roads or stations"):
        cosim.solve(town(tmp_path), start=grid)


def test_uniqueness_is_claimed_only_where_it_is_shown(tmp_path):
    scenario = town(tmp_path)
    assert cosim.solve(scenario).summary["notes"][0].startswith("Uniqueness is guaranteed")
    habits = scenario.fleet.route_habit * (scenario.fleet.hour != 22)
    summary = cosim.solve(replace(scenario, fleet=replace(scenario.fleet, route_habit=habits))).summary
    assert not summary["unique"]
    assert "not guaranteed in hour 22:" in summary["notes"][0]


def test_the_history_of_algorithm_1_ends_at_the_equilibrium(tmp_path):
    results = cosim.solve(town(tmp_path), hour=21, method="paper", watch="bob")
    stations, bob = results.station_history.tail(2), results.driver_history.tail(2)
    assert stations["round"].tolist() == [results.summary["hours"][0]["iterations"]] * 2
    for column in ("expected_kwh", "price_per_kwh", "surcharge_per_kwh"):
        assert stations[column].tolist() == pytest.approx(results.station_load[column].tolist(), abs=1e-3)
    assert_same_choices(bob.drop(columns="round"), results.station_choice.query("driver == 'bob'"), 1e-5)


def test_a_risk_is_kept_by_margins_whose_cost_is_stored(tmp_path):
    results = cosim.solve(GRID, risk=0.1, out=tmp_path)
    tolled = results.station_load.query("surcharge_per_kwh > 0")
    assert results.station_load["exact_overload_probability"].max() <= 0.1
    assert (tolled["margin_kwh"] > 0).all()
    assert (tolled["expected_kwh"] + tolled["margin_kwh"]).tolist() == pytest.approx(
        tolled["limit_kwh"].tolist()
    )
    assert results.risk_cost["total"].item() > 0
    assert cosim.certify(tmp_path)[20].residual <= 1e-6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"hour": 24}, "hour must be"),
        ({"hour": 7.5}, "hour must be"),
        ({"watch": ["ann"]}, "method 'paper'"),
        ({"watch": ["eve"], "method": "paper"}, "no driver.*'eve'"),
        ({"risk": 1.5}, "risk"),
        ({"table_format": "xls"}, "csv or parquet"),
    ],
)
def test_bad_options_are_refused(options, message, tmp_path):
    with pytest.raises(cosim.InputError, match=message):
        cosim.solve(town(tmp_path), **options)


def test_stored_tables_are_certified_in_any_order_of_rows(grid, tmp_path):
    shuffled = {name: table.sample(frac=1, random_state=0) for name, table in grid.tables.items()}
    for results in (grid, grid.save(tmp_path), with_table(grid, **shuffled)):
        assert cosim.certify(results)[20].residual == pytest.approx(grid.summary["hours"][0]["residual"])


def test_a_wrong_surcharge_fails_the_certificate(grid):
    wrong = grid.station_load.assign(surcharge_per_kwh=grid.station_load["surcharge_per_kwh"] * 1.01)
    assert cosim.certify(with_table(grid, station_load=wrong))[20].best_response_distance > 1e-3


def test_a_missing_choice_fails_the_certificate(grid):
    lost = grid.station_choice["probability"].iloc[0]
    with pytest.warns(cosim.CosimWarning, match="do not add up"):
        certificate = cosim.certify(with_table(grid, station_choice=grid.station_choice.iloc[1:]))[20]
    assert certificate.flow_imbalance == pytest.approx(lost)


@pytest.mark.parametrize("factor", [10, 1.001, float("nan")])
@pytest.mark.parametrize(
    ("table", "column"),
    [
        ("station_load", "expected_kwh"),
        ("station_load", "price_per_kwh"),
        ("road_flow", "flow_veh_h"),
        ("road_flow", "travel_min"),
    ],
)
def test_one_cell_that_contradicts_the_strategies_fails_the_certificate(grid, table, column, factor):
    wrong = grid.tables[table].copy()
    wrong.loc[wrong[column].idxmax(), column] *= factor
    with pytest.warns(cosim.CosimWarning, match=f"Hour 20.*{column} of"):
        certificate = cosim.certify(with_table(grid, **{table: wrong}))[20]
    assert (certificate.contradictions, certificate.residual) == ((column,), float("inf"))


@pytest.mark.parametrize("options", [{"pricing": "fixed"}, {"tol": 0.01}, {"tol": 1e-10}])
def test_untouched_tables_contradict_nothing(options, tmp_path):
    closed = [{"road": cosim.load(GRID).roads.ids[0], "start": 20, "end": 21, "announced": True}]
    scenario = cosim.Scenario.from_tables(**cosim.load(GRID).tables() | {"disruptions": closed})
    cosim.solve(scenario, out=tmp_path, **options)
    assert cosim.certify(tmp_path)[20].contradictions == ()


def test_tables_that_do_not_fit_the_scenario_are_refused(grid):
    with pytest.raises(cosim.InputError, match="driver that the scenario does not have: eve"):
        cosim.certify(with_table(grid, road_choice=grid.road_choice.assign(driver="eve")))
    with pytest.raises(cosim.InputError, match="one row for each road"):
        cosim.certify(with_table(grid, road_flow=grid.road_flow.iloc[1:]))
    with pytest.raises(cosim.InputError, match="Hour 3 was not solved"):
        cosim.certify(grid, hour=3)
