"""The bundled scenario has what section V of the paper states."""

import numpy as np
import pytest

from cosim.equilibrium.options import SolveOptions
from cosim.equilibrium.solve import solve_hour
from scenarios.graph import Graph
from scenarios.load import load


@pytest.fixture(scope="module")
def savannah():
    return load("savannah")


def test_the_network(savannah):
    nodes, roads = savannah.nodes, savannah.roads
    ends = set(zip(roads.tail.tolist(), roads.head.tolist(), strict=True))
    assert (len(nodes), len(roads), len(ends)) == (31, 116, 116)
    assert ends == {(head, tail) for tail, head in ends}
    for values, stated in ((roads.bpr_scale, 4), (roads.bpr_power, 1), (roads.capacity_veh_h, 20 * 30)):
        assert (values == stated).all()
    assert (roads.limit_veh_h == 3 * roads.capacity_veh_h).all()
    background = savannah.road_values("background_veh_h")
    assert (background.min(), background.max()) == (100, 300)


def test_free_flow_times_are_those_of_30_km_h(savannah):
    nodes, roads = savannah.nodes, savannah.roads
    east_km, north_km = nodes.x * 111.32 * np.cos(np.radians(32.08)), nodes.y * 110.9
    straight_km = np.hypot(*(km[roads.head] - km[roads.tail] for km in (east_km, north_km)))
    detour = roads.free_flow_min / 60 * 30 / straight_km
    assert np.median(detour) == pytest.approx(1, abs=0.01)
    assert detour.min() > 0.999 and detour.max() < 1.6  # Some roads turn a corner and round a square.


def test_table_1_and_the_drivers(savannah):
    stations, fleet = savannah.stations, savannah.fleet
    assert stations.price_per_kwh.tolist() == [0.07, 0.09, 0.055, 0.09, 0.1, 0.07]
    assert stations.limit_kwh.tolist() == [1400, 1500, 800, 1000, 1300, 900]
    assert stations.fee.tolist() == [0, 0, 0, 1, 0, 0]
    assert (stations.supply_kwh == 725).all() and (stations.base_price_per_kwh == 0).all()
    assert savannah.hours == list(range(24)) and len(savannah.at(20).fleet) == 125
    assert np.histogram(fleet.value_of_time, 1, (18, 70))[0] == len(fleet)
    assert np.histogram(fleet.energy_kwh, 1, (20, 70))[0] == len(fleet)
    assert (fleet.route_habit == 0.8).all() and (fleet.station_habit == 0.8).all()


def test_stations_3_4_and_6_are_nearest_to_most_drivers(savannah):
    minutes = Graph(savannah.nodes, savannah.roads).minutes_to(savannah.stations.node)
    drivers = np.bincount(minutes.argmin(axis=0)[savannah.at(20).fleet.origin])
    assert set(savannah.stations.ids[np.argsort(drivers)[3:]]) == {"S3", "S4", "S6"}


def test_without_limits_exactly_stations_3_and_6_are_overloaded(savannah):
    game = savannah.at(20)
    load_kwh = game.fleet.energy_kwh @ solve_hour(game, SolveOptions(limits=False)).strategies.stations
    assert game.stations.ids[load_kwh > game.stations.limit_kwh].tolist() == ["S3", "S6"]


def test_every_hour_has_an_equilibrium_within_the_limits(savannah):
    for hour in savannah.hours:
        game = savannah.at(hour)
        load_kwh = game.fleet.energy_kwh @ solve_hour(game).strategies.stations
        assert (load_kwh <= game.stations.limit_kwh * (1 + 1e-6)).all()
