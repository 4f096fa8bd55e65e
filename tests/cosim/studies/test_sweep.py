import json
import math

import pytest
from scipy.stats import binom

import cosim
from cosim.common.rows import one, where
from cosim.studies import days
from tests.cosim.studies.toys import GRID_TOWN, fork

LIMIT = "stations.limit_kwh"


def test_an_infeasible_point_is_reported_and_the_rest_still_run(tmp_path):
    with pytest.warns(cosim.CosimWarning, match="at 200, the day is infeasible"):
        results = cosim.study_sweep(fork(tmp_path), parameter=LIMIT, values=[200, 300, 400], replications=5)
    assert results.sweep_points["status"].tolist() == ["infeasible", "solved", "solved"]
    assert "100 kWh" in results.sweep_points["reason"][0]
    assert set(results.sweep_differences["baseline"]) == {300}
    exact = where(results.sweep_measures, measure="overloaded_station_hours")["exact"]
    assert exact.to_numpy() == pytest.approx(2 * binom.sf([6, 8], 10, 0.5), abs=1e-5)


def test_a_point_that_does_not_converge_is_reported():
    with pytest.raises(cosim.NotConvergedError, match=r"No point .* at 1: .*did not converge"):
        cosim.study_sweep(GRID_TOWN, parameter=LIMIT, values=[1], relative=True, max_iterations=2)


def test_a_sweep_without_any_solved_point_leaves_nothing_in_the_way(tmp_path):
    with pytest.raises(cosim.InfeasibleError, match="No point"):
        cosim.study_sweep(fork(tmp_path / "city"), parameter=LIMIT, values=[1, 2], out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_points_share_their_random_numbers_in_every_part(tmp_path, monkeypatch):
    monkeypatch.setattr(days, "_VEHICLES_PER_PART", 1)
    results = cosim.study_sweep(
        fork(tmp_path), parameter="stations.fee", values=[0, 2], replications=40, workers=1
    )
    for measure, change in (("cost", 2), ("energy_cost", 2), ("wait_min", 0), ("relative_violation", 0)):
        row = one(results.sweep_differences, measure=measure)
        assert (row["low"], row["high"]) == pytest.approx((change, change), abs=1e-5)
        level = one(results.sweep_measures, measure=measure)
        assert level["high"] > level["mean"] or measure == "energy_cost"


def test_no_limit_is_a_value_too(tmp_path, without_report):
    out = tmp_path / "out"
    cosim.study_sweep(
        fork(tmp_path / "city"), parameter=LIMIT, values=[300, math.inf], replications=3, out=out
    )
    assert "--values 300.0,inf" in json.loads((out / "summary.json").read_text())["command"]
    assert (
        one(cosim.load_results(out).sweep_measures, value=math.inf, measure="relative_violation")["mean"] == 0
    )


def test_a_closed_loop_is_that_of_a_run():
    draws = {"replications": 2, "closed_loop": True, "workers": 1}
    city = cosim.load("savannah")
    city = type(city)(
        **vars(city) | {"fleet": city.fleet.take((abs(city.fleet.hour - 19.5) < 1).nonzero()[0])}
    )
    results = cosim.study_sweep(city, parameter=LIMIT, values=[1], relative=True, **draws)
    run = cosim.run(city, **draws)
    assert one(results.sweep_measures, measure="wait_min")["mean"] == pytest.approx(
        run.summary["day"]["wait_min"]
    )
    assert results.sweep_stations["expected_kwh"].to_numpy() == pytest.approx(run.violations["expected_kwh"])
    assert results.sweep_measures["exact"].isna().all()


@pytest.mark.parametrize(
    ("parameter", "values", "message"),
    [("stations.limit", [1], "limit_kwh"), (LIMIT, [300, -1], "-1"), (LIMIT, [math.nan], "list of numbers")],
)
def test_bad_points_are_refused_before_any_work(tmp_path, parameter, values, message):
    with pytest.raises(cosim.InputError, match=message):
        cosim.study_sweep(fork(tmp_path), parameter=parameter, values=values, progress=pytest.fail)
