"""The tables of a day's equilibria for groups and the grid."""

from __future__ import annotations

import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd

from cosim.day.hours import SolvedHour
from cosim.day.tables import blank_if_infinite, hourly_table
from cosim.equilibrium.surcharges import shared_surcharges, surcharge_parts
from realization.hosting import hosting_capacity
from realization.power_flow import at_buses, power_flow
from realization.shared import UNITS_ADVICE, CollapseError, base_load_faults, limit_ids, real_limits
from scenarios.errors import CosimWarning, name_some
from scenarios.model import NONE, Floats, Indices, Scenario

COLLAPSE = "voltage collapse"

_MOST_HOSTING = 2_500_000  # Buses times those of them whose room is found, times hours: about ten seconds.


def shared_tables(scenario: Scenario, solved: Mapping[int, SolvedHour]) -> dict[str, pd.DataFrame]:
    if not (scenario.groups or scenario.buses):
        return {}
    of_grid = _grid_tables(scenario, solved) if scenario.buses else {}
    by_hour, ids = [_limit_columns(each) for each in solved.values()], limit_ids(scenario)
    columns = {name: [row[name] for row in by_hour] for name in by_hour[0]}
    parts = np.array([surcharge_parts(each.equilibrium) for each in solved.values()])
    row, station, limit = np.nonzero(parts.swapaxes(1, 2))
    sources = {
        "hour": np.array(list(solved))[row],
        "station": scenario.stations.ids[station],
        "element": ids[limit],
        "weight": parts[row, limit, station] / np.array(columns["surcharge_per_kwh"])[row, limit],
        "surcharge_per_kwh": parts[row, limit, station],
    }
    limits = hourly_table(list(solved), "element", ids, **columns)
    return {"shared_limits": limits, "shared_surcharges": pd.DataFrame(sources)} | of_grid


def _limit_columns(solved: SolvedHour) -> dict[str, Floats]:
    equilibrium = solved.equilibrium
    limits = real_limits(solved.game, equilibrium.expected_kwh)
    columns = {
        "expected_kwh": limits.weights @ equilibrium.expected_kwh,
        "limit_kwh": blank_if_infinite(limits.limit_kwh),
        "surcharge_per_kwh": shared_surcharges(equilibrium),
    }
    if safety := solved.safety:
        columns |= {"margin_kwh": safety.shared_margin_kwh, "overload_probability": safety.shared_risk}
    return columns


def _grid_tables(scenario: Scenario, solved: Mapping[int, SolvedHour]) -> dict[str, pd.DataFrame]:
    hours, buses, lines = list(solved), scenario.buses, scenario.lines
    base_kw, kvar = (scenario.bus_values(name)[hours] for name in ("load_kw", "load_kvar"))
    charging_kw = at_buses(scenario, np.array([each.equilibrium.expected_kwh for each in solved.values()]))
    base, flows = (power_flow(scenario).run(kw, kvar, 1e-11) for kw in (base_kw, base_kw + charging_kw))
    _name_faults(scenario, solved, np.compress(~flows.converged, hours).tolist())
    voltages = {
        "voltage_pu": flows.voltage_pu,
        "min_pu": np.tile(np.where(buses.min_pu > 0, buses.min_pu, np.nan), len(hours)),
        "base_voltage_pu": base.voltage_pu,
        "base_load_kw": base_kw,
        "charging_kw": charging_kw,
    }
    loadings = {
        "flow_kva": flows.flow_kva,
        "limit_kva": np.tile(blank_if_infinite(lines.limit_kva), len(hours)),
        "base_flow_kva": base.flow_kva,
        "loss_kw": flows.kw.sum(axis=0),
    }
    return {
        "bus_voltage": hourly_table(hours, "bus", buses.ids, **voltages),
        "line_flow": hourly_table(hours, "line", lines.ids, **loadings),
        "hosting_capacity": _hosting_table(scenario, hours, base_kw, charging_kw, kvar),
    }


def _name_faults(scenario: Scenario, solved: Mapping[int, SolvedHour], collapsed: list[int]) -> None:
    """What the solver cannot have refused, because no limit on a station's load stands for it."""
    faults = {hour: base_load_faults(each.game) for hour, each in solved.items()}
    if broken := [hour for hour, found in faults.items() if any(found)]:
        cause = "; ".join(filter(None, faults[broken[0]]))
        more = f" There are faults in hour {name_some(broken[1:])} too." * (len(broken) > 1)
        warnings.warn(f"In hour {broken[0]}, {cause}.{more}", CosimWarning, stacklevel=2)
    if collapsed:
        when = f"In hour {name_some(collapsed)}, "
        cause = "the power flow does not converge at the expected loads, so the grid cannot carry them"
        if solved[collapsed[0]].equilibrium.options.limits:
            raise CollapseError(
                when, f"{cause}; give the buses a min_pu for surcharges to keep, or {UNITS_ADVICE}"
            )
        warnings.warn(f"{when}{cause}. Voltages and flows are left blank.", CosimWarning, stacklevel=2)
    if (scenario.stations.bus == NONE).all():
        message = (
            "No station has a bus, so the grid carries its base load alone. Fill in the stations' column bus."
        )
        warnings.warn(message, CosimWarning, stacklevel=2)


def _hosting_table(
    scenario: Scenario, hours: list[int], base_kw: Floats, charging_kw: Floats, kvar: Floats
) -> pd.DataFrame:
    buses = _hosting_buses(scenario, len(hours))
    loads = np.hstack((np.vstack((base_kw, base_kw + charging_kw)), np.tile(kvar, (2, 1))))
    distinct, row = np.unique(loads, axis=0, return_inverse=True)
    load_kw, load_kvar = np.hsplit(distinct, 2)
    found = hosting_capacity(scenario, load_kw, load_kvar, buses)
    names = np.append(limit_ids(scenario)[len(scenario.groups) :], COLLAPSE)
    kw = np.split(blank_if_infinite(found.kw)[row.ravel()], 2)
    limit = np.split(np.where(np.isfinite(found.kw), names[found.limit], "")[row.ravel()], 2)
    columns = {"hosting_kw": kw[0], "limited_by": limit[0], "spare_kw": kw[1], "spare_limited_by": limit[1]}
    return hourly_table(hours, "bus", scenario.buses.ids[buses], **columns)


def _hosting_buses(scenario: Scenario, hours: int) -> Indices:
    """All of them; or in a large grid those with stations, and others spread over the table."""
    size, bus = len(scenario.buses), scenario.stations.bus
    most = _MOST_HOSTING // (size * hours)
    if size <= most:
        return np.arange(size)
    wanted = np.concatenate((np.unique(bus[bus != NONE]), np.linspace(0, size - 1, most).astype(np.int64)))
    return np.sort(pd.unique(wanted)[:most])
