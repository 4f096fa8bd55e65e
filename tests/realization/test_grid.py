"""Power flow, tangents, hosting capacity and odds, against published figures and separate calculations."""

import itertools
import pickle
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array
from scipy.stats import poisson

import cosim
from realization import power_flow
from realization.hosting import hosting_capacity
from realization.power_flow import flows_under
from realization.shared import limit_ids, shared_limits
from realization.shared_odds import shared_odds
from realization.strategies import Strategies
from scenarios.change import pick_types
from tests.realization.feeders import FEEDER_TOWN, end_voltage, one_line, sweep


@pytest.fixture(scope="module")
def town():
    game = cosim.load(FEEDER_TOWN).at(20)
    return game, pd.read_csv(FEEDER_TOWN / "expected/default/station_load.csv")["expected_kwh"].to_numpy()


def published():
    return replace(cosim.load("savannah-grid"), hourly_buses={})


def test_the_33_bus_feeder_has_its_published_losses_and_voltage():
    flows = flows_under(published(), np.zeros((1, 6)))
    assert flows.loss_kw[0] == pytest.approx(202.677, abs=5e-4)
    assert flows.voltage_pu[0].min() == flows.voltage_pu[0, 17] == pytest.approx(0.913090, abs=5e-7)


def test_tangents_are_those_of_a_separate_power_flow(town):
    game, kwh = town
    limits, line = shared_limits(game, kwh), list(game.lines.ids).index("3-23")

    def used(loads):
        voltage, kva, _ = sweep(game, loads)
        return np.append(0.93 - voltage[1:], kva[line] - 1500)

    slopes = np.column_stack([used(kwh + step) - used(kwh - step) for step in 0.1 * np.eye(6)]) / 0.2
    largest = slopes.max(axis=1)
    assert limits.ids[[0, 17, 33]].tolist() == ["bus 1", "bus 18", "line 3-23"]
    assert not limits.weights[0].any()
    assert limits.weights[1:] == pytest.approx(slopes / largest[:, None], abs=1e-7)
    room = (limits.limit_kwh - limits.weights @ kwh)[1:]
    assert room == pytest.approx(-used(kwh) / largest, rel=1e-7, abs=1e-7)
    assert pickle.loads(pickle.dumps(game)).buses.ids[17] == "18"


def test_loads_that_collapse_the_grid_get_tangents_that_forbid_them():
    limits = shared_limits(one_line().at(20), np.array([1e5, 0.0]))
    assert limits.weights.tolist() == [[1, 0]]
    assert 900 <= limits.limit_kwh[0] < 2500  # The true limit, and the collapse.


def test_an_idle_line_still_limits_its_station():
    lines = {"line": ["wire"], "from": "end", "to": "source", "r_ohm": 0, "x_ohm": 0, "limit_kva": 300}
    limits = shared_limits(one_line(min_pu=None, lines=lines).at(20), np.zeros(2))
    assert limits.weights.tolist() == [[1, 0]]
    assert limits.limit_kwh == pytest.approx([300], rel=1e-4)


def test_a_transformer_has_the_impedance_and_ratio_on_its_plate():
    buses = {"bus": ["source", "end"], "kv": [20, 0.4], "source_pu": [1, None]}
    plate = {"rating_kva": 500, "x_percent": 6, "tap_pu": 1.025}
    game = one_line(buses=buses, lines={"line": ["T"], "from": "source", "to": "end"} | plate).at(20)
    # Behind a reactance, V⁴ − E²V² + (Px)² = 0.
    expected = np.sqrt(1.025**2 / 2 + np.sqrt(1.025**4 / 4 - (0.8 * 0.06) ** 2))
    assert flows_under(game, np.array([[400.0, 0]])).voltage_pu[0, 1] == pytest.approx(expected, abs=1e-9)
    assert (limit_ids(game).tolist(), game.lines.limit_kva.tolist()) == (["transformer T"], [500])


def test_a_grown_city_has_the_same_voltages(town):
    game, kwh = town
    grown = pick_types(game, 20, 125, per_type=7)
    before, after = flows_under(game, kwh[None]), flows_under(grown, 7 * kwh[None])
    assert after.voltage_pu == pytest.approx(before.voltage_pu, abs=1e-9)
    assert shared_limits(grown, 7 * kwh).limit_kwh[1:] == pytest.approx(
        7 * shared_limits(game, kwh).limit_kwh[1:]
    )


