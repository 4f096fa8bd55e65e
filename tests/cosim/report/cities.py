"""Scenarios that strain a report."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

import cosim


def many_stations(folder, stations, side=4):
    """A square of two-way streets, 100 m apart, with ever more drivers in hours 7, 8 and 17."""
    node = np.arange(side * side).reshape(side, side)
    ends = np.r_[node[:, :-1].ravel(), node[:-1].ravel()], np.r_[node[:, 1:].ravel(), node[1:].ravel()]
    tables = {
        "nodes": {"node": node.ravel(), "x": 100 * (node % side).ravel(), "y": 100 * (node // side).ravel()},
        "roads": {"from": np.r_[ends], "to": np.r_[ends[::-1]], "free_flow_min": 1, "capacity_veh_h": 500},
        "stations": {
            "station": [f"S{k}" for k in range(stations)],
            "node": np.linspace(1, node.size - 1, stations).astype(int),
            **{"price_per_kwh": 0.1, "supply_kwh": 100, "chargers": 2, "charger_kw": 50, "limit_kwh": 900},
        },
        "fleet": {
            **{"driver": "d", "hour": [7, 8, 17], "origin": 0, "count": [4, 9, 25]},
            **{"value_of_time": 20, "energy_kwh": 30},
        },
    }
    tables["roads"]["road"] = [f"road-{k}" for k in range(2 * len(ends[0]))]
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(folder / f"{name}.csv", index=False)
    (folder / "scenario.toml").write_text(
        'format = 1\nname = "square"\n[network]\nfile = "roads.csv"\nnodes = "nodes.csv"\n'
        '[stations]\nfile = "stations.csv"\n[fleet]\nfile = "fleet.csv"\n'
    )
    return cosim.load(folder)


def without_coordinates(city, nodes=slice(None)):
    x, y = city.nodes.x.copy(), city.nodes.y.copy()
    x[nodes] = y[nodes] = np.nan
    return replace(city, nodes=replace(city.nodes, x=x, y=y))


def with_bends(city):
    """Every road swerves twice, by up to 10 m."""
    at, roads = np.column_stack([city.nodes.x, city.nodes.y]), city.roads
    share = np.linspace(0, 1, 4)[:, None]
    points = (1 - share) * at[roads.tail, None] + share * at[roads.head, None]
    points[:, 1:-1] += np.random.default_rng(0).uniform(-10, 10, (len(roads), 2, 2))
    return replace(city, roads=replace(roads, geometry=shapely.to_wkt(shapely.linestrings(points), 2)))
