"""Towns with slow and fast chargers, and their regret worked out from the trips alone."""

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import floyd_warshall

import cosim
from tests.paths import CASES


def mixed_town(seed=None, peak_share=None):
    """The reference case; with a seed, another draw of it whose peak asks for a share of all power."""
    town = cosim.load(CASES / "mixed-town")
    if seed is None:
        return town
    rng, tables = np.random.default_rng(seed), town.tables()
    stations, fleet, nodes = tables["stations"], tables["fleet"], tables["nodes"]["node"]
    stations["node"] = rng.choice(nodes, len(stations), replace=False)
    hours = fleet["hour"].value_counts()
    if peak_share:
        peak_kwh = peak_share * stations["chargers"] @ stations["charger_kw"]
        hours = (hours * peak_kwh / (hours.max() * fleet["energy_kwh"].mean())).round().astype(int)
    fleet = fleet.sample(hours.sum(), replace=True, random_state=rng).assign(
        driver=range(hours.sum()), hour=np.repeat(hours.index, hours), origin=rng.choice(nodes, hours.sum())
    )
    return cosim.Scenario.from_tables(**tables | {"fleet": fleet})


def regret_min(town, trips):
    """The mean minutes that a driver takes, less those of the station that would have been quickest for them.

    It counts time alone, and no habit, so it is above the regret that a run reports.
    """
    tables = town.tables()
    roads, stations, nodes = tables["roads"], tables["stations"], pd.Index(tables["nodes"]["node"])
    load = roads["background_veh_h"] / roads["capacity_veh_h"]
    road_h = np.zeros((len(nodes), len(nodes)))
    ends = nodes.get_indexer(roads["from"]), nodes.get_indexer(roads["to"])
    road_h[ends] = roads["free_flow_min"] * (1 + 0.15 * load**4) / 60
    origin = tables["fleet"].set_index("driver")["origin"][trips["driver"].astype(str)]
    away_h = floyd_warshall(road_h)[nodes.get_indexer(origin)][:, nodes.get_indexer(stations["node"])]
    would_h = away_h + trips["energy_kwh"].to_numpy()[:, None] / stations["charger_kw"].to_numpy()

    depart_h, arrive_h, leave_h = trips[["depart_h", "arrive_h", "leave_h"]].to_numpy().T
    picked = pd.Index(stations["station"]).get_indexer(trips["station"].astype(str))
    for day in trips.groupby("replication").indices.values():
        for station, chargers in enumerate(stations["chargers"]):
            there, come_h = day[picked[day] == station], depart_h[day] + away_h[day, station]
            ahead = (arrive_h[there] < come_h[:, None]) & (there != day[:, None])
            leaves_h = np.hstack((np.where(ahead, leave_h[there], 0), np.zeros((len(day), chargers))))
            would_h[day, station] += np.maximum(np.sort(leaves_h)[:, -chargers] - come_h, 0)
    drivers = trips["driver"].astype(str).to_numpy()
    best_h = pd.DataFrame(would_h).groupby(drivers).mean().min(axis="columns")
    return 60 * ((leave_h - depart_h).mean() - best_h.mean())
