"""Estimates by name: how they travel in parts, add up, and become rows and columns."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cosim.day.estimates import Interval, Mean, proportion
from cosim.day.tables import blank_if_infinite
from cosim.studies.parts import Part
from scenarios.model import Floats

Means = dict[str, Mean]

_FIELDS = ("count", "value", "squares")


def to_part(samples: Mapping[str, ArrayLike]) -> Part:
    """Reduce each stack of replications to its mean and spread."""
    means = {name: Mean.of(stack) for name, stack in samples.items()}
    return {f"{name}.{field}": np.asarray(getattr(means[name], field)) for name in means for field in _FIELDS}


def add_part(means: Means, part: Part) -> None:
    """Merge what `to_part` put into a part."""
    for name in [key.removesuffix(".count") for key in part if key.endswith(".count")]:
        more = Mean(int(part[f"{name}.count"]), part[f"{name}.value"], part[f"{name}.squares"])
        means[name] = means[name] + more if name in means else more


def chance(events: Mean) -> Interval:
    """The interval of a probability, from the mean of zeros and ones."""
    return proportion(np.rint(events.value * events.count), events.count)


def signed(mean: Mean) -> Interval:
    """Student's interval of a quantity that may be negative, such as a difference."""
    reach = Mean(mean.count, np.zeros_like(mean.value), mean.squares).interval().high
    return Interval(mean.value, mean.value - reach, mean.value + reach)


def estimate(interval: Interval, name: str = "mean") -> dict[str, float]:
    """One estimate as the cells of a row."""
    return dict(zip((name, "low", "high"), map(float, interval), strict=True))


def load_columns(unit: str, limit: Floats, load: Mean, overload: Mean, exact: Floats) -> dict[str, Any]:
    """The realized loads of stations or roads, named as in the table `violations` of a run."""
    means = (f"mean_{unit}", f"mean_{unit}_low", f"mean_{unit}_high")
    chances = ("overload_probability", "overload_low", "overload_high")
    columns = {
        f"limit_{unit}": blank_if_infinite(limit),
        **dict(zip(means, load.interval(), strict=True)),
        f"sd_{unit}": load.sd,
        **dict(zip(chances, chance(overload), strict=True)),
        "exact_overload_probability": exact,
    }
    return {name: np.ravel(values) for name, values in columns.items()}
