"""What the stations' meters show in each clock hour."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from scenarios.compiled import kernel
from scenarios.model import Floats, Indices

INSTANT_H = 1e-12  # A span this short is rounding: it sets no peak, and a charge so near its end is over.

# An engine logs a row whenever a station changes. It holds until that station's next row. In a batch
# of days, stations are numbered as in `Trips.queue`.
LOG_COLUMNS = ("station", "time_h", "kw", "plugged_in", "waiting")


@dataclass(frozen=True, eq=False)
class Meters:
    """Arrays of shape (clock hours, days × stations), from hour 0 to that in which the last vehicle leaves.

    A state that lasts no time, between two events of one instant, sets no peak.
    """

    delivered_kwh: Floats
    peak_kw: Floats
    mean_queue: Floats  # Vehicles waiting, averaged over the hour.
    peak_queue: Floats
    charger_use: Floats  # The share of the chargers that is occupied, averaged over the hour.

    @classmethod
    def read(cls, log: Floats, chargers: Indices, first_hour: int, end_h: float) -> Meters:
        """Integrate a log whose rows are in the order of time within each station, and none after `end_h`."""
        readings = np.zeros((5, math.ceil(end_h) - first_hour, len(chargers)))
        _integrate(log, first_hour, np.zeros((len(chargers), len(LOG_COLUMNS))), readings)
        readings[-1] /= np.maximum(chargers, 1)
        return cls(*readings)


@kernel
def _integrate(log: Floats, first_hour: int, latest: Floats, readings: Floats) -> None:
    for row in range(len(log)):
        station, until_h = int(log[row, 0]), log[row, 1]
        time_h, kw = latest[station, 1], latest[station, 2]
        plugged_in, waiting = latest[station, 3], latest[station, 4]
        while time_h < until_h and plugged_in + waiting > 0:
            full_hour = math.floor(time_h)
            hour, span_h = full_hour - first_hour, min(until_h, full_hour + 1.0) - time_h
            readings[0, hour, station] += kw * span_h
            readings[2, hour, station] += waiting * span_h
            readings[4, hour, station] += plugged_in * span_h
            if span_h > INSTANT_H:
                readings[1, hour, station] = max(readings[1, hour, station], kw)
                readings[3, hour, station] = max(readings[3, hour, station], waiting)
            time_h = full_hour + 1.0
        for column in range(log.shape[1]):
            latest[station, column] = log[row, column]
