"""Small cities, with vehicles placed by hand or strategies read from the reference cases."""

from functools import cache

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse import csr_array

from realization.routes import RouteChoices, decompose
from realization.sampling import Vehicles
from realization.strategies import Strategies
from realization.trips import Status
from scenarios.load import load
from scenarios.model import NONE, Fleet, Nodes, Ragged, Roads, Scenario, Stations
from tests.paths import CASES


def _table(kind, prefix, rows, defaults, given, **rest):
    columns = {
        name: np.array(np.broadcast_to(given.pop(name, default), rows), type(default))
        for name, default in defaults.items()
    }
    assert not given, f"unknown columns: {given}"
    return kind(ids=np.array([f"{prefix}{k}" for k in range(rows)], object), **columns, **rest)


def roads(*ends, **given):
    """Roads between (tail, head) pairs: six minutes each and never congested, unless told otherwise."""
    defaults = {
        "tail": 0,
        "head": 0,
        "free_flow_min": 6.0,
        "capacity_veh_h": 100.0,
        "bpr_scale": 0.0,
        "bpr_power": 4.0,
        "background_veh_h": 0.0,
        "limit_veh_h": np.inf,
        "open": True,
    }
    given = {"tail": [tail for tail, _ in ends], "head": [head for _, head in ends], **given}
    return _table(Roads, "R", len(ends), defaults, given)


def stations(*nodes, **given):
    """Stations at nodes: one charger of 100 kW each, unless told otherwise."""
    defaults = {
        "node": 0,
        "price_per_kwh": 0.1,
        "supply_kwh": 100.0,
        "base_price_per_kwh": 0.0,
        "fee": 0.0,
        "limit_kwh": np.inf,
        "chargers": 1,
        "charger_kw": 100.0,
        "parking": True,
        "open": True,
    }
    return _table(
        Stations, "S", len(nodes), defaults, {"node": nodes, **given}, name=np.full(len(nodes), "", object)
    )


def fleet(rows, allowed, **given):
    defaults = {
        "hour": 0,
        "origin": 0,
        "count": 1,
        "value_of_time": 30.0,
        "energy_kwh": 50.0,
        "route_habit": 0.8,
        "station_habit": 0.8,
        "usual_station": NONE,
        "max_kw": np.inf,
        "patience_min": np.inf,
        "allowed_set": 0,
        "stay_min": 0.0,
    }
    sets = np.array(allowed, bool, ndmin=2)
    return _table(Fleet, "D", rows, defaults, given, usual_route=Ragged.empty(rows), allowed_sets=sets)


def city(roads, stations, fleet, no_through=(), **rest):
    size = 1 + max([*roads.tail, *roads.head, *stations.node])
    through = ~np.isin(np.arange(size), no_through)
    nodes = _table(Nodes, "N", size, {"through": True, "x": 0.0, "y": 0.0}, {"through": through})
    return Scenario("test", nodes, roads, stations, fleet, **rest)


def day(roads, stations, depart_h, route=(), station=0, *, drivers=None, allowed=None, **rest):
    """A scenario and its hours' vehicles, one for each departure. `route` is one tuple, or a list of them."""
    depart_h = np.array(depart_h, float)
    size = len(depart_h)
    routes = route if isinstance(route, list) else [route] * size
    station = np.broadcast_to(station, size)
    columns = {"hour": depart_h.astype(int), **(drivers or {})}
    scenario = city(roads, stations, fleet(size, allowed or [True] * len(stations), **columns), **rest)
    hours = []
    for hour in scenario.hours:
        rows = np.flatnonzero(scenario.fleet.hour == hour)
        each, certain = np.arange(len(rows)), np.ones(len(rows))
        driven = Ragged.from_lengths(
            np.array([len(routes[row]) for row in rows]),
            np.array([road for row in rows for road in routes[row]], np.int64),
        )
        start = np.arange(len(rows) + 1)
        choices = RouteChoices(
            scenario.at(hour), start, station[rows], certain, certain, driven, 0.0, each[:0]
        )
        hours.append(Vehicles(choices, each, each, depart_h[rows], hour))
    return scenario, hours


def station_lottery(probability, **drivers):
    """The choices of drivers who live next to all stations, and pick them with (drivers, stations) odds."""
    rows, size = np.shape(probability)
    game = city(roads(), stations(*[0] * size), fleet(rows, [True] * size, **drivers))
    return decompose(game, Strategies(csr_array((rows, 0)), csr_array(np.array(probability, float))))


@cache
def reference(case):
    """The game of a reference case, and its known equilibrium."""
    scenario = load(CASES / case)
    game = scenario.at(scenario.hours[0])

    def read(kind, ids):
        table = pd.read_csv(CASES / case / "expected" / "default" / f"{kind}_choice.csv")
        where = pd.Index(game.fleet.ids).get_indexer(table.driver), pd.Index(ids).get_indexer(table[kind])
        return csr_array((table.probability, where), shape=(len(game.fleet), len(ids)))

    return game, Strategies(read("road", game.roads.ids), read("station", game.stations.ids))


def by_hour(usual, exceptions):
    """A (24, rows) table of the usual values, but for some hours."""
    table = np.tile(usual, (24, 1))
    for hour, value in exceptions.items():
        table[hour] = value
    return table


def assert_same_outcome(one, other, atol=0.0):
    for name in vars(one.trips).keys() - {"routes", "route"}:
        assert_allclose(getattr(one.trips, name), getattr(other.trips, name), 0, atol, err_msg=name)
    for vehicle in range(len(one.trips)):
        assert_array_equal(*(o.trips.routes[o.trips.route[vehicle]] for o in (one, other)))
    for name, readings in vars(one.meters).items():
        assert_allclose(readings, getattr(other.meters, name), 0, atol, err_msg=name)


def statuses(trips):
    return [Status(status).label for status in trips.status]
