"""Drivers rebalance the paths in hand, one after the other, and the aggregates follow at once."""

from typing import NamedTuple

import numpy as np

from cosim.equilibrium.balance import Model, balance, model_paths, new_model
from cosim.equilibrium.game import Game, Record, Records, curvature, marginal_cost, reprice, value, weight
from cosim.equilibrium.mixes import PATHS, SLOTS, Mix, Mixes, mix_of, spread
from scenarios.compiled import kernel, subkernel
from scenarios.model import Floats, Indices

# A large fleet is shuffled in runs of neighbours, which lie together in memory.
MOST_RUNS = 8192
MOST_HALVINGS = 40


class Coupling(NamedTuple):
    """During a sweep, shared limits add `first + basis @ moved` to the surcharges. Empty without any."""

    first: Floats  # By station.
    basis: Floats  # (stations, binding limits)
    moved: Floats  # `basis.T` times the loads that have moved so far.


class Sweeper:
    """Sweeps over one set of mixes, whose weights it changes in place."""

    def __init__(self, game: Game, mixes: Mixes) -> None:
        sizes = np.diff(mixes.start, axis=0)
        self._game, self._mixes = game, mixes
        self._choosers = np.flatnonzero(sizes[:, PATHS] > 1)
        self._model = new_model(sizes[:, SLOTS].max(initial=0), sizes[:, PATHS].max(initial=0))
        self._run = max(1, -(-len(self._choosers) // MOST_RUNS))

    def sweep(self, rng: np.random.Generator, coupling: Coupling) -> float:
        """Give each driver a turn, in a fresh random order. Return the largest change of a probability.

        A fixed order converges many times more slowly.
        """
        runs = rng.permutation(-(-len(self._choosers) // self._run))
        game = self._game
        return _sweep(
            game.arcs, game.drivers, self._mixes, coupling, self._model, self._choosers, runs, self._run
        )


@kernel
def _sweep(
    arcs: Records,
    drivers: Records,
    mixes: Mixes,
    coupling: Coupling,
    model: Model,
    choosers: Indices,
    runs: Indices,
    run: int,
) -> float:
    change = 0.0
    for start in runs:
        for index in choosers[start * run : (start + 1) * run]:
            change = max(change, _rebalance(arcs, drivers[index], mix_of(mixes, index), coupling, model))
    return change


@subkernel
def _rebalance(arcs: Records, driver: Record, mix: Mix, coupling: Coupling, model: Model) -> float:
    """One Newton step towards the weights at which a row of drivers is content. Return its length."""
    for slot in range(len(mix.slots)):
        held = mix.slots[slot]
        arc, station = arcs[held.arc], held.arc - len(arcs) + len(coupling.first)
        shared_slope = _share(arc, station, coupling) if station >= 0 else 0.0
        model.marginal[slot] = marginal_cost(arc, driver, held.flow, held.usual)
        model.curvature[slot] = _joint_curvature(arc, driver, shared_slope)
    model_paths(model, mix, 0, model.marginal, driver.minute)
    balance(model, len(mix.paths))
    spread(mix, model.weights, model.flows)
    length = descent = 0.0
    for slot in range(len(mix.slots)):
        shift = model.scratch[slot] = model.flows[slot] - mix.slots[slot].flow
        length = max(length, abs(shift))
        descent += model.curvature[slot] * shift * shift
    for halvings in range(MOST_HALVINGS):
        # Costs can rise faster than the model foresaw: on a steep road, or where a toll sets in.
        if _move(arcs, driver, mix, coupling, model, 0.5**halvings) <= 1.5 * descent or length < 1e-11:
            break
        for path in range(len(mix.paths)):
            model.weights[path] = (model.weights[path] + mix.paths[path].weight) / 2
        spread(mix, model.weights, model.flows)
    for path in range(len(mix.paths)):
        mix.paths[path].weight = model.weights[path]
    for slot in range(len(mix.slots)):
        model.scratch[slot] = 0.0
    return length


@subkernel
def _share(arc: Record, station: int, coupling: Coupling) -> float:
    """Bring a station's shared surcharge up to date, and return how fast it rises with the station's load."""
    arc.shared, slope = coupling.first[station], 0.0
    for limit in range(len(coupling.moved)):
        arc.shared += coupling.basis[station, limit] * coupling.moved[limit]
        slope += coupling.basis[station, limit] ** 2
    return slope


@subkernel
def _joint_curvature(arc: Record, driver: Record, shared_slope: float) -> float:
    """How fast the marginal cost rises when a whole row moves, and load, toll and wait move with it."""
    load = weight(arc, driver)
    toll_slope = shared_slope + (arc.penalty if arc.toll > 0.0 else 0.0)
    slope = value(arc, driver) * arc.slope + load * toll_slope
    if arc.is_station:
        slope += driver.value_of_time * arc.wait_slope
    return curvature(arc, driver) + driver.count * load * slope


@subkernel
def _move(arcs: Records, driver: Record, mix: Mix, coupling: Coupling, model: Model, share: float) -> float:
    """Move to the model's flows, a share of the step in `scratch`. Return how costs rose along it."""
    rise = 0.0
    for limit in range(len(coupling.moved)):
        along = 0.0
        for slot in range(len(mix.slots)):
            station = mix.slots[slot].arc - len(arcs) + len(coupling.first)
            if station >= 0:
                load = driver.count * driver.energy_kwh * coupling.basis[station, limit]
                coupling.moved[limit] += load * (model.flows[slot] - mix.slots[slot].flow)
                along += load * model.scratch[slot]
        rise += share * along**2 / driver.count
    for slot in range(len(mix.slots)):
        held, shift = mix.slots[slot], model.scratch[slot]
        if abs(shift) > 1e-15:
            arc = arcs[held.arc]
            arc.load += driver.count * weight(arc, driver) * (model.flows[slot] - held.flow)
            reprice(arc)
            rise += shift * (marginal_cost(arc, driver, model.flows[slot], held.usual) - model.marginal[slot])
        held.flow = model.flows[slot]
    return rise
