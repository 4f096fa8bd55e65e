"""Every number in a scenario, declared once: its name, its bounds and its value when left out.

The bounds lie far beyond real use. They keep every cost, slope and duration finite.
"""

import math
from dataclasses import dataclass

import numpy as np

from scenarios import limits
from scenarios.model import Flags, Floats


@dataclass(frozen=True)
class Bounds:
    """Numbers from `low` to `high`."""

    low: float = -math.inf
    high: float = math.inf
    whole: bool = False
    or_zero: bool = False  # 0 is allowed although `low` is above it.
    or_infinite: bool = False  # Infinity is allowed, and means "no limit".

    def hold(self, values: Floats) -> Flags:
        inside = np.isfinite(values) & (self.low <= values) & (values <= self.high)
        if self.whole:
            inside &= values == np.floor(values)
        return inside | (self.or_zero & (values == 0)) | (self.or_infinite & (values == math.inf))

    def fault(self, value: float) -> str | None:
        """What is wrong with a value, as the words that follow it in a message."""
        if self.hold(np.array(value, float)):
            return None
        if not math.isfinite(value):
            return "is not a finite number"
        if value < 0 <= self.low:
            return "must not be negative"
        if value < self.low:
            return f"must be {'0 or ' if self.or_zero else ''}at least {self.low:,.12g}"
        return f"must be at most {self.high:,.12g}" if value > self.high else "must be a whole number"


FINITE = Bounds()
_TINY = 1e-9  # Solvers divide by some amounts, so those are 0 or at least this.
_MONEY = Bounds(0, 1e9)
_WEIGHT = Bounds(_TINY, 1e9, or_zero=True)


@dataclass(frozen=True)
class Column:
    bounds: Bounds
    default: float | None = None  # None: the column is required.
    hourly: bool = False  # It may vary by hour.


ROADS = {
    "free_flow_min": Column(Bounds(0, 1e6)),
    "capacity_veh_h": Column(Bounds(1e-3, 1e12)),
    "bpr_scale": Column(Bounds(0, 1e9), 0.15),
    "bpr_power": Column(Bounds(0, 20), 4.0),
    "background_veh_h": Column(Bounds(0, 1e12), 0.0, hourly=True),
    "limit_veh_h": Column(Bounds(_TINY, 1e15, or_zero=True, or_infinite=True), math.inf, hourly=True),
}
STATIONS = {
    "price_per_kwh": Column(_MONEY, hourly=True),
    "supply_kwh": Column(Bounds(1e-3, 1e15), hourly=True),
    "base_price_per_kwh": Column(_MONEY, 0.0, hourly=True),
    "fee": Column(_MONEY, 0.0, hourly=True),
    "limit_kwh": Column(Bounds(_TINY, 1e15, or_zero=True, or_infinite=True), math.inf, hourly=True),
    "chargers": Column(Bounds(0, limits.VEHICLES, whole=True)),
    "charger_kw": Column(Bounds(0.1, 1e9, or_zero=True)),
}
GROUPS = {"limit_kwh": Column(STATIONS["limit_kwh"].bounds, hourly=True)}
_SIGNED = Bounds(-1e12, 1e12)
BUSES = {
    "kv": Column(Bounds(0.1, 1_200)),
    "load_kw": Column(_SIGNED, 0.0, hourly=True),
    "load_kvar": Column(_SIGNED, 0.0, hourly=True),
    "min_pu": Column(Bounds(0.5, 1.5, or_zero=True), 0.0),
    "source_pu": Column(Bounds(0.5, 1.5, or_zero=True), 0.0),
}
LINES = {
    "r_ohm": Column(Bounds(0, 1e9), 0.0),
    "x_ohm": Column(Bounds(-1e9, 1e9), 0.0),
    "limit_kva": Column(Bounds(_TINY, 1e15, or_infinite=True), math.inf),
    "g_us": Column(Bounds(0, 1e12), 0.0),
    "b_us": Column(_SIGNED, 0.0),
    "rating_kva": Column(Bounds(_TINY, 1e15, or_zero=True), 0.0),
    "r_percent": Column(Bounds(0, 1e6), 0.0),
    "x_percent": Column(Bounds(0, 1e6), 0.0),
    "tap_pu": Column(Bounds(0.5, 1.5), 1.0),
}
SHARED = {"groups": GROUPS, "buses": BUSES, "lines": LINES}
FLEET = {
    "count": Column(Bounds(1, limits.VEHICLES, whole=True), 1),
    "value_of_time": Column(_WEIGHT),
    "energy_kwh": Column(Bounds(_TINY, 1e4, or_zero=True)),
    "route_habit": Column(_WEIGHT, 0.8),
    "station_habit": Column(_WEIGHT, 0.8),
    "max_kw": Column(Bounds(0.1, 1e9, or_infinite=True), math.inf),
    "patience_min": Column(Bounds(0, 1e9, or_infinite=True), math.inf),
    "stay_min": Column(Bounds(0, 60 * 24 * 31), 0.0),
}
# The columns of the fleet under each kind of demand.
FLEETS = {"fixed": FLEET, "poisson": FLEET | {"count": Column(Bounds(_TINY, limits.VEHICLES), 1)}}
BEHAVIOUR = {"taper_from": Column(Bounds(0, 1), 1.0), "taper_to": Column(Bounds(0.01, 1), 1.0)}
BEHAVIOUR_FLAGS = ("station_time", "warm_up")
DISRUPTION = {
    "start_h": Column(Bounds(0, 48)),
    "end_h": Column(Bounds(0, 48)),
    "share": Column(Bounds(1e-3, 1, or_zero=True), 0.0),
}
COORDINATES = {
    "x": Bounds(-1e12, 1e12),
    "y": Bounds(-1e12, 1e12),
    "lon": Bounds(-180, 180),
    "lat": Bounds(-90, 90),
}
RANGE_MIN = Bounds(0, 1e9, or_infinite=True)
FACTOR = Bounds(0, 1e12)  # Weights, shares and multipliers.
