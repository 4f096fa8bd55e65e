"""What drivers pay in an equilibrium."""

import numpy as np
from scipy.sparse import csr_array

from cosim.equilibrium.game import habit_scale, usual_arcs
from cosim.equilibrium.solution import Equilibrium
from scenarios.model import Floats


def spending(equilibrium: Equilibrium) -> dict[str, Floats]:
    """The expected cost of one vehicle of each fleet row, in money, by part.

    The parts are `time` (driving, and any wait that drivers reckon with), `energy`, `fee`, `tolls` (with
    surcharges) and `habit`. Without the tolls they add up to the paper's J.
    """
    game, fleet = equilibrium.game, equilibrium.game.fleet
    roads, stations = equilibrium.strategies.roads, equilibrium.strategies.stations
    arcs = usual_arcs(game)
    shape = (len(fleet), len(game.roads) + len(game.stations))
    usual = csr_array((np.ones(len(arcs.values)), arcs.values, arcs.start), shape=shape)
    off_route = (roads - usual[:, : len(game.roads)]).power(2) @ habit_scale(game)
    off_station = (stations - usual[:, len(game.roads) :]).power(2).sum(axis=1)
    return {
        "time": fleet.value_of_time * (roads @ equilibrium.travel_min / 60 + stations @ equilibrium.wait_h),
        "energy": fleet.energy_kwh * (stations @ equilibrium.price_per_kwh),
        "fee": stations @ game.stations.fee,
        "tolls": roads @ equilibrium.toll + fleet.energy_kwh * (stations @ equilibrium.surcharge_per_kwh),
        "habit": (fleet.route_habit * off_route + fleet.station_habit * off_station) / 2,
    }
