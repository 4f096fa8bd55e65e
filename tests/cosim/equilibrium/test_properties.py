"""What must hold for the equilibrium of any game."""

from dataclasses import fields, replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from cosim.equilibrium.options import SolveOptions
from cosim.equilibrium.solve import solve_hour
from cosim.equilibrium.spending import spending
from cosim.equilibrium.waits import Waits
from scenarios.errors import InputError, NotConvergedError
from scenarios.model import NONE, Ragged
from tests.benchmarks.cities import grid
from tests.cosim.equilibrium import oracle
from tests.cosim.equilibrium.games import altered, case, flows, random_game

games = st.integers(0, 10**6).map(random_game)
seeded = settings(derandomize=True, deadline=None, database=None, max_examples=100)
TIGHT = SolveOptions(tol=1e-9)


@seeded
@given(games, st.sampled_from(["variable", "fixed"]), st.booleans())
def test_drivers_best_respond_and_limits_hold(game, pricing, wardrop):
    found = solve_hour(game, SolveOptions(pricing=pricing, wardrop=wardrop))
    dense = flows(found.strategies)
    best, doubt = oracle.best_responses(
        game, dense, found.toll, found.surcharge_per_kwh, pricing=pricing, wardrop=wardrop
    )
    assert (abs(dense - best) <= found.residual + doubt).all()

    load = np.r_[found.flow_veh_h, found.expected_kwh]
    limit, toll = (
        np.r_[game.roads.limit_veh_h, game.stations.limit_kwh],
        np.r_[found.toll, found.surcharge_per_kwh],
    )
    assert (load <= limit * (1 + 1e-6)).all()
    assert (toll >= 0).all()
    assert (load >= limit * (1 - 1e-6))[toll > 0].all()


def test_one_value_of_time_gives_the_least_of_the_potential():
    game = grid(20)
    assert abs(flows(solve_hour(game).strategies) - oracle.one_programme(game, oracle.GAP)()).max() < 1e-5


@seeded
@given(games)
def test_the_order_of_rows_does_not_matter(game):
    first = solve_hour(game, TIGHT)
    assume(first.unique)
    rng = np.random.default_rng(0)
    tables = (game.nodes, game.roads, game.stations, game.fleet)
    nodes, roads, stations, drivers = (rng.permutation(len(table)) for table in tables)
    node_at, road_at, station_at = np.argsort(nodes), np.argsort(roads), np.argsort(stations)

    def reordered(table, order):
        columns = {
            field.name: getattr(table, field.name) for field in fields(table) if field.name != "geographic"
        }
        return replace(table, **{name: values[order] for name, values in columns.items()})

    fleet = game.fleet.take(drivers)
    other = replace(
        game,
        nodes=reordered(game.nodes, nodes),
        roads=reordered(
            replace(game.roads, tail=node_at[game.roads.tail], head=node_at[game.roads.head]), roads
        ),
        stations=reordered(replace(game.stations, node=node_at[game.stations.node]), stations),
        fleet=replace(
            fleet,
            ids=fleet.ids[::-1],
            origin=node_at[fleet.origin],
            usual_station=np.where(fleet.usual_station == NONE, NONE, station_at[fleet.usual_station]),
            usual_route=Ragged(fleet.usual_route.start, road_at[fleet.usual_route.values]),
            allowed_sets=fleet.allowed_sets[:, stations],
        ),
    )
    expected = flows(first.strategies)[np.ix_(drivers, np.r_[roads, len(roads) + stations])]
    assert abs(flows(solve_hour(other, TIGHT).strategies) - expected).max() < 1e-5


@seeded
@given(games)
def test_a_row_with_a_count_equals_that_many_rows(game):
    counted = solve_hour(game, TIGHT)
    assume(counted.unique)
    rows = np.repeat(np.arange(len(game.fleet)), game.fleet.count)
    listed = altered(replace(game, fleet=game.fleet.take(rows)), "fleet", count=1)
    assert abs(flows(solve_hour(listed, TIGHT).strategies) - flows(counted.strategies)[rows]).max() < 1e-5


def test_with_habit_per_minute_cutting_a_road_in_two_changes_nothing():
    game = altered(replace(case("grid-town"), habit_per="minute"), "fleet", route_habit=0.3)
    roads, nodes, route = game.roads, game.nodes, game.fleet.usual_route
    middle = len(nodes) + np.arange(len(roads))
    halves = replace(
        roads, **{field.name: np.repeat(getattr(roads, field.name), 2) for field in fields(roads)}
    )
    cut = replace(
        game,
        nodes=replace(nodes, ids=np.r_[nodes.ids, roads.ids], through=np.ones(len(nodes) + len(roads), bool)),
        roads=replace(
            halves,
            tail=np.c_[roads.tail, middle].ravel(),
            head=np.c_[middle, roads.head].ravel(),
            free_flow_min=np.outer(roads.free_flow_min, [0.1, 0.9]).ravel(),
        ),
        fleet=replace(
            game.fleet, usual_route=Ragged(2 * route.start, (2 * route.values[:, None] + [0, 1]).ravel())
        ),
    )
    whole, parts = solve_hour(game, TIGHT).strategies, solve_hour(cut, TIGHT).strategies
    assert abs(whole.stations - parts.stations).max() < 1e-6
    assert abs(whole.roads - parts.roads[:, ::2]).max() < 1e-6


