"""The table of places where chargers could be built."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scenarios import columns, limits
from scenarios.columns import Bounds, Column
from scenarios.errors import InputError, name_some
from scenarios.files import cells
from scenarios.files.problems import Problem, Problems, quoted, unreadable
from scenarios.files.schema import Catalogue, Schema, read_own_ids
from scenarios.files.settings import Section
from scenarios.files.tables import Frame, Table
from scenarios.graph import Graph
from scenarios.importers import coordinates
from scenarios.importers.network import Network
from scenarios.importers.prices import SLOW_KW
from scenarios.importers.registers.formats import LAT, LON, NAME, POWER, STATION
from scenarios.importers.streets import Streets, usable_nodes
from scenarios.model import NONE, Flags, Floats, Indices, Scenario, Stations
from scenarios.parts.city import STATION_TABLE

PRICES = ("price_per_kwh", "base_price_per_kwh", "fee")
_TERMS = (*PRICES, "supply_kwh", "limit_kwh")
_NUMBERS = {name: replace(column, default=math.nan) for name, column in columns.STATIONS.items()} | {
    "charger_kw": Column(Bounds(0.1, 1e9), math.nan),
    "charger_cost": Column(Bounds(1e-9, 1e15)),
    "site_cost": Column(Bounds(0, 1e15), 0.0),
    "max_chargers": Column(Bounds(0, limits.VEHICLES, whole=True, or_infinite=True), math.nan),
}
_ROLES = {"station": STATION, "name": NAME, "lon": LON, "lat": LAT, "charger_kw": POWER}
_MOST_ROWS = 5_000
_MAX_SNAP_M = 500


@dataclass(frozen=True, eq=False)
class Candidates:
    """A row is one kind of charger at one site. Of a site's rows, only one can be built."""

    stations: Stations  # Without chargers. A `supply_kwh` of NaN is the power of those that are built.
    hourly: Mapping[str, Floats]  # The prices that vary by hour.
    existing: Indices  # The station that a row adds to, or `NONE`.
    site: Indices
    charger_cost: Floats
    site_cost: Floats
    max_chargers: Floats  # To add. Infinite where there is no such limit.
    notes: list[str]

    def __len__(self) -> int:
        return len(self.site)

    def costs(self, added: Indices) -> Floats:
        return added * self.charger_cost + (added > 0) * self.site_cost

    def table(self, city: Scenario) -> pd.DataFrame:
        """One that reads as these candidates. A price that varies by hour stays blank, to be taken again."""
        rows, is_new = self.stations, self.existing == NONE
        varies = {name: (values != getattr(rows, name)).any(axis=0) for name, values in self.hourly.items()}
        terms = {
            name: np.where(is_new & ~varies.get(name, ~is_new), getattr(rows, name), np.nan)
            for name in _TERMS
        }
        costs = {name: getattr(self, name) for name in ("charger_cost", "site_cost", "max_chargers")}
        numbers = pd.DataFrame({"charger_kw": rows.charger_kw, **costs, **terms}).replace(np.inf, np.nan)
        places = pd.DataFrame({"station": rows.ids, "node": city.nodes.ids[rows.node], "name": rows.name})
        more = {"parking": np.where(is_new, rows.parking, city.stations.parking[self.existing])}
        more |= {"bus": np.append(city.buses.ids, "")[rows.bus]} if city.buses else {}
        return places.join(numbers).assign(**more)


class _Schema(Schema):
    def _with_known_names(self, table: Table) -> Table:
        """Also take the headings of station lists, such as ``Longitude``."""
        table = super()._with_known_names(table)
        names = list(table.columns)
        for name, role in _ROLES.items():
            spare = (each for each in names if each not in self.names and table.headings[each][:1] != "#")
            fit = [
                each for each in spare if role.rank(each) is not None and role.split(each)[1] in ("", "kw")
            ]
            if name not in names and fit:
                names[names.index(fit[0])] = name
        renamed: dict[str, Any] = {
            part: dict(zip(names, getattr(table, part).values(), strict=True))
            for part in ("columns", "headings")
        }
        return replace(table, **renamed)


