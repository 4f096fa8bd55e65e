"""What the queues leave to the next hour's game."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import fsum

import numpy as np

from realization.engine.station import Station
from scenarios.model import Floats


@dataclass(frozen=True, eq=False)
class Backlog:
    """Per station. Both figures are exactly zero where nobody queues.

    Vehicles that are on the road or plugged in do not count. Every hour passes such vehicles on to the next,
    however many chargers there are, and their energy was already held against their own hour's limit.
    """

    owed_kwh: Floats  # The energy of the vehicles in the queue.
    wait_h: Floats  # The time that the station needs to deliver it, with all chargers at work.

    @classmethod
    def at(cls, now_h: float, stations: Sequence[Station]) -> Backlog:
        owed_kwh = [fsum(vehicle.energy_kwh for vehicle in station.queue) for station in stations]
        wait_h = [_wait_h(now_h, station, kwh) for station, kwh in zip(stations, owed_kwh, strict=True)]
        return cls(np.array(owed_kwh), np.array(wait_h))


def _wait_h(now_h: float, station: Station, owed_kwh: float) -> float:
    if not station.queue:
        return 0.0
    charger_kw, limit_kw, _ = station.supply.at(now_h)
    standstill_h = 0.0
    if not charger_kw:  # Nobody knows when the power returns: in as long again as the first has waited.
        standstill_h = now_h - next(iter(station.queue.values()))
        charger_kw, limit_kw = station.supply.best_hour_kw
    return standstill_h + owed_kwh / min(station.chargers * charger_kw, limit_kw)
