"""Station lists, as their publishers write them."""

import json

import pytest

from scenarios import limits
from scenarios.errors import CosimWarning, InputError
from scenarios.importers.foreign.roles import sort_choices
from scenarios.importers.prices import with_prices
from scenarios.importers.registers import ROLES, read_register
from tests.scenarios.importers.samples import AFDC, BUNDESNETZAGENTUR, write

_PLUGS = ("J1772", "CCS", "CHAdeMO", "J3400", "J3271")
AFDC_UNITS = f"""\
ID,Station Name,Longitude,Latitude,EV Level2 EVSE Num,EV DC Fast Count,\
{",".join(f"EV {plug} Connector Count,EV {plug} Power Output (kW)" for plug in _PLUGS)}
11,Quick Yard,7,50,1,3,0,,1,350,0,,0,,0,
11,Quick Yard,7,50,1,3,0,,1,350,0,,0,,0,
11,Quick Yard,7,50,1,3,0,,1,62.5,1,50,0,,0,
11,Quick Yard,7,50,1,3,1,,0,,0,,0,,0,
12,Inn,7.1,50,1,,0,,0,,0,,1,,0,
13,Lorry Yard,7.2,50,,2,0,,0,,0,,0,,1,1200
13,Lorry Yard,7.2,50,,2,0,,1,400,0,,0,,1,1200
"""
IRVE = """\
id_station_itinerance,nom_station,coordonneesXY,nbre_pdc,id_pdc_itinerance,puissance_nominale,\
prise_type_ef,prise_type_2,prise_type_combo_ccs,prise_type_chademo,station_deux_roues
FRP1,Gare,"[2.35, 48.85]",3,FRE1,22,true,true,false,false,false
FRP1,Gare,"[2.35, 48.85]",3,FRE2,22,FALSE,1,0,0,false
FRP1,Gare,"[2.35, 48.85]",3,FRE2,22,FALSE,1,0,0,false
FRP1,Gare,"[2.35, 48.85]",3,FRE3,50,false,true,true,true,false
Non concerné,Mairie,"[2.36,48.86]",2,Non concerné,7.4,false,true,false,false,false
Non concerné,Mairie,"[2.36,48.86]",2,Non concerné,7.4,false,true,false,false,false
FRP3,Motos,"[2.37,48.87]",1,FRE9,3.7,true,false,false,false,true
"""
_FEATURES = [
    ("Point", [7.125, 50.5, 80], {"name": "Höfe", "ports": 3, "power": "22 kW", "x": 9}),
    ("MultiPoint", [[7.25, 50.5]], {"name": "Mall", "plugs": ["CCS", "MCS"]}),
    ("LineString", [[7, 50], [8, 51]], None),
]
GEOJSON = json.dumps(
    {
        "type": "FeatureCollection",
        "features": [
            {"type": "Feature", "geometry": {"type": kind, "coordinates": place}, "properties": told}
            for kind, place, told in _FEATURES
        ],
    }
)
ALL = "CCS|CHAdeMO|NACS"


@pytest.fixture
def notes():
    return []


@pytest.fixture
def read(tmp_path, notes):
    def read(text, *wanted, **columns):
        [choices] = sort_choices(columns, {"stations": ROLES}, ["stations"])
        stations = with_prices(read_register(write(tmp_path, "list.csv", text), notes, choices), notes)
        return list(stations[list(wanted)].fillna(-1).itertuples(index=False, name=None))

    return read


def test_afdc_units_have_their_own_power(read):
    assert read(AFDC_UNITS, "station", "chargers", "charger_kw", "connectors", "reason") == [
        ("11-350kW", 2, 350, "CCS", ""),
        ("11-62.5kW", 1, 62.5, "CCS|CHAdeMO", ""),
        ("11-7.2kW", 1, 7.2, ALL, ""),
        ("12", 1, 7.2, "NACS", ""),
        ("13", 1, 100, "", "for trucks only"),
        ("13", 1, 400, "CCS", ""),
    ]


