"""GMNS networks, with tables of trips and flows."""

import random
import warnings
from contextlib import suppress

import pytest
import shapely

import cosim
from scenarios.errors import CosimWarning, InputError
from scenarios.importers import read_network, read_trips
from scenarios.importers.traffic import read_flows
from tests.scenarios.importers import samples
from tests.scenarios.importers.samples import GMNS_CONFIG, GMNS_LINKS, GMNS_NODES, write, write_gmns
from tests.scenarios.importers.test_fuzz import check_network, damaged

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


def links_with(column, *cells):
    """Parallel links of 1 km, named by their row, that differ in one column."""
    rows = "".join(f'{row},1,2,1,"{cell}"\n' for row, cell in enumerate(cells, 1))
    return f"link_id,from_node_id,to_node_id,length,{column}\n{rows}"


def test_uses_are_whole_names_and_groups_are_looked_up(tmp_path):
    closed = "emergency_vehicle", "emergency vehicle", "hov3+", "HOV2, bus", "transit", "loop"
    opened = "general", "Everyone", "walk;auto", "bike auto", "motor vehicle", ""
    groups = 'use_group,uses\ngeneral,"sov, hov2"\neveryone,"walk,general"\ntransit,bus\nloop,loop\n'
    write(write_gmns(tmp_path, links_with("allowed_uses", *opened, *closed)), "use_group.csv", groups)
    assert read_network(tmp_path).roads.ids.tolist() == list("123456")


def test_lists_of_merged_links_are_read_as_in_graphs(tmp_path):
    def roads(column, *cells):
        return read_network(write_gmns(tmp_path, links_with(column, *cells))).roads

    assert roads("lanes", "['3', '2']", "[4,3]", "2;1", "2").capacity_veh_h.tolist() == [
        1200,
        1800,
        600,
        1200,
    ]
    assert roads("free_speed", "['40', '80']").free_flow_min == pytest.approx([1])
    assert roads("facility_type", "['residential', 'steps']", "primary").ids.tolist() == ["2"]
    with pytest.raises(InputError, match="row 2, column lanes"):
        roads("lanes", "['2', 'wide']")


@pytest.mark.parametrize(("kind", "capacity"), [("facility_type", 2700), ("link_type_name", 8100)])
def test_osm2gmns_counts_the_lanes_itself_from_version_1(tmp_path, kind, capacity):
    links = f"link_id,osm_way_id,from_node_id,to_node_id,{kind},lanes,capacity\n0,9,1,2,primary,3,2700\n"
    assert read_network(write_gmns(tmp_path, links, config=None)).roads.capacity_veh_h.item() == capacity


def test_a_whole_roads_capacity_in_the_place_of_a_lanes_is_noticed(tmp_path):
    with pytest.warns(CosimWarning, match="more than a lane carries: a\\."):
        read_network(write_gmns(tmp_path, GMNS_LINKS.replace("800,60,2", "3600,60,2")))


def test_one_absurd_speed_is_named_and_set_aside(tmp_path):
    write_gmns(tmp_path, links_with("free_speed", 30, 70100, 30))
    with pytest.warns(CosimWarning, match=r"'2' \(70,100 km/h\)"):
        assert read_network(tmp_path).roads.free_flow_min == pytest.approx([2, 1.5, 2])


