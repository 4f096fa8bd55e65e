import logging
import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import cosim
from cosim.common.parallel import Machines
from cosim.common.progress import silent
from cosim.day.histogram import LEAST_WAIT_MIN, RELATIVE_ERROR
from cosim.day.hours import Rules
from cosim.day.realization import Realization
from cosim.day.replications import Day, replicate
from cosim.day.solve import solve_hours
from cosim.equilibrium.options import SolveOptions
from tests.cosim.day.town import town
from tests.paths import CASES

DAYS = 60  # Three batches, the last of which is short.
CELL = ["hour", "station"]


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    return town(tmp_path_factory.mktemp("run"))


@pytest.fixture(scope="module")
def results(scenario):
    return cosim.run(scenario, replications=DAYS, keep_trips="all", workers=1)


def per_day(trips, keys, column):
    """A sum with a row for each replication and a column for each value of the keys."""
    return trips.pivot_table(column, "replication", keys, "sum", fill_value=0, observed=True).astype(float)


def assert_column(table, keys, name, expected, **tolerance):
    found = table.set_index(keys)[name].loc[expected.index.tolist()]
    assert found.tolist() == pytest.approx(expected.tolist(), **tolerance or {"abs": 1e-9}), name


def test_the_promised_columns_come_first(results):
    trips = (
        "replication hour driver vehicle station route energy_kwh depart_h arrive_h plug_in_h leave_h status"
    )
    violations = (
        "hour station expected_kwh limit_kwh mean_kwh sd_kwh mean_excess_kwh overload_probability "
        "overload_low overload_high exact_overload_probability"
    )
    assert " ".join(results.trips).startswith(trips)
    assert " ".join(results.violations).startswith(violations)


def test_every_vehicle_has_one_trip_with_its_own_energy_and_a_route_to_its_station(results):
    trips = results.trips
    assert len(trips) == len(trips.drop_duplicates(["replication", "hour", "driver", "vehicle"])) == DAYS * 36
    assert set(zip(trips["driver"], trips["energy_kwh"], strict=True)) == {
        ("ann", 20),
        ("bob", 30),
        ("cy", 40),
        ("di", 50),
    }
    assert set(zip(trips["station"], trips["route"], strict=True)) <= {
        ("near", "HA"),
        ("far", "HB"),
        ("far", "HA|AB"),
    }


def test_station_violations_are_those_of_the_trips(results):
    requested = per_day(results.trips, CELL, "energy_kwh")
    excess = (requested - [{"near": 200, "far": 400}[station] for _, station in requested]).clip(lower=0)
    for name, expected in {
        "mean_kwh": requested.mean(),
        "sd_kwh": requested.std(),
        "mean_kwh_high": requested.mean() + stats.t.ppf(0.975, DAYS - 1) * requested.sem(),
        "mean_excess_kwh": excess.mean(),
        "overload_probability": (excess > 0).mean(),
    }.items():
        assert_column(results.violations, CELL, name, expected)
    for table, key in ((results.station_totals, "station"), (results.hour_totals, "hour")):
        together = excess.T.groupby(key, observed=True).sum().T
        assert_column(table, key, "overload_probability", (together > 0).mean())
        assert_column(table, key, "mean_excess_kwh", together.mean())
    assert results.summary["day"]["relative_violation"] == pytest.approx(excess.sum(axis=1).mean() / 1260)


def test_road_violations_are_those_of_the_trips(results):
    entries = results.trips.assign(road=results.trips["route"].astype(str).str.split("|"), one=1).explode(
        "road"
    )
    flow = per_day(entries, ["hour", "road"], "one")
    limits = [8 if road == "HB" else np.inf for _, road in flow]
    free_flow = [{"HA": 3, "HB": 4, "AB": 2}[road] for _, road in flow]
    for name, expected in {
        "mean_veh_h": flow.mean(),
        "overload_probability": (flow > limits).mean(),
        "mean_travel_min": ((1 + 0.15 * (flow / 20) ** 4) * free_flow).mean(),
    }.items():
        assert_column(results.road_violations, ["hour", "road"], name, expected)


