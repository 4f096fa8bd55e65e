"""Mixed strategies as lotteries over whole routes, each of which ends at a station."""

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from realization.decomposition import Flows, Routes, Scratch, normalize, split_flows
from realization.strategies import Strategies
from scenarios.compiled import kernel
from scenarios.errors import CosimWarning, InputError, name_some
from scenarios.model import NONE, Floats, Indices, Ragged, Scenario

_MOST_IMBALANCE = 1e-5  # A strategy further than this from one unit of flow is refused.
_LEAST_LOOP = 1e-6  # A driver with less flow than this on loops has only the solver's rounding there.


@dataclass(frozen=True, eq=False)
class Stops:
    """One entry for each driver and station between which there is a route, in the order of the routes."""

    first_route: Indices
    driver: Indices
    station: Indices
    low: Floats  # The driver's probability of all earlier stations,
    high: Floats  # and of those and this one.


@dataclass(frozen=True, eq=False)
class RouteChoices:
    """The routes of an hour's drivers: driver ``i`` has ``start[i]:start[i + 1]``, sorted by station."""

    game: Scenario
    start: Indices
    station: Indices  # Per route, like the next three.
    probability: Floats
    cumulative: Floats  # Within a driver; the last is exactly one.
    roads: Ragged
    cancelled_share: float  # Of all EV flow on roads, the share that ran in loops.
    looping: Indices  # The drivers who had a loop.

    @property
    def hour(self) -> int:
        """The drivers' hour; 0 if there are none."""
        return int(self.game.fleet.hour[0]) if len(self.game.fleet) else 0

    @cached_property
    def driver(self) -> Indices:
        """The driver of each route."""
        return np.repeat(np.arange(len(self.game.fleet)), np.diff(self.start))

    @cached_property
    def stops(self) -> Stops:
        first = np.flatnonzero(np.diff(self.driver * len(self.game.stations) + self.station, prepend=NONE))
        last = np.append(first, len(self.station))[1:] - 1
        driver = self.driver[first]
        low = np.where(first == self.start[driver], 0.0, self.cumulative[first - 1])
        return Stops(first, driver, self.station[first], low, self.cumulative[last])


def decompose(game: Scenario, strategies: Strategies, *, warn: bool = True) -> RouteChoices:
    """Split the strategies of one hour's game into routes that keep every road's and station's probability.

    Loops are cancelled first, since nobody drives in circles, with a warning unless `warn` is false.
    """
    fleet = game.fleet
    routes = _split(game, strategies)
    start = np.concatenate(([0], np.cumsum(routes.per_driver)))
    cumulative, total = np.empty(start[-1]), np.empty(len(fleet))
    normalize(start, routes.probability, cumulative, total)
    broken = ~(np.abs(total - 1) <= _MOST_IMBALANCE)
    if broken.any():
        raise InputError(
            f"The strategies of {name_some(fleet.ids[broken].tolist())} are not one unit of flow from the "
            "origin to the stations, so no route can be drawn from them. Solve the hour again."
        )
    looping = np.flatnonzero(routes.cancelled > _LEAST_LOOP)
    cancelled = float(fleet.count[looping] @ routes.cancelled[looping])
    share = cancelled / float(fleet.count @ strategies.roads.sum(axis=1)) if cancelled else 0.0
    roads = Ragged.from_lengths(routes.length, routes.roads)
    choices = RouteChoices(game, start, routes.station, routes.probability, cumulative, roads, share, looping)
    if warn and len(looping):
        percent = np.format_float_positional(100 * share, 2, fractional=False, trim="-")
        warnings.warn(
            f"Hour {choices.hour}: the strategies of {name_some(fleet.ids[looping].tolist())} hold loops, "
            f"because habit outweighs travel cost. Nobody drives in circles, so {percent}% of the EV "
            'flow on roads was cancelled before sampling. A lower route_habit or habit_per = "minute" '
            "avoids loops.",
            CosimWarning,
            stacklevel=2,
        )
    return choices


def _split(game: Scenario, strategies: Strategies) -> Routes:
    drivers, nodes, roads = len(game.fleet), len(game.nodes), len(game.roads)
    if strategies.roads.shape != (drivers, roads) or strategies.stations.shape != (
        drivers,
        len(game.stations),
    ):
        raise InputError("These strategies belong to another game: the drivers, roads or stations differ.")
    scratch = Scratch(
        first_in=np.full(nodes, NONE),
        next_in=np.empty(roads, np.int64),
        state=np.zeros(nodes, np.int64),
        trail=np.empty(nodes + 1, np.int64),
    )
    most = strategies.roads.nnz + strategies.stations.nnz  # Each route uses up a road or a station.
    room = 3 * strategies.roads.nnz
    while True:
        out = Routes(
            per_driver=np.zeros(drivers, np.int64),
            cancelled=np.zeros(drivers),
            station=np.empty(most, np.int64),
            probability=np.empty(most),
            length=np.empty(most, np.int64),
            roads=np.empty(room, np.int64),
        )
        room = split_flows(_flows(game, strategies), scratch, out)
        if room <= len(out.roads):
            found = out.per_driver.sum()
            return out._replace(
                station=out.station[:found],
                probability=out.probability[:found],
                length=out.length[:found],
                roads=out.roads[:room],
            )


def _flows(game: Scenario, strategies: Strategies) -> Flows:
    return Flows(
        origin=game.fleet.origin.astype(np.int64),
        arc_start=strategies.roads.indptr.astype(np.int64),
        road=strategies.roads.indices.astype(np.int64),
        flow=strategies.roads.data.astype(float),
        stop_start=strategies.stations.indptr.astype(np.int64),
        station=strategies.stations.indices.astype(np.int64),
        probability=strategies.stations.data.astype(float),
        tail=game.roads.tail.astype(np.int64),
        head=game.roads.head.astype(np.int64),
        station_node=game.stations.node.astype(np.int64),
    )


@kernel
def add_to_roads(
    start: Indices, roads: Indices, route: Indices, day: Indices, count: Indices, vehicles: Indices
) -> None:
    """Add so many vehicles on some routes and days to the (days, roads) of `vehicles`."""
    for each in range(len(route)):
        if count[each]:
            for place in range(start[route[each]], start[route[each] + 1]):
                vehicles[day[each], roads[place]] += count[each]
