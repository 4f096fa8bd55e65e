"""Percentiles of waits from a histogram that can be merged, so that no wait has to be kept."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from cosim.day.estimates import Interval, Ratio
from realization.outcome import LONGEST_DAY_H
from scenarios.model import Floats, Indices

# A percentile is off by at most this share of itself, or by `LEAST_WAIT_MIN` if that is more.
RELATIVE_ERROR = 0.005
LEAST_WAIT_MIN = 0.001

_WIDTH = 2 * math.log1p(RELATIVE_ERROR)  # Of a bin, in the logarithm of the wait. Bin 0 stands for no wait.
_BINS = math.ceil(math.log(60 * LONGEST_DAY_H / LEAST_WAIT_MIN) / _WIDTH) + 1
_GROUPS = 10  # Replications are dealt into so many groups, whose spread gives the confidence interval.


@dataclass(frozen=True, eq=False)
class WaitHistogram:
    """For each cell, the number of vehicles by length of wait and by group of replications."""

    counts: csr_array  # (cells, bins × groups)
    replications: int

    @classmethod
    def of(
        cls, cells: int, cell: Indices, wait_min: Floats, replication: Indices | int, days: int = 1
    ) -> WaitHistogram:
        """The waits of some days' vehicles, each of which belongs to a `cell` and a `replication`."""
        bins = np.ceil(np.log(np.maximum(wait_min / LEAST_WAIT_MIN, 1.0)) / _WIDTH).astype(np.int64)
        column = bins * _GROUPS + replication % _GROUPS
        return cls(csr_array((np.ones(len(cell), np.int64), (cell, column)), (cells, _BINS * _GROUPS)), days)

    def __add__(self, other: WaitHistogram) -> WaitHistogram:
        return WaitHistogram(self.counts + other.counts, self.replications + other.replications)

    def pooled(self, members: csr_array) -> WaitHistogram:
        """The histogram of larger cells. A row of `members` has a one for each cell that it includes."""
        return WaitHistogram(members @ self.counts, self.replications)

    def percentile(self, share: float) -> Interval:
        """The shortest wait that this share of a cell's vehicles does not exceed, in minutes."""
        found = np.full((self.counts.shape[0], 3), np.nan)
        for cell in np.flatnonzero(np.diff(self.counts.indptr)):
            entries = slice(self.counts.indptr[cell], self.counts.indptr[cell + 1])
            bins, group = np.divmod(self.counts.indices[entries], _GROUPS)
            used, position = np.unique(bins, return_inverse=True)
            counts = np.zeros((_GROUPS, len(used)))
            counts[group, position] = self.counts.data[entries]
            found[cell] = _woodruff(counts[: self.replications].cumsum(axis=1), _middles(used), share)
        return Interval(*found.T)


def _middles(bins: Indices) -> Floats:
    return np.where(bins == 0, 0.0, LEAST_WAIT_MIN * np.exp((bins - 0.5) * _WIDTH))


def _woodruff(up_to: Floats, wait_min: Floats, share: float) -> Floats:
    """A percentile and its interval, from each group's count of vehicles up to each wait.

    Woodruff's method: take the interval of the share of vehicles up to the percentile, and read the waits
    at its two ends off the pooled distribution.
    """
    pooled = up_to.sum(axis=0) / up_to[:, -1].sum()
    at = np.searchsorted(pooled, share)
    below = Ratio.of(up_to[:, at], up_to[:, -1]).interval()
    reach = below.high - below.value
    if np.isnan(reach):
        return np.array([wait_min[at], np.nan, np.nan])
    return wait_min[np.searchsorted(pooled, np.clip([share, share - reach, share + reach], 0.0, 1.0))]
