"""The best weights for one driver's paths: a small quadratic programme, solved exactly by active sets."""

from typing import NamedTuple

import numpy as np

from cosim.equilibrium.mixes import Mix
from scenarios.compiled import subkernel
from scenarios.model import Floats, Indices

# Costs that differ by less than this share count as equal: a few hundred roundings.
TIE = 1e-13
# Without any habit a driver's problem is linear. This much curvature, in minutes, keeps it solvable.
LEAST_CURVATURE = 1e-9


class Model(NamedTuple):
    """A driver's cost as a quadratic function of the paths' weights, and room to minimize it."""

    marginal: Floats  # By slot, at the mix's own flows.
    curvature: Floats  # By slot.
    scratch: Floats  # By slot; zero between uses.
    flows: Floats  # By slot, for the caller.
    weights: Floats  # By path.
    costs: Floats  # By path: the marginal cost at `weights`.
    overlap: Floats  # (paths, paths): the curvature that two paths share.
    free: Indices  # The paths whose weights may move, bar the anchor.
    factor: Floats  # The Cholesky factor of the Hessian of the free paths.
    step: Floats  # By free path.


def new_model(slots: int, paths: int) -> Model:
    return Model(
        marginal=np.zeros(slots),
        curvature=np.zeros(slots),
        scratch=np.zeros(slots),
        flows=np.zeros(slots),
        weights=np.zeros(paths),
        costs=np.zeros(paths),
        overlap=np.zeros((paths, paths)),
        free=np.zeros(paths, np.int64),
        factor=np.zeros((paths, paths)),
        step=np.zeros(paths),
    )


@subkernel
def model_paths(model: Model, mix: Mix, first: int, marginal: Floats, minute: float) -> None:
    """Enter the mix's paths from `first` on, costed at the given marginal costs of the slots."""
    paths, steps, scratch = mix.paths, mix.steps, model.scratch
    for path in range(first, len(paths)):
        cost = own = 0.0
        for step in range(paths[path].start, paths[path].stop):
            slot = np.uint32(steps[step])
            cost += marginal[slot]
            scratch[slot] = max(model.curvature[slot], LEAST_CURVATURE * minute)
            own += scratch[slot]
        model.weights[path], model.costs[path], model.overlap[path, path] = paths[path].weight, cost, own
        for other in range(path):
            shared = 0.0
            for step in range(np.uint32(paths[other].start), np.uint32(paths[other].stop)):
                shared += scratch[np.uint32(steps[step])]
            model.overlap[path, other] = model.overlap[other, path] = shared
        for step in range(paths[path].start, paths[path].stop):
            scratch[np.uint32(steps[step])] = 0.0


@subkernel
def balance(model: Model, paths: int) -> float:
    """Shift weight until the used paths cost the same and no unused one costs less. Return that cost."""
    weights, costs = model.weights, model.costs
    anchor, entering = 0, -1
    for _ in range(4 * paths + 8):  # Each path enters and leaves about once; the cap guards against ties.
        for path in range(paths):
            if weights[path] > weights[anchor]:
                anchor = path
        free = 0
        for path in range(paths):
            if path != anchor and (weights[path] > 0.0 or path == entering):
                model.free[free] = path
                free += 1
        entering = -1
        if free > 0:
            factorize(model, anchor, free)
            _newton_step(model, anchor, free)
            if _take_step(model, anchor, free, paths) < 1.0:
                continue
        least = costs[anchor] - TIE * abs(costs[anchor])
        for path in range(paths):
            if weights[path] == 0.0 and costs[path] < least:
                entering, least = path, costs[path]
        if entering < 0:
            break
    return costs[anchor]


@subkernel
def factorize(model: Model, anchor: int, free: int) -> None:
    """Fill `factor`, for moves of weight from the anchor to the free paths."""
    overlap, factor = model.overlap, model.factor
    for row in range(free):
        path = model.free[row]
        apart = overlap[anchor, anchor] - overlap[path, anchor]
        pivot = overlap[path, path] - overlap[path, anchor] + apart
        for column in range(row):
            other = model.free[column]
            entry = overlap[path, other] - overlap[anchor, other] + apart
            for inner in range(column):
                entry -= factor[row, inner] * factor[column, inner]
            entry *= factor[column, column]
            factor[row, column] = entry
            pivot -= entry * entry
        # A path that is a blend of the others has no pivot. A tiny one sends the step to a bound instead.
        factor[row, row] = 1.0 / np.sqrt(max(pivot, TIE * overlap[path, path]))  # Stored as its inverse.


@subkernel
def _newton_step(model: Model, anchor: int, free: int) -> None:
    """Find the weights to move from the anchor to each free path so that all of them cost the same."""
    factor, step = model.factor, model.step
    for row in range(free):
        remainder = model.costs[anchor] - model.costs[model.free[row]]
        for column in range(row):
            remainder -= factor[row, column] * step[column]
        step[row] = remainder * factor[row, row]
    for row in range(free - 1, -1, -1):
        step[row] *= factor[row, row]
        for column in range(row):
            step[column] -= factor[row, column] * step[row]


@subkernel
def _take_step(model: Model, anchor: int, free: int, paths: int) -> float:
    """Take as much of the step as leaves no weight negative, and return that share."""
    weights, step = model.weights, model.step
    share, emptied, moved = 1.0, -1, 0.0
    for row in range(free):
        moved += step[row]
        if weights[model.free[row]] + share * step[row] < 0.0:
            share, emptied = weights[model.free[row]] / -step[row], model.free[row]
    if weights[anchor] < share * moved:
        share, emptied = weights[anchor] / moved, anchor
    rest = 1.0
    for row in range(free):
        path, shift = model.free[row], share * step[row]
        weights[path] = 0.0 if path == emptied else max(weights[path] + shift, 0.0)
        rest -= weights[path]
        for other in range(paths):
            model.costs[other] += shift * (model.overlap[path, other] - model.overlap[anchor, other])
    weights[anchor] = 0.0 if anchor == emptied else max(rest, 0.0)
    return share
