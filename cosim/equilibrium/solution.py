"""The solved game of one hour."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cosim.equilibrium.options import SolveOptions
from cosim.equilibrium.waits import Waits
from realization.strategies import Strategies
from scenarios.model import Floats, Scenario


@dataclass(frozen=True, eq=False)
class History:
    """What Algorithm 1 went through, one row per round."""

    expected_kwh: Floats  # (rounds, stations)
    price_per_kwh: Floats  # (rounds, stations)
    surcharge_per_kwh: Floats  # (rounds, stations)
    drivers: tuple[str, ...]  # The drivers who were watched.
    station_choice: Floats  # (rounds, watched drivers, stations)


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """Strategies, and the aggregates and tolls that go with them."""

    game: Scenario  # One hour's scenario, as `Scenario.at` gives it.
    options: SolveOptions
    strategies: Strategies
    flow_veh_h: Floats  # σ, with background
    travel_min: Floats  # l
    toll: Floats  # λ
    expected_kwh: Floats  # φ
    price_per_kwh: Floats  # p
    surcharge_per_kwh: Floats  # μ, with what shared limits add to it
    wait_h: Floats  # The wait that drivers reckon with at each station; zero in the paper's game.
    slowdown: Floats  # How many times longer than at full power they expect a charge to take there.
    iterations: int
    residual: float  # The checker's worst figure; at most `options.tol` unless the run was noisy.
    seconds: float
    unique: bool  # Whether a sufficient condition shows that there is no other equilibrium.
    convergence: Floats  # The largest move in each iteration: of a probability, or of a toll in like units.
    history: History | None = None
    memory: Any = field(default=None, repr=False)  # The solver's state, for a warm start.
    # ν, by row of `realization.shared.shared_limits`. It has no rows in a game without limits.
    shared_surcharge: Floats = field(default_factory=lambda: np.zeros(0))

    @property
    def waits(self) -> Waits:
        """As stated: constants, under which this is an equilibrium."""
        return Waits(self.wait_h, self.slowdown)