def test_tolls_and_movements_are_used_or_named(tmp_path):
    folder = write_gmns(tmp_path / "net", links_with("toll", 5, 0))
    write(folder, "movement.csv", "mvmt_id,node_id,ib_link_id,ob_link_id\n")
    trips = write(tmp_path, "demand.csv", "origin,destination,trips\nnorth,2,10\n")
    write(folder, "node.csv", GMNS_NODES.replace(",\n", ",2\n", 1))
    cosim.init(tmp_path, network=folder)
    for text in ((tmp_path / "assumptions.txt").read_text(), cosim.assign(folder, trips)._repr_html_()):
        assert "tolls of 1 roads are left out" in text
        assert "left out: movement.csv" in text
    assert cosim.assign(folder, trips, toll_weight=1).assignment["flow_veh_h"].tolist() == [0, 10]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("zones", "found"),
    [
        # Each node's zone_id, with * for a centroid.
        (["1*", "2*", "", "", "3*"], {"1": "1", "2": "2", "3": "5"}),
        (["70", "70", "70", "80", "80*"], {"70": "2", "80": "5"}),
        (["*", "1", "1", "", ""], {name: name for name in "12345"}),
        (["", "", "", "1", ""], {"1": "4"}),
    ],
)
def test_a_stated_zone_and_its_centroid_win_over_a_node_of_that_name(tmp_path, zones, found, order):
    rows = [
        f"{n},{1000 * n},0,{zone.strip('*')},{'centroid' * ('*' in zone)}\n"
        for n, zone in enumerate(zones, 1)
    ]
    nodes = "node_id,x_coord,y_coord,zone_id,node_type\n" + "".join(rows[::order])
    links = "link_id,from_node_id,to_node_id,length\n" + "".join(f"{n},{n},{n + 1},1\n" for n in range(1, 5))
    network = read_network(write_gmns(tmp_path, links, nodes, "long_length\nkm\n"))
    assert {zone: network.nodes.ids[node] for zone, node in network.zones.items()} == found


@pytest.mark.parametrize(
    ("crs", "bend"), [("", (500_500 * 0.3048, 100 * 0.3048)), ("32632", (9.0045, 0.0009))]
)
def test_shapes_are_converted_like_their_nodes_and_turned_to_run_with_the_road(tmp_path, crs, bend):
    nodes = "node_id,x_coord,y_coord\n1,500000,0\n2,501000,0\n"
    links = "link_id,from_node_id,to_node_id,length,geometry_id\na,1,2,1020,g\nb,1,2,1020,astray\n"
    shapes = 'g,"LINESTRING (501000 0, 500500 100, 500000 0)"\nastray,"LINESTRING (0 0, 5 5, 9 0)"\n'
    write(tmp_path, "geometry.csv", "geometry_id,geometry\n" + shapes)
    network = read_network(
        write_gmns(tmp_path, links, nodes, f"long_length,crs\n{'m' if crs else 'ft'},{crs}\n")
    )
    line = shapely.from_wkt(network.roads.geometry[0]).coords
    assert line[0] == pytest.approx((network.nodes.x[0], 0), abs=1e-6)
    assert line[1] == pytest.approx(bend, abs=1e-4)
    assert network.roads.geometry[1] == ""
    assert "1 roads are drawn straight" in " ".join(network.notes)


@pytest.mark.parametrize("name", ["link.csv", "node.csv", "use_group.csv", "geometry.csv"])
def test_damage_to_lists_zones_groups_and_shapes_never_gives_a_traceback(tmp_path, name):
    line = '"LINESTRING (7 50, 7.005 50.001, 7.014 50)"'
    files = {
        "link.csv": "link_id,from_node_id,to_node_id,lanes,free_speed,allowed_uses,geometry_id,geometry\n"
        f"a,1,2,\"['2', '3']\",30;50,general,g,\nb,2,1,1,30,auto,,{line}\n",
        "node.csv": GMNS_NODES.replace(",\n", ",north\n"),
        "use_group.csv": 'use_group,uses\ngeneral,"sov, hov2"\n',
        "geometry.csv": f"geometry_id,geometry\ng,{line}\n",
    }
    for file, text in files.items():
        write(tmp_path, file, text)
    assert all(read_network(write_gmns(tmp_path, None, None)).roads.geometry)
    rng = random.Random(name)
    for _ in range(25):
        write(tmp_path, name, damaged(files[name], rng))
        with warnings.catch_warnings(), suppress(InputError):
            warnings.simplefilter("ignore", CosimWarning)
            check_network(read_network(tmp_path))
