"""Poisson demand, stays and the warm-up, against queueing theory."""

import numpy as np
import pytest
from scipy.stats import poisson

import cosim
from tests.cosim.day.town import said
from tests.cosim.planning.towns import road, town
from tests.paths import CASES

POISSON = 'demand = "poisson"\n'
WARM = "[behaviour]\nwarm_up = true\n"


def one_station(folder, station, drivers, settings=POISSON + WARM, hours=range(24)):
    fleet = [{"driver": k, "hour": hour, **row} for hour in hours for k, row in enumerate(drivers)]
    return town(
        folder,
        settings,
        roads=[road("home", "a", free_flow_min=0)],
        stations=[{"station": "s", "node": "a", **station}],
        fleet=fleet,
    )


def run(scenario, replications, **options):
    return cosim.run(scenario, replications=replications, engine="compiled", workers=1, **options)


def test_waits_at_one_charger_are_those_of_md1(tmp_path):
    day = run(one_station(tmp_path, {}, [{"count": 7.5}]), 200).summary["day"]
    use, charge_min = 0.75, 6
    error = (day["wait_min_high"] - day["wait_min_low"]) / 4
    assert error < 0.4
    assert day["wait_min"] == pytest.approx(use * charge_min / (2 * (1 - use)), abs=4 * error)


def test_plugged_in_vehicles_are_those_of_mg_infinity_from_midnight_on(tmp_path):
    drivers = [{"count": 2.5, "stay_min": 480}, {"count": 4.2, "stay_min": 20, "energy_kwh": 50}]
    days, mean = 200, 2.5 * 8 + 4.2 * 0.5
    results = run(one_station(tmp_path, {"chargers": 200}, drivers), days, keep_trips="all")
    plugged_in = 200 * results.meters.query("hour < 24")["charger_use"]
    assert plugged_in.to_numpy() == pytest.approx(mean, abs=4 * np.sqrt(mean / days))

    trips = results.trips
    assert trips["depart_h"].min() >= 0
    at_noon = ((trips["plug_in_h"] <= 12) & (trips["leave_h"] > 12)).groupby(trips["replication"]).sum()
    assert at_noon.var() == pytest.approx(mean, rel=4 * np.sqrt(2 / days))
    long = trips["stay_min"] == 480
    assert trips["idle_min"].to_numpy() == pytest.approx(np.where(long, 474, 0), abs=1e-9)
    assert trips["total_min"].to_numpy() == pytest.approx(np.where(long, 0, 10), abs=1e-9)


def test_a_warm_up_brings_the_queue_of_earlier_hours_to_one_hour(tmp_path):
    """Thirty charges of six minutes at 23:00 keep one charger busy until past 2:00."""
    drivers = [{"count": 30, "hour": 23}, {"count": 1, "hour": 0}]
    cold, warm = (
        run(one_station(tmp_path, {}, drivers, settings, hours=[0]), 1, hour=0).trips
        for settings in ("", WARM)
    )
    assert len(cold) == len(warm) == 1
    assert cold["depart_h"][0] == warm["depart_h"][0] == cold["plug_in_h"][0]
    assert 2 < warm["plug_in_h"][0] < 2.3


def test_the_exact_odds_are_compound_poisson(tmp_path):
    drivers = [{"count": 3.3, "energy_kwh": 10}, {"count": 0.4, "energy_kwh": 25}]
    results = run(one_station(tmp_path, {"limit_kwh": 60, "chargers": 9}, drivers, POISSON, [8]), 1000)
    small, large = np.ogrid[:60, :30]
    mass, over = poisson.pmf(small, 3.3) * poisson.pmf(large, 0.4), 10 * small + 25 * large - 60
    row, odds = results.violations.iloc[0], mass[over > 0].sum()
    assert row["exact_overload_probability"] == pytest.approx(odds, abs=1e-9)
    assert row["exact_mean_excess_kwh"] == pytest.approx((mass * over)[over > 0].sum(), abs=1e-7)
    assert row["exact_sd_kwh"] == pytest.approx(np.sqrt(3.3 * 100 + 0.4 * 625))
    assert row["overload_probability"] == pytest.approx(odds, abs=4 * np.sqrt(odds * (1 - odds) / 1000))


def test_days_that_differ_need_the_chargers_of_erlang_c():
    tables = cosim.load(CASES / "size-fixed-demand").tables()
    fixed, differing = (
        cosim.size(
            cosim.Scenario.from_tables(**tables | {"settings": {"fleet.demand": demand}}),
            replications=60,
            engine="compiled",
            workers=1,
        )
        for demand in ("fixed", "poisson")
    )
    assert fixed.chargers["chargers_needed"][0] == 15
    assert "same drivers come on every day" in said(fixed)
    assert differing.chargers["chargers_needed"][0] in (17, 18)  # 17 leave 5.1% late.


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
def test_the_first_hour_finds_its_roads_in_use(engine):
    day = cosim.run(CASES / "window-bias", replications=20, engine=engine, workers=1).summary["day"]
    # The trailing hour holds 1,000 ± 13 entries, and ten of them are worth 0.06 min.
    assert day["travel_min"] == pytest.approx(10 * (1 + 0.15 * 1.2**4), abs=0.07)


@pytest.mark.parametrize("delay", ["window", "slot"])
def test_cars_that_stay_for_days_are_there_from_the_start(tmp_path, delay):
    """One car comes each noon and stays for 84 hours, so three or four are always there."""
    city = one_station(tmp_path, {"chargers": 10}, [{"stay_min": 84 * 60}], WARM, hours=[12])
    for engine in ("simpy", "compiled"):
        meters = cosim.run(city, replications=2, engine=engine, delay=delay).meters.set_index("hour")
        assert 10 * meters["charger_use"][[13, 23]].to_numpy() == pytest.approx([4, 4])
