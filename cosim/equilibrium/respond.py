"""Every driver's exact answer to frozen prices, on all cores.

A driver balances the paths in hand, searches for a cheaper one, and repeats until there is none (Wolfe's
minimum-norm-point method). With the driver's own curvature that yields the best response. With the
curvature 1 / τ it yields the projected gradient step of Algorithm 1.
"""

from typing import NamedTuple

import numpy as np

from cosim.equilibrium.balance import TIE, Model, balance, model_paths, new_model
from cosim.equilibrium.bounds import Bounds
from cosim.equilibrium.game import Game, Record, curvature, habit, marginal_cost, set_waits, value
from cosim.equilibrium.mixes import (
    PATH,
    PATHS,
    SLOT,
    SLOTS,
    STEPS,
    Mix,
    Mixes,
    first_drivers,
    join,
    mix_of,
    new_mixes,
    spread,
)
from cosim.equilibrium.search import NO_SLOT, NOT_FOUND, Search, cheapest_path, new_search
from scenarios.compiled import kernel, map_threads, subkernel
from scenarios.model import Flags, Floats

# Each driver's answer depends on nothing but the prices, so the split into batches never shows in a result.
LEAST_BATCH = 300
MOST_BATCHES = 16
FIRST_ROOM = 48  # For paths of one driver; it grows on demand.
OUT_OF_ROOM = -1
ANY = 2**30
_SAME_WAITS = np.zeros((0, 0))


class Answers(NamedTuple):
    mixes: Mixes
    change: float  # The largest gap between a probability and its answer.
    missing: float  # The largest weight that an answer gives to paths that the driver did not have.


class Steps(NamedTuple):
    """Algorithm 1's step of a driver on an arc, as 1 / τ = flat + gain · (habit + value · coupling)."""

    flat: float
    gain: float
    coupling: Floats  # By arc.


class _Request(NamedTuple):
    adopt: bool
    keep: bool
    most_new: int
    project: bool
    steps: Steps
    listening: Flags
    own_wait_h: Floats  # (drivers, stations), in the place of the stations' waits; or empty.


class _Desk(NamedTuple):
    """Where one thread works on one driver at a time."""

    mix: Mix
    model: Model
    search: Search
    found: Floats  # `change` and `missing` so far.


def best_responses(
    game: Game,
    bounds: Bounds,
    mixes: Mixes,
    *,
    adopt: bool,
    keep: bool = False,
    most_new: int = ANY,
    own_wait_h: Floats = _SAME_WAITS,
) -> Answers:
    """Give every driver the paths of their best response, and with `adopt` its weights as well.

    Unused paths are dropped, unless asked to `keep` them. A driver stops at `most_new` new paths, and one
    who can reach no allowed station is left without a path.
    """
    everyone = np.ones(len(game.drivers), bool)
    return _answers(
        game,
        bounds,
        mixes,
        _Request(adopt, keep, most_new, False, Steps(0.0, 0.0, np.zeros(0)), everyone, own_wait_h),
    )


def projected_steps(game: Game, bounds: Bounds, mixes: Mixes, steps: Steps, listening: Flags) -> Answers:
    """Move each listening driver to proj(x − τ F)."""
    return _answers(game, bounds, mixes, _Request(True, False, ANY, True, steps, listening, _SAME_WAITS))


@subkernel
def inverse_step(steps: Steps, arc: Record, index: int, driver: Record) -> float:
    return steps.flat + steps.gain * (habit(arc, driver) + value(arc, driver) * steps.coupling[index])


