"""Which of the richer behaviours a scenario needs."""

import numpy as np

from scenarios.model import Scenario


def has_patience(scenario: Scenario) -> bool:
    return bool(np.isfinite(scenario.fleet.patience_min).any())


def has_max_kw(scenario: Scenario) -> bool:
    """Whether some vehicle accepts less than some charger gives."""
    return bool(scenario.fleet.max_kw.min(initial=np.inf) < scenario.stations.charger_kw.max(initial=0.0))


def has_taper(scenario: Scenario) -> bool:
    return scenario.behaviour.taper_from < 1 and scenario.behaviour.taper_to < 1


def has_road_disruptions(scenario: Scenario) -> bool:
    return any(disruption.target == "road" for disruption in scenario.disruptions)
