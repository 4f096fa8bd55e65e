"""The drivers whom several scenarios share, in groups by origin and by value of time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from scenarios.model import Floats, Indices, Labels, Scenario

_BANDS = 4  # Of the value of time, with about as many vehicles in each.


@dataclass(frozen=True, eq=False)
class Shared:
    """As one of the scenarios sees them. The groups are the origins, followed by the bands."""

    origins: Labels
    bands: Floats  # (bands, 2): the lowest and the highest value of time, in the first scenario.
    group: Indices  # (2, rows of the fleet)
    vehicles: Floats  # By row: the smallest count in any scenario.

    def sums(self, rows: Indices, values: Floats, day: Indices | int = 0, days: int = 1) -> Floats:
        """By day and group."""
        size = len(self.origins) + len(self.bands)
        cell = self.group[:, rows] + day * size
        return np.bincount(cell.ravel(), np.tile(values, 2), days * size).reshape(days, size).astype(float)

    @property
    def sizes(self) -> Floats:
        return self.sums(np.arange(len(self.vehicles)), self.vehicles)[0]


def shared_drivers(cities: Sequence[Scenario], hours: list[int]) -> list[Shared]:
    """Those of some hours who have one hour, id and origin everywhere. Empty if there are none."""
    fleets = [
        pd.DataFrame({"hour": city.fleet.hour, "id": city.fleet.ids, "at": city.nodes.ids[city.fleet.origin]})
        for city in cities
    ]
    every = pd.concat(fleets).groupby(["hour", "id", "at"], sort=False).ngroup().to_numpy()
    drivers = np.split(every, np.cumsum(list(map(len, fleets)))[:-1])
    counts = np.zeros((len(cities), every.max() + 1))
    for count, driver, city in zip(counts, drivers, cities, strict=True):
        count[driver] = city.fleet.count * np.isin(city.fleet.hour, hours)
    vehicles, first = counts.min(axis=0), cities[0]
    if not len(rows := np.flatnonzero(vehicles[drivers[0]])):
        return []

    nodes, origin = np.unique(first.fleet.origin[rows], return_inverse=True)
    value, shares = first.fleet.value_of_time[rows], np.arange(1, _BANDS + 1) / _BANDS
    tops = np.unique(np.quantile(value, shares, weights=vehicles[drivers[0][rows]], method="inverted_cdf"))
    band, group = np.searchsorted(tops, value), np.zeros((2, len(vehicles)), np.int64)
    group[:, drivers[0][rows]] = origin, len(nodes) + band
    bands = np.column_stack(([value[band == each].min() for each in range(len(tops))], tops))
    return [Shared(first.nodes.ids[nodes], bands, group[:, driver], vehicles[driver]) for driver in drivers]
