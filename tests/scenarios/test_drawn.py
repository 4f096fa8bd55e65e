import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from scenarios.errors import CosimWarning, InputError
from scenarios.graph import Graph
from scenarios.load import Scenario, load
from scenarios.streams import stream
from tests.paths import shared
from tests.scenarios.helpers import FORMAT_1, assert_same, with_fleet

ISLAND = ("nodes.csv", "1,6.95", "island,7,51,true,\n1,6.95")
LOG_SD = np.sqrt(np.log(1 + (12 / 35) ** 2))


def assert_shares(values, expected):
    """Within four standard errors."""
    expected = np.array(expected) / np.sum(expected)
    shares = np.bincount(values, minlength=len(expected)) / len(values)
    assert (abs(shares - expected) <= 4 * np.sqrt(expected * (1 - expected) / len(values))).all()


@pytest.mark.parametrize(
    ("written", "law"),
    [
        ("{ uniform = [20, 70] }", stats.uniform(20, 50)),
        ("{ normal = [10, 15] }", stats.truncnorm(-10 / 15, np.inf, 10, 15)),
        ("{ normal = { mean = 40, sd = 10 }, min = 30, max = 60 }", stats.truncnorm(-1, 2, 40, 10)),
        ("{ lognormal = [35, 12] }", stats.lognorm(LOG_SD, scale=35 * np.exp(-(LOG_SD**2) / 2))),
    ],
)
def test_distributions(tmp_path, written, law):
    energy = load(with_fleet(tmp_path, {"energy_kwh": written})).fleet.energy_kwh
    assert stats.kstest(energy, law.cdf).pvalue > 1e-3
    assert abs(energy.mean() - law.mean()) < 4 * law.std() / np.sqrt(len(energy))


def test_weighted_values_and_origins(tmp_path):
    keys = {"energy_kwh": "{ values = [0, 1, 2], weights = [1, 0, 3] }", "origins": '"origins.csv"'}
    fleet = load(with_fleet(tmp_path, keys)).fleet
    assert_shares(fleet.energy_kwh.astype(int), [1, 0, 3])
    assert_shares(fleet.origin, [1, 0, 2, 0, 5])


def test_nobody_starts_where_no_station_can_be_reached(tmp_path):
    assert_shares(load(with_fleet(tmp_path, {}, ISLAND)).fleet.origin, [0, 1, 1, 1, 1, 1])
    weighted = with_fleet(tmp_path, {"origins": '"origins.csv"'}, ISLAND, ("origins.csv", "2,0", "island,9"))
    with pytest.warns(CosimWarning, match="left out: island"):
        assert_shares(load(weighted).fleet.origin, [0, 1, 0, 2, 0, 5])


def test_connectors_decide_the_allowed_stations(tmp_path):
    fleet = load(with_fleet(tmp_path, {"connectors": "{ ccs = 7, TYPE2 = 3 }"})).fleet
    assert fleet.allowed_sets.tolist() == [[True, True, False, True], [True, False, True, True]]
    assert_shares(fleet.allowed_set, [7, 3])


def test_range_decides_the_allowed_stations_and_the_origins(tmp_path):
    scenario = load(
        with_fleet(tmp_path, {"range_min": "{ values = [1, 1.25] }", "usual_station": '"random"'})
    )
    fleet = scenario.fleet
    minutes = Graph(scenario.nodes, scenario.roads).minutes_to(scenario.stations.node).T[fleet.origin]
    range_min = np.where(stream(0, "fleet range_min", 20).random(len(fleet)) < 0.5, 1, 1.25)
    allowed = fleet.allowed_sets[fleet.allowed_set]
    np.testing.assert_array_equal(allowed, minutes <= range_min[:, None])
    assert allowed[np.arange(len(fleet)), fleet.usual_station].all()
    # From the last two nodes, the nearest charger is 1.125 minutes away.
    assert_shares(fleet.origin[range_min == 1], [1, 1, 1, 0, 0])
    assert_shares(fleet.origin[range_min > 1], [1, 1, 1, 1, 1])


