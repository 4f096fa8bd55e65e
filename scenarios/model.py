"""A scenario in memory: frozen values that hold arrays, with ids turned into indices."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from itertools import pairwise
from typing import Any, Literal, TypeVar
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from scenarios.errors import CosimWarning, InputError

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]
Labels = NDArray[np.object_]

Given = TypeVar("Given", bound="Scenario | None")

HOURS = 24
NONE = -1  # The index that stands for "no station".


@dataclass(frozen=True, eq=False)
class Ragged:
    """Rows of different lengths: row ``i`` is ``values[start[i]:start[i + 1]]``."""

    start: Indices
    values: Indices

    @classmethod
    def from_lengths(cls, lengths: Indices, values: Indices) -> Ragged:
        return cls(np.concatenate(([0], np.cumsum(lengths))).astype(np.int64), values)

    @classmethod
    def empty(cls, rows: int) -> Ragged:
        return cls(np.zeros(rows + 1, np.int64), np.zeros(0, np.int64))

    def __len__(self) -> int:
        return len(self.start) - 1

    def __getitem__(self, row: int) -> Indices:
        return self.values[self.start[row] : self.start[row + 1]]

    @property
    def lengths(self) -> Indices:
        return np.diff(self.start)

    def labels(self, ids: Labels) -> list[str]:
        """Each row as the ids at its values, joined by ``|``."""
        names = ids[self.values].tolist()
        return ["|".join(names[start:end]) for start, end in pairwise(self.start.tolist())]

    def take(self, rows: Indices) -> Ragged:
        lengths = self.lengths[rows]
        start = np.concatenate(([0], np.cumsum(lengths))).astype(np.int64)
        shift = np.repeat(self.start[rows] - start[:-1], lengths)
        return Ragged(start, self.values[np.arange(start[-1]) + shift])


@dataclass(frozen=True, eq=False)
class Nodes:
    """Junctions. `x` and `y` are metres, or longitude and latitude if `geographic`; NaN where unknown."""

    ids: Labels
    through: Flags  # False: trips may only start or end here.
    x: Floats
    y: Floats
    geographic: bool = False

    def __len__(self) -> int:
        return len(self.ids)


@dataclass(frozen=True, eq=False)
class Roads:
    """One-way roads from node `tail` to node `head`."""

    ids: Labels
    tail: Indices
    head: Indices
    free_flow_min: Floats  # a
    capacity_veh_h: Floats  # b
    bpr_scale: Floats  # θ
    bpr_power: Floats  # ξ
    background_veh_h: Floats  # s
    limit_veh_h: Floats  # c; infinite where there is none
    open: Flags  # False only in `Scenario.at`, for a closure that was announced for the whole hour
    # For maps: a line in well-known text, in the nodes' coordinates. Empty for a straight road.
    geometry: Labels = field(default_factory=lambda: np.zeros(0, object))

    def __post_init__(self) -> None:
        if isinstance(self.geometry, np.ndarray) and len(self.geometry) != len(self):
            if any(self.geometry):
                message = "The number of roads changed, but not their geometry, so they are drawn straight."
                warnings.warn(message, CosimWarning, stacklevel=3)
            object.__setattr__(self, "geometry", np.full(len(self), "", object))

    def __len__(self) -> int:
        return len(self.ids)


@dataclass(frozen=True, eq=False)
class Stations:
    """Charging stations and car parks."""

    ids: Labels
    node: Indices
    price_per_kwh: Floats  # δ
    supply_kwh: Floats  # κ
    base_price_per_kwh: Floats  # p0
    fee: Floats  # ρ
    limit_kwh: Floats  # c, per hour; infinite where there is none
    chargers: Indices
    charger_kw: Floats
    open: Flags  # False only in `Scenario.at`, for an outage that was announced for the whole hour
    name: Labels  # For people; empty where there is none.
    parking: Flags  # False: a vehicle leaves once it is charged, whatever its stay.
    bus: Indices = field(default_factory=lambda: np.zeros(0, np.int64))  # `NONE` where it is on no grid

    def __post_init__(self) -> None:
        _fit(self, name="", parking=True, bus=NONE)

    def __len__(self) -> int:
        return len(self.ids)


@dataclass(frozen=True, eq=False)
class Fleet:
    """Drivers. A row with `count` n stands for n separate, identical players."""

    ids: Labels  # Unique within an hour.
    hour: Indices
    origin: Indices
    count: NDArray[Any]  # n: whole numbers, or under Poisson demand any means
    value_of_time: Floats  # ω, per hour
    energy_kwh: Floats  # q
    route_habit: Floats  # α
    station_habit: Floats  # β
    usual_station: Indices  # `NONE` where there is none
    usual_route: Ragged  # Roads, joined end to end from the origin, none twice.
    max_kw: Floats  # Infinite where the vehicle takes whatever the charger gives.
    patience_min: Floats  # Infinite where the driver waits as long as it takes.
    allowed_set: Indices  # The row of `allowed_sets` that holds for each driver.
    allowed_sets: Flags  # (sets, stations)
    stay_min: Floats  # The time that the driver would spend at the station anyway.

    def __post_init__(self) -> None:
        _fit(self, stay_min=0.0)

    def __len__(self) -> int:
        return len(self.ids)

    def take(self, rows: Indices) -> Fleet:
        """The fleet of some rows, in the order given."""
        per_driver = (column.name for column in fields(self) if column.name != "allowed_sets")
        return replace(self, **{name: getattr(self, name).take(rows) for name in per_driver})


@dataclass(frozen=True, eq=False)
class Groups:
    """Stations that share one limit."""

    ids: Labels
    stations: Ragged
    limit_kwh: Floats  # Per hour; infinite where there is none

    def __len__(self) -> int:
        return len(self.ids)

    def members(self, stations: int) -> Floats:
        """1 where a group has a station, and else 0: shape (groups, stations)."""
        members = np.zeros((len(self), stations))
        members[np.repeat(np.arange(len(self)), self.stations.lengths), self.stations.values] = 1.0
        return members


@dataclass(frozen=True, eq=False)
class Buses:
    """The nodes of a balanced three-phase grid."""

    ids: Labels
    kv: Floats  # Between phases
    load_kw: Floats  # Without the stations; negative for generation
    load_kvar: Floats
    min_pu: Floats  # 0 where there is no limit
    source_pu: Floats  # 0 where there is no source

    def __len__(self) -> int:
        return len(self.ids)


@dataclass(frozen=True, eq=False)
class Lines:
    """Lines and transformers from bus `tail` to bus `head`. Ohms and siemens count at the head's voltage."""

    ids: Labels
    tail: Indices
    head: Indices
    open_at: Indices  # The bus at which a switch is open, or `NONE`
    r_ohm: Floats
    x_ohm: Floats
    limit_kva: Floats  # Infinite where there is none
    g_us: Floats  # To earth, half at each end
    b_us: Floats
    rating_kva: Floats  # 0 for a line, which also has none of the following
    r_percent: Floats
    x_percent: Floats
    tap_pu: Floats  # The voltage at the head without load, with 1 at the tail

    def __len__(self) -> int:
        return len(self.ids)


