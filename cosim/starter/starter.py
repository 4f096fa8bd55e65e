"""`init`: from the files that a planner has to a scenario."""

from __future__ import annotations

import shutil
import tempfile
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from cosim.common.progress import Progress
from cosim.day.check import check
from cosim.starter.grid import add_grid, refuse_unknown_buses
from cosim.starter.roads import File, listed_stations, own_network, with_background, without_instant_roads
from scenarios.errors import CosimWarning, InputError
from scenarios.files.problems import Problem, printable
from scenarios.files.safely import copy_new, refuse_taken
from scenarios.files.settings import FILE_NAME
from scenarios.importers import demand, registers
from scenarios.importers.arrivals import ROLES as ARRIVAL_ROLES
from scenarios.importers.arrivals import read_arrivals
from scenarios.importers.draft import Draft
from scenarios.importers.foreign.roles import sort_choices
from scenarios.importers.formats import from_scenario
from scenarios.importers.grids import read_grid_tables
from scenarios.importers.junctions import with_junctions
from scenarios.importers.network import WARNING
from scenarios.importers.prices import with_prices
from scenarios.importers.stations import example_stations
from scenarios.importers.traffic import read_trips
from scenarios.load import BUNDLED, expanded, load
from scenarios.model import Scenario

if TYPE_CHECKING:
    from networkx import Graph
    from pandas import DataFrame

ASSUMPTIONS = "assumptions.txt"
_SAVANNAH = BUNDLED / "savannah"
_PROBLEMS_SHOWN = 3


def init(
    folder: File,
    *,
    network: File | Graph | None = None,
    bbox: Sequence[float] | None = None,
    nodes: File | None = None,
    crs: str | None = None,
    length_unit: str | None = None,
    speed_unit: str | None = None,
    time_unit: str | None = None,
    stations: File | None = None,
    max_snap_m: float | None = None,
    drivers: int | None = None,
    arrivals: File | None = None,
    arrivals_column: str | None = None,
    timezone: str | None = None,
    energy_kwh: float | Sequence[float] | None = None,
    connectors: Mapping[str, float] | None = None,
    range_min: float | Sequence[float] | None = None,
    trips: File | None = None,
    flows: File | None = None,
    grid: File | None = None,
    columns: Mapping[str, str] | None = None,
    seed: int | None = None,
    progress: Progress | None = None,
) -> Scenario:
    """Write a scenario to edit into `folder`, and return it. No existing file is replaced.

    `network` is an OpenStreetMap extract, a TNTP, GMNS or GraphML file, or a networkx graph; `bbox` is the
    (west, south, east, north) to cut out of an extract. `stations` is a register or any table of places;
    `drivers` is their number over the day. `energy_kwh` and `range_min` are a number or (lowest, highest).
    `trips` gives origins and, unless `flows` does, background traffic.
    `grid` is pandapower's JSON, or the folder of buses.csv and lines.csv; `stations` can name each one's bus.
    `columns` names the heading of a role in `stations` or `arrivals`, like ``{"energy": "Total kWh"}``.

    With no options it writes a copy of Savannah. Everything assumed is listed in assumptions.txt.
    """
    given = {name for name, value in locals().items() if value is not None} - {"folder", "progress"}
    folder, notes = expanded(folder), list[str]()
    refuse_taken(folder, [FILE_NAME, ASSUMPTIONS])
    _refuse_idle(given)
    grid_notes = list[str]()
    feeder = {} if grid is None else read_grid_tables(expanded(grid), grid_notes)
    if not given - {"grid"}:
        notes.append("This is a copy of Savannah. --network gives your own city.")
        return _install(folder, None, feeder, notes + grid_notes)
    wishes = demand.Wishes.checked(drivers, energy_kwh, connectors, range_min, seed)
    of_stations, of_arrivals = sort_choices(
        columns, {"stations": registers.ROLES, "arrivals": ARRIVAL_ROLES}, given
    )
    if network is None:
        notes.append("There is no --network, so the roads are Savannah's, with its noon traffic all day.")
        city = from_scenario(load(_SAVANNAH))
    else:
        units = {"length_unit": length_unit, "speed_unit": speed_unit}
        city = own_network(network, time_unit, notes, nodes=nodes, crs=crs, bbox=bbox, **units)

    placed, left_out = listed_stations(stations, of_stations, city, max_snap_m, notes)
    table = None if trips is None else read_trips(trips, city)
    origins = demand.origin_weights(city, table, notes)
    profile = (
        None
        if arrivals is None
        else read_arrivals(expanded(arrivals), arrivals_column, timezone, notes, of_arrivals)
    )
    if network is None and placed is None and (profile is None or "stay_min" not in profile.sessions):
        notes.append("There is no --stations, so the stations are Savannah's, with the paper's prices.")
        placed, _ = listed_stations(_SAVANNAH / "stations.csv", {}, city, None, [])
    day = demand.plan_day(wishes, profile, placed, notes)
    if placed is None:
        placed = example_stations(city, origins, day, notes)
    demand.check_connectors(wishes, placed)
    placed = with_prices(placed, notes)
    origins = demand.without_cut_off(origins, city, placed, notes)
    city = without_instant_roads(with_background(city, flows, table, progress, notes), notes)
    city, placed = with_junctions(city, placed, notes)
    origins = np.pad(origins, (0, len(city.nodes) - len(origins)))
    draft = Draft(folder.resolve().name, city, placed, left_out, day, None if table is None else origins)
    if feeder and "bus" in placed:
        refuse_unknown_buses(placed, feeder["buses"], stations)
    return _install(folder, draft, feeder, notes + grid_notes)


