"""`init`: from the files that a planner has to a scenario."""

from __future__ import annotations

import os
import shutil
import tempfile
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cosim.assignment.assign import warn_of_unreachable
from cosim.assignment.equilibrium import user_equilibrium
from cosim.common.progress import Progress
from cosim.equilibrium.game import INSTANT_ROAD_MIN
from scenarios.errors import CosimWarning, InputError
from scenarios.files.problems import Problem, printable
from scenarios.files.safely import copy_new, refuse_taken
from scenarios.files.settings import FILE_NAME
from scenarios.importers import demand
from scenarios.importers.draft import LEFT_OUT, Draft
from scenarios.importers.formats import from_scenario, in_minutes, read_network
from scenarios.importers.network import AMOUNT, Network, Trips
from scenarios.importers.prices import with_prices
from scenarios.importers.registers import read_register
from scenarios.importers.stations import example_stations, place_register
from scenarios.importers.traffic import read_flows, read_trips
from scenarios.load import BUNDLED, check, load
from scenarios.model import Scenario

if TYPE_CHECKING:
    from networkx import Graph

File = str | os.PathLike[str]

ASSUMPTIONS = "assumptions.txt"
WARNING = "Warning:"
_SAVANNAH = BUNDLED / "savannah"
_BACKGROUND_GAP = 1e-6
_MAX_SNAP_M = 500.0
_PROBLEMS_SHOWN = 3


def init(
    folder: File,
    *,
    network: File | Graph | None = None,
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
    seed: int | None = None,
    progress: Progress | None = None,
) -> Scenario:
    """Write a scenario to edit into `folder`, and return it. No existing file is replaced.

    `network` is a TNTP, GMNS or GraphML file, or a networkx graph; `stations` is a register or any table
    of places; `drivers` is their number over the day. `energy_kwh` and `range_min` are a number or
    (lowest, highest). `trips` gives origins and, unless `flows` does, background traffic.

    With no options it writes a copy of Savannah. Everything assumed is listed in assumptions.txt.
    """
    given = {name for name, value in locals().items() if value is not None} - {"folder", "progress"}
    folder, notes = Path(folder), list[str]()
    refuse_taken(folder, [FILE_NAME, ASSUMPTIONS])
    _refuse_idle(given)
    if not given:
        return _install(folder, None, ["This is a copy of Savannah. --network gives your own city."])
    wishes = demand.Wishes.checked(drivers, energy_kwh, connectors, range_min, seed)
    if network is None:
        notes.append("There is no --network, so the roads are Savannah's, with its noon traffic all day.")
        city, stations = from_scenario(load(_SAVANNAH)), stations or _SAVANNAH / "stations.csv"
    else:
        city = read_network(network, nodes=nodes, crs=crs, length_unit=length_unit, speed_unit=speed_unit)
        notes.append(f"The network has {len(city.nodes):,} nodes and {len(city.roads):,} one-way roads.")
        notes += city.notes
        city = in_minutes(city, time_unit, notes)

    placed, left_out = _listed_stations(stations, city, max_snap_m, notes)
    table = None if trips is None else read_trips(trips, city)
    origins = demand.origin_weights(city, table, notes)
    day = demand.plan_day(wishes, arrivals, arrivals_column, timezone, placed, notes)
    if placed is None:
        placed = example_stations(city, origins, day.drivers.max(), day.energy_kwh.mean, wishes.seed, notes)
    demand.check_connectors(wishes, placed)
    placed = with_prices(placed, notes)
    origins = demand.without_cut_off(origins, city, placed, notes)
    city = _without_instant_roads(_with_background(city, flows, table, progress, notes), notes)
    draft = Draft(folder.resolve().name, city, placed, left_out, day, None if table is None else origins)
    return _install(folder, draft, notes)


def _listed_stations(
    path: File | None, network: Network, max_snap_m: float | None, notes: list[str]
) -> tuple[pd.DataFrame | None, pd.DataFrame]:
    """The stations of a list that are on the network, and those that are left out."""
    if path is None:
        return None, pd.DataFrame()
    reach_m = _MAX_SNAP_M if max_snap_m is None else demand.number("--max-snap-m", max_snap_m, AMOUNT)
    placed, left_out = place_register(read_register(Path(path), notes), Path(path), network, reach_m, notes)
    if len(left_out):
        notes.append(f"{LEFT_OUT} lists those that were left out.")
    return placed, left_out


def _refuse_idle(given: set[str]) -> None:
    """An option that would have no effect is a mistake."""
    needs = dict.fromkeys(("nodes", "crs", "length_unit", "speed_unit", "time_unit"), "network")
    needs |= {"max_snap_m": "stations", "arrivals_column": "arrivals", "timezone": "arrivals"}
    for option, other in needs.items():
        if option in given and other not in given:
            raise InputError(f"--{option.replace('_', '-')} has no effect without --{other}.")


def _with_background(
    network: Network, flows: File | None, trips: Trips | None, progress: Progress | None, notes: list[str]
) -> Network:
    if flows is not None:
        flow = read_flows(Path(flows), network, notes)
    elif trips is not None:
        solved = user_equilibrium(network.nodes, network.roads, trips, gap=_BACKGROUND_GAP, progress=progress)
        warn_of_unreachable(network, trips, solved)
        flow = solved.flow_veh_h
        notes.append(
            f"Background traffic is the user equilibrium of {trips.volume.sum():,.0f} trips an hour, by time "
            "alone, and the same in every hour."
        )
    else:
        if not network.roads.background_veh_h.any():
            notes.append("There is no other traffic on the roads. --flows or --trips adds it.")
        return network
    return replace(network, roads=replace(network.roads, background_veh_h=flow))


def _without_instant_roads(network: Network, notes: list[str]) -> Network:
    """Habit counts on a road of no time too. With no cost to outweigh it, a loop of such roads would pay."""
    minutes = network.roads.free_flow_min
    if instant := np.count_nonzero(minutes == 0):
        notes.append(f"{instant:,} roads that take no time get {INSTANT_ROAD_MIN} min, so no loop is free.")
    minutes = np.where(minutes == 0, INSTANT_ROAD_MIN, minutes)
    return replace(network, roads=replace(network.roads, free_flow_min=minutes))


def _install(folder: Path, draft: Draft | None, notes: list[str]) -> Scenario:
    """Write and check the scenario aside, so that only one that loads reaches the folder."""
    with tempfile.TemporaryDirectory() as aside:
        staged = Path(aside)
        if draft is None:
            shutil.copytree(_SAVANNAH, staged, dirs_exist_ok=True, copy_function=shutil.copyfile)
            staged.chmod(0o700)  # The install folder may be read-only.
        else:
            draft.write(staged)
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
