"""`assign`: from a network file and a trips file to flows."""

from __future__ import annotations

import math
import os
import time
import warnings
from typing import Any

import numpy as np
import pandas as pd

from cosim.assignment.equilibrium import Assignment, user_equilibrium
from cosim.assignment.options import DEFAULT_GAP, DEFAULT_MAX_ITERATIONS
from cosim.folder import check_out
from cosim.progress import Progress
from cosim.results import Results
from cosim.summary import summarize
from scenarios.errors import CosimWarning, InputError, name_some
from scenarios.importers import Network, Trips, read_network, read_trips


def assign(
    network: str | os.PathLike[str],
    trips: str | os.PathLike[str],
    *,
    gap: float = DEFAULT_GAP,
    distance_weight: float = 0.0,
    toll_weight: float = 0.0,
    max_iterations: int = DEFAULT_MAX_ITERATIONS,
    nodes: str | os.PathLike[str] | None = None,
    crs: str | None = None,
    length_unit: str | None = None,
    speed_unit: str | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Results:
    """Find the classical user equilibrium of a trips table on a network.

    A road costs its BPR time, plus `distance_weight` times its length, plus `toll_weight` times its toll.
    It stops once trips could save no more than the share `gap` of their total cost by changing routes.
    `nodes`, `crs`, `length_unit` and `speed_unit` help to read the network, as in `init`.

    The tables are `assignment` (the roads in the order of the input), `convergence`, and `unassigned`:
    the trips that load no road, because they stay within a zone or have no route.
    """
    weights = {"distance_weight": distance_weight, "toll_weight": toll_weight}
    for name, weight in weights.items():
        if not 0 <= weight < math.inf:
            raise InputError(f"{name} must be a number of at least 0, not {weight}.")
    check_out(out, network, trips, nodes, names=("assignment", "convergence", "unassigned"))
    hints: dict[str, Any] = {"nodes": nodes, "crs": crs, "length_unit": length_unit, "speed_unit": speed_unit}
    city = read_network(network, **hints)
    demand = read_trips(trips, city)
    began = time.perf_counter()
    solved = user_equilibrium(
        city.nodes,
        city.roads,
        demand,
        fixed_cost=distance_weight * city.length + toll_weight * city.toll,
        gap=gap,
        max_iterations=max_iterations,
        progress=progress,
    )
    iterations, residual = len(solved.gaps) - 1, solved.gaps[-1]
    seconds = time.perf_counter() - began
    warn_of_unreachable(city, demand, solved)
    summary = summarize(
        "assign",
        [network, trips],
        None,
        {"gap": gap, **weights, "max_iterations": max_iterations, **hints},
        hours=[
            {
                "hour": None,
                "converged": True,
                "iterations": iterations,
                "residual": residual,
                "seconds": seconds,
            }
        ],
        defaults_of=assign,
        objective=solved.objective,
        total_cost=np.sum(solved.flow_veh_h * solved.cost),
        trips={
            "assigned": demand.volume[~(solved.within_zone | solved.unreachable)].sum(),
            "within_zone": demand.volume[solved.within_zone].sum(),
            "unreachable": demand.volume[solved.unreachable].sum(),
        },
        no_through_nodes=np.sum(~city.nodes.through),
        notes=city.notes,
    )
    results = Results("assign", None, summary, _tables(city, demand, solved))
    if out is not None:
        results.save(out)
    return results


def warn_of_unreachable(network: Network, trips: Trips, solved: Assignment) -> None:
    """Name the trips that have no route, if there are any."""
    rows, ids = np.flatnonzero(solved.unreachable), network.nodes.ids
    if len(rows):
        pairs = ids[trips.origin[rows]] + " to " + ids[trips.destination[rows]]
        warnings.warn(
            f"{trips.volume[rows].sum():,.6g} of {trips.volume.sum():,.6g} trips have no route and load no "
            f"road: from {name_some(pairs.tolist())}. Look for one-way roads and no-through nodes there.",
            CosimWarning,
            stacklevel=3,
        )


def _tables(network: Network, trips: Trips, solved: Assignment) -> dict[str, pd.DataFrame]:
    roads, nodes = network.roads, network.nodes.ids
    left = solved.within_zone | solved.unreachable
    ends = {"road": roads.ids, "from": nodes[roads.tail], "to": nodes[roads.head]}
    unassigned = {
        "from": nodes[trips.origin[left]],
        "to": nodes[trips.destination[left]],
        "trips": trips.volume[left],
        "reason": np.where(solved.within_zone[left], "within zone", "unreachable"),
    }
    return {
        "assignment": pd.DataFrame(ends | {"flow_veh_h": solved.flow_veh_h, "cost": solved.cost}),
        "convergence": pd.DataFrame({"iteration": np.arange(len(solved.gaps)), "gap": solved.gaps}),
        "unassigned": pd.DataFrame(unassigned).astype({"from": str, "to": str}),
    }
