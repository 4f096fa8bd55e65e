"""Variants of a day on common random numbers: each one's means, and its differences from the first."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from cosim.day.tables import hourly_table
from cosim.studies.days import MEASURES, PLANNED, SHARED_MEASURE
from cosim.studies.measures import Means, add_part, estimate, load_columns, signed, to_part
from cosim.studies.parts import Part
from scenarios.model import Floats, Labels


class Paired:
    """Reduces the parts of `measure_days`. Every batch begins with one variant, the baseline.

    The tables have rows for `measures`. `arrays` are paired too, and left to the caller.
    """

    def __init__(self, measures: Sequence[str] = MEASURES, arrays: Sequence[str] = ()) -> None:
        self._measures, self._paired = measures, [*measures, *arrays]
        self.means: dict[Any, Means] = defaultdict(dict)
        self.changes: dict[Any, Means] = defaultdict(dict)
        self.latest: dict[Any, Part] = {}

    @property
    def variants(self) -> list[Any]:
        return list(self.latest)

    def add(self, variant: Any, part: Part) -> None:
        if SHARED_MEASURE in part and not self.latest and SHARED_MEASURE not in self._measures:
            self._measures, self._paired = [*self._measures, SHARED_MEASURE], [*self._paired, SHARED_MEASURE]
        if SHARED_MEASURE in self._measures:  # A variant without shared limits passes none.
            part = {SHARED_MEASURE: np.zeros(len(part["wait_min"]))} | part
        self.latest[variant] = part
        add_part(self.means[variant], part | to_part({name: _known(part[name]) for name in self._measures}))
        baseline = self.latest[self.variants[0]]
        if variant != self.variants[0]:
            changes = {name: _known(part[name] - baseline[name]) for name in self._paired}
            add_part(self.changes[variant], to_part(changes))

    def measures(self, key: str) -> pd.DataFrame:
        rows = [
            {
                key: variant,
                "measure": name,
                **estimate(means[name].interval()),
                "exact": self._exact(variant, name),
                "rough": bool(means[name].is_rough),
            }
            for variant, means in self.means.items()
            for name in self._measures
        ]
        return pd.DataFrame(rows)

    def differences(self, key: str) -> pd.DataFrame:
        baseline = self.variants[0]
        rows = [
            (
                variant,
                baseline,
                name,
                *map(float, signed(means[name])),
                self._exact(variant, name) - self._exact(baseline, name),
            )
            for variant, means in self.changes.items()
            for name in self._measures
        ]
        return pd.DataFrame(rows, columns=[key, "baseline", "measure", "difference", "low", "high", "exact"])

    def stations(self, key: str, ids: Labels) -> pd.DataFrame:
        frames = []
        for variant, means in self.means.items():
            part = self.latest[variant]
            planned = {name: means[name].value for name in PLANNED}
            realized = load_columns(
                "kwh", part["limit_kwh"], means["requested_kwh"], means["overload"], part["exact_overload"]
            )
            frames.append(hourly_table(part["hours"].tolist(), "station", ids, **planned, **realized))
            frames[-1].insert(0, key, variant)
        return pd.concat(frames, ignore_index=True)

    def _exact(self, variant: Any, measure: str) -> float:
        return float(self.latest[variant].get(f"exact_{measure}", np.nan))


def _known(days: Floats) -> Floats:
    """A day on which nobody came has no mean per vehicle."""
    known = ~np.isnan(days).reshape(len(days), -1).any(axis=1)
    return days[known] if known.any() else days
