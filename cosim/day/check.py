"""`check`, with what only a power flow can show."""

from __future__ import annotations

import numpy as np

from realization.power_flow import power_flow
from realization.shared import CollapseError, base_load_faults
from scenarios import load
from scenarios.checks.audit import Audit
from scenarios.errors import name_some
from scenarios.files.problems import Kind, Problem
from scenarios.model import HOURS

_SLIGHT_DROP_PU = 0.01
_SEVERAL_BUSES = 10  # Fewer may well be close together.


def check(scenario: load.Source) -> list[Problem]:
    """All that is wrong with a scenario, by file, row and column. The list is empty for a sound one.

    Beyond what `load` refuses, it has stations and drivers that are cut off, background traffic above
    a limit, demand above supply, and a grid that fails under its base load or seems to be in other units.
    """
    return load.check(scenario, _check_base_load)


def _check_base_load(audit: Audit) -> None:
    scenario, places = audit.scenario, audit.places("buses")
    if not scenario.buses or audit.problems.errors:
        return
    kw, kvar = scenario.bus_values("load_kw"), scenario.bus_values("load_kvar")
    flows = power_flow(scenario).run(kw, kvar)
    drop_pu = np.ptp(flows.voltage_pu)
    if len(scenario.buses) >= _SEVERAL_BUSES and kw.max() > 0 and drop_pu < _SLIGHT_DROP_PU:
        message = (
            f"the base load moves no voltage by more than {100 * drop_pu:.2g}%, which is little; check that "
            "r_ohm and x_ohm are not per unit, that loads are not in MW, and that kv is not in volts"
        )
        audit.problems.add(Problem(message, audit.places("lines").file, kind="warning"))

    faults: dict[Kind, list[tuple[int, str]]] = {"error": [], "infeasible": [], "warning": []}
    busy = scenario.hours
    for hour in (
        np.argsort(-kw.sum(axis=1), kind="stable").tolist() if scenario.hourly_buses else busy[:1] or [0]
    ):
        try:
            blocking, apart = base_load_faults(scenario.at(hour))
        except CollapseError as error:
            faults["error" if hour in busy else "warning"].append((hour, error.cause))
            continue
        if blocking or apart:
            kind: Kind = "infeasible" if blocking and hour in busy else "warning"
            faults[kind].append((hour, blocking or apart))
    for kind, found in faults.items():
        if found:
            (hour, cause), *others = found
            more = name_some(sorted(other for other, _ in others), HOURS)
            message = f"in hour {hour}, {cause}" + f"; there are faults in hour {more} too" * bool(others)
            message = message if scenario.hourly_buses else f"in every hour, {cause}"
            audit.problems.add(Problem(message, places.file, None, "load_kw", kind))
