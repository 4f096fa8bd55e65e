from concurrent.futures import ThreadPoolExecutor

import pytest
from pandas.testing import assert_frame_equal

import cosim
from tests.cosim.day.town import town


def queued_kwh(trips, hour):
    """For each replication and station, the energy of those who wait when an hour begins."""
    waiting = (trips["arrive_h"] < hour) & (trips["plug_in_h"] >= hour)
    return (trips["energy_kwh"] * waiting).groupby([trips["replication"], trips["station"].astype(str)]).sum()


def test_with_ample_chargers_the_closed_loop_is_the_open_one(tmp_path):
    scenario = town(tmp_path, chargers=(40, 40))
    opened, closed = (
        cosim.run(scenario, replications=5, keep_trips="all", closed_loop=on) for on in (False, True)
    )
    for name, table in opened.tables.items():
        shared = [column for column in table if closed.tables[name][column].notna().any()]
        assert all(column.startswith(("exact_", "regret_")) for column in set(table) - set(shared))
        assert_frame_equal(closed.tables[name][shared], table[shared], check_exact=True)
    assert not closed.backlog["owed_kwh"].any()


def test_a_queue_comes_off_the_limit_and_turns_drivers_away(tmp_path):
    scenario = town(tmp_path, chargers=(1, 40), limits=(300, 1000))
    opened = cosim.run(scenario, replications=12)
    closed = cosim.run(scenario, replications=12, keep_trips="all", closed_loop=True)
    near = closed.station_load.query("station == 'near'").set_index("hour")
    for hour in (21, 22, 23):
        owed = queued_kwh(closed.trips, hour).xs("near", level="station")
        assert near.loc[hour, "backlog_kwh"] == pytest.approx(owed[0])
        assert near.loc[hour, "expected_wait_h"] > 0 or not owed[0]
        assert near.loc[hour, "expected_kwh"] <= max(300 - owed[0], 0) + 1e-3
        row = closed.backlog.set_index(["hour", "station"]).loc[hour, "near"]
        assert row["owed_kwh"] == pytest.approx(owed.sum() / 12)
    assert near["backlog_kwh"].any()
    assert closed.summary["day"]["wait_min_high"] < opened.summary["day"]["wait_min_low"]
    assert max(certificate.residual for certificate in cosim.certify(closed).values()) <= 1e-6


def test_an_hour_that_the_backlog_makes_infeasible_is_flagged_and_the_day_goes_on(tmp_path):
    scenario = town(tmp_path, chargers=(1, 1), limits=(200, 230))
    with pytest.warns(cosim.CosimWarning, match="hours 22, 23 infeasible"):
        results = cosim.run(scenario, replications=4, closed_loop=True)
    assert [entry["backlog_infeasible"] for entry in results.summary["hours"]] == [False, True, True]
    assert results.backlog["waived_share"].tolist() == [0, 0, 1, 1, 1, 1]
    assert not results.station_load["backlog_kwh"].any()
    assert (results.station_load.query("hour > 21")["expected_wait_h"] > 0).any()
    assert (results.trips["status"] == "charged").sum() == 36
    assert max(certificate.residual for certificate in cosim.certify(results).values()) <= 1e-6


def test_an_hour_that_is_infeasible_anyway_is_still_refused(tmp_path):
    with pytest.raises(cosim.InfeasibleError):
        cosim.run(town(tmp_path, limits=(100, 100)), closed_loop=True)


def test_the_closed_loop_is_the_same_on_workers(tmp_path):
    scenario = town(tmp_path, chargers=(1, 40), limits=(300, 1000))
    with ThreadPoolExecutor(2) as pool:
        here, there = (
            cosim.run(scenario, replications=27, closed_loop=True, workers=1, executor=where)
            for where in (None, pool)
        )
    for name, table in here.tables.items():
        assert_frame_equal(there.tables[name], table, check_exact=True)
