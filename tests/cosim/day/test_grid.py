"""Days with groups and a grid: their tables, their replications, risks, and what is said of them."""

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.common.rows import one, where
from cosim.views import view
from realization.power_flow import flows_under
from tests.cosim.day.town import said, town
from tests.realization.feeders import FEEDER_TOWN, end_voltage, one_line, sweep

CROWD = {"count": 40}  # They want 2,000 kWh, and the line carries 900.


def with_groups(city, **groups):
    tables = city.tables()
    tables["stations"]["limit_kwh"] = np.nan
    return cosim.Scenario.from_tables(**tables, groups=pd.DataFrame(groups))


def test_feeder_town_is_stored_certified_and_explained(tmp_path):
    cosim.solve(FEEDER_TOWN, out=tmp_path)
    results = cosim.load_results(tmp_path)
    for table, column, tolerance in (
        ("station_load", "expected_kwh", 0.05),
        ("station_load", "grid_surcharge_per_kwh", 1e-5),
        ("bus_voltage", "voltage_pu", 1e-6),
        ("line_flow", "flow_kva", 0.05),
    ):
        answer = pd.read_csv(FEEDER_TOWN / "expected" / "default" / f"{table}.csv")[column].to_numpy()
        assert results.tables[table][column].to_numpy() == pytest.approx(answer, abs=tolerance)
    assert set(results.shared_surcharges["element"]) == {"bus 18", "bus 33", "line 3-23"}
    assert where(results.hosting_capacity, bus="18")["spare_kw"].item() == pytest.approx(0, abs=0.01)
    assert cosim.certify(results)[20].residual <= 1e-6

    why = cosim.explain(results, driver="ev20-2")
    assert one(why.surcharges, station="S3")["element"] == "line 3-23"
    paid = why.surcharges.groupby("station")["cost"].sum()
    assert paid.to_numpy() == pytest.approx(why.explanation["tolls"].to_numpy())
    assert "for bus 18" in str(view("explain").digest(why)[-1].rows)

    results.bus_voltage.loc[17, "voltage_pu"] += 1e-3
    with pytest.warns(cosim.CosimWarning, match="voltage_pu of 18"):
        assert cosim.certify(results)[20].contradictions == ("voltage_pu",)


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
def test_quarter_hours_follow_from_the_trips_and_ohm_s_law(engine):
    days = 12
    results = cosim.run(one_line(CROWD, chargers=30), replications=days, keep_trips="all", engine=engine)
    trips, edges = where(results.trips, station="on"), 20 + np.arange(13) / 4
    overlap_h = np.diff(edges.clip(trips[["plug_in_h"]].to_numpy(), trips[["leave_h"]].to_numpy()))
    kw = np.array([4 * 100 * overlap_h[trips["replication"] == day].sum(axis=0) for day in range(days)])
    voltage = end_voltage(kw)
    low = voltage < 0.9
    bad = low.any(axis=1)
    assert 0 < bad.sum() < days

    row = one(results.shared_totals, element="bus end")
    assert row["violation_probability"] == bad.mean()
    assert row["violation_low"] < bad.mean() < row["violation_high"]
    assert row["length_min"] == pytest.approx(15 * low[bad].sum(axis=1).mean())
    assert row["depth"] == pytest.approx((0.9 - voltage[bad].min(axis=1)).mean(), abs=1e-8)
    assert row["worst"] == pytest.approx(voltage.min(axis=1).mean(), abs=1e-8)
    asked = trips.groupby("replication")["energy_kwh"].sum()
    assert row["overload_probability"] == (asked > 900.001).mean()
    hour = one(results.shared_violations, element="any limit")
    assert hour["violation_probability"] == low[:, :4].any(axis=1).mean()
    lost = (kw / voltage - kw)[:, :4].mean()
    assert results.grid_losses["loss_kwh"].item() == results.summary["day"]["loss_kwh"] == pytest.approx(lost)
    assert results.grid_losses["expected_loss_kwh"].item() == pytest.approx(100, rel=1e-5)
    assert "Bus end falls below 0.9 pu" in said(results)


def test_a_collapse_is_named_wherever_it_comes():
    crowd = one_line({"count": 80, "stations": "on"}, min_pu=None, chargers=80)
    with pytest.raises(cosim.NotConvergedError, match=r"hour 20, .* not converge at the expected loads"):
        cosim.solve(crowd)
    with pytest.warns(cosim.CosimWarning) as caught:
        results = cosim.run(crowd.changed({"buses.min_pu": 0.9}), limits=False, replications=3)
    assert "On 3 of 3 simulated days" in " ".join(str(each.message) for each in caught)
    assert one(results.shared_totals, element="bus end")["violation_probability"] == 1
    assert results.bus_voltage["voltage_pu"].isna().all()
    assert "feeder" in results.figures()


def test_a_collapse_counts_in_a_comparison_of_grids_without_limits():
    crowd = one_line({"count": 80, "stations": "on"}, min_pu=None, chargers=80)
    few = crowd.changed({"stations.chargers": 1})
    measures = cosim.compare(crowd, few, limits=False, replications=3).measures
    collapsing, calm = measures.query("measure == 'shared_violation_min'")["mean"]
    assert collapsing > 0
    assert calm == 0