def test_irve_has_a_row_for_each_port(read):
    assert read(IRVE, "name", "lon", "lat", "chargers", "charger_kw", "connectors", "reason") == [
        ("Gare", 2.35, 48.85, 2, 22, ALL, ""),
        ("Gare", 2.35, 48.85, 1, 50, "CCS|CHAdeMO", ""),
        ("Mairie", 2.36, 48.86, 2, 7.4, ALL, ""),
        ("Motos", 2.37, 48.87, 1, 3.7, ALL, "not for cars"),
    ]


def test_geojson_points(read):
    assert read(GEOJSON, "name", "lon", "chargers", "charger_kw", "connectors") == [
        ("Höfe", 7.125, 3, 22, ""),
        ("Mall", 7.25, 2, 11, "CCS"),
        ("", -1, 2, 11, ""),
    ]
    with pytest.raises(InputError, match=r"EPSG::25832.*EPSG:4326"):
        read(GEOJSON.replace("{", '{"crs": {"properties": {"name": "urn:ogc:def:crs:EPSG::25832"}},', 1))


OVERPASS = """\
id,lon,lat,amenity,capacity,socket:type2_combo,socket:type2_combo:output,access,fee
node/1,7,50,charging_station,6,6,150 kW,,yes
node/2,7,51,charging_station,4,,,private,no
"""


def test_an_export_of_openstreetmap_is_read_by_its_tags(read, notes):
    assert read(OVERPASS, "station", "row", "chargers", "charger_kw", "connectors", "reason") == [
        ("node/1", 2, 6, 150, "CCS", ""),
        ("node/2", 3, 0, 0, "", "private"),
    ]
    assert "These columns of the station list are not used: fee." in notes


def test_counts_powers_and_prices_as_people_write_them(read):
    text = 'node,Number of plugs,Power (W),Price (€/kWh)\n1,3,"22,000",Free\n2,4,"150,000",€0.59\n'
    assert read(text, "chargers", "charger_kw", "base_price_per_kwh") == [(3, 22, 0), (4, 150, 0.59)]


def test_the_national_chargepoint_registry(read):
    text = (
        "name,latitude,longitude,chargeDeviceStatus,connector1Type,connector1RatedOutputKW,connector2Type,"
        "connector2RatedOutputKW,checked,checked\nHall,56,-3,In service,Type 2,7,Type 2 Mennekes,7,y,n\n"
    )
    assert read(text, "chargers", "charger_kw", "connectors", "reason") == [(2, 7, ALL, "")]


@pytest.mark.parametrize(
    "text",
    [
        "site_id,lon,lat,kW\nA,7,50,22\nA,7,50,22\nB,8,50,50\n",
        "site_id,name,lon,lat,kW\nA,East,7.0001,50,22\nA,West,6.9999,50,22\nB,,8,50,50\n",
        "name,lon,lat,kW\nA,7,50,22\nB,8,50,50\nA,7,50,22\n",
        "site_id,evse_id,ports,lon,lat,kW\nA,1,2,7,50,22\nA,2,2,7,50,22\nB,1,1,8,50,50\n",
        "site_id,evse_id,lon,lat,kW\nA,1,7,50,3.7\nA,1,7,50,22\nA,2,7,50,22\nB,1,8,50,50\n",
        "evse_id,ports,lon,lat,kW\nA,2,7,50,22\nB,1,8,50,50\n",
    ],
)
def test_one_row_per_port(read, text):
    assert read(text, "lon", "chargers", "charger_kw") == [(7, 2, 22), (8, 1, 50)]


def test_a_sites_connection_is_not_counted_once_per_port(read):
    text = "station,node,kW,Grid limit (kW)\nA,1,22,30\nA,1,22,30\n"
    assert read(text, "chargers", "limit_kwh") == [(2, 30)]


def test_repeated_rows_are_named(read, notes):
    text = "name,lon,lat,chargers,charger_kw\n" + "Market,7,50,4,22\n" * 4
    assert read(text, "chargers") == [(4,)] * 4
    assert any("3 rows of the station list repeat another in every column" in note for note in notes)
    assert read(text, "chargers", chargers="") == [(4,)]
    with pytest.raises(InputError, match="row 3: the id 'Market' repeats row 2"):
        read(text.replace("name", "id"))


