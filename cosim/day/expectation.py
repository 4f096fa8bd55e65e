"""What an hour's equilibrium predicts of the replications."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from cosim.day.hours import SolvedHour
from realization.odds import Odds, road_loads, station_odds
from realization.options import Sampling
from realization.routes import RouteChoices
from scenarios.model import Floats

Expectation = dict[str, Floats]

_ODDS = ("probability", "error_bound", "sd", "mean_excess")


def expectation(solved: SolvedHour, choices: RouteChoices, sampling: Sampling) -> Expectation:
    """Figures by station and by road. Exact odds assume independent draws, and are NaN for other ones."""
    game, equilibrium = solved.game, solved.equilibrium
    stations = roads = None
    if sampling == "independent":
        stations = station_odds(game, equilibrium.strategies)
        roads = road_loads(choices).odds(game.roads.limit_veh_h)
    driving_min = game.fleet.count @ (equilibrium.strategies.roads @ equilibrium.travel_min)
    needy = (game.fleet.count * (game.fleet.energy_kwh > 0)) @ equilibrium.strategies.stations
    return {
        "expected_kwh": equilibrium.expected_kwh,
        "expected_veh_h": equilibrium.flow_veh_h,
        "expected_road_min": equilibrium.travel_min,
        "expected_driving_min": np.array(driving_min, float),
        "expected_vehicles": np.array(game.fleet.count.sum(), float),
        "expected_needy": needy,
        "expected_waiting_min": 60 * needy * equilibrium.wait_h,
        **_named("station", stations, len(game.stations)),
        **_named("road", roads, len(game.roads)),
    }


def stacked(hours: Sequence[Expectation]) -> Expectation:
    """A day's expectation, with a row for each hour."""
    return {name: np.array([hour[name] for hour in hours]) for name in hours[0]}


def _named(place: str, odds: Odds | None, size: int) -> Expectation:
    return {f"{place}_{name}": getattr(odds, name) if odds else np.full(size, np.nan) for name in _ODDS}
