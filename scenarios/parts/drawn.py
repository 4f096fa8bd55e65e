"""Drawing a fleet. Each hour and property has its own random stream, so an edit to one leaves the rest."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scenarios import limits
from scenarios.errors import InputError, name_some
from scenarios.files.problems import Problem, Problems, quoted
from scenarios.graph import Graph
from scenarios.model import HOURS, NONE, Flags, Fleet, Floats, Indices, Nodes, Ragged, Roads, Stations
from scenarios.parts.distributions import pick
from scenarios.parts.recipe import Recipe
from scenarios.streams import stream

_ROUNDING = 1e-12  # The same minutes, added up in another order, differ by less than this share.


def draw_fleet(recipe: Recipe, nodes: Nodes, roads: Roads, stations: Stations, problems: Problems) -> Fleet:
    """Drivers who can each reach a station that they may use."""
    return _Draw(recipe, nodes, stations, Graph(nodes, roads), problems).fleet()


@dataclass
class _Draw:
    recipe: Recipe
    nodes: Nodes
    stations: Stations
    graph: Graph
    problems: Problems

    def fleet(self) -> Fleet:
        recipe, size = self.recipe, int(self.recipe.drivers.sum())
        numbers = {name: quantiles(self._uniform(name)) for name, quantiles in recipe.numbers.items()}
        if recipe.sessions is not None:
            numbers |= recipe.sessions.draw(recipe.seed, recipe.drivers)
        connector = pick(recipe.connector_shares, self._uniform("connector"))
        range_min = None if recipe.range_min is None else recipe.range_min(self._uniform("range_min"))
        origin_share, station_share = self._uniform("origin"), self._uniform("usual_station")

        origin, usual, allowed_set = np.zeros(size, np.int64), np.full(size, NONE), np.zeros(size, np.int64)
        allowed_sets = [np.zeros((0, len(self.stations)), bool)]
        # Drivers of one group can use the same stations, range apart.
        group = 2 * connector + (numbers["energy_kwh"] > 0)
        for key in np.flatnonzero(np.bincount(group)).tolist():
            members, (plug, charging) = np.flatnonzero(group == key), divmod(key, 2)
            fits = recipe.connector_fits[plug] if charging else np.ones(len(self.stations), bool)
            usable = np.flatnonzero(fits & (self.stations.chargers > 0) if charging else fits)
            reach = None if range_min is None else range_min[members]
            origin[members], reach = self._origins(
                usable, reach, origin_share[members], recipe.connectors[plug]
            )
            sets, which = self._allowed(fits, origin[members], reach)
            allowed_set[members] = which + sum(map(len, allowed_sets))
            allowed_sets.append(sets)
            usual[members] = self._usual_stations(usable, origin[members], reach, station_share[members])

        counts = recipe.drivers.tolist()
        ids = [f"ev{hour}-{number}" for hour, count in enumerate(counts) for number in range(1, count + 1)]
        return Fleet(
            ids=np.array(ids, object),
            hour=np.repeat(np.arange(HOURS), recipe.drivers),
            origin=origin,
            count=np.repeat(recipe.count, recipe.drivers),
            usual_station=usual,
            usual_route=self._usual_routes(origin, usual),
            allowed_set=allowed_set,
            allowed_sets=np.concatenate(allowed_sets),
            **numbers,
        )

    def _uniform(self, purpose: str) -> Floats:
        """One uniform number per driver."""
        hours = [(hour, count) for hour, count in enumerate(self.recipe.drivers.tolist()) if count]
        drawn = (stream(self.recipe.seed, f"fleet {purpose}", hour).random(count) for hour, count in hours)
        return np.concatenate([np.empty(0), *drawn])

    @cached_property
    def _minutes(self) -> Floats:
        """Free-flow minutes from each node to each station: shape (nodes, stations)."""
        size = len(self.nodes) * len(self.stations)
        limits.refuse_above(
            limits.CELLS, size, "nodes times stations", "fleet.range_min or fleet.usual_station"
        )
        return self.graph.minutes_to(self.stations.node).T

    def _origins(
        self, usable: Indices, range_min: Floats | None, shares: Floats, connector: str
    ) -> tuple[Indices, Floats | None]:
        """Origins by weight, among the nodes from which a usable station is in range; and the ranges."""
        minutes = self.graph.minutes_to_nearest(self.stations.node[usable])
        weights = np.ones(len(minutes)) if self.recipe.origin_weights is None else self.recipe.origin_weights
        possible = np.flatnonzero((weights > 0) & np.isfinite(minutes))
        station = f"a station with chargers{f' for {quoted(connector)}' if connector else ''}"
        if len(possible) == 0:
            raise InputError(f"no driver can be drawn, because no origin has a way to {station}")
        cut_off = self.nodes.ids[(weights > 0) & np.isinf(minutes)].tolist()
        if cut_off and self.recipe.origin_weights is not None:
            self._warn(f"origins with no way to {station} are left out: {name_some(cut_off)}")
        if range_min is None:
            return possible[pick(weights[possible], shares)], None

        possible = possible[np.argsort(minutes[possible], kind="stable")]
        least = minutes[possible[0]]
        if short := np.count_nonzero(range_min < least):
            self._warn(
                f"{short:,} drawn ranges do not reach {station} from any origin; raised to {least:g} min"
            )
        range_min = np.maximum(range_min, least)
        last = np.searchsorted(minutes[possible], range_min, side="right") - 1
        total = np.cumsum(weights[possible])
        return possible[
            np.minimum(np.searchsorted(total, shares * total[last], side="right"), last)
        ], range_min

    def _nearest_first(
        self, among: Indices, origin: Indices, range_min: Floats | None
    ) -> tuple[Indices, Indices, Indices]:
        """Stations by distance from each distinct origin; each driver's row there, and number in range."""
        starts, row = np.unique(origin, return_inverse=True)
        minutes = self._minutes[np.ix_(starts, among)]
        order = np.argsort(minutes, axis=1, kind="stable")
        minutes = np.take_along_axis(minutes, order, axis=1)
        in_range = np.isfinite(minutes).sum(axis=1)[row]
        if range_min is not None:
            in_range = np.minimum(in_range, _count_at_most(minutes, row, range_min))
        return among[order], row, in_range

    def _allowed(self, fits: Flags, origin: Indices, range_min: Floats | None) -> tuple[Flags, Indices]:
        """The distinct sets of stations that fit and are in range, and each driver's set."""
        if range_min is None:
            return fits[None], np.zeros(len(origin), np.int64)
        ranked, row, in_range = self._nearest_first(np.flatnonzero(fits), origin, range_min)
        width = ranked.shape[1]
        # Everyone who has all of them in range shares one set.
        keys, which = np.unique(
            np.where(in_range == width, 0, row) * (width + 1) + in_range, return_inverse=True
        )
        limits.refuse_above(
            limits.CELLS, len(keys) * len(fits), "station lists times stations", "fleet.range_min"
        )
        rank = np.full((len(ranked), len(fits)), width, np.int32)
        np.put_along_axis(rank, ranked, np.arange(width), axis=1)
        return rank[keys // (width + 1)] < (keys % (width + 1))[:, None], which

    def _usual_stations(
        self, usable: Indices, origin: Indices, range_min: Floats | None, shares: Floats
    ) -> Indices:
        if self.recipe.usual_station == "none":
            return np.full(len(origin), NONE)
        if self.recipe.usual_station == "nearest":
            return self._one_of_the_nearest(usable, origin, range_min, shares)
        ranked, row, in_range = self._nearest_first(usable, origin, range_min)
        return ranked[row, (shares * in_range).astype(np.int64)]

    def _one_of_the_nearest(
        self, usable: Indices, origin: Indices, range_min: Floats | None, shares: Floats
    ) -> Indices:
        """Equally near stations share their drivers. They are taken by id, whatever the rows' order."""
        usable = usable[np.argsort(self.stations.ids[usable])]
        starts, row = np.unique(origin, return_inverse=True)
        minutes = self._minutes[np.ix_(starts, usable)]
        least = minutes.min(axis=1)
        start, tied = np.nonzero(minutes <= least[:, None] * (1 + _ROUNDING))
        first, count = np.searchsorted(start, row), np.bincount(start)[row]
        chosen = tied[first + (shares * count).astype(np.int64)]
        if range_min is not None:  # A range may end between two that differ by rounding.
            chosen = np.where(minutes[row, chosen] <= range_min, chosen, minutes.argmin(axis=1)[row])
        return usable[chosen]

    def _usual_routes(self, origin: Indices, usual_station: Indices) -> Ragged:
        if self.recipe.usual_station == "none":
            return Ragged.empty(len(origin))
        return self.graph.routes(origin, self.stations.node[usual_station])

    def _warn(self, message: str) -> None:
        self.problems.add(Problem(message, kind="warning"))


def _count_at_most(ascending: Floats, row: Indices, bound: Floats) -> Indices:
    """For each i, how many values of ``ascending[row[i]]`` are at most ``bound[i]``: a binary search."""
    width = ascending.shape[1]
    count = np.zeros(len(row), np.int64)
    for bit in reversed(range(width.bit_length())):
        more = np.minimum(count + (1 << bit), width)
        count = np.where(ascending[row, more - 1] <= bound, more, count)
    return count