def test_ids_that_a_spreadsheet_rounded_are_named(read):
    with pytest.warns(CosimWarning), pytest.raises(InputError, match="spreadsheet has rounded"):
        read("id,node\n1.23457E+11,1\n1.23457E+11,2\n")


def test_truck_plugs_fit_no_car(read):
    assert ("for trucks only",) in read(AFDC.replace("J1772 J1772COMBO", "J1772 J3271"), "reason")
    one, both = "53,7;2;DC Kupplung Combo, DC CHAdeMO;50", '2000;2;"DC MCS; DC CCS";"1200; 400"'
    assert (400, "CCS") in read(BUNDESNETZAGENTUR.replace(one, both), "charger_kw", "connectors")
    assert read("node,kW,plug\n1,3750,MCS\n", "reason") == [("for trucks only",)]


def test_power_in_watts(read, notes):
    text = "node,power\n1,22000\n2,3700\n"
    with pytest.raises(InputError, match=r"row 2, column power: .*are these watts\?.*power_w='power'"):
        read(text)
    assert read(text, "charger_kw", power_w="power") == [(22,), (3.7,)]
    assert read(text.replace("power", "Power (W)"), "charger_kw") == [(22,), (3.7,)]
    reasons = read(text + "".join(f"{node},11\n" for node in range(3, 30)), "reason")
    assert reasons == [("with no power of a car's charger",)] * 2 + [("",)] * 27
    assert any("2 ('22000'), 3 ('3700')" in note for note in notes)


@pytest.mark.parametrize(
    ("columns", "cells", "terms"),
    [
        ("price_per_kwh", "0.79", (0.79, 0)),
        ("Tariff (€/kWh)", "€0.79", (0.79, 0)),
        ("base_price_per_kwh", "0.79", (0.79, 0)),
        ("price_per_kwh,base_price_per_kwh", "0.1,0.5", (0.5, 0.1)),
        ("price_per_kwh,supply_kwh", "0.07,725", (0, 0.07)),
        ("fee", "yes", (0.3, 0.1)),
    ],
)
def test_a_lone_price_is_a_flat_tariff(read, columns, cells, terms):
    assert read(f"node,{columns}\n1,{cells}\n", "base_price_per_kwh", "price_per_kwh") == [terms]


@pytest.mark.parametrize(
    ("heading", "cell"),
    [("Geo Point", "50.5, 7.25"), ("the_geom", "POINT (7.25 50.5)"), ("Location (lon/lat)", "7.25 50.5")],
)
def test_both_coordinates_in_one_cell(read, heading, cell):
    assert read(f'name,{heading}\nA,"{cell}"\n', "lon", "lat") == [(7.25, 50.5)]


def test_the_user_names_the_rest(read):
    text = "Ost;Nord;Plätze;Stärke\n7,125;50,500;3;22\n"
    with pytest.raises(InputError, match=r"--column lon=HEADING. The headings are: 'Ost', 'Nord', 'Plätze'"):
        read(text)
    named = {"lon": "Ost", "lat": "Nord", "chargers": "Plätze", "power": "Stärke"}
    assert read(text, "lon", "lat", "chargers", "charger_kw", **named) == [(7.125, 50.5, 3, 22)]


@pytest.mark.parametrize("heading", ["charges", "limit", "Price"])
def test_a_column_that_nearly_names_a_role_is_no_quiet_default(read, heading):
    with pytest.warns(CosimWarning, match=f"--column (chargers|limit|price)='{heading}'"):
        read(f"node,{heading}\n4,3\n", "station")


def test_a_list_may_say_where_cars_park(read):
    assert read("node,kW,parking\n1,50,yes\n2,11,no\n3,11,\n", "parking") == [(True,), (False,), (True,)]
    assert read("node,kW,parking\n1,50,on street\n", "parking") == [(False,)]


def test_size_limit(read, monkeypatch):
    monkeypatch.setattr(limits, "REGISTER_ROWS", 3)
    with pytest.raises(InputError, match="more than the 3 rows"):
        read(IRVE)
