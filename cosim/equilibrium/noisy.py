"""Algorithm 1 with imperfect information. It never settles, so it runs a stated number of rounds."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cosim.equilibrium.mixes import to_strategies
from cosim.equilibrium.options import SolveOptions
from cosim.equilibrium.paper.channel import Imperfections
from cosim.equilibrium.paper.rounds import Rounds
from cosim.equilibrium.solution import Equilibrium
from cosim.equilibrium.solve import conclude, pose
from cosim.equilibrium.waits import NO_WAITS, Waits
from realization.strategies import Strategies
from scenarios.errors import InputError
from scenarios.model import Scenario


@dataclass(frozen=True, eq=False)
class NoisyRun:
    """Two iterates, neither of them certified: their `residual` says how far each is from an equilibrium."""

    last: Equilibrium
    averaged: Equilibrium  # Over the second half of the rounds, which leaves out the start.


def run_noisy(
    game: Scenario,
    options: SolveOptions,
    imperfections: Imperfections,
    *,
    rounds: int,
    seed: int,
    watch: Sequence[str] = (),
    waits: Waits = NO_WAITS,
) -> NoisyRun:
    """Play this many rounds. Of the options, only the game and `step` count."""
    if rounds < 1:
        raise InputError(f"rounds must be at least 1, not {rounds}.")
    began = time.perf_counter()
    problem = pose(game, options, waits)
    run = Rounds(problem, imperfections, np.random.default_rng(seed), watch)
    for _ in range(rounds // 2 + 1):
        run.play()
    first, counted = to_strategies(problem.game, run.drivers.mixes), rounds - rounds // 2
    roads, stations, tolls = first.roads, first.stations, run.tolls()
    for _ in range(counted - 1):
        run.play()
        now = to_strategies(problem.game, run.drivers.mixes)
        roads, stations, tolls = roads + now.roads, stations + now.stations, tolls + run.tolls()
    averaged = problem.check(Strategies(roads / counted, stations / counted), tolls / counted, run.changes)
    last = replace(run.attempt(), history=run.history())
    return NoisyRun(conclude(problem, last, began), conclude(problem, averaged, began))
