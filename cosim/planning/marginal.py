"""One driver's marginal costs in an equilibrium, by part, and the routes that they make best."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from cosim.equilibrium.game import Game, build_game, may_take, set_loads
from cosim.equilibrium.solution import Equilibrium
from cosim.equilibrium.spending import counted_h
from realization.routes import decompose
from realization.strategies import Strategies
from scenarios.compiled import kernel
from scenarios.errors import CosimError
from scenarios.graph import Graph
from scenarios.model import Flags, Floats, Indices, Scenario

_HAIR = 1e-5  # Well above the linear solver's tolerance, and far below one over the length of a route.


@dataclass(frozen=True, eq=False)
class Outlook:
    """What one driver sees on each arc: the roads, then the stations."""

    game: Scenario  # With this driver alone.
    strategy: Strategies
    usable: Flags
    parts: dict[str, Floats]  # They add up to the marginal cost.
    own_effect: Floats  # What the parts `time` and `energy` hold of the driver's own effect on them.
    reduced_cost: Floats  # Never negative; it ranks the routes to any one node as the marginal cost does.
    station_h: Floats  # By station: the time there that the driver counts.

    @classmethod
    def of(cls, equilibrium: Equilibrium, row: int) -> Outlook:
        rows = np.array([row])
        alone = replace(equilibrium.game, fleet=equilibrium.game.fleet.take(rows))
        strategy = Strategies(equilibrium.strategies.roads[rows], equilibrium.strategies.stations[rows])
        game = build_game(alone, equilibrium.options, equilibrium.waits)
        game.arcs["multiplier"] = np.concatenate((equilibrium.toll, equilibrium.surcharge_per_kwh))
        set_loads(game.arcs, np.concatenate((equilibrium.flow_veh_h, equilibrium.expected_kwh)))
        flow = np.concatenate((strategy.roads.toarray()[0], strategy.stations.toarray()[0]))
        every = np.arange(len(alone.stations))
        station_h = counted_h(replace(equilibrium, game=alone), np.zeros_like(every), every)
        parts, own_effect = _parts(game, flow, np.append(np.zeros(len(alone.roads)), station_h))
        usable, cost = np.zeros(len(flow), bool), np.sum(list(parts.values()), axis=0)
        _mark_usable(game, usable)
        parts["saturation"], reduced_cost = _saturation(game, usable, cost)
        return cls(alone, strategy, usable, parts, own_effect, reduced_cost, station_h)

    def best_routes(self) -> dict[int, Indices]:
        """The roads of a cheapest route to each station that the driver may use and can reach.

        All routes that the driver takes cost the same, so among those the likeliest is given.
        """
        game, roads = self.game, len(self.game.roads)
        graph = Graph(game.nodes, replace(game.roads, open=self.usable[:roads]), self.reduced_cost[:roads])
        stations = np.flatnonzero(
            self.usable[roads:] & graph.reached_from(game.fleet.origin)[game.stations.node]
        )
        cheapest = graph.routes(np.repeat(game.fleet.origin, len(stations)), game.stations.node[stations])
        routes = {int(station): cheapest[k] for k, station in enumerate(stations)}
        taken = decompose(game, self.strategy, warn=False)
        return routes | {
            int(taken.station[k]): taken.roads[k] for k in np.argsort(taken.probability, kind="stable")
        }


def _parts(game: Game, flow: Floats, station_h: Floats) -> tuple[dict[str, Floats], Floats]:
    """`cosim.equilibrium.game.marginal_cost`, term by term, and the own effect within it."""
    arcs, driver = game.arcs, game.drivers[0]
    station = arcs["is_station"]
    weight = np.where(station, driver["energy_kwh"], 1.0)
    value = np.where(station, driver["energy_kwh"], driver["value_of_time"])
    own_effect = arcs["own_effect"] * value * arcs["slope"] * weight * flow
    curve = value * arcs["cost"] + own_effect
    habit = np.where(station, driver["station_habit"], driver["route_habit"] * arcs["habit_scale"])
    parts = {
        "time": np.where(station, driver["value_of_time"] * station_h, curve),
        "energy": np.where(station, curve, 0.0),
        "fee": arcs["fee"],
        "tolls": weight * arcs["toll"],
        "habit": habit * (flow - np.isin(np.arange(len(arcs)), game.usual_arcs)),
    }
    return parts, own_effect


@kernel
def _mark_usable(game: Game, usable: Flags) -> None:
    roads = len(game.arcs) - game.allowed.shape[1]
    for index in game.out_arcs:
        usable[index] = may_take(game.arcs[index], index, game.drivers[0], game.through, game.allowed, roads)


def _saturation(game: Game, usable: Flags, cost: Floats) -> tuple[Floats, Floats]:
    """The price of each arc's bound of one, and reduced costs.

    A usual road can cost less than nothing, so that Dijkstra's method fails, and a loop can too, so that only
    the bound stops the driver from circling again. The dual of the cheapest unit of flow settles both. Its
    bounds are a hair above one, so that they have a price only where a loop presses against them.
    """
    price = np.zeros(len(cost))
    if not np.any(cost[usable] < 0):
        return price, cost
    from scipy.optimize import linprog

    tail, head = game.arcs["tail"][usable], game.arcs["head"][usable]
    ends = np.concatenate((tail, head)), np.tile(np.arange(len(tail)), 2)
    inflow = csr_array((np.repeat([-1.0, 1.0], len(tail)), ends), (len(game.through), len(tail)))
    needed = np.zeros(len(game.through))
    needed[[game.drivers[0]["origin"], -1]] = -1.0, 1.0
    solved = linprog(cost[usable], A_eq=inflow, b_eq=needed, bounds=(0, 1 + _HAIR))
    if not solved.success:
        raise CosimError(f"The driver's cheapest routes could not be found: {solved.message}")
    price[usable] = np.abs(solved.upper.marginals)
    potential = solved.eqlin.marginals
    return price, np.maximum(cost + price + potential[game.arcs["tail"]] - potential[game.arcs["head"]], 0.0)
