"""Wardrop's user equilibrium of a trips table, on arrays."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from cosim.assignment.bushes import Bushes, Graph, Scratch, Traffic, plant, set_flows, sweep
from cosim.assignment.options import DEFAULT_GAP, DEFAULT_MAX_ROUNDS
from cosim.common.progress import Progress
from scenarios.errors import InputError, NotConvergedError, name_some
from scenarios.graph import cheapest_links
from scenarios.importers.network import Trips
from scenarios.model import Flags, Floats, Indices, Nodes, Roads

MOST_ORIGIN_ROADS = 200_000_000  # Each pair of an origin and a road takes 12 bytes.
_ENDLESS = 1e200  # From this cost on, sums over the trips may overflow.
_SWEEPS = 60  # Between two regrowths of the bushes.
_SETTLED = 0.02  # A bush rests until the next regrowth once it holds less than this of its share of the gap.


@dataclass(frozen=True, eq=False)
class Assignment:
    """Flows and costs per road, and what became of each row of the trips."""

    flow_veh_h: Floats
    cost: Floats
    objective: float  # Beckmann's: the sum over roads of the cost's integral up to the flow.
    gaps: Floats  # The relative gap at the start and after each iteration.
    within_zone: Flags
    unreachable: Flags


def user_equilibrium(
    nodes: Nodes,
    roads: Roads,
    trips: Trips,
    *,
    fixed_cost: Floats | float = 0.0,
    gap: float = DEFAULT_GAP,
    max_iterations: int = DEFAULT_MAX_ROUNDS,
    progress: Progress | None = None,
) -> Assignment:
    """Route the trips so that none has a cheaper route, where a road costs its BPR time plus `fixed_cost`.

    The relative gap is the share of the total cost that trips would save on their cheapest routes. Trips
    within a zone or without a route load no road; the result flags them, and the caller must say so.
    """
    if not 0 < gap < 1:
        raise InputError(f"gap must lie between 0 and 1, not {gap}.")
    if max_iterations < 1:
        raise InputError(f"max_iterations must be at least 1, not {max_iterations}.")
    graph, start = _graph(nodes, roads, fixed_cost)
    roots, bush = np.unique(start[trips.origin], return_inverse=True)
    if len(roots) * len(roads) > MOST_ORIGIN_ROADS:
        raise InputError(
            f"{len(roots):,} origins times {len(roads):,} roads is more than the {MOST_ORIGIN_ROADS:,} "
            "that can be assigned. Merge zones, or cut the network down."
        )
    traffic = Traffic(*np.zeros((3, len(roads))))
    set_flows(graph, traffic, np.zeros(len(roads)))
    road_into = _cheapest_trees(graph, traffic.cost, roots)
    within_zone = trips.origin == trips.destination
    unreachable = (road_into[bush, trips.destination] < 0) & ~within_zone
    routed = ~(within_zone | unreachable)
    demand = csr_array((trips.volume[routed], (bush[routed], trips.destination[routed])), road_into.shape)

    scratch = _scratch(graph)
    bushes = _plant_all(graph, roots, road_into, demand, scratch)
    gaps: list[float] = []
    while True:
        set_flows(graph, traffic, bushes.flow.sum(axis=0))
        total, saving = _total_and_saving(graph, traffic, roots, demand, roads)
        gaps.append(saving / total if total > 0 else 0.0)
        if progress is not None:
            progress("assigning", round(100 * math.log(max(gaps[-1], gap), gap)), 100)
        if gaps[-1] <= gap:
            objective = _beckmann(graph, traffic)
            return Assignment(traffic.flow, traffic.cost, objective, np.array(gaps), within_zone, unreachable)
        if len(gaps) > max_iterations:
            raise NotConvergedError(
                f"The relative gap is {gaps[-1]:.2g} after {max_iterations:,} iterations, not yet {gap:g}. "
                "Allow more iterations or a larger gap; below about 1e-14, rounding decides."
            )
        for turn in range(_SWEEPS):
            sweep(graph, traffic, bushes, scratch, turn == 0, _SETTLED * saving / len(roots))


def _graph(nodes: Nodes, roads: Roads, fixed_cost: Floats | float) -> tuple[Graph, Indices]:
    """The roads as kernels see them, and the node at which each node's trips start.

    The roads out of a no-through node leave from a twin of it, which no road enters.
    """
    base = roads.free_flow_min + fixed_cost
    if negative := roads.ids[base < 0].tolist():
        raise InputError(f"A road cannot cost less than nothing, but these do: {name_some(negative)}.")
    start = np.where(nodes.through, np.arange(len(nodes)), len(nodes) + np.cumsum(~nodes.through) - 1)
    tail = start[roads.tail]
    leaving = np.argsort(tail, kind="stable")
    first = np.searchsorted(tail[leaving], np.arange(len(nodes) + np.sum(~nodes.through) + 1))
    rise = roads.free_flow_min * roads.bpr_scale
    return Graph(tail, roads.head, first, leaving, base, rise, roads.capacity_veh_h, roads.bpr_power), start


def _scratch(graph: Graph) -> Scratch:
    labels, links = np.zeros((2, len(graph.first) - 1)), np.zeros((5, len(graph.first) - 1), np.int64)
    return Scratch(*labels, *links, np.zeros(len(graph.head), bool))  # type: ignore[call-arg]


def _cheapest_trees(graph: Graph, cost: Floats, roots: Indices) -> Indices:
    """For each root and node, the last road of a cheapest route; -1 where there is none."""
    matrix, keys, best = cheapest_links(graph.tail, graph.head, cost, len(graph.first) - 1)
    _, before = dijkstra(matrix, indices=roots, return_predecessors=True)
    road_into = before.astype(np.int64)
    for row in road_into:
        reached = row >= 0
        row[reached] = best[np.searchsorted(keys, row[reached] * len(row) + np.flatnonzero(reached))]
        row[~reached] = -1
    return road_into


def _plant_all(
    graph: Graph, roots: Indices, road_into: Indices, demand: csr_array, scratch: Scratch
) -> Bushes:
    shape = len(roots), len(graph.head)
    bushes = Bushes(
        roots, np.zeros_like(roots), np.zeros(shape, np.int32), np.zeros(shape), np.zeros(len(roots))
    )
    for b, trips_to in enumerate(demand.toarray()):
        plant(graph, bushes, b, road_into[b], trips_to, scratch)
    return bushes


def _total_and_saving(
    graph: Graph, traffic: Traffic, roots: Indices, demand: csr_array, roads: Roads
) -> tuple[float, float]:
    """The cost of all trips, and what they would save on their cheapest routes.

    SciPy finds those routes, so the figure does not depend on the bushes.
    """
    if endless := roads.ids[~(traffic.cost < _ENDLESS)].tolist():
        raise InputError(
            f"Travel times overflow on the roads {name_some(endless)}. "
            "Check their capacities and powers, and the unit of the trips."
        )
    matrix, _, _ = cheapest_links(graph.tail, graph.head, traffic.cost, len(graph.first) - 1)
    cheapest = dijkstra(matrix, indices=roots)
    pairs = demand.tocoo()
    total = float(np.sum(traffic.flow * traffic.cost))
    return total, max(total - float(np.sum(pairs.data * cheapest[pairs.coords])), 0.0)


def _beckmann(graph: Graph, traffic: Traffic) -> float:
    return math.fsum(traffic.flow * (graph.base + (traffic.cost - graph.base) / (graph.power + 1)))
