"""The kernels of Dial's Algorithm B.

An origin's trips run on its bush: an acyclic set of roads that reaches every node that can be reached.
Flow moves from the dearest used route to a node onto the cheapest one, and bushes take in shortcuts.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.compiled import kernel, subkernel
from scenarios.costs import curve, curve_slope
from scenarios.model import Flags, Floats, Indices

_MOST_HALVINGS = 40
_ROUNDING = 4e-16  # Two routes whose costs differ by less than this share cost the same.


class Graph(NamedTuple):
    """Roads with their cost curves. Those out of node n are ``leaving[first[n]:first[n + 1]]``."""

    tail: Indices
    head: Indices
    first: Indices
    leaving: Indices
    base: Floats
    rise: Floats
    capacity: Floats
    power: Floats


class Traffic(NamedTuple):
    """The flow of all origins on each road, with its cost and the cost's derivative."""

    flow: Floats
    cost: Floats
    slope: Floats


class Bushes(NamedTuple):
    """Bush b is ``roads[b, :size[b]]``, in which a road comes after every road that leads to it."""

    root: Indices
    size: Indices
    roads: NDArray[np.int32]
    flow: Floats  # (bushes, roads)
    imbalance: Floats  # What the bush's trips could save, when it was last looked at.


class Scratch(NamedTuple):
    """Work space for one bush at a time: one entry per node, but `member` has one per road."""

    cheapest: Floats
    dearest: Floats
    cheapest_road: Indices
    dearest_road: Indices
    rank: Indices  # Grows along every route of the bush.
    order: Indices
    waiting: Indices
    member: Flags


@subkernel
def _add_flow(graph: Graph, traffic: Traffic, road: int, amount: float) -> None:
    flow = max(traffic.flow[road] + amount, 0.0)
    rise, capacity, power = graph.rise[road], graph.capacity[road], graph.power[road]
    traffic.flow[road] = flow
    traffic.cost[road] = curve(flow, graph.base[road], rise, capacity, power)
    traffic.slope[road] = curve_slope(flow, rise, capacity, power)


@kernel
def set_flows(graph: Graph, traffic: Traffic, flow: Floats) -> None:
    for road in range(len(flow)):
        traffic.flow[road] = 0.0
        _add_flow(graph, traffic, road, flow[road])


@subkernel
def _collect(graph: Graph, bushes: Bushes, b: int, scratch: Scratch) -> None:
    """Make the roads marked as members the bush, in topological order, and clear the marks."""
    for road in range(len(graph.head)):
        scratch.waiting[graph.head[road]] += scratch.member[road]
    scratch.order[0] = bushes.root[b]
    done, found, size = 0, 1, 0
    while done < found:
        node = scratch.order[done]
        done += 1
        for slot in range(graph.first[node], graph.first[node + 1]):
            road = graph.leaving[slot]
            if scratch.member[road]:
                scratch.member[road] = False
                bushes.roads[b, size] = road
                size += 1
                head = graph.head[road]
                scratch.waiting[head] -= 1
                if scratch.waiting[head] == 0:
                    scratch.order[found] = head
                    found += 1
    bushes.size[b] = size


@kernel
def plant(
    graph: Graph, bushes: Bushes, b: int, road_into: Indices, trips_to: Floats, scratch: Scratch
) -> None:
    """Start a bush as the tree given by each node's incoming road. This uses up `trips_to`."""
    for road in road_into:
        if road >= 0:
            scratch.member[road] = True
    _collect(graph, bushes, b, scratch)
    for slot in range(bushes.size[b] - 1, -1, -1):
        road = bushes.roads[b, slot]
        bushes.flow[b, road] = trips_to[graph.head[road]]
        trips_to[graph.tail[road]] += trips_to[graph.head[road]]


@subkernel
def _label(graph: Graph, cost: Floats, bushes: Bushes, b: int, scratch: Scratch) -> float:
    """Find the cheapest route and the dearest used route to every node; return what trips could save."""
    cheapest, dearest, flow = scratch.cheapest, scratch.dearest, bushes.flow[b]
    for node in range(len(cheapest)):
        cheapest[node], dearest[node] = np.inf, -np.inf
    root = bushes.root[b]
    cheapest[root], dearest[root], scratch.rank[root] = 0.0, 0.0, -1
    roads = bushes.roads[b, : bushes.size[b]]
    for slot in range(len(roads)):
        road = roads[slot]
        tail, head = graph.tail[road], graph.head[road]
        scratch.rank[head] = slot
        if cheapest[tail] + cost[road] < cheapest[head]:
            cheapest[head], scratch.cheapest_road[head] = cheapest[tail] + cost[road], road
        if flow[road] > 0 and dearest[tail] + cost[road] > dearest[head]:
            dearest[head], scratch.dearest_road[head] = dearest[tail] + cost[road], road
    saving = 0.0
    for road in roads:
        saving += flow[road] * (cheapest[graph.tail[road]] + cost[road] - cheapest[graph.head[road]])
    return saving


