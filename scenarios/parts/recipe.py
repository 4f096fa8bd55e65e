"""The ``[fleet]`` keys that say how to draw a fleet."""

import math
import re
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from scenarios import columns, limits
from scenarios.columns import FACTOR, Bounds, Column
from scenarios.files import cells
from scenarios.files.problems import Problem, did_you_mean
from scenarios.files.schema import Schema, report_repeats
from scenarios.files.settings import Section
from scenarios.model import HOURS, NONE, Flags, Floats, Indices
from scenarios.parts.city import City
from scenarios.parts.distributions import Quantiles, read_distribution
from scenarios.parts.sessions import Sessions, read_sessions

UsualStation = Literal["none", "random", "nearest"]

_DRAWN = {name: column for name, column in columns.FLEET.items() if name != "count"}
_ORIGIN_TABLE = Schema(["node"], [], {"weight": Column(FACTOR)}, limits.NODES)
_USUAL_STATIONS: tuple[UsualStation, ...] = ("none", "random", "nearest")

RECIPE_KEYS = (
    "seed",
    "drivers",
    "population",
    "origins",
    "sessions",
    *_DRAWN,
    "usual_station",
    "connectors",
    "range_min",
)

_POPULATION_PER_DRIVER, _POPULATION = 3, (5_000, 100_000)  # By default, within these bounds.
_JOINTS = re.compile("[|,;]")


@dataclass(frozen=True, eq=False)
class Recipe:
    seed: int
    drivers: Indices  # The rows to draw in each hour,
    count: NDArray[Any]  # and the count of each of them.
    numbers: dict[str, Quantiles]  # By column of the fleet,
    sessions: Sessions | None  # except those that real charges give.
    usual_station: UsualStation
    origin_weights: Floats | None  # By node. None: all nodes alike.
    range_min: Quantiles | None
    connectors: list[str]
    connector_shares: Floats
    connector_fits: Flags  # (connectors, stations)


def read_recipe(fleet: Section, city: City, demand: str) -> Recipe:
    seed = fleet.number("seed", Bounds(0, 2.0**63, whole=True), 0)
    bounds = (
        Bounds(0, limits.DRIVERS, whole=True)
        if demand == "fixed"
        else Bounds(1e-3, limits.VEHICLES, or_zero=True)
    )
    means = np.nan_to_num(fleet.by_hour("drivers", bounds, default=0))
    drivers = _population(fleet, means, demand)
    limits.refuse_above(limits.DRIVERS, drivers.sum(), "drivers", fleet.file)
    sessions = read_sessions(fleet)
    numbers = {
        name: read_distribution(fleet, name, kind.bounds, kind.default)
        for name, kind in _DRAWN.items()
        if sessions is None or name not in sessions.numbers
    }
    return Recipe(
        0 if math.isnan(seed) else int(fleet.values.get("seed", 0)),
        drivers.astype(np.int64),
        means / np.maximum(drivers, 1) if demand == "poisson" else np.ones(HOURS, np.int64),
        numbers,
        sessions,
        fleet.choice("usual_station", _USUAL_STATIONS),
        _read_origins(fleet, city),
        read_distribution(fleet, "range_min", columns.RANGE_MIN) if "range_min" in fleet else None,
        *_read_connectors(fleet, city),
    )


def _population(fleet: Section, means: Floats, demand: str) -> Floats:
    """The rows of each hour. Poisson demand draws its days from many more drivers than come on any one."""
    if demand == "fixed":
        if "population" in fleet:
            fleet.report("population", 'this key is for demand = "poisson", and would have no effect here')
        return means
    usual = np.clip(_POPULATION_PER_DRIVER * means.sum(), *_POPULATION)
    population = np.nan_to_num(fleet.number("population", Bounds(1, limits.DRIVERS, whole=True), usual))
    return np.ceil(population * means / max(means.sum(), 1e-3) - 1e-9)


def _read_origins(fleet: Section, city: City) -> Floats | None:
    table = _ORIGIN_TABLE.read(fleet, "origins")
    if table is None or city.nodes is None:
        return None
    node, weight = city.node_ids.references(table, "node"), _ORIGIN_TABLE.read_numbers(table)["weight"]
    known = node != NONE
    report_repeats(table, "node", node, known)
    if not weight.any():
        table.problems.add(Problem("at least one weight must be above 0", table.file, None, "weight"))
    return np.bincount(node[known], weight[known], minlength=len(city.nodes)).astype(np.float64)


def _read_connectors(fleet: Section, city: City) -> tuple[list[str], Floats, Flags]:
    """The fleet's connectors, their shares, and the stations that each fits. A blank cell fits them all."""
    listed = [] if city.station_table is None else city.station_table["connectors"].tolist()
    if "connectors" not in fleet:
        return [""], np.ones(1), np.ones((1, len(listed)), bool)
    table = fleet.section("connectors")
    shares = {name: table.number(name, FACTOR) for name in table.values}
    names = [name for name, share in shares.items() if share != 0]
    if not names:
        fleet.report(
            "connectors", "give at least one connector a share above 0, like { CCS = 0.7, NACS = 0.3 }"
        )
    offered = [set() if cells.is_blank(text) else _plugs(text) for text in listed]
    limits.refuse_above(limits.CONNECTORS, len(names), "connectors", fleet.file)
    fits = np.array([[not plugs or _plugs(name) <= plugs for plugs in offered] for name in names], bool)
    known = sorted({part.strip() for text in listed for part in _JOINTS.split(text)} - {""})
    for name, fit in zip(names, fits, strict=True):
        if listed and not fit.any():
            table.report(name, f"no station has this connector{did_you_mean(name, known)}")
    if listed and not any(offered):
        message = "no station lists its connectors, so every vehicle fits everywhere; add that column"
        fleet.problems.add(Problem(message, str(fleet.file), None, "fleet.connectors", "warning"))
    return names, np.array([shares[name] for name in names]), fits


def _plugs(text: str) -> set[str]:
    """``Type 2`` and ``TYPE2`` are the same connector. A list may be joined by commas too."""
    return {cells.column_name(part).replace("_", "") for part in _JOINTS.split(text)} - {""}