Part = Nodes | Roads | Stations | Fleet | Groups | Buses | Lines
_PARTS = (Nodes, Roads, Stations, Fleet, Groups, Buses, Lines)
VARYING = ("roads", "stations", "groups", "buses")  # The parts that have hourly values.


def _without_rows(part: Any) -> Any:
    kinds = {"Labels": object, "Indices": np.int64, "Floats": np.float64}
    return part(*(np.zeros(0, kinds[f.type]) if f.type in kinds else Ragged.empty(0) for f in fields(part)))


@dataclass(frozen=True)
class Disruption:
    """From `start_h` to `end_h` on the day's clock, a road or a station works at a share of itself.

    A road keeps that share of its capacity; a station, of its chargers' power and of its limit.
    Share 0 is a closure or an outage.
    """

    target: Literal["road", "station"]
    index: int
    start_h: float
    end_h: float
    share: float
    announced: bool  # Announced: the equilibrium knows of it. Otherwise only the engine does.


@dataclass(frozen=True)
class Behaviour:
    """How vehicles charge and how drivers wait, beyond first come, first served at full power."""

    taper_from: float = 1.0  # The share of a vehicle's energy after which its power starts to fall.
    taper_to: float = 1.0  # The share of full power that is left at the end of the charge.
    when_impatient: Literal["drive on", "give up"] = "drive on"
    station_time: bool = False  # Whether drivers count their time to wait and to charge.
    warm_up: bool = False  # Whether what comes before the first hour is simulated too.