def _refuse_idle(given: set[str]) -> None:
    """An option that would have no effect is a mistake."""
    needs = dict.fromkeys(("bbox", "nodes", "crs", "length_unit", "speed_unit", "time_unit"), "network")
    needs |= {"arrivals_column": "arrivals", "timezone": "arrivals"}
    for option, other in needs.items():
        if option in given and other not in given:
            raise InputError(f"--{option.replace('_', '-')} has no effect without --{other}.")


def _install(folder: Path, draft: Draft | None, grid: Mapping[str, DataFrame], notes: list[str]) -> Scenario:
    """Write and check the scenario aside, so that only one that loads reaches the folder."""
    with tempfile.TemporaryDirectory() as aside:
        staged = Path(aside)
        if draft is None:
            shutil.copytree(_SAVANNAH, staged, dirs_exist_ok=True, copy_function=shutil.copyfile)
            staged.chmod(0o700)  # The install folder may be read-only.
        else:
            draft.write(staged)
        if grid:
            add_grid(staged, grid)
        scenario = load(staged)
        notes.append(demand.describe_supply(scenario))
        warning = _describe([*check(scenario), *([] if draft is None else demand.shortfalls(scenario))])
        lines = [*notes, f"{WARNING} {' '.join(warning)}"] if warning else notes
        (staged / ASSUMPTIONS).write_text("".join(f"{printable(line)}\n" for line in lines), encoding="utf-8")
        copy_new(staged, folder)
    if warning:
        warnings.warn("\n  ".join(warning), CosimWarning, stacklevel=3)
    return scenario


def _describe(problems: Sequence[Problem]) -> list[str]:
    """The first few problems, and what to try."""
    if not problems:
        return []
    lines = [
        "The scenario is written, but needs a look:",
        *(f"{each.message}." for each in problems[:_PROBLEMS_SHOWN]),
    ]
    if len(problems) > _PROBLEMS_SHOWN:
        lines.append(f"cosim check lists these and {len(problems) - _PROBLEMS_SHOWN:,} more.")
    if any(each.column == "limit_kwh" for each in problems):
        lines.append("Try fewer --drivers or less --energy-kwh, or raise the limits in stations.csv.")
    return lines
