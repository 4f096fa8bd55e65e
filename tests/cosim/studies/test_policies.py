"""The study against separate runs, worked out again from their trips."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import ttest_rel

import cosim
from cosim.common.rows import one, where
from cosim.studies import days
from cosim.studies.policies import POLICIES
from tests.paths import CASES

CITY = CASES / "tight-roads"  # It has tolls, fees, counts and drivers who need no energy.
DRAWS = {"replications": 7, "seed": 5, "workers": 1}

pytestmark = pytest.mark.filterwarnings("ignore:.*hold loops")


@pytest.fixture(scope="module")
def study():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(days, "_VEHICLES_PER_PART", 500)  # Several parts of unequal size.
        return cosim.study_policies(CITY, **DRAWS)


@pytest.fixture(scope="module")
def runs():
    return {policy: cosim.run(CITY, keep_trips="all", **game, **DRAWS) for policy, game in POLICIES.items()}


def by_replication(run):
    trips = run.trips.astype({"driver": str, "station": str, "route": str})
    trips = trips.merge(pd.read_csv(CITY / "fleet.csv", dtype={"driver": str})[["driver", "value_of_time"]])
    trips = trips.merge(pd.read_csv(CITY / "stations.csv")[["station", "fee"]])
    trips = trips.merge(run.station_load.astype({"station": str}), on=["hour", "station"])
    toll = run.road_flow.set_index("road")["toll"]
    road_tolls = [sum(toll[road] for road in route.split("|") if road) for route in trips["route"].fillna("")]
    trips["toll_cost"] = road_tolls + trips["energy_kwh"] * trips["surcharge_per_kwh"]
    trips["energy_cost"] = trips["energy_kwh"] * trips["price_per_kwh"] + trips["fee"]
    time = trips["value_of_time"] * (trips["plug_in_h"] - trips["depart_h"])
    trips["cost"] = time + trips["energy_cost"] + trips["toll_cost"]
    table = trips.groupby("replication")[["cost", "energy_cost", "toll_cost", "travel_min"]].mean()
    waits = trips[trips["energy_kwh"] > 0].groupby("replication")["wait_min"]
    table["wait_min"] = waits.mean()
    table["wait_p95_min"] = waits.agg(lambda day: sorted(day)[int(np.ceil(0.95 * len(day))) - 1])
    loads = trips.groupby(["replication", "station"]).agg({"energy_kwh": "sum", "limit_kwh": "first"})
    over = loads["energy_kwh"] > loads["limit_kwh"]
    return table.assign(overloaded_station_hours=over.groupby("replication").sum())


def test_means_are_those_of_separate_runs(study, runs):
    for policy, run in runs.items():
        for measure, mean in by_replication(run).mean().items():
            assert one(study.policy_measures, policy=policy, measure=measure)["mean"] == pytest.approx(mean)


def test_differences_have_the_interval_of_a_paired_t_test(study, runs):
    baseline = by_replication(runs["variable"])
    for policy in ("no-limits", "fixed"):
        other = by_replication(runs[policy])
        for measure in ("cost", "travel_min", "wait_min"):
            row = one(study.policy_differences, policy=policy, measure=measure)
            interval = ttest_rel(other[measure], baseline[measure]).confidence_interval()
            assert (row["low"], row["high"]) == pytest.approx(tuple(interval))
    assert study.policy_differences["low"].min() < 0


def test_stations_have_the_figures_of_a_run(study, runs):
    for policy, run in runs.items():
        ours, theirs = where(study.policy_stations, policy=policy), run.violations
        for column in (
            "expected_kwh",
            "limit_kwh",
            "mean_kwh",
            "sd_kwh",
            "overload_low",
            "exact_overload_probability",
        ):
            assert ours[column].to_numpy() == pytest.approx(theirs[column].to_numpy(), nan_ok=True, abs=1e-9)
        exact = one(study.policy_measures, policy=policy, measure="overloaded_station_hours")["exact"]
        assert exact == pytest.approx(theirs["exact_overload_probability"].sum())
