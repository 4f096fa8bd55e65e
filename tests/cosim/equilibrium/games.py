"""Games for the tests: the reference cases, and random small ones with every awkward feature."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from realization.strategies import Strategies
from scenarios.load import load
from scenarios.model import NONE, Fleet, Nodes, Ragged, Roads, Scenario, Stations
from tests.paths import CASES


def case(name):
    return load(CASES / name).at(20)


def labels(prefix, size):
    return np.array([f"{prefix}{index}" for index in range(size)], object)


def altered(game, table, **columns):
    """The game with some columns of one table set to arrays or to a single value."""
    old = getattr(game, table)
    new = {
        name: np.broadcast_to(values, len(old)).astype(getattr(old, name).dtype)
        for name, values in columns.items()
    }
    return replace(game, **{table: replace(old, **new)})


def flows(strategies):
    """Dense (drivers, roads + stations)."""
    return np.hstack((strategies.roads.toarray(), strategies.stations.toarray()))


def reference_flows(game, folder):
    """A reference answer in the shape of `flows`."""
    parts = []
    for kind, ids in (("road", game.roads.ids), ("station", game.stations.ids)):
        table = pd.read_csv(folder / f"{kind}_choice.csv").pivot(
            index="driver", columns=kind, values="probability"
        )
        parts.append(table.reindex(index=game.fleet.ids, columns=ids).fillna(0).to_numpy())
    return np.hstack(parts)


def as_strategies(game, dense):
    return Strategies(*map(csr_array, np.hsplit(dense, [len(game.roads)])))


def random_game(seed):
    """A ring with chords, parallel roads, self-loops, zero times and a zone; habits strong enough for loops.

    Its limits leave room for one random assignment of the drivers, and often for little more.
    """
    rng = np.random.default_rng(seed)
    ring, drivers, stations = rng.integers(3, 9), rng.integers(1, 9), rng.integers(1, 5)
    around = np.arange(ring)
    chords = rng.integers(0, ring, (2, rng.integers(0, 3 * ring)))
    gates = rng.integers(0, ring, 2)
    tail = np.concatenate((around, chords[0], gates, [ring, ring]))
    head = np.concatenate(((around + 1) % ring, chords[1], [ring, ring], gates))
    size = len(tail)
    roads = Roads(
        ids=labels("road", size),
        tail=tail,
        head=head,
        free_flow_min=rng.uniform(0.05, 3, size) * (rng.random(size) > 0.1),
        capacity_veh_h=rng.uniform(20, 200, size),
        bpr_scale=rng.choice([0, 0.15, 1.0], size),
        bpr_power=rng.choice([0, 0.5, 1, 2, 4, 4.5], size),
        background_veh_h=rng.uniform(1, 60, size),
        limit_veh_h=np.full(size, np.inf),
        open=np.ones(size, bool),
    )
    sites = Stations(
        name=np.zeros(0, object),
        parking=np.zeros(0, bool),
        ids=labels("station", stations),
        node=rng.integers(0, ring, stations),
        price_per_kwh=rng.uniform(0, 0.2, stations),
        supply_kwh=rng.uniform(100, 800, stations),
        base_price_per_kwh=rng.uniform(0, 0.05, stations),
        fee=rng.choice([0.0, 1.0], stations),
        limit_kwh=np.full(stations, np.inf),
        chargers=np.full(stations, 2),
        charger_kw=np.full(stations, 50.0),
        open=np.ones(stations, bool),
    )
    origin = rng.integers(0, ring + 1, drivers)
    allowed = rng.random((drivers, stations)) < 0.7
    assigned = rng.integers(0, stations, drivers)
    allowed[np.arange(drivers), assigned] = True
    usual = np.where(rng.random(drivers) < 0.7, rng.integers(0, stations, drivers), NONE)

    def by_the_ring(node, station):
        route = [size - 1] if node == ring else []
        node = gates[1] if node == ring else node
        return route + [(node + step) % ring for step in range((sites.node[station] - node) % ring)]

    routes = [
        [] if station == NONE else by_the_ring(*pair)
        for *pair, station in zip(origin, usual, usual, strict=True)
    ]
    fleet = Fleet(
        stay_min=np.zeros(0),
        ids=labels("driver", drivers),
        hour=np.full(drivers, 20),
        origin=origin,
        count=rng.choice([1, 1, 2, 5], drivers),
        value_of_time=rng.uniform(10, 70, drivers),
        energy_kwh=rng.uniform(10, 70, drivers) * (rng.random(drivers) > 0.1),
        route_habit=rng.choice([0.3, 0.8, 5.0], drivers),
        station_habit=rng.uniform(0.3, 3, drivers),
        usual_station=usual,
        usual_route=Ragged.from_lengths(
            [len(r) for r in routes], np.array([e for r in routes for e in r], np.int64)
        ),
        max_kw=np.full(drivers, np.inf),
        patience_min=np.full(drivers, np.inf),
        allowed_set=np.arange(drivers),
        allowed_sets=allowed,
    )
    flow = roads.background_veh_h.copy()
    for node, station, count in zip(origin, assigned, fleet.count, strict=True):
        flow[by_the_ring(node, station)] += count
    load = np.bincount(assigned, fleet.count * fleet.energy_kwh, stations)
    roads = replace(
        roads, limit_veh_h=np.where(rng.random(size) < 0.4, flow + rng.uniform(0.05, 2, size), np.inf)
    )
    sites = replace(
        sites, limit_kwh=np.where(rng.random(stations) < 0.7, load + rng.uniform(1, 40, stations), np.inf)
    )
    nodes = Nodes(
        labels("node", ring + 1), np.arange(ring + 1) < ring, np.zeros(ring + 1), np.zeros(ring + 1)
    )
    return Scenario(
        f"random {seed}", nodes, roads, sites, fleet, habit_per=rng.choice(["road", "minute"]).item()
    )
