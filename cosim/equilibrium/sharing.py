"""The tolls of limits that stations share, by the augmented Lagrangian method like those of single arcs.

Limits on one feeder are almost parallel, so a penalty for each would let their tolls creep. The penalty is
instead on the distance of the stations' loads from all that the limits allow, however those are written. It
is measured by each station's own penalty, so that a group of one gets the toll of that station's own limit.
"""

import numpy as np

from cosim.equilibrium.problem import Problem
from cosim.equilibrium.sweep import Coupling
from scenarios.model import Floats

CREEP = 0.7  # A toll creeps if its move is more than this share of the last, and in the same direction.
LEAST_BOOST, MOST_BOOST = 2.0**-3, 2.0**24
STALE = (
    0.05  # A grid's tangents are taken anew once loads move by this share of how far they have come since.
)


class SharedTolls:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._stations = problem, problem.game.arcs[len(problem.scenario.roads) :]
        self.boost, self._move = 1.0, np.zeros(len(self._stations))
        self._weights, self._limit = np.zeros((0, 0)), np.zeros(0)
        self._touched = self._swept = self._move  # The loads at the last tangents, and after the last sweep.

    def tune(self, softness: Floats, pull: float) -> Coupling:
        """Take each station's 1 / penalty, and the probability that a unit of toll shifts at most."""
        least = softness[softness > 0].min(initial=np.inf) if softness.any() else 1.0
        self._softness, self._pull = np.maximum(softness, least), pull
        self._take_tangents()
        return self._coupling()

    def update(self) -> tuple[Coupling, float]:
        """Settle the tolls after a sweep. Also return the largest move, as the probability that it shifts."""
        problem, loads = self._problem, self._stations["load"]
        before = problem.shared_tolls @ self._weights
        if abs(loads - self._swept).max() <= STALE * abs(loads - self._touched).max():
            self._take_tangents()
        self._swept = loads.copy()
        problem.shared_tolls[:] = self._tolls()
        after = problem.shared_tolls @ self._weights
        move, last = after - before, self._move
        creeps = move @ last > CREEP * (last @ last) > 0 and abs(move).max() * self._pull > 1e-11
        swings = move @ last < -CREEP * (last @ last)  # A limit that did not bind was overrun in the sweep.
        least = LEAST_BOOST if swings else min(self.boost, 1.0)
        boost = min(2 * self.boost, MOST_BOOST) if creeps else max(self.boost / 2, least)
        self._move, self.boost = move * boost / self.boost, boost
        self._stations["shared"] = after
        return self._coupling(), float(abs(move).max()) * self._pull

    def _take_tangents(self) -> None:
        loads = self._stations["load"]
        if len(self._limit) and not self._problem.shared_tolls.any():
            # Far from every limit, old tangents do as well. The checker takes its own.
            room, moved = self._limit - self._weights @ loads, abs(self._weights) @ abs(loads - self._touched)
            if (room > moved).all():
                return
        limits = self._problem.limits(self._problem.game.arcs["load"])
        self._weights, self._limit = limits.shared, limits.limit[limits.arcs :]
        self._touched = self._swept = self._stations["load"].copy()

    def _tolls(self) -> Floats:
        """Those of the projection, onto the limits, of the loads plus what the tolls hold back."""
        from scipy.optimize import nnls

        softness = self._softness / self.boost
        wished = self._stations["load"] + softness * (self._problem.shared_tolls @ self._weights)
        excess = self._weights @ wished - self._limit
        if excess.max() <= 0:
            return np.zeros(len(excess))
        # Lawson and Hanson's least-distance problem, with rows of length one and an excess of at most one.
        rows = self._weights * np.sqrt(softness)
        length = np.maximum(np.linalg.norm(rows, axis=1), 1e-9 * np.sqrt(softness.min()))
        far = (excess / length).max()
        system = np.vstack((rows.T, excess / far)) / length
        shares = nnls(system, np.arange(len(system)) == len(system) - 1, maxiter=30 * len(excess))[0]
        return shares * far / length / max(1 - system[-1] @ shares, 1e-9)

    def _coupling(self) -> Coupling:
        """The tolls at the present loads, and how they follow those while the same limits bind."""
        tolls, root = self._tolls(), np.sqrt(self._softness / self.boost)[:, None]
        if not tolls.any():
            return Coupling(np.zeros(len(root)), np.zeros((len(root), 0)), np.zeros(0))
        basis = np.linalg.qr(self._weights[tolls > 0].T * root)[0] / root
        return Coupling(tolls @ self._weights, np.ascontiguousarray(basis), np.zeros(basis.shape[1]))
