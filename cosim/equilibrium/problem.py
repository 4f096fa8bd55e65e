"""What every method is given, and what it hands back."""

from dataclasses import dataclass, replace

import numpy as np

from cosim.equilibrium.certificate import Certificate, certify_hour
from cosim.equilibrium.game import Game
from cosim.equilibrium.limits import Limits, limits_at
from cosim.equilibrium.mixes import Mixes, to_strategies
from cosim.equilibrium.options import SolveOptions
from cosim.equilibrium.solution import History
from cosim.equilibrium.waits import Waits
from realization.strategies import Strategies
from scenarios.model import Floats, Scenario


@dataclass(frozen=True, eq=False)
class Attempt:
    """Where a method stands, and what the checker makes of it."""

    strategies: Strategies
    tolls: Floats  # By arc: λ, then μ with what shared limits add to it.
    certificate: Certificate
    changes: Floats  # The largest move in each iteration so far.
    mixes: Mixes | None = None
    history: History | None = None


@dataclass(frozen=True, eq=False)
class Problem:
    """One hour to solve. A method works in `game` and `shared_tolls`, which are where it starts."""

    scenario: Scenario
    options: SolveOptions
    waits: Waits
    game: Game
    shared_tolls: Floats  # ν, by shared limit.

    def limits(self, loads: Floats) -> Limits:
        return limits_at(self.scenario, self.options, self.game.arcs, loads)

    def tolls(self) -> Floats:
        """By limit."""
        return np.concatenate((self.game.arcs["multiplier"], self.shared_tolls))

    def set_tolls(self, limits: Limits, tolls: Floats) -> None:
        self.game.arcs["multiplier"], self.shared_tolls[:] = np.split(tolls, [limits.arcs])
        self.game.arcs["shared"][limits.roads :] = self.shared_tolls @ limits.shared

    def charges(self) -> Floats:
        """By arc."""
        return self.game.arcs["multiplier"] + self.game.arcs["shared"]

    def attempt(self, mixes: Mixes, tolls: Floats, changes: list[float]) -> Attempt:
        """Have the checker look at these mixes and tolls."""
        return replace(self.check(to_strategies(self.game, mixes), tolls, changes), mixes=mixes)

    def check(self, strategies: Strategies, tolls: Floats, changes: list[float]) -> Attempt:
        toll, surcharge = np.split(tolls, [len(self.scenario.roads)])
        certificate = certify_hour(
            self.scenario, self.options, strategies, toll, surcharge, self.waits, self.shared_tolls
        )
        return Attempt(strategies, tolls, certificate, np.array(changes))
