"""Check a result's tables against the definition of an equilibrium."""

import warnings
from dataclasses import replace

import numpy as np

from cosim.common.findings import Findings
from cosim.day.stored import hour_rows, read_equilibrium, solved_scenario
from cosim.equilibrium.certificate import Certificate, certify_hour, expected_loads
from cosim.equilibrium.game import build_game, set_loads
from cosim.equilibrium.solution import Equilibrium
from cosim.equilibrium.surcharges import surcharge_parts
from realization.power_flow import flows_under
from scenarios.errors import CosimWarning
from scenarios.model import Floats, Labels

_ROUNDING = 1e-6  # Relative. It is not the solver's tolerance: a rough equilibrium still adds up.
_LEAST_KVA = 1e-3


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
            shared_surcharge=stated.shared_surcharge,
        )
        contradictions = _contradictions(stated) | _grid_contradictions(results, each, stated)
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
    return _differences(
        ("expected_kwh", stations, stated.expected_kwh, at_stations["load"]),
        ("price_per_kwh", stations, stated.price_per_kwh, at_stations["cost"]),
        ("flow_veh_h", roads, stated.flow_veh_h, on_roads["load"]),
        ("travel_min", roads, stated.travel_min, 60 * on_roads["cost"]),
    )


def _grid_contradictions(results: Findings, hour: int, stated: Equilibrium) -> dict[str, str]:
    """Likewise for voltages, flows and the grid's part of the surcharges."""
    game = solved_scenario(results).at(hour)
    if not game.buses:
        return {}
    flows = flows_under(game, stated.expected_kwh[None])
    of_grid = surcharge_parts(stated)[len(game.groups) :].sum(axis=0)
    return _differences(
        *(
            (column, ids, hour_rows(results, table, hour, key, ids)[column].to_numpy(float), implied)
            for table, key, ids, column, implied in (
                ("bus_voltage", "bus", game.buses.ids, "voltage_pu", flows.voltage_pu[0]),
                ("line_flow", "line", game.lines.ids, "flow_kva", flows.flow_kva[0]),
                ("station_load", "station", game.stations.ids, "grid_surcharge_per_kwh", of_grid),
            )
        )
    )


def _differences(*columns: tuple[str, Labels, Floats, Floats]) -> dict[str, str]:
    found = {}
    for column, ids, values, implied in columns:
        least = _LEAST_KVA if column == "flow_kva" else 1e-9
        for row in np.flatnonzero(~np.isclose(values, implied, rtol=_ROUNDING, atol=least, equal_nan=True))[
            :1
        ]:
            found[column] = f"{column} of {ids[row]} is {values[row]:,.8g}, not {implied[row]:,.8g}"
    return found
