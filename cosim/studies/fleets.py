"""A few types of driver in ever greater numbers."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cosim.common.progress import silent
from cosim.day.hours import Rules, SolvedHour
from cosim.day.solve import solve_hours
from cosim.studies.study import Study
from realization.odds import Loads, road_loads, station_loads
from realization.routes import RouteChoices, decompose
from scenarios.change import pick_types
from scenarios.errors import CosimWarning, InfeasibleError, NotConvergedError
from scenarios.model import Floats, Scenario

PAPERS_TYPES = 50


@dataclass(frozen=True, eq=False)
class GrownFleet:
    """One size of the fleet, in its scaled city, solved."""

    per_type: int
    scenario: Scenario
    solved: SolvedHour
    choices: RouteChoices

    @property
    def keys(self) -> dict[str, int]:
        return {"per_type": self.per_type, "vehicles": self.per_type * len(self.scenario.fleet)}

    def limit(self, place: str) -> Floats:
        game = self.solved.game
        return game.stations.limit_kwh if place == "station" else game.roads.limit_veh_h

    def loads(self, place: str) -> Loads:
        if place == "station":
            return station_loads(self.solved.game, self.solved.equilibrium.strategies)
        return road_loads(self.choices)

    def expected(self, place: str) -> Floats:
        """The mean of the draws: the equilibrium's loads, less any loops."""
        loads = self.loads(place)
        return loads.base + (loads.count * loads.weight) @ loads.chance


def grow_fleets(
    study: Study, hour: int, types: int | None, sizes: Sequence[int], rules: Rules, seed: int
) -> list[GrownFleet]:
    """Pick types from an hour's drivers, and solve each size from the one before."""
    counts = study.scenario.fleet.count[study.scenario.fleet.hour == hour]
    if types is None:
        types = min(PAPERS_TYPES, len(counts))
    if len(np.unique(counts)) > 1:
        message = (
            f"Hour {hour} has rows of different counts, but the study gives every type equally many "
            "vehicles. So its fleets are another mix of drivers than the scenario's."
        )
        warnings.warn(message, CosimWarning, stacklevel=3)
    cities = [pick_types(study.scenario, hour, types, seed, size) for size in sizes]
    fleets: list[GrownFleet] = []
    for size, city in zip(sizes, cities, strict=True):
        study.progress("Solving fleets", len(fleets), len(sizes))
        try:
            starts = {hour: fleets[-1].solved.equilibrium} if fleets else {}
            solved = solve_hours(city, [hour], rules, starts, silent)[hour]
        except (InfeasibleError, NotConvergedError) as error:
            context = f"With {types:,} picked drivers, {size:,} of each, and the city scaled to match"
            raise type(error)(f"{context}: {error}") from error
        choices = decompose(solved.game, solved.equilibrium.strategies, warn=not fleets)
        fleets.append(GrownFleet(int(size), city, solved, choices))
    study.progress("Solving fleets", len(fleets), len(sizes))
    return fleets
