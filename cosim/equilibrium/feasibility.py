"""Proofs that an hour is infeasible, told in the user's terms.

These run only once a solver is in trouble, and raise only with a proof in hand.
"""

import numpy as np

from cosim.equilibrium.mixes import PATHS, Mixes
from cosim.equilibrium.problem import Problem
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
    roads, limited = len(scenario.roads), np.isfinite(arcs["limit"])
    tolls = np.where(limited, arcs["multiplier"], 0.0)
    if not tolls[:roads].any():
        return
    room = np.where(limited, arcs["limit"] - problem.game.background, 0.0)
    for share in (0.9, 0.3, 0.03):
        tight = (tolls >= share * tolls[:roads].max()) & ~arcs["is_station"]
        crossings = _least_charges(scenario, tight.astype(float))
        needed, supplied = scenario.fleet.count @ crossings, room[tight].sum()
        if needed > supplied + ROUNDING * arcs["limit"][tight].sum():
            raise _infeasible(
                scenario,
                f"{name_drivers(scenario, np.flatnonzero(crossings))} cannot avoid "
                f"{name_places('road', scenario.roads.ids[tight[:roads]])} and add {needed:,.7g} veh/h "
                f"there, against room for {supplied:,.7g} above the background: "
                f"{needed - supplied:,.7g} veh/h short. "
                "Raise limit_veh_h, allow these drivers more stations, or solve without limits.",
            )
    per_vehicle = np.where(arcs["is_station"], scenario.fleet.energy_kwh.mean(), 1.0)
    pressure = np.where(limited, np.maximum(arcs["toll"] - arcs["multiplier"], 0.0), 0.0)
    for direction, share in ((pressure, 0.01), (tolls, 0.01), (tolls, 0.0)):
        charges = np.where(direction * per_vehicle > share * (direction * per_vehicle).max(), direction, 0.0)
        _refuse_if_overcharged(problem, charges, room)


def _refuse_if_overcharged(problem: Problem, charges: Floats, room: Floats) -> None:
    scenario, charged, is_station = problem.scenario, charges > 0, problem.game.arcs["is_station"]
    paid = _least_charges(scenario, charges)
    shortfall = scenario.fleet.count @ paid - charges @ room
    if shortfall > ROUNDING * (charges[charged] @ problem.game.arcs["limit"][charged]):
        on_roads, at_stations = np.split(charged, [len(scenario.roads)])
        places = (("road", scenario.roads.ids[on_roads]), ("station", scenario.stations.ids[at_stations]))
        names = " and ".join(name_places(kind, ids) for kind, ids in places if len(ids))
        remedies = (
            f"{shortfall / charges[charged & side].sum():,.3g} {unit}"
            for side, unit in (
                (~is_station, "veh/h on each of the roads"),
                (is_station, "kWh at each of the stations"),
            )
            if (charged & side).any()
        )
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