def test_power_sharing_says_that_it_curtails_no_grid():
    notes = cosim.run(one_line({"count": 2, "stations": "on"}), power_sharing=True, replications=2).summary[
        "notes"
    ]
    assert any("Nothing curtails" in note for note in notes)


def test_a_risk_holds_by_ac_power_flow_and_is_not_wasted(tmp_path):
    city, draws = cosim.load(FEEDER_TOWN), 20_000
    results = cosim.solve(city, risk=0.05, out=tmp_path)
    assert cosim.certify(tmp_path)[20].residual <= 1e-6
    chance = results.station_choice.pivot(index="driver", columns="station", values="probability")
    chance = chance.loc[city.fleet.ids].fillna(0).to_numpy()
    picks = (np.random.default_rng(0).random((draws, len(chance), 1)) > chance.cumsum(axis=1)[:, :-1]).sum(2)
    kwh = np.column_stack([(picks == station) @ city.fleet.energy_kwh for station in range(6)])
    flows = flows_under(city, kwh)
    assert flows.voltage_pu[0] == pytest.approx(sweep(city, kwh[0])[0], abs=1e-8)
    line = list(city.lines.ids).index("3-23")
    seen = np.append((flows.voltage_pu < 0.93).mean(axis=0), (flows.flow_kva[:, line] > 1500).mean())
    error, held = 4 * np.sqrt(0.05 * 0.95 / draws), results.shared_limits["margin_kwh"] > 0
    assert held.sum() >= 2
    assert seen[held] == pytest.approx(0.05, abs=error)
    assert results.shared_limits["overload_probability"].to_numpy() == pytest.approx(seen, abs=error)


@pytest.mark.parametrize("options", [{"risk": 0.2}, {"closed_loop": True}], ids=str)
def test_groups_of_one_give_the_run_of_the_stations_own_limits(tmp_path, options):
    city = town(tmp_path, limits=(200, 900)).changed({"roads.limit_veh_h": np.inf})
    grouped = with_groups(city, group=["A", "B"], stations=["near", "far"], limit_kwh=[200, 900])
    own, shared = (cosim.run(each, replications=4, tol=1e-9, **options) for each in (city, grouped))
    assert own.station_load["surcharge_per_kwh"].any()
    assert "backlog_kwh" not in own.station_load or own.station_load["backlog_kwh"].any()
    for column in ("expected_kwh", "surcharge_per_kwh"):
        assert shared.station_load[column].to_numpy() == pytest.approx(own.station_load[column], abs=1e-5)
    of_groups = shared.shared_violations[shared.shared_violations["element"].str.startswith("group")]
    assert of_groups["overload_probability"].tolist() == own.violations["overload_probability"].tolist()
    assert max(each.residual for each in cosim.certify(shared).values()) <= 1e-9


def test_the_closed_loop_leaves_room_on_the_grid_for_its_queue():
    city = one_line({"driver": ["a", "b"], "hour": [20, 21], "count": 40}, chargers=6)
    results = cosim.run(city.changed({"stations.off.chargers": 40}), closed_loop=True, replications=1)
    later = one(results.station_load, hour=21, station="on")
    assert later["backlog_kwh"] > 0
    assert later["expected_kwh"] + later["backlog_kwh"] <= 900.001
    assert cosim.certify(results)[21].residual <= 1e-6


def test_coordinated_draws_need_a_smaller_margin():
    city = one_line(CROWD | {"energy_kwh": 47}, chargers=30)
    free, coordinated = (
        cosim.solve(city, risk=0.05, sampling=each) for each in ("independent", "coordinated")
    )
    assert 0 < coordinated.shared_limits["margin_kwh"].item() < 47 < free.shared_limits["margin_kwh"].item()


def test_as_the_fleet_grows_a_binding_bus_stays_at_even_odds_and_its_excess_shrinks():
    draws = 500
    results = cosim.study_violation(FEEDER_TOWN, types=125, per_type=[1, 100, 10_000], replications=draws)
    rows = where(results.violation_by_shared_limit, sampling="independent", element="bus 18")
    assert rows["exact_overload_probability"].iloc[-1] == pytest.approx(0.5, abs=0.005)
    assert rows["overload_probability"].to_numpy() == pytest.approx(0.5, abs=4 * np.sqrt(0.25 / draws))
    slope = one(results.violation_slopes, sampling="independent", measure="shared_relative_violation")
    assert slope["slope"] == pytest.approx(-0.5, abs=slope["high"] - slope["low"])
    assert "some shared limit is passed" in said(results)


def test_a_comparison_has_the_time_beyond_shared_limits():
    weak, strong = one_line(CROWD, chargers=30), one_line(CROWD, chargers=30, r_ohm=1)
    results = cosim.compare(weak, strong, replications=12)
    total = one(cosim.run(weak, replications=12).shared_totals, element="any limit")
    change = one(results.differences, measure="shared_violation_min")["difference"]
    assert change == pytest.approx(-total["violation_probability"] * total["length_min"])
