"""What drivers pay in an equilibrium."""

import numpy as np
from scipy.sparse import csr_array

from cosim.equilibrium.game import Records, build_game, habit_scale, station_h, usual_arcs
from cosim.equilibrium.solution import Equilibrium
from scenarios.compiled import kernel
from scenarios.model import Floats, Indices


def counted_h(equilibrium: Equilibrium, driver: Indices, station: Indices) -> Floats:
    """`cosim.equilibrium.game.station_h`, for pairs of a driver and a station."""
    game = build_game(equilibrium.game, equilibrium.options, equilibrium.waits)
    hours = np.empty(len(driver))
    arcs = game.arcs[len(equilibrium.game.roads) :]
    _station_hours(arcs, game.drivers, driver.astype(np.int64), station.astype(np.int64), hours)
    return hours


@kernel
def _station_hours(arcs: Records, drivers: Records, driver: Indices, station: Indices, hours: Floats) -> None:
    for pair in range(len(hours)):
        hours[pair] = station_h(arcs[station[pair]], drivers[driver[pair]])


def spending(equilibrium: Equilibrium) -> dict[str, Floats]:
    """The expected cost of one vehicle of each fleet row, in money, by part.

    The parts are `time` (driving, and any time at the station that drivers count), `energy`, `fee`, `tolls`
    (with surcharges) and `habit`. Without the tolls they add up to the paper's J.
    """
    game, fleet = equilibrium.game, equilibrium.game.fleet
    roads, stations = equilibrium.strategies.roads, equilibrium.strategies.stations
    arcs = usual_arcs(game)
    shape = (len(fleet), len(game.roads) + len(game.stations))
    usual = csr_array((np.ones(len(arcs.values)), arcs.values, arcs.start), shape=shape)
    off_route = (roads - usual[:, : len(game.roads)]).power(2) @ habit_scale(game)
    off_station = (stations - usual[:, len(game.roads) :]).power(2).sum(axis=1)
    picks = stations.tocoo()
    at_station_h = csr_array((picks.data * counted_h(equilibrium, *picks.coords), picks.coords), picks.shape)
    return {
        "time": fleet.value_of_time * (roads @ equilibrium.travel_min / 60 + at_station_h.sum(axis=1)),
        "energy": fleet.energy_kwh * (stations @ equilibrium.price_per_kwh),
        "fee": stations @ game.stations.fee,
        "tolls": roads @ equilibrium.toll + fleet.energy_kwh * (stations @ equilibrium.surcharge_per_kwh),
        "habit": (fleet.route_habit * off_route + fleet.station_habit * off_station) / 2,
    }
