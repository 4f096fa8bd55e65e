"""Writing a scenario to a folder, so that loading it gives the same scenario to the last digit."""

import os
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scenarios import columns
from scenarios.columns import Column
from scenarios.files.exact_csv import write_csv
from scenarios.files.schema import SEPARATOR
from scenarios.files.settings import FILE_NAME, FORMAT, TABLE_KEYS, put_key
from scenarios.model import (
    HOURS,
    NONE,
    VARYING,
    Behaviour,
    Buses,
    Disruption,
    Floats,
    Labels,
    Lines,
    Part,
    Scenario,
)


def write_scenario(scenario: Scenario, folder: str | os.PathLike[str]) -> None:
    """Write scenario.toml and its tables. The fleet is listed, also if it was drawn."""
    folder, tables = Path(folder), scenario_tables(scenario)
    folder.mkdir(parents=True, exist_ok=True)
    top: dict[str, Any] = {"format": FORMAT}
    for name, table in tables.items():
        write_csv(table, folder / f"{name}.csv")
        put_key(top, TABLE_KEYS[name], f"{name}.csv")
    for key, value in scenario_settings(scenario).items():
        put_key(top, key, value)
    parts = [(f"[{name}]\n", top.pop(name)) for name in list(top) if isinstance(top[name], dict)]
    parts += [("[[disruptions]]\n", keys) for keys in disruption_entries(scenario)]
    text = "\n".join(
        heading + "".join(f"{key} = {toml_value(value)}\n" for key, value in keys.items())
        for heading, keys in [("", top), *parts]
    )
    (folder / FILE_NAME).write_bytes(text.encode(errors="replace"))


def scenario_tables(scenario: Scenario) -> dict[str, pd.DataFrame]:
    tables = {
        "roads": _road_table(scenario),
        "nodes": _node_table(scenario),
        "stations": _station_table(scenario),
        "fleet": _fleet_table(scenario),
    }
    if groups := scenario.groups:
        members = groups.stations.labels(scenario.stations.ids)
        tables["groups"] = {"group": groups.ids, "stations": members, "limit_kwh": groups.limit_kwh}
    if scenario.buses:
        tables |= grid_tables(scenario.buses, scenario.lines)
    for part, thing in zip(VARYING, ("road", "station", "group", "bus"), strict=True):
        if hourly := getattr(scenario, f"hourly_{part}"):
            tables[f"{part}_hourly"] = _hourly_table(thing, getattr(scenario, part), hourly)
    return {name: pd.DataFrame(table, copy=False) for name, table in tables.items()}


def grid_tables(buses: Buses, lines: Lines) -> dict[str, dict[str, Any]]:
    """The columns of both tables. Cells that do not apply are blank, and unused columns are left out."""
    of_buses, of_lines = _numbers(buses, columns.BUSES), _numbers(lines, columns.LINES)
    for name in ("min_pu", "source_pu"):
        of_buses[name] = np.where(of_buses[name] == 0, np.nan, of_buses[name])
    for name in [name for name in columns.LINES if name not in ("r_ohm", "x_ohm", "limit_kva")]:
        values = of_lines.pop(name)
        if (stated := values != columns.LINES[name].default).any():
            of_lines[name] = np.where(stated, values, np.nan)
    # A transformer's blank limit is its rating.
    of_lines["limit_kva"] = np.where(lines.rating_kva > 0, lines.limit_kva, of_lines["limit_kva"])
    ends = {"from": _named(buses.ids, lines.tail), "to": _named(buses.ids, lines.head)}
    switches = {"open_at": _named(buses.ids, lines.open_at)} if (lines.open_at != NONE).any() else {}
    return {
        "buses": {"bus": buses.ids, **of_buses},
        "lines": {"line": lines.ids, **ends, **of_lines, **switches},
    }


def scenario_settings(scenario: Scenario) -> dict[str, Any]:
    """The keys of scenario.toml that name no table, by their full names."""
    settings = {"name": scenario.name, "fleet.habit_per": scenario.habit_per, "fleet.demand": scenario.demand}
    if scenario.behaviour != Behaviour():
        settings |= {f"behaviour.{key}": value for key, value in asdict(scenario.behaviour).items()}
    if scenario.credit:
        settings["network.credit"] = scenario.credit
    if scenario.reported_roads != "all":
        settings["results.roads"] = scenario.reported_roads
    return settings


