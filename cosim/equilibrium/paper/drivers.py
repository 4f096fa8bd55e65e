"""The drivers. They keep their parameters to themselves, hear broadcasts and report sums."""

import numpy as np

from cosim.equilibrium.bounds import lower_bounds, refresh_bounds
from cosim.equilibrium.game import Game, set_loads
from cosim.equilibrium.mixes import SLOTS, driver_loads, new_mixes
from cosim.equilibrium.paper.messages import Broadcast, Demand
from cosim.equilibrium.respond import Steps, best_responses, projected_steps
from scenarios.model import Flags, Floats, Indices


class Drivers:
    """All drivers, in arrays. Each plans from their own row and the broadcast alone.

    They start with their best response to an empty city.
    """

    def __init__(self, game: Game, steps: Steps) -> None:
        self._game, self._steps, self._bounds = game, steps, lower_bounds(game)
        self._roads = len(game.arcs) - game.allowed.shape[1]
        self.mixes = best_responses(game, self._bounds, new_mixes(len(game.drivers)), adopt=True).mixes

    def plan(self, broadcast: Broadcast, listening: Flags) -> float:
        """x ← proj(x − τ F) for those who heard the broadcast. Return the largest change of a probability."""
        game = self._game
        game.arcs["multiplier"] = np.concatenate((broadcast.toll, broadcast.surcharge_per_kwh))
        set_loads(game.arcs, np.concatenate((broadcast.flow_veh_h, broadcast.load_kwh)))
        refresh_bounds(game, self._bounds)
        self.mixes, change, _ = projected_steps(game, self._bounds, self.mixes, self._steps, listening)
        return change

    def demand(self) -> Demand:
        loads = driver_loads(self._game, self.mixes)
        return Demand(loads[: self._roads], loads[self._roads :])

    def station_choice(self, rows: Indices) -> Floats:
        """t of some drivers, for the record: shape (rows, stations)."""
        choice = np.zeros((len(rows), len(self._game.arcs)))
        for flows, row in zip(choice, rows, strict=True):
            slots = self.mixes.slots[self.mixes.start[row, SLOTS] : self.mixes.start[row + 1, SLOTS]]
            flows[slots["arc"]] = slots["flow"]
        return choice[:, self._roads :]
