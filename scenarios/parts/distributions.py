"""The distributions from which a fleet's numbers are drawn.

Each is a quantile function of one uniform number per driver. So a driver keeps their rank when a
distribution is edited, and the first drivers stay the same when more are asked for.
"""

import math
from collections.abc import Callable
from statistics import NormalDist

import numpy as np

from scenarios.columns import FACTOR, Bounds
from scenarios.files.settings import Section
from scenarios.model import Floats, Indices

Quantiles = Callable[[Floats], Floats]

_SPREAD = Bounds(1e-9, 1e9, or_zero=True)
_KEYS = {"uniform": (), "normal": ("min", "max"), "lognormal": ("min", "max"), "values": ("weights",)}


def read_distribution(section: Section, key: str, bounds: Bounds, default: float | None = None) -> Quantiles:
    """A number or a distribution whose values all lie within the bounds."""
    if isinstance(section.values.get(key), list):
        section.report(key, "a list needs its kind, like { uniform = [20, 70] } or { values = [11, 50] }")
        return _constant(math.nan)
    if not isinstance(section.values.get(key), dict):
        return _constant(section.number(key, bounds, default))
    table = section.section(key)
    kinds = [kind for kind in _KEYS if kind in table]
    table.allow(*((kinds[0], *_KEYS[kinds[0]]) if len(kinds) == 1 else (*_KEYS, "weights", "min", "max")))
    kind = table.which(_KEYS)
    if kind is None:
        return _constant(math.nan)
    if kind == "values":
        return _read_values(table, bounds)
    finite = Bounds(bounds.low, bounds.high, or_zero=bounds.or_zero)
    quantiles = _read_uniform(table, finite) if kind == "uniform" else _read_bell(table, kind, finite)
    return lambda shares: _inside(quantiles(shares), bounds)


def pick(weights: Floats, shares: Floats) -> Indices:
    """For each uniform number, an index with a probability in proportion to its weight."""
    total = np.cumsum(weights)
    return np.minimum(np.searchsorted(total, shares * total[-1], side="right"), np.flatnonzero(weights)[-1])


def _constant(value: float) -> Quantiles:
    return lambda shares: np.full(len(shares), value)


def _inside(values: Floats, bounds: Bounds) -> Floats:
    """Undo rounding errors at the bounds."""
    return np.where(
        values < bounds.low, 0.0 if bounds.or_zero else bounds.low, np.minimum(values, bounds.high)
    )


def _read_values(table: Section, bounds: Bounds) -> Quantiles:
    values = table.numbers("values", bounds)
    weights = table.numbers("weights", FACTOR, len(values)) if "weights" in table else np.ones(len(values))
    if not weights.any():
        table.report("weights", "at least one weight must be above 0")
    return lambda shares: values[pick(weights, shares)]


def _read_uniform(table: Section, bounds: Bounds) -> Quantiles:
    low, high = table.numbers("uniform", bounds, 2)
    if low > high:
        table.report("uniform", f"write the lower end first: [{high:g}, {low:g}]")
    return lambda shares: low + shares * (high - low)


def _read_bell(table: Section, kind: str, bounds: Bounds) -> Quantiles:
    """A normal or lognormal distribution by its own mean and deviation, cut off at `min` and `max`."""
    if isinstance(table.values[kind], dict):
        moments = table.section(kind)
        moments.allow("mean", "sd")
        mean, sd = moments.number("mean", _SPREAD), moments.number("sd", _SPREAD)
    else:
        mean, sd = table.numbers(kind, _SPREAD, 2).tolist()
    low = table.number("min", bounds, 0.0 if bounds.or_zero else bounds.low)
    high = table.number("max", bounds, bounds.high)
    if math.isnan(mean + sd + low + high):
        return _constant(math.nan)
    if not low <= mean <= high or (kind == "lognormal" and mean == 0):
        table.report(kind, f"the mean {mean:g} must lie between {low:g} and {high:g}")
        return _constant(math.nan)
    if sd == 0:
        return _constant(mean)
    if kind == "normal":
        return _cut_normal(mean, sd, low, high)
    variance = math.log1p((sd / mean) ** 2)
    ends = (math.log(end) if end > 0 else -math.inf for end in (low, high))
    logarithm = _cut_normal(math.log(mean) - variance / 2, math.sqrt(variance), *ends)
    return lambda shares: np.clip(np.exp(logarithm(shares)), low, high)


def _cut_normal(mean: float, sd: float, low: float, high: float) -> Quantiles:
    def quantiles(shares: Floats) -> Floats:
        from scipy.special import ndtri

        first, last = map(NormalDist(mean, sd).cdf, (low, high))
        return np.clip(mean + sd * ndtri(first + shares * (last - first)), low, high)

    return quantiles
