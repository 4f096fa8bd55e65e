"""Variants of a day on common random numbers: each one's means, and its differences from the first."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from cosim.day.tables import hourly_table
from cosim.studies.days import MEASURES, PLANNED
from cosim.studies.measures import Means, add_part, estimate, load_columns, signed, to_part
from cosim.studies.parts import Part
from scenarios.model import Labels


class Paired:
    """Reduces the parts of `SolvedDay.replicate`. Every batch begins with one variant, the baseline."""

    def __init__(self) -> None:
        self._means: dict[Any, Means] = defaultdict(dict)
        self._differences: dict[Any, Means] = defaultdict(dict)
        self._latest: dict[Any, Part] = {}

    @property
    def variants(self) -> list[Any]:
        return list(self._latest)

    def add(self, variant: Any, part: Part) -> None:
        self._latest[variant] = part
        add_part(self._means[variant], part | to_part({name: part[name] for name in MEASURES}))
        baseline = next(iter(self._latest.values()))
        if baseline is not part:
            add_part(
                self._differences[variant], to_part({name: part[name] - baseline[name] for name in MEASURES})
            )

    def measures(self, key: str) -> pd.DataFrame:
        rows = [
            {
                key: variant,
                "measure": name,
                **estimate(means[name].interval()),
                "exact": self._exact(variant, name),
                "rough": bool(means[name].is_rough),
            }
            for variant, means in self._means.items()
            for name in MEASURES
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
            for variant, means in self._differences.items()
            for name in MEASURES
        ]
        return pd.DataFrame(rows, columns=[key, "baseline", "measure", "difference", "low", "high", "exact"])

    def stations(self, key: str, ids: Labels) -> pd.DataFrame:
        frames = []
        for variant, means in self._means.items():
            part = self._latest[variant]
            planned = {name: means[name].value for name in PLANNED}
            realized = load_columns(
                "kwh", part["limit_kwh"], means["requested_kwh"], means["overload"], part["exact_overload"]
            )
            frames.append(hourly_table(part["hours"].tolist(), "station", ids, **planned, **realized))
            frames[-1].insert(0, key, variant)
        return pd.concat(frames, ignore_index=True)

    def _exact(self, variant: Any, measure: str) -> float:
        return float(self._latest[variant].get(f"exact_{measure}", np.nan))
