"""How many minutes drivers could have saved by choosing otherwise, on the days of a run."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from cosim.day.estimates import divided
from cosim.day.hours import SolvedHour
from cosim.equilibrium.regret import Hindsight
from realization.queues import MetWaits
from scenarios.graph import Graph
from scenarios.model import Floats, Indices, Scenario

_PANEL = 4_800  # Of a day with more drivers, so many stand for all, shared evenly among its hours.


def regret_min(
    scenario: Scenario, solved: Mapping[int, SolvedHour], met: MetWaits | None
) -> dict[str, Floats]:
    """The mean over drivers in each hour, and last over the day.

    A best response to the mean waits of a few days also profits from their luck, so `regret_min` errs high.
    `regret_min_low` errs low: it chooses by half of the days, and is scored on the others.
    """
    sums = np.full((len(solved), 3), np.nan)
    if met is not None:
        travel_min = np.mean([each.equilibrium.travel_min for each in solved.values()], axis=0)
        away_h = Graph(scenario.nodes, scenario.roads, travel_min).minutes_to(scenario.stations.node).T / 60
        slowdown = met.slowdown(np.array([each.equilibrium.slowdown for each in solved.values()]))
        for row, (hour, each) in enumerate(solved.items()):
            sums[row] = _hour(
                each, row, hour + np.minimum(away_h, 24), met, slowdown[row], _PANEL // len(solved)
            )
    vehicles, high, low = np.vstack((sums, sums.sum(axis=0))).T
    high = np.maximum(divided(high, vehicles), 0.0)
    return {"regret_min": high, "regret_min_low": np.clip(divided(low, vehicles), 0.0, high)}


def _hour(
    solved: SolvedHour, row: int, arrive_from_h: Floats, met: MetWaits, slowdown: Floats, panel: int
) -> Floats:
    """The vehicles that value time, and their minutes in all: the high figure and the low one."""
    fleet = solved.game.fleet
    rows, vehicles = _panel(fleet.count * (fleet.value_of_time > 0), panel)
    if not len(rows):
        return np.zeros(3)
    odds = solved.equilibrium.strategies.stations[rows].toarray()
    picks = odds * (vehicles * (fleet.energy_kwh[rows] > 0))[:, None]

    def waits_h(days: MetWaits) -> Floats:
        """A newcomer's wait at each driver's own times, less the part of it that is the driver's own vehicle.

        That part is how far the waits that were met fall short of a newcomer's, shared out by the odds of
        being there. Under Poisson demand it is zero.
        """
        wait_h = days.newcomer_h(arrive_from_h[fleet.origin[rows]])
        if solved.game.demand == "poisson":
            return wait_h
        met_h = divided(days.wait_h[:, row].sum(axis=0), days.picks[:, row].sum(axis=0))
        own_h = divided((picks * (wait_h - met_h)).sum(axis=0), (picks * odds).sum(axis=0))
        return np.maximum(wait_h - np.nan_to_num(own_h).clip(0) * odds, 0.0)

    hindsight, per_money = (
        Hindsight(solved.equilibrium, rows, slowdown),
        60 * vehicles / fleet.value_of_time[rows],
    )
    every = waits_h(met)
    high, low = per_money @ hindsight.savings(every, every), np.nan
    if met.days.all():
        even, odd = map(waits_h, met.halves())
        low = float(per_money @ (hindsight.savings(even, odd) + hindsight.savings(odd, even))) / 2
    return np.array([vehicles.sum(), high, low])


def _panel(count: Floats, size: int) -> tuple[Indices, Floats]:
    """Some rows, evenly spread over the vehicles, and how many each stands for."""
    rows = np.flatnonzero(count)
    if len(rows) <= size:
        return rows, count[rows].astype(float)
    marks = (np.arange(size) + 0.5) * count.sum() / size
    rows, times = np.unique(np.searchsorted(np.cumsum(count), marks), return_counts=True)
    return rows, times * count.sum() / size
