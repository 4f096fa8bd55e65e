"""Check a result's tables against the definition of an equilibrium."""

import warnings

import numpy as np

from cosim.common.findings import Findings
from cosim.day.stored import read_equilibrium, solved_scenario
from cosim.equilibrium.certificate import Certificate, certify_hour, expected_loads
from cosim.equilibrium.solution import Equilibrium
from scenarios.errors import CosimWarning


def certify_day(results: Findings, hour: int | None) -> dict[int, Certificate]:
    solved_scenario(results)
    hours = [entry["hour"] for entry in results.summary["hours"]] if hour is None else [hour]
    certificates = {}
    for each in hours:
        stated = read_equilibrium(results, each)
        _check_stated_loads(each, stated)
        certificates[each] = certify_hour(
            stated.game,
            stated.options,
            stated.strategies,
            stated.toll,
            stated.surcharge_per_kwh,
            stated.wait_h,
        )
    return certificates


def _check_stated_loads(hour: int, stated: Equilibrium) -> None:
    loads = np.concatenate(expected_loads(stated.game, stated.strategies))
    if not np.allclose(np.concatenate((stated.flow_veh_h, stated.expected_kwh)), loads, rtol=1e-9, atol=1e-6):
        message = (
            f"Hour {hour}: station_load and road_flow do not add up to the strategies that are certified."
        )
        warnings.warn(message, CosimWarning, stacklevel=3)
