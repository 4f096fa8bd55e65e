"""Groups, buses and lines as one list of elements, each with a value that may have a limit."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from realization.power_flow import at_buses, power_flow
from realization.shared import line_names
from scenarios.model import HOURS, Flags, Floats, Indices, Labels, Scenario

ANY_BUS, ANY_LINE, ANY_GROUP, ANY_LIMIT = "any bus", "any line", "any group", "any limit"
_TIE = 1e-8  # Of a limit: what a power flow or a meter cannot tell from it.


@dataclass(frozen=True, eq=False)
class Readings:
    """The elements in some states, which are the leading axes. All of the grid is NaN in a collapse."""

    value: Floats
    excess: Floats  # How far beyond its limit; 0 within it.
    loss_kw: Floats

    @property
    def broken(self) -> Flags:
        """A collapse breaks every limit of the grid."""
        return self.excess != 0


class Elements:
    """A group's value is its kW, a bus's its voltage, and a line's its kVA."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, groups, buses, lines = scenario, scenario.groups, scenario.buses, scenario.lines
        sizes = [len(groups), len(buses), len(lines)]
        self.ids: Labels = np.concatenate(("group " + groups.ids, "bus " + buses.ids, line_names(lines)))
        self.unit: Labels = np.repeat(np.array(["kW", "pu", "kVA"], object), sizes)
        self.sign = np.where(self.unit == "pu", -1.0, 1.0)  # The direction in which a value gets worse.
        ends = np.cumsum([0, *sizes]).tolist()
        spans = zip((ANY_GROUP, ANY_BUS, ANY_LINE), map(slice, ends, ends[1:]), strict=True)
        self.kinds = {name: span for name, span in spans if span.stop > span.start}
        of_grid = np.concatenate((np.where(buses.min_pu > 0, buses.min_pu, -np.inf), lines.limit_kva))
        of_groups = scenario.hourly_groups.get("limit_kwh", np.tile(groups.limit_kwh, (HOURS, 1)))
        self.limit = np.hstack((of_groups, np.tile(of_grid, (HOURS, 1))))  # By hour

    def read(self, hours: Indices, station_kw: Floats) -> Readings:
        """The state under each row of the stations' loads, in its clock hour."""
        scenario, hours = self.scenario, hours % HOURS
        values = [station_kw @ scenario.groups.members(len(scenario.stations)).T]
        loss_kw = np.zeros(len(hours))
        if scenario.buses:
            load_kw = scenario.bus_values("load_kw")[hours] + at_buses(scenario, station_kw)
            flows = power_flow(scenario).run(load_kw, scenario.bus_values("load_kvar")[hours])
            values += [flows.voltage_pu, flows.flow_kva]
            loss_kw = np.where(flows.converged, flows.loss_kw, np.nan)
        value, limit = np.hstack(values), self.limit[hours]
        excess = self.sign * (value - limit)
        excess[np.isinf(limit) | (excess <= _TIE * limit)] = 0.0
        return Readings(value, excess, loss_kw)
