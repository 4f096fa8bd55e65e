"""Proofs that an hour is infeasible, told in the user's terms.

These run only once a solver is in trouble, and raise only with a proof in hand.
"""

import numpy as np

from cosim.equilibrium.limits import Limits
from cosim.equilibrium.mixes import PATHS, Mixes
from cosim.equilibrium.problem import Problem
from realization.shared import limit_ids
from scenarios.checks.feasibility import ROUNDING, find_overbooking, name_drivers, name_places
from scenarios.errors import InfeasibleError, name_some
from scenarios.graph import Graph
from scenarios.model import Floats, Scenario

CELLS = 4_000_000  # Drivers are handled in blocks of this many driver-station pairs.


def hour_name(scenario: Scenario) -> str:
    return f"Hour {scenario.fleet.hour[0]}" if len(scenario.fleet) else "The hour"


def refuse_stranded(scenario: Scenario, mixes: Mixes) -> None:
    """Refuse an hour in which the search found no path for some driver."""
    stranded = np.flatnonzero(np.diff(mixes.start[:, PATHS]) == 0)
    if len(stranded):
        fleet = scenario.fleet
        names = [f"{fleet.ids[row]} (at node {scenario.nodes.ids[fleet.origin[row]]})" for row in stranded]
        raise _infeasible(
            scenario,
            f"no allowed station that is open and has chargers can be reached by {name_some(names)}. "
            "Allow more stations, move the origin, or check one-way roads, closures and no-through nodes.",
        )


def refuse_heavy_background(problem: Problem) -> None:
    """Refuse an hour in which background traffic alone breaks a road's limit."""
    roads = problem.scenario.roads
    excess = (problem.game.background - problem.game.arcs["limit"])[: len(roads)]
    names = [f"{roads.ids[road]} (by {excess[road]:,.6g} veh/h)" for road in np.flatnonzero(excess > 0)]
    if names:
        raise _infeasible(
            problem.scenario,
            f"background traffic alone exceeds the limit of road {name_some(names)}. "
            "Raise limit_veh_h, lower background_veh_h, or solve without limits.",
        )


def refuse_if_infeasible(problem: Problem) -> None:
    """Refuse an hour whose stations cannot supply its drivers, or whose tolls point to a bottleneck."""
    if not (problem.options.limits and len(problem.scenario.fleet)):
        return
    if found := find_overbooking(problem.scenario):
        widen = "" if found.stations.all() else "allow these drivers more stations, "
        raise _infeasible(
            problem.scenario,
            f"{found.reason}. Raise limit_kwh, {widen}move some drivers to another hour, "
            "or solve without limits.",
        )
    _refuse_bottleneck(problem)


def _refuse_bottleneck(problem: Problem) -> None:
    """Look for charges under which drivers must pay more than the limits have room for (Farkas' lemma).

    Runaway tolls point that way. Equal charges on the dearest roads are tried first, as they make the
    plainest message.
    """
    scenario, arcs = problem.scenario, problem.game.arcs
    limits = problem.limits(arcs["load"])
    rows, limited = np.arange(len(limits.limit)), np.isfinite(limits.limit)
    tolls, is_road = np.where(limited, problem.tolls(), 0.0), rows < limits.roads
    if not (tolls[is_road].any() or len(limits.shared)):
        return
    room = np.where(limited, limits.limit - limits.loads(problem.game.background), 0.0)
    for share in (0.9, 0.3, 0.03) if tolls[is_road].any() else ():
        tight = (tolls >= share * tolls[is_road].max()) & is_road
        crossings = _least_charges(scenario, limits.charges(1.0 * tight))
        needed, supplied = scenario.fleet.count @ crossings, room[tight].sum()
        if needed > supplied + ROUNDING * limits.limit[tight].sum():
            raise _infeasible(
                scenario,
                f"{name_drivers(scenario, np.flatnonzero(crossings))} cannot avoid "
                f"{name_places('road', scenario.roads.ids[tight[is_road]])} and add {needed:,.7g} veh/h "
                f"there, against room for {supplied:,.7g} above the background: "
                f"{needed - supplied:,.7g} veh/h short. "
                "Raise limit_veh_h, allow these drivers more stations, or solve without limits.",
            )
    per_vehicle = np.where(is_road, 1.0, scenario.fleet.energy_kwh.mean())
    pressure = np.where(limited, np.maximum(limits.loads(arcs["load"]) - limits.limit, 0.0), 0.0)
    pressure[: limits.arcs] *= arcs["penalty"]
    shared = tolls * (rows >= limits.arcs)
    plain = (shared, 0.999), (1.0 * (shared > 0.3 * shared.max()), 0.0)
    for direction, share in (*plain[: 2 * int(shared.any())], (pressure, 0.01), (tolls, 0.01), (tolls, 0.0)):
        charges = np.where(direction * per_vehicle > share * (direction * per_vehicle).max(), direction, 0.0)
        _refuse_if_overcharged(scenario, limits, charges, room)


def _refuse_if_overcharged(scenario: Scenario, limits: Limits, tolls: Floats, room: Floats) -> None:
    paid, tolled = _least_charges(scenario, limits.charges(tolls)), tolls > 0
    shortfall = scenario.fleet.count @ paid - tolls @ room
    if shortfall > ROUNDING * (tolls[tolled] @ abs(limits.limit[tolled])):
        on_roads, at_stations, shared = np.split(tolls, [limits.roads, limits.arcs])
        sharing = limit_ids(scenario)[shared > 0].tolist() if shared.any() else []
        kinds = (
            (on_roads, name_places("road", scenario.roads.ids[on_roads > 0]), "veh/h on each of the roads"),
            (
                at_stations,
                name_places("station", scenario.stations.ids[at_stations > 0]),
                "kWh at each of the stations",
            ),
            (shared, name_some(sharing, 10), "kWh under each of the shared limits"),
        )
        names = " and ".join(name for part, name, _ in kinds if part.any())
        remedies = (f"{shortfall / part.sum():,.3g} {unit}" for part, _, unit in kinds if part.any())
        raise _infeasible(
            scenario,
            f"{name_drivers(scenario, np.flatnonzero(paid))} depend on {names}. However they spread, the "
            f"limits fall short by at least {' or '.join(remedies)}. "
            "Raise these limits, allow the drivers more stations, or solve without limits.",
        )


def _least_charges(scenario: Scenario, charges: Floats) -> Floats:
    """The least that each driver can pay when roads charge per vehicle and stations per kWh."""
    fleet = scenario.fleet
    on_roads, at_stations = np.split(charges, [len(scenario.roads)])
    to_stations = Graph(scenario.nodes, scenario.roads, on_roads).minutes_to(scenario.stations.node).T
    offered, offer = scenario.offered_stations()
    least = []
    for rows in np.array_split(np.arange(len(fleet)), 1 + len(fleet) * len(at_stations) // CELLS):
        costs = to_stations[fleet.origin[rows]] + np.outer(fleet.energy_kwh[rows], at_stations)
        least.append(costs.min(axis=1, where=offered[offer[rows]], initial=np.inf))
    return np.concatenate(least)


def _infeasible(scenario: Scenario, reason: str) -> InfeasibleError:
    return InfeasibleError(f"{hour_name(scenario)} is infeasible: {reason}")
