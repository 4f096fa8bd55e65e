"""What groups and the grid go through in simulated days, quarter of an hour by quarter of an hour.

Figures by hour and element have one more row, for the whole run. After the elements come columns for any of
each kind, and last one for any limit at all.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cosim.day.elements import Elements
from realization.outcome import Outcome
from scenarios.model import HOURS, Flags, Floats, Scenario

QUARTERS = 4


class SharedObservation(NamedTuple):
    """Further entries of an `Observation`."""

    values: dict[str, Floats]
    totals: dict[str, tuple[Floats, Floats]]
    events: dict[str, Flags]


def observe_shared(
    scenario: Scenario, hours: Sequence[int], outcome: Outcome, requested_kwh: Floats
) -> SharedObservation:
    """`requested_kwh` has the shape (days, hours, stations)."""
    elements, days = Elements(scenario), outcome.trips.days
    station_kw = _metered_kw(scenario, hours, outcome)
    clock, own = hours[0] + np.arange(station_kw.shape[1]), np.subtract(hours, hours[0])
    # Beyond the run's hours only quarters with charging count, however long other days of the batch are.
    counted = station_kw.any(axis=3) | np.isin(clock, hours)[:, None]
    metered = elements.read(np.broadcast_to(clock[:, None], counted.shape)[counted], station_kw[counted])

    def by_quarter(values: NDArray[Any], otherwise: float) -> NDArray[Any]:
        spread = np.full((*counted.shape, *values.shape[1:]), otherwise, values.dtype)
        spread[counted] = values
        return spread

    def over_time(reduce: np.ufunc, values: NDArray[Any], otherwise: float) -> NDArray[Any]:
        by_hour = reduce.reduce(by_quarter(values, otherwise), axis=2)
        return np.concatenate((by_hour[:, own], reduce.reduce(by_hour, axis=1, keepdims=True)), axis=1)

    broken, collapsed = _with_any(elements, metered.broken), np.isnan(metered.loss_kw)
    broken[:, -1] |= collapsed  # Also in a grid that states no limit.
    minutes = over_time(np.add, broken * (60 / QUARTERS), 0.0)
    worst = _with_any(elements, over_time(np.maximum, elements.sign * metered.value, -np.inf))
    depth = _with_any(elements, over_time(np.maximum, metered.excess, 0.0))
    loss_kwh = by_quarter(metered.loss_kw, 0.0)[:, own].mean(axis=2)
    asked = elements.read(np.tile(hours, days), requested_kwh.reshape(days * len(hours), -1))
    too_much = _with_any(elements, asked.broken).reshape(days, len(hours), -1)
    happened = minutes > 0
    times = happened.astype(np.float64)
    return SharedObservation(
        {"shared_worst": np.abs(worst), "loss_kwh": np.column_stack((loss_kwh, loss_kwh.sum(axis=1)))},
        {"shared_minutes": (minutes, times), "shared_depth": (depth, times)},
        {
            "shared_metered": happened,
            "shared_requested": np.concatenate((too_much, too_much.any(axis=1, keepdims=True)), axis=1),
            "collapse": over_time(np.logical_or, collapsed, False),
        },
    )


def _metered_kw(scenario: Scenario, hours: Sequence[int], outcome: Outcome) -> Floats:
    """Shape (days, clock hours from the first, quarters, stations), until the last vehicle has left.

    After a warm-up, what comes a day after the first hour has been counted then.
    """
    kw = outcome.mean_kw(len(scenario.stations), QUARTERS)[:, hours[0] :]
    kw = np.pad(kw, ((0, 0), (0, max(hours[-1] + 1 - hours[0] - kw.shape[1], 0)), (0, 0), (0, 0)))
    return kw[:, :HOURS] if scenario.behaviour.warm_up else kw


def _with_any(elements: Elements, values: NDArray[Any]) -> NDArray[Any]:
    """Append the greatest of each kind of element, and of all."""
    spans = (*elements.kinds.values(), slice(None))
    return np.concatenate(
        (values, *(values[..., span].max(axis=-1, keepdims=True) for span in spans)), axis=-1
    )
