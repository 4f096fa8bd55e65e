"""Feeders for tests, and a power flow that shares nothing with the product's."""

import numpy as np
import pandas as pd

import cosim
from tests.paths import CASES

FEEDER_TOWN = CASES / "feeder-town"


def sweep(scenario, station_kw, hour=20):
    """Backward and forward sweeps on a radial feeder whose lines are listed from the source outwards.

    Returns the voltages, the kVA that enter each line, and the kW lost.
    """
    buses, lines = scenario.at(hour).buses, scenario.lines
    on_grid = scenario.stations.bus >= 0
    charging = np.bincount(scenario.stations.bus[on_grid], np.asarray(station_kw)[on_grid], len(buses))
    power = buses.load_kw + charging + 1j * buses.load_kvar
    impedance = (lines.r_ohm + 1j * lines.x_ohm) / (1e3 * buses.kv[lines.head] ** 2)
    below = np.eye(len(buses))
    for tail, head in zip(lines.tail[::-1], lines.head[::-1], strict=True):
        below[tail] += below[head]
    voltage = np.ones(len(buses), complex)
    for _ in range(60):
        current = below[lines.head] @ np.conj(power / voltage)
        voltage = 1 - (impedance * current) @ below[lines.head]
    return abs(voltage), abs(voltage[lines.tail] * current), float(impedance.real @ abs(current) ** 2)


def one_line(fleet=None, *, r_ohm=10.0, min_pu=0.9, load_kw=0.0, chargers=10, **tables):
    """A station at the end of a resistor at 10 kV, where V² − V + P r / 100,000 = 0; and one off the grid."""
    fleet = {"driver": ["a"], "hour": 20, "origin": "H", "value_of_time": 30, "energy_kwh": 50} | (
        fleet or {}
    )
    stations = {"station": ["on", "off"], "node": ["A", "B"], "bus": ["end", ""], "fee": [0, 1]}
    stations |= {"price_per_kwh": 0.01, "supply_kwh": 1000, "chargers": chargers, "charger_kw": 100}
    roads = {"road": ["HA", "HB"], "from": "H", "to": ["A", "B"], "free_flow_min": 3, "capacity_veh_h": 1e6}
    buses = {"bus": ["source", "end"], "kv": 10, "source_pu": [1, None], "min_pu": [None, min_pu]}
    given = {
        "roads": roads,
        "stations": stations,
        "fleet": fleet,
        "buses": buses | {"load_kw": [0, load_kw]},
        "lines": {"line": ["wire"], "from": "source", "to": "end", "r_ohm": r_ohm, "x_ohm": 0},
    }
    frames = {name: pd.DataFrame(table) for name, table in (given | tables).items() if table is not None}
    return cosim.Scenario.from_tables(**frames)


def end_voltage(kw, r_ohm=10.0):
    return 0.5 + np.sqrt(0.25 - np.asarray(kw) * r_ohm / 1e5)
