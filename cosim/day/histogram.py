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
        group = np.broadcast_to(replication - replication // _GROUPS * _GROUPS, cell.shape)  # Quicker than %.
        waited = np.flatnonzero(wait_min > LEAST_WAIT_MIN)  # The many others need no logarithm or sorting.
        bins = np.ceil(np.log(wait_min[waited] / LEAST_WAIT_MIN) / _WIDTH).astype(np.int64)
        slot = cell * _GROUPS + group
        prompt = np.bincount(slot, minlength=cells * _GROUPS) - np.bincount(
            slot[waited], None, cells * _GROUPS
        )
        some = np.flatnonzero(prompt)
        rows = np.append(some // _GROUPS, cell[waited])
        columns = np.append(some % _GROUPS, bins * _GROUPS + group[waited])
        counts = np.append(prompt[some], np.ones_like(bins))
        return cls(csr_array((counts, (rows, columns)), (cells, _BINS * _GROUPS)), days)

    def __add__(self, other: WaitHistogram) -> WaitHistogram:
        return WaitHistogram(self.counts + other.counts, self.replications + other.replications)

    def pooled(self, members: csr_array) -> WaitHistogram:
        """The histogram of larger cells. A row of `members` has a one for each cell that it includes."""
        return WaitHistogram(members @ self.counts, self.replications)

    def percentile(self, share: float) -> Interval:
        """The shortest wait that this share of a cell's vehicles does not exceed, in minutes.

        The interval is Woodruff's: take that of the share of vehicles up to the percentile, and read the
        waits at its two ends off the distribution.
        """
        filled = np.flatnonzero(np.diff(self.counts.indptr))
        counts = self.counts[filled].sorted_indices()
        cell = np.repeat(np.arange(len(filled)), np.diff(counts.indptr))
        bins, group = np.divmod(counts.indices, _GROUPS)
        running = np.append(0, np.cumsum(counts.data))
        before, total = running[counts.indptr[:-1]], np.diff(running[counts.indptr])

        def bin_at(shares: Floats | float) -> Indices:
            rank = np.clip(np.ceil(shares * total - 1e-9), 1, total).astype(np.int64)
            return bins[np.searchsorted(running, before + rank) - 1]

        def by_group(vehicles: Indices) -> Floats:
            sums = np.bincount(group * len(filled) + cell, vehicles, _GROUPS * len(filled))
            return sums.reshape(_GROUPS, len(filled))[: self.replications].astype(float)

        at = bin_at(share)
        below = Ratio.of(by_group(counts.data * (bins <= at[cell])), by_group(counts.data)).interval()
        reach = below.high - below.value
        found = np.full((3, self.counts.shape[0]), np.nan)
        found[0, filled] = _middles(at)
        for end, sign in ((1, -1), (2, 1)):
            wait_min = _middles(bin_at(share + sign * np.nan_to_num(reach)))
            found[end, filled] = np.where(np.isnan(reach), np.nan, wait_min)
        return Interval(*found)


def _middles(bins: Indices) -> Floats:
    return np.where(bins == 0, 0.0, LEAST_WAIT_MIN * np.exp((bins - 0.5) * _WIDTH))
