"""What every network reader returns."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from scenarios import columns
from scenarios.columns import Bounds
from scenarios.errors import CosimWarning, InputError
from scenarios.files.problems import quoted
from scenarios.model import Flags, Floats, Indices, Labels, Nodes, Roads

AMOUNT = Bounds(0, 1e12)  # Lengths, speeds, tolls, flows and the like.
WARNING = "Warning:"  # Begins a note that was also given as a warning.


@dataclass(frozen=True)
class Hints:
    """What the user says about a network. It overrides what the files say."""

    nodes: Path | None = None
    crs: str | None = None
    length_unit: str | None = None
    speed_unit: str | None = None


class Site(NamedTuple):
    """A charging station as it is mapped in OpenStreetMap."""

    station: str
    lon: float
    lat: float
    tags: Mapping[str, str]


@dataclass(frozen=True, eq=False)
class Network:
    """Roads in the order of the input, with what a scenario does not keep of them."""

    nodes: Nodes
    roads: Roads
    length: Floats  # In the file's own unit.
    toll: Floats  # In the file's own unit.
    motorway: Flags  # Roads on which nobody can stop to charge.
    zones: Mapping[str, int]  # The node where a zone's trips start and end.
    # TNTP times stay as written, so that published objectives can be compared. None: the file does not say.
    time_unit: str | None
    notes: tuple[str, ...]  # What was assumed, filled in or left out, in plain sentences.
    sites: tuple[Site, ...] | None = None  # None: the format holds no stations.
    credit: str = ""  # What the data's licence asks every map to say.


@dataclass(frozen=True, eq=False)
class Trips:
    """Vehicles per hour between pairs of nodes. Zeros are left out; trips within a zone are kept."""

    origin: Indices
    destination: Indices
    volume: Floats


def labels(ids: Iterable[object]) -> Labels:
    return np.array([str(name) for name in ids], dtype=object)


def positions(ids: Labels) -> dict[str, int]:
    return {name: index for index, name in enumerate(ids)}


def id_order(name: object) -> tuple[int, str]:
    """A key by which ids that are numbers sort as numbers."""
    return len(str(name)), str(name)


def warn(message: str, notes: list[str]) -> None:
    notes.append(f"{WARNING} {message}")
    warnings.warn(message, CosimWarning, stacklevel=3)


def with_sorted_nodes(network: Network) -> Network:
    """Seeded draws and ties go by a node's position, which must not depend on the order of the file."""
    nodes, roads = network.nodes, network.roads
    order = np.array(sorted(range(len(nodes)), key=lambda node: id_order(nodes.ids[node])))
    place = np.argsort(order)
    return replace(
        network,
        nodes=_take(nodes, order),
        roads=replace(roads, tail=place[roads.tail], head=place[roads.head]),
        zones={zone: int(place[node]) for zone, node in network.zones.items()},
    )


def _take(nodes: Nodes, rows: Indices) -> Nodes:
    return replace(nodes, ids=nodes.ids[rows], through=nodes.through[rows], x=nodes.x[rows], y=nodes.y[rows])


def without_unused(nodes: Nodes, tail: Indices, head: Indices) -> tuple[Nodes, Indices, Indices]:
    """The nodes that some road touches, and the ends of the roads among those."""
    used, ends = np.unique(np.concatenate((tail, head)), return_inverse=True)
    return _take(nodes, used), ends[: len(tail)], ends[len(tail) :]


def build_roads(source: object, ids: Labels, tail: Indices, head: Indices, **given: Floats) -> Roads:
    """Open roads whose numbers are all within bounds. What is NaN or not `given` takes its default."""
    numbers = {}
    for name, column in columns.ROADS.items():
        values = given.get(name, np.full(len(ids), np.nan))
        if column.default is not None:
            values = np.where(np.isnan(values), column.default, values)
        for road in np.flatnonzero(~column.bounds.hold(values))[:1]:
            fault = f"{values[road]:g}, which {column.bounds.fault(values[road])}"
            raise InputError(f"{source}: the {name} of road {quoted(ids[road])} comes to {fault}")
        numbers[name] = np.ascontiguousarray(values)
    return Roads(ids, tail.astype(np.int64), head.astype(np.int64), open=np.ones(len(ids), bool), **numbers)
