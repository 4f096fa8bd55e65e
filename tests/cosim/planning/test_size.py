import heapq
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.cli import main
from scenarios.model import Disruption
from tests.cosim.planning.towns import fork
from tests.paths import CASES

FLEET = [{"driver": "all", "count": 40, "energy_kwh": 25}]


def percentile_wait_min(trips, chargers):
    """First come, first served, worked out again from the arrivals and charging times of some trips."""
    waits = []
    for _, day in trips.sort_values("arrive_h").groupby("replication"):
        free_h = [0.0] * chargers
        for arrive_h, charge_h in zip(day.arrive_h, day.leave_h - day.plug_in_h, strict=True):
            plug_in_h = max(arrive_h, heapq.heappop(free_h))
            heapq.heappush(free_h, plug_in_h + charge_h)
            waits.append(60 * (plug_in_h - arrive_h))
    return np.percentile(waits, 95, method="inverted_cdf")


@pytest.mark.parametrize("wait_min", [0, 4, 30])
def test_the_chargers_suffice_on_new_days_and_one_fewer_did_not(wait_min):
    options = {"seed": 3, "workers": 1, "engine": "compiled"}
    sized = cosim.size(CASES / "grid-town", wait_min=wait_min, replications=4, **options)
    days = 4 * (sized.summary["rounds"] + 1)
    trips = cosim.run(CASES / "grid-town", keep_trips="all", replications=days, **options).trips
    for row in sized.chargers.itertuples():
        there = trips[trips.station == row.station]
        *seen, new = (each for _, each in there.groupby(there.replication // 4))
        assert row.wait_p95_min == pytest.approx(percentile_wait_min(seen[0], row.chargers), abs=1e-6)
        assert row.new_wait_p95_min == pytest.approx(percentile_wait_min(new, row.chargers_needed), abs=1e-6)
        fewer = max(percentile_wait_min(each, row.chargers_needed - 1) for each in seen)
        assert row.new_wait_p95_min <= wait_min < fewer


@pytest.mark.parametrize("station_time", [0, 1])
def test_a_town_built_as_advised_keeps_the_promise_on_other_seeds(station_time):
    """More chargers at the slow station raise its limit and shorten its waits, so more drivers come."""
    city = cosim.load(CASES / "size-not-kept").changed({"behaviour.station_time": station_time})
    city = replace(city, fleet=city.fleet.take(np.flatnonzero(city.fleet.hour < 12)))
    sized = cosim.size(city, replications=50, engine="compiled", workers=1)
    built = sized.variants["built"]
    power_kw = built.stations.chargers * built.stations.charger_kw
    assert built.stations.limit_kwh[power_kw > 0] == pytest.approx(power_kw[power_kw > 0])
    assert ("do not react" in " ".join(sized.summary["notes"])) != station_time
    trips = cosim.run(built, replications=1000, seed=9, engine="compiled", keep_trips="all", workers=1).trips
    late = (trips.plug_in_h - trips.arrive_h > 5 / 60).groupby(trips.station, observed=True).mean()
    promised = sized.chargers.set_index("station").loc[late.index]
    assert (promised.late_share <= 0.05).all()
    assert (late <= promised.late_high).all()


def test_an_interrupted_search_resumes(tmp_path):
    city = fork(tmp_path / "town", {}, {}, FLEET)

    def press_ctrl_c(stage, done, total):
        if (stage, done) == ("Trying chargers", 2):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cosim.size(city, replications=3, out=tmp_path / "out", progress=press_ctrl_c)
    resumed = cosim.size(city, replications=3, out=tmp_path / "out")
    assert resumed.summary["resumed_parts"] == 2
    pd.testing.assert_frame_equal(resumed.trials, cosim.size(city, replications=3).trials)


def test_the_worth_of_a_kwh_is_the_detour_that_it_saves(tmp_path):
    driver = {"driver": "all", "count": 20, "route_habit": 0.001, "station_habit": 0.001}
    city = fork(tmp_path, {"limit_kwh": 100}, {}, [driver, driver | {"hour": 9}], far_min=4)
    worth = cosim.size(city, replications=1).chargers.worth_per_kwh
    assert worth.tolist() == pytest.approx([2 * 3 / 10, 0], abs=1e-5)  # Two hours, 3 minutes, 10 kWh.


def test_a_station_that_nobody_picks_needs_no_charger(tmp_path):
    table = cosim.size(fork(tmp_path, {}, {"chargers": 5}, FLEET, far_min=50), replications=2).chargers
    assert table.chargers_needed[1] == 0


def test_sizing_one_hour_leaves_a_charger_for_the_others(tmp_path):
    fleet = [*FLEET, {"driver": "late", "hour": 20, "stations": "far"}]
    sized = cosim.size(fork(tmp_path, {}, {"chargers": 5}, fleet, far_min=50), hour=8, replications=2)
    assert sized.chargers.chargers_needed[1] == 1


@pytest.mark.parametrize("rule", ["give up", "drive on"])
def test_drivers_who_leave_the_queue_do_not_count_as_served(tmp_path, rule):
    city = fork(tmp_path, {}, {"node": "a"}, [FLEET[0] | {"patience_min": 1}])
    city = replace(city, behaviour=replace(city.behaviour, when_impatient=rule))
    sized = cosim.size(city, replications=5)
    assert sized.chargers.wait_p95_min.isna().all()
    assert sized.chargers.chargers_needed.min() > 3  # Each station gets 20 charges of a quarter of an hour.
    last = sized.summary["rounds"]
    trips = cosim.run(sized.variants["built"], replications=5 * (last + 1), keep_trips="all").trips
    assert (trips.status[trips.replication // 5 == last] != "charged").mean() <= 0.05


def test_no_number_of_chargers_makes_up_for_an_outage(tmp_path):
    outage = Disruption("station", 0, 8.0, 8.5, 0.0, announced=False)
    city = replace(fork(tmp_path, {}, {}, FLEET), disruptions=(outage,))
    with pytest.warns(cosim.CosimWarning, match="No number of chargers .* at near"):
        table = cosim.size(city, replications=2).chargers
    assert table.chargers_needed.isna().tolist() == [True, False]


@pytest.mark.parametrize("option", [{"wait_min": -1}, {"wait_min": np.nan}, {"replications": 0}])
def test_bad_options_are_refused(option):
    with pytest.raises(cosim.InputError, match=next(iter(option))):
        cosim.size("savannah", **option)


def test_the_command_prints_and_stores_the_answer(tmp_path, capsys):
    city = fork(tmp_path / "town", {}, {}, FLEET)
    with pytest.raises(SystemExit) as stop:
        main(["size", str(tmp_path / "town"), "--replications", "3", "--out", str(tmp_path / "out")])
    assert stop.value.code == 0
    assert "wait at most 5 min" in capsys.readouterr().out
    stored = cosim.load_results(tmp_path / "out")
    pd.testing.assert_frame_equal(stored.chargers, cosim.size(city, replications=3).chargers)
    assert (stored.trials.groupby(["station", "round"]).wait_p95_min.diff().dropna() <= 0).all()
