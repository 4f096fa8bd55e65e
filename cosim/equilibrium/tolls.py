"""Tolls and surcharges by the augmented Lagrangian method.

During a sweep drivers see max(0, λ + g (load − limit)); after it, λ takes that value. The penalty g is in
units of habit / weight², the rise that would make one vehicle think again. Among n vehicles that are free
to move, g = 1.5 / n^0.35 of that (found by trial) is stiff enough to hold the limit, and soft enough that
no single turn shows in the toll. Where few are free to move, the toll would only creep, so there the
penalty is boosted.
"""

import numpy as np

from cosim.equilibrium.game import Records, curvature, reprice, weight
from cosim.equilibrium.mixes import SLOTS, Mixes
from cosim.equilibrium.problem import Problem
from cosim.equilibrium.sharing import CREEP, MOST_BOOST, SharedTolls
from cosim.equilibrium.sweep import Coupling
from scenarios.compiled import kernel

STIFFNESS = 1.5
SOFTENING = 0.35
LEAST_SCALE = 0.01  # In minutes. Stands in for the curvature of drivers who have no habit.

CONTROL = np.dtype(
    [
        ("rows", float),  # Fleet rows that could move on or off the arc.
        ("yielding", float),  # The load that would leave per unit of toll, if all of them did: Σ n w² / h.
        ("pull", float),  # The probability that a unit of toll shifts, at most: w / h.
        ("softness", float),  # One over the penalty, before its boost.
        ("boost", float),
        ("excess", float),  # After the last sweep.
    ]
)


class Tolls:
    """Steers a problem's tolls."""

    def __init__(self, problem: Problem) -> None:
        self._game, self._roads = problem.game, len(problem.scenario.roads)
        self._controls = np.zeros(len(self._game.arcs), CONTROL)
        self._controls["boost"] = 1.0
        self._shared = SharedTolls(problem) if len(problem.shared_tolls) else None
        self.coupling = Coupling(np.zeros(0), np.zeros((0, 0)), np.zeros(0))

    @property
    def boost(self) -> float:
        """The largest boost. It keeps growing while a limit cannot be kept."""
        return float(self._controls["boost"].max(initial=self._shared.boost if self._shared else 1.0))

    def tune(self, mixes: Mixes) -> None:
        """Fit the penalties to the drivers who have each arc among their paths."""
        _survey(self._game.arcs, self._game.drivers, mixes, self._controls)
        if self._shared:
            stations = self._controls[self._roads :]
            self.coupling = self._shared.tune(stations["softness"], stations["pull"].max())

    def update(self) -> float:
        """Settle the tolls after a sweep. Return the largest move, as the probability that it would shift."""
        move = 0.0
        if self._shared:
            self.coupling, move = self._shared.update()
        return max(move, _update(self._game.arcs, self._controls))


@kernel
def _survey(arcs: Records, drivers: Records, mixes: Mixes, controls: Records) -> None:
    for control in controls:
        control.rows = control.yielding = 0.0
        control.pull = 1 / drivers[0].minute if len(drivers) else 1.0
    for index in range(len(drivers)):
        driver = drivers[index]
        for position in range(mixes.start[index, SLOTS], mixes.start[index + 1, SLOTS]):
            arc, control = arcs[mixes.slots[position].arc], controls[mixes.slots[position].arc]
            if (arc.is_station or arc.limit < np.inf) and weight(arc, driver) > 0.0:
                pull = weight(arc, driver) / max(curvature(arc, driver), LEAST_SCALE * driver.minute)
                control.rows += 1.0
                control.yielding += driver.count * weight(arc, driver) * pull
                control.pull = max(control.pull, pull)
    for index in range(len(arcs)):
        control = controls[index]
        control.softness = control.yielding / (STIFFNESS * max(control.rows, 1.0) ** (1 - SOFTENING))
        if control.rows > 0.0 and arcs[index].limit < np.inf:
            arcs[index].penalty = control.boost / control.softness
        elif arcs[index].penalty == 0.0:  # A toll from a warm start, on an arc that nobody has in hand.
            arcs[index].multiplier = 0.0
        reprice(arcs[index])


@kernel
def _update(arcs: Records, controls: Records) -> float:
    largest = 0.0
    for index in range(len(arcs)):
        arc, control = arcs[index], controls[index]
        if arc.penalty == 0.0 or (arc.toll == 0.0 and arc.multiplier == 0.0 and control.boost == 1.0):
            control.excess = 0.0
            continue
        move = abs(arc.toll - arc.multiplier) * control.pull
        largest = max(largest, move)
        excess = arc.load - arc.limit if arc.toll > 0.0 else 0.0
        creeps = excess * control.excess > 0.0 and abs(excess) > CREEP * abs(control.excess) and move > 1e-11
        boost = min(2 * control.boost, MOST_BOOST) if creeps else max(control.boost / 2, 1.0)
        arc.multiplier, arc.penalty = arc.toll, arc.penalty * boost / control.boost
        control.boost, control.excess = boost, excess
        reprice(arc)
    return largest
