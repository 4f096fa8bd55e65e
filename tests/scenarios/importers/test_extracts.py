"""OpenStreetMap extracts: their roads, their charging stations, and boxes cut out of them."""

import bz2
import gzip
import random
import tracemalloc
import warnings

import osmium
import pytest

import cosim
from scenarios import limits
from scenarios.errors import CosimWarning, InputError
from scenarios.importers import read_network
from scenarios.importers.network import Site
from scenarios.importers.network_tables import road_table
from scenarios.importers.osm_stations import site_register
from tests.cosim.test_init import assumptions, command
from tests.paths import shared
from tests.scenarios.importers.maps import CHARGER, STREET, TOWN, at, node, osm, way
from tests.scenarios.importers.samples import write
from tests.scenarios.importers.test_fuzz import check_amounts, check_network, damaged


@pytest.fixture
def town(tmp_path):
    return write(tmp_path, "town.osm", osm(*TOWN))


@pytest.fixture
def read(tmp_path):
    return lambda *objects, **options: read_network(write(tmp_path, "map.osm", osm(*objects)), **options)


def as_pbf(path):
    with osmium.SimpleWriter(target := path.with_suffix(".osm.pbf")) as writer:
        osmium.apply(path, writer)
    return target


def ends(network):
    return sorted(road_table(network).apply(lambda road: f"{road['from']}>{road['to']}", axis=1))


def test_ways_are_cut_at_junctions_and_measured_along_their_bends(town):
    network = read_network(town)
    roads = road_table(network).set_index("road")
    assert roads.index.tolist() == ["10-1", "10-1-back", "10-2", "10-2-back", "11-1", "12-1", "12-1-back"]
    assert ends(network) == ["1>3", "3>1", "3>4", "3>6", "4>1", "4>3", "6>3"]
    assert roads["free_flow_min"].tolist() == pytest.approx([4, 4, 2, 2, 1, 4, 4], rel=1e-3)
    assert roads.loc["11-1", "capacity_veh_h"] == 1800
    corners = ", ".join("{:.10g} {:.10g}".format(*at(*place)) for place in [(1, 1), (1, 0), (0, 0)])
    assert roads.loc["10-1-back", "geometry"] == f"LINESTRING ({corners})"
    assert "1 steps" in network.notes[1]
    assert "1 ways leave the extract" in network.notes[2]


def test_every_form_and_order_of_the_file_gives_the_same_roads(town, tmp_path):
    (tmp_path / "a.osm.bz2").write_bytes(bz2.compress(town.read_bytes()))
    (tmp_path / "a.osm.gz").write_bytes(gzip.compress(town.read_bytes()))
    forms = [
        as_pbf(town),
        *tmp_path.glob("a.osm.*"),
        write(tmp_path, "map", osm(*TOWN[::-1])),
        write(tmp_path, "twice.xml", osm(*TOWN, *TOWN), "utf-8-sig"),
    ]
    for path in forms:
        assert road_table(read_network(path)).equals(road_table(read_network(town)))


def test_an_editors_negative_ids(read):
    assert ends(read(node(-1, 0, 0), node(-2, 1, 0), way(-3, [-1, -2], STREET))) == ["-1>-2", "-2>-1"]


@pytest.mark.parametrize(
    ("tags", "roads"),
    [
        ({"oneway": "-1"}, ["2>1"]),
        ({"junction": "roundabout"}, ["1>2"]),
        ({"highway": "motorway"}, ["1>2"]),
        ({"highway": "motorway", "oneway": "no"}, ["1>2", "2>1"]),
        ({"oneway": "yes", "oneway:bicycle": "no"}, ["1>2"]),
        ({"oneway:motor_vehicle": "yes"}, ["1>2"]),
        ({"motor_vehicle:forward": "no"}, ["2>1"]),
    ],
)
def test_directions(read, tags, roads):
    assert ends(read(node(1, 0, 0), node(2, 1, 0), way(3, [1, 2], STREET | tags))) == roads


@pytest.mark.parametrize(
    ("tags", "passable"),
    [
        ({"barrier": "bollard"}, False),
        ({"barrier": "bollard", "motor_vehicle": "yes"}, True),
        ({"barrier": "gate"}, True),
        ({"barrier": "gate", "access": "private"}, False),
    ],
)
def test_barriers(read, tags, passable):
    nodes = [node(name, name, 0, tags if name == 3 else {}) for name in range(1, 6)]
    roads = ends(read(*nodes, way(9, range(1, 6), STREET | {"oneway": "yes"})))
    assert roads == (["1>5"] if passable else ["1>2", "4>5"])


