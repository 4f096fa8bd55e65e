"""Infeasible hours are refused with their reason, and feasible ones are not."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.optimize import linprog

from cosim.equilibrium.options import SolveOptions
from cosim.equilibrium.solve import solve_hour
from scenarios.errors import InfeasibleError
from scenarios.model import Ragged
from tests.cosim.equilibrium import oracle
from tests.cosim.equilibrium.games import altered, case, random_game


@pytest.mark.parametrize("method", ["best-response", "paper"])
def test_overbooked(method):
    reason = r"30 drivers \(ev20-1, .*only use station S3 and need 1,200 kWh.* 800 kWh: 400 kWh short"
    with pytest.raises(InfeasibleError, match=reason):
        solve_hour(case("overbooked"), SolveOptions(method))


def test_limits_that_just_suffice_are_met_and_a_hair_less_is_refused():
    game = case("grid-town")
    limit = game.stations.limit_kwh * game.fleet.energy_kwh.sum() / game.stations.limit_kwh.sum()
    assert solve_hour(altered(game, "stations", limit_kwh=limit)).expected_kwh == pytest.approx(
        limit, rel=1e-6
    )
    with pytest.raises(InfeasibleError, match=r"125 drivers.* 0\.6 kWh short"):
        solve_hour(altered(game, "stations", limit_kwh=limit - 0.1))


def test_a_bottleneck_is_named():
    game = altered(case("grid-town"), "fleet", origin=15)
    leaving = game.roads.tail == 15
    limit = np.where(leaving, game.roads.background_veh_h + 30, np.inf)
    game = replace(game, fleet=replace(game.fleet, usual_route=Ragged.empty(125)))
    with pytest.raises(InfeasibleError, match=r"125 drivers.*cannot avoid roads C4-.*: 5 veh/h short"):
        solve_hour(altered(game, "roads", limit_veh_h=limit))


def test_background_above_a_limit():
    game = case("grid-town")
    with pytest.raises(InfeasibleError, match=r"background traffic alone.*A1-B1 \(by 2\.4 veh/h\)"):
        solve_hour(altered(game, "roads", limit_veh_h=np.where(game.roads.ids == "A1-B1", 200, np.inf)))


def test_a_driver_who_reaches_no_station_is_named():
    game = case("grid-town")
    cut_off = altered(game, "roads", open=game.roads.tail != game.fleet.origin[0])
    with pytest.raises(InfeasibleError, match=r"ev20-1 \(at node B2\)"):
        solve_hour(cut_off, SolveOptions(limits=False))


def least_overload(game):
    """The least z with load ≤ limit + z on every road, and limit + 40 z at every station, by HiGHS."""
    fleet, roads = game.fleet, len(game.roads)
    incidence, supply, upper = zip(
        *(oracle.strategy_set(game, row) for row in range(len(fleet))), strict=True
    )
    unit = np.r_[np.ones(roads), np.full(len(game.stations), 40)]
    weights = [
        n * np.diag(np.where(unit == 1, 1, q)) for n, q in zip(fleet.count, fleet.energy_kwh, strict=True)
    ]
    room = np.minimum(
        np.r_[game.roads.limit_veh_h - game.roads.background_veh_h, game.stations.limit_kwh], 1e6
    )
    balance = block_diag(*incidence)
    return linprog(
        np.r_[np.zeros(balance.shape[1]), 1],
        A_ub=np.c_[np.hstack(weights), -unit],
        b_ub=room,
        A_eq=np.c_[balance, np.zeros(len(balance))],
        b_eq=np.concatenate(supply),
        bounds=[*((0, most) for most in np.concatenate(upper)), (0, None)],
    ).fun


@pytest.mark.parametrize("seed", range(150))
def test_the_verdict_agrees_with_a_linear_programme(seed):
    game = random_game(seed)
    room = game.roads.limit_veh_h - game.roads.background_veh_h
    game = altered(game, "roads", limit_veh_h=game.roads.background_veh_h + 0.5 * room)
    game = altered(game, "stations", limit_kwh=0.9 * game.stations.limit_kwh)
    if least_overload(game) > 1e-9:
        with pytest.raises(InfeasibleError):
            solve_hour(game)
    else:
        assert solve_hour(game).residual <= 1e-6