def _answers(game: Game, bounds: Bounds, mixes: Mixes, request: _Request) -> Answers:
    drivers = len(game.drivers)
    size = max(LEAST_BATCH, -(-drivers // MOST_BATCHES))
    batches = [range(first, min(first + size, drivers)) for first in range(0, max(drivers, 1), size)]
    done = map_threads(lambda batch: _answer_batch(game, bounds, mixes, request, batch), batches)
    change, missing = np.max([found for _, found in done], axis=0)
    return Answers(join([part for parts, _ in done for part in parts]), float(change), float(missing))


def _answer_batch(
    game: Game, bounds: Bounds, mixes: Mixes, request: _Request, batch: range
) -> tuple[list[Mixes], Floats]:
    """Run the kernel, and give it more room whenever it stops short."""
    parts: list[Mixes] = []
    if len(request.own_wait_h):  # The kernel writes each driver's waits into the arcs.
        game = game._replace(arcs=game.arcs.copy())
    found, room, first = np.zeros(2), FIRST_ROOM, batch.start
    while first < batch.stop or not parts:
        desk = _new_desk(game, room, found)
        drivers = batch.stop - first
        held = mixes.start[batch.stop] - mixes.start[first]
        one_driver = np.array([len(array) for array in desk.mix])
        answered = new_mixes(drivers, *(2 * held + drivers * np.array([32, 8, 64]) + one_driver))
        count = _answer_drivers(game, bounds, mixes, request, desk, first, answered)
        parts.append(join([first_drivers(answered, count)]))  # A copy, so that the spare room is used again.
        first += count
        if count == 0:
            room *= 2
    return parts, found


def _new_desk(game: Game, paths: int, found: Floats) -> _Desk:
    arcs = len(game.arcs)
    mix = Mix(np.empty(arcs, SLOT), np.empty(paths, PATH), np.empty(arcs + 64 * paths, np.int32))
    return _Desk(mix, new_model(arcs, paths), new_search(game), found)


@kernel
def _answer_drivers(
    game: Game, bounds: Bounds, mixes: Mixes, request: _Request, desk: _Desk, first: int, answered: Mixes
) -> int:
    """Answer for drivers from `first` on, as long as there is room. Return how many were answered."""
    for count in range(len(answered.start) - 1):
        index = first + count
        held = mix_of(mixes, index)
        if len(held.paths) > len(desk.mix.paths) or len(held.steps) > len(desk.mix.steps):
            return count
        if len(request.own_wait_h):
            set_waits(game.arcs, request.own_wait_h[index])
        slots = _lay_out(game, desk, index, held)
        slots, paths = _answer(game, bounds, request, desk, index, slots, len(held.paths))
        for slot in range(slots):
            desk.search.slot_of[desk.mix.slots[slot].arc] = NO_SLOT
        if paths == OUT_OF_ROOM:
            return count
        mix = Mix(desk.mix.slots[:slots], desk.mix.paths[:paths], desk.mix.steps)
        _note_gaps(mix, desk.model, len(held.paths), desk.found)
        if not _store(mix, desk.model, request.adopt, len(held.paths) * request.keep, answered, count):
            return count
    return len(answered.start) - 1


@subkernel
def _lay_out(game: Game, desk: _Desk, index: int, held: Mix) -> int:
    """Copy a driver's mix to the desk, with slots for the usual arcs too. Return the number of slots."""
    for path in range(len(held.paths)):
        desk.mix.paths[path] = held.paths[path]
    for step in range(len(held.steps)):
        desk.mix.steps[step] = held.steps[step]
    slots = len(held.slots)
    for slot in range(slots):
        desk.mix.slots[slot] = held.slots[slot]
        desk.search.slot_of[held.slots[slot].arc] = slot
    for arc in game.usual_arcs[game.usual_start[index] : game.usual_start[index + 1]]:
        if desk.search.slot_of[arc] == NO_SLOT:
            slots = _add_slot(desk.mix, desk.search, slots, arc)
            desk.mix.slots[slots - 1].usual = True
    return slots


@subkernel
def _answer(
    game: Game, bounds: Bounds, request: _Request, desk: _Desk, index: int, slots: int, paths: int
) -> tuple[int, int]:
    """Leave the answer's weights and flows in the desk's model. Return the new numbers of slots and paths."""
    model, search, driver = desk.model, desk.search, game.drivers[index]
    modelled_slots = modelled_paths = 0
    is_first, most = paths == 0, paths + request.most_new
    while True:
        mix = Mix(desk.mix.slots[:slots], desk.mix.paths[:paths], desk.mix.steps)
        for slot in range(modelled_slots, slots):
            held = mix.slots[slot]
            arc = game.arcs[held.arc]
            search.marginal[slot] = model.marginal[slot] = marginal_cost(arc, driver, held.flow, held.usual)
            model.curvature[slot] = (
                inverse_step(request.steps, arc, held.arc, driver)
                if request.project
                else curvature(arc, driver)
            )
        model_paths(model, mix, modelled_paths, search.marginal, driver.minute)
        if is_first and paths == 1:
            model.weights[0], model.costs[0] = 1.0, model.costs[0] + model.overlap[0, 0]
        cost = balance(model, paths) if paths > 0 and request.listening[index] else np.inf
        spread(mix, model.weights, model.flows)
        newest_is_unused = modelled_paths > 0 and model.weights[paths - 1] == 0.0
        if newest_is_unused or paths == most or not request.listening[index]:
            return slots, paths
        for slot in range(slots):
            shift = model.flows[slot] - mix.slots[slot].flow
            search.marginal[slot] = model.marginal[slot] + model.curvature[slot] * shift
        below = cost - 10 * TIE * (driver.minute + abs(cost)) if paths > 0 else np.inf
        length = cheapest_path(game, bounds, search, driver, mix.slots, below)
        if length == NOT_FOUND:
            return slots, paths
        start = mix.paths[paths - 1].stop if paths > 0 else 0
        if paths == len(desk.mix.paths) or start + length > len(desk.mix.steps):
            return slots, OUT_OF_ROOM
        modelled_slots, modelled_paths = slots, paths
        slots = _add_path(desk.mix, search, slots, paths, start, length)
        paths += 1


@subkernel
def _add_slot(mix: Mix, search: Search, slots: int, arc: int) -> int:
    mix.slots[slots].arc, mix.slots[slots].flow, mix.slots[slots].usual = arc, 0.0, False
    search.slot_of[arc] = slots
    return slots + 1


@subkernel
def _add_path(mix: Mix, search: Search, slots: int, path: int, start: int, length: int) -> int:
    """Append the path that the search found, with no weight. Return the new number of slots."""
    for step in range(length):
        arc = search.taken[step]
        if search.slot_of[arc] == NO_SLOT:
            slots = _add_slot(mix, search, slots, arc)
        mix.steps[start + step] = search.slot_of[arc]
    mix.paths[path].weight, mix.paths[path].start, mix.paths[path].stop = 0.0, start, start + length
    return slots


@subkernel
def _note_gaps(mix: Mix, model: Model, held_paths: int, found: Floats) -> None:
    for slot in range(len(mix.slots)):
        found[0] = max(found[0], abs(model.flows[slot] - mix.slots[slot].flow))
    for path in range(held_paths, len(mix.paths)):
        found[1] = max(found[1], model.weights[path])


@subkernel
def _store(mix: Mix, model: Model, adopt: bool, keep: int, answered: Mixes, count: int) -> bool:
    """Append the first `keep` paths, and those with weight now or in the answer, if there is room."""
    start = answered.start
    kept = Mix(
        answered.slots[start[count, SLOTS] :],
        answered.paths[start[count, PATHS] :],
        answered.steps[start[count, STEPS] :],
    )
    held_steps = mix.paths[-1].stop if len(mix.paths) > 0 else 0
    if len(kept.slots) < len(mix.slots) or len(kept.paths) < len(mix.paths) or len(kept.steps) < held_steps:
        return False
    place = model.scratch  # One more than a slot's place among the kept ones.
    slots = paths = steps = 0
    for path in range(len(mix.paths)):
        weight = model.weights[path] if adopt else mix.paths[path].weight
        if weight == 0.0 and model.weights[path] == 0.0 and path >= keep:
            continue
        kept.paths[paths].weight, kept.paths[paths].start = weight, steps
        for slot in mix.steps[mix.paths[path].start : mix.paths[path].stop]:
            if place[slot] == 0.0:
                kept.slots[slots] = mix.slots[slot]
                if adopt:
                    kept.slots[slots].flow = model.flows[slot]
                slots += 1
                place[slot] = slots
            kept.steps[steps] = int(place[slot]) - 1
            steps += 1
        kept.paths[paths].stop = steps
        paths += 1
    for slot in range(len(mix.slots)):
        place[slot] = 0.0
    start[count + 1, SLOTS] = start[count, SLOTS] + slots
    start[count + 1, PATHS] = start[count, PATHS] + paths
    start[count + 1, STEPS] = start[count, STEPS] + steps
    return True
