"""Station lists, and where their stations end up."""

import math

import networkx as nx
import pytest

import cosim
from scenarios.errors import InputError
from scenarios.importers import read_network
from scenarios.importers.prices import with_prices
from scenarios.importers.registers import read_register
from scenarios.importers.stations import place_register
from scenarios.importers.streets import usable_nodes
from tests.paths import shared
from tests.scenarios.importers import samples
from tests.scenarios.importers.samples import AFDC, PLACES, place, street_graph, write


@pytest.fixture
def placed(tmp_path):
    def read(text, graph=None, max_snap_m=500, encoding="utf-8"):
        path, network = write(tmp_path, "list.csv", text, encoding), read_network(graph or street_graph())
        kept, left_out = place_register(read_register(path, []), path, network, max_snap_m, [])
        return with_prices(kept, []).fillna({"limit_kwh": math.inf}).assign(
            node=network.nodes.ids[kept["node"]]
        ), left_out

    return read


def rows(table, *columns):
    return list(table[list(columns)].itertuples(index=False, name=None))


def test_afdc_ports_become_chargers_by_level(placed):
    kept, left_out = placed(AFDC)
    assert rows(kept, "station", "node", "chargers", "charger_kw", "limit_kwh", "connectors") == [
        ("101-L2", "1", 4, 7.2, math.inf, "CCS|CHAdeMO|NACS"),
        ("101-DC", "1", 2, 100, math.inf, "CCS"),
        ("102", "3", 3, 7.2, math.inf, "NACS"),
    ]
    assert rows(left_out, "row", "reason") == [
        (4, "for other fuels"),
        (5, "closed for now"),
        (6, "planned"),
        (7, "private"),
        (8, "too far from the network"),
        (9, "with no ports"),
    ]


def test_afdc_codes_and_headings_as_retyped(placed):
    retyped = AFDC.replace("ELEC,Hotel,E", "Elec.,Hotel,e").replace("Station Name,", " station name, ")
    assert placed(retyped, encoding="utf-16")[0].equals(placed(AFDC)[0])


def test_a_broken_place_in_a_register_costs_only_its_row(placed):
    _, left_out = placed(AFDC.replace("7.5,50.25", "#REF!,50.25"))
    assert (8, "with no valid place") in rows(left_out, "row", "reason")


def test_bundesnetzagentur_devices_are_gathered_and_limited_by_their_connection(placed):
    kept, _ = placed(samples.BUNDESNETZAGENTUR)
    assert rows(kept, "node", "chargers", "charger_kw", "limit_kwh", "connectors") == [
        ("4", 3, 22, 52, "CCS|CHAdeMO|NACS"),
        ("2", 1, 50, math.inf, "CCS|CHAdeMO"),
        ("2", 1, 3.7, math.inf, "CCS|CHAdeMO|NACS"),
    ]
    assert kept["name"].iloc[0] == "Stadtwerke, Marktstraße 1"


def test_the_bundesnetzagenturs_newer_form(placed):
    at = place("2", "{lat};{lon}").replace(".", ",")
    text = (
        "Ladesäulenregister Bundesnetzagentur;;;;;;\n;;;;;;\n"
        "Status;Anzahl Ladepunkte;Nennleistung Ladeeinrichtung [kW];Breitengrad;Längengrad;"
        "Steckertypen1;Nennleistung Stecker1\n"
        f'In Betrieb;1;22;{at};"AC Typ 2 Steckdose; AC Schuko";"22; 3,7"\n'
        f"In Wartung;1;11;{at};AC Typ 2 Steckdose;11\n"
    )
    kept, left_out = placed(text)
    assert (rows(kept, "chargers", "charger_kw"), rows(left_out, "reason")) == ([(1, 22)], [("not open",)])


def test_any_table_keeps_its_own_figures(placed):
    kept, _ = placed(f"ID,Latitude,Longitude,kW,price_per_kwh\n7.0,{place('3', '{lat},{lon}')},50,0.4\n")
    columns = "station", "node", "chargers", "limit_kwh", "base_price_per_kwh", "price_per_kwh"
    assert rows(kept, *columns) == [("7", "3", 2, math.inf, 0.4, 0)]


def test_a_table_may_name_nodes(placed):
    assert rows(placed("name,node\nHall,4\n")[0], "station", "node") == [("S1", "4")]


def test_the_largest_distance_is_in_metres(placed):
    north = f"lon,lat\n7,{samples.CORNERS['4'][1] + 0.6 * samples.KM_NORTH}\n"
    with pytest.raises(InputError, match=r"the nearest is 600 m away.*--max-snap-m"):
        placed(north)
    assert placed(north, max_snap_m=601)[0]["#snap_m"].item() == pytest.approx(600, abs=0.1)


def test_places_in_metres_are_asked_for_in_degrees(tmp_path):
    with pytest.raises(InputError, match="in degrees"):
        cosim.init(tmp_path, stations=write(tmp_path, "s.csv", "x,y\n565000,5934000\n"))


def test_swapped_coordinates_are_caught(placed):
    with pytest.raises(InputError, match="longitude and latitude are swapped"):
        placed(PLACES.replace("lon,lat", "lat,lon"))
    _, left_out = placed(PLACES + "C,Typo,50,7,1,11\n")
    assert rows(left_out, "station", "reason") == [("C", "with longitude and latitude swapped")]


def test_a_network_in_no_known_place_asks_for_one(placed):
    with pytest.raises(InputError, match="--nodes"):
        placed(PLACES, nx.Graph([(1, 2, {"length": 10})]))


def test_no_station_stands_in_a_zone_on_a_motorway_or_down_a_dead_end():
    graph = nx.cycle_graph(12, nx.DiGraph)
    graph.add_edges_from([(0, "dead end"), (0, "zone"), ("zone", 0)])
    graph.add_edges_from([(3, "bridge"), ("bridge", 8)], highway="motorway")
    graph.nodes["zone"]["through"] = False
    nx.set_edge_attributes(graph, 100, "length")
    network = read_network(graph)
    assert network.nodes.ids[usable_nodes(network)].tolist() == [str(node) for node in range(12)]


def test_the_cologne_register_loses_no_port():
    register = read_register(shared("data/stations/bnetza_koeln/Ladesaeulenregister.csv"), [])
    assert register["chargers"].sum() == 79 + 2 * 200 + 3 * 10 + 4 * 2  # Its devices, by number of ports.
    assert set(register["reason"]) == {""}


def test_the_odd_rows_of_austin():
    register = read_register(shared("data/stations/afdc_odd_rows/alt_fuel_stations.csv"), [])
    reasons = register.drop_duplicates("row")["reason"].value_counts().to_dict()
    assert reasons == {"for other fuels": 10, "": 6, "closed for now": 5, "private": 2, "planned": 2}


def test_unused_columns_are_named(tmp_path):
    notes = []
    read_register(write(tmp_path, "list.csv", "node,Owner,#memo\n4,Town,x\n", "utf-8"), notes)
    assert "These columns of the station list are not used: Owner." in notes
