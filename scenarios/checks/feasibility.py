"""What makes a well-formed scenario impossible to serve, found without solving it."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scenarios import limits
from scenarios.checks.audit import Audit
from scenarios.errors import name_some
from scenarios.files.problems import Problem, quoted
from scenarios.graph import Graph
from scenarios.model import NONE, Flags, Floats, Indices, Labels, Scenario

ROUNDING = 1e-9  # A shortfall below this share of the limits is none.
_FLOW_UNITS = 2**30  # SciPy's maximum flow counts in 32-bit integers.
_MOST_OHM_PER_KV = 10  # Hundreds of kilometres at medium voltage.


class Overbooking(NamedTuple):
    stations: Flags
    reason: str


def check_feasibility(audit: Audit) -> None:
    """List stations and drivers that are cut off, background above a limit, and demand above supply."""
    if len(audit.scenario.fleet) == 0:
        audit.problems.add(Problem("there are no drivers in any hour", audit.fleet.file, kind="warning"))
    audit = _without_misread_drivers(audit)
    scenario = audit.scenario
    if not (scenario.fleet and scenario.nodes and scenario.stations):
        return
    size = len(scenario.nodes) * len(scenario.stations)
    limits.refuse_above(limits.CELLS, size, "nodes times stations", audit.stations.file)
    _report_unreachable_stations(audit)
    if not audit.lists_nodes:
        _report_loose_ends(audit)
    _report_heavy_background(audit)
    stranded = np.zeros(len(scenario.fleet), bool)
    reachable: dict[bytes, Flags] = {}  # By the roads that are open, which few hours differ in.
    for hour in scenario.hours:
        game = scenario.at(hour)
        open_roads = game.roads.open.tobytes()
        if open_roads not in reachable:
            reachable = {open_roads: _reachable(game)}
        choices, group = _station_choices(game, reachable[open_roads])
        stranded[scenario.fleet.hour == hour] = ~np.any(choices, axis=1)[group]
        if found := _overbooking(game, choices, group):
            _report_overbooking(audit, hour, found)
        if game.groups and not audit.problems.errors:
            _report_small_groups(audit, game, choices, group)
    _report_stranded(audit, stranded)


def doubt_grid(audit: Audit) -> None:
    """Warn of stations that are on no bus, and of lines that no grid of their voltage has."""
    buses, lines, stations = audit.scenario.buses, audit.scenario.lines, audit.scenario.stations
    if not buses or audit.problems.errors:
        return
    apart = (stations.bus == NONE) & (stations.chargers > 0)
    message = (
        f"the grid gets no load from {name_places('station', stations.ids[apart])}; fill in the column bus"
    )
    audit.stations.report("bus", apart & (np.cumsum(apart) == 1), lambda _: message, "warning")
    ohm, kv = np.hypot(lines.r_ohm, lines.x_ohm), buses.kv[lines.head]
    audit.places("lines").report(
        "r_ohm",
        ohm > _MOST_OHM_PER_KV * kv,
        lambda i: f"{ohm[i]:,.4g} ohm is far too much for a line of {kv[i]:g} kV; are these milliohms?",
        "warning",
    )


def find_overbooking(game: Scenario) -> Overbooking | None:
    """The stations of one hour, if any, that cannot supply the drivers who have no other."""
    return _overbooking(game, *_station_choices(game, _reachable(game)))


def name_drivers(game: Scenario, rows: Indices) -> str:
    vehicles = math.ceil(game.fleet.count[rows].sum() - 1e-9)
    names = ("" if vehicles == len(rows) else "fleet rows ") + name_some(game.fleet.ids[rows].tolist(), 3)
    return f"{vehicles:,} driver{'s' * (vehicles != 1)} ({names})"


def name_places(kind: str, ids: Labels) -> str:
    return f"{kind}{'s' * (len(ids) != 1)} {name_some(ids.tolist(), 10)}"


def _minimum_cut(choices: Flags, need_kwh: Floats, limit_kwh: Floats) -> Flags:
    """The stations whose limits fall shortest of what their captive groups need: a minimum cut.

    `choices` has a row for each group of drivers, with the stations that the group can use.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order, maximum_flow

    groups, stations = choices.shape
    source, sink, total = groups + stations, groups + stations + 1, max(need_kwh.sum(), 1e-300)
    group, station = np.nonzero(choices)
    tails = np.concatenate((np.full(groups, source), group, groups + np.arange(stations)))
    heads = np.concatenate((np.arange(groups), groups + station, np.full(stations, sink)))
    shares = np.concatenate(
        (need_kwh / total, np.full(len(group), 1.5), np.minimum(limit_kwh, 1.5 * total) / total)
    )
    ends = (tails.astype(np.int32), heads.astype(np.int32))
    arcs = csr_array(((shares * _FLOW_UNITS).astype(np.int32), ends), shape=(sink + 1, sink + 1))
    spare = (arcs.astype(np.int64) - maximum_flow(arcs, source, sink).flow) > 0
    return np.isin(
        groups + np.arange(stations), breadth_first_order(spare, source, return_predecessors=False)
    )


def _without_misread_drivers(audit: Audit) -> Audit:
    fleet, rows = audit.scenario.fleet, audit.fleet.rows
    kept = np.flatnonzero((fleet.hour >= 0) & (fleet.origin != NONE))
    if len(kept) == len(fleet) or rows is None:
        return audit
    scenario = replace(audit.scenario, fleet=fleet.take(kept))
    return replace(audit, scenario=scenario, fleet=replace(audit.fleet, rows=rows[kept]))


