"""One Newton step of all drivers and tolls together, on the paths in hand.

The unknowns are the paths' weights and the limits' tolls. Each has a figure that is to reach zero where the
unknown is positive: a path's cost above the driver's mean, a limit's room. Drivers meet only in the loads, so
each driver's own block is solved apart, and what is left is one small dense system in the loads and tolls.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from cosim.equilibrium.balance import Model, factorize, model_paths, new_model
from cosim.equilibrium.game import Records, curvature, marginal_cost, set_loads, weight
from cosim.equilibrium.mixes import PATHS, SLOTS, STEPS, Mixes, mix_of
from cosim.equilibrium.problem import Problem
from scenarios.compiled import kernel
from scenarios.model import Floats, Indices

NUDGE = 1e-7  # The share of a load over which the slope of marginal costs is taken.
WEAK = 0.01  # An arc is left out if its load answers a move with less than this share of a driver's own cost.
ROUNDING = 1e-14  # The share of a cost or a load that is noise.
LARGEST_SYSTEM = 4_000  # It then takes 0.6 GB.
OUTSIDE = -1


class _Slots(NamedTuple):
    marginal: Floats
    curvature: Floats
    weight: Floats
    slope: Floats  # Of the marginal cost, by the arc's load.
    vehicles: Floats
    place: Indices  # The arc's place in the dense system.


class Newton:
    """The unknowns of some mixes, in units that suit all games: minutes, and rows of mean size."""

    def __init__(self, problem: Problem, mixes: Mixes) -> None:
        game = problem.game
        self._problem, self._game, self._mixes, self._arcs = problem, game, mixes, game.arcs.copy()
        self._arcs["multiplier"] = self._arcs["penalty"] = self._arcs["shared"] = 0.0
        self._loads = game.arcs["load"].copy()
        self.limits = limits = problem.limits(self._loads)
        drivers, start, self._arc = game.drivers, mixes.start, mixes.slots["arc"].astype(np.int64)
        slots, self._sizes, steps = np.diff(start, axis=0).T
        self.paths, self._first = len(mixes.paths), start[:-1, PATHS]
        ends = np.append(0, mixes.paths["stop"] + np.repeat(start[:-1, STEPS], self._sizes))
        taken = mixes.steps + np.repeat(start[:-1, SLOTS], steps)
        self._takes = csr_array((np.ones(len(taken)), taken, ends), (self.paths, len(self._arc)))
        self._taken_by = self._takes.T
        count = np.repeat(drivers["count"], slots)
        marginal, own, load, slope = np.zeros((4, len(count)))
        self._slots = _Slots(marginal, own, load, slope, count, np.zeros(len(count), np.int64))
        self._model = new_model(slots.max(), self._sizes.max())
        self._room = np.zeros((slots.max(), self._sizes.max()))

        in_hand = np.bincount(self._arc, minlength=len(game.arcs)) > 0
        self.rows = np.flatnonzero(limits.bearing_on(in_hand))
        self._minute = drivers["minute"][0]
        vehicle = np.where(self.rows < limits.roads, 1.0, drivers["energy_kwh"].mean() or 1.0)
        self._toll_unit, self._load_unit = self._minute / vehicle, vehicle * drivers["count"].mean()

        self._price()
        is_limited = np.isfinite(game.arcs["limit"]) | (game.arcs["is_station"] & (len(limits.shared) > 0))
        own = np.maximum(self._slots.curvature, 1e-100)
        coupling = self._by_arc(count * self._slots.weight * abs(self._slots.slope) / own)
        self._inside = np.flatnonzero(in_hand & (is_limited | (coupling > WEAK)))
        place = np.full(len(game.arcs), OUTSIDE)
        place[self._inside] = np.arange(len(self._inside))
        self._slots.place[:] = place[self._arc]

    @property
    def size(self) -> int:
        """Of the dense system."""
        return len(self._inside) + len(self.rows)

    @property
    def worth_sweeps(self) -> float:
        """The sweeps to try first: as many as take the time of some steps. None in a small game."""
        start, sizes = self._mixes.start, self._sizes.astype(float)
        inside = np.add.reduceat(self._slots.place != OUTSIDE, start[:-1, SLOTS], dtype=float)
        step = self.size**3 / 60 + (sizes * inside**2).sum()
        sweep = (sizes * np.diff(start[:, STEPS])).sum() / 2 + 10 * len(self._arc)
        return np.inf if self.size > LARGEST_SYSTEM else 4 * step / sweep if step > 1e7 else 0.0

    def unknowns(self, tolls: Floats) -> Floats:
        return np.concatenate((self._mixes.paths["weight"], tolls[self.rows] / self._toll_unit))

    def tolls(self, unknowns: Floats, others: Floats) -> Floats:
        """The tolls of all limits. Those that bear on no path in hand are as in `others`."""
        tolls = others.copy()
        tolls[self.rows] = unknowns[self.paths :] * self._toll_unit
        return tolls

    def summed(self, values: Floats) -> Floats:
        """For each path, the sum of some values over all paths of its driver."""
        return np.repeat(np.add.reduceat(values[: self.paths], self._first), self._sizes)

    def go_to(self, unknowns: Floats) -> Floats:
        """Put the mixes and loads at the unknowns, whose weights are made to add up. Return their figures."""
        weights = unknowns[: self.paths]
        weights /= self.summed(weights)
        self._mixes.paths["weight"] = weights
        self._mixes.slots["flow"] = flows = self._taken_by @ weights
        self._loads = self._game.background + self._by_arc(self._slots.vehicles * self._slots.weight * flows)
        self._price()
        self.limits = self._problem.limits(self._loads)
        charges = self.limits.charges(self.tolls(unknowns, np.zeros(len(self.limits.limit))))
        costs = self._takes @ (self._slots.marginal + self._slots.weight * charges[self._arc]) / self._minute
        loads = self.limits.loads(self._loads)[self.rows]
        self.rounding = ROUNDING * np.concatenate(
            (self.summed(weights * abs(costs)), loads / self._load_unit)
        )
        room = self.limits.limit[self.rows] - loads
        return np.concatenate((costs - self.summed(weights * costs), room / self._load_unit))

    def solver(self, stiffness: Floats) -> Callable[[Floats], Floats]:
        """A function that finds the step which cancels some figures, with this added to the diagonal."""
        from scipy.linalg.lapack import dgetrf, dgetrs

        slots, inside, paths = self._slots, len(self._inside), self.paths
        width = np.repeat(self._sizes, self._sizes)
        ends = np.append(0, np.cumsum(width))
        columns = np.arange(ends[-1]) + np.repeat(np.repeat(self._first, self._sizes) - ends[:-1], width)
        roots, answers = np.zeros(ends[-1]), np.zeros((inside, inside, 2))
        on_paths = stiffness[:paths] * self._minute
        _eliminate(self._mixes, slots, on_paths, self._minute, self._model, self._room, roots, answers)
        root = csr_array((roots, columns, ends), (paths, paths))
        transposed = root.T

        weights = self.limits.weights(self.rows, self._inside)
        system = np.zeros((self.size, self.size))
        charges = weights * self._toll_unit[:, None]
        system[:inside, :inside], system[:inside, inside:] = answers[..., 0], answers[..., 1] @ charges.T
        system[inside:, :inside] = weights
        softness = stiffness[paths:] * self._load_unit
        system[np.diag_indices(self.size)] += np.concatenate((np.ones(inside), -softness))
        scale = 1 / abs(system).max(axis=1, initial=1e-300)
        factors = dgetrf(system * scale[:, None])[:2] if self.size else ()

        def step(figures: Floats) -> Floats:
            costs = figures[:paths] * self._minute
            alone = self._taken_by @ (transposed @ (root @ costs))
            loads = -self._by_arc(slots.vehicles * slots.weight * alone)[self._inside]
            moves = scale * np.concatenate((loads, figures[paths:] * self._load_unit))
            moves = dgetrs(*factors, moves)[0] if self.size else moves
            load, charge = np.append(moves[:inside], 0.0), np.append(moves[inside:] @ charges, 0.0)
            costs += self._takes @ (slots.slope * load[slots.place] + slots.weight * charge[slots.place])
            return np.concatenate((-(transposed @ (root @ costs)), moves[inside:]))

        return step

    def _by_arc(self, values: Floats) -> Floats:
        return np.bincount(self._arc, values, len(self._game.arcs)).astype(float, copy=False)

    def _price(self) -> None:
        """Price the slots without tolls. Their slopes are differences, so that no formula stands twice."""
        game, arcs, slots = self._game, self._arcs, self._slots
        nudge = NUDGE * np.maximum(self._loads, 1.0)
        set_loads(arcs, self._loads + nudge)
        _price_slots(arcs, game.drivers, self._mixes, slots)
        nudged = slots.marginal.copy()
        set_loads(arcs, self._loads)
        _price_slots(arcs, game.drivers, self._mixes, slots)
        slots.slope[:] = (nudged - slots.marginal) / nudge[self._arc]


@kernel
def _price_slots(arcs: Records, drivers: Records, mixes: Mixes, slots: _Slots) -> None:
    for index in range(len(drivers)):
        for slot in range(mixes.start[index, SLOTS], mixes.start[index + 1, SLOTS]):
            held, driver = mixes.slots[slot], drivers[index]
            slots.marginal[slot] = marginal_cost(arcs[held.arc], driver, held.flow, held.usual)
            slots.curvature[slot] = curvature(arcs[held.arc], driver)
            slots.weight[slot] = weight(arcs[held.arc], driver)


@kernel
def _eliminate(
    mixes: Mixes,
    slots: _Slots,
    stiffness: Floats,
    minute: float,
    model: Model,
    room: Floats,
    roots: Floats,
    answers: Floats,
) -> None:
    """Find how each driver's weights answer a change of costs, and add up how the loads do.

    The weights move by −Rᵀ R times the change, and each driver's R goes into `roots`. `answers[a, b]` gets
    the load that leaves arc a for a unit more of load, and of toll, on arc b.
    """
    done = 0
    for index in range(len(mixes.start) - 1):
        mix, first = mix_of(mixes, index), mixes.start[index, SLOTS]
        paths, own = len(mix.paths), stiffness[mixes.start[index, PATHS] :]
        for slot in range(len(mix.slots)):
            model.curvature[slot] = slots.curvature[first + slot]
        model_paths(model, mix, 0, model.marginal, minute)
        anchor = 0
        for path in range(paths):
            model.overlap[path, path] += own[path]
            anchor = path if own[path] < own[anchor] else anchor
        for row in range(paths - 1):
            model.free[row] = row + (row >= anchor)
        factorize(model, anchor, paths - 1)
        for row in range(paths - 1):  # R is the inverse of the factor, times the moves from the anchor.
            at = done + row * paths
            roots[at + model.free[row]], roots[at + anchor] = 1.0, -1.0
            for slot in range(len(mix.slots)):
                room[slot, row] = 0.0
            for path in range(paths):
                for earlier in range(row):
                    roots[at + path] -= model.factor[row, earlier] * roots[done + earlier * paths + path]
                roots[at + path] *= model.factor[row, row]
                if roots[at + path] != 0.0:
                    for step in range(mix.paths[path].start, mix.paths[path].stop):
                        room[mix.steps[step], row] += roots[at + path]
        done += paths * paths
        for slot in range(first, first + len(mix.slots) * (paths > 1)):
            for other in range(first, first + len(mix.slots) * (slots.place[slot] != OUTSIDE)):
                if slots.place[other] != OUTSIDE:
                    shift = 0.0
                    for row in range(paths - 1):
                        shift += room[slot - first, row] * room[other - first, row]
                    shift *= slots.vehicles[slot] * slots.weight[slot]
                    answers[slots.place[slot], slots.place[other], 0] += shift * slots.slope[other]
                    answers[slots.place[slot], slots.place[other], 1] += shift * slots.weight[other]