@dataclass(frozen=True, eq=False)
class Scenario:
    """A city and a day's drivers."""

    name: str
    nodes: Nodes
    roads: Roads
    stations: Stations
    fleet: Fleet
    # Columns that vary by hour: the name of a field of `Roads` or `Stations`, and its (24, rows) values.
    hourly_roads: Mapping[str, Floats] = field(default_factory=dict)
    hourly_stations: Mapping[str, Floats] = field(default_factory=dict)
    habit_per: Literal["road", "minute"] = "road"  # What `route_habit` is counted on.
    disruptions: tuple[Disruption, ...] = ()
    behaviour: Behaviour = Behaviour()
    demand: Literal["fixed", "poisson"] = "fixed"  # Whether a row's `count` is a number or a mean.
    # These have no rows in a scenario without groups, or without a grid.
    groups: Groups = field(default=_without_rows(Groups))
    buses: Buses = field(default=_without_rows(Buses))
    lines: Lines = field(default=_without_rows(Lines))
    hourly_groups: Mapping[str, Floats] = field(default_factory=dict)
    hourly_buses: Mapping[str, Floats] = field(default_factory=dict)
    credit: str = field(default="", kw_only=True)  # For the network's data, on maps.
    reported_roads: Literal["all", "used"] = field(default="all", kw_only=True)  # In `road_violations`.
    # In one hour's game under a risk: what is taken off each of `realization.shared.shared_limits`.
    shared_margin_kwh: Floats | None = field(default=None, repr=False, kw_only=True)
    # Checksums of each column that varies by hour, and of its hourly values, when these were last set.
    _hourly_sums: Mapping[str, tuple[int, int]] = field(default_factory=dict, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        parts = self.nodes, self.roads, self.stations, self.fleet, self.groups, self.buses, self.lines
        if not all(map(isinstance, parts, _PARTS)):
            raise InputError("A Scenario holds arrays. Scenario.from_tables makes one from DataFrames.")
        earlier = self._hourly_sums
        sums = {
            key: earlier[key] if key in earlier and earlier[key][1] == now[1] else now
            for key, now in self._sums()
        }
        object.__setattr__(self, "_hourly_sums", sums)

    def _idle_changes(self) -> list[str]:
        """The columns that were changed to no effect, because their hourly values were not."""
        return [
            key
            for key, now in self._sums()
            if (then := self._hourly_sums.get(key, now)) != now and then[1] == now[1]
        ]

    def _sums(self) -> Iterator[tuple[str, tuple[int, int]]]:
        for part in VARYING:
            for name, values in getattr(self, f"hourly_{part}").items():
                usual = getattr(getattr(self, part), name, ())
                yield (
                    f"{part}.{name}",
                    (crc32(np.asarray(usual).tobytes()), crc32(np.asarray(values).tobytes())),
                )

    @property
    def hours(self) -> list[int]:
        """The hours that have drivers."""
        return np.flatnonzero(np.bincount(self.fleet.hour, minlength=HOURS)).tolist()

    def road_values(self, column: str) -> Floats:
        """A column of the roads in every hour, before disruptions: shape (24, roads)."""
        return _by_hour(self.hourly_roads, self.roads, column)

    def station_values(self, column: str) -> Floats:
        """A column of the stations in every hour, before disruptions: shape (24, stations)."""
        return _by_hour(self.hourly_stations, self.stations, column)

    def bus_values(self, column: str) -> Floats:
        """A column of the buses in every hour: shape (24, buses)."""
        return _by_hour(self.hourly_buses, self.buses, column)

    def offered_stations(self) -> tuple[Flags, Indices]:
        """The sets of stations that drivers may pick, and each driver's set.

        A closed station is offered to nobody, and one without chargers only to drivers who need no energy.
        """
        fleet = self.fleet
        to_park = fleet.allowed_sets & self.stations.open
        to_charge = to_park & (self.stations.chargers > 0)
        return np.concatenate((to_charge, to_park)), fleet.allowed_set + len(to_park) * (
            fleet.energy_kwh == 0
        )

    def vehicles_in(self, hours: Sequence[int]) -> int:
        return round(float(self.fleet.count[np.isin(self.fleet.hour, hours)].sum()))

    def at(self, hour: int) -> Scenario:
        """The game of one hour: its drivers, its hourly values and its announced disruptions.

        A disruption that covers part of the hour counts by that part.
        """
        roads, stations, groups, buses = (self._in_hour(part, hour) for part in VARYING)
        share = self._announced_share("road", len(roads), hour)
        roads = replace(
            roads,
            capacity_veh_h=roads.capacity_veh_h * np.where(share > 0, share, 1.0),
            open=roads.open & (share > 0),
        )
        share = self._announced_share("station", len(stations), hour)
        # A derated station without a limit is held to what its chargers can still deliver.
        unlimited = np.isinf(stations.limit_kwh) & (share < 1)
        limit = np.where(unlimited, stations.chargers * stations.charger_kw, stations.limit_kwh)
        stations = replace(stations, limit_kwh=limit * share, open=stations.open & (share > 0))
        fleet = self.fleet.take(np.flatnonzero(self.fleet.hour == hour))
        return replace(
            self,
            roads=roads,
            stations=stations,
            fleet=fleet,
            hourly_roads={},
            hourly_stations={},
            disruptions=(),
            groups=groups,
            buses=buses,
            hourly_groups={},
            hourly_buses={},
        )

    def _in_hour(self, part: str, hour: int) -> Any:
        values = {name: rows[hour] for name, rows in getattr(self, f"hourly_{part}").items()}
        return replace(getattr(self, part), **values) if values else getattr(self, part)

    def _announced_share(self, target: str, size: int, hour: int) -> Floats:
        """The mean share over an hour. Where disruptions overlap, the smallest share holds."""
        announced = [d for d in self.disruptions if d.announced and d.target == target]
        moments = {t for d in announced for t in (d.start_h, d.end_h) if hour < t < hour + 1}
        edges = np.array(sorted({hour, hour + 1, *moments}), float)
        shares = np.ones((len(edges) - 1, size))
        for d in announced:
            during = (d.start_h <= edges[:-1]) & (edges[1:] <= d.end_h)
            shares[during, d.index] = np.minimum(shares[during, d.index], d.share)
        return np.where(np.ptp(shares, axis=0) == 0, shares[0], np.diff(edges) @ shares)


def _fit(part: Stations | Fleet, **defaults: str | float) -> None:
    """Columns that hold only their default follow the number of rows. A program may not know of them."""
    for name, default in defaults.items():
        values = getattr(part, name)
        if isinstance(values, np.ndarray) and len(values) != len(part) and (values == default).all():
            object.__setattr__(part, name, np.full(len(part), default, values.dtype))


def _by_hour(hourly: Mapping[str, Floats], table: Part, column: str) -> Floats:
    return (
        hourly[column] if column in hourly else np.broadcast_to(getattr(table, column), (HOURS, len(table)))
    )


def joined(parts: Sequence[NDArray[Any]], dtype: type) -> NDArray[Any]:
    """Arrays end to end, also if there are none."""
    return np.concatenate([np.zeros(0, dtype), *parts], dtype=dtype)


def copied(scenario: Given) -> Given:
    """The same scenario, sharing no array with the original."""
    return _with_arrays(scenario, np.array)


def read_only(scenario: Given) -> Given:
    """The same scenario, with arrays that refuse to be edited."""
    return _with_arrays(scenario, lambda values: np.broadcast_to(values, values.shape))


def _with_arrays(value: Any, convert: Callable[[NDArray[Any]], NDArray[Any]]) -> Any:
    if isinstance(value, Mapping):
        return {key: _with_arrays(item, convert) for key, item in value.items()}
    if isinstance(value, (Scenario, *_PARTS, Ragged)):
        return replace(value, **_with_arrays(vars(value), convert))
    return convert(value) if isinstance(value, np.ndarray) else value
