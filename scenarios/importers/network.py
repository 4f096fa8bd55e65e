"""What every network reader returns."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from scenarios import columns
from scenarios.columns import Bounds
from scenarios.errors import InputError
from scenarios.files.problems import quoted
from scenarios.model import Flags, Floats, Indices, Labels, Nodes, Roads

AMOUNT = Bounds(0, 1e12)  # Lengths, speeds, tolls, flows and the like.


@dataclass(frozen=True)
class Hints:
    """What the user says about a network. It overrides what the files say."""

    nodes: Path | None = None
    crs: str | None = None
    length_unit: str | None = None
    speed_unit: str | None = None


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


def without_unused(nodes: Nodes, tail: Indices, head: Indices) -> tuple[Nodes, Indices, Indices]:
    """The nodes that some road touches, and the ends of the roads among those."""
    used, ends = np.unique(np.concatenate((tail, head)), return_inverse=True)
    kept = replace(nodes, ids=nodes.ids[used], through=nodes.through[used], x=nodes.x[used], y=nodes.y[used])
    return kept, ends[: len(tail)], ends[len(tail) :]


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
