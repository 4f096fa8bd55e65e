"""Monte-Carlo estimates with 95% confidence intervals, reduced as replications arrive.

Each estimate covers an array of cells, is made from a stack of replications along the first axis, and is
merged with ``+``. Its size does not depend on the number of replications.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, stdtrit

from scenarios.model import Flags, Floats

_TAIL = 0.025  # On each side of an interval.
_FEW_EVENTS = 20


class Interval(NamedTuple):
    """An estimate and its 95% confidence interval. All three are NaN where there is too little to tell."""

    value: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True, eq=False)
class Mean:
    """The mean of a quantity that is never negative. Merging follows Chan, Golub and LeVeque."""

    count: int
    value: Floats
    squares: Floats  # Of the deviations from the mean.

    @classmethod
    def of(cls, samples: ArrayLike) -> Mean:
        samples = np.asarray(samples, float)
        deviations = samples - samples[0]  # So the mean is exact if all samples are equal.
        shift = deviations.mean(axis=0)
        deviations -= shift
        return cls(len(samples), samples[0] + shift, np.einsum("i...,i...->...", deviations, deviations))

    def __add__(self, other: Mean) -> Mean:
        count, shift = self.count + other.count, other.value - self.value
        squares = self.squares + other.squares + shift**2 * (self.count * other.count / count)
        return Mean(count, self.value + shift * (other.count / count), squares)

    @property
    def sd(self) -> Floats:
        return np.sqrt(divided(self.squares, self.count - 1))

    @property
    def is_rough(self) -> Flags:
        """Whether the mean rests on a handful of events, so that its interval misses more often than 5%.

        (Σx)² / Σx² is the number of replications that carry it: all if they are alike, one if one has it all.
        """
        carrying = divided(
            np.square(self.count * self.value), self.squares + self.count * np.square(self.value)
        )
        return ~(carrying >= min(_FEW_EVENTS, 0.6 * self.count))

    def interval(self) -> Interval:
        """Student's interval."""
        return around(self.value, self.sd / np.sqrt(self.count), self.count)


@dataclass(frozen=True, eq=False)
class Ratio:
    """A mean per vehicle: the replications' totals over their numbers of vehicles."""

    total: Mean
    vehicles: Mean
    products: Floats  # Of the two's deviations from their means.

    @classmethod
    def of(cls, totals: ArrayLike, vehicles: ArrayLike) -> Ratio:
        top, bottom = Mean.of(totals), Mean.of(vehicles)
        products = np.subtract(totals, top.value) * np.subtract(vehicles, bottom.value)
        return cls(top, bottom, products.sum(axis=0))

    def __add__(self, other: Ratio) -> Ratio:
        weight = self.total.count * other.total.count / (self.total.count + other.total.count)
        shifts = (other.total.value - self.total.value) * (other.vehicles.value - self.vehicles.value)
        products = self.products + other.products + shifts * weight
        return Ratio(self.total + other.total, self.vehicles + other.vehicles, products)

    @property
    def value(self) -> Floats:
        return divided(self.total.value, self.vehicles.value)

    @property
    def standard_error(self) -> Floats:
        """By the delta method, over replications: the vehicles of one day are not independent."""
        ratio, count = self.value, self.total.count
        squares = self.total.squares - 2 * ratio * self.products + ratio**2 * self.vehicles.squares
        return divided(np.sqrt(divided(squares.clip(0), count * (count - 1))), self.vehicles.value)

    def interval(self) -> Interval:
        return around(self.value, self.standard_error, self.total.count)


def proportion(events: ArrayLike, trials: int) -> Interval:
    """Clopper and Pearson's interval, which covers at least 95% however rare the event."""
    seen, where = np.unique(np.asarray(events, float), return_inverse=True)
    low = np.where(seen > 0, betaincinv(seen.clip(1), trials - seen + 1, _TAIL), 0.0)
    high = np.where(seen < trials, betaincinv(seen + 1, (trials - seen).clip(1), 1 - _TAIL), 1.0)
    return Interval(seen[where] / trials, low[where], high[where])


def around(value: Floats, standard_error: Floats, samples: int) -> Interval:
    """Student's interval around a value that is never negative. One sample gives none."""
    reach = standard_error * (stdtrit(samples - 1, 1 - _TAIL) if samples > 1 else np.nan)
    return Interval(value, np.maximum(value - reach, 0.0), value + reach)


def estimate_columns(name: str, interval: Interval) -> dict[str, Floats]:
    return {name: interval.value, f"{name}_low": interval.low, f"{name}_high": interval.high}


def divided(top: ArrayLike, bottom: ArrayLike) -> Floats:
    """A quotient, and NaN where there is nothing to divide by."""
    return np.divide(top, np.where(np.equal(bottom, 0), np.nan, bottom))
