"""Vehicles that take less than the charger gives: a maximum power of their own, or a taper."""

from math import inf

import numpy as np

from realization.engine.vehicle import Vehicle
from realization.meters import INSTANT_H
from scenarios.compiled import kernel
from scenarios.model import NONE, Floats


class OwnCharging:
    """Each vehicle gets an equal share or what it accepts, if less. What it leaves goes to the rest."""

    def __init__(self, rated_kw: float, steps: list[tuple[float, float]]) -> None:
        self._rated_kw = rated_kw
        self._steps = steps
        self._plugged: list[tuple[Vehicle, int]] = []  # With the step that each has reached.
        self._table = np.zeros((1, 3))  # In the same order: kWh left of the step, kW accepted, kW drawn.
        self._since_h = 0.0

    def unplug_finished(self, now_h: float) -> list[Vehicle]:
        span_h, self._since_h = now_h - self._since_h, now_h
        finished = []
        while (place := _drain(self._table, len(self._plugged), span_h)) != NONE:
            span_h = 0.0
            vehicle, step = self._plugged[place]
            if step + 1 < len(self._steps):
                self._begin(place, vehicle, step + 1)
            else:
                finished.append(vehicle)
                self._table[place], self._plugged[place] = (
                    self._table[len(self._plugged) - 1],
                    self._plugged[-1],
                )
                self._plugged.pop()
        return finished

    def plug_in(self, now_h: float, vehicle: Vehicle) -> None:
        if len(self._plugged) == len(self._table):
            self._table = np.concatenate((self._table, self._table))
        self._plugged.append((vehicle, 0))
        self._begin(len(self._plugged) - 1, vehicle, 0)

    def set_power(self, now_h: float, charger_kw: float, limit_kw: float) -> tuple[float, float]:
        kw, span_h = _share_out(self._table, len(self._plugged), charger_kw, limit_kw)
        return kw, now_h + span_h

    def _begin(self, place: int, vehicle: Vehicle, step: int) -> None:
        energy_share, power_share = self._steps[step]
        full_kw = min(self._rated_kw, vehicle.fleet.max_kw[vehicle.driver])
        self._plugged[place] = vehicle, step
        self._table[place] = energy_share * vehicle.energy_kwh, power_share * full_kw, 0.0


@kernel
def _drain(table: Floats, plugged_in: int, span_h: float) -> int:
    """Deliver the energy of a span of time. Return a vehicle whose step is over, or `NONE`."""
    over = NONE
    for place in range(plugged_in):
        table[place, 0] -= table[place, 2] * span_h
        if table[place, 0] <= table[place, 2] * INSTANT_H:
            over = place
    return over


@kernel
def _share_out(table: Floats, plugged_in: int, charger_kw: float, limit_kw: float) -> tuple[float, float]:
    """Set each vehicle's power. Return their sum, and the time until the first step is over."""
    share_kw, content = 0.0, NONE
    while share_kw < charger_kw:  # Raise the share until no more vehicles are content with it.
        before, content, spare_kw = content, 0, limit_kw
        for place in range(plugged_in):
            if table[place, 1] <= share_kw:
                content += 1
                spare_kw -= table[place, 1]
        if content in (before, plugged_in):
            break
        share_kw = max(share_kw, min(charger_kw, spare_kw / (plugged_in - content)))
    total_kw, span_h = 0.0, inf
    for place in range(plugged_in):
        kw = table[place, 2] = min(table[place, 1], share_kw)
        total_kw += kw
        if kw:
            span_h = min(span_h, table[place, 0] / kw)
    return total_kw, span_h
