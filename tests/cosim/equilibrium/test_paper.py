"""Algorithm 1: its pace, its structure, and what imperfect information does to it."""

import numpy as np
import pytest

from cosim.equilibrium.noisy import run_noisy
from cosim.equilibrium.options import SolveOptions
from cosim.equilibrium.paper import coordinators
from cosim.equilibrium.paper.channel import Channel, Imperfections
from cosim.equilibrium.paper.messages import Broadcast
from cosim.equilibrium.solve import solve_hour
from scenarios.errors import InputError
from tests.cosim.equilibrium import oracle
from tests.cosim.equilibrium.games import case, flows, random_game, reference_flows
from tests.paths import CASES

PAPER = SolveOptions("paper")


def run(rounds=600, **flaws):
    return run_noisy(case("grid-town"), PAPER, Imperfections(**flaws), rounds=rounds, seed=1)


def error(equilibrium):
    answer = reference_flows(equilibrium.game, CASES / "grid-town" / "expected" / "default")
    return abs(flows(equilibrium.strategies) - answer).max()


@pytest.mark.parametrize(("flaws", "rounds"), [({}, 600), ({"loss": 0.3}, 600), ({"delay": 2}, 1000)])
def test_it_converges(flaws, rounds):
    assert error(run(rounds, **flaws).last) < 1e-4


@pytest.mark.parametrize(
    ("noise", "noisy_tolls", "under_kwh"),
    [("uniform", True, 40), ("uniform", False, 0), ("zero-mean", True, 0)],
)
def test_binding_stations_settle_under_their_limits_by_the_mean_of_the_noise(noise, noisy_tolls, under_kwh):
    averaged = run(station_noise_kwh=80, noise=noise, noisy_tolls=noisy_tolls).averaged
    standard_error = 80 / np.sqrt(12 * 300)
    assert averaged.expected_kwh[[2, 5]] == pytest.approx(
        np.array([800, 900]) - under_kwh, abs=4 * standard_error
    )


@pytest.mark.parametrize(("noise", "mean"), [("uniform", 40), ("zero-mean", 0), ("gaussian", 0)])
def test_noise_has_the_stated_moments(noise, mean):
    channel = Channel(Imperfections(80, 80, noise), np.random.default_rng(0))
    heard, spread = channel.to_drivers(Broadcast(*np.zeros((4, 10_000)))), 80 / np.sqrt(12)
    for draws in (heard.flow_veh_h, heard.load_kwh):
        assert draws.mean() == pytest.approx(mean, abs=4 * spread / 100)
        assert draws.std() == pytest.approx(spread, abs=4 * spread / np.sqrt(20_000))


@pytest.mark.parametrize("seed", range(25))
def test_a_round_with_one_step_is_an_exact_projection(seed):
    game, step = random_game(seed), 0.2
    before, after = (
        run_noisy(game, SolveOptions("paper", step=step), Imperfections(), rounds=rounds, seed=0).last
        for rounds in (1, 2)
    )
    for row, (own, moved) in enumerate(zip(flows(before.strategies), flows(after.strategies), strict=True)):
        constant, rate = oracle.costs(
            game, row, before.flow_veh_h, before.expected_kwh, before.toll, before.surcharge_per_kwh
        )
        aim = own - step * (constant + rate * own)
        doubt = np.sqrt(2 * oracle.GAP * (1 + abs(aim).sum()))
        assert abs(moved - oracle.cheapest_flow(game, row, -aim, np.ones(len(aim)))).max() < doubt


def test_coordinators_are_handed_sums_and_nothing_else(monkeypatch):
    game, handed = case("grid-town"), {"__init__": [], "observe": []}
    for kind in (coordinators.TrafficCoordinator, coordinators.StationCoordinator):
        for name, calls in handed.items():
            method = getattr(kind, name)

            def spy(self, *arguments, method=method, calls=calls):
                calls.append(arguments)
                method(self, *arguments)

            monkeypatch.setattr(kind, name, spy)
    found = solve_hour(game, PAPER)

    assert len(handed["__init__"]) == 1 + len(game.stations)
    shapes = {np.asarray(value, float).shape for calls in handed.values() for call in calls for value in call}
    assert shapes == {(), (len(game.roads),)}
    (vehicles,), *loads = handed["observe"][-7:]
    assert vehicles == pytest.approx(found.strategies.roads.sum(axis=0))
    assert np.ravel(loads) == pytest.approx(game.fleet.energy_kwh @ found.strategies.stations)


def test_the_history_ends_at_the_equilibrium():
    found = solve_hour(case("grid-town"), PAPER, watch=["ev20-3"])
    history = found.history
    assert history.station_choice.shape == (found.iterations, 1, 6)
    assert history.station_choice[-1, 0] == pytest.approx(found.strategies.stations.toarray()[2])
    assert history.price_per_kwh[-1] == pytest.approx(found.price_per_kwh)
    assert history.surcharge_per_kwh[-1] == pytest.approx(found.surcharge_per_kwh)
    with pytest.raises(InputError, match="no driver nobody"):
        solve_hour(found.game, PAPER, watch=["nobody"])
