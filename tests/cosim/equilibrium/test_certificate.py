"""The checker accepts true answers from elsewhere, and never understates how wrong a false one is."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cosim.equilibrium.certificate import certify_hour
from cosim.equilibrium.options import SolveOptions
from cosim.equilibrium.solve import solve_hour
from tests.cosim.equilibrium import oracle
from tests.cosim.equilibrium.games import altered, as_strategies, case, flows, random_game, reference_flows
from tests.paths import CASES

DEFAULT = SolveOptions()


@pytest.mark.parametrize("name", ["grid-town", "tight-roads", "loops"])
def test_reference_answers_pass(name):
    game, folder = case(name), CASES / name / "expected" / "default"
    toll = pd.read_csv(folder / "road_flow.csv").toll.to_numpy()
    surcharge = pd.read_csv(folder / "station_load.csv").surcharge_per_kwh.to_numpy()
    strategies = as_strategies(game, reference_flows(game, folder))
    assert certify_hour(game, DEFAULT, strategies, toll, surcharge).residual < 1e-5


@settings(derandomize=True, deadline=None, database=None, max_examples=150)
@given(st.integers(0, 10**6), st.sampled_from([1e-3, 0.03, 0.5]))
def test_the_bound_covers_the_true_distance(seed, error):
    """Strategies made for slightly different drivers are feasible, but no best responses."""
    game, rng = random_game(seed), np.random.default_rng(seed)
    off = {
        name: getattr(game.fleet, name) * rng.uniform(1 - error, 1 + error, len(game.fleet))
        for name in ("value_of_time", "route_habit", "station_habit")
    }
    wrong = solve_hour(altered(game, "fleet", **off))
    certificate = certify_hour(game, DEFAULT, wrong.strategies, wrong.toll, wrong.surcharge_per_kwh)
    dense = flows(wrong.strategies)
    best, doubt = oracle.best_responses(game, dense, wrong.toll, wrong.surcharge_per_kwh)
    assert (abs(dense - best) <= certificate.best_response_distance + doubt).all()


def test_each_kind_of_fault_shows_in_its_own_figure():
    game = case("grid-town")
    true, free = solve_hour(game), solve_hour(game, SolveOptions(limits=False))

    def checked(game=game, strategies=true.strategies, surcharge=true.surcharge_per_kwh):
        return certify_hour(game, DEFAULT, strategies, true.toll, surcharge)

    overloaded = checked(strategies=free.strategies, surcharge=free.surcharge_per_kwh)
    assert overloaded.limit_excess == pytest.approx((free.expected_kwh / game.stations.limit_kwh).max() - 1)
    assert overloaded.best_response_distance < 1e-6
    assert checked(
        altered(game, "stations", limit_kwh=2 * game.stations.limit_kwh)
    ).toll_on_slack == pytest.approx(0.5)
    assert checked(
        strategies=as_strategies(game, 0.9 * flows(true.strategies))
    ).flow_imbalance == pytest.approx(0.1)
    assert checked(altered(game, "stations", open=game.stations.ids != "S3")).flow_imbalance == pytest.approx(
        1
    )
    assert checked(surcharge=np.full(6, np.nan)).residual == np.inf

    hurried = game.fleet.value_of_time * np.where(game.fleet.ids == "ev20-3", 1.5, 1)
    assert checked(altered(game, "fleet", value_of_time=hurried)).worst_driver == "ev20-3"
