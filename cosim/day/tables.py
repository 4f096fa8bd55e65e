"""The tables of a day's equilibria."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from cosim.day.hours import SolvedHour
from cosim.equilibrium.solution import Equilibrium
from cosim.equilibrium.surcharges import surcharge_parts
from realization.odds import station_odds
from scenarios.model import Floats, Indices, Labels, Scenario, joined

SOLVE_TABLES = (
    *("station_load", "road_flow", "station_choice", "road_choice"),
    *("convergence", "risk_cost", "station_history", "driver_history"),
    *("shared_limits", "shared_surcharges", "bus_voltage", "line_flow", "hosting_capacity"),
)


def solved_tables(scenario: Scenario, solved: Mapping[int, SolvedHour]) -> dict[str, pd.DataFrame]:
    """The tables of `solve`."""
    equilibria = {hour: each.equilibrium for hour, each in solved.items()}
    strategies = [each.strategies for each in equilibria.values()]
    stations, roads = scenario.stations.ids, scenario.roads.ids
    tables = {
        "station_load": station_load_table(scenario, solved),
        "road_flow": road_flow_table(scenario, solved),
        "station_choice": _choices(equilibria, [each.stations for each in strategies], "station", stations),
        "road_choice": _choices(equilibria, [each.roads for each in strategies], "road", roads),
        "convergence": _convergence(equilibria),
    }
    if costs := [{"hour": hour, **each.safety.cost} for hour, each in solved.items() if each.safety]:
        table = pd.DataFrame(costs)
        tables["risk_cost"] = table.assign(total=table.drop(columns="hour").sum(axis=1))
    return tables | history_tables(equilibria, stations)


def station_load_table(scenario: Scenario, solved: Mapping[int, SolvedHour]) -> pd.DataFrame:
    return _stacked(solved, "station", scenario.stations.ids, _station_columns)


def road_flow_table(scenario: Scenario, solved: Mapping[int, SolvedHour]) -> pd.DataFrame:
    return _stacked(solved, "road", scenario.roads.ids, _road_columns)


def hourly_table(hours: Sequence[int], name: str, ids: Labels, /, **columns: Any) -> pd.DataFrame:
    """One row for each hour and id. Each of `columns` has the shape (hours, ids)."""
    keys = {"hour": np.repeat(np.array(hours, np.int64), len(ids)), name: np.tile(ids, len(hours))}
    return pd.DataFrame(keys | {column: np.ravel(values) for column, values in columns.items()})


def blank_if_infinite(values: Floats | Sequence[Floats]) -> Floats:
    """Tables leave a limit blank where there is none."""
    return np.where(np.isinf(values), np.nan, values)


def labels(ids: Labels, rows: Indices) -> pd.Categorical:
    """``ids[rows]`` without a string for every row, and missing where a row is negative.

    The categories are the sorted ids that occur, just as when the column is read from a file.
    """
    used = np.flatnonzero(np.bincount(rows[rows >= 0], minlength=len(ids)))
    codes = np.full(len(ids) + 1, -1, np.int32)
    codes[used], categories = pd.factorize(pd.Index(ids[used], dtype="str"), sort=True)
    return pd.Categorical.from_codes(codes[rows], categories)


def _stacked(
    solved: Mapping[int, SolvedHour],
    name: str,
    ids: Labels,
    columns: Callable[[SolvedHour], dict[str, Floats]],
) -> pd.DataFrame:
    by_hour = [columns(each) for each in solved.values()]
    return hourly_table(list(solved), name, ids, **{key: [row[key] for row in by_hour] for key in by_hour[0]})


def _station_columns(solved: SolvedHour) -> dict[str, Floats]:
    equilibrium = solved.equilibrium
    columns = {
        "expected_kwh": equilibrium.expected_kwh,
        "limit_kwh": blank_if_infinite(solved.game.stations.limit_kwh),
        "price_per_kwh": equilibrium.price_per_kwh,
        "surcharge_per_kwh": equilibrium.surcharge_per_kwh,
    }
    if solved.backlog:
        columns["backlog_kwh"] = solved.backlog.owed_kwh * (not solved.waived)
        columns["expected_wait_h"] = equilibrium.wait_h
    if solved.safety:
        columns["margin_kwh"] = solved.safety.station_margin_kwh
        columns["exact_overload_probability"] = station_odds(solved.game, equilibrium.strategies).probability
        if solved.safety.is_coordinated:
            columns["exact_overload_probability"] *= np.nan
    columns |= {"expected_wait_h": equilibrium.wait_h, "charge_slowdown": equilibrium.slowdown}
    of_grid = surcharge_parts(equilibrium)[len(solved.game.groups) :]
    return columns | {"grid_surcharge_per_kwh": of_grid.sum(axis=0)}


def _road_columns(solved: SolvedHour) -> dict[str, Floats]:
    equilibrium = solved.equilibrium
    columns = {
        "flow_veh_h": equilibrium.flow_veh_h,
        "travel_min": equilibrium.travel_min,
        "toll": equilibrium.toll,
        "limit_veh_h": blank_if_infinite(solved.game.roads.limit_veh_h),
    }
    return columns | ({"margin_veh_h": solved.safety.road_margin_veh_h} if solved.safety else {})


def _choices(
    equilibria: Mapping[int, Equilibrium], choices: Sequence[csr_array], name: str, ids: Labels
) -> pd.DataFrame:
    drivers = joined([each.game.fleet.ids for each in equilibria.values()], object)
    lengths = joined([np.diff(choice.indptr) for choice in choices], np.int64)
    return pd.DataFrame(
        {
            "hour": np.repeat(np.array(list(equilibria), np.int64), [choice.nnz for choice in choices]),
            "driver": labels(drivers, np.repeat(np.arange(len(drivers)), lengths)),
            name: labels(ids, joined([choice.indices for choice in choices], np.int64)),
            "probability": joined([choice.data for choice in choices], np.float64),
        },
        copy=False,
    )


def _convergence(equilibria: Mapping[int, Equilibrium]) -> pd.DataFrame:
    changes = [each.convergence for each in equilibria.values()]
    return pd.DataFrame(
        {
            "hour": np.repeat(np.array(list(equilibria), np.int64), [len(change) for change in changes]),
            "iteration": joined([np.arange(1, len(change) + 1) for change in changes], np.int64),
            "change": joined(changes, np.float64),
        }
    )


def history_tables(equilibria: Mapping[int, Equilibrium], stations: Labels) -> dict[str, pd.DataFrame]:
    """The rounds of Algorithm 1: the stations' side, and that of the drivers who were watched."""
    parts: dict[str, list[pd.DataFrame]] = {"station_history": [], "driver_history": []}
    for hour, equilibrium in equilibria.items():
        if (history := equilibrium.history) is None:
            continue
        rounds = range(1, len(history.expected_kwh) + 1)
        table = _product(hour=[hour], round=rounds, station=stations)
        for column in ("expected_kwh", "price_per_kwh", "surcharge_per_kwh"):
            table[column] = getattr(history, column).ravel()
        parts["station_history"].append(table)
        if history.drivers:
            table = _product(hour=[hour], round=rounds, driver=history.drivers, station=stations)
            parts["driver_history"].append(table.assign(probability=history.station_choice.ravel()))
    return {name: pd.concat(tables, ignore_index=True) for name, tables in parts.items() if tables}


def _product(**keys: Any) -> pd.DataFrame:
    return pd.MultiIndex.from_product(list(keys.values()), names=list(keys)).to_frame(index=False)
