"""GraphML files and networkx graphs."""

import networkx as nx
import pytest

from scenarios import limits
from scenarios.errors import InputError
from scenarios.importers import read_network
from tests.scenarios.importers.samples import graphml, street_graph, write


@pytest.fixture(params=["file", "graph"])
def read(request, tmp_path):
    if request.param == "graph":
        return read_network
    return lambda graph, **hints: read_network(write(tmp_path, "city.graphml", graphml(graph)), **hints)


def test_tags_become_times_and_capacities(read):
    network = read(street_graph())
    roads = network.roads
    assert roads.ids.tolist() == ["1-2-0", "2-1-0", "2-3-0", "2-3-1", "3-4-0", "4-1-0"]
    assert roads.free_flow_min == pytest.approx([1.2, 1.2, 60 / 40.2336, 1.44, 1.2, 2])
    assert roads.capacity_veh_h.tolist() == [1800, 1800, 1600, 600, 700, 600]
    assert "1 closed to the public, 1 footway" in network.notes[0]


def test_a_missing_speed_is_that_of_the_citys_own_roads_of_the_class(read):
    graph = street_graph()
    graph.add_edges_from([("1", "2", {"length": "1000", "highway": "residential", "maxspeed": "20"})] * 5)
    assert read(graph).roads.free_flow_min[-1] == pytest.approx(3)


def test_lengths_in_another_unit_are_caught(read):
    graph = street_graph()
    nx.set_edge_attributes(graph, "1.0", "length")
    with pytest.raises(InputError, match="--length-unit km"):
        read(graph)
    assert read(graph, length_unit="km").roads.free_flow_min[0] == pytest.approx(1.2)


def test_an_undirected_graph_with_our_own_columns(read):
    graph = nx.path_graph(3)
    nx.set_edge_attributes(graph, 2.5, "free_flow_min")
    nx.set_edge_attributes(graph, 450, "capacity_veh_h")
    roads = read(graph).roads
    assert roads.ids.tolist() == ["0-1-0", "1-0-0", "1-2-0", "2-1-0"]
    assert (set(roads.free_flow_min), set(roads.capacity_veh_h)) == ({2.5}, {450})


def test_an_undirected_one_way_street_needs_its_direction(read):
    graph = nx.Graph([("a", "b", {"length": 100, "oneway": True})])
    with pytest.raises(InputError, match="one-way but undirected"):
        read(graph)
    graph.edges["a", "b"]["from"] = "b"
    assert read(graph).roads.ids.tolist() == ["b-a-0"]


def test_an_edge_with_no_way_to_a_time_is_named(read):
    with pytest.raises(InputError, match="edge '0-1-0': it needs free_flow_min or a length"):
        read(nx.path_graph(2))


@pytest.mark.parametrize(
    "crs",
    ["EPSG:32632", "{'init': 'epsg:32632'}", "{'datum': 'WGS84', 'proj': 'utm', 'zone': 32, 'units': 'm'}"],
)
def test_coordinate_systems_of_old_and_new_osmnx(crs):
    graph = nx.DiGraph([(1, 2)], crs=crs)
    nx.set_node_attributes(graph, {1: {"x": 500_000, "y": 0}, 2: {"x": 500_100, "y": 0}})
    assert read_network(graph).nodes.x[0] == pytest.approx(9)


def test_parallel_edges_with_one_id_are_both_kept(tmp_path):
    text = graphml().replace('target="3" id="1"', 'target="3" id="0"')
    assert read_network(write(tmp_path, "city.graphml", text)).roads.ids[2:4].tolist() == ["2-3-0", "2-3-0-2"]


def test_a_declared_code_page_is_used(tmp_path):
    text = '<?xml version="1.0" encoding="windows-1251"?>\n' + graphml().replace('"4"', '"Мост"')
    assert "Мост" in read_network(write(tmp_path, "city.graphml", text, "cp1251")).nodes.ids


@pytest.mark.parametrize("entity", ['"1000"', 'SYSTEM "length.txt"'])
def test_entities_are_not_expanded(tmp_path, entity):
    write(tmp_path, "length.txt", "1000")
    text = f"<!DOCTYPE graphml [<!ENTITY length {entity}>]>\n" + graphml().replace(">1000<", ">&length;<")
    with pytest.raises(InputError, match="entities are not expanded"):
        read_network(write(tmp_path, "city.graphml", text))


@pytest.mark.parametrize("limit", ["ROADS", "NODES"])
def test_size_limits_hold(read, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(InputError, match="more than the 3 that cosim takes"):
        read(street_graph())