def disruption_entries(scenario: Scenario) -> list[dict[str, Any]]:
    return [_disruption_keys(scenario, each) for each in (*scenario.disruptions, *_closures(scenario))]


def toml_value(value: str | bool | float) -> str:
    if isinstance(value, str):
        escaped = (c if c.isprintable() and c not in '"\\' else _toml_escape(c) for c in value)
        return f'"{"".join(escaped)}"'
    return str(value).lower()


def _toml_escape(letter: str) -> str:
    return "\\" + letter if letter in '"\\' else f"\\U{ord(letter.encode(errors='replace').decode()):08x}"


def _closures(scenario: Scenario) -> list[Disruption]:
    """What is closed in the game of one hour, as `Scenario.at` gives it, is closed all day."""
    roads, stations = (np.flatnonzero(~part.open).tolist() for part in (scenario.roads, scenario.stations))
    return [
        *(Disruption("road", index, 0, 2 * HOURS, 0, announced=True) for index in roads),
        *(Disruption("station", index, 0, 2 * HOURS, 0, announced=True) for index in stations),
    ]


def _disruption_keys(scenario: Scenario, disruption: Disruption) -> dict[str, Any]:
    ids = scenario.roads.ids if disruption.target == "road" else scenario.stations.ids
    return {
        disruption.target: ids[disruption.index],
        "start": disruption.start_h,
        "end": disruption.end_h,
        "share": disruption.share,
        "announced": disruption.announced,
    }


def _named(ids: Labels, indices: Any) -> pd.Categorical:
    """The ids at some indices. `NONE` gives a blank."""
    return pd.Categorical.from_codes(indices, pd.Index(ids, dtype=object))


def _numbers(part: Part, declared: Mapping[str, Column]) -> dict[str, Any]:
    """The columns of numbers, with a blank for "no limit"."""
    values = {name: getattr(part, name) for name in declared}
    return {
        name: np.where(np.isinf(column), np.nan, column) if declared[name].bounds.or_infinite else column
        for name, column in values.items()
    }


def _node_table(scenario: Scenario) -> dict[str, Any]:
    nodes = scenario.nodes
    across, up = ("lon", "lat") if nodes.geographic else ("x", "y")
    return {"node": nodes.ids, across: nodes.x, up: nodes.y, "through": nodes.through}


def _road_table(scenario: Scenario) -> dict[str, Any]:
    roads, node_ids = scenario.roads, scenario.nodes.ids
    ends = {"from": _named(node_ids, roads.tail), "to": _named(node_ids, roads.head)}
    shapes = {"geometry": roads.geometry} if any(roads.geometry) else {}
    return {"road": roads.ids, **ends, **_numbers(roads, columns.ROADS), **shapes}


def _station_table(scenario: Scenario) -> dict[str, Any]:
    stations = scenario.stations
    node = _named(scenario.nodes.ids, stations.node)
    more = {"name": stations.name, "parking": stations.parking}
    more |= {"bus": _named(scenario.buses.ids, stations.bus)} if scenario.buses else {}
    return {"station": stations.ids, "node": node, **_numbers(stations, columns.STATIONS), **more}


def _fleet_table(scenario: Scenario) -> dict[str, Any]:
    fleet, station_ids = scenario.fleet, scenario.stations.ids
    allowed = ["" if row.all() else SEPARATOR.join(station_ids[row]) for row in fleet.allowed_sets]
    return {
        "driver": pd.Series(fleet.ids, dtype=object),
        "hour": fleet.hour,
        "origin": _named(scenario.nodes.ids, fleet.origin),
        **{name: values for name, values in _numbers(fleet, columns.FLEET).items() if name != "stay_min"},
        "usual_station": _named(station_ids, fleet.usual_station),
        "usual_route": pd.Series(fleet.usual_route.labels(scenario.roads.ids), dtype=object),
        "stations": pd.Series(np.array(allowed, object)[fleet.allowed_set], dtype=object),
        "stay_min": fleet.stay_min,
    }


def _hourly_table(thing: str, part: Part, hourly: Mapping[str, Floats]) -> dict[str, Any]:
    """The values that differ from the main table. The first row is always there, to keep each column."""
    differs = np.any([values != getattr(part, name) for name, values in hourly.items()], axis=0)
    differs[0, 0] = True
    row, hour = np.nonzero(differs.T)
    return {thing: _named(part.ids, row), "hour": hour, **{name: hourly[name][hour, row] for name in hourly}}
