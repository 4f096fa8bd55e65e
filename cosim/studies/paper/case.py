"""What section V of the paper singles out."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from cosim.equilibrium.options import DEFAULT_TOL
from scenarios.graph import Graph
from scenarios.model import Scenario

HOUR = 20
STATION_3, STATION_4, STATION_6 = "S3", "S4", "S6"
NOISE_KWH = 80.0


class User(NamedTuple):
    number: int
    value_of_time: float
    energy_kwh: float
    nearest_probability: float  # Of choosing the nearest station, according to the paper.

    @property
    def id(self) -> str:
        return f"user-{self.number}"


USERS = (User(29, 63.7, 20.97, 1.0), User(107, 26.66, 30.76, 0.78))


def is_over(expected_kwh: Any, limit_kwh: Any) -> Any:
    """Whether an expected load passes its limit by more than the solver's tolerance."""
    return expected_kwh > limit_kwh * (1 + DEFAULT_TOL)


def with_users(game: Scenario) -> Scenario:
    """The hour's game with its 29th and 107th drivers replaced by the paper's two users.

    The paper only says that they share an origin near station 3. We take the nearest junction that has
    no station itself, and give them station 3 and the quickest way there as their usual choice.
    """
    (station,) = np.flatnonzero(game.stations.ids == STATION_3)
    graph = Graph(game.nodes, game.roads)
    minutes = graph.minutes_to_nearest(game.stations.node[[station]]).copy()
    minutes[game.stations.node] = np.inf
    rows = [user.number - 1 for user in USERS]
    changes = {
        "ids": [user.id for user in USERS],
        "origin": minutes.argmin(),
        "value_of_time": [user.value_of_time for user in USERS],
        "energy_kwh": [user.energy_kwh for user in USERS],
        "usual_station": station,
    }
    columns = {name: getattr(game.fleet, name).copy() for name in changes}
    for name, values in changes.items():
        columns[name][rows] = values
    routes = graph.routes(columns["origin"], game.stations.node[columns["usual_station"]])
    return replace(game, fleet=replace(game.fleet, **columns, usual_route=routes))
