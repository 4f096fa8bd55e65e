"""The cheapest path of one driver, where habit can make arcs, and even whole loops, cost less than nothing.

This is an A* search that may expand a node again. When it closes a loop of negative cost, it takes the loop
and starts over, now free to undo any arc it has taken. What it has taken in the end is a minimum-cost flow.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cosim.equilibrium.balance import TIE
from cosim.equilibrium.bounds import MOST_KINDS, Blend, Bounds, blend_of, cost_ahead
from cosim.equilibrium.frontier import Frontier, is_new, least_key, new_frontier, pop, push, restart
from cosim.equilibrium.game import Game, Record, Records, entry_cost, may_take
from scenarios.compiled import subkernel
from scenarios.model import Flags, Floats, Indices

NO_SLOT = -1
NOT_FOUND = -1


class Search(NamedTuple):
    frontier: Frontier
    slot_of: NDArray[np.int32]  # By arc: its slot in the driver's mix.
    marginal: Floats  # By slot. Arcs without a slot cost their `entry_cost`.
    taken: Indices  # The arcs of the path.
    is_taken: Flags  # By arc; false between searches.
    charging: Floats  # Room for that of a `Blend`.


def new_search(game: Game) -> Search:
    arcs = len(game.arcs)
    slot_of = np.full(arcs, NO_SLOT, np.int32)
    return Search(
        new_frontier(len(game.through)),
        slot_of,
        np.zeros(arcs),
        np.zeros(arcs, np.int64),
        np.zeros(arcs, bool),
        np.zeros(MOST_KINDS),
    )


@subkernel
def cheapest_path(
    game: Game, bounds: Bounds, search: Search, driver: Record, slots: Records, below: float
) -> int:
    """Put the cheapest path in `search.taken` and return its length, if it costs less than `below`."""
    nodes = search.frontier.nodes
    sink = len(nodes) - 1
    length = 0
    while True:
        loops_cost = 0.0
        for index in search.taken[:length]:
            loops_cost += _cost(game.arcs[index], search.slot_of[index], search.marginal, driver)
        end = _label(game, bounds, search, driver, slots, length, below - loops_cost)
        if end == NOT_FOUND:
            break
        node = end
        while True:  # Back to the origin, or once round the loop.
            length = _toggle(search.taken, search.is_taken, length, nodes[node].via)
            node = _previous(game.arcs, nodes, node)
            if node == (driver.origin if end == sink else end):
                break
        if end == sink:
            break
    for index in search.taken[:length]:
        search.is_taken[index] = False
    return NOT_FOUND if end == NOT_FOUND else length


@subkernel
def _label(
    game: Game, bounds: Bounds, search: Search, driver: Record, slots: Records, taken: int, below: float
) -> int:
    """Label nodes outwards from the origin. Return the sink if it is reached for less than `below`.

    On closing a loop of negative cost, return one of its nodes instead; `via` then leads round the loop.
    """
    arcs, frontier = game.arcs, search.frontier
    nodes, tally = frontier.nodes, frontier.tally[0]
    sink, roads = len(nodes) - 1, len(arcs) - game.allowed.shape[1]
    blend = blend_of(bounds, driver, search.charging)
    restart(frontier)
    _set_start(nodes[sink], tally, below)
    _set_start(nodes[driver.origin], tally, 0.0)
    push(frontier, driver.origin, -np.inf)
    horizon = -np.inf
    while least_key(frontier) < np.inf:
        if least_key(frontier) >= nodes[sink].label and not least_key(frontier) <= horizon < np.inf:
            horizon = _horizon(game, bounds.ahead, blend, search, driver, slots, taken)
            if least_key(frontier) > horizon:
                break
        node = pop(frontier)
        first, leaving = game.out_start[node], game.out_start[node + 1] - game.out_start[node]
        for option in range(leaving + taken):  # The arcs that leave the node, then the taken ones to undo.
            undo = option >= leaving
            index = search.taken[option - leaving] if undo else game.out_arcs[first + option]
            arc = arcs[index]
            if undo:
                if arc.head != node:
                    continue
            elif search.is_taken[index] or not may_take(
                arc, index, driver, game.through, game.allowed, roads
            ):
                continue
            cost = _cost(arc, search.slot_of[index], search.marginal, driver)
            label = nodes[node].label + (-cost if undo else cost)
            reached = arc.tail if undo else arc.head
            target = nodes[reached]
            if is_new(target, tally):
                target.ahead = cost_ahead(bounds.ahead, blend, reached)
            elif label + TIE * (abs(label) + abs(cost)) >= target.label:
                continue
            closes_loop = target.expanded and _leads_through(arcs, nodes, node, reached, driver.origin)
            target.label, target.via = label, index
            if closes_loop:
                return reached
            if reached != sink:
                push(frontier, reached, label + target.ahead)
    return sink if nodes[sink].label < below else NOT_FOUND


@subkernel
def _horizon(
    game: Game, ahead: Floats, blend: Blend, search: Search, driver: Record, slots: Records, taken: int
) -> float:
    """The key beyond which no node can lead to a cheaper path or to a negative loop.

    Keys only fall along arcs that cost less than the bounds reckon with. It is safe to stop once the
    tails of all such arcs are settled, or once all of them together could not make up the difference.
    """
    nodes, tally = search.frontier.nodes, search.frontier.tally[0]
    if taken > 0:
        return np.inf
    last_tail = to_beat = nodes[-1].label
    discount = 0.0
    for slot in range(len(slots)):
        arc, cost = game.arcs[slots[slot].arc], search.marginal[slot]
        fall = cost_ahead(ahead, blend, arc.tail) - cost_ahead(ahead, blend, arc.head) - cost
        is_negative_road = cost < 0.0 and not arc.is_station
        if (fall > 0.0 or is_negative_road) and (arc.tail != driver.origin or game.through[arc.tail]):
            tail = nodes[arc.tail]
            key = tail.label + cost_ahead(ahead, blend, arc.tail) if tail.search == tally.search else np.inf
            last_tail, discount = max(last_tail, key), discount + max(fall, 0.0)
            if is_negative_road:
                to_beat = max(to_beat, key)
    return min(last_tail, to_beat + discount)


@subkernel
def _set_start(node: Record, tally: Record, label: float) -> None:
    is_new(node, tally)
    node.label, node.ahead = label, 0.0


@subkernel
def _cost(arc: Record, slot: int, marginal: Floats, driver: Record) -> float:
    return entry_cost(arc, driver) if slot == NO_SLOT else marginal[slot]


@subkernel
def _previous(arcs: Records, nodes: Records, node: int) -> int:
    arc = arcs[nodes[node].via]
    return arc.tail if arc.head == node else arc.head


@subkernel
def _leads_through(arcs: Records, nodes: Records, node: int, ancestor: int, origin: int) -> bool:
    """Whether the best way known to `node` passes `ancestor`."""
    while node != ancestor and node != origin:
        node = _previous(arcs, nodes, node)
    return node == ancestor


@subkernel
def _toggle(taken: Indices, is_taken: Flags, length: int, index: int) -> int:
    """Take an arc, or undo it if it is taken. Return the new number of taken arcs."""
    is_taken[index] = not is_taken[index]
    if is_taken[index]:
        taken[length] = index
        return length + 1
    for position in range(length):
        if taken[position] == index:
            taken[position] = taken[length - 1]
    return length - 1