@pytest.mark.parametrize(
    ("table", "keys"), [("waits", CELL), ("station_totals", "station"), ("hour_totals", "hour")]
)
def test_times_are_those_of_the_trips(results, table, keys):
    trips = results.trips
    minutes = 60 * trips[["depart_h", "arrive_h", "plug_in_h", "leave_h"]].diff(axis=1).iloc[:, 1:]
    groups = trips.assign(travel=minutes["arrive_h"], wait=minutes["plug_in_h"], charge=minutes["leave_h"])
    groups = groups.groupby(keys, observed=True)
    for name in ("travel", "wait", "charge"):
        assert_column(results.tables[table], keys, f"{name}_min", groups[name].mean())
    longest = groups["wait"].agg(lambda waits: np.quantile(waits, 0.95, method="inverted_cdf"))
    assert longest.max() > 10
    assert_column(
        results.tables[table], keys, "wait_p95_min", longest, rel=RELATIVE_ERROR, abs=LEAST_WAIT_MIN
    )


def test_meters_follow_the_trips_past_midnight(results):
    trips, meters = results.trips, results.meters
    assert meters["hour"].max() == int(trips["leave_h"].max()) >= 24
    for row in meters.itertuples():
        there = trips[trips["station"] == row.station]
        arrive, plug_in, leave = (
            there[f"{name}_h"].clip(row.hour, row.hour + 1) for name in ("arrive", "plug_in", "leave")
        )
        charging_h = (leave - plug_in).groupby(there["replication"]).sum().reindex(range(DAYS), fill_value=0)
        assert row.delivered_kwh == pytest.approx(100 * charging_h.mean())
        assert row.delivered_kwh_high - row.delivered_kwh == pytest.approx(
            100 * charging_h.sem() * stats.t.ppf(0.975, DAYS - 1)
        )
        assert row.charger_use == pytest.approx(charging_h.mean() / {"near": 2, "far": 3}[row.station])
        assert row.mean_queue == pytest.approx((plug_in - arrive).sum() / DAYS)
    assert meters["peak_kw"].max() <= 300


@pytest.mark.parametrize("case", ["grid-town", "tight-roads"])
def test_overloads_match_the_reference_within_their_standard_errors(case):
    results = cosim.run(CASES / case, replications=400, engine="compiled", workers=1)
    exact = pd.read_csv(CASES / case / "expected" / "default" / "overload.csv")
    assert results.violations["exact_overload_probability"].tolist() == pytest.approx(
        exact["overload_probability"].tolist(), abs=1e-4
    )
    for table, unit in ((results.violations, "kwh"), (results.road_violations, "veh_h")):
        odds = table["exact_overload_probability"]
        assert (
            abs(table["overload_probability"] - odds) <= 4 * np.sqrt(odds * (1 - odds) / 400) + 1 / 400
        ).all()
        error = table[f"exact_sd_{unit}"] / np.sqrt(400)
        assert (abs(table[f"mean_{unit}"] - table[f"expected_{unit}"]) <= 4 * error + 2 / 400).all()
    assert any("one hour starts with empty" in note for note in results.summary["notes"])


def test_tables_are_the_same_wherever_the_work_is_done(scenario, results):
    with ThreadPoolExecutor(3) as pool:
        others = [
            cosim.run(scenario, replications=DAYS, keep_trips="all", **place)
            for place in ({"workers": 2}, {"executor": pool})
        ]
    for other in others:
        for name, table in results.tables.items():
            assert_frame_equal(other.tables[name], table, check_exact=True)


def test_the_first_trips_depend_on_the_seed_alone(scenario, results):
    first = results.trips.query("replication == 0")["leave_h"].tolist()
    assert cosim.run(scenario, replications=2).trips["leave_h"].tolist() == first
    assert cosim.run(scenario, replications=1, engine="compiled").trips["leave_h"].tolist() == pytest.approx(
        first, abs=1e-9
    )
    assert cosim.run(scenario, replications=1, seed=1).trips["leave_h"].tolist() != first


def test_what_is_kept_does_not_grow_with_the_replications(tmp_path):
    scenario = town(tmp_path, chargers=(50, 50))
    solved = solve_hours(scenario, [21], Rules(SolveOptions()), {}, silent)
    days = (Day(scenario, solved, Realization(engine="compiled", replications=n)) for n in (20, 200))
    few, many = (replicate(day, Machines(1), silent) for day in days)
    assert len(pickle.dumps(many)) < 1.1 * len(pickle.dumps(few))


def test_coordinated_draws_leave_the_exact_odds_blank_and_say_why(scenario):
    results = cosim.run(scenario, replications=10, sampling="coordinated")
    for name in ("violations", "road_violations", "station_totals", "hour_totals"):
        assert results.tables[name].filter(like="exact_").isna().all(axis=None)
    assert any("coordinated" in note for note in results.summary["notes"])