def test_no_road_is_made_up_across_a_missing_node(read):
    nodes = [node(name, name, 0) for name in (1, 2, 4, 5)]
    assert ends(read(*nodes, way(9, [1, 2, 2, 3, 4, 5], STREET | {"oneway": "yes"}))) == ["1>2", "4>5"]


def test_hairpins_and_odd_limits_are_no_sign_of_another_unit(read):
    nodes = [node(name, *place) for name, place in enumerate([(0, 0), (0, 1), (1, 1), (1, 0)], 1)]
    ways = [way(name, [1, 2, 3, 4], STREET | {"maxspeed": "300"}) for name in (5, 6)]
    with pytest.warns(CosimWarning, match="speed of their class"):
        assert read(*nodes, ways[0]).length == pytest.approx([3000] * 2, rel=1e-3)
    with pytest.warns(CosimWarning, match="12 of 12 speeds"):
        read(*nodes, *ways)


def test_a_box_keeps_what_lies_in_it(town):
    network = read_network(town, bbox=(*at(0.5, 0.5), *at(2.5, 1.5)))
    assert (ends(network), network.sites) == (["3>5", "5>3"], ())


def test_a_box_may_cross_the_date_line(read):
    nodes = (f'<node id="{n}" lon="{lon}" lat="-16.8"/>' for n, lon in enumerate((170, 179.999, -179.999), 1))
    network = read(*nodes, way(9, [1, 2, 3], STREET), bbox=(179, -17, -179, -16))
    assert network.length == pytest.approx([213, 213], abs=0.5)


def test_memory_follows_the_box_and_not_the_region(tmp_path):
    far = [node(1000 + n, 50 + n / 100, 0) for n in range(20_000)]
    far += [way(1000 + n, range(1000 + n, 1010 + n), STREET) for n in range(0, 19_990, 10)]
    peaks = []
    for objects in (TOWN, TOWN, TOWN + far):
        path = write(tmp_path, "region.osm", osm(*objects))
        tracemalloc.start()
        read_network(path, bbox=(*at(-1, -1), *at(4, 2)))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 4 * 20_000  # Half of what just the ids of the far nodes would take.


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bbox": (50, 7, 51, 8)}, "nothing lies within --bbox.*east, 50.0"),
        ({"bbox": (*at(0.001, 0.8), *at(0.1, 0.95))}, "no road for cars in the box"),
        ({"bbox": (8, 50, 7, 51)}, "WEST,SOUTH,EAST,NORTH"),
        ({"bbox": (7, 50, 8)}, "WEST,SOUTH,EAST,NORTH"),
        ({"bbox": "town"}, "WEST,SOUTH,EAST,NORTH"),
        ({"crs": "EPSG:32632"}, "--crs has no effect"),
    ],
)
def test_bad_options_are_named(town, options, message):
    with pytest.raises(InputError, match=message):
        read_network(town, **options)


def test_only_an_extract_is_cut(tmp_path):
    with pytest.raises(InputError, match="--bbox cuts only"):
        read_network(tmp_path, bbox=(7, 50, 8, 51))


