"""The roads of a new scenario, their traffic, and the stations on them."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cosim.assignment.assign import warn_of_unreachable
from cosim.assignment.equilibrium import user_equilibrium
from cosim.common.progress import Progress
from cosim.equilibrium.game import INSTANT_ROAD_MIN
from scenarios.errors import InputError
from scenarios.files.problems import UnreadableError
from scenarios.importers import demand
from scenarios.importers.draft import LEFT_OUT
from scenarios.importers.foreign.roles import Choices
from scenarios.importers.formats import in_minutes, read_network
from scenarios.importers.network import AMOUNT, Network, Trips, with_sorted_nodes
from scenarios.importers.osm_stations import site_register
from scenarios.importers.registers import read_register
from scenarios.importers.stations import place_register
from scenarios.importers.traffic import read_flows
from scenarios.load import expanded

if TYPE_CHECKING:
    from networkx import Graph

File = str | os.PathLike[str]

_BACKGROUND_GAP = 1e-6
_MAX_SNAP_M = 500.0


def own_network(source: File | Graph, time_unit: str | None, notes: list[str], **options: Any) -> Network:
    """The user's network in minutes. The `options` are those of `read_network`."""
    network = with_sorted_nodes(read_network(source, **options))
    notes.append(f"The network has {len(network.nodes):,} nodes and {len(network.roads):,} one-way roads.")
    notes += network.notes
    if tolled := np.count_nonzero(network.toll):
        notes.append(f"The tolls of {tolled:,} roads are left out: a scenario's roads have no fixed tolls.")
    return in_minutes(network, time_unit, notes)


def listed_stations(
    path: File | None, choices: Choices, network: Network, max_snap_m: float | None, notes: list[str]
) -> tuple[pd.DataFrame | None, pd.DataFrame]:
    """The stations of a list, or else of an extract, that are on the network, and those that are left out."""
    reach_m = _MAX_SNAP_M if max_snap_m is None else demand.number("--max-snap-m", max_snap_m, AMOUNT)
    if path is not None:
        placed, left_out = place_register(
            read_register(expanded(path), notes, choices), expanded(path), network, reach_m, notes
        )
    elif network.sites is None and max_snap_m is not None:
        raise InputError("--max-snap-m has no effect without --stations.")
    else:
        placed, left_out = _mapped_stations(network, reach_m, notes)
    if len(left_out):
        notes.append(f"{LEFT_OUT} lists those that were left out.")
    return placed, left_out


def _mapped_stations(
    network: Network, reach_m: float, notes: list[str]
) -> tuple[pd.DataFrame | None, pd.DataFrame]:
    """Nobody asked for an extract's stations, so it is no error if none is of use."""
    if network.sites:
        notes.append(f"There is no station list. The extract has {len(network.sites):,} charging stations.")
        register = site_register(network.sites, notes)
        try:
            return place_register(register, Path("The extract"), network, reach_m, notes)
        except UnreadableError as error:
            notes.append(f"None of them is taken: {error.problem.message.split('. ')[0]}.")
    elif network.sites is not None:
        notes.append("The extract has no charging station.")
    return None, pd.DataFrame()


def with_background(
    network: Network, flows: File | None, trips: Trips | None, progress: Progress | None, notes: list[str]
) -> Network:
    if flows is not None:
        flow = read_flows(expanded(flows), network, notes)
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


def without_instant_roads(network: Network, notes: list[str]) -> Network:
    """Habit counts on a road of no time too. With no cost to outweigh it, a loop of such roads would pay."""
    minutes = network.roads.free_flow_min
    if instant := np.count_nonzero(minutes == 0):
        notes.append(f"{instant:,} roads that take no time get {INSTANT_ROAD_MIN} min, so no loop is free.")
    minutes = np.where(minutes == 0, INSTANT_ROAD_MIN, minutes)
    return replace(network, roads=replace(network.roads, free_flow_min=minutes))
