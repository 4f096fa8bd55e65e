"""A fleet that is listed in a table, one driver per row."""

from dataclasses import replace

import numpy as np

from scenarios import columns, limits
from scenarios.files.problems import Places, quoted
from scenarios.files.schema import Schema, read_own_ids
from scenarios.files.tables import Table
from scenarios.model import NONE, Flags, Fleet, Indices, Nodes, Ragged, Roads, Stations
from scenarios.parts.city import City

FLEET_TABLE = Schema(
    ["driver", "hour", "origin"], ["usual_station", "usual_route", "stations"], columns.FLEET, limits.DRIVERS
)


def read_fleet(table: Table, city: City, demand: str) -> Fleet:
    hour = table.hours("hour")
    ids = read_own_ids(table, "driver", within=hour)
    origin = city.node_ids.references(table, "origin")
    numbers = replace(FLEET_TABLE, numbers=columns.FLEETS[demand]).read_numbers(table)
    usual_station = city.station_ids.references(table, "usual_station", required=False)
    routes, route_of_row = city.road_ids.lists(table, "usual_route")
    if city.nodes and city.roads and city.stations:
        trips = route_of_row, origin, usual_station
        check_routes(table.places, routes, *trips, city.nodes, city.roads, city.stations)
    allowed_set, allowed_sets = _read_allowed(table, city)
    limits.refuse_above(limits.CELLS, routes.lengths[route_of_row].sum(), "roads in usual routes", table.file)
    return Fleet(
        ids=ids,
        hour=hour,
        origin=origin,
        usual_station=usual_station,
        usual_route=routes.take(route_of_row),
        allowed_set=allowed_set,
        allowed_sets=allowed_sets,
        **numbers,
    )


def _read_allowed(table: Table, city: City) -> tuple[Indices, Flags]:
    lists, list_of_row = city.station_ids.lists(table, "stations")
    stations = 0 if city.stations is None else len(city.stations)
    limits.refuse_above(limits.CELLS, len(lists) * stations, "station lists times stations", table.file)
    sets = np.zeros((len(lists), stations), bool)
    sets[_owners(lists), lists.values] = True
    sets[lists.lengths == 0] = True
    return list_of_row.astype(np.int64), sets


def _owners(lists: Ragged) -> Indices:
    """The list that each value belongs to."""
    return np.repeat(np.arange(len(lists)), lists.lengths)


def check_routes(
    places: Places,
    routes: Ragged,
    route_of_row: Indices,
    origin: Indices,
    usual_station: Indices,
    nodes: Nodes,
    roads: Roads,
    stations: Stations,
) -> None:
    """A usual route leads from the origin, to the usual station if there is one. `NONE` is passed over."""
    if len(routes.values) == 0:
        return
    _check_steps(places, routes, route_of_row, nodes, roads)
    has_route = routes.lengths[route_of_row] > 0

    def compare(found: Indices, wanted: Indices, message: str) -> None:
        wrong = has_route & (found != wanted) & (found != NONE) & (wanted != NONE)
        places.report(
            "usual_route", wrong, lambda i: message.format(*map(quoted, nodes.ids[[found[i], wanted[i]]]))
        )

    first, last = (routes.values.take(at, mode="clip") for at in (routes.start[:-1], routes.start[1:] - 1))
    goal = np.where(usual_station == NONE, NONE, stations.node[usual_station])
    compare(roads.tail[first][route_of_row], origin, "the route starts at {}, not at the origin {}")
    compare(roads.head[last][route_of_row], goal, "the route ends at {}, but the usual station is at {}")


def _check_steps(places: Places, routes: Ragged, route_of_row: Indices, nodes: Nodes, roads: Roads) -> None:
    """A route is joined end to end, passes through no no-through node, and uses no road twice."""
    owner, road = _owners(routes), routes.values
    end, next_start = roads.head[road], roads.tail[np.roll(road, -1)]

    def report(steps: Indices, message: str) -> None:
        step_of_route = np.full(len(routes), NONE)
        step_of_route[owner[steps[::-1]]] = steps[::-1]
        step = step_of_route[route_of_row]
        places.report(
            "usual_route",
            step != NONE,
            lambda i: message.format(
                road=quoted(roads.ids[road[step[i]]]), end=quoted(nodes.ids[end[step[i]]])
            ),
        )

    inner = (np.diff(owner, append=NONE) == 0) & (end != NONE) & (next_start != NONE)
    report(
        np.flatnonzero(inner & (end != next_start)),
        "{road} ends at {end}, where the next road does not start",
    )
    report(
        np.flatnonzero(inner & ~nodes.through[end]),
        "the route passes {end}, where trips may only start or end",
    )
    key = owner * len(roads) + road
    in_order = np.sort(key)
    report(np.flatnonzero(np.isin(key, in_order[1:][np.diff(in_order) == 0])), "the route uses {road} twice")
