"""Choosing the reader of a network, and putting its times into minutes."""

from __future__ import annotations

import os
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from scenarios.errors import CosimWarning, InputError, name_some
from scenarios.files.problems import quoted, unreadable
from scenarios.importers import coordinates
from scenarios.importers.network import Hints, Network, positions, warn
from scenarios.importers.networks import tntp
from scenarios.importers.networks.extracts import checked_box, extract_format
from scenarios.importers.networks.gmns import read_gmns
from scenarios.importers.networks.graphml import from_networkx, read_graphml
from scenarios.importers.networks.graphs import graph_network
from scenarios.importers.networks.osm import read_osm
from scenarios.importers.networks.tntp_network import read_tntp
from scenarios.importers.units import KM_PER_HOUR, METRES, MINUTES, require_unit
from scenarios.load import expanded
from scenarios.model import Scenario

if TYPE_CHECKING:
    from networkx import Graph

_CREDIBLE_KM_H = (5.0, 150.0)  # For the median road, measured along the straight line.
_FASTEST_KM_H = 250.0  # For any road, likewise.
# Times the median road's speed, by the stated lengths: too fast by itself, and enough to confirm a rough map.
_ABSURD, _SUSPECT = 20.0, 3.0
_CRAWL = 0.01
_INSTANT = 1e-6  # What files write for no time at all.


def read_network(
    source: str | os.PathLike[str] | Graph,
    *,
    nodes: str | os.PathLike[str] | None = None,
    crs: str | None = None,
    length_unit: str | None = None,
    speed_unit: str | None = None,
    bbox: Sequence[float] | None = None,
) -> Network:
    """Read an OpenStreetMap extract, a TNTP or GraphML file, a GMNS folder, or a networkx graph."""
    hints = Hints(
        None if nodes is None else expanded(nodes),
        None if crs is None else str(crs),
        length_unit and require_unit(length_unit, METRES, "--length-unit"),
        speed_unit and require_unit(speed_unit, KM_PER_HOUR, "--speed-unit"),
    )
    if isinstance(source, str | os.PathLike) and (kind := extract_format(path := expanded(source))):
        return read_osm(path, kind, None if bbox is None else checked_box(bbox), hints)
    if bbox is not None:
        raise InputError("--bbox cuts only an OpenStreetMap extract: .osm, .osm.bz2 or .osm.pbf.")
    return _with_times_checked(_read(source, hints))


def _read(source: str | os.PathLike[str] | Graph, hints: Hints) -> Network:
    if hasattr(source, "is_multigraph"):
        return graph_network(from_networkx(source), hints)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A network is a path or a networkx graph, not {quoted(source)}.")
    path = expanded(source)
    if path.suffix.lower() in (".graphml", ".xml"):
        return graph_network(read_graphml(path), hints)
    if tntp.is_tntp(path):
        return read_tntp(path, hints)
    if path.is_dir() or not path.exists() or path.suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx"):
        return read_gmns(path, hints)
    raise unreadable(
        path, "a network is a .tntp file, a .graphml file, an .osm or .osm.pbf extract, or a GMNS folder"
    )


def _with_times_checked(network: Network) -> Network:
    """Name the roads whose stated time does not suit their length. Connectors to zones may take any."""
    nodes, roads, notes = network.nodes, network.roads, list(network.notes)
    time = np.where(nodes.through[roads.tail] & nodes.through[roads.head], roads.free_flow_min, 0)
    usual = coordinates.median_ratio(network.length, time) or np.inf
    with np.errstate(all="ignore"):
        pace = network.length / (usual * time)
    odd = (pace > _ABSURD) | ((pace > 0) & (pace < _CRAWL))
    minutes = MINUTES.get(network.time_unit or "")
    if minutes and 0 < _median_km_h(network) / minutes <= _CREDIBLE_KM_H[1]:
        straight_m = coordinates.straight_lengths(nodes, roads.tail, roads.head)
        odd |= (0.06 * straight_m > _FASTEST_KM_H * minutes * time) & (
            (pace > _SUSPECT) | (network.length == 0)
        )
    if names := list(map(quoted, roads.ids[odd & (time > _INSTANT)])):
        message = f"{len(names):,} roads have a time that does not suit their length: {name_some(names, 10)}."
        warn(f"{message} Those times are kept; check them.", notes)
    return replace(network, notes=tuple(notes))


def from_scenario(scenario: Scenario) -> Network:
    nodes, roads = scenario.nodes, scenario.roads
    unknown, motorway = np.zeros(len(roads)), np.zeros(len(roads), bool)
    return Network(nodes, roads, unknown, unknown, motorway, positions(nodes.ids), "min", ())


def in_minutes(network: Network, time_unit: str | None, notes: list[str]) -> Network:
    """The network with free-flow times in minutes. `time_unit` overrides what the file says of its own."""
    speed = _median_km_h(network)
    unit = require_unit(time_unit, MINUTES, "--time-unit") if time_unit else network.time_unit
    if unit is None:
        implied = [f"{speed / minutes:,.1f} km/h with {name}" for name, minutes in MINUTES.items() if speed]
        hint = f" By the coordinates, the median speed would be {', '.join(implied)}." if implied else ""
        raise InputError(
            "The network does not state the unit of its free-flow times. "
            f"Give --time-unit {'|'.join(MINUTES)}.{hint}"
        )
    if time_unit or unit != "min":
        notes.append(f"Free-flow times are read in {unit}.")
    if speed and not _CREDIBLE_KM_H[0] <= speed / MINUTES[unit] <= _CREDIBLE_KM_H[1]:
        message = (
            f"By the coordinates, the median road is driven at {speed / MINUTES[unit]:,.6g} km/h. "
            "Check --time-unit, --length-unit, --speed-unit and --crs."
        )
        warnings.warn(message, CosimWarning, stacklevel=2)
    roads = replace(network.roads, free_flow_min=network.roads.free_flow_min * MINUTES[unit])
    return replace(network, roads=roads, time_unit="min")


def _median_km_h(network: Network) -> float:
    """The median speed if the times are minutes; 0 if the coordinates do not tell."""
    nodes, roads = network.nodes, network.roads
    straight_m = coordinates.straight_lengths(nodes, roads.tail, roads.head)
    return 0.06 * (coordinates.median_ratio(straight_m, roads.free_flow_min) or 0) if nodes.geographic else 0
