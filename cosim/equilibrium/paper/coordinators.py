"""The coordinators. Each knows its own limits and step, and is told one sum per road or station."""

from typing import TypeVar

import numpy as np

from scenarios.model import Floats

Amount = TypeVar("Amount", float, Floats)


def _next_toll(toll: Amount, step: Amount, load: Amount, last_load: Amount, limit: Amount) -> Amount:
    """λ ← max(0, λ − τ (c − 2 load + last load)). Looking a round ahead makes the method converge."""
    return np.maximum(toll - step * (limit - 2 * load + last_load), 0.0)


class TrafficCoordinator:
    """Counts the flow on every road, and sets the tolls."""

    def __init__(self, background_veh_h: Floats, limit_veh_h: Floats, step: Floats, vehicles: Floats) -> None:
        self._background_veh_h, self._limit_veh_h, self._step = background_veh_h, limit_veh_h, step
        self.flow_veh_h = background_veh_h + vehicles
        self.toll = np.zeros(len(vehicles))

    def observe(self, vehicles: Floats) -> None:
        flow = self._background_veh_h + vehicles
        self.toll = _next_toll(self.toll, self._step, flow, self.flow_veh_h, self._limit_veh_h)
        self.flow_veh_h = flow


class StationCoordinator:
    """Counts the demand at one station, and sets its surcharge."""

    def __init__(self, limit_kwh: float, step: float, energy_kwh: float) -> None:
        self._limit_kwh, self._step = limit_kwh, step
        self.load_kwh = energy_kwh
        self.surcharge_per_kwh = 0.0

    def observe(self, energy_kwh: float) -> None:
        self.surcharge_per_kwh = _next_toll(
            self.surcharge_per_kwh, self._step, energy_kwh, self.load_kwh, self._limit_kwh
        )
        self.load_kwh = energy_kwh
