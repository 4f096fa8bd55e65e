"""What a day costs its drivers, with the unserved at a price, and which of them bear it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from cosim.day.estimates import divided
from cosim.studies.shared import Shared
from realization.trips import Status, Trips
from scenarios.errors import InputError
from scenarios.model import Floats, Indices, Scenario

ENTRIES = ("lost_min", "full_cost", "day_time_cost", "vehicles", "charger_hours", "gains")
GAINS = ("lost_min", "full_cost", "unserved_share")


def check_price(unserved_min: float) -> None:
    if not (isinstance(unserved_min, Real) and 0 < unserved_min < math.inf):
        raise InputError(f"unserved_min must be a number of minutes above 0, not {unserved_min!r}.")


@dataclass(frozen=True, eq=False)
class Ledger:
    """A vehicle loses the time from setting out to leaving, less its stay, and more if it is unserved."""

    shared: Shared
    unserved_min: float

    def account(self, city: Scenario, trips: Trips, paid: Floats) -> dict[str, Any]:
        """Each day's `ENTRIES`, and its sums by station."""
        rows, lost_min = fleet_rows(city, trips), 60 * lost_h(trips, self.unserved_min)
        time_cost, plugged_h = lost_min / 60 * city.fleet.value_of_time[rows], trips.charge_h + trips.idle_h
        weight, vehicles = self.shared.vehicles[rows] / city.fleet.count[rows], by_day(trips)
        each = lost_min, time_cost + paid, _unserved(trips)
        gains = [self.shared.sums(rows, weight * values, trips.day, trips.days) for values in each]
        paired = {
            "lost_min": divided(by_day(trips, lost_min), vehicles),
            "full_cost": divided(by_day(trips, time_cost + paid), vehicles),
            "day_time_cost": by_day(trips, time_cost),
            "vehicles": vehicles,
            "charger_hours": divided(by_day(trips, plugged_h), city.stations.chargers.sum()),
            "gains": np.stack(gains, axis=1),
        }
        size = len(city.stations)
        cell = trips.day * size + trips.picked_station
        by_station = {"vehicles": None, "wait_h": trips.wait_h, "plugged_h": plugged_h, "unserved": each[2]}
        return paired | {
            f"station_{name}": np.bincount(cell, values, trips.days * size).reshape(-1, size)
            for name, values in by_station.items()
        }


def lost_h(trips: Trips, unserved_min: float) -> Floats:
    spent_h = trips.travel_h + trips.wait_h + np.maximum(trips.charge_h - trips.stay_h, 0.0)
    return spent_h + _unserved(trips) * unserved_min / 60


def by_day(trips: Trips, values: Floats | None = None) -> Floats:
    """Sums over each day's vehicles, or their number."""
    return np.bincount(trips.day, values, trips.days).astype(float)


def fleet_rows(city: Scenario, trips: Trips) -> Indices:
    """Each vehicle's row in the whole day's fleet."""
    by_hour = np.argsort(city.fleet.hour, kind="stable")
    return by_hour[np.searchsorted(city.fleet.hour[by_hour], trips.hour) + trips.driver]


def _unserved(trips: Trips) -> Floats:
    return 1.0 * ((trips.energy_kwh > 0) & (trips.status != Status.CHARGED))
