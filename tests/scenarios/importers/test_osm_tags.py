"""A street's tags mean the same in an extract and in a graph."""

import networkx as nx
import pytest

from scenarios.errors import CosimWarning, InputError
from scenarios.importers import read_network
from tests.scenarios.importers.maps import node, osm, way
from tests.scenarios.importers.samples import graphml, write


def street(tags, **own):
    """A two-way street of 1 km, as OSMnx makes it."""
    tags = {"highway": "residential", "length": 1000, "oneway": False} | tags | own
    return nx.MultiDiGraph([(1, 2, tags | {"reversed": False}), (2, 1, tags | {"reversed": True})])


@pytest.fixture(params=["extract", "graph"])
def read(request, tmp_path):
    def roads(tags):
        if request.param == "graph":
            return read_network(write(tmp_path, "a.graphml", graphml(street(tags)))).roads
        text = osm(node(1, 0, 0), node(2, 0, 1), way(3, [1, 2], {"highway": "residential"} | tags))
        return read_network(write(tmp_path, "a.osm", text)).roads

    return roads


@pytest.mark.parametrize(
    ("limit", "km_h"),
    {
        **{"RU:urban": 60, "DE:urban": 50, "DE:rural": 100, "BE-VLG:rural": 70, "FR:motorway": 130},
        **{"DE:zone30": 30, "DE:zone:20": 20, "GB:zone20": 32.187, "GB:nsl_single": 96.561},
        **{
            "walk": 6,
            "none": 130,
            "signals": 30,
            "30;50": 40,
            "25mph": 40.234,
            "10 knots": 18.52,
            "7,5": 7.5,
        },
    }.items(),
)
def test_speed_limits(read, limit, km_h):
    assert 60 / read({"maxspeed": limit}).free_flow_min == pytest.approx([km_h] * 2, rel=1e-4)


@pytest.mark.parametrize(
    ("tags", "km_h"),
    [
        ({"maxspeed": "50", "maxspeed:backward": "20"}, [50, 20]),
        ({"maxspeed:type": "RU:urban"}, [60, 60]),
        ({"maxspeed": "40", "source:maxspeed": "DE:urban"}, [40, 40]),
    ],
)
def test_other_tags_of_speed(read, tags, km_h):
    assert 60 / read(tags).free_flow_min == pytest.approx(km_h, rel=1e-4)


@pytest.mark.parametrize("limit", ["500", "70100", "30;300", "0.1"])
def test_an_absurd_limit_is_named_and_set_aside(read, limit):
    with pytest.warns(CosimWarning, match="speed of their class: '(3-1|1-2-0)'"):
        assert read({"maxspeed": limit}).free_flow_min == pytest.approx([2, 2], rel=1e-4)


@pytest.mark.parametrize(
    ("tags", "lanes"),
    [
        ({"lanes": "4", "lanes:forward": "3", "lanes:backward": "1"}, [3, 1]),
        ({"lanes": "5", "lanes:backward": "3"}, [2, 3]),
        ({"lanes": "5", "lanes:both_ways": "1"}, [2, 2]),
        ({"lanes": "6", "lanes:psv:forward": "1"}, [2, 3]),
        ({"lanes": "1"}, [1, 1]),
    ],
)
def test_lanes_by_direction(read, tags, lanes):
    assert (read(tags).capacity_veh_h / 600).tolist() == lanes


@pytest.mark.parametrize(
    "tags",
    [
        {"access": "forestry"},
        {"motor_vehicle": "agricultural;forestry"},
        {"access": "yes", "motorcar": "no"},
        {"vehicle": "delivery"},
        {"highway": "service", "service": "emergency_access"},
        {"highway": "service", "area": "yes"},
        {"highway": "construction"},
    ],
)
def test_closed_ways(read, tags):
    with pytest.raises(InputError, match=r"no \w+ for cars.* left out"):
        read(tags)


@pytest.mark.parametrize(
    "tags", [{"access": "no", "motor_vehicle": "yes"}, {"access": "delivery;destination"}]
)
def test_open_ways(read, tags):
    assert len(read(tags)) == 2


@pytest.mark.parametrize("tags", [{"highway": ["residential", "steps"]}, {"access": "['yes', 'no']"}])
def test_a_merged_edge_is_closed_if_a_part_is(tags):
    with pytest.raises(InputError, match="no edge for cars"):
        read_network(street(tags))


def test_an_edge_of_unknown_direction_gets_the_fewer_lanes():
    graph = street({"lanes:forward": "3", "lanes:backward": "2"})
    nx.set_edge_attributes(graph, [False, True], "reversed")
    assert read_network(graph).roads.capacity_veh_h.tolist() == [1200, 1200]


def test_a_graph_with_one_edge_per_street_gets_its_roads_back():
    graph = nx.DiGraph()
    graph.add_edge(1, 2, oneway="no", length=100, osmid=1, lanes=3, **{"lanes:forward": 2})
    graph.add_edge(2, 3, length=100, osmid=2)
    graph.add_edge(3, 4, oneway="yes", length=100, osmid=3)
    graph.add_edge(4, 1, junction="roundabout", length=100, osmid=4)
    network = read_network(graph)
    assert network.roads.ids.tolist() == ["1-2-0", "2-1-0", "2-3-0", "3-2-0", "3-4-0", "4-1-0"]
    assert network.roads.capacity_veh_h[:2].tolist() == [1200, 600]
    assert "2 two-way streets have one edge only" in network.notes[0]


def test_a_single_missing_edge_back_may_be_meant_and_is_named():
    graph = street({})
    graph.add_edge(2, 3, oneway=False, length=100)
    with pytest.warns(CosimWarning, match="tagged two-way but have no edge back.*2 to 3"):
        assert len(read_network(graph).roads) == 3


@pytest.mark.parametrize("stated", [{"speed_kph": 70100}, {"travel_time": 0.05}, {"free_flow_min": 1500}])
def test_one_absurd_edge_among_many_is_named(stated):
    graph = nx.path_graph(20, nx.DiGraph)
    nx.set_edge_attributes(graph, 1000, "length")
    graph.edges[4, 5].update(stated)
    with pytest.warns(CosimWarning, match=": '4-5-0'"):
        read_network(graph)


def test_many_absurd_speeds_ask_for_the_unit():
    graph = nx.path_graph(20, nx.DiGraph)
    for tail, _, tags in graph.edges(data=True):
        tags.update(length=1000, speed_kph=50 if tail % 2 else 50_000)
    with pytest.raises(InputError, match=r"10 of 19 speeds.*--speed-unit"):
        read_network(graph)
