"""Strategies of a user's own, given as tables, in the place of the equilibrium's."""

import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from cosim.day.hours import Rules, Solved, SolvedHour, needed_hours
from cosim.day.stored import read_choices
from cosim.equilibrium.options import SolveOptions
from cosim.equilibrium.solve import conclude, pose
from realization.strategies import Strategies
from scenarios.errors import InputError, name_some
from scenarios.graph import Graph
from scenarios.model import Flags, Floats, Labels, Scenario

_ROUNDING = 1e-6  # Of a probability.


def own_hours(scenario: Scenario, hours: list[int], tables: Any, rules: Rules) -> Solved:
    """Each hour with the loads and prices that these strategies give, and no tolls."""
    usual = replace(
        SolveOptions(), **{name: getattr(rules.options, name) for name in ("pricing", "wardrop", "limits")}
    )
    if rules.options != usual or rules.risk is not None:
        raise InputError(
            "With strategies nothing is solved: leave out method, tol, max_iterations, risk, step and watch."
        )
    tables = {"station_choice": tables} if isinstance(tables, pd.DataFrame) else tables
    if not (isinstance(tables, Mapping) and "station_choice" in tables):
        raise InputError(
            "strategies must be a table like station_choice, or a dict with that and road_choice."
        )
    given = {
        key: _checked(tables[name], key, scenario)
        for key in ("station", "road")
        if (name := f"{key}_choice") in tables
    }
    every = {
        hour: _hour(scenario.at(hour), hour, given, rules.options) for hour in needed_hours(scenario, hours)
    }
    return Solved(every, hours)


def _checked(table: Any, key: str, scenario: Scenario) -> pd.DataFrame:
    """A table with every column. Without `hour`, a row holds in each of its driver's hours."""
    name = f"{key}_choice"
    if not (isinstance(table, pd.DataFrame) and {"driver", key} <= set(table)):
        raise InputError(f"{name} must be a DataFrame with the columns driver and {key}.")
    if unknown := [column for column in table if column not in ("hour", "driver", key, "probability")]:
        raise InputError(
            f"{name} has the columns hour, driver, {key} and probability, not {name_some(unknown)}."
        )
    table = table.astype({"driver": str, key: str})
    table["probability"] = pd.to_numeric(table.get("probability", 1.0), errors="coerce")
    if len(bad := table["driver"][~table["probability"].between(0, 1 + _ROUNDING)]):
        raise InputError(f"{name}: a probability is not a number from 0 to 1, for {name_some(bad.unique())}.")
    keys = [column for column in ("hour", "driver") if column in table]
    fleet = pd.DataFrame({"hour": scenario.fleet.hour, "driver": scenario.fleet.ids}).astype({"driver": str})
    if "hour" in table:
        table["hour"] = pd.to_numeric(table["hour"], errors="coerce")
    table = table.merge(fleet, on=keys, how="left", indicator="known")
    if len(strangers := table["driver"][table["known"] != "both"]):
        raise InputError(
            f"{name} names drivers that the scenario lacks in that hour: {name_some(strangers.unique())}."
        )
    return table[table["probability"] > 0]


def _hour(game: Scenario, hour: int, given: Mapping[str, pd.DataFrame], options: SolveOptions) -> SolvedHour:
    began, ids = time.perf_counter(), game.fleet.ids
    problem = pose(game, replace(options, limits=False))

    def refuse(wrong: Flags, what: str) -> None:
        if wrong.any():
            raise InputError(f"Hour {hour}: {what}, for the drivers {name_some(ids[wrong].tolist())}.")

    def read(key: str, places: Labels) -> csr_array:
        return read_choices(given[key], hour, ids, key, places)

    stations = read("station", game.stations.ids)
    refuse(np.abs(stations.sum(axis=1) - 1) > _ROUNDING, "the stations' probabilities do not add up to 1")
    offered, offer = game.offered_stations()
    driver, station = stations.nonzero()
    barred = np.bincount(driver, ~offered[offer[driver], station], len(ids)) > 0
    refuse(barred, "a station is not allowed, is closed or has no chargers")
    if "road" in given:
        roads = read("road", game.roads.ids)
    else:
        roads, lost = _quickest(game, stations, problem.game.arcs["cost"][: len(game.roads)])
        refuse(lost, "no road leads to the station")
    attempt = problem.check(Strategies(roads, stations), np.zeros(len(problem.game.arcs)), [])
    if attempt.certificate.flow_imbalance > 10 * _ROUNDING:
        raise InputError(
            f"Hour {hour}: road_choice does not lead every driver from the origin to the stations of "
            "station_choice, over open roads. Leave it out to have them take the quickest ways."
        )
    return SolvedHour(game, conclude(problem, attempt, began), given=True)


def _quickest(game: Scenario, stations: csr_array, travel_h: Floats) -> tuple[csr_array, Flags]:
    """The flows on the quickest ways under background traffic alone, and the drivers who have no way."""
    picks, drivers = stations.tocoo(), len(game.fleet)
    origin, goal = game.fleet.origin[picks.row], game.stations.node[picks.col]
    routes = Graph(game.nodes, game.roads, travel_h).routes(origin, goal)
    cells = np.repeat(picks.row, routes.lengths), routes.values
    flows = csr_array((np.repeat(picks.data, routes.lengths), cells), (drivers, len(game.roads)))
    return flows, np.bincount(picks.row, (routes.lengths == 0) & (origin != goal), drivers) > 0
