"""Putting stations on the network: those of a register, or examples."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np
import pandas as pd

from scenarios import limits
from scenarios.errors import InputError
from scenarios.files.problems import quoted, unreadable
from scenarios.graph import Graph
from scenarios.importers import coordinates
from scenarios.importers.demand import Day, example_kw, most_plugged_in
from scenarios.importers.network import Network, positions
from scenarios.importers.road_classes import note_left_out
from scenarios.importers.streets import Spot, Streets, usable_nodes
from scenarios.model import Floats, Indices
from scenarios.streams import stream

# The columns that say how far a station was moved: to its road, and along that to its node.
SNAP_M, JUNCTION_M = "#snap_m", "#junction_m"

_CANDIDATES_PER_EXAMPLE = 4
_MOST_EXAMPLES = 30


def place_register(
    register: pd.DataFrame, path: Path, network: Network, max_snap_m: float, notes: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The stations that are kept, with the index of their `node`, and those left out, with the `reason`."""
    if "node" in register:
        stations = _on_named_nodes(register, path, network)
    else:
        stations = _snapped(register, path, network, max_snap_m)
    kept = stations["reason"] == ""
    note_left_out("Stations", stations["reason"], notes)
    if not kept.any():
        raise unreadable(path, f"no station is left. {notes[-1]}")
    limits.refuse_above(limits.STATIONS, kept.sum(), "stations", path)
    if SNAP_M in stations:
        moved = stations.loc[kept, SNAP_M]
        notes.append(
            f"Each station goes to the nearest street: half of them within {moved.median():,.0f} m, all "
            f"within {moved.max():,.0f} m (--max-snap-m {max_snap_m:g}). In stations.csv, {SNAP_M} is that "
            f"distance, and {JUNCTION_M} the way on to the station's node."
        )
    return stations[kept], stations.loc[~kept, ["row", "station", "name", "reason"]]


def _on_named_nodes(register: pd.DataFrame, path: Path, network: Network) -> pd.DataFrame:
    index = positions(network.nodes.ids)
    for row, node in zip(register["row"], register["node"], strict=True):
        if node not in index:
            raise unreadable(path, f"the network has no node {quoted(node)} on a road for cars", row)
    return register.assign(node=[index[node] for node in register["node"]])


def _snapped(register: pd.DataFrame, path: Path, network: Network, max_snap_m: float) -> pd.DataFrame:
    nodes = network.nodes
    located = coordinates.located(nodes).any()
    if not (nodes.geographic and located) or not len((streets := Streets(network)).roads):
        unnamed = located and not nodes.geographic
        option = "Name their system with --crs" if unnamed else "Give their coordinates with --nodes"
        raise InputError(
            f"The stations cannot be placed: the longitude and latitude of the nodes are not known. "
            f"{option}, or give the stations a column 'node' in place of coordinates."
        )
    lon, lat = register["lon"].to_numpy(), register["lat"].to_numpy()
    metres, metres_if_swapped = streets.metres_from(lon, lat), streets.metres_from(lat, lon)
    wanted, near = (register["reason"] == "").to_numpy(), metres <= max_snap_m
    swapped = ~near & (metres_if_swapped <= max_snap_m)
    if swapped.sum() > near.sum():
        message = f"longitude and latitude are swapped: {swapped.sum():,} stations lie on the network"
        raise unreadable(path, f"{message} only the other way round; swap the two headings")
    if wanted.any() and np.isinf(metres[wanted]).all():
        message = (
            "no station has a valid place; write longitude and latitude in degrees, like -81.09 and 32.08"
        )
        raise unreadable(path, message)
    if wanted.any() and not near[wanted].any():
        message = f"no station is within {max_snap_m:,g} m of the network; the nearest is"
        advice = "give a --network of their city, or raise --max-snap-m"
        raise unreadable(path, f"{message} {metres[wanted].min():,.0f} m away; {advice}")
    reason = np.select(
        [~wanted, near, swapped, np.isinf(metres)],
        [
            register["reason"].to_numpy(object),
            "",
            "with longitude and latitude swapped",
            "with no valid place",
        ],
        "too far from the network",
    )
    spots = pd.DataFrame(streets.spots(lon[near], lat[near]), np.flatnonzero(near), list(Spot._fields))
    spots = spots.reindex(range(len(register)), fill_value=0).set_axis(register.index)
    moved = {SNAP_M: metres.round(1), JUNCTION_M: spots["junction_m"]}
    return register.assign(node=spots["node"], road=spots["road"], reason=reason, **moved)


def example_stations(network: Network, origins: Floats, day: Day, notes: list[str]) -> pd.DataFrame:
    """Stations spread over the network, each enough for those to whom it is nearest in the peak hour.

    If a log tells how long its cars stay, they may do so here.
    """
    kw, parking = example_kw(day.sessions), "stay_min" in day.sessions
    peak, chargers_each = (
        (most_plugged_in(day), 1) if parking else (day.drivers.max(), day.energy_kwh.mean / kw)
    )
    usable, graph = usable_nodes(network), Graph(network.nodes, network.roads)
    count = min(max(round(math.sqrt(len(usable)) / 3), 3), _MOST_EXAMPLES, len(usable))
    candidates = stream(day.wishes.seed, "example stations").permutation(usable)[
        : _CANDIDATES_PER_EXAMPLE * count
    ]
    node = _spread(graph, candidates, count)
    minutes = graph.minutes_to(node)
    served = np.bincount(minutes.argmin(axis=0), origins * np.isfinite(minutes).any(axis=0), len(node))
    expected = peak * served / (served.sum() or 1)
    rarely_exceeded = expected + 3 * np.sqrt(expected)
    notes.append(
        f"There is no station list, so {len(node)} example stations with {kw:g} kW chargers are made up "
        "and sized for the busiest hour. They are not real: --stations gives your own."
    )
    return pd.DataFrame(
        {
            "station": [f"example{number}" for number in range(1, len(node) + 1)],
            "node": node,
            "chargers": np.maximum(np.ceil(rarely_exceeded * chargers_each), 2).astype(np.int64),
            "charger_kw": kw,
            "parking": parking,
        }
    )


def _spread(graph: Graph, candidates: Indices, count: int) -> Indices:
    """Each next node is the candidate that is worst served by those before it."""
    chosen = candidates[:1]
    while len(chosen) < count:
        rest = candidates[~np.isin(candidates, chosen)]
        chosen = np.append(chosen, rest[graph.minutes_to_nearest(chosen)[rest].argmax()])
    return chosen
