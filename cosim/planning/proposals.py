"""Candidates for a planner who brings none: well-spread nodes, at round costs."""

from __future__ import annotations

from dataclasses import replace
from itertools import count, islice
from pathlib import Path

import numpy as np
import pandas as pd

from cosim.common.words import listed
from scenarios.graph import Graph
from scenarios.importers.candidates import Candidates, possible_nodes, read_candidates
from scenarios.model import NONE, Indices, Scenario

_POWERS_KW = (11, 50, 150)
_CHARGER_COST, _SITE_COST = (5_000, 600), (10_000, 200)  # Each, and more for each kW of one charger.
_MOST_SITES = 60
_FAR_MIN = 1e6


def candidates_of(city: Scenario, given: Path | pd.DataFrame | None) -> Candidates:
    if given is not None:
        return read_candidates(given, city)
    table, assumed = _proposed(city)
    found = read_candidates(table, city)
    return replace(found, notes=[assumed, *found.notes])


def _proposed(city: Scenario) -> tuple[pd.DataFrame, str]:
    """A table as a planner would write it, with more chargers at every station too, and what it assumes."""
    stations, nodes = city.stations, _spread(city)
    taken = set(stations.ids)
    ids = list(islice((name for number in count(1) if (name := f"new{number}") not in taken), len(nodes)))
    sites = [(name, node, kw) for name, node in zip(ids, nodes, strict=True) for kw in _POWERS_KW]
    present = zip(stations.ids, stations.node, stations.charger_kw, strict=True)
    table = pd.DataFrame(
        [*sites, *(row for row in present if row[2])], columns=["station", "node", "charger_kw"]
    )
    table["node"] = city.nodes.ids[table["node"]]
    table["charger_cost"] = _cost(_CHARGER_COST, table["charger_kw"])
    table["site_cost"] = _cost(_SITE_COST, table["charger_kw"]) * (table.index < len(sites))
    costs = [f"{_cost(_CHARGER_COST, kw):,} + {_cost(_SITE_COST, kw):,} at {kw} kW" for kw in _POWERS_KW]
    assumed = (
        f"The candidates are made up: {len(nodes)} well-spread nodes, unchecked for land or power, and more "
        f"chargers at any station. So are the costs. A charger + a new site cost {listed(costs)}. Any "
        f"other charger costs {_CHARGER_COST[0]:,}, and {_CHARGER_COST[1]:,} per kW."
    )
    if len(fed := np.flatnonzero(stations.bus != NONE)):
        nearest = fed[Graph(city.nodes, city.roads).minutes_to(nodes)[:, stations.node[fed]].argmin(axis=1)]
        table["bus"] = pd.Series(city.buses.ids[stations.bus[nearest]].repeat(len(_POWERS_KW)))
        assumed += " A new site shares the bus of the nearest station."
    return table, f"{assumed} Edit a copy of candidates.csv, and give it as --candidates."


def _cost(terms: tuple[int, int], kw: float | pd.Series) -> float | pd.Series:
    return terms[0] + terms[1] * kw


def _spread(city: Scenario) -> Indices:
    """Each next node is nearest to the origin with most driving, of vehicles and minutes, to those before."""
    graph, fleet, free = Graph(city.nodes, city.roads), city.fleet, possible_nodes(city)
    weight = np.sqrt(np.bincount(fleet.origin, fleet.count, len(city.nodes)))
    chosen = np.zeros(0, np.int64)
    while len(chosen) < _MOST_SITES and len(free) and weight.any():
        origin = np.argmax(weight * (graph.minutes_to_nearest(chosen).clip(max=_FAR_MIN) + 1e-9))
        minutes, weight[origin] = graph.minutes_from_nearest(np.array([origin]))[free], 0.0
        if np.isfinite(minutes).any():
            chosen, free = np.append(chosen, free[minutes.argmin()]), np.delete(free, minutes.argmin())
    return chosen