def test_threads_do_not_show_in_the_result(monkeypatch):
    results = []
    for threads in (1, 3):
        monkeypatch.setattr("scenarios.compiled.thread_count", lambda threads=threads: threads)
        found = solve_hour(grid(1250))
        results.append((flows(found.strategies).tobytes(), found.surcharge_per_kwh.tobytes()))
    assert results[0] == results[1]


def test_a_warm_start_reaches_the_same_answer_and_leaves_its_source_alone():
    game = case("tight-roads")
    first = solve_hour(game)
    changed = altered(game, "stations", limit_kwh=0.98 * game.stations.limit_kwh)
    other_drivers = replace(game, fleet=game.fleet.take(np.arange(30)))
    closed = altered(game, "roads", open=game.roads.ids != "C3-C4")
    for other in (changed, other_drivers, closed):
        assert (
            abs(flows(solve_hour(other, start=first).strategies) - flows(solve_hour(other).strategies)).max()
            < 1e-5
        )
    assert solve_hour(game, start=first).iterations < first.iterations / 4


def test_a_warm_start_drops_a_toll_that_keeps_everyone_away():
    game = case("grid-town")
    first = solve_hour(game)
    prohibitive = replace(first, surcharge_per_kwh=100 * first.surcharge_per_kwh, memory=None)
    assert solve_hour(game, start=prohibitive).expected_kwh == pytest.approx(first.expected_kwh, abs=0.01)


def test_a_wait_counts_like_a_fee_at_the_value_of_time():
    game, wait_h = grid(40), np.array([0.0, 0.01, 0.05, 0.0, 0.02, 0.0])
    waited = solve_hour(game, waits=Waits(wait_h))
    paid = solve_hour(altered(game, "stations", fee=game.stations.fee + 44 * wait_h))
    assert abs(flows(waited.strategies) - flows(paid.strategies)).max() < 1e-5


def test_closed_roads_and_stations_are_not_used():
    game = case("grid-town")
    game = altered(game, "roads", open=~np.isin(game.roads.ids, ["C2-C3", "C4-D4"]))
    game = altered(game, "stations", open=game.stations.ids != "S3", chargers=[0, 1, 1, 1, 1, 1])
    found = solve_hour(game, SolveOptions(limits=False))
    assert (found.flow_veh_h == game.roads.background_veh_h)[~game.roads.open].all()
    assert found.expected_kwh[0] == found.expected_kwh[2] == 0


def test_without_habit_every_used_path_is_a_cheapest_one():
    game = altered(case("grid-town"), "fleet", route_habit=0, station_habit=0)
    found = solve_hour(game)
    for row, own in enumerate(flows(found.strategies)[:20]):
        constant, rate = oracle.costs(
            game, row, found.flow_veh_h, found.expected_kwh, found.toll, found.surcharge_per_kwh
        )
        marginal = constant + rate * own
        assert marginal @ own < marginal @ oracle.cheapest_flow(game, row, marginal, 0 * rate) + 1e-6


@pytest.mark.parametrize("seed", range(240, 260))
def test_almost_linear_costs_do_not_cycle(seed):
    """Rows of thousands with hardly any habit, at fixed prices, are nearly a linear programme."""
    game, habit = random_game(seed), [0.01, 0, 0.001, 0.1][seed % 4]
    roads = game.roads
    room = 1000 * (roads.limit_veh_h - roads.background_veh_h)
    game = altered(
        game, "roads", limit_veh_h=roads.background_veh_h + room, capacity_veh_h=1000 * roads.capacity_veh_h
    )
    game = altered(game, "stations", limit_kwh=1000 * game.stations.limit_kwh)
    game = altered(game, "fleet", count=1000 * game.fleet.count, route_habit=habit, station_habit=habit)
    assert solve_hour(game, SolveOptions(pricing="fixed", wardrop=seed % 3 == 0)).residual <= 1e-6


def test_an_empty_hour_has_background_traffic_alone():
    game = case("grid-town").at(3)
    for method in ("best-response", "paper"):
        found = solve_hour(game, SolveOptions(method))
        assert (found.flow_veh_h == game.roads.background_veh_h).all()
        assert not found.expected_kwh.any()


def test_spending_is_the_papers_cost_function():
    game = case("tight-roads")
    found, fleet = solve_hour(game), game.fleet
    r, t = found.strategies.roads.toarray()[0], found.strategies.stations.toarray()[0]
    off_route = r - np.isin(np.arange(len(r)), fleet.usual_route[0])
    off_station = t - (np.arange(len(t)) == fleet.usual_station[0])
    expected = {
        "time": 41.03 * r @ found.travel_min / 60,
        "energy": 30.5 * t @ found.price_per_kwh,
        "fee": t @ game.stations.fee,
        "tolls": r @ found.toll + 30.5 * t @ found.surcharge_per_kwh,
        "habit": 0.4 * (off_route @ off_route + off_station @ off_station),
    }
    assert {part: values[0] for part, values in spending(found).items()} == pytest.approx(expected)


@pytest.mark.parametrize("method", ["best-response", "paper"])
def test_running_out_of_iterations_raises(method):
    with pytest.raises(NotConvergedError, match=r"Hour 20 did not converge in 3 iterations.*max_iterations"):
        solve_hour(case("grid-town"), SolveOptions(method, max_iterations=3))


@pytest.mark.parametrize(
    "options", [{"tol": 0}, {"tol": np.nan}, {"pricing": "flat"}, {"max_iterations": 0}, {"step": 0.1}]
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        SolveOptions(**options)
