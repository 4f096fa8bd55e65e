"""The working arrays of a shortest-path search: node labels, and a binary heap of the nodes to expand."""

from typing import NamedTuple

import numpy as np

from cosim.equilibrium.game import Record, Records
from scenarios.compiled import subkernel

UNQUEUED = -1

NODE = np.dtype(
    [
        ("label", float),  # The cost of the best way known to the node.
        ("ahead", float),  # A lower bound on the cost from the node to the sink.
        ("search", np.int64),  # The search that last labelled the node; any other one finds it blank.
        ("position", np.int64),  # In the heap.
        ("via", np.int64),  # The arc that the best way ends with.
        ("hops", np.int64),  # The number of arcs on that way.
        ("expanded", np.bool_),
    ],
    align=True,
)
ENTRY = np.dtype([("key", float), ("node", np.int64)])
TALLY = np.dtype([("search", np.int64), ("queued", np.int64), ("labelled", np.int64)])


class Frontier(NamedTuple):
    nodes: Records
    heap: Records
    tally: Records  # One record.


def new_frontier(nodes: int) -> Frontier:
    return Frontier(np.zeros(nodes, NODE), np.zeros(nodes, ENTRY), np.zeros(1, TALLY))


@subkernel
def restart(frontier: Frontier) -> None:
    """Forget every label, in constant time."""
    tally = frontier.tally[0]
    tally.search += 1
    tally.queued = 0
    tally.labelled = 0


@subkernel
def is_new(node: Record, tally: Record) -> bool:
    """Whether this search meets a node for the first time. If so, the node is made blank."""
    if node.search == tally.search:
        return False
    node.search = tally.search
    node.label = np.inf
    node.position = UNQUEUED
    node.expanded = False
    tally.labelled += 1
    return True


@subkernel
def least_key(frontier: Frontier) -> float:
    return frontier.heap[0].key if frontier.tally[0].queued > 0 else np.inf


@subkernel
def push(frontier: Frontier, node: int, key: float) -> None:
    """Queue a node, or lower the key of one that is queued."""
    nodes, heap, tally = frontier.nodes, frontier.heap, frontier.tally[0]
    position = nodes[node].position
    if position == UNQUEUED:
        position = tally.queued
        tally.queued += 1
    while position > 0 and heap[(position - 1) >> 1].key > key:
        parent = (position - 1) >> 1
        _place(nodes, heap, position, heap[parent].node, heap[parent].key)
        position = parent
    _place(nodes, heap, position, node, key)


@subkernel
def pop(frontier: Frontier) -> int:
    """Take the node with the least key."""
    nodes, heap, tally = frontier.nodes, frontier.heap, frontier.tally[0]
    least = heap[0].node
    tally.queued -= 1
    size = tally.queued
    node, key = heap[size].node, heap[size].key
    position, child = 0, 1
    while child < size:
        child += child + 1 < size and heap[child + 1].key < heap[child].key
        if heap[child].key >= key:
            break
        _place(nodes, heap, position, heap[child].node, heap[child].key)
        position, child = child, 2 * child + 1
    _place(nodes, heap, position, node, key)
    nodes[least].position = UNQUEUED
    nodes[least].expanded = True
    return least


@subkernel
def _place(nodes: Records, heap: Records, position: int, node: int, key: float) -> None:
    heap[position].key = key
    heap[position].node = node
    nodes[node].position = position
