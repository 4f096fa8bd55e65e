"""Equilibria read back from the tables of a result."""

from __future__ import annotations

from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from cosim.common.findings import Findings
from cosim.day.hours import with_backlog
from cosim.equilibrium.margins import with_margins
from cosim.equilibrium.options import SolveOptions
from cosim.equilibrium.solution import Equilibrium
from realization.shared import limit_ids
from realization.strategies import Strategies
from scenarios.errors import InputError, name_some
from scenarios.model import Floats, Indices, Labels, Scenario, copied

_TABLES = {"station_load", "road_flow", "station_choice", "road_choice", "convergence"}
_FIGURES = ("iterations", "residual", "seconds", "unique")  # Of an equilibrium, in the summary's hours.


def solved_scenario(results: Findings) -> Scenario:
    """The scenario of a result that holds equilibria."""
    if results.scenario is None or results.kind not in ("solve", "run"):
        raise InputError(f"Only the results of solve and run hold equilibria, not those of {results.kind}.")
    entries = results.summary["hours"]
    if not (
        results.tables.keys() >= _TABLES
        and results.summary["options"].keys() >= {field.name for field in fields(SolveOptions)}
        and all(isinstance(entry, dict) and entry.keys() >= {"hour", *_FIGURES} for entry in entries)
    ):
        raise InputError("These results lack a table or a part of the summary. Solve the day again.")
    return results.scenario


def warm_starts(
    results: Findings | None, scenario: Scenario, hours: list[int], method: str
) -> dict[int, Equilibrium]:
    """An earlier result's equilibria of these hours."""
    if results is None:
        return {}
    if method == "paper":
        raise InputError("Algorithm 1 always starts afresh: leave out start, or use the default method.")
    earlier = solved_scenario(results)
    same_roads = np.array_equal(earlier.roads.ids, scenario.roads.ids)
    if not (same_roads and np.array_equal(earlier.stations.ids, scenario.stations.ids)):
        raise InputError("start is a result for other roads or stations. Leave it out to start afresh.")
    shared = [entry["hour"] for entry in results.summary["hours"] if entry["hour"] in hours]
    return {hour: results._equilibria.get(hour) or read_equilibrium(results, hour) for hour in shared}


def read_equilibrium(results: Findings, hour: int) -> Equilibrium:
    """An hour's equilibrium as the tables state it. Its game has the limits that it was solved under."""
    game = copied(solved_scenario(results).at(hour))  # Kernels would compile again for read-only arrays.
    entries = {entry["hour"]: entry for entry in results.summary["hours"]}
    if hour not in entries:
        raise InputError(f"Hour {hour} was not solved. Solved are: {name_some(list(entries), most=24)}.")
    stations = hour_rows(results, "station_load", hour, "station", game.stations.ids)
    roads = hour_rows(results, "road_flow", hour, "road", game.roads.ids)
    shared = _shared_rows(results, hour, game)
    given = results.summary["options"]
    return Equilibrium(
        game=_as_posed(game, stations, roads, shared),
        options=SolveOptions(**{field.name: given[field.name] for field in fields(SolveOptions)}),
        strategies=Strategies(
            roads=read_choices(results.road_choice, hour, game.fleet.ids, "road", game.roads.ids),
            stations=read_choices(results.station_choice, hour, game.fleet.ids, "station", game.stations.ids),
        ),
        flow_veh_h=_column(roads, "flow_veh_h"),
        travel_min=_column(roads, "travel_min"),
        toll=_column(roads, "toll"),
        expected_kwh=_column(stations, "expected_kwh"),
        price_per_kwh=_column(stations, "price_per_kwh"),
        surcharge_per_kwh=_column(stations, "surcharge_per_kwh"),
        shared_surcharge=_column(shared, "surcharge_per_kwh") if given["limits"] else np.zeros(0),
        wait_h=_column(stations, "expected_wait_h")
        if "expected_wait_h" in stations
        else np.zeros(len(stations)),
        slowdown=_column(stations, "charge_slowdown")
        if "charge_slowdown" in stations
        else np.ones(len(stations)),
        convergence=_column(results.convergence[results.convergence["hour"] == hour], "change"),
        **{key: entries[hour][key] for key in _FIGURES},
    )


def _shared_rows(results: Findings, hour: int, game: Scenario) -> pd.DataFrame:
    if len(ids := limit_ids(game)) == 0:
        return pd.DataFrame(columns=["surcharge_per_kwh", "margin_kwh"])
    if "shared_limits" not in results.tables:
        raise InputError("These results lack the table shared_limits. Solve the day again.")
    return hour_rows(results, "shared_limits", hour, "element", ids)


def _as_posed(game: Scenario, stations: pd.DataFrame, roads: pd.DataFrame, shared: pd.DataFrame) -> Scenario:
    if "backlog_kwh" in stations:
        game = with_backlog(game, _column(stations, "backlog_kwh"))
    if "margin_kwh" in stations:
        margins = (
            _column(stations, "margin_kwh"),
            _column(roads, "margin_veh_h"),
            _column(shared, "margin_kwh"),
        )
        game = with_margins(game, *margins)
    return game


def _column(table: pd.DataFrame, name: str) -> Floats:
    return table[name].to_numpy(np.float64, copy=True)


def hour_rows(results: Findings, name: str, hour: int, key: str, ids: Labels) -> pd.DataFrame:
    """An hour's rows of a table, in the order of `ids`."""
    table = results.tables[name]
    table = table[table["hour"] == hour]
    positions = _positions(table[key], ids, name)
    if not np.array_equal(np.sort(positions), np.arange(len(ids))):
        raise InputError(f"{name} does not hold exactly one row for each {key} in hour {hour}.")
    return table.iloc[np.argsort(positions)]


def read_choices(table: pd.DataFrame, hour: int, drivers: Labels, key: str, ids: Labels) -> csr_array:
    name = f"{key}_choice"
    table = table[table["hour"] == hour]
    cells = _positions(table["driver"], drivers, name), _positions(table[key], ids, name)
    return csr_array((_column(table, "probability"), cells), shape=(len(drivers), len(ids)))


def _positions(column: Any, ids: Labels, table: str) -> Indices:
    codes, names = pd.factorize(column, use_na_sentinel=False)
    positions = pd.Index(ids, dtype=object).get_indexer(np.asarray(names, object))
    if (positions < 0).any():
        unknown = name_some(list(names[positions < 0]))
        raise InputError(f"{table} names a {column.name} that the scenario does not have: {unknown}.")
    return positions[codes]