@pytest.mark.parametrize("limit", ["EXTRACT_BYTES", "EXTRACT_POINTS", "ROADS", "NODES"])
def test_size_limits_hold(town, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(InputError, match=r"more than the 3 .*that cosim takes"):
        read_network(town)


def test_entities_are_not_expanded(tmp_path):
    text = osm(*TOWN).replace("<osm", '<!DOCTYPE osm [<!ENTITY n "30">]><osm').replace('"30"/', '"&n;"/')
    with pytest.raises(InputError, match="entities"):
        read_network(write(tmp_path, "town.osm", text))


@pytest.mark.parametrize("suffix", [".osm", ".osm.bz2", ".osm.pbf"])
def test_damage_never_gives_a_traceback_or_a_nan(town, suffix):
    whole = as_pbf(town).read_bytes() if "pbf" in suffix else bz2.compress(town.read_bytes())
    rng, path, refused = random.Random(suffix), town.with_name(f"damaged{suffix}"), 0
    for _ in range(150):
        cut = rng.randrange(len(whole))
        broken = whole[:cut] + rng.choice([b"", rng.randbytes(1) + whole[cut + 1 :]])
        path.write_bytes(damaged(osm(*TOWN), rng).encode() if suffix == ".osm" else broken)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", CosimWarning)
            try:
                check_network(network := read_network(path))
            except InputError:
                refused += 1
                continue
        if network.sites:
            check_amounts(site_register(network.sites, [])[["chargers", "charger_kw"]].to_numpy())
    assert refused > 0


ANY = "CCS|CHAdeMO|NACS"


@pytest.mark.parametrize(
    ("tags", "ports"),
    [
        ("", [(2, 11, "")]),
        ("capacity=6,socket:type2=yes", [(6, 11, ANY)]),
        ("socket:type2=2,socket:type2:output=22000 W,socket:schuko=2,bicycle=yes", [(2, 22, ANY)]),
        ("socket:type2_combo=4,socket:type2_combo:output=150kW;300 kW", [(4, 300, "CCS")]),
        ("socket:type2_combo=4,socket:type2_combo:output=150000", [(4, 50, "CCS")]),
        ("capacity=8,socket:nacs=8,socket:nacs:output=250 kW,socket:chademo=no", [(8, 250, "NACS")]),
        (
            "capacity=2,socket:type2_combo=1,socket:chademo=1,socket:type2=1",
            [(1, 50, "CCS|CHAdeMO"), (1, 11, ANY)],
        ),
        ("socket:mcs=2,socket:mcs:output=1 MW,socket:type2_combo=1", [(1, 50, "CCS")]),
    ],
)
def test_sockets_become_chargers(tags, ports):
    register = site_register([Site("n1", 7, 50, dict(tag.split("=") for tag in tags.split(",") if tag))], [])
    assert list(register[["chargers", "charger_kw", "connectors"]].itertuples(index=False)) == ports
    assert register["station"].is_unique


def test_a_sites_own_output_limits_it():
    tags = {"socket:type2": "4", "socket:type2:output": "22", "charging_station:output": "50 kW"}
    assert site_register([Site("n1", 7, 50, tags)], [])["limit_kwh"].item() == pytest.approx(50)


@pytest.mark.parametrize(
    ("tags", "reason"),
    [
        ({"access": "customers"}, ""),
        ({"access": "private", "motorcar": "yes"}, "private"),
        ({"bicycle": "yes", "socket:schuko": "4"}, "not for cars"),
        ({"socket:mcs": "2"}, "not for cars"),
        ({"motorcar": "no", "hgv": "yes", "socket:type2_combo": "2"}, "not for cars"),
        ({"disused": "yes"}, "not open"),
    ],
)
def test_stations_that_are_left_out(tags, reason):
    assert site_register([Site("n1", 7, 50, tags)], [])["reason"].item() == reason


def test_a_town_from_one_file(tmp_path):
    yard = [
        node(20, 0.9, 0.01),
        node(21, 0.95, 0.01),
        node(22, 0.9, 0.03),
        way(23, [20, 21, 22, 20], CHARGER),
    ]
    path = write(tmp_path, "town.osm", osm(*TOWN, *yard, node(24, 0, 0.1, CHARGER | {"access": "private"})))
    box = ",".join(map(str, (*at(-1, -1), *at(1.5, 2))))
    assert command("init", tmp_path, "--network", path, "--bbox", box, "--max-snap-m", 50) == 0
    city = cosim.load(tmp_path)
    stations = city.stations
    assert list(zip(stations.ids, stations.name, stations.chargers, stations.charger_kw, strict=True)) == [
        ("n7", "Höfe & Co", 4, 22),
        ("w23", "", 2, 11),
    ]
    assert "6" not in city.nodes.ids
    cosim.run(city.changed({"behaviour.warm_up": 0}), hour=8, replications=1, out=tmp_path / "solved")
    assert "OpenStreetMap contributors" in cosim.load_results(tmp_path / "solved").scenario.credit
    assert "OpenStreetMap contributors" in (tmp_path / "solved/report.html").read_text()
    assert "n24" in (tmp_path / "stations_left_out.csv").read_text()


def test_a_list_wins_over_the_mapped_stations(town, tmp_path):
    city = cosim.init(tmp_path, network=town, stations=write(tmp_path, "list.csv", "station,node\nown,3\n"))
    assert city.stations.ids.tolist() == ["own"]


def test_with_no_station_of_use_there_are_examples(tmp_path):
    path = write(tmp_path, "town.osm", osm(*TOWN).replace('k="name"', 'k="access"'))
    assert cosim.init(tmp_path, network=path).stations.ids[0] == "example1"
    assert "1 private" in assumptions(tmp_path)


@pytest.mark.parametrize(
    ("name", "first"),
    [("helsinki/Helsinki.osm.pbf", "n1685729190"), ("west_oakland/West-Oakland.osm.bz2", "example1")],
)
def test_public_extracts_go_through_as_they_are(tmp_path, name, first):
    city = cosim.init(tmp_path, network=shared(f"data/osm/{name}"))
    assert (city.stations.ids[0], cosim.check(city)) == (first, [])
