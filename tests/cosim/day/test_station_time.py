"""Drivers who count charging and waiting: the simulation must confirm what they counted."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy.optimize import brentq

import cosim
from tests.cosim.day.mixed import mixed_town, regret_min
from tests.cosim.day.town import said
from tests.cosim.planning.towns import fork
from tests.paths import CASES

COUNTING = "[behaviour]\nstation_time = true\n"


def counting(scenario, on=True):
    return cosim.load(scenario).changed({"behaviour.station_time": int(on)})


def assert_certified(results):
    assert max(each.residual for each in cosim.certify(results).values()) <= 1e-6


def assert_waits_are_met(results, noise=0.0):
    """Within 10% or half a minute, and so many half-widths of the interval."""
    met = results.station_totals.query("vehicles >= 1")
    allowed = np.maximum(0.1 * met["wait_min"], 0.5) + noise * (met["wait_min_high"] - met["wait_min"])
    assert ((met["expected_wait_min"] - met["wait_min"]).abs() <= allowed).all(), met.filter(like="wait_min")


@pytest.mark.parametrize(("seed", "peak_share", "most_min"), [(None, None, 1), (1, None, 1), (2, 0.9, 2)])
def test_no_driver_of_a_mixed_town_could_save_much(seed, peak_share, most_min):
    town = mixed_town(seed, peak_share)
    results = cosim.run(town, replications=300, engine="compiled", keep_trips="all", workers=1)
    assert results.summary["day"]["regret_min"] < regret_min(town, results.trips) < most_min
    assert_waits_are_met(results, noise=1.0)
    assert_certified(results)


def test_a_run_warns_of_the_regret_of_drivers_who_count_driving_alone():
    town = counting(mixed_town(), on=False)
    with pytest.warns(cosim.CosimWarning, match="could save .* station_time"):
        results = cosim.run(town, replications=30, engine="compiled", keep_trips="all", workers=1)
    regret = results.summary["day"]["regret_min"]
    assert regret > 300
    assert regret == pytest.approx(regret_min(town, results.trips), rel=0.02)  # Habit is worth a few minutes.


def test_two_single_chargers_share_a_steady_stream_as_two_md1_queues(tmp_path):
    """Six vehicles an hour want 10 kWh, and a minute costs 1. A road and a station each have a habit."""
    rate, charge_min, drive_min, habit = 6, np.array([10, 6]), np.array([1, 8]), 0.8 + 0.8

    def wait_min(share):
        use = rate * np.array([share, 1 - share]) * charge_min / 60
        return use * charge_min / (2 * (1 - use))

    def advantage(share):
        return (drive_min + charge_min + wait_min(share) + habit * np.array([share, 1 - share])) @ [1, -1]

    fleet = [{"driver": "d", "hour": hour, "count": rate} for hour in range(24)]
    settings = f'demand = "poisson"\n{COUNTING}warm_up = true\n'
    results = cosim.solve(fork(tmp_path, {"charger_kw": 60}, {}, fleet, far_min=8, settings=settings))
    share = brentq(advantage, 0.01, 0.99)
    # A mean wait over 800 days of 24 hours has a standard error of 1.5%, which moves the share by 0.002.
    load = results.station_load.groupby("station", sort=False)[["expected_kwh", "expected_wait_h"]].mean()
    assert load["expected_kwh"]["near"] / (10 * rate) == pytest.approx(share, abs=0.008)
    assert 60 * load["expected_wait_h"].to_numpy() == pytest.approx(wait_min(share), rel=0.06)


@pytest.mark.parametrize(
    ("near", "driver", "behaviour", "near_min"),
    [
        ({}, {}, "", 60),
        ({}, {"stay_min": 45}, "", 15),
        ({}, {"stay_min": 90}, "", 0),
        ({"parking": False}, {"stay_min": 45}, "", 60),
        ({}, {"max_kw": 5}, "", 120),
        ({}, {}, "taper_from = 0.5\ntaper_to = 0.5\n", 30 + 60 * np.log(2)),
    ],
)
def test_a_driver_counts_the_charge_beyond_the_stay(tmp_path, near, driver, behaviour, near_min):
    fleet = [{"driver": "d", **driver}]
    town = fork(tmp_path, {"charger_kw": 10, **near}, {"fee": 500}, fleet, settings=COUNTING + behaviour)
    results = cosim.run(town, replications=2)
    assert results.summary["day"]["total_min"] == pytest.approx(1 + near_min)
    told = cosim.explain(results, "d").explanation.set_index("station")
    assert told["time"]["near"] == pytest.approx(1 + near_min)


def busy(folder, near=(), settings="", **driver):
    """Thirty vehicles an hour need half an hour each, and have twenty chargers."""
    fleet = [{"driver": "d", "hour": hour, "count": 30, "energy_kwh": 25, **driver} for hour in (8, 9, 10)]
    site = {"chargers": 10, "charger_kw": 50}
    return fork(folder, site | dict(near), site, fleet, far_min=6, settings=COUNTING + settings)


OUTAGE = '[[disruptions]]\nstation = "near"\nstart = 9\nend = 9.5\nshare = 0.5\nannounced = true\n'


@pytest.mark.parametrize(
    ("town", "options"),
    [
        ({"near": {"limit_kwh": 350}}, {}),
        ({"near": {"limit_kwh": 450}}, {"risk": 0.1}),
        ({}, {"sampling": "coordinated"}),
        ({"near": {"limit_kwh": 350}}, {"power_sharing": True, "limits": False}),
        ({"settings": "taper_from = 0.8\ntaper_to = 0.4\n"}, {}),
        ({"settings": OUTAGE}, {}),
        ({"stay_min": 35}, {}),
        ({}, {"method": "paper"}),
    ],
    ids=["limits", "risk", "coordinated", "sharing", "taper", "disruption", "stays", "paper"],
)
def test_waits_are_true_beside_other_behaviours(tmp_path, town, options):
    results = cosim.run(busy(tmp_path, **town), replications=60, workers=1, **options)
    assert results.summary["day"]["wait_min"] > 0.3
    assert results.summary["day"]["regret_min_low"] < 0.5
    assert_waits_are_met(results, noise=1.0)
    assert_certified(results)


def test_the_tables_are_the_same_on_workers_and_the_equilibrium_for_any_seed(tmp_path):
    town = busy(tmp_path)
    with ThreadPoolExecutor(2) as pool:
        here, there = (cosim.run(town, replications=30, workers=1, executor=where) for where in (None, pool))
    for name, table in here.tables.items():
        assert_frame_equal(there.tables[name], table, check_exact=True)
    assert_frame_equal(cosim.run(town, replications=1, seed=5).station_load, here.station_load)


def test_a_sweep_lets_drivers_follow_the_chargers(tmp_path):
    results = cosim.study_sweep(
        busy(tmp_path), parameter="stations.near.chargers", values=[10, 30], replications=10, workers=1
    )
    total = results.sweep_measures.query("measure == 'total_min'")["mean"]
    assert total.iloc[1] == pytest.approx(31)  # All go to the near one, and none waits.
    assert total.iloc[0] > 34


def test_an_unannounced_outage_shows_as_regret(tmp_path):
    outage = OUTAGE.replace("true", "false").replace("0.5", "0").replace("9.5", "11")
    with pytest.warns(cosim.CosimWarning, match="waits that they did not count on"):
        results = cosim.run(busy(tmp_path, settings=outage), replications=10)
    assert results.summary["day"]["regret_min_low"] > 20


def test_chargers_that_cannot_serve_the_day_are_named(tmp_path):
    with pytest.warns(cosim.CosimWarning, match=r"cannot serve this day at near \(3\d h\)") as warned:
        results = cosim.solve(busy(tmp_path, energy_kwh=200, stations="near"))
    assert str(warned[-1].message) in results.summary["notes"]


def test_waits_that_do_not_settle_are_named(tmp_path, monkeypatch):
    monkeypatch.setattr("cosim.day.settle._FULL_ROUNDS", (0,))
    with pytest.warns(cosim.CosimWarning, match=r"did not settle .* near \([\d.]+ min counted, [\d.]+ met\)"):
        cosim.solve(busy(tmp_path, energy_kwh=40))


def test_nobody_queues_at_a_slow_charger_beside_an_idle_fast_one():
    results = cosim.run(counting(CASES / "slow-beats-idle-fast"), replications=20, engine="compiled")
    vehicles = results.station_totals.set_index("station")["vehicles"]
    assert vehicles.to_dict() == {"slow": 0, "fast": 120}
    assert "min of charging" in said(results) and "from setting out to leaving" in said(results)


def test_the_closed_loop_does_not_herd():
    opened, closed = (
        cosim.run(CASES / "closed-loop-herding", replications=6, closed_loop=on, keep_trips="all", workers=1)
        for on in (False, True)
    )
    assert closed.summary["day"]["wait_min"] <= opened.summary["day"]["wait_min"]
    trips = closed.trips
    shares = pd.Series(trips["station"] == "A").groupby([trips["replication"], trips["hour"]]).mean()
    assert shares.between(0.2, 0.8).all()


def test_the_other_studies_count_the_waits_too(tmp_path):
    """On driving alone, all thirty would go to the near station and ask it for 750 kWh."""
    town = busy(tmp_path, {"limit_kwh": 740})
    grown = cosim.study_violation(town, per_type=[30], replications=5, workers=1).violation_by_station
    flaws = {"road_noise_veh_h": [0], "station_noise_kwh": [0], "loss": [0.5], "delay_rounds": [0]}
    noisy = cosim.study_noise(town, rounds=300, replications=1, workers=1, **flaws).noise_stations
    for loads in (grown, noisy):
        assert loads.query("station == 'near'")["expected_kwh"].between(400, 720).all()
