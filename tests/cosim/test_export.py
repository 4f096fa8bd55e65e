"""GeoJSON and networkx forms of results."""

import json

import pytest

import cosim
from tests.paths import CASES


@pytest.fixture(scope="module")
def day():
    return cosim.solve("savannah")


def properties(collection, key):
    return {feature["properties"][key]: feature["properties"] for feature in collection["features"]}


def test_a_road_is_a_line_from_longitude_and_latitude_with_its_hours_figures(day):
    nodes, roads = day.scenario.nodes, day.scenario.roads
    collection = day.to_geojson("roads", hour=20)
    ends = [[nodes.x[node], nodes.y[node]] for node in (roads.tail[3], roads.head[3])]
    assert collection["features"][3]["geometry"] == {"type": "LineString", "coordinates": ends}
    evs = day.road_choice.query("hour == 20").groupby("road", observed=True)["probability"].sum()
    flows = day.road_flow.query("hour == 20").set_index("road")["flow_veh_h"]
    for road, figures in properties(collection, "road").items():
        assert figures["flow_veh_h"] == flows[road]
        assert figures["ev_flow_veh_h"] == pytest.approx(evs.get(road, 0), abs=1e-9)


def test_a_station_shows_its_busiest_hour_and_its_day(day):
    for station, figures in properties(day.to_geojson("stations"), "station").items():
        load = day.station_load.query("station == @station").set_index("hour")["expected_kwh"]
        assert (station, figures["hour"], figures["expected_kwh"]) == (station, load.idxmax(), load.max())
        assert figures["day_expected_kwh"] == pytest.approx(load.sum())


def test_a_run_writes_both_layers_with_realized_figures(tmp_path):
    results = cosim.run("savannah", hour=20, replications=3, out=tmp_path)
    written = {
        layer: json.loads((tmp_path / f"{layer}.geojson").read_bytes()) for layer in ("roads", "stations")
    }
    assert len(written["roads"]["features"]) == len(results.scenario.roads)
    odds = [
        figures["overload_probability"] for figures in properties(written["stations"], "station").values()
    ]
    assert odds == results.violations["overload_probability"].tolist()


def test_a_network_in_no_known_place_has_a_graph_but_no_geojson(tmp_path):
    results = cosim.solve(CASES / "tight-roads", out=tmp_path)
    assert not list(tmp_path.glob("*.geojson"))
    with pytest.raises(cosim.InputError, match="longitude and latitude"):
        results.to_geojson("roads")
    flows = {road: flow for *_, road, flow in results.to_networkx().edges(keys=True, data="flow_veh_h")}
    assert flows == dict(zip(results.road_flow["road"], results.road_flow["flow_veh_h"], strict=True))


def test_the_graph_conserves_vehicles_and_reads_back_as_a_network(day, tmp_path):
    graph, game = day.to_networkx(hour=20), day.scenario.at(20)
    arrivals = day.station_choice.query("hour == 20").groupby("station", observed=True)["probability"].sum()
    for index, node in enumerate(game.nodes.ids):
        entering = graph.in_degree(node, "ev_flow_veh_h") + (game.fleet.origin == index).sum()
        stopping = sum(arrivals[station] for station in graph.nodes[node]["stations"])
        assert entering == pytest.approx(graph.out_degree(node, "ev_flow_veh_h") + stopping)
    roads = cosim.init(tmp_path, network=graph).roads
    assert dict(zip(roads.ids, roads.free_flow_min, strict=True)) == dict(
        zip(game.roads.ids, game.roads.free_flow_min, strict=True)
    )


def test_an_hour_must_be_one_that_was_solved(day):
    with pytest.raises(cosim.InputError, match="Choose the hour"):
        day.to_networkx()
    with pytest.raises(cosim.InputError, match="Hour 25 was not solved"):
        day.to_geojson("roads", hour=25)