def test_a_range_that_is_too_short_everywhere_is_raised_with_a_warning(tmp_path):
    keys = {"range_min": 0.5, "origins": '"origins.csv"', "drivers": "{ 8 = 9 }"}
    with pytest.warns(CosimWarning, match=r"9 drawn ranges .* raised to 1\.125 min"):
        fleet = load(with_fleet(tmp_path, keys, ("origins.csv", "1,1\n007,2\n", ""))).fleet
    assert fleet.allowed_sets[fleet.allowed_set][:, 1].all()


def test_usual_stations_have_chargers_and_usual_routes_are_the_quickest(tmp_path):
    scenario = load(with_fleet(tmp_path, {"usual_station": '"random"', "drivers": "{ 8 = 900 }"}))
    assert_shares(scenario.fleet.usual_station, [1, 1, 1, 0])
    load(scenario)  # Checks each route as that of a listed fleet is checked.
    scenario = load(with_fleet(tmp_path, {"usual_station": '"nearest"', "drivers": "{ 8 = 50 }"}))
    fleet = scenario.fleet
    np.testing.assert_array_equal(fleet.usual_station, np.array([0, 1, 2, 1, 1])[fleet.origin])
    from_the_zone = fleet.usual_route[np.flatnonzero(fleet.origin == 4)[0]]
    assert scenario.roads.ids[from_the_zone].tolist() == ["Süd out", "15"]


def test_equally_near_stations_share_their_drivers_in_any_order():
    roads = pd.DataFrame({"road": list("abcd"), "from": list("ooxo"), "to": list("nxsf")})
    roads = roads.assign(free_flow_min=[0.3, 0.1, 0.2, 0.31], capacity_veh_h=600)
    stations = pd.DataFrame({"station": ["North", "Annex", "South", "Far"], "node": list("nnsf")})
    stations = stations.assign(price_per_kwh=0.1, supply_kwh=100, chargers=4, charger_kw=50)
    fleet = {"drivers": {8: 900}, "value_of_time": 30, "energy_kwh": 10, "usual_station": "nearest"}
    fleet["origins"] = pd.DataFrame({"node": ["o"], "weight": [1]})
    one, other = (Scenario.from_tables(roads=roads, stations=stations[::way], fleet=fleet) for way in (1, -1))
    assert_shares(one.fleet.usual_station, [1, 1, 1, 0])
    assert (one.stations.ids[one.fleet.usual_station] == other.stations.ids[other.fleet.usual_station]).all()


def with_sessions(folder, rows, **keys):
    toml = with_fleet(folder, {"sessions": '"sessions.csv"', **keys}) / "scenario.toml"
    toml.write_text(toml.read_text("utf-8").replace("energy_kwh = 40\n", ""), "utf-8")
    (folder / "sessions.csv").write_text(rows)
    return folder


def test_sessions_give_energy_and_stay_together_by_hour(tmp_path):
    rows = "hour,energy_kwh,stay_min\n8,10,480\n8,30,20\n20,50,700\n20,,600\n"
    fleet = load(with_sessions(tmp_path, rows, drivers="{ 3 = 400, 8 = 100, 20 = 100 }")).fleet
    drawn = pd.DataFrame({"hour": fleet.hour, "kwh": fleet.energy_kwh, "stay": fleet.stay_min}).value_counts()
    assert drawn[8].to_dict() == pytest.approx({(10, 480): 50, (30, 20): 50}, abs=1)
    assert drawn[20].to_dict() == pytest.approx({(50, 700): 50, (50, 600): 50}, abs=1)
    # An hour with no charge of its own draws on all.
    assert drawn[3].groupby("stay").sum().tolist() == pytest.approx([100] * 4, abs=2)


