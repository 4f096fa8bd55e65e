"""A fleet that is listed in a table, one driver per row."""

import numpy as np

from scenarios import columns, limits
from scenarios.city import City
from scenarios.model import NONE, Flags, Fleet, Indices, Nodes, Ragged, Roads
from scenarios.problems import quoted
from scenarios.schema import Schema, read_own_ids
from scenarios.tables import Table

FLEET_TABLE = Schema(
    ["driver", "hour", "origin"], ["usual_station", "usual_route", "stations"], columns.FLEET, limits.DRIVERS
)


def read_fleet(table: Table, city: City) -> Fleet:
    hour = table.hours("hour")
    ids = read_own_ids(table, "driver", within=hour)
    origin = city.node_ids.references(table, "origin")
    numbers = FLEET_TABLE.read_numbers(table)
    usual_station = city.station_ids.references(table, "usual_station", required=False)
    routes, route_of_row, _ = city.road_ids.lists(table, "usual_route")
    if city.nodes is not None and city.roads is not None and len(routes.values):
        _check_routes(table, routes, route_of_row, city.nodes, city.roads)
        _check_route_ends(table, routes, route_of_row, origin, usual_station, city)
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
    lists, list_of_row, _ = city.station_ids.lists(table, "stations")
    stations = 0 if city.stations is None else len(city.stations)
    limits.refuse_above(limits.CELLS, len(lists) * stations, "station lists times stations", table.file)
    sets = np.zeros((len(lists), stations), bool)
    sets[_owners(lists), lists.values] = True
    sets[lists.lengths == 0] = True
    return list_of_row.astype(np.int64), sets


def _owners(lists: Ragged) -> Indices:
    """The list that each value belongs to."""
    return np.repeat(np.arange(len(lists)), lists.lengths)


def _check_routes(table: Table, routes: Ragged, route_of_row: Indices, nodes: Nodes, roads: Roads) -> None:
    """A route is joined end to end, passes through no no-through node, and uses no road twice."""
    owner, road = _owners(routes), routes.values

    def report(steps: Indices, message: str) -> None:
        first = np.full(len(routes), NONE)
        first[owner[steps[::-1]]] = steps[::-1]

        def describe(row: int) -> str:
            step = first[route_of_row[row]]
            this, following = road[step], road[min(step + 1, len(road) - 1)]
            end = nodes.ids[roads.head[this]] if roads.head[this] != NONE else ""
            return message.format(
                road=quoted(roads.ids[this]), end=quoted(end), next=quoted(roads.ids[following])
            )

        table.report("usual_route", first[route_of_row] != NONE, describe)

    end, next_start = roads.head[road[:-1]], roads.tail[road[1:]]
    inner = np.flatnonzero((owner[:-1] == owner[1:]) & (end != NONE) & (next_start != NONE))
    report(inner[end[inner] != next_start[inner]], "{road} ends at node {end}, where {next} does not start")
    report(
        inner[~nodes.through[end[inner]]], "the route passes through {end}, where trips may only start or end"
    )
    key = owner * len(roads) + road
    order = np.argsort(key, kind="stable")
    report(order[1:][np.diff(key[order]) == 0], "the route uses {road} twice")


def _check_route_ends(
    table: Table, routes: Ragged, route_of_row: Indices, origin: Indices, usual_station: Indices, city: City
) -> None:
    """A route starts at the origin, and ends at the usual station if there is one."""
    assert city.nodes is not None and city.roads is not None
    names, has_route = city.nodes.ids, routes.lengths[route_of_row] > 0
    start = city.roads.tail[routes.values.take(routes.start[route_of_row], mode="clip")]
    table.report(
        "usual_route",
        has_route & (start != origin) & (start != NONE) & (origin != NONE),
        lambda i: (
            f"the route starts at {quoted(names[start[i]])}, not at the origin {quoted(names[origin[i]])}"
        ),
    )
    if city.stations is None or len(city.stations) == 0:
        return
    end = city.roads.head[routes.values.take(routes.start[route_of_row + 1] - 1, mode="clip")]
    goal = np.where(usual_station == NONE, NONE, city.stations.node[usual_station])
    table.report(
        "usual_route",
        has_route & (end != goal) & (end != NONE) & (goal != NONE),
        lambda i: (
            f"the route ends at {quoted(names[end[i]])}, but the usual station is at {quoted(names[goal[i]])}"
        ),
    )
