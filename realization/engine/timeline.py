"""The share of a road or a station that disruptions leave, over time."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from math import inf

from scenarios.model import Disruption


class Timeline:
    """A disruption holds from its start up to, but not at, its end. Of several, the smallest share holds."""

    def __init__(self, disruptions: Sequence[Disruption]) -> None:
        self._changes_h = sorted({inf, *(time_h for d in disruptions for time_h in (d.start_h, d.end_h))})
        self._shares = [
            min((d.share for d in disruptions if d.start_h <= time_h < d.end_h), default=1.0)
            for time_h in (-inf, *self._changes_h)
        ]

    def at(self, now_h: float) -> tuple[float, float]:
        """The share, and the time until which it holds."""
        period = bisect_right(self._changes_h, now_h)
        return self._shares[period], self._changes_h[period]


def timelines(disruptions: Sequence[Disruption], target: str) -> dict[int, Timeline]:
    """The timeline of each road, or each station, that has a disruption."""
    by_index = defaultdict(list)
    for disruption in disruptions:
        if disruption.target == target:
            by_index[disruption.index].append(disruption)
    return {index: Timeline(own) for index, own in by_index.items()}
