"""A scenario put together from its settings and tables."""

from typing import Literal

from scenarios import columns
from scenarios.checks.audit import Audit
from scenarios.files.problems import Places
from scenarios.files.settings import Section
from scenarios.files.tables import Table
from scenarios.model import Fleet, Scenario
from scenarios.parts.city import City, read_city
from scenarios.parts.disruptions import read_behaviour, read_disruptions
from scenarios.parts.drawn import draw_fleet
from scenarios.parts.hourly import read_hourly
from scenarios.parts.listed import FLEET_TABLE, read_fleet
from scenarios.parts.recipe import RECIPE_KEYS, read_recipe
from scenarios.parts.shared import read_shared

_DEMANDS: tuple[Literal["fixed", "poisson"], ...] = ("fixed", "poisson")
_HABIT_PER: tuple[Literal["road", "minute"], ...] = ("road", "minute")
_REPORTED: tuple[Literal["all", "used"], ...] = ("all", "used")


def assemble(top: Section) -> Audit | None:
    """The scenario and where its rows came from, or None if it is too broken to put together."""
    parts = "network", "stations", "fleet", "behaviour", "disruptions", "groups", "grid", "results"
    top.allow("format", "name", "encoding", *parts)
    name = top.text("name") or top.file.resolve().parent.name
    network, charging, drivers = (top.section(key) for key in ("network", "stations", "fleet"))
    network.allow("file", "nodes", "credit", "hourly", "hourly_factor")
    charging.allow("file", "hourly", "hourly_factor")
    network.require("file")
    charging.require("file")

    city = read_city(network, charging)
    nodes, roads, stations = city.nodes, city.roads, city.stations
    hourly_roads = {} if roads is None else read_hourly(network, roads, city.road_ids, columns.ROADS)
    hourly_stations = (
        {} if stations is None else read_hourly(charging, stations, city.station_ids, columns.STATIONS)
    )
    demand = drivers.choice("demand", _DEMANDS)
    fleet, fleet_table = _read_drivers(drivers, city, demand)
    habit_per = drivers.choice("habit_per", _HABIT_PER)
    disruptions, behaviour = read_disruptions(top, city), read_behaviour(top.section("behaviour"))
    shared, shared_places = read_shared(top, city)
    credit = network.text("credit")
    results = top.section("results")
    results.allow("roads")
    reported_roads = results.choice("roads", _REPORTED)
    if nodes is None or roads is None or stations is None or fleet is None:
        return None

    scenario = Scenario(
        name,
        nodes,
        roads,
        shared.pop("stations", stations),
        fleet,
        hourly_roads,
        hourly_stations,
        habit_per,
        disruptions,
        behaviour,
        demand,
        credit=credit,
        reported_roads=reported_roads,
        **shared,
    )
    tables = city.road_table, city.station_table, fleet_table
    places = (Places(top.problems, str(top.file)) if table is None else table.places for table in tables)
    audit = Audit(scenario, top.problems, *places, lists_nodes="nodes" in network, shared=shared_places)
    audit.check_magnitudes()
    return audit


def _read_drivers(section: Section, city: City, demand: str) -> tuple[Fleet | None, Table | None]:
    """The fleet, and its table if it is listed."""
    section.allow("file", "habit_per", "demand", *RECIPE_KEYS)
    form = section.which(("file", "drivers"))
    if form == "file":
        for key in RECIPE_KEYS:
            if key in section:
                section.report(key, "this key is for a drawn fleet, and would have no effect beside `file`")
        table = FLEET_TABLE.read(section, "file")
        return None if table is None else read_fleet(table, city, demand), table
    if form == "drivers":
        earlier = len(section.problems.errors)
        recipe = read_recipe(section, city, demand)
        named = city.node_ids.ids is not None and len(section.problems.errors) == earlier
        if named and city.nodes and city.roads and city.stations:
            return draw_fleet(recipe, city.nodes, city.roads, city.stations, section.problems), None
    return None, None
