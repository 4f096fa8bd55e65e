"""TNTP networks, trips and flows."""

import json

import numpy as np
import pytest

from scenarios import limits
from scenarios.errors import CosimWarning, InputError
from scenarios.importers import read_network, read_trips
from scenarios.importers.formats import in_minutes
from scenarios.importers.traffic import read_flows
from tests.scenarios.importers import samples
from tests.scenarios.importers.samples import TNTP_NET, TNTP_TRIPS, write, write_tntp

NO_UNITS = TNTP_NET.replace(" (km)", "").replace(" (min)", "")
NO_UNITS_OR_SPEEDS = NO_UNITS.replace("speed toll", "other toll")


@pytest.fixture
def network(tmp_path):
    return read_network(write_tntp(tmp_path))


def test_links_keep_their_order_and_numbers(network):
    roads, ids = network.roads, network.nodes.ids
    assert list(ids[roads.tail] + ids[roads.head]) == ["12", "23", "23", "34", "41", "43", "32"]
    assert roads.free_flow_min.tolist() == [1.5, 2, 3, 2, 0, 2, 2]
    assert (roads.capacity_veh_h[1], roads.bpr_scale[2], roads.bpr_power[2]) == (1200.5, 1, 2.5)
    assert (network.length[2], network.toll[1], network.time_unit) == (1.1, 25, "min")
    assert network.nodes.through.tolist() == [False, True, True, True]


def test_coordinates_come_from_the_file_beside_it(network):
    assert network.nodes.geographic
    assert (network.nodes.x[2], network.nodes.y[2]) == samples.CORNERS["3"]


def test_coordinates_come_from_geojson(tmp_path):
    points = [
        {"properties": {"id": int(n)}, "geometry": {"coordinates": at}} for n, at in samples.CORNERS.items()
    ]
    write(tmp_path, "block_nodes.geojson", json.dumps({"features": points}))
    assert read_network(write(tmp_path, "Block_net.tntp", TNTP_NET)).nodes.x[1] == samples.CORNERS["2"][0]


def test_coordinates_in_feet_become_metres(tmp_path):
    feet = write(tmp_path, "feet.csv", "node,x,y\n1,0,0\n2,3280,0\n3,3280,3280\n4,0,3280\n")
    nodes = read_network(write_tntp(tmp_path), nodes=feet).nodes
    assert not nodes.geographic
    assert nodes.x[1] == pytest.approx(999.744)


def test_small_drawing_coordinates_are_not_degrees(tmp_path):
    sketch = write(tmp_path, "sketch.csv", "node,x,y\n1,0,0\n2,2,0\n3,2,2\n4,0,2\n")
    assert not read_network(write_tntp(tmp_path), nodes=sketch).nodes.geographic


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_resaved_files_read_the_same(tmp_path, network, encoding, line_end):
    text = ("~ Straße\n" + TNTP_NET).replace("\t", "  ").replace("\n", line_end)
    again = read_network(write(tmp_path, "again.tntp", text, encoding))
    assert again.roads.capacity_veh_h.tolist() == network.roads.capacity_veh_h.tolist()


def test_capacity_per_lane_is_multiplied_and_lanes_are_no_toll(tmp_path):
    text = (
        "<ORIGINAL HEADER>~ from to capacity (per lane) length fftt (min) alpha beta speed critical lanes\n"
        "<END OF METADATA>\n1 2 900 0.3 0.4 0.3 4 55 42.9 2 ;\n"
    )
    network = read_network(write(tmp_path, "lanes.tntp", text))
    assert (network.roads.capacity_veh_h[0], network.toll[0]) == (1800, 0)


def test_speeds_reveal_the_time_unit(tmp_path):
    assert read_network(write_tntp(tmp_path, NO_UNITS)).time_unit == "min"


