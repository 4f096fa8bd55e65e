"""Scenarios made from others: a few types of driver in a scaled city, or one parameter changed."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from scenarios import columns, limits
from scenarios.checks.audit import checked
from scenarios.columns import Bounds, Column
from scenarios.errors import InputError, check_flags
from scenarios.files.problems import did_you_mean, quoted
from scenarios.files.schema import Catalogue
from scenarios.model import HOURS, Disruption, Flags, Fleet, Floats, Labels, Roads, Scenario, Stations
from scenarios.parts.hourly import scaled
from scenarios.streams import stream

_GROWING = (
    *("capacity_veh_h", "background_veh_h", "limit_veh_h", "supply_kwh", "limit_kwh"),
    *("load_kw", "load_kvar", "limit_kva", "rating_kva", "g_us", "b_us"),
)
_PARAMETERS: dict[str, dict[str, Column]] = {
    "roads": columns.ROADS,
    "stations": columns.STATIONS,
    "fleet": {**columns.FLEET, "drivers": Column(Bounds(1, limits.DRIVERS, whole=True))},
    "behaviour": columns.BEHAVIOUR | dict.fromkeys(columns.BEHAVIOUR_FLAGS, Column(Bounds(0, 1, whole=True))),
    "disruptions": columns.DISRUPTION,
    **columns.SHARED,
}
_THINGS = {"fleet": "driver", "buses": "bus"}


def pick_types(scenario: Scenario, hour: int, types: int, seed: int = 0, per_type: int = 1) -> Scenario:
    """`types` different drivers of an hour, `per_type` vehicles of each, and the city scaled to their energy.

    A row's chance of being picked grows with its count. One seed picks the same types at any `per_type`.
    """
    _require(per_type, Bounds(1, limits.VEHICLES, whole=True), "the number of vehicles per type")
    fleet, rows = scenario.fleet, np.flatnonzero(scenario.fleet.hour == hour)
    if len(rows) == 0:
        raise InputError(f"hour {hour} has no drivers to pick types from")
    _require(
        types,
        Bounds(1, len(rows), whole=True),
        f"hour {hour} has {len(rows):,} drivers, so the number of types",
    )
    limits.refuse_above(limits.VEHICLES, types * per_type, "vehicles")
    race = stream(seed, "types", hour).exponential(size=len(rows)) / fleet.count[rows]
    picked = fleet.take(np.sort(rows[np.argsort(race)[: int(types)]]))
    picked = replace(picked, count=np.full(len(picked), per_type, fleet.count.dtype))
    before, after = fleet.count[rows] @ fleet.energy_kwh[rows], picked.count @ picked.energy_kwh
    ratio = after / before if after > 0 else picked.count.sum() / fleet.count[rows].sum()
    return checked(replace(_scale_city(scenario, float(ratio)), fleet=picked))


def with_value(scenario: Scenario, parameter: str, value: float, *, relative: bool = False) -> Scenario:
    """The scenario with one parameter set to a value in every hour, or multiplied by it if `relative`.

    A parameter is ``part.column`` for all rows, or ``part.id.column`` for one: ``stations.S3.limit_kwh``,
    ``roads.bpr_power``, ``fleet.value_of_time``, ``behaviour.taper_to``, ``disruptions.S3.share``.
    ``fleet.drivers`` is the number of drivers in the busiest hour; the other hours follow in proportion.
    """
    part, name, column = _split(parameter)
    check_flags(relative=relative)
    bounds = (_PARAMETERS[part] | (columns.FLEETS[scenario.demand] if part == "fleet" else {}))[column].bounds
    _require(value, columns.FACTOR if relative else bounds, parameter)
    change = _Change(column, float(value), relative, bounds.whole)
    changed: dict[str, Any]
    if part == "behaviour":
        changed = {part: change.in_record(scenario.behaviour)}
    elif part == "disruptions":
        changed = {part: _change_disruptions(scenario, name, change)}
    elif column == "drivers":
        changed = {part: _resize(scenario.fleet, change, scenario.demand)}
    else:
        table = getattr(scenario, part)
        if part in columns.SHARED and not table:
            raise InputError(f"{parameter}: the scenario has no {part}")
        rows = _rows_named(table.ids, name, _THINGS.get(part, part[:-1]))
        if name is None and column == "source_pu":
            rows = table.source_pu > 0
        if name is None and column in ("rating_kva", "r_percent", "x_percent", "tap_pu"):
            rows = table.rating_kva > 0
        changed = {part: replace(table, **{column: change.in_rows(getattr(table, column), rows)})}
        hourly = getattr(scenario, f"hourly_{part}", {})
        if column in hourly:
            changed[f"hourly_{part}"] = {**hourly, column: change.in_rows(hourly[column], rows)}
    return checked(replace(scenario, **changed))


@dataclass(frozen=True)
class _Change:
    column: str
    value: float
    relative: bool
    whole: bool

    def of(self, old: Any) -> Any:
        new = (
            scaled(np.asarray(old, float), self.value)
            if self.relative
            else np.full(np.shape(old), self.value)
        )
        return np.rint(np.minimum(new, 2.0**62)).astype(np.int64) if self.whole else new

    def in_rows(self, values: Floats, rows: Flags) -> Floats:
        return np.where(rows, self.of(values), values)

    def in_record(self, record: Any) -> Any:
        return replace(
            record, **{self.column: (bool if self.whole else float)(self.of(getattr(record, self.column)))}
        )


def _require(value: float, bounds: Bounds, what: str) -> None:
    fault = bounds.fault(value) if isinstance(value, Real) else "is not a number"
    if fault:
        raise InputError(f"{what}: {value} {fault}")


def _split(parameter: str) -> tuple[str, str | None, str]:
    """The part, the id if there is one, and the column. An id may hold points."""
    part, _, rest = parameter.partition(".")
    name, _, column = rest.rpartition(".")
    part = "roads" if part == "network" else part
    if column not in _PARAMETERS.get(part, ()):
        valid = [f"{part}.{column}" for part, declared in _PARAMETERS.items() for column in declared]
        advice = did_you_mean(f"{part}.{column}", valid, cutoff=0.7) or f"; there are {', '.join(valid)}"
        raise InputError(f"there is no parameter {quoted(parameter)}{advice}")
    if name and (part == "behaviour" or column == "drivers"):
        raise InputError(f"{part}.{column} takes no id")
    return part, None if name in ("", "*") else name, column


def _rows_named(ids: Labels, name: str | None, thing: str) -> Flags:
    rows = np.ones(len(ids), bool) if name is None else ids == name
    if name is not None and not rows.any():
        raise InputError(Catalogue(thing, ids).unknown(name))
    return rows


def _change_disruptions(scenario: Scenario, name: str | None, change: _Change) -> tuple[Disruption, ...]:
    ids = {"road": scenario.roads.ids, "station": scenario.stations.ids}
    if not scenario.disruptions:
        raise InputError("the scenario has no disruptions")
    targets = np.array([ids[one.target][one.index] for one in scenario.disruptions], object)
    rows = _rows_named(targets, name, "disruption of")
    return tuple(
        change.in_record(one) if row else one for one, row in zip(scenario.disruptions, rows, strict=True)
    )


def _resize(fleet: Fleet, change: _Change, demand: str) -> Fleet:
    """More or fewer drivers like those there are. Each size holds all the drivers of the smaller ones."""
    vehicles = np.bincount(fleet.hour, fleet.count, HOURS)
    if not vehicles.any():
        raise InputError("the scenario has no drivers to take more or fewer of")
    peak = change.of(vehicles.max())
    limits.refuse_above(limits.VEHICLES, peak * vehicles.sum() / vehicles.max(), "vehicles")
    if demand == "poisson":
        return replace(fleet, count=fleet.count * (peak / vehicles.max()))
    count = np.zeros(len(fleet), np.int64)
    for hour in np.flatnonzero(vehicles).tolist():
        rows = np.flatnonzero(fleet.hour == hour)
        copies, rest = divmod(round(vehicles[hour] * peak / vehicles.max()), int(vehicles[hour]))
        queue = stream(0, "fleet size", hour).permutation(np.repeat(np.arange(len(rows)), fleet.count[rows]))
        count[rows] = copies * fleet.count[rows] + np.bincount(queue[:rest], minlength=len(rows))
    return replace(fleet, count=count).take(np.flatnonzero(count))


def _scale_city(scenario: Scenario, ratio: float) -> Scenario:
    """Capacities, background traffic, supplies and limits times a ratio. Chargers are rounded up.

    The grid becomes that many grids side by side, so its voltages stay as they are.
    """

    def grown(values: Mapping[str, Any]) -> dict[str, Any]:
        return {name: column * ratio if name in _GROWING else column for name, column in values.items()}

    chargers = np.ceil(scenario.stations.chargers * ratio * (1 - 1e-12)).astype(np.int64)
    lines = scenario.lines
    impedances: dict[str, Any] = {"r_ohm": lines.r_ohm / ratio, "x_ohm": lines.x_ohm / ratio}
    return replace(
        scenario,
        groups=replace(scenario.groups, **grown(vars(scenario.groups))),
        buses=replace(scenario.buses, **grown(vars(scenario.buses))),
        lines=replace(lines, **grown(vars(lines)) | impedances),
        hourly_groups=grown(scenario.hourly_groups),
        hourly_buses=grown(scenario.hourly_buses),
        roads=Roads(**grown(vars(scenario.roads))),
        stations=Stations(**grown({**vars(scenario.stations), "chargers": chargers})),
        hourly_roads=grown(scenario.hourly_roads),
        hourly_stations=grown(scenario.hourly_stations),
    )
