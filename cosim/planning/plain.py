"""Two plans that need no model, from the same candidates and budget. The search has to beat them."""

from __future__ import annotations

import numpy as np

from cosim.planning.plans import Budget, changed
from cosim.planning.screen import Plan, Screen
from scenarios.graph import Graph
from scenarios.model import NONE, Floats

_FAR_MIN = 1e4  # Stands for a site that a driver cannot reach.


def busiest(budget: Budget, screen: Screen, vehicles: Floats) -> Plan:
    """Each next charger goes where most vehicles a day share one.

    If no candidate is an existing station, each station passes its share to the candidate nearest to it.
    """
    rows, city = budget.candidates, screen.city
    chargers, is_there = city.stations.chargers[: len(vehicles)].astype(float), rows.existing != NONE
    if is_there.any():
        return _shared_out(
            budget, budget.nothing, vehicles[rows.existing] * is_there, chargers[rows.existing]
        )
    strongest = np.argsort(-rows.stations.charger_kw, kind="stable")
    graph, stations = Graph(city.nodes, city.roads), city.stations.node[: len(vehicles)]
    away_min = np.array([graph.minutes_to_nearest(rows.stations.node[[row]])[stations] for row in strongest])
    nearest = strongest[away_min.argmin(axis=0)]
    theirs = [np.bincount(nearest, each, len(rows)).astype(float) for each in (vehicles, chargers)]
    return _shared_out(budget, budget.nothing, *theirs)


def nearest(budget: Budget, screen: Screen) -> Plan:
    """Each next site gets one charger of its highest power, and most shortens the way to the nearest of them.

    What money is left goes to those that are nearest to most drivers.
    """
    rows, plan = budget.candidates, budget.nothing
    away_min = screen.away_min[:, screen.station].clip(max=_FAR_MIN)
    is_site, best_min = (
        (rows.existing == NONE) | (rows.existing != NONE).all(),
        np.full(len(away_min), np.inf),
    )
    while len(free := np.flatnonzero(is_site & (budget.room(plan) > 0) & np.equal(plan, 0))):
        driving_min = np.array(
            [(screen.vehicles * np.minimum(away_min[:, row], best_min)).sum() for row in free]
        )
        row = int(free[np.lexsort((-rows.stations.charger_kw[free], driving_min))[0]])
        plan, best_min = changed(plan, row, 1), np.minimum(best_min, away_min[:, row])
    served = np.where(np.array(plan) > 0, away_min, np.inf).argmin(axis=1)
    return _shared_out(
        budget, plan, np.bincount(served, screen.vehicles, len(plan)) * is_site, np.zeros(len(plan))
    )


def _shared_out(budget: Budget, plan: Plan, vehicles: Floats, chargers: Floats) -> Plan:
    """Until the money is gone, or every vehicle has a charger."""
    while True:
        crowding = (budget.room(plan) > 0) * vehicles / np.maximum(chargers + plan, 1e-9)
        if crowding.max() <= 1:
            return plan
        plan = changed(plan, int(crowding.argmax()), 1)