def test_cancelled_loops_are_reported_and_left_out_of_the_exact_odds():
    scenario = cosim.load(CASES / "loops")
    with pytest.warns(cosim.CosimWarning, match="loops"):
        results = cosim.run(scenario, replications=300, engine="compiled", workers=1)
    assert results.summary["hours"][0]["cancelled_loop_share"] > 0
    assert any(note.startswith("Loops were cancelled") for note in results.summary["notes"])
    roads = results.road_violations
    assert (roads["sd_veh_h"] - roads["exact_sd_veh_h"]).abs().max() < 0.15


def test_a_flow_that_is_all_loops_is_called_100_percent(tmp_path):
    tables = town(tmp_path).tables()
    loop = tables["roads"].iloc[:1].assign(road="AA", free_flow_min=0.1, **{"from": "A", "to": "A"})
    tables["roads"] = pd.concat([tables["roads"], loop])
    tables["fleet"] = (
        tables["fleet"].iloc[:1].assign(origin="A", usual_station="near", usual_route="AA", stations="near")
    )
    with pytest.warns(cosim.CosimWarning, match=" 100% of the EV flow"):
        results = cosim.run(cosim.Scenario.from_tables(**tables), replications=1)
    assert "up to 100% of the EV flow" in " ".join(results.summary["notes"])


def test_drivers_who_give_up_are_counted_with_their_energy(scenario):
    impatient = replace(scenario.fleet, patience_min=np.full(len(scenario.fleet), 5.0))
    results = cosim.run(replace(scenario, fleet=impatient), replications=10, keep_trips="all")
    gave_up = results.trips.query("status == 'gave up'")
    assert len(gave_up) > 0
    assert results.summary["day"]["unserved_vehicles"] == pytest.approx(len(gave_up) / 10)
    assert results.summary["day"]["unserved_kwh"] + results.meters["delivered_kwh"].sum() == pytest.approx(
        1260
    )


def test_an_hour_without_drivers_gives_empty_results_with_a_warning(scenario, tmp_path):
    with pytest.warns(cosim.CosimWarning, match="Hour 3 has no drivers"):
        cosim.run(scenario, hour=3, replications=2, out=tmp_path)
    results = cosim.load_results(tmp_path)
    assert results.trips.empty
    assert results.violations["mean_kwh"].tolist() == [0, 0]


def test_a_long_simpy_run_mentions_the_compiled_engine(scenario, caplog, monkeypatch):
    monkeypatch.setattr("cosim.day.realization._MANY_TRIPS", 72)
    with caplog.at_level(logging.INFO, "cosim"):
        cosim.run(scenario, replications=1)
        cosim.run(scenario, replications=2, engine="compiled")
        assert not caplog.messages
        cosim.run(scenario, replications=2)
    assert "--engine compiled" in caplog.text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"replications": 0}, "replications must be"),
        ({"replications": 2.5}, "replications must be"),
        ({"replications": 10**400}, "that cosim takes"),
        ({"replications": 10**6, "keep_trips": "all"}, "Keeping all trips"),
        ({"seed": -1}, "seed must be"),
        ({"sampling": "random"}, "sampling must be"),
        ({"workers": 0}, "workers must be"),
        ({"closed_loop": True, "engine": "compiled"}, "closed loop"),
    ],
)
def test_bad_options_are_refused_before_any_work(scenario, options, message):
    with pytest.raises(cosim.InputError, match=message):
        cosim.run(scenario, progress=pytest.fail, **options)


def test_too_many_vehicles_are_refused_before_any_work(tmp_path):
    with pytest.raises(cosim.InputError, match="24,000,000 vehicles"):
        cosim.run(town(tmp_path, count=2_000_000), progress=pytest.fail)


def test_a_scenario_can_ask_for_only_the_roads_with_a_limit_or_a_driver(tmp_path):
    tables = cosim.load(CASES / "tight-roads").tables()
    few = cosim.Scenario.from_tables(**tables | {"fleet": tables["fleet"].head(2)})
    lean = cosim.Scenario.from_tables(**few.tables() | {"settings": {"results.roads": "used"}})
    whole, kept = (cosim.run(city, replications=5) for city in (few, lean))
    rows = whole.road_violations
    matters = rows["road"].isin(whole.road_choice["road"]) | rows["limit_veh_h"].notna()
    assert 0 < matters.sum() < len(rows)
    assert_frame_equal(kept.road_violations, rows[matters].reset_index(drop=True))
    kept.save(tmp_path)
    assert cosim.load_results(tmp_path).scenario.reported_roads == "used"
