"""Stations go to the nearest road, whatever the order of the network's rows."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import cosim
from scenarios.graph import Graph
from tests.scenarios.importers.maps import at
from tests.scenarios.importers.samples import write

# Two banks, 150 m apart, with a bridge 4 km upstream. Every road is driven at 1 km a minute.
BANKS = {"w1": (0, 0), "w2": (0, 0.8), "w3": (0, 4), "e3": (0.15, 4), "e2": (0.15, 0.4), "e1": (0.15, 0)}


def river(order=1):
    graph = nx.Graph(crs="EPSG:4326")
    names = list(BANKS)[::order]
    graph.add_nodes_from((name, dict(zip("xy", at(*BANKS[name]), strict=True))) for name in names)
    nx.add_path(graph, names, speed_kph=60, background_veh_h=70)
    return graph


def settle(folder, graph, **places):
    rows = "".join("{},{},{}\n".format(name, *at(*place)) for name, place in places.items())
    city = cosim.init(folder, network=graph, stations=write(folder, "list.csv", f"station,lon,lat\n{rows}"))
    return city, pd.read_csv(folder / "stations.csv", index_col="station")


def test_a_station_stays_on_its_bank_and_its_distances_are_recorded(tmp_path):
    _, stations = settle(tmp_path, river(), bank=(0.002, 0.45))
    assert stations.loc["bank", "node"] == "w2"
    assert stations.loc["bank", ["#snap_m", "#junction_m"]].tolist() == pytest.approx([2, 350], abs=0.2)


def test_a_road_is_as_near_as_its_bends(tmp_path):
    graph = river()
    bends = ", ".join("{} {}".format(*at(*place)) for place in [(0.15, 0.4), (0.9, 0.3), (0.15, 0)])
    graph.edges["e2", "e1"]["geometry"] = f"LINESTRING ({bends})"
    assert settle(tmp_path, graph, bend=(0.91, 0.3))[1].loc["bend", "#snap_m"] == pytest.approx(10, abs=0.2)


def test_a_long_road_is_cut_at_its_stations(tmp_path):
    city, stations = settle(tmp_path, river(), c=(0.002, 3), a=(0.002, 2), b=(-0.01, 2.005))
    assert stations.loc["a", "node"] == stations.loc["b", "node"]
    index = city.nodes.ids.tolist().index
    minutes = Graph(city.nodes, city.roads).minutes_to(city.stations.node)[:, [index("w1"), index("w3")]]
    assert minutes == pytest.approx(np.array([[3, 1], [2, 2], [2, 2]]), abs=0.01)
    assert len(city.roads) == 10 + 4
    assert city.roads.free_flow_min.sum() == pytest.approx(2 * 8.15, abs=0.001)
    assert set(city.roads.background_veh_h) == {70}


def test_the_order_of_the_networks_rows_changes_nothing(tmp_path):
    places = {"midstream": (0.075, 0), "halfway": (0, 0.4), "far": (0, 2)}
    found = [settle(tmp_path / str(order), river(order), **places) for order in (1, -1)]
    assert found[0][1].equals(found[1][1])
    made_up = [cosim.init(tmp_path / f"examples{order}", network=river(order)) for order in (1, -1)]
    for one, other in ([city for city, _ in found], made_up):
        for table in ("stations", "fleet"):
            tables = (
                city.tables()[table].drop(columns="usual_route", errors="ignore") for city in (one, other)
            )
            pd.testing.assert_frame_equal(*tables)
