"""The solver beside Clarabel, SciPy's shortest-path trees, and itself. Every solve is certified."""

import runpy
import tempfile

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

import cosim
from cosim.equilibrium.solve import solve_hour
from scenarios.change import pick_types
from tests.benchmarks import cities
from tests.benchmarks.measure import Row, quickest
from tests.cosim.equilibrium.games import altered, case, flows
from tests.cosim.equilibrium.oracle import one_programme
from tests.paths import shared


def grid_game():
    game = cities.grid(1250)
    ours_s, equilibrium = _solved(game, rounds=9)
    solve = one_programme(game)
    peer_s, answer = quickest(solve, 1)
    note = (
        f"Clarabel's probabilities are within {abs(answer - flows(equilibrium.strategies)).max():.0e} of ours"
    )
    return Row("Grid game, one value of time, 1,250 drivers", ours_s, "Clarabel", peer_s, note=note)


def chicago_100k():
    return _beside_trees("chicago-100k", cities.chicago())


def chicago_million():
    small_s, _ = _solved(cities.chicago())
    large_s, _ = _solved(cities.chicago(1_000_000), rounds=1)
    return Row("The same city, 1,000,000 distinct drivers", large_s, "10 × 100,000 drivers", 10 * small_s)


def chicago_regional():
    return _beside_trees("chicago-regional, 20,000 drivers, 300 stations", cities.regional(), rounds=1)


def many_of_a_type():
    single_s, many_s = (
        _solved(pick_types(case("grid-town"), 20, 50, per_type=n).at(20), 9)[0] for n in (1, 1000)
    )
    return Row("50 types with 1,000 vehicles each", many_s, "50 single drivers", single_s)


def hard_games():
    """Whole calls of `cosim.solve`, which raise if a game does not converge."""
    draw, seconds = runpy.run_path(str(shared("cases/hard_games.py")))["game"], []
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(400):
            options, city = draw(seed, folder), cosim.load(folder)
            seconds.append(quickest(lambda: cosim.solve(city, **options), 2)[0])  # noqa: B023
    return Row(
        "The slowest of 400 hard games, which all converge", max(seconds), "their median", np.median(seconds)
    )


def again_on_chicago_100k():
    return _solved_again("chicago-100k", cities.chicago(), rounds=3)


def again_on_chicago_regional():
    return _solved_again("chicago-regional", cities.regional(), rounds=1)


def again_on_the_grid():
    return _solved_again("Grid game", cities.grid(1250), rounds=9)


def _solved(game, rounds=3, start=None):
    solve_hour(case("grid-town"))  # Loads the kernels.
    return quickest(lambda: solve_hour(game, start=start), rounds)


def _solved_again(name, game, rounds):
    """Lower the limit of the station with the median surcharge among those that have one."""
    first = solve_hour(game)
    binding = np.flatnonzero(first.surcharge_per_kwh > 0)
    station = binding[np.argsort(first.surcharge_per_kwh[binding])[len(binding) // 2]]
    factor = np.where(np.arange(len(game.stations)) == station, 0.98, 1.0)
    changed = altered(game, "stations", limit_kwh=factor * game.stations.limit_kwh)
    warm_s, cold_s = _solved(changed, rounds, first)[0], _solved(changed, rounds)[0]
    return Row(f"{name} again, a binding limit 2% lower", warm_s, "from cold", cold_s)


def _beside_trees(work, game, rounds=3):
    ours_s, equilibrium = _solved(game, rounds)
    ends = (game.roads.tail.astype(np.int32), game.roads.head.astype(np.int32))
    graph = sparse.csr_array((equilibrium.travel_min + 1e-9, ends), shape=(len(game.nodes),) * 2)
    origins = game.fleet.origin[:300]
    tree_s = quickest(lambda: dijkstra(graph, indices=origins))[0] / len(origins)
    return Row(work, ours_s, "a SciPy tree per driver", tree_s * len(game.fleet))
