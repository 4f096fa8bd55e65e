import numpy as np
import pytest

from scenarios.graph import Graph
from scenarios.model import Nodes, Roads

SIZE, ROADS = 7, 16


def random_network(seed):
    """With parallel roads, self-loops, zero times, closed roads and no-through nodes."""
    random = np.random.default_rng(seed)
    nodes = Nodes(np.arange(SIZE).astype(object), random.random(SIZE) < 0.7, *np.zeros((2, SIZE)))
    tail, head = random.integers(SIZE, size=(2, ROADS))
    minutes = random.integers(4, size=ROADS).astype(float)
    ids, unused = np.arange(ROADS).astype(object), np.ones((5, ROADS))
    return nodes, Roads(ids, tail, head, minutes, *unused, open=random.random(ROADS) < 0.85)


def floyd_warshall(nodes, roads):
    minutes = np.where(np.eye(SIZE), 0, np.inf)
    np.minimum.at(minutes, (roads.tail, roads.head), np.where(roads.open, roads.free_flow_min, np.inf))
    for via in np.flatnonzero(nodes.through):
        minutes = np.minimum(minutes, minutes[:, [via]] + minutes[[via]])
    return minutes


@pytest.mark.parametrize("seed", range(25))
def test_times_and_routes_agree_with_floyd_warshall(seed):
    nodes, roads = random_network(seed)
    graph, minutes, some = Graph(nodes, roads), floyd_warshall(nodes, roads), np.array([1, 4])
    np.testing.assert_array_equal(graph.minutes_to(np.arange(SIZE)).T, minutes)
    np.testing.assert_array_equal(graph.minutes_to_nearest(some), minutes[:, some].min(axis=1))
    np.testing.assert_array_equal(graph.minutes_from_nearest(some), minutes[some].min(axis=0))
    assert not graph.reaches(some[:0]).any()

    origins, targets = np.divmod(np.arange(SIZE**2), SIZE)
    routes = graph.routes(origins, targets)
    for trip, (origin, target) in enumerate(zip(origins, targets, strict=True)):
        route = routes[trip]
        if np.isinf(minutes[origin, target]) or origin == target:
            assert len(route) == 0
            continue
        assert [origin, *roads.head[route]] == [*roads.tail[route], target]
        assert roads.free_flow_min[route].sum() == minutes[origin, target]
        assert roads.open[route].all() and nodes.through[roads.head[route[:-1]]].all()
