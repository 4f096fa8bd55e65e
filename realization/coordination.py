"""Dependent rounding: all drivers keep their probabilities, and no station gets a whole vehicle too much.

The vehicles that a row expects at a station are a whole number, which is simply sent there, and a fraction.
Each station's fractions are sorted by falling energy and poured into slots of one vehicle, as Shmoys and
Tardos do. Rounding sends one vehicle to each slot. That vehicle needs no more than the mean energy of the
slot before, so the station's load is at most its expected load plus the energy in its first slot.

Fractions are whole multiples of 2^-32, and are rounded one binary digit at a time. So every sum is exact,
and the time grows with the number of fractions, not with the vehicles.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from realization.routes import RouteChoices
from scenarios.compiled import kernel, subkernel
from scenarios.model import NONE, Indices

_DIGITS = 32
_ONE = 1 << _DIGITS


@dataclass(frozen=True, eq=False)
class Slots:
    """A fractional matching of drivers to the slots of stations. Its pieces are in the order of the slots."""

    whole: Indices  # Per stop: the vehicles that go there for certain.
    stop: Indices  # Per piece; `NONE` for the filler that completes a station's last slot.
    size: Indices  # Per piece, in units of 2^-32.
    by_driver: Indices  # The pieces in the order of their drivers, with all fillers as one more driver.

    @classmethod
    def of(cls, choices: RouteChoices, count: Indices) -> "Slots":
        """For so many vehicles of each driver."""
        stops, fleet, stations = choices.stops, choices.game.fleet, len(choices.game.stations)
        units = count[stops.driver] * float(_ONE)
        expected = np.rint(units * stops.high).astype(np.int64) - np.rint(units * stops.low).astype(np.int64)
        whole, fraction = np.divmod(expected, _ONE)
        poured = np.zeros(stations, np.int64)
        np.add.at(poured, stops.station, fraction)

        station = np.append(stops.station, np.arange(stations))
        energy_kwh = np.append(fleet.energy_kwh[stops.driver], np.full(stations, -np.inf))
        order = np.lexsort((-energy_kwh, station))
        level = np.cumsum(np.append(fraction, -poured % _ONE)[order])
        cuts = np.union1d(level, np.arange(0, level.max(initial=0) + 1, _ONE))
        source = order[np.searchsorted(level, cuts[1:])]
        stop = np.where(source < len(whole), source, NONE)
        return cls(whole, stop, np.diff(cuts), np.argsort(stop, kind="stable"))

    def draw(self, rng: np.random.Generator) -> Indices:
        """The vehicles at each stop."""
        size, pieces = self.size.copy(), len(self.size)
        coins = rng.integers(_ONE, size=pieces, dtype=np.uint32)
        _round(size, self.by_driver, coins, np.empty((3, pieces + 1), np.int64))
        taken = self.stop[(size > 0) & (self.stop != NONE)]
        return self.whole + np.bincount(taken, minlength=len(self.whole))


@kernel
def _round(size: Indices, by_driver: Indices, coins: NDArray[np.uint32], scratch: Indices) -> None:
    """Round every size to zero or one without bias, keeping the sum of each driver and of each slot.

    Those sums are whole, so each has an even number of pieces whose last digit is set. Pairing them within
    drivers and within slots makes cycles. A coin decides which alternate pieces of a cycle go up.
    """
    odd, slot_mate, driver_mate = scratch[0], scratch[1], scratch[2]
    for digit in range(_DIGITS):
        step = 1 << digit
        count = 0
        for piece in by_driver:
            odd[count] = piece
            count += (size[piece] >> digit) & 1
        _pair(odd[:count], driver_mate)
        count = 0
        for piece in range(len(size)):
            odd[count] = piece
            count += (size[piece] >> digit) & 1
        _pair(odd[:count], slot_mate)
        for piece in odd[:count]:
            change = step if coins[piece] & step else -step
            while size[piece] & step:
                size[piece] += change
                size[driver_mate[piece]] -= change
                piece = slot_mate[driver_mate[piece]]


@subkernel
def _pair(pieces: Indices, mate: Indices) -> None:
    for k in range(0, len(pieces), 2):
        mate[pieces[k]], mate[pieces[k + 1]] = pieces[k + 1], pieces[k]
