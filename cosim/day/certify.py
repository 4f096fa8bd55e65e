"""Check a result's tables against the definition of an equilibrium."""

import warnings
from dataclasses import replace

import numpy as np

from cosim.common.findings import Findings
from cosim.day.stored import read_equilibrium, solved_scenario
from cosim.equilibrium.certificate import Certificate, certify_hour, expected_loads
from cosim.equilibrium.game import build_game, set_loads
from cosim.equilibrium.solution import Equilibrium
from scenarios.errors import CosimWarning

_ROUNDING = 1e-6  # Relative. It is not the solver's tolerance: a rough equilibrium still adds up.


def certify_day(results: Findings, hour: int | None) -> dict[int, Certificate]:
    solved_scenario(results)
    hours = [entry["hour"] for entry in results.summary["hours"]] if hour is None else [hour]
    certificates = {}
    for each in hours:
        stated = read_equilibrium(results, each)
        certificate = certify_hour(
            stated.game,
            stated.options,
            stated.strategies,
            stated.toll,
            stated.surcharge_per_kwh,
            stated.waits,
        )
        contradictions = _contradictions(stated)
        if contradictions:
            cases = "; ".join(contradictions.values())
            message = f"Hour {each}: the tables do not add up to the strategies: {cases}."
            warnings.warn(message, CosimWarning, stacklevel=3)
        certificates[each] = replace(certificate, contradictions=tuple(contradictions))
    return certificates


def _contradictions(stated: Equilibrium) -> dict[str, str]:
    """The columns of loads, prices and times that do not follow from the strategies, with a case of each."""
    roads, stations = stated.game.roads.ids, stated.game.stations.ids
    arcs = build_game(stated.game, stated.options, stated.waits).arcs
    set_loads(arcs, np.concatenate(expected_loads(stated.game, stated.strategies)))
    on_roads, at_stations = np.split(arcs, [len(roads)])
    found = {}
    for column, ids, implied in (
        ("expected_kwh", stations, at_stations["load"]),
        ("price_per_kwh", stations, at_stations["cost"]),
        ("flow_veh_h", roads, on_roads["load"]),
        ("travel_min", roads, 60 * on_roads["cost"]),
    ):
        values = getattr(stated, column)
        for row in np.flatnonzero(~np.isclose(values, implied, rtol=_ROUNDING, atol=1e-9))[:1]:
            found[column] = f"{column} of {ids[row]} is {values[row]:,.8g}, not {implied[row]:,.8g}"
    return found
