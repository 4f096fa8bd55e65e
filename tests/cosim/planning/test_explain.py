import networkx as nx
import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.cli import main
from tests.cosim.planning.towns import fork, road, town
from tests.paths import CASES

PARTS = ["time", "energy", "fee", "tolls", "habit", "saturation"]


def assert_equalised(table):
    picked, dearer = (table.cost[table.status == status] for status in ("picked", "dearer"))
    assert np.ptp(picked) <= 1e-5
    assert (dearer >= picked.min() - 1e-5).all()
    assert table.cost.to_numpy() == pytest.approx(table[PARTS].sum(axis=1, skipna=False), nan_ok=True)
    assert table.probability.sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("case", "options"),
    [
        ("grid-town", {"wardrop": True}),
        ("grid-town", {"pricing": "fixed"}),
        ("tight-roads", {}),
        ("tight-roads", {"risk": 0.1}),
        ("loops", {}),
    ],
)
def test_costs_are_equal_where_a_driver_goes_and_higher_elsewhere(case, options):
    results = cosim.solve(CASES / case, **options)
    drivers = results.scenario.fleet.ids
    for driver in drivers if case == "loops" else drivers[:10]:
        assert_equalised(cosim.explain(results, driver).explanation)


def test_each_route_is_the_cheapest_by_the_formulas_of_the_model():
    results = cosim.solve(CASES / "grid-town")
    roads = pd.read_csv(CASES / "grid-town" / "roads.csv", index_col="road")
    stations = pd.read_csv(CASES / "grid-town" / "stations.csv", index_col="station")
    flows, loads = results.road_flow.set_index("road"), results.station_load.set_index("station")
    for who in pd.read_csv(CASES / "grid-town" / "fleet.csv", keep_default_na=False).head(5).itertuples():
        r, t = (
            table[table.driver == who.driver]
            .astype({key: str})
            .set_index(key)
            .probability.reindex(ids, fill_value=0)
            for table, key, ids in (
                (results.road_choice, "road", roads.index),
                (results.station_choice, "station", stations.index),
            )
        )
        own_min = roads.free_flow_min * roads.bpr_scale / roads.capacity_veh_h * r
        on_road = who.value_of_time * (flows.travel_min + own_min) / 60 + flows.toll
        on_road += who.route_habit * (r - roads.index.isin(who.usual_route.split("|")))
        own_price = stations.price_per_kwh / stations.supply_kwh * who.energy_kwh * t
        at_station = (
            who.energy_kwh * (loads.price_per_kwh + own_price + loads.surcharge_per_kwh) + stations.fee
        )
        at_station += who.station_habit * (t - (stations.index == who.usual_station))
        graph = nx.from_pandas_edgelist(roads.assign(weight=on_road), "from", "to", "weight", nx.DiGraph)
        cheapest = nx.single_source_bellman_ford_path_length(graph, who.origin)
        for row in cosim.explain(results, who.driver).explanation.itertuples():
            route = row.route.split("|") if row.route else []
            assert row.cost == pytest.approx(on_road[route].sum() + at_station[row.station], abs=1e-9)
            assert on_road[route].sum() == pytest.approx(cheapest[stations.node[row.station]], abs=1e-5)


def test_the_parts_of_a_lone_driver(tmp_path):
    near = {"price_per_kwh": 0.5, "supply_kwh": 100, "base_price_per_kwh": 0.1, "fee": 2}
    usual = {"driver": "ann", "usual_station": "far", "usual_route": "home-b"}
    table = cosim.explain(cosim.solve(fork(tmp_path, near, {}, [usual], far_min=20)), "ann").explanation
    # She pays 10 × (0.1 + 0.05), and raises the price by another 0.05. Both her arcs are unusual, or unused.
    assert table[[*PARTS, "own_effect"]].to_numpy() == pytest.approx(
        np.array([[1, 2, 2, 0, 1.6, 0, 0.5], [20, 0, 0, 0, -1.6, 0, 0]])
    )
    assert table.status.tolist() == ["picked", "dearer"]


def test_a_loop_of_negative_cost_gives_its_full_road_a_price(tmp_path):
    # The usual route goes on from b to c, where a road leads back. Circling more would need a-b twice.
    roads = [
        road("home", "a"),
        road("a", "b"),
        road("b", "c"),
        road("c", "a"),
        road("b", "x"),
        road("a", "y"),
    ]
    stations = [{"station": "X", "node": "x"}, {"station": "Y", "node": "y", "fee": 30}]
    driver = {"driver": "ann", "route_habit": 20, "usual_route": "home-a|a-b|b-c"}
    results = cosim.solve(town(tmp_path, roads=roads, stations=stations, fleet=[driver]))
    table = cosim.explain(results, "ann").explanation
    assert table.status.tolist() == ["picked", "picked"]
    assert table.saturation[0] > 1
    assert table.saturation[1] == 0
    assert_equalised(table)


def test_stations_out_of_the_question_say_why(tmp_path):
    stations = [
        {"station": "fine", "node": "home"},
        {"station": "other plug", "node": "a"},
        {"station": "empty", "node": "a", "chargers": 0},
        {"station": "uphill", "node": "b"},
    ]
    fleet = [{"driver": "ann", "stations": "fine|empty|uphill"}, {"driver": "bob", "origin": "b"}]
    city = town(tmp_path, roads=[road("home", "a"), road("b", "home")], stations=stations, fleet=fleet)
    table = cosim.explain(cosim.solve(city), "ann").explanation
    assert table.status.tolist() == ["picked", "not allowed", "no chargers", "unreachable"]
    assert table.route[0] == ""


def test_hours_and_unknown_drivers(tmp_path):
    fleet = [{"driver": "anna"}, {"driver": "anna", "hour": 9}, {"driver": "bob", "hour": 9}]
    city = fork(tmp_path, {}, {}, fleet)
    assert cosim.explain(cosim.solve(city), "anna").driver.hour.tolist() == [8, 9]
    assert cosim.explain(cosim.solve(city), "anna", hour=9).driver.hour.tolist() == [9]
    with pytest.raises(cosim.InputError, match="drives in hour 9"):
        cosim.explain(cosim.solve(city, hour=8), "bob")
    with pytest.raises(cosim.InputError, match="Similar ids are anna"):
        cosim.explain(cosim.solve(city), "ana")


def test_the_command_explains_stored_results(tmp_path, capsys):
    results = cosim.solve(fork(tmp_path / "town", {}, {}, [{"driver": "[b]ann"}]), out=tmp_path / "out")
    stored = cosim.explain(tmp_path / "out", "[b]ann").explanation
    pd.testing.assert_frame_equal(stored, cosim.explain(results, "[b]ann").explanation)
    with pytest.raises(SystemExit) as stop:
        main(["explain", str(tmp_path / "out"), "--driver", "[b]ann"])
    assert stop.value.code == 0
    shown = capsys.readouterr().out
    assert "driver [b]ann starts at home" in shown
    assert shown.count(f"{stored.cost[0]:.2f}") == 2