def test_an_unstated_time_unit_is_asked_for(tmp_path):
    network = read_network(write_tntp(tmp_path, NO_UNITS_OR_SPEEDS))
    with pytest.raises(InputError, match=r"--time-unit .* 30.0 km/h with min"):
        in_minutes(network, None, [])
    assert in_minutes(network, "0.01h", []).roads.free_flow_min[1] == pytest.approx(1.2)
    with pytest.warns(CosimWarning, match="km/h. Check --time-unit"):
        in_minutes(network, "s", [])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("LINKS> 7", "LINKS> 8", "7 links, but <NUMBER OF LINKS> is 8"),
        ("\t600\t1.1", "\t1.1", "row 11: 9 values"),
        ("\t600\t", "\t0\t", "row 11, column capacity"),
        ("\t600\t", "\tnan\t", "row 11, column capacity"),
        ("\t3\t4\t900", "\t3.5\t4\t900", "whole number"),
    ],
)
def test_faults_are_named_by_row(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read_network(write_tntp(tmp_path, TNTP_NET.replace(old, new)))


def test_stated_sizes_and_node_numbers_allocate_nothing(tmp_path):
    text = "<NUMBER OF NODES> 999999999999\n1 999999999999 900 1 1 0.15 4\n"
    assert read_network(write(tmp_path, "sparse.tntp", text)).nodes.ids.tolist() == ["1", "999999999999"]


@pytest.mark.parametrize("limit", ["ROADS", "NODES", "CELLS"])
def test_size_limits_hold(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(InputError, match="more than the 3 that cosim takes"):
        read_network(write_tntp(tmp_path))


def test_trips_leave_out_zeros_and_keep_those_within_a_zone(tmp_path, network):
    trips = read_trips(write(tmp_path, "trips.tntp", TNTP_TRIPS), network)
    assert np.column_stack((trips.origin, trips.destination, trips.volume)).tolist() == [
        [0, 0, 10],
        [0, 3, 300.5],
        [1, 0, 120],
    ]


def test_trips_that_were_cut_short_are_noticed(tmp_path, network):
    with pytest.warns(CosimWarning, match="310.5 trips, but <TOTAL OD FLOW> is 430.5"):
        read_trips(write(tmp_path, "trips.tntp", TNTP_TRIPS.partition("Origin 2")[0]), network)


def test_an_unknown_zone_is_named(tmp_path, network):
    with pytest.raises(InputError, match=r"row 6.*no zone '9'"):
        read_trips(write(tmp_path, "trips.tntp", TNTP_TRIPS.replace("4 :", "9 :")), network)


def test_flows_go_to_parallel_roads_in_order(tmp_path, network):
    notes = []
    flows = read_flows(write(tmp_path, "flow.tntp", samples.TNTP_FLOWS), network, notes)
    assert flows.tolist() == [300, 100.5, 20, 0, 0, 0, 0]
    assert "4 roads are not in flow.tntp" in notes[-1]


@pytest.mark.parametrize(("text", "message"), [(TNTP_NET, "is a network"), ("1 3 5 1\n", "from '1' to '3'")])
def test_flows_of_something_else_are_refused(tmp_path, network, text, message):
    with pytest.raises(InputError, match=message):
        read_flows(write(tmp_path, "flow.tntp", text), network, [])


@pytest.mark.parametrize("row", ["600\t0\tinf", "0\t0\t", "0\t1.1\t0.0"])
def test_a_closed_link_is_left_out_and_the_others_keep_their_numbers(tmp_path, row):
    network = read_network(write_tntp(tmp_path, TNTP_NET.replace("600\t1.1\t3", row)))
    assert network.roads.ids.tolist() == ["1", "2", "4", "5", "6", "7"]
    assert "1 links are left out as closed" in network.notes[0]
    flows = write(tmp_path, "flow.tntp", "From To Volume\n2 3 50\n2 3 0\n")
    assert read_flows(flows, network, []).tolist() == [0, 50, 0, 0, 0, 0]


def test_a_time_that_is_too_short_for_its_road_is_named_and_kept(tmp_path):
    with pytest.warns(CosimWarning, match="does not suit their length: '3'"):
        network = read_network(write_tntp(tmp_path, TNTP_NET.replace("1.1\t3", "1.1\t0.15")))
    assert network.roads.free_flow_min[2] == 0.15


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    write(write_tntp(tmp_path).parent, "trips.tntp", TNTP_TRIPS)
    network = read_network("~/Block_net.tntp", nodes="~/Block_node.tntp")
    assert read_trips("~/trips.tntp", network).volume.sum() == 430.5
