"""Kernels that cancel the loops in each driver's flow and split the rest into routes.

An *arc* is one stored entry of the drivers-by-roads matrix. Routes are traced backwards, from the station
to the origin, so that station probabilities are kept exactly and a driver's routes come sorted by station.
"""

from typing import NamedTuple

from scenarios.compiled import kernel, subkernel
from scenarios.model import NONE, Floats, Indices

_DUST = 1e-13  # Less flow than this is what subtraction leaves behind.
_UNSEEN, _ON_TRAIL, _DONE = 0, 1, 2


class Flows(NamedTuple):
    """Every driver's strategy, as compressed rows, and the network under it."""

    origin: Indices
    arc_start: Indices
    road: Indices
    flow: Floats  # Used up by the kernels.
    stop_start: Indices
    station: Indices
    probability: Floats
    tail: Indices
    head: Indices
    station_node: Indices


class Scratch(NamedTuple):
    """Room for one driver at a time."""

    first_in: Indices  # Per node: an arc into it, or `NONE`.
    next_in: Indices  # Per road: the next arc into the same node, or `NONE`.
    state: Indices  # Per node.
    trail: Indices  # The arcs walked so far.


class Routes(NamedTuple):
    """What `split_flows` fills."""

    per_driver: Indices
    cancelled: Floats  # Per driver: flow on loops, summed over roads.
    station: Indices
    probability: Floats
    length: Indices
    roads: Indices


@kernel
def split_flows(flows: Flows, scratch: Scratch, out: Routes) -> int:
    """Fill `out`, and return the room that `out.roads` needs. Roads that do not fit are not written."""
    routes = written = 0
    for driver in range(len(flows.origin)):
        first, last = flows.arc_start[driver], flows.arc_start[driver + 1]
        for arc in range(first, last):
            road = flows.road[arc]
            scratch.next_in[road] = scratch.first_in[flows.head[road]]
            scratch.first_in[flows.head[road]] = arc
        for arc in range(first, last):
            out.cancelled[driver] += _cancel_loops(flows, scratch, flows.head[flows.road[arc]])

        for stop in range(flows.stop_start[driver], flows.stop_start[driver + 1]):
            left = flows.probability[stop]
            while left > _DUST:
                length = _trace(flows, scratch, flows.station_node[flows.station[stop]], flows.origin[driver])
                if length == NONE:
                    break
                share = _remove(flows.flow, scratch.trail[:length], left)
                left -= share
                out.station[routes] = flows.station[stop]
                out.probability[routes] = share
                out.length[routes] = length
                if written + length <= len(out.roads):
                    for step in range(length):
                        out.roads[written + step] = flows.road[scratch.trail[length - 1 - step]]
                out.per_driver[driver] += 1
                routes += 1
                written += length

        for arc in range(first, last):
            road = flows.road[arc]
            scratch.first_in[flows.head[road]] = NONE
            scratch.state[flows.head[road]] = scratch.state[flows.tail[road]] = _UNSEEN
    return written


@subkernel
def _cancel_loops(flows: Flows, scratch: Scratch, root: int) -> float:
    """Search depth first against the flow, cancel every loop met, and return the flow that went."""
    state, trail = scratch.state, scratch.trail
    cancelled, depth = 0.0, 0
    while state[root] != _DONE:
        node = flows.tail[flows.road[trail[depth - 1]]] if depth else root
        state[node] = _ON_TRAIL
        arc = scratch.first_in[node]
        while arc != NONE and (flows.flow[arc] <= _DUST or state[flows.tail[flows.road[arc]]] == _DONE):
            arc = scratch.next_in[flows.road[arc]]
        if arc == NONE:
            state[node] = _DONE
            depth -= 1
            continue
        trail[depth] = arc
        depth += 1
        reached = flows.tail[flows.road[arc]]
        if state[reached] == _ON_TRAIL:
            end = depth
            while state[reached] == _ON_TRAIL:  # Step back to where the loop began.
                depth -= 1
                state[flows.head[flows.road[trail[depth]]]] = _UNSEEN
            cancelled += (end - depth) * _remove(flows.flow, trail[depth:end], flows.flow[arc])
    return cancelled


@subkernel
def _trace(flows: Flows, scratch: Scratch, node: int, origin: int) -> int:
    """Follow the fullest arcs back to the origin. Return the trail's length, or `NONE` at a dead end."""
    length = 0
    while node != origin:
        fullest, most = NONE, _DUST
        arc = scratch.first_in[node]
        while arc != NONE:
            if flows.flow[arc] > most:
                fullest, most = arc, flows.flow[arc]
            arc = scratch.next_in[flows.road[arc]]
        if fullest == NONE:
            return NONE
        scratch.trail[length] = fullest
        length += 1
        node = flows.tail[flows.road[fullest]]
    return length


@subkernel
def _remove(flow: Floats, arcs: Indices, most: float) -> float:
    """Take as much flow off some arcs as all of them carry, up to `most`, and return it."""
    for arc in arcs:
        most = min(most, flow[arc])
    for arc in arcs:
        flow[arc] -= most
    return most


@kernel
def normalize(start: Indices, probability: Floats, cumulative: Floats, total: Floats) -> None:
    """Scale each row to a sum of one, and fill in its running sums and its former `total`."""
    for row in range(len(total)):
        running = 0.0
        for k in range(start[row], start[row + 1]):
            running += probability[k]
            cumulative[k] = running
        total[row] = running
        for k in range(start[row], start[row + 1]):
            probability[k] /= running
            cumulative[k] /= running
