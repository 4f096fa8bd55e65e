"""Every limit of an hour as one thing: a bound on a weighted sum of the arcs' loads, kept by a toll."""

from dataclasses import dataclass

import numpy as np

from cosim.equilibrium.game import Records
from cosim.equilibrium.options import SolveOptions
from realization.shared import shared_limits
from scenarios.model import Flags, Floats, Indices, Scenario


@dataclass(frozen=True, eq=False)
class Limits:
    """A row for each arc's own limit, infinite where it has none, and then those that stations share."""

    limit: Floats
    shared: Floats  # (shared limits, stations): their weights.

    @property
    def arcs(self) -> int:
        return len(self.limit) - len(self.shared)

    @property
    def roads(self) -> int:
        return self.arcs - self.shared.shape[1]

    def loads(self, by_arc: Floats) -> Floats:
        """What the arcs' loads put on each limit."""
        return np.concatenate((by_arc, self.shared @ by_arc[self.roads :]))

    def charges(self, tolls: Floats) -> Floats:
        """What the limits' tolls charge on each arc."""
        by_arc = tolls[: self.arcs].copy()
        by_arc[self.roads :] += tolls[self.arcs :] @ self.shared
        return by_arc

    def bearing_on(self, arcs: Flags) -> Flags:
        """The finite limits that give weight to any of these arcs."""
        return np.isfinite(self.limit) & np.concatenate((arcs, (self.shared != 0) @ arcs[self.roads :]))

    def weights(self, rows: Indices, arcs: Indices) -> Floats:
        """The weights of some limits on some arcs."""
        weights, is_shared, is_station = 1.0 * (rows[:, None] == arcs), rows >= self.arcs, arcs >= self.roads
        if len(self.shared):
            block = np.ix_(rows[is_shared] - self.arcs, arcs[is_station] - self.roads)
            weights[np.ix_(is_shared, is_station)] = self.shared[block]
        return weights


def limits_at(scenario: Scenario, options: SolveOptions, arcs: Records, loads: Floats) -> Limits:
    """An hour's limits. Those of a grid are tangents, which are exact at these loads of the arcs."""
    if not options.limits:
        return Limits(arcs["limit"].copy(), np.zeros((0, len(scenario.stations))))
    shared = shared_limits(scenario, loads[len(scenario.roads) :])
    return Limits(np.concatenate((arcs["limit"], shared.limit_kwh)), shared.weights)
