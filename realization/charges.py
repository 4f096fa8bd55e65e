"""How long a charge takes and a charger is held, for the game and the engines alike."""

from itertools import pairwise
from math import log1p
from typing import Any

import numpy as np
from numba.extending import register_jitable

from scenarios.model import Floats, Indices, Scenario

_TAPER_STEPS = 8


def has_max_kw(scenario: Scenario) -> bool:
    """Whether some vehicle accepts less than some charger gives."""
    return bool(scenario.fleet.max_kw.min(initial=np.inf) < scenario.stations.charger_kw.max(initial=0.0))


def has_taper(scenario: Scenario) -> bool:
    return scenario.behaviour.taper_from < 1 and scenario.behaviour.taper_to < 1


def charging_steps(scenario: Scenario) -> list[tuple[float, float]]:
    """A charge as steps of constant power: each a share of the energy, and a share of full power.

    In a taper, power falls linearly with the energy delivered. Each step has the logarithmic mean of the
    powers at its ends, so it takes exactly as long as that part of the line.
    """
    if not has_taper(scenario):
        return [(1.0, 1.0)]
    behaviour = scenario.behaviour
    energy = (1 - behaviour.taper_from) / _TAPER_STEPS
    ends = pairwise(np.linspace(1, behaviour.taper_to, _TAPER_STEPS + 1).tolist())
    taper = [(energy, (high - low) / log1p((high - low) / low) if high > low else low) for high, low in ends]
    return [(behaviour.taper_from, 1.0), *taper]


def full_power_kwh(scenario: Scenario) -> Floats:
    """For each driver, what full power would deliver in the time that the charge takes with its taper."""
    return scenario.fleet.energy_kwh * sum(energy / power for energy, power in charging_steps(scenario))


@register_jitable
def charging_h(full_power_kwh: Any, charger_kw: Any, max_kw: Any) -> Any:
    """T: the time of a charge that nothing slows. Where there is no charger, it is merely long."""
    return full_power_kwh / np.maximum(np.minimum(charger_kw, max_kw), 1e-3)


def charge_and_stay_h(scenario: Scenario, driver: Indices, station: Indices) -> tuple[Floats, Floats]:
    """For pairs of a driver and a station: T, and the stay that counts there."""
    fleet, stations = scenario.fleet, scenario.stations
    charge_h = charging_h(
        full_power_kwh(scenario)[driver], stations.charger_kw[station], fleet.max_kw[driver]
    )
    return charge_h, fleet.stay_min[driver] / 60 * (stations.parking[station] & (charge_h > 0))