def _reachable(game: Scenario) -> Flags:
    """Shape (nodes, stations). A station whose node was misread gets the benefit of the doubt."""
    minutes = Graph(game.nodes, game.roads).minutes_to(game.stations.node)
    return np.isfinite(minutes).T | (game.stations.node == NONE)


def _station_choices(game: Scenario, reachable: Flags) -> tuple[Flags, Indices]:
    """The distinct sets of stations that drivers can really use, and each driver's set."""
    origin, (offered, offer) = game.fleet.origin, game.offered_stations()
    areas, area = _distinct_rows(reachable)
    _, first, kind = np.unique(offer * len(areas) + area[origin], return_index=True, return_inverse=True)
    choices, group = _distinct_rows(offered[offer[first]] & reachable[origin[first]])
    return choices, group[kind]


def _distinct_rows(flags: Flags) -> tuple[Flags, Indices]:
    _, first, inverse = np.unique(np.packbits(flags, axis=1), axis=0, return_index=True, return_inverse=True)
    return flags[first], inverse.ravel()


def _report_unreachable_stations(audit: Audit) -> None:
    scenario, stations = audit.scenario, audit.scenario.stations
    reached = Graph(scenario.nodes, scenario.roads).reached_from(scenario.fleet.origin)
    audit.stations.report(
        "node",
        ~reached[stations.node] & (stations.node != NONE),
        lambda i: (
            f"station {quoted(stations.ids[i])} is unreachable: no road leads from any driver's origin "
            f"to node {quoted(scenario.nodes.ids[stations.node[i]])}"
        ),
    )


def _report_loose_ends(audit: Audit) -> None:
    """Without a table of nodes, a misspelt one is a new node, with one road and nothing else."""
    scenario, nodes, roads = audit.scenario, audit.scenario.nodes, audit.scenario.roads
    named = np.concatenate((roads.tail, roads.head, scenario.stations.node, scenario.fleet.origin))
    is_loose = np.bincount(named[named != NONE], minlength=len(nodes)) == 1
    for column, end in (("from", roads.tail), ("to", roads.head)):

        def describe(road: int, end: Indices = end) -> str:
            return f"nothing else names node {quoted(nodes.ids[end[road]])}; is it misspelt?"

        audit.roads.report(column, is_loose[end] & (end != NONE), describe, "warning")


def _report_heavy_background(audit: Audit) -> None:
    scenario, hours = audit.scenario, np.array(audit.scenario.hours)
    background, limit = (scenario.road_values(name)[hours] for name in ("background_veh_h", "limit_veh_h"))
    above, ids = background > limit, scenario.roads.ids

    def describe(road: int) -> str:
        first, when = above[:, road].argmax(), hours[above[:, road]].tolist()
        return (
            f"background traffic of {background[first, road]:,.7g} on road {quoted(ids[road])} "
            f"is above its limit of {limit[first, road]:,.7g} in hour {name_some(when)}"
        )

    audit.roads.report("background_veh_h", above.any(axis=0), describe, "infeasible")


def _report_stranded(audit: Audit, stranded: Flags) -> None:
    fleet, node_ids = audit.scenario.fleet, audit.scenario.nodes.ids
    audit.fleet.report(
        "origin",
        stranded,
        lambda i: (
            f"in hour {fleet.hour[i]}, driver {quoted(fleet.ids[i])} can reach no allowed station that is "
            f"open and has chargers from node {quoted(node_ids[fleet.origin[i]])}"
        ),
        "infeasible",
    )


def _overbooking(game: Scenario, choices: Flags, group: Indices) -> Overbooking | None:
    fleet, limit = game.fleet, game.stations.limit_kwh
    need = fleet.count * fleet.energy_kwh * np.any(choices, axis=1)[group]
    full = _minimum_cut(choices, np.bincount(group, need).astype(np.float64), limit)
    captive = ~np.any(choices[:, ~full], axis=1)[group] & (need > 0)
    needed, supplied = need[captive].sum(), limit[full].sum()
    if needed <= supplied * (1 + ROUNDING):
        return None
    reason = (
        f"{name_drivers(game, np.flatnonzero(captive))} can only use "
        f"{name_places('station', game.stations.ids[full])} and need {needed:,.7g} kWh, "
        f"against a limit of {supplied:,.7g} kWh: {needed - supplied:,.7g} kWh short"
    )
    return Overbooking(full, reason)


def _report_overbooking(audit: Audit, hour: int, found: Overbooking) -> None:
    first = np.arange(len(found.stations)) == found.stations.argmax()
    message = f"demand is above supply in hour {hour}: {found.reason}"
    audit.stations.report("limit_kwh", first, lambda _: message, "infeasible")


def _report_small_groups(audit: Audit, game: Scenario, choices: Flags, kind: Indices) -> None:
    groups, fleet = game.groups, game.fleet
    members = groups.members(len(game.stations))
    captive = (choices @ (1 - members.T) == 0) & np.any(choices, axis=1)[:, None]
    needed = np.bincount(kind, fleet.count * fleet.energy_kwh, len(choices)) @ captive
    audit.places("groups").report(
        "limit_kwh",
        needed > groups.limit_kwh * (1 + ROUNDING),
        lambda i: (
            f"demand is above supply in hour {fleet.hour[0]}: "
            f"{name_drivers(game, np.flatnonzero(captive[kind, i]))} can only use group {groups.ids[i]} and "
            f"need {needed[i]:,.7g} kWh, against a limit of {groups.limit_kwh[i]:,.7g} kWh"
        ),
        "infeasible",
    )
