"""Step sizes, fixed before the first round.

Probabilities and kWh differ in scale, so one τ must be small enough for the stiffest of them. Instead,
each driver takes a step on each arc that fits L, the row sum of the Jacobian there, and each coordinator a
step that fits the drivers' steps. This is the diagonal preconditioning of a primal-dual method, which is
stable when 1 / τ exceeds L / 2 plus the coordinators' share.
"""

import numpy as np

from cosim.equilibrium.game import Game, Records, weight
from cosim.equilibrium.respond import Steps, inverse_step
from scenarios.compiled import kernel
from scenarios.costs import curve_slope
from scenarios.model import Floats

COORDINATORS_SHARE = 0.5  # Of 1 / τ = L.
LEAST_INVERSE_STEP = 0.01  # For drivers without habit on roads without congestion.


def choose_steps(game: Game, step: float | None, delay: int) -> tuple[Steps, Floats]:
    """The drivers' steps, and the coordinators' by arc. All of them are `step` if that is given.

    Broadcasts that arrive `delay` rounds late call for shorter steps.
    """
    arcs, drivers = game.arcs, game.drivers
    if step is not None:
        return Steps(1 / step, 0.0, np.zeros(len(arcs))), np.full(len(arcs), step)
    count, energy = drivers["count"], drivers["energy_kwh"]
    everyone = np.where(arcs["is_station"], count @ energy, count.sum())
    heaviest = np.where(arcs["is_station"], energy.max(initial=0.0), 1.0)
    most = np.minimum(game.background + everyone, arcs["limit"])
    # Below power one the slope is steepest near zero load; one vehicle stands in for that end.
    steepest_at = np.where(arcs["power"] >= 1, most, game.background + 1)
    curves = zip(steepest_at, arcs["rise"], arcs["capacity"], arcs["power"], strict=True)
    coupling = np.array([curve_slope(*curve) for curve in curves]) * (everyone + heaviest)
    caution = 1 + 2 * delay
    steps = Steps(LEAST_INVERSE_STEP, float(caution), coupling)
    yielding = np.zeros(len(arcs))
    _add_yielding(arcs, drivers, steps, yielding)
    return steps, COORDINATORS_SHARE / caution**2 / np.where(yielding > 0, yielding, 1.0)


@kernel
def _add_yielding(arcs: Records, drivers: Records, steps: Steps, yielding: Floats) -> None:
    """Σ n w² τ on each limited arc: the most load that one unit of toll can move in a round."""
    for index in range(len(arcs)):
        arc = arcs[index]
        if arc.limit < np.inf:
            for driver in drivers:
                yielding[index] += (
                    driver.count * weight(arc, driver) ** 2 / inverse_step(steps, arc, index, driver)
                )
