"""A simulated day, and the check that it lost no vehicle and no energy."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from realization.meters import LOG_COLUMNS, Meters
from realization.trips import Status, Trips
from scenarios.errors import CosimError, InputError, name_some
from scenarios.model import Floats, Stations

LONGEST_DAY_H = 24.0 * 366  # The clock stops here.
_TIMING_H = 2e-11  # By this much, rounding may move the end of a charge.


@dataclass(frozen=True, eq=False)
class Outcome:
    """One replication of a day, or a batch of them."""

    trips: Trips
    meters: Meters
    log: Floats  # That from which the meters were read.

    @classmethod
    def checked(cls, trips: Trips, log: Floats, stations: Stations) -> Outcome:
        """Read the meters from an engine's log, and hold them and the trips against each other.

        A warm-up's trips stay in the outcome, but the meters that it keeps begin at midnight.
        """
        _check_everyone_left(trips, stations)
        trips.stay_h[~stations.parking[trips.station] | (trips.status != Status.CHARGED)] = 0.0
        first = int(trips.hour.min(initial=0))
        chargers = np.tile(stations.chargers, trips.days)
        outcome = cls(trips, Meters.read(log, chargers, first, trips.leave_h.max(initial=0.0)), log)
        check_balance(outcome, stations)
        return cls(trips, Meters(*(readings[-first:] for readings in vars(outcome.meters).values())), log)

    def mean_kw(self, stations: int, parts: int) -> Floats:
        """Each station's power in equal parts of each clock hour: shape (days, hours, parts, stations)."""
        first, hours, days = int(self.trips.hour.min(initial=0)), len(self.meters.peak_kw), self.trips.days
        log = self.log * [parts if name == "time_h" else 1 for name in LOG_COLUMNS]
        meters = Meters.read(log, np.ones(days * stations, np.int64), first * parts, hours * parts)
        kw = meters.delivered_kwh[-first * parts :]  # On a clock whose hours are those parts.
        return np.moveaxis(kw.reshape(hours, parts, days, stations), 2, 0)


def check_balance(outcome: Outcome, stations: Stations) -> None:
    """Raise unless every trip ended, in order, and the meters agree with the trips at every station."""
    trips, meters = outcome.trips, outcome.meters
    served_h = np.fmin(trips.plug_in_h, trips.leave_h)
    in_order = (trips.depart_h <= trips.arrive_h) & (trips.arrive_h <= served_h) & (served_h <= trips.leave_h)
    lost = np.count_nonzero(~in_order | (trips.status == Status.UNDER_WAY))
    if lost:
        raise CosimError(
            f"The vehicles do not balance: {lost:,} trips did not end properly. Please report this."
        )
    queue, station = trips.queue(len(stations)), np.tile(np.arange(len(stations)), trips.days)
    vehicles, at_chargers_h = np.bincount(queue, minlength=len(station)), trips.leave_h - served_h
    for what, metered, per_trip, per_hour in (
        ("energy", meters.delivered_kwh.sum(axis=0), trips.delivered_kwh, stations.charger_kw[station]),
        ("time at chargers", meters.charger_use.sum(axis=0) * stations.chargers[station], at_chargers_h, 1.0),
    ):
        recorded = np.bincount(queue, per_trip, len(station))
        off = ~(np.abs(metered - recorded) <= 1e-9 * recorded + _TIMING_H * per_hour * vehicles)
        if off.any():
            names = name_some(stations.ids[np.unique(station[off])].tolist())
            raise CosimError(
                f"The {what} does not balance at {names}: the meters show "
                f"{metered[off].sum():.12g} and the trips {recorded[off].sum():.12g}. Please report this."
            )


def _check_everyone_left(trips: Trips, stations: Stations) -> None:
    late = ~(trips.leave_h < LONGEST_DAY_H)
    if not late.any():
        return
    on_roads = np.count_nonzero(~(trips.arrive_h < LONGEST_DAY_H))
    if on_roads:
        raise InputError(
            f"After a year on the clock, {on_roads:,} vehicles are still on the road. Check the units of "
            "free_flow_min and capacity_veh_h, and the end of any closure."
        )
    raise InputError(
        f"After a year on the clock, {np.count_nonzero(late):,} vehicles are still at "
        f"{name_some(stations.ids[np.unique(trips.station[late])].tolist())}. Check the units of energy_kwh, "
        "charger_kw and limit_kwh, the end of any outage, and any cap that a process has set."
    )
