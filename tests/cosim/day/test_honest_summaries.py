"""What a summary must not leave out or overstate."""

import pytest

import cosim
from tests.cosim.day.town import said
from tests.cosim.planning.towns import fork
from tests.paths import CASES


def test_drivers_who_give_up_are_no_saving():
    city = CASES / "give-up-looks-cheap"
    sweep = said(
        cosim.study_sweep(city, parameter="stations.chargers", values=[16, 8, 1], replications=10, workers=1)
    )
    assert "at 1, against 16: unserved vehicles up by 35" in sweep
    assert "cost down" not in sweep
    run = said(cosim.run(cosim.load(city).changed({"stations.chargers": 1}), replications=10, workers=1))
    assert run.startswith(("12% of drivers are served", "13% of drivers are served"))


def test_an_interval_that_rests_on_a_few_queues_is_marked():
    """The interval of S2 covers its mean wait on 7% of seeds, and that of S3 on about 90%."""
    results = cosim.run("savannah", hour=20, replications=20, engine="compiled", workers=1)
    rough = results.station_totals.set_index("station")["wait_min_rough"]
    assert rough[["S1", "S2", "S5"]].all()
    longer = cosim.run("savannah", hour=20, replications=200, engine="compiled", workers=1)
    assert longer.station_totals.set_index("station")["wait_min_rough"][["S2", "S3"]].tolist() == [
        True,
        False,
    ]


def test_margins_for_coordinated_draws_reach_a_risk_that_independent_ones_cannot():
    options = {"hour": 20, "risk": 0.01, "engine": "compiled", "workers": 1}
    with pytest.raises(cosim.InfeasibleError):
        cosim.run("savannah", **options)
    results = cosim.run("savannah", sampling="coordinated", replications=300, **options)
    assert (results.violations["overload_low"] <= 0.01).all()
    assert 0 < results.station_load["margin_kwh"].max() <= 70  # One vehicle.


def test_a_meter_can_keep_a_limit_that_requests_pass(tmp_path):
    """Three vehicles ask for 150 kWh at 8:00. The meter spreads that over the hours in which they charge."""
    near = {"chargers": 2, "charger_kw": 50, "limit_kwh": 70}
    city = fork(tmp_path, near, {}, [{"driver": "d", "count": 3, "energy_kwh": 50, "stations": "near"}])
    results = cosim.run(city, limits=False, replications=40, keep_trips="all", workers=1)
    trips, near = results.trips, results.violations.iloc[0]
    first_hour_kwh = 50 * (trips["leave_h"].clip(upper=9) - trips["plug_in_h"]).clip(lower=0)
    over = (first_hour_kwh.groupby(trips["replication"]).sum() > 70).mean()
    assert 0 < near["meter_overload_probability"] == over < near["overload_probability"] == 1
