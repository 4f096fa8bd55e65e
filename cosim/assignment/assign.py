"""From a network and its trips to tables of flows."""

from __future__ import annotations

import math
import time
import warnings

import numpy as np
import pandas as pd

from cosim.assignment.equilibrium import Assignment, user_equilibrium
from cosim.common.findings import Findings
from cosim.common.progress import Progress
from scenarios.errors import CosimWarning, InfeasibleError, InputError, name_some
from scenarios.importers import Network, Trips

TABLES = ("assignment", "convergence", "unassigned")


def assign_trips(
    city: Network,
    demand: Trips,
    gap: float,
    distance_weight: float,
    toll_weight: float,
    max_iterations: int,
    progress: Progress,
) -> Findings:
    weights = {"distance_weight": distance_weight, "toll_weight": toll_weight}
    for name, weight in weights.items():
        if not 0 <= weight < math.inf:
            raise InputError(f"{name} must be a number of at least 0, not {weight}.")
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
    if solved.within_zone.all():
        raise InputError("Every trip stays within its zone, so no road is loaded. Check the trips' columns.")
    if (solved.within_zone | solved.unreachable).all():
        raise InfeasibleError(f"Nothing can be assigned. {_describe_unreachable(city, demand, solved)}")
    notes = list(city.notes)
    if (tolled := np.count_nonzero(city.toll)) and not toll_weight:
        notes.append(f"The tolls of {tolled:,} roads are left out. --toll-weight counts them.")
    effort = {"iterations": len(solved.gaps) - 1, "residual": solved.gaps[-1]}
    summary = {
        "hours": [{"hour": None, "converged": True, **effort, "seconds": time.perf_counter() - began}],
        "objective": solved.objective,
        "total_cost": np.sum(solved.flow_veh_h * solved.cost),
        "trips": {
            "assigned": demand.volume[~(solved.within_zone | solved.unreachable)].sum(),
            "within_zone": demand.volume[solved.within_zone].sum(),
            "unreachable": demand.volume[solved.unreachable].sum(),
        },
        "no_through_nodes": np.sum(~city.nodes.through),
        "notes": notes,
    }
    warn_of_unreachable(city, demand, solved)
    return Findings("assign", None, summary, _tables(city, demand, solved))


def warn_of_unreachable(network: Network, trips: Trips, solved: Assignment) -> None:
    """Name the trips that have no route, if there are any."""
    if solved.unreachable.any():
        warnings.warn(_describe_unreachable(network, trips, solved), CosimWarning, stacklevel=3)


def _describe_unreachable(network: Network, trips: Trips, solved: Assignment) -> str:
    rows, ids = np.flatnonzero(solved.unreachable), network.nodes.ids
    pairs = ids[trips.origin[rows]] + " to " + ids[trips.destination[rows]]
    return (
        f"{trips.volume[rows].sum():,.6g} of {trips.volume.sum():,.6g} trips have no route and load no "
        f"road: from {name_some(pairs.tolist())}. Look for one-way roads and no-through nodes there."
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
