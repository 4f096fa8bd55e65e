"""How the solvers store strategies: for each driver, a few paths with weights that add up to one.

A path is a corner of the driver's strategy set: a route to a station and, where habit pays for them, loops
that share no road with it. So every mix keeps 0 ≤ r ≤ 1 by itself. The arcs that a driver's paths use are
listed once, as slots, and a path is a run of steps, each of which names a slot.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from cosim.equilibrium.game import Game, Records, weight
from realization.strategies import Strategies
from scenarios.compiled import kernel, subkernel
from scenarios.model import Floats, Indices

SLOT = np.dtype([("flow", float), ("arc", np.int32), ("usual", np.bool_)], align=True)
PATH = np.dtype([("weight", float), ("start", np.int32), ("stop", np.int32)])
SLOTS, PATHS, STEPS = range(3)  # The columns of `Mixes.start`.


class Mix(NamedTuple):
    """One driver's strategy."""

    slots: Records
    paths: Records  # Path p takes the slots `steps[paths[p].start:paths[p].stop]`.
    steps: NDArray[np.int32]


class Mixes(NamedTuple):
    """The mixes of many drivers, end to end."""

    start: Indices  # (drivers + 1, 3): where each driver's slots, paths and steps begin.
    slots: Records
    paths: Records
    steps: NDArray[np.int32]


def new_mixes(drivers: int, slots: int = 0, paths: int = 0, steps: int = 0) -> Mixes:
    """Drivers without any path yet, and room for some."""
    start = np.zeros((drivers + 1, 3), np.int64)
    return Mixes(start, np.empty(slots, SLOT), np.empty(paths, PATH), np.empty(steps, np.int32))


def first_drivers(mixes: Mixes, drivers: int) -> Mixes:
    slots, paths, steps = mixes.start[drivers]
    return Mixes(mixes.start[: drivers + 1], mixes.slots[:slots], mixes.paths[:paths], mixes.steps[:steps])


def join(parts: Sequence[Mixes]) -> Mixes:
    """A copy of the parts, one after the other."""
    ends = np.cumsum([part.start[-1] for part in parts], axis=0)
    starts = [part.start[:-1] + (end - part.start[-1]) for part, end in zip(parts, ends, strict=True)]
    return Mixes(
        np.concatenate([*starts, ends[-1:]]),
        _join_records([part.slots for part in parts]),
        _join_records([part.paths for part in parts]),
        np.concatenate([part.steps for part in parts]),
    )


def _join_records(parts: Sequence[Records]) -> Records:
    """As `np.concatenate`, which copies records field by field and takes several times as long."""
    return np.concatenate([part.view(np.uint8) for part in parts]).view(parts[0].dtype)


@subkernel
def mix_of(mixes: Mixes, driver: int) -> Mix:
    start = mixes.start
    return Mix(
        mixes.slots[start[driver, SLOTS] : start[driver + 1, SLOTS]],
        mixes.paths[start[driver, PATHS] : start[driver + 1, PATHS]],
        mixes.steps[start[driver, STEPS] : start[driver + 1, STEPS]],
    )


@subkernel
def spread(mix: Mix, weights: Floats, flows: Floats) -> None:
    """Compute the flow on each slot when the paths have these weights."""
    for slot in range(len(mix.slots)):
        flows[slot] = 0.0
    for path in range(len(mix.paths)):
        if weights[path] > 0.0:
            for step in range(mix.paths[path].start, mix.paths[path].stop):
                flows[mix.steps[step]] += weights[path]


def driver_loads(game: Game, mixes: Mixes) -> Floats:
    """What the drivers add to each arc: vehicles on roads, kWh at stations."""
    loads = np.zeros(len(game.arcs))
    _add_loads(game.arcs, game.drivers, mixes, loads)
    return loads


@kernel
def _add_loads(arcs: Records, drivers: Records, mixes: Mixes, loads: Floats) -> None:
    for index in range(len(drivers)):
        driver = drivers[index]
        for position in range(mixes.start[index, SLOTS], mixes.start[index + 1, SLOTS]):
            slot = mixes.slots[position]
            loads[slot.arc] += driver.count * weight(arcs[slot.arc], driver) * slot.flow


def to_strategies(game: Game, mixes: Mixes) -> Strategies:
    """The probabilities of roads and stations that the mixes amount to."""
    roads = len(game.arcs) - game.allowed.shape[1]
    return Strategies(_columns(mixes, 0, roads), _columns(mixes, roads, len(game.arcs)))


def _columns(mixes: Mixes, first: int, stop: int) -> csr_array:
    room = len(mixes.slots)
    start, columns, flows = np.zeros(len(mixes.start), np.int64), np.empty(room, np.int64), np.empty(room)
    _gather_sorted(mixes, first, stop, start, columns, flows)
    for array in (columns, flows):
        array.resize(start[-1], refcheck=False)
    return csr_array((flows, columns, start), shape=(len(start) - 1, stop - first))


@kernel
def _gather_sorted(
    mixes: Mixes, first: int, stop: int, start: Indices, columns: Indices, flows: Floats
) -> None:
    """Fill a sparse matrix with the positive flows on a range of arcs, sorting each row by insertion."""
    size = 0
    for driver in range(len(start) - 1):
        for position in range(mixes.start[driver, SLOTS], mixes.start[driver + 1, SLOTS]):
            slot = mixes.slots[position]
            if slot.flow > 0.0 and first <= slot.arc < stop:
                place = size
                while place > start[driver] and columns[place - 1] > slot.arc - first:
                    columns[place], flows[place] = columns[place - 1], flows[place - 1]
                    place -= 1
                columns[place], flows[place] = slot.arc - first, min(slot.flow, 1.0)
                size += 1
        start[driver + 1] = size
