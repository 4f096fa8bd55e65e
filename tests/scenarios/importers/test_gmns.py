"""GMNS networks, with tables of trips and flows."""

import pytest

from scenarios.errors import InputError
from scenarios.importers import read_network, read_trips
from scenarios.importers.traffic import read_flows
from tests.scenarios.importers import samples
from tests.scenarios.importers.samples import GMNS_CONFIG, GMNS_LINKS, GMNS_NODES, write, write_gmns

IN_FEET = GMNS_LINKS.replace(",1.0,", ",3281,").replace(",1.2,", ",3937,")
DECLARED_MILES = GMNS_CONFIG.replace(",km,", ",mile,")


@pytest.fixture
def network(tmp_path):
    return read_network(write_gmns(tmp_path))


def test_roads_for_cars_are_kept_and_gaps_filled_by_class(network):
    roads, ids = network.roads, network.nodes.ids
    assert roads.ids.tolist() == ["a", "b", "b-back", "c"]
    assert list(ids[roads.tail] + ids[roads.head]) == ["12", "23", "32", "34"]
    assert roads.free_flow_min == pytest.approx([1, 2.4, 2.4, 1.5])
    assert roads.capacity_veh_h.tolist() == [1600, 600, 600, 700]
    notes = " ".join(network.notes)
    assert "1 bikeway, 1 for bus only" in notes
    assert "1 of 3 roads get their speed (km/h) by class: residential 30" in notes


def test_feet_declared_as_miles_are_caught(tmp_path):
    write_gmns(tmp_path, IN_FEET, config=DECLARED_MILES)
    with pytest.raises(InputError, match=r"5,280 times .* --length-unit ft"):
        read_network(tmp_path)
    assert read_network(tmp_path, length_unit="feet").roads.free_flow_min[0] == pytest.approx(1, rel=1e-4)


def test_the_users_word_on_units_stands_with_a_note(tmp_path):
    network = read_network(write_gmns(tmp_path), length_unit="mi")
    assert network.roads.free_flow_min[0] == pytest.approx(1.609344)
    assert any("suggest --length-unit km" in note for note in network.notes)


def test_unstated_units_are_asked_for(tmp_path):
    write_gmns(tmp_path, config=None)
    with pytest.raises(InputError, match="suggest --length-unit km"):
        read_network(tmp_path)
    with pytest.raises(InputError, match="--speed-unit"):
        read_network(tmp_path, length_unit="km")
    network = read_network(tmp_path / "link.csv", length_unit="km", speed_unit="mph")
    assert network.roads.free_flow_min[0] == pytest.approx(1 / 1.609344)


def test_osm2gmns_needs_no_config(tmp_path):
    links = "link_id,osm_way_id,from_node_id,to_node_id,length,free_speed\n0,9,1,2,1000,40\n"
    assert read_network(write_gmns(tmp_path, links, config=None)).roads.free_flow_min[0] == pytest.approx(1.5)


def test_path4gmns_columns_win(tmp_path):
    links = (
        "link_id,from_node_id,to_node_id,length,lanes,capacity,VDF_fftt1,VDF_cap1,VDF_alpha1,VDF_beta1\n"
        "1,1,2,6,2,100,7,2500,0.5,3\n"
    )
    roads = read_network(write_gmns(tmp_path, links, config=None)).roads
    assert [*roads.free_flow_min, *roads.capacity_veh_h, *roads.bpr_scale, *roads.bpr_power] == [
        7,
        2500,
        0.5,
        3,
    ]


def test_a_missing_length_is_the_straight_line(tmp_path):
    network = read_network(write_gmns(tmp_path, GMNS_LINKS.replace("true,1.0,arterial", "true,,arterial")))
    assert network.roads.free_flow_min[0] == pytest.approx(1, rel=1e-3)


def test_projected_coordinates_become_degrees(tmp_path):
    # Zone 32 of UTM has 9° east at 500 km, and the equator at 0.
    nodes = "node_id,x_coord,y_coord\n1,500000,0\n2,501000,0\n3,501000,1000\n4,500000,1000\n"
    network = read_network(write_gmns(tmp_path, nodes=nodes, config=GMNS_CONFIG.replace("4326", "32632")))
    assert (network.nodes.x[0], network.nodes.y[0]) == pytest.approx((9, 0), abs=1e-9)
    with pytest.raises(InputError, match="--crs"):
        read_network(tmp_path, crs="4326")


def test_a_spreadsheets_form_reads_the_same(tmp_path, network):
    links = GMNS_LINKS.replace('"Ring, east"', "Ring").replace('"walk, bike"', "walk")
    links = "Links of 2024\n\n" + links.replace(",", ";").replace(".", ",").replace("link_id", " LinkID ")
    write(write_gmns(tmp_path / "again"), "link.csv", links, "utf-16")
    assert (
        read_network(tmp_path / "again").roads.free_flow_min.tolist() == network.roads.free_flow_min.tolist()
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("free_speed", "free_sped", "'free_sped' meant to be 'free_speed'"),
        ("to_node_id", "to_nod_id", "'to_nod_id' meant to be it"),
        ("Lane,3,4", "Lane,3,9", "row 4, column to_node_id: there is no node '9'"),
        ("\nc,", "\na,", "'a' repeats row 2"),
    ],
)
def test_faults_are_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read_network(write_gmns(tmp_path, GMNS_LINKS.replace(old, new)))


def test_zones_are_found_by_zone_id(tmp_path, network):
    trips = read_trips(write(tmp_path, "demand.csv", samples.TRIPS), network)
    assert network.nodes.ids[trips.origin].tolist() == ["1", "3"]
    assert trips.volume.tolist() == [12.5, 3]


def test_a_zone_starts_at_its_centroid_rather_than_its_first_node(tmp_path):
    nodes = GMNS_NODES.replace("north", "3").replace("south", "3")
    network = read_network(write_gmns(tmp_path, nodes=nodes))
    assert network.nodes.ids[network.zones["3"]] == "3"


def test_flows_are_found_by_road(tmp_path, network):
    assert read_flows(write(tmp_path, "f.csv", samples.FLOWS), network, []).tolist() == [1500, 40.25, 0, 0]
    with pytest.raises(InputError, match="another network"):
        read_flows(write(tmp_path, "f.csv", samples.FLOWS.replace("a,1,2", "a,1,4")), network, [])