_TABLE = _Schema(["station"], ["node", "lon", "lat", *STATION_TABLE.optional], _NUMBERS, _MOST_ROWS)


def read_candidates(source: Path | pd.DataFrame, city: Scenario) -> Candidates:
    """Those that some driver can reach. The others are named in a warning."""
    file = str(source) if isinstance(source, Path) else Frame("candidates", source)
    problems = Problems()
    table = _TABLE.read(Section({"file": file}, "", Path("candidates"), problems), "file")
    if table is None or problems.errors or not len(table):
        problems.settle()
        raise unreadable(file, "the table has a header, but no candidate")
    numbers = {name: table.numbers(name, kind.default, kind.bounds) for name, kind in _NUMBERS.items()}
    ids = read_own_ids(table, "station", within=pd.factorize(table["charger_kw"])[0], listable=True)
    existing = Catalogue("station", city.stations.ids).find(ids)
    node, kw = _nodes(table, city, existing), _power_kw(table, city, existing, numbers["charger_kw"])
    site = pd.factorize(ids)[0]
    first = node[np.unique(site, return_index=True)[1]][site]
    moved = (node != first) & (node != NONE) & (first != NONE)
    table.report("station", moved, lambda i: f"{quoted(ids[i])} is elsewhere in an earlier row")
    parking = table.parse("parking", cells.parse_flag, math.nan, stand_in=math.nan).astype(float)
    bus = Catalogue("bus", city.buses.ids if city.buses else None).references(table, "bus", required=False)
    given = {name: numbers[name] for name in _TERMS} | {"parking": parking}
    _warn_of_other_terms(table, city, existing, given | {"bus": np.where(bus == NONE, np.nan, bus)})
    if problems.errors:
        problems.settle()

    notes: list[str] = []
    most = numbers["max_chargers" if "max_chargers" in table else "chargers"]
    if "chargers" in table and "max_chargers" not in table:
        notes.append("The candidates' column chargers is taken as max_chargers.")
    kept = _usable(table, city, node, most, notes)
    if city.buses and (off := kept & (existing == NONE) & (bus == NONE)).any():
        notes.append(f"Candidates without a bus put no load on the grid: {name_some(ids[off].tolist())}.")
        problems.add(Problem(notes[-1], table.file, kind="warning"))
    problems.settle()
    every, hourly = _terms(city, kw, given, kept & (existing == NONE), notes)
    every |= {"ids": ids, "name": table.ids("name", required=False), "node": node, "bus": bus}
    every |= {"charger_kw": kw, "chargers": 0 * node, "open": kept}
    return Candidates(
        Stations(**{name: values[kept] for name, values in every.items()}),
        {name: values[:, kept] for name, values in hourly.items()},
        existing[kept],
        site[kept],
        numbers["charger_cost"][kept],
        numbers["site_cost"][kept],
        np.where(np.isnan(most), np.inf, most)[kept],
        notes,
    )


def _network(city: Scenario) -> Network:
    """A scenario does not know its motorways."""
    nothing = np.zeros(len(city.roads))
    return Network(city.nodes, city.roads, nothing, nothing, nothing > 0, {}, None, ())


def possible_nodes(city: Scenario) -> Indices:
    return usable_nodes(_network(city))


def _blank(table: Table, column: str) -> Flags:
    return np.array(list(map(cells.is_blank, table[column])), bool)


def _nodes(table: Table, city: Scenario, existing: Indices) -> Indices:
    """`NONE` for a place that is too far from the network."""
    node = Catalogue("node", city.nodes.ids).references(table, "node", required=False)
    own, named = city.stations.node[existing], ~_blank(table, "node")
    table.report(
        "node",
        (existing != NONE) & (node != NONE) & (node != own),
        lambda i: f"this station exists at {quoted(city.nodes.ids[own[i]])}; give a new site its own id",
    )
    lon, lat = (table.numbers(name, math.nan, columns.COORDINATES[name]) for name in ("lon", "lat"))
    unplaced = (existing == NONE) & ~named
    nowhere = unplaced & (_blank(table, "lon") | _blank(table, "lat"))
    table.report("", nowhere, lambda _: "a new station needs a node, or lon and lat")
    if len(rows := np.flatnonzero(unplaced & ~np.isnan(lon + lat))):
        if not (city.nodes.geographic and coordinates.located(city.nodes).any()):
            raise unreadable(
                table.file, "the scenario's nodes have no lon and lat; name each candidate's node"
            )
        streets = Streets(_network(city))
        near = rows[streets.metres_from(lon[rows], lat[rows]) <= _MAX_SNAP_M]
        if (streets.metres_from(lat[rows], lon[rows]) <= _MAX_SNAP_M).sum() > len(near):
            raise unreadable(table.file, "longitude and latitude are swapped; swap the two headings")
        node[near] = [spot.node for spot in streets.spots(lon[near], lat[near])] if len(near) else []
    return np.where(existing == NONE, node, own)


