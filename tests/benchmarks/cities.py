"""The games that the solver is measured on."""

from dataclasses import replace

import numpy as np

from scenarios.graph import Graph
from scenarios.importers import read_network
from scenarios.importers.networks.tntp import read_flows
from scenarios.load import load
from scenarios.model import NONE, Fleet, Ragged, Scenario, Stations
from tests.cosim.equilibrium.games import altered, case, labels
from tests.paths import shared


def grid(drivers):
    """grid-town, scaled to a number of other drivers, who all have one value of time."""
    town = _scaled(case("grid-town"), drivers / 125)
    fleet = _drawn(np.arange(len(town.nodes)), len(town.stations), drivers)
    usual = np.random.default_rng(2).integers(0, len(town.stations), drivers)
    routes = Graph(town.nodes, town.roads).routes(fleet.origin, town.stations.node[usual])
    return replace(
        town,
        fleet=replace(fleet, value_of_time=np.full(drivers, 44.0), usual_station=usual, usual_route=routes),
    )


def chicago(drivers=100_000):
    """chicago-100k, or the same city scaled to another number of drivers."""
    city = load(shared("cases/chicago-100k")).at(20)
    if drivers == len(city.fleet):
        return city
    fleet = _drawn(np.unique(city.fleet.origin), len(city.stations), drivers)
    return replace(_scaled(city, drivers / len(city.fleet)), fleet=fleet)


def regional(drivers=20_000, stations=300):
    """chicago-regional under 70% of its best-known flows, with stations made like those of chicago-100k."""
    folder = shared("data/tntp/chicago-regional")
    network = read_network(folder / "ChicagoRegional_net.tntp")
    background = 0.7 * read_flows(folder / "ChicagoRegional_flow.tntp").numbers("volume")
    roads = replace(network.roads, background_veh_h=background)
    graph, rng = Graph(network.nodes, roads), np.random.default_rng(1)
    hub = np.bincount(roads.tail).argmax(keepdims=True)
    connected = np.flatnonzero(graph.reaches(hub) & graph.reached_from(hub))
    mean_kwh = 45 * drivers / stations
    sites = Stations(
        name=np.zeros(0, object),
        parking=np.zeros(0, bool),
        ids=labels("S", stations),
        node=rng.choice(connected[network.nodes.through[connected]], stations, replace=False),
        price_per_kwh=rng.uniform(0.055, 0.1, stations),
        supply_kwh=np.full(stations, 0.77 * mean_kwh),
        base_price_per_kwh=np.zeros(stations),
        fee=np.zeros(stations),
        limit_kwh=rng.uniform(0.85, 1.6, stations) * mean_kwh,
        chargers=np.full(stations, 30),
        charger_kw=np.full(stations, 150.0),
        open=np.ones(stations, bool),
    )
    return Scenario("chicago-regional", network.nodes, roads, sites, _drawn(connected, stations, drivers))


def _scaled(city, factor):
    roads = {
        name: factor * getattr(city.roads, name)
        for name in ("capacity_veh_h", "background_veh_h", "limit_veh_h")
    }
    stations = {name: factor * getattr(city.stations, name) for name in ("supply_kwh", "limit_kwh")}
    return altered(altered(city, "roads", **roads), "stations", **stations)


def _drawn(origins, stations, drivers):
    rng = np.random.default_rng(1)
    return Fleet(
        stay_min=np.zeros(0),
        ids=labels("ev", drivers),
        hour=np.full(drivers, 20),
        origin=rng.choice(origins, drivers),
        count=np.ones(drivers, np.int64),
        value_of_time=rng.uniform(18, 70, drivers),
        energy_kwh=rng.uniform(20, 70, drivers),
        route_habit=np.full(drivers, 0.8),
        station_habit=np.full(drivers, 0.8),
        usual_station=np.full(drivers, NONE),
        usual_route=Ragged.empty(drivers),
        max_kw=np.full(drivers, np.inf),
        patience_min=np.full(drivers, np.inf),
        allowed_set=np.zeros(drivers, np.int64),
        allowed_sets=np.ones((1, stations), bool),
    )