@subkernel
def _regrow(graph: Graph, cost: Floats, bushes: Bushes, b: int, scratch: Scratch) -> None:
    """Drop unused roads and take in shortcuts.

    A road joins if it shortens the longest route to its head. That length then never falls along a road
    of the bush and rises along each new one, so no cycle can form, even on roads that cost nothing.
    """
    _label(graph, cost, bushes, b, scratch)
    longest, flow = scratch.cheapest, bushes.flow[b]
    for road in bushes.roads[b, : bushes.size[b]]:
        tail, head = graph.tail[road], graph.head[road]
        if scratch.dearest[tail] == -np.inf:
            flow[road] = 0.0  # Nothing arrives at its tail, so this is a crumb left by rounding.
        if flow[road] > 0 or scratch.cheapest_road[head] == road:
            scratch.member[road] = True
            longest[head] = max(longest[head], longest[tail] + cost[road])
    for road in range(len(cost)):
        if longest[graph.tail[road]] + cost[road] < longest[graph.head[road]]:
            scratch.member[road] = True
    _collect(graph, bushes, b, scratch)


@subkernel
def _fork(graph: Graph, node: int, scratch: Scratch) -> int:
    """The last node that the cheapest and the dearest route to a node share before it."""
    cheap, dear = graph.tail[scratch.cheapest_road[node]], graph.tail[scratch.dearest_road[node]]
    while cheap != dear:
        if scratch.rank[cheap] > scratch.rank[dear]:
            cheap = graph.tail[scratch.cheapest_road[cheap]]
        else:
            dear = graph.tail[scratch.dearest_road[dear]]
    return cheap


@subkernel
def _measure(
    graph: Graph, traffic: Traffic, flow: Floats, road_into: Indices, fork: int, node: int
) -> tuple[float, float, float]:
    """The cost, its derivative and the bush's least flow on the stretch from a fork to a node."""
    cost, slope, least = 0.0, 0.0, np.inf
    while node != fork:
        road = road_into[node]
        cost, slope, least = cost + traffic.cost[road], slope + traffic.slope[road], min(least, flow[road])
        node = graph.tail[road]
    return cost, slope, least


@subkernel
def _push(
    graph: Graph, traffic: Traffic, flow: Floats, road_into: Indices, fork: int, node: int, amount: float
) -> float:
    """Add flow to the stretch from a fork to a node, and return its new cost."""
    cost = 0.0
    while node != fork:
        road = road_into[node]
        flow[road] += amount
        _add_flow(graph, traffic, road, amount)
        cost += traffic.cost[road]
        node = graph.tail[road]
    return cost


@subkernel
def _shift(graph: Graph, traffic: Traffic, flow: Floats, node: int, scratch: Scratch) -> None:
    """Take a Newton step toward equal costs on the two routes to a node, and halve it while it overshoots."""
    fork = _fork(graph, node, scratch)
    low, low_slope, _ = _measure(graph, traffic, flow, scratch.cheapest_road, fork, node)
    high, high_slope, movable = _measure(graph, traffic, flow, scratch.dearest_road, fork, node)
    if high - low <= _ROUNDING * high or movable <= 0:
        return
    amount = min((high - low) / (low_slope + high_slope), movable)
    for _ in range(_MOST_HALVINGS):
        new_low = _push(graph, traffic, flow, scratch.cheapest_road, fork, node, amount)
        new_high = _push(graph, traffic, flow, scratch.dearest_road, fork, node, -amount)
        if new_low - new_high <= (high - low) / 2 + _ROUNDING * high:
            return
        amount = -abs(amount) / 2


@kernel
def sweep(
    graph: Graph, traffic: Traffic, bushes: Bushes, scratch: Scratch, regrow: bool, enough: float
) -> None:
    """Shift flow once at every node of each bush whose imbalance is not yet small `enough`."""
    for b in range(len(bushes.root)):
        if regrow:
            _regrow(graph, traffic.cost, bushes, b, scratch)
        elif bushes.imbalance[b] <= enough:
            continue
        bushes.imbalance[b] = _label(graph, traffic.cost, bushes, b, scratch)
        for slot in range(bushes.size[b] - 1, -1, -1):
            node = graph.head[bushes.roads[b, slot]]
            two_routes = scratch.dearest_road[node] != scratch.cheapest_road[node]
            if two_routes and scratch.rank[node] == slot and scratch.dearest[node] > scratch.cheapest[node]:
                _shift(graph, traffic, bushes.flow[b], node, scratch)
