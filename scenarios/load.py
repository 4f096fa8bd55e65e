"""Reading a scenario from its folder."""

import os
from pathlib import Path
from typing import Literal

from scenarios import columns
from scenarios.audit import Audit
from scenarios.city import City, read_city
from scenarios.disruptions import read_behaviour, read_disruptions
from scenarios.drawn import draw_fleet
from scenarios.errors import InputError
from scenarios.feasibility import check_feasibility
from scenarios.hourly import read_hourly
from scenarios.listed import FLEET_TABLE, read_fleet
from scenarios.model import Fleet, Scenario
from scenarios.problems import Places, Problem, Problems, did_you_mean, quoted
from scenarios.recipe import RECIPE_KEYS, read_recipe
from scenarios.settings import FILE_NAME, Section, read_settings
from scenarios.tables import Table

Source = str | os.PathLike[str] | Scenario

BUNDLED = Path(__file__).parent / "bundled"
_HABIT_PER: tuple[Literal["road", "minute"], ...] = ("road", "minute")


def load(scenario: Source) -> Scenario:
    """Read a scenario from its folder, its scenario.toml, or the name of a bundled one such as "savannah".

    A `Scenario` is checked and handed back.
    Raises `InputError` with all that is malformed. Whether the limits can be kept is left to the solver.
    """
    problems = Problems()
    audit = _read(scenario, problems)
    problems.settle()
    assert audit is not None
    return audit.scenario


def check(scenario: Source) -> list[Problem]:
    """All that is wrong with a scenario, by file, row and column. The list is empty for a sound one.

    Beyond what `load` refuses, it has stations and drivers that are cut off, background traffic above
    a limit, and demand above supply.
    """
    problems = Problems()
    audit = _read(scenario, problems)
    # A reader leaves stand-ins for bad cells, with which the rest can be checked. Bad arrays have none.
    if audit is not None and not (problems.errors and isinstance(scenario, Scenario)):
        with problems.catching():
            check_feasibility(audit)
    return problems.found


def find_settings(source: str | os.PathLike[str]) -> Path:
    """The scenario.toml that a folder, a file or a bundled name stands for. A path wins over a name."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a scenario is a folder, a {FILE_NAME} or a bundled name, not {quoted(source)}")
    path = Path(source)
    bundled = sorted(folder.name for folder in BUNDLED.iterdir())
    if os.path.isfile(path / FILE_NAME):  # noqa: PTH113 (Path.is_file raises on a name that is too long.)
        return path / FILE_NAME
    if os.path.isfile(path):  # noqa: PTH113
        return path
    if str(source) in bundled:
        return BUNDLED / path / FILE_NAME
    if os.path.isfile(path / "scenario" / FILE_NAME):  # noqa: PTH113
        raise InputError(f"{source} is no scenario, but there is one in it: {path / 'scenario'}")
    advice = did_you_mean(str(source), bundled) or f"; the bundled scenarios are: {', '.join(bundled)}"
    raise InputError(f"{str(source)!r} is neither a {FILE_NAME} nor a folder with one{advice}")


def _read(source: Source, problems: Problems) -> Audit | None:
    """The scenario and where its rows came from, or None if it is too broken to put together."""
    with problems.catching():
        if not isinstance(source, Scenario):
            return _assemble(read_settings(find_settings(source), problems))
        audit = Audit.in_memory(source, problems)
        audit.check_all()
        return audit
    return None


def _assemble(top: Section) -> Audit | None:
    top.allow("format", "name", "encoding", "network", "stations", "fleet", "behaviour", "disruptions")
    name = top.text("name") or top.file.resolve().parent.name
    network, charging, drivers = (top.section(key) for key in ("network", "stations", "fleet"))
    network.allow("file", "nodes", "hourly", "hourly_factor")
    charging.allow("file", "hourly", "hourly_factor")
    network.require("file")
    charging.require("file")

    city = read_city(network, charging)
    nodes, roads, stations = city.nodes, city.roads, city.stations
    hourly_roads = {} if roads is None else read_hourly(network, roads, city.road_ids, columns.ROADS)
    hourly_stations = (
        {} if stations is None else read_hourly(charging, stations, city.station_ids, columns.STATIONS)
    )
    fleet, fleet_table = _read_drivers(drivers, city)
    habit_per = drivers.choice("habit_per", _HABIT_PER)
    disruptions, behaviour = read_disruptions(top, city), read_behaviour(top.section("behaviour"))
    if nodes is None or roads is None or stations is None or fleet is None:
        return None

    scenario = Scenario(
        name, nodes, roads, stations, fleet, hourly_roads, hourly_stations, habit_per, disruptions, behaviour
    )
    tables = city.road_table, city.station_table, fleet_table
    places = (Places(top.problems, str(top.file)) if table is None else table.places for table in tables)
    audit = Audit(scenario, top.problems, *places, lists_nodes="nodes" in network)
    audit.check_magnitudes()
    return audit


def _read_drivers(section: Section, city: City) -> tuple[Fleet | None, Table | None]:
    """The fleet, and its table if it is listed."""
    section.allow("file", "habit_per", *RECIPE_KEYS)
    form = section.which(("file", "drivers"))
    if form == "file":
        for key in RECIPE_KEYS:
            if key in section:
                section.report(key, "this key is for a drawn fleet, and would have no effect beside `file`")
        table = FLEET_TABLE.read(section, "file")
        return None if table is None else read_fleet(table, city), table
    if form == "drivers":
        earlier = len(section.problems.errors)
        recipe = read_recipe(section, city)
        named = city.node_ids.ids is not None and len(section.problems.errors) == earlier
        if named and city.nodes and city.roads and city.stations:
            return draw_fleet(recipe, city.nodes, city.roads, city.stations, section.problems), None
    return None, None