@pytest.mark.parametrize(
    ("rows", "keys", "message"),
    [
        ("hour,energy_kwh\n8,10\n", {"energy_kwh": 5}, "gives this too"),
        ("hour,stay_min\n8,10\n", {}, "energy_kwh: this key is missing"),
        ("hour,energy_kwh\n", {}, "no row gives"),
        ("hour,energy_kwh\n25,10\n", {}, "row 2, column hour"),
    ],
)
def test_bad_sessions(tmp_path, rows, keys, message):
    with pytest.raises(InputError, match=message):
        load(with_sessions(tmp_path, rows, **keys))


def test_an_edit_leaves_the_other_draws_as_they_were(tmp_path):
    keys = {"drivers": "{ 20 = 30 }", "energy_kwh": "{ uniform = [20, 70] }", "usual_station": '"random"'}
    before = load(with_fleet(tmp_path, keys)).fleet
    after = load(with_fleet(tmp_path, {**keys, "drivers": "{ 8 = 5, 20 = 45 }"})).fleet
    assert_same(after.take(np.arange(5, 35)), before)
    reseeded = load(with_fleet(tmp_path, {**keys, "seed": 1})).fleet
    assert not np.isin(reseeded.energy_kwh, before.energy_kwh).any()


def test_format_1_draws_the_same_fleet_for_ever():
    fleet = load(FORMAT_1 / "drawn.toml").fleet
    assert fleet.ids[[0, 5, 6]].tolist() == ["ev8-1", "ev8-6", "ev20-1"]
    assert fleet.origin.tolist() == [0, 4, 4, 4, 4, 4, 0, 4, 2, 4, 4, 2, 2, 2, 2, 4]
    assert fleet.energy_kwh.sum() == pytest.approx(616.1655886873036, rel=1e-12)


def test_a_day_without_drivers(tmp_path):
    assert load(with_fleet(tmp_path, {"drivers": "{}", "usual_station": '"nearest"'})).hours == []


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"energy_kwh": "{ unifrom = [1, 2] }"}, "did you mean 'uniform'?"),
        ({"energy_kwh": "{ uniform = [70, 20] }"}, "write the lower end first"),
        ({"energy_kwh": "{ uniform = [-1, 20] }"}, "fleet.energy_kwh.uniform: -1 must not be negative"),
        ({"energy_kwh": "{ normal = [40, 5], max = 30 }"}, "the mean 40 must lie between 0 and 30"),
        ({"energy_kwh": "{ values = [1, 2], weights = [1] }"}, "a list of 2 numbers"),
        ({"energy_kwh": "{ values = [1], weights = [0] }"}, "at least one weight"),
        ({"max_kw": "{ uniform = [50, inf] }"}, "is not a finite number"),
        ({"value_of_time": "nan"}, "is not a finite number"),
        ({"drivers": "{ 24 = 5 }"}, "'24' is not a full hour"),
        ({"drivers": '{ 8 = 5, "08:00" = 5 }'}, "hour 8 is given twice"),
        ({"drivers": "125"}, "a table like { 8 = 40, 20 = 125 }"),
        ({"seed": "-1"}, "fleet.seed: -1 must not be negative"),
        ({"connectors": "{ NACS = 1 }"}, "no origin has a way to a station with chargers for 'NACS'"),
    ],
)
def test_bad_keys(tmp_path, keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(with_fleet(tmp_path, keys))


def test_chicago():
    scenario = load(shared("cases/chicago-100k"))
    assert (len(scenario.fleet), scenario.hours) == (100_000, [20])
    assert Graph(scenario.nodes, scenario.roads).reaches(scenario.stations.node)[scenario.fleet.origin].all()


def test_streams_repeat_and_differ_in_every_argument():
    first = stream(1, "departures", 20, 3).random(4)
    np.testing.assert_array_equal(stream(np.int64(1), "departures", np.int64(20), 3).random(4), first)
    for other in (
        (2, "departures", 20, 3),
        (1, "routes", 20, 3),
        (1, "departures", 3, 20),
        (1, "departures", 20),
    ):
        assert not np.isin(stream(*other).random(4), first).any()
    for seed in (-1, 1.5, None):
        with pytest.raises(InputError, match="seed must be"):
            stream(seed, "departures")
