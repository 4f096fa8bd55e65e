"""Limits on sums of stations' loads: groups against Clarabel, and a feeder against its reference answer."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from cosim.equilibrium import best_response
from cosim.equilibrium.certificate import certify_hour
from cosim.equilibrium.options import SolveOptions
from cosim.equilibrium.solve import solve_hour
from realization.shared import shared_limits
from scenarios.errors import InfeasibleError, InputError
from scenarios.model import Groups, Ragged
from tests.cosim.equilibrium import oracle
from tests.cosim.equilibrium.games import altered, case, flows, labels, random_game
from tests.paths import CASES

TIGHT = SolveOptions(tol=1e-9)


@pytest.fixture(params=["sweeps first", "Newton steps at once"])
def either_way(request, monkeypatch):
    if request.param != "sweeps first":
        monkeypatch.setattr(best_response, "SLOW_SWEEPS", 0)


def grouped(game, members, limit_kwh):
    stations = Ragged.from_lengths([len(each) for each in members], np.concatenate(members).astype(np.int64))
    return replace(game, groups=Groups(labels("g", len(members)), stations, np.array(limit_kwh, float)))


def game_with_groups(seed):
    """A potential game whose overlapping groups leave room for one way to serve all, and little more."""
    rng, game = np.random.default_rng(seed), random_game(seed)
    game = altered(altered(game, "fleet", count=1, value_of_time=30), "roads", bpr_power=1)
    dearer = altered(game, "stations", fee=rng.uniform(0, 30, len(game.stations)))
    possible = solve_hour(dearer).expected_kwh
    members = [np.flatnonzero(rng.random(len(possible)) < 0.5) for _ in range(4)]
    return grouped(game, members, [possible[each].sum() + rng.uniform(0.1, 5) for each in members])


def test_groups_agree_with_clarabel(either_way):
    binding = 0
    for seed in range(40):
        game = game_with_groups(seed)
        solved = solve_hour(game, TIGHT)
        # Clarabel's objective is within 1e-12 × 1,000, and the least curvature is 0.003: √(2e-9 / 0.003).
        assert flows(solved.strategies) == pytest.approx(oracle.one_programme(game, 1e-12)(), abs=8e-4)
        binding += solved.shared_surcharge.any()
    assert binding >= 10


def test_a_group_of_one_is_the_station_s_own_limit(either_way):
    game = case("grid-town")
    free = altered(game, "stations", limit_kwh=np.inf)
    own = solve_hour(game, TIGHT)
    shared = solve_hour(grouped(free, np.arange(6)[:, None], game.stations.limit_kwh), TIGHT)
    assert own.surcharge_per_kwh.any()
    assert flows(shared.strategies) == pytest.approx(flows(own.strategies), abs=1e-7)
    assert shared.shared_surcharge == pytest.approx(own.surcharge_per_kwh, abs=1e-8)
    assert shared.surcharge_per_kwh == pytest.approx(own.surcharge_per_kwh, abs=1e-8)


def test_feeder_town_matches_its_answer(either_way):
    game, folder = case("feeder-town"), CASES / "feeder-town/expected/default"
    solved, answer = solve_hour(game), pd.read_csv(folder / "station_load.csv")
    assert solved.expected_kwh == pytest.approx(answer["expected_kwh"].to_numpy(), abs=0.05)
    assert solved.surcharge_per_kwh == pytest.approx(answer["surcharge_per_kwh"].to_numpy(), abs=1e-5)
    binding = shared_limits(game, solved.expected_kwh).ids[solved.shared_surcharge > 0]
    assert binding.tolist() == ["bus 18", "bus 33", "line 3-23"]


def test_the_checker_confirms_the_grid():
    game = case("feeder-town")
    solved, blind = solve_hour(game), solve_hour(game, SolveOptions(limits=False))

    def check(answer, shared):
        tolls = answer.toll, answer.surcharge_per_kwh
        return certify_hour(game, SolveOptions(), answer.strategies, *tolls, shared_surcharge=shared)

    assert check(solved, solved.shared_surcharge).residual <= 1e-6
    assert check(blind, None).limit_excess > 0.1
    for wrong in (None, 1.01 * solved.shared_surcharge, np.roll(solved.shared_surcharge, 1)):
        assert check(solved, wrong).toll_on_slack > 1e-3


def test_a_start_from_an_answer_with_shared_limits_ends_at_once():
    game = case("feeder-town")
    assert solve_hour(game, start=solve_hour(game, TIGHT)).iterations <= 2


def test_groups_that_are_too_small_are_named_with_the_shortfall():
    game = altered(case("grid-town"), "stations", limit_kwh=np.inf)
    needed = game.fleet.count @ game.fleet.energy_kwh
    with pytest.raises(InfeasibleError, match=r"group g0.*at least 100 kWh"):
        solve_hour(grouped(game, [np.arange(6)], [needed - 100]))
    with pytest.raises(InfeasibleError, match=r"group g0.*group g1.*at least 50 kWh"):
        solve_hour(grouped(game, [np.arange(3), np.arange(3, 6)], [needed / 2 - 50] * 2))


@pytest.mark.parametrize("growth", [20, 100])
def test_a_feeder_that_cannot_carry_the_hour_is_named(growth):
    game = altered(case("feeder-town"), "stations", limit_kwh=np.inf)
    with pytest.raises(InfeasibleError, match=r"depend on .*(bus|line) \d+"):
        solve_hour(altered(game, "fleet", count=growth))


def test_algorithm_1_refuses_shared_limits():
    with pytest.raises(InputError, match="Use the default method"):
        solve_hour(case("feeder-town"), SolveOptions(method="paper"))
