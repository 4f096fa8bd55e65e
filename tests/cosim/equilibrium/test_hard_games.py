"""Games on which sweeps creep or cycle: no habit, fixed prices, large counts, full stations, currencies."""

import runpy

import numpy as np
import pytest

from cosim.equilibrium import best_response
from cosim.equilibrium.options import SolveOptions
from cosim.equilibrium.solve import solve_hour
from scenarios.errors import NotConvergedError
from scenarios.load import load
from tests.cosim.equilibrium import oracle
from tests.cosim.equilibrium.games import altered, case, flows, random_game, reference_flows
from tests.paths import CASES, shared

FIXED = SolveOptions(pricing="fixed")


def in_currency(game, rate):
    for table, columns in (
        ("fleet", ("value_of_time", "route_habit", "station_habit")),
        ("stations", ("price_per_kwh", "base_price_per_kwh", "fee")),
    ):
        game = altered(game, table, **{name: rate * getattr(getattr(game, table), name) for name in columns})
    return game


@pytest.mark.parametrize("name", ["currency-no-convergence", "habit0-no-convergence"])
def test_drivers_without_habit_pay_what_clarabel_finds_least(name):
    game = load(CASES / name).at(20)
    solved = solve_hour(game, FIXED)
    assert solved.iterations < 200
    minute, loads = game.fleet.value_of_time.mean() / 60, (solved.flow_veh_h, solved.expected_kwh)
    for row, played in enumerate(flows(solved.strategies)):
        constant, rate = oracle.costs(game, row, *loads, solved.toll, solved.surcharge_per_kwh, "fixed")
        best = oracle.cheapest_flow(game, row, constant / minute, rate / minute)
        assert (played - best) @ (constant + rate * (played + best) / 2) / minute < 1e-6


@pytest.mark.parametrize("name", ["currency-no-convergence", "habit0-no-convergence", "tight-roads"])
def test_a_currency_changes_neither_answer_nor_effort(name):
    game = load(CASES / name).at(20)
    first = solve_hour(game, FIXED)
    for rate in (2.0**-14, 2.0**14):  # These round alike, so nothing at all may differ.
        other = solve_hour(in_currency(game, rate), FIXED)
        assert other.iterations == first.iterations
        assert np.array_equal(flows(other.strategies), flows(first.strategies))
        assert np.array_equal(other.surcharge_per_kwh, rate * first.surcharge_per_kwh)
    other = solve_hour(in_currency(game, 1 / 15_000), FIXED)
    assert other.expected_kwh == pytest.approx(first.expected_kwh, rel=1e-5, abs=1e-6)
    assert other.iterations == pytest.approx(first.iterations, rel=0.25)


def test_hard_games_end_soon(tmp_path):
    draw = runpy.run_path(str(shared("cases/hard_games.py")))["game"]
    for seed in (*range(20), 75, 88, 140, 259, 310, 350, 365, 375):  # And those that take longest.
        options = SolveOptions(**draw(seed, tmp_path), max_iterations=400)
        assert solve_hour(load(tmp_path).at(20), options).residual <= 1e-6


@pytest.fixture
def newton_at_once(monkeypatch):
    monkeypatch.setattr(best_response, "SLOW_SWEEPS", 0)


@pytest.mark.parametrize("name", ["grid-town", "tight-roads", "loops"])
def test_newton_steps_alone_find_the_reference_answer(name, newton_at_once):
    game = case(name)
    answer = reference_flows(game, CASES / name / "expected/default")
    assert flows(solve_hour(game, SolveOptions(tol=1e-9)).strategies) == pytest.approx(answer, abs=1e-7)


def test_newton_steps_alone_solve_awkward_games(newton_at_once):
    for game in map(random_game, range(30)):
        solved = solve_hour(game, SolveOptions(tol=1e-9, max_iterations=200))
        played = flows(solved.strategies)
        answers, error = oracle.best_responses(game, played, solved.toll, solved.surcharge_per_kwh)
        assert (abs(answers - played) <= error + 1e-9).all()


def test_newton_steps_count_as_iterations(newton_at_once):
    with pytest.raises(NotConvergedError, match="in 3 iterations"):
        solve_hour(case("tight-roads"), SolveOptions(max_iterations=3))
