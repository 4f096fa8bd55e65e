"""Roads' shapes, from the table of roads to the map, the replay and GeoJSON."""

from dataclasses import fields, replace

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.studies.parts import fingerprint
from cosim.views.day.layout import lay_roads, positions
from tests.cosim.report.pages import data_of

# On the equator, where a thousandth of a degree is 111.2 m either way: north, east, and south again.
ARCH = "LINESTRING (10 0, 10 0.001, 10.002 0.001, 10.002 0)"


def city(shape=ARCH, lon=(10, 10.002), lat=(0, 0), column="geometry"):
    road = {"road": "arch", "from": "a", "to": "b", "free_flow_min": 2, "capacity_veh_h": 900, column: shape}
    station = {"station": "S", "node": "b", "price_per_kwh": 0.1, "supply_kwh": 99, "chargers": 1}
    return cosim.Scenario.from_tables(
        nodes=pd.DataFrame({"node": ["a", "b"], "lon": lon, "lat": lat}),
        roads=pd.DataFrame([road]),
        stations=pd.DataFrame([station | {"charger_kw": 50}]),
        fleet=pd.DataFrame([{"driver": "d", "hour": 8, "origin": "a", "value_of_time": 20, "energy_kwh": 9}]),
    )


def line(scenario):
    return cosim.solve(scenario).to_geojson("roads")["features"][0]["geometry"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return cosim.run(city(), replications=1, workers=1).save(tmp_path_factory.mktemp("arch"))


def test_a_shape_survives_tables_changes_and_results(folder, tmp_path):
    results = cosim.load_results(folder)
    copies = [
        cosim.Scenario.from_tables(**city().tables()),
        cosim.load(city().changed({"roads.bpr_power": 2}).save(tmp_path / "saved")),
        results.scenario,
        cosim.init(tmp_path / "again", network=results.to_networkx()),
    ]
    assert [copy.roads.geometry.tolist() for copy in copies] == [[ARCH]] * 4


def test_a_scenario_without_shapes_is_as_it_was():
    roads = (plain := city("")).roads
    assert "geometry" not in plain.tables()["roads"]
    earlier = {field.name: getattr(roads, field.name) for field in fields(roads) if field.name != "geometry"}
    assert fingerprint(type(roads)(**earlier)) == fingerprint(earlier)
    with pytest.warns(cosim.CosimWarning, match="drawn straight"):
        doubled = replace(city().roads, **{name: np.repeat(values, 2) for name, values in earlier.items()})
    assert doubled.geometry.tolist() == ["", ""]


@pytest.mark.parametrize(
    "shape",
    [
        "curved",
        "POINT (10 0)",
        "LINESTRING (10 0,",
        "LINESTRING (0 0, 1 1, 2 0)",
        "LINESTRING (10 0, nan 1, 10.002 0)",
    ],
)
def test_anything_else_in_the_column_only_warns(shape):
    with pytest.warns(cosim.CosimWarning, match="row 2, column geometry: this is not a LINESTRING"):
        assert city(shape).roads.geometry.tolist() == [""]


def test_a_column_of_a_similar_name_only_warns():
    with pytest.warns(cosim.CosimWarning, match="not a known column"):
        city(column="geometry_id")


@pytest.mark.parametrize("shape", [ARCH, "MultiLineString ((10.002 0, 10.002 0.001, 10 0.001, 10 0))"])
def test_geojson_follows_the_shape_from_tail_to_head(shape):
    assert line(city(shape))["coordinates"] == [[10, 0], [10, 0.001], [10.002, 0.001], [10.002, 0]]


def test_geojson_is_cut_at_the_date_line():
    assert line(city("", (179.999, -179.997), (0, 0.004))) == {
        "type": "MultiLineString",
        "coordinates": [[[179.999, 0], [180, 0.001]], [[-180, 0.001], [-179.997, 0.004]]],
    }
    arch = "LINESTRING (-179.999 0, -179.999 0.001, 179.999 0.001, 179.999 0)"
    assert line(city(arch, (-179.999, 179.999)))["coordinates"] == [
        [[-179.999, 0], [-179.999, 0.001], [-180, 0.001]],
        [[180, 0.001], [179.999, 0.001], [179.999, 0]],
    ]


def test_the_map_the_figure_and_the_replay_follow_the_shape(folder):
    arch_m = 111.195 * np.array([[-1, 0], [-1, 1], [1, 1], [1, 0]])
    data, results = data_of(folder)["map"], cosim.load_results(folder)
    assert data["roads"]["points"].reshape(-1, 2) == pytest.approx(arch_m, abs=0.01)
    assert results.figures()["map"].axes[0].collections[0].get_segments()[0] == pytest.approx(arch_m / 1000)
    driven = data["replay"]["vehicles"]["points"].reshape(-1, 3)
    assert driven[:, :2] == pytest.approx(arch_m, abs=0.01)
    assert 60 * (driven[:, 2] - results.trips["depart_h"].item()) == pytest.approx(
        [0, 0.5, 1.5, 2], abs=0.001
    )


def test_a_road_is_pointed_at_where_it_is_drawn(page, folder):
    page.open(folder)
    x1, y1, _, top, *_, x2, _ = page.run("return cityMap.roads.onScreen(0, 2)")
    assert page.point_at("#markers", (x1 + x2) / 2, top).startswith("Road arch")
    assert page.point_at("#markers", (x1 + x2) / 2, y1) == ""


def test_too_many_bends_are_smoothed_and_the_large_ones_stay():
    ripples = ", ".join(f"{10 + step / 500_000} {0.001 + step % 2 / 100_000}" for step in range(1001))
    rippled = city(f"LINESTRING (10 0, {ripples}, 10.002 0)")
    laid, smoothed_m = lay_roads(rippled.nodes, rippled.roads, *positions(rippled.nodes, rippled.roads), 10)
    assert (len(laid.lines[0]), smoothed_m) == (4, 2)  # The ripples are 1.1 m high.
