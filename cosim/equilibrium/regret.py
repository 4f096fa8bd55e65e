"""What drivers could save by choosing otherwise, if each met waits of their own."""

from dataclasses import replace

import numpy as np
from scipy.sparse import hstack

from cosim.equilibrium.bounds import lower_bounds
from cosim.equilibrium.game import Game, build_game, marginal_cost, set_loads, set_waits
from cosim.equilibrium.mixes import new_mixes, to_strategies
from cosim.equilibrium.respond import best_responses
from cosim.equilibrium.solution import Equilibrium
from cosim.equilibrium.waits import Waits
from realization.strategies import Strategies
from scenarios.compiled import kernel
from scenarios.model import Floats, Indices


class Hindsight:
    """Some drivers of an hour, who count their time at the station whether or not their game did.

    Road times, prices and tolls stay those of the equilibrium. Waits are given as (drivers, stations).
    """

    def __init__(self, equilibrium: Equilibrium, rows: Indices, slowdown: Floats) -> None:
        city = equilibrium.game
        city = replace(
            city, fleet=city.fleet.take(rows), behaviour=replace(city.behaviour, station_time=True)
        )
        self._game = game = build_game(city, equilibrium.options, Waits(slowdown=slowdown))
        game.arcs["multiplier"] = np.concatenate((equilibrium.toll, equilibrium.surcharge_per_kwh))
        set_loads(game.arcs, np.concatenate((equilibrium.flow_veh_h, equilibrium.expected_kwh)))
        self._bounds = lower_bounds(game)
        self._played = Strategies(equilibrium.strategies.roads[rows], equilibrium.strategies.stations[rows])

    def savings(self, chosen_by_h: Floats, met_h: Floats) -> Floats:
        """In money: what the best response to some waits saves each driver who then meets others."""
        game = self._game
        best = best_responses(
            game, self._bounds, new_mixes(len(game.drivers)), adopt=True, own_wait_h=chosen_by_h
        )
        return self._costs(self._played, met_h) - self._costs(to_strategies(game, best.mixes), met_h)

    def _costs(self, strategies: Strategies, wait_h: Floats) -> Floats:
        flows, costs = hstack((strategies.roads, strategies.stations), format="csr"), np.zeros(len(wait_h))
        rows = flows.indptr.astype(np.int64), flows.indices.astype(np.int64), flows.data
        _add_costs(self._game, *rows, wait_h, costs)
        return costs


@kernel
def _add_costs(
    game: Game, start: Indices, arcs: Indices, flows: Floats, wait_h: Floats, costs: Floats
) -> None:
    """Marginal costs are linear in a driver's own flow, so the cost of a flow is that of its middle."""
    for index in range(len(costs)):
        set_waits(game.arcs, wait_h[index])
        for entry in range(start[index], start[index + 1]):
            usual = False
            for arc in game.usual_arcs[game.usual_start[index] : game.usual_start[index + 1]]:
                usual |= arc == arcs[entry]
            flow = flows[entry]
            costs[index] += flow * marginal_cost(game.arcs[arcs[entry]], game.drivers[index], flow / 2, usual)
