import networkx as nx
import numpy as np
import pytest

from cosim.assignment.equilibrium import user_equilibrium
from scenarios.errors import InputError, NotConvergedError
from scenarios.importers.network import Trips, build_roads, labels
from scenarios.model import Nodes


def solve(roads, trips, zones=(), gap=1e-13, **options):
    """Roads are (tail, head, free flow, scale, capacity, power); trips, (origin, destination, volume)."""
    tail, head, free_flow, scale, capacity, power = np.array(roads, float).T
    origin, destination, volume = np.array(trips, float).reshape(-1, 3).T
    size = 1 + int(np.r_[tail, head, origin, destination].max())
    nodes = Nodes(labels(range(size)), ~np.isin(np.arange(size), zones), np.zeros(size), np.zeros(size))
    curves = {"free_flow_min": free_flow, "capacity_veh_h": capacity, "bpr_scale": scale, "bpr_power": power}
    roads = build_roads("test", labels(range(len(tail))), tail, head, **curves)
    trips = Trips(origin.astype(np.int64), destination.astype(np.int64), volume)
    return user_equilibrium(nodes, roads, trips, gap=gap, **options)


def test_the_shortcut_of_braess_makes_everybody_slower():
    rising, level = (1e-9, 1e9, 100, 1), (45, 0, 1, 0)  # Flow / 100 minutes, and 45 minutes.
    roads = [(0, 1, *rising), (1, 3, *level), (0, 2, *level), (2, 3, *rising)]
    before = solve(roads, [(0, 3, 4000)])
    after = solve([*roads, (1, 2, 0, 0, 1, 0)], [(0, 3, 4000)])
    assert before.flow_veh_h == pytest.approx([2000] * 4)
    assert before.flow_veh_h @ before.cost / 4000 == pytest.approx(65)
    assert after.flow_veh_h == pytest.approx([4000, 0, 0, 4000, 4000])
    assert after.flow_veh_h @ after.cost / 4000 == pytest.approx(80)


@pytest.mark.parametrize("power", [0.2, 0.5, 1, 4, 16.83])
def test_parallel_roads_fill_until_they_cost_the_same(power):
    solved = solve([(0, 1, 1, 1, 100, power), (0, 1, 2, 0.5, 1, 0)], [(0, 1, 5000)])
    first = 100 * 2 ** (1 / power)  # Where 1 + (x / 100)^power is 3.
    assert solved.flow_veh_h == pytest.approx([first, 5000 - first], rel=1e-9)
    assert solved.objective == pytest.approx(first * (1 + 2 / (power + 1)) + 3 * (5000 - first), rel=1e-12)


def test_a_fixed_cost_turns_trips_away():
    roads = [(0, 1, 1, 1, 10, 1)] * 2
    assert solve(roads, [(0, 1, 30)], fixed_cost=np.array([1.0, 0.0])).flow_veh_h == pytest.approx([10, 20])


def test_trips_start_and_end_in_a_zone_but_never_pass_it():
    roads = [(0, 1, 1, 0, 1, 1), (1, 2, 1, 0, 1, 1), (0, 2, 9, 0, 1, 1)]
    solved = solve(roads, [(0, 2, 5), (0, 1, 2), (1, 2, 3)], zones=[1])
    assert solved.flow_veh_h.tolist() == [2, 3, 5]


def test_trips_within_a_zone_or_without_a_route_are_flagged():
    roads = [(0, 1, 1, 0, 1, 1), (1, 0, 1, 0, 1, 1)]
    solved = solve(roads, [(0, 0, 7), (0, 2, 3), (0, 1, 1), (0, 1, 1)], zones=[0])
    assert solved.flow_veh_h.tolist() == [2, 0]
    assert solved.within_zone.tolist() == [True, False, False, False]
    assert solved.unreachable.tolist() == [False, True, False, False]


def test_no_trips_load_no_road():
    assert solve([(0, 1, 1, 1, 1, 4)], []).flow_veh_h.tolist() == [0]


def random_city(seed, size=12):
    """A ring with chords: parallel roads, self-loops, loops of zero-time roads and mixed powers."""
    rng = np.random.default_rng(seed)
    ends = [(n, (n + 1) % size) for n in range(size)] + rng.integers(size, size=(40, 2)).tolist()
    curves = [
        (
            rng.choice([0, 1, 1, 1]) * rng.uniform(1, 5),
            0.5,
            rng.uniform(20, 60),
            rng.choice([0, 0.5, 1, 4, 9.5]),
        )
        for _ in ends
    ]
    trips = [(*rng.choice(size, 2, replace=False), rng.uniform(5, 40)) for _ in range(30)]
    return [(*end, *curve) for end, curve in zip(ends, curves, strict=True)], trips


@pytest.mark.parametrize("seed", range(25))
def test_flows_carry_the_trips_on_cheapest_routes(seed):
    roads, trips = random_city(seed)
    flow = solve(roads, trips, gap=1e-11).flow_veh_h
    graph, surplus, total = nx.MultiDiGraph(), np.zeros(12), 0.0
    for (tail, head, free_flow, scale, capacity, power), x in zip(roads, flow, strict=True):
        cost = free_flow * (1 + scale * (x / capacity) ** power)
        graph.add_edge(tail, head, weight=cost)
        total += x * cost
        np.add.at(surplus, [tail, head], [-x, x])
    for origin, destination, volume in trips:
        np.add.at(surplus, [origin, destination], [volume, -volume])
    assert surplus == pytest.approx(0, abs=1e-9)
    cheapest = sum(volume * nx.dijkstra_path_length(graph, a, b) for a, b, volume in trips)
    assert total == pytest.approx(cheapest, rel=2e-11)


def test_two_runs_agree_to_the_last_bit():
    first, second = (solve(*random_city(1), gap=1e-6).flow_veh_h for _ in range(2))
    assert first.tobytes() == second.tobytes()


def test_stopping_short_raises():
    with pytest.raises(NotConvergedError, match="after 1 iterations"):
        solve(*random_city(1), max_iterations=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gap": 0}, "gap"),
        ({"max_iterations": 0}, "max_iterations"),
        ({"fixed_cost": -2.0}, "less than nothing"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        solve([(0, 1, 1, 1, 1, 4)], [(0, 1, 1)], **options)


def test_an_overflowing_time_is_refused():
    with pytest.raises(InputError, match="overflow"):
        solve([(0, 1, 1, 1, 1e-3, 20)], [(0, 1, 1e12)])
