import numpy as np
import pytest
from scipy.stats import binom

import cosim
from cosim.common.rows import one, where
from cosim.studies.power_law import log_slope, sqrt_law
from tests.cosim.studies.toys import GRID_TOWN, fork

DRAWS = 400
Z = 4.5  # Standard errors. Of a hundred honest estimates, one strays so far less than once in 1,000 seeds.


@pytest.fixture(scope="module")
def grown():
    return cosim.study_violation(GRID_TOWN, per_type=[1, 16, 256, 20_000], replications=DRAWS, workers=1)


def test_the_headline_table_has_one_row_for_each_size(grown):
    table = grown.violation_vs_fleet
    assert list(table)[:6] == [
        "per_type",
        "vehicles",
        "relative_violation",
        "low",
        "high",
        "overload_probability",
    ]
    assert table["vehicles"].tolist() == [50, 800, 12_800, 1_000_000]
    assert (
        (table["low"] < table["relative_violation"]) & (table["relative_violation"] < table["high"])
    ).all()


def test_relative_violation_falls_as_one_over_root_n(grown):
    table = grown.violation_vs_fleet
    slope = np.polyfit(np.log(table["vehicles"]), np.log(table["relative_violation"]), 1)[0]
    assert slope == pytest.approx(-0.5, abs=0.1)
    reported = one(grown.violation_slopes, sampling="independent", measure="station_relative_violation")
    assert reported["slope"] == pytest.approx(slope, rel=1e-12)


def test_a_binding_station_stays_overloaded_half_the_time(grown):
    binding = where(grown.violation_by_station, sampling="independent").query("surcharge_per_kwh > 0")
    assert binding["station"].tolist() == ["S3", "S6"] * 4
    assert binding["exact_overload_probability"].to_numpy() == pytest.approx(0.5, abs=0.02)
    assert binding["overload_probability"].to_numpy() == pytest.approx(0.5, abs=0.02 + Z * 0.5 / DRAWS**0.5)


def test_estimates_agree_with_the_exact_values_beside_them(grown):
    rows = grown.violation_measures.dropna(subset="exact")
    assert set(rows["sampling"]) == {"independent"}
    assert len(rows) == 12
    assert (abs(rows["mean"] - rows["exact"]) <= Z * rows["standard_error"] + 1e-12).all()


def test_coordinated_draws_exceed_a_limit_by_at_most_one_vehicle(grown):
    stations = where(grown.violation_by_station, sampling="coordinated")
    demand = stations.groupby("per_type")["expected_kwh"].sum().to_numpy()
    bound = 6 * grown.scenario.fleet.energy_kwh.max() / demand
    assert (grown.violation_vs_fleet["coordinated_relative_violation"] <= bound).all()
    assert bound[-1] < grown.violation_vs_fleet["relative_violation"].iloc[-1]


def test_one_type_follows_the_binomial_law(tmp_path):
    results = cosim.study_violation(fork(tmp_path), per_type=[10, 40], replications=DRAWS, workers=1)
    for row in results.violation_vs_fleet.itertuples():
        n = row.vehicles  # A station has room for 0.6 n, so the two are never overloaded together.
        either = 2 * binom.sf(0.6 * n + 1e-9, n, 0.5)
        excess = 2 * binom(n, 0.5).expect(lambda k, n=n: np.maximum(k - 0.6 * n, 0)) / n
        assert row.exact_relative_violation == pytest.approx(excess, rel=1e-4)
        assert row.overload_probability == pytest.approx(
            either, abs=Z * (either * (1 - either) / DRAWS) ** 0.5
        )
        assert row.coordinated_overload_probability == 0
        gap = binom(n, 0.5).expect(lambda k, n=n: 2 * abs(k - n / 2))
        measures = where(results.violation_measures, sampling="independent", vehicles=n)
        assert one(measures, measure="station_demand_gap")["exact"] == pytest.approx(gap / n, rel=1e-4)
        roads = one(measures, measure="road_demand_gap")
        assert roads["mean"] == pytest.approx(gap / n, abs=Z * roads["standard_error"])


def test_waits_are_those_of_a_run(tmp_path):
    city = fork(tmp_path)
    results = cosim.study_violation(city, per_type=[10], replications=2, wait_replications=6, seed=3)
    for sampling in ("independent", "coordinated"):
        day = cosim.run(city, replications=6, seed=3, sampling=sampling).summary["day"]
        wait = one(results.violation_measures, sampling=sampling, measure="wait_min")
        assert wait["mean"] == pytest.approx(day["wait_min"], rel=1e-9)
        assert wait["mean"] > 0


def test_an_infeasible_fleet_is_said_to_be_a_scaled_one(tmp_path):
    with pytest.raises(cosim.InfeasibleError, match=r"4 of each, and the city scaled.*infeasible"):
        cosim.study_violation(fork(tmp_path, limit_kwh=200), per_type=[4])


def test_a_slope_carries_the_errors_of_its_points():
    vehicles = np.array([1.0, np.e, 100.0])
    slope = log_slope(vehicles, np.array([2.0, 2.0 / np.e, 0.0]), np.array([0.06, 0.08 / np.e, 0.0]))
    assert slope.value == pytest.approx(-1)
    assert slope.high - slope.value == pytest.approx(1.959964 * np.hypot(0.03, 0.04))
    assert np.isnan(log_slope(vehicles, np.array([1.0, 0.0, 0.0])).value)
    assert sqrt_law(vehicles, 3 / np.sqrt(vehicles)) == pytest.approx(3 / np.sqrt(vehicles))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"per_type": []}, "per_type takes from 1"),
        ({"per_type": "1,4"}, "list of numbers"),
        ({"per_type": [0]}, "per_type must be a whole number"),
        ({"per_type": [1.5]}, "per_type must be a whole number"),
        ({"per_type": [10**7]}, "vehicles are more than"),
        ({"types": 126}, "125 drivers"),
        ({"hour": 3}, "Hour 3 has no drivers"),
        ({"replications": 0}, "replications must be"),
        ({"replications": 10**12}, "replications must be"),
        ({"seed": -1}, "seed must be"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(cosim.InputError, match=message):
        cosim.study_violation(GRID_TOWN, **arguments)
