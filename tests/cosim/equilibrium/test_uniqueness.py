"""Where uniqueness is claimed, the Jacobian of the marginal costs is positive definite."""

from dataclasses import replace

import numpy as np
import pytest

from cosim.equilibrium.game import build_game
from cosim.equilibrium.options import SolveOptions
from cosim.equilibrium.uniqueness import is_unique
from tests.cosim.equilibrium.games import altered, case, random_game


def claimed(game):
    return is_unique(build_game(game, SolveOptions(limits=False)))


def least_eigenvalue(game, road, r):
    """Of the symmetric part of ∂ (marginal cost of vehicle i) / ∂ r_j on one road."""
    roads, fleet = game.roads, game.fleet
    omega, alpha = np.repeat(fleet.value_of_time, fleet.count), np.repeat(fleet.route_habit, fleet.count)
    flow, power = roads.background_veh_h[road] + r.sum(), roads.bpr_power[road]
    slope = (
        roads.free_flow_min[road]
        / 60
        * roads.bpr_scale[road]
        * power
        * (flow / roads.capacity_veh_h[road]) ** power
        / flow
    )
    jacobian = np.diag(alpha + omega * slope) + (omega * slope * (1 + (power - 1) * r / flow))[:, None]
    return np.linalg.eigvalsh(jacobian + jacobian.T)[0] / 2


def test_the_condition_is_sufficient():
    rng, verdicts = np.random.default_rng(0), []
    for seed in range(150):
        game = altered(
            replace(random_game(seed), habit_per="road"), "fleet", route_habit=10 ** rng.uniform(-2.5, 0)
        )
        verdicts.append(claimed(game))
        for road in range(len(game.roads) if verdicts[-1] else 0):
            for share in (0, 0.5, 1):
                assert least_eigenvalue(game, road, 1.0 * (rng.random(game.fleet.count.sum()) < share)) > 0
    assert 20 < sum(verdicts) < 130


@pytest.mark.parametrize(("factor", "unique"), [(1.001, True), (0.999, False)])
def test_for_power_one_it_is_the_closed_form(factor, unique):
    game = altered(case("grid-town"), "fleet", count=10)
    omega = game.fleet.value_of_time
    slope = (game.roads.free_flow_min / 60 * 4 / 600).max()
    needed = slope * (10 * (np.sqrt(125 * omega @ omega) - omega.sum()) / 2 - omega.min())
    assert claimed(altered(game, "fleet", route_habit=factor * needed)) == unique


def test_the_papers_own_condition_is_not_enough():
    """Power one always meets it, yet with little habit the costs are not monotone."""
    game = altered(case("grid-town"), "fleet", route_habit=1e-4)
    assert least_eigenvalue(game, 0, np.zeros(125)) < 0
    assert not claimed(game)
