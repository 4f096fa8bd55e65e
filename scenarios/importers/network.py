"""What every network reader returns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from scenarios.model import Floats, Indices, Labels, Nodes, Roads

BPR_SCALE = 0.15
BPR_POWER = 4.0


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


def labels(ids: Sequence[object]) -> Labels:
    return np.array([str(name) for name in ids], dtype=object)


def positions(ids: Labels) -> dict[str, int]:
    return {name: index for index, name in enumerate(ids)}


def empty_roads(
    ids: Labels,
    tail: Indices,
    head: Indices,
    free_flow_min: Floats,
    capacity_veh_h: Floats,
    bpr_scale: Floats | float = BPR_SCALE,
    bpr_power: Floats | float = BPR_POWER,
) -> Roads:
    """Open roads with neither background traffic nor limits."""
    size = len(ids)
    return Roads(
        ids=ids,
        tail=np.ascontiguousarray(tail, np.int64),
        head=np.ascontiguousarray(head, np.int64),
        free_flow_min=np.ascontiguousarray(free_flow_min),
        capacity_veh_h=np.ascontiguousarray(capacity_veh_h),
        bpr_scale=np.full(size, bpr_scale),
        bpr_power=np.full(size, bpr_power),
        background_veh_h=np.zeros(size),
        limit_veh_h=np.full(size, np.inf),
        open=np.ones(size, bool),
    )
