"""What stations share: the ``[groups]`` and ``[grid]`` parts of scenario.toml."""

from dataclasses import replace
from typing import Any

import numpy as np

from scenarios import columns, limits
from scenarios.files import cells
from scenarios.files.problems import Places, Problem
from scenarios.files.schema import Catalogue, Schema, read_own_ids
from scenarios.files.settings import Section
from scenarios.files.tables import Table
from scenarios.model import NONE, Buses, Flags, Groups, Lines
from scenarios.parts.city import City
from scenarios.parts.hourly import read_hourly

GROUP_TABLE = Schema(["group", "stations"], [], columns.GROUPS, limits.GROUPS)
BUS_TABLE = Schema(["bus"], [], columns.BUSES, limits.BUSES)
LINE_TABLE = Schema(["line", "from", "to"], ["open_at"], columns.LINES, limits.LINES)

# Fields of a `Scenario`, and where their rows came from.
Shared = tuple[dict[str, Any], dict[str, Places]]


def read_shared(top: Section, city: City) -> Shared:
    groups, group_places = _read_groups(top.section("groups"), city) if "groups" in top else ({}, {})
    grid, grid_places = read_grid(top.section("grid")) if "grid" in top else ({}, {})
    if grid and city.stations is not None and city.station_table is not None:
        bus = Catalogue("bus", grid["buses"].ids).references(city.station_table, "bus", required=False)
        grid["stations"] = replace(city.stations, bus=bus)
    return groups | grid, group_places | grid_places


def read_grid(section: Section) -> Shared:
    section.allow("buses", "lines", "hourly", "hourly_factor")
    section.require("buses")
    section.require("lines")
    bus_table, line_table = BUS_TABLE.read(section, "buses"), LINE_TABLE.read(section, "lines")
    if bus_table is not None and len(bus_table) == 0:
        section.problems.add(Problem("the table has a header, but no bus", bus_table.file))
    if not bus_table or "bus" not in bus_table or line_table is None:
        return {}, {}
    buses = Buses(read_own_ids(bus_table, "bus"), **BUS_TABLE.read_numbers(bus_table))
    ids = Catalogue("bus", buses.ids)
    hourly = read_hourly(section, buses, ids, columns.BUSES)
    parts = {"buses": buses, "lines": _read_lines(line_table, ids), "hourly_buses": hourly}
    return parts, {"buses": bus_table.places, "lines": line_table.places}


def _read_lines(table: Table, bus_ids: Catalogue) -> Lines:
    numbers = LINE_TABLE.read_numbers(table)
    is_transformer = ~_blank(table, "rating_kva") & (numbers["rating_kva"] > 0)
    for column in ("r_ohm", "x_ohm"):
        if column in table:
            table.report(column, _blank(table, column) & ~is_transformer, lambda _: "the cell is empty")
        elif not is_transformer.all():
            table.problems.add(Problem("this column is missing", table.file, table.header_row, column))
    rated = is_transformer & _blank(table, "limit_kva")
    numbers["limit_kva"] = np.where(rated, numbers["rating_kva"], numbers["limit_kva"])
    ends = bus_ids.references(table, "from"), bus_ids.references(table, "to")
    open_at = bus_ids.references(table, "open_at", required=False)
    return Lines(read_own_ids(table, "line"), *ends, open_at, **numbers)


def _read_groups(section: Section, city: City) -> Shared:
    section.allow("file", "hourly", "hourly_factor")
    section.require("file")
    table = GROUP_TABLE.read(section, "file")
    if not table:
        return {}, {}
    lists, row = city.station_ids.lists(table, "stations")
    if "stations" in table:
        empty = _blank(table, "stations") & (city.station_ids.find(table["stations"]) == NONE)
        table.report("stations", empty, lambda _: "name the group's stations, joined by |")
    groups = Groups(read_own_ids(table, "group"), lists.take(row), **GROUP_TABLE.read_numbers(table))
    hourly = read_hourly(section, groups, Catalogue("group", groups.ids), columns.GROUPS)
    return {"groups": groups, "hourly_groups": hourly}, {"groups": table.places}


def _blank(table: Table, column: str) -> Flags:
    return np.array([cells.is_blank(text) for text in table[column].tolist()], bool)
