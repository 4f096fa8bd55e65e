import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.sparse import csr_array

from realization.routes import decompose
from realization.strategies import Strategies
from scenarios.errors import CosimWarning, InputError
from tests.realization.worlds import city, fleet, reference, roads, stations


def probabilities(choices):
    """The drivers' road and station probabilities, added up from their routes."""
    game = choices.game
    on_road = np.zeros((len(game.fleet), len(game.roads)))
    at_station = np.zeros((len(game.fleet), len(game.stations)))
    for route, driver in enumerate(choices.driver):
        on_road[driver, choices.roads[route]] += choices.probability[route]
        at_station[driver, choices.station[route]] += choices.probability[route]
    return on_road, at_station


def assert_simple_paths(choices):
    game = choices.game
    for route, driver in enumerate(choices.driver):
        nodes = [game.fleet.origin[driver], *game.roads.head[choices.roads[route]]]
        assert nodes[:-1] == game.roads.tail[choices.roads[route]].tolist()
        assert nodes[-1] == game.stations.node[choices.station[route]]
        assert len(set(nodes)) == len(nodes)
        assert game.nodes.through[nodes[1:-1]].all()


def assert_only_loops_went(game, before, after, tolerance):
    for gone, kept in zip(before - after, after, strict=True):
        assert gone.min(initial=0) > -tolerance
        inflow, outflow = (
            np.bincount(end, gone, len(game.nodes)) for end in (game.roads.head, game.roads.tail)
        )
        assert_allclose(inflow, outflow, atol=tolerance)
        used = nx.DiGraph(zip(game.roads.tail[kept > 0], game.roads.head[kept > 0], strict=True))
        assert nx.is_directed_acyclic_graph(used)


@pytest.mark.parametrize("case", ["grid-town", "tight-roads"])
def test_routes_keep_every_probability(case):
    game, strategies = reference(case)
    choices = decompose(game, strategies)
    on_road, at_station = probabilities(choices)
    assert_simple_paths(choices)
    assert_allclose(on_road, strategies.roads.toarray(), atol=1e-7)  # The files have nine decimals.
    assert_allclose(at_station, strategies.stations.toarray(), atol=1e-7)
    assert choices.cancelled_share == 0


def test_loops_are_cancelled_with_a_warning_that_gives_their_share():
    game, strategies = reference("loops")
    with pytest.warns(CosimWarning, match=r"Hour 20.*hold loops.*0\.05%"):
        choices = decompose(game, strategies)
    before, (after, at_station) = strategies.roads.toarray(), probabilities(choices)
    assert len(choices.looping) == 2
    assert choices.cancelled_share == pytest.approx(1 - after.sum() / before.sum(), abs=1e-7)
    assert_allclose(at_station, strategies.stations.toarray(), atol=1e-7)
    assert_only_loops_went(game, before, after, 1e-7)
    assert_simple_paths(choices)


@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(st.integers(0, 2**32), st.integers(1, 6))
def test_any_mix_of_walks_and_loops_splits_into_simple_paths(seed, nodes):
    rng = np.random.default_rng(seed)
    ends = [(tail, head) for tail in range(nodes) for head in range(nodes)] * 2  # Self-loops and parallels.
    game = city(roads(*ends), stations(*range(nodes)), fleet(3, [True] * nodes))
    on_road, at_station = np.zeros((3, len(ends))), np.zeros((3, nodes))
    for driver in range(3):
        for share in rng.dirichlet(np.ones(5)):
            walk = np.append(0, rng.integers(nodes, size=rng.integers(8)))
            circle = rng.permutation(nodes)[: rng.integers(3)]
            steps = np.append(walk[:-1] * nodes + walk[1:], circle * nodes + np.roll(circle, 1))
            np.add.at(on_road[driver], steps + nodes**2 * rng.integers(2, size=len(steps)), share)
            at_station[driver, walk[-1]] += share
    choices = decompose(game, Strategies(csr_array(on_road), csr_array(at_station)), warn=False)
    assert_simple_paths(choices)
    assert_allclose(probabilities(choices)[1], at_station, atol=1e-11)
    assert_only_loops_went(game, on_road, probabilities(choices)[0], 1e-11)


def test_many_routes_that_share_a_long_stretch():
    game = city(roads(*((k, k + 1) for k in range(20))), stations(*[20] * 10), fleet(1, [True] * 10))
    choices = decompose(game, Strategies(csr_array(np.ones((1, 20))), csr_array(np.full((1, 10), 0.1))))
    assert choices.roads.values.tolist() == list(range(20)) * 10


@pytest.mark.parametrize("on_road", [0.5, np.nan])
def test_a_strategy_that_does_not_reach_its_station_is_refused(on_road):
    game = city(roads((0, 1)), stations(1), fleet(2, [True]))
    with pytest.raises(InputError, match="strategies of D1 are not one unit of flow"):
        decompose(game, Strategies(csr_array([[1.0], [on_road]]), csr_array([[1.0], [1.0]])))


def test_strategies_of_another_game_are_refused():
    with pytest.raises(InputError, match="another game"):
        decompose(reference("grid-town")[0], reference("loops")[1])
