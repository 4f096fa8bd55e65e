"""A binary heap of (key, tag) pairs in two arrays. On top is the least key, then the least tag."""

from scenarios.compiled import subkernel
from scenarios.model import Floats, Indices


@subkernel
def push(keys: Floats, tags: Indices, size: int, key: float, tag: int) -> None:
    """Add a pair to a heap that holds `size` pairs so far."""
    place = size
    while place > 0:
        parent = (place - 1) >> 1
        if _before(keys[parent], tags[parent], key, tag):
            break
        keys[place], tags[place] = keys[parent], tags[parent]
        place = parent
    keys[place], tags[place] = key, tag


@subkernel
def replace_top(keys: Floats, tags: Indices, size: int, key: float, tag: int) -> None:
    """Put a pair in place of the least of `size` pairs. To pop, shrink the heap and pass its former last."""
    place, child = 0, 1
    while child < size:
        if child + 1 < size:
            child += _before(keys[child + 1], tags[child + 1], keys[child], tags[child])
        if _before(key, tag, keys[child], tags[child]):
            break
        keys[place], tags[place] = keys[child], tags[child]
        place, child = child, 2 * child + 1
    keys[place], tags[place] = key, tag


@subkernel
def _before(key: float, tag: int, other_key: float, other_tag: int) -> bool:
    return (key < other_key) | ((key == other_key) & (tag < other_tag))