def _power_kw(table: Table, city: Scenario, existing: Indices, kw: Floats) -> Floats:
    own, blank = city.stations.charger_kw[existing], _blank(table, "charger_kw")
    table.report(
        "charger_kw", (existing == NONE) & blank, lambda _: "a new station needs its chargers' power"
    )
    table.report(
        "charger_kw",
        (existing != NONE) & ((own == 0) | ~(np.isnan(kw) | np.isclose(kw, own))),
        lambda i: f"this station's chargers have {own[i]:g} kW; give those of another power their own id",
    )
    return np.where(existing == NONE, kw, own)


def _warn_of_other_terms(
    table: Table, city: Scenario, existing: Indices, terms: Mapping[str, Floats]
) -> None:
    message = "an existing station keeps its own, so this is ignored; change it in the scenario"
    for name, values in terms.items():
        differs = ~np.isnan(values) & ~np.isclose(values, getattr(city.stations, name)[existing])
        table.report(name, (existing != NONE) & differs, lambda _: message, "warning")


def _usable(table: Table, city: Scenario, node: Indices, most: Floats, notes: list[str]) -> Flags:
    reached = Graph(city.nodes, city.roads).reached_from(city.fleet.origin)[node]
    reasons = {
        f"over {_MAX_SNAP_M} m from every road": node == NONE,
        "that no driver can reach": (node != NONE) & ~reached,
    }
    told = [
        f"Candidates {reason} are left out: {name_some(pd.unique(table['station'][rows]).tolist())}."
        for reason, rows in reasons.items()
        if rows.any()
    ]
    kept = (node != NONE) & reached & (most != 0)
    if not kept.any():
        why = " ".join(told) or "Every max_chargers is 0."
        raise InputError(f"{table.file}: no candidate is left. {why} Check their places and the roads there.")
    table.problems.add(*(Problem(text, table.file, kind="warning") for text in told))
    notes += told
    return kept


def _terms(
    city: Scenario, kw: Floats, given: Mapping[str, Floats], new: Flags, notes: list[str]
) -> tuple[dict[str, Any], dict[str, Floats]]:
    """What a row leaves blank is as at an existing station of like power, so that prices do not favour it."""
    stations = city.stations
    by_price = np.argsort(stations.base_price_per_kwh + stations.price_per_kwh, kind="stable")
    unlike = np.abs(np.log(stations.charger_kw[by_price].clip(1e-30) / kw[:, None]))
    model = np.array([(alike := by_price[row == row.min()])[len(alike) // 2] for row in unlike])
    parks = (kw <= SLOW_KW) | (stations.parking & (stations.charger_kw > SLOW_KW))[model]
    usual = {name: getattr(stations, name)[model] for name in PRICES}
    usual |= {"supply_kwh": np.nan, "limit_kwh": np.inf, "parking": parks}
    terms = {name: np.where(np.isnan(given[name]), usual[name], given[name]) for name in usual}
    hourly = {
        name: np.where(np.isnan(given[name]), values[:, model], given[name])
        for name, values in city.hourly_stations.items()
        if name in PRICES
    }
    if blank := [name for name in PRICES if (np.isnan(given[name]) & new & (usual[name] != 0)).any()]:
        notes.append(f"New sites take {', '.join(blank)} from an existing station of like power.")
    return terms | {"parking": terms["parking"] > 0}, hourly