def test_a_heavy_base_load_is_named():
    with pytest.raises(cosim.InfeasibleError, match=r"hour 20.* bus end is at 0\.887298 pu, below .* 0\.9"):
        shared_limits(one_line(load_kw=1000).at(20), np.zeros(2))
    with pytest.raises(cosim.NotConvergedError, match=r"hour 20.* not converge.* 2,600 kW.* bus end.* ohms"):
        shared_limits(one_line(load_kw=2600).at(20), np.zeros(2))


def test_without_the_extra_a_grid_gets_the_line_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "power_grid_model", None)
    monkeypatch.setattr(power_flow._kept, "key", None, raising=False)
    with pytest.raises(cosim.InputError, match=r'pip install "ev-cosim\[grid\]"'):
        cosim.solve(FEEDER_TOWN)
    assert "ev-cosim[grid]" in cosim.check(FEEDER_TOWN)[0].message
    assert not cosim.solve("savannah", hour=3).station_load["grid_surcharge_per_kwh"].any()


def room(city, kw=0.0):
    buses = city.buses
    return hosting_capacity(city, buses.load_kw[None] + kw, buses.load_kvar[None], np.arange(len(buses)))


def test_hosting_capacity_takes_each_bus_to_a_limit():
    city = published().changed({"buses.min_pu": 0.9, "lines.limit_kva": np.inf, "lines.3-23.limit_kva": 1500})
    found, line = room(city), list(city.lines.ids).index("3-23")
    assert found.kw[0, 0] == np.inf
    assert found.kw[0, [17, 21]] == pytest.approx([160, 4350], rel=0.01)
    for bus in range(1, 33):
        moved = replace(city, stations=replace(city.stations, bus=np.full(6, bus)))
        voltage, kva, _ = sweep(moved, [found.kw[0, bus], 0, 0, 0, 0, 0])
        left = np.append(voltage / 0.9 - 1, 1 - kva[line] / 1500)
        assert left.min() == pytest.approx(0, abs=1e-5)
        assert found.limit[0, bus] == left.argmin()


def test_hosting_capacity_ends_at_a_collapse_or_at_once():
    free, broken = room(one_line(min_pu=None)), room(one_line(), kw=1000)
    assert (free.kw[0, 1], free.limit[0, 1]) == (pytest.approx(2500, rel=2e-3), -1)
    assert (broken.kw[0, 1], broken.limit[0, 1]) == (0, 0)
    lines = {"line": ["wire"], "from": "source", "to": "end", "r_ohm": 0, "x_ohm": 0.01, "limit_kva": 500}
    fed_back = (room(one_line(lines=lines), kw=kw).kw[0, 1] for kw in (-400, -600))
    assert list(fed_back) == pytest.approx([900, 0], abs=0.1)
    assert np.isnan(room(one_line(min_pu=None), kw=3000).kw[0, 1])


def odds_of(game, chance):
    chance = csr_array(chance)
    kwh = (game.fleet.count * game.fleet.energy_kwh) @ chance
    return shared_odds(game, Strategies(csr_array((len(game.fleet), len(game.roads))), chance), kwh)


def test_odds_are_those_of_every_outcome_under_a_separate_power_flow(town):
    game, rng = town[0], np.random.default_rng(1)
    fleet = replace(game.fleet.take(np.arange(6)), energy_kwh=rng.uniform(200, 400, 6))
    game, stations = replace(game, fleet=fleet), np.array([0, 2, 5])
    chance = np.zeros((6, 6))
    chance[:, stations] = rng.dirichlet([3, 1, 2], 6)
    # The blur is some 4 kWh, and the flow bends by a few more: 10 kWh at bus 9 are 0.0005 pu.
    truth, levels = np.zeros((2, 33)), np.array([[0.93 - 5e-4], [0.93 + 5e-4]])
    for picks in itertools.product(stations, repeat=6):
        voltage = sweep(game, np.bincount(picks, fleet.energy_kwh, 6))[0]
        truth += chance[np.arange(6), picks].prod() * (voltage < levels)
    assert truth.max() > 0.3
    found = odds_of(game, chance).probability[:33]
    assert ((truth[0] - 1e-4 <= found) & (found <= truth[1] + 1e-4)).all()


def test_odds_under_poisson_demand_are_a_poisson_tail():
    """At 900 kW the voltage is 0.9, where the tangent at 700 kW would allow 923."""
    game = replace(one_line({"energy_kwh": 7}).at(20), demand="poisson")
    game = replace(game, fleet=replace(game.fleet, count=np.array([200.0])))
    assert end_voltage(900) == pytest.approx(0.9)
    assert odds_of(game, [[0.5, 0.5]]).probability == pytest.approx([poisson.sf(128, 100)], rel=0.05)
