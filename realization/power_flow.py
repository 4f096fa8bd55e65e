"""AC power flow in batches, by power-grid-model. Stations draw their kW at unity power factor."""

from __future__ import annotations

import threading
from dataclasses import dataclass
from typing import Any

import numpy as np

from scenarios.circuit import impedance_ohm, paths_to_sources
from scenarios.errors import InputError
from scenarios.model import NONE, Buses, Flags, Floats, Lines, Scenario

_IDEAL_SOURCE_VA = 1e40
_ENDS = ["p_from", "p_to", "q_from", "q_to"]
_FEW_VALUES = 2_000
_kept = threading.local()  # The library's models can be neither pickled nor shared between threads.


@dataclass(frozen=True, eq=False)
class Flows:
    """The states of a grid under some loads, one in each row. A row is NaN if its flow did not converge."""

    voltage_pu: Floats  # (states, buses)
    kw: Floats  # (2, states, lines): what enters each line at its tail, and at its head.
    kvar: Floats

    @property
    def converged(self) -> Flags:
        return ~np.isnan(self.voltage_pu[:, 0])

    @property
    def flow_kva(self) -> Floats:
        """The apparent power of each line, at the end where active power enters it."""
        forwards = self.kw[0] >= self.kw[1]
        kw, kvar = (np.where(forwards, ends[0], ends[1]) for ends in (self.kw, self.kvar))
        return np.sqrt(kw * kw + kvar * kvar)

    @property
    def loss_kw(self) -> Floats:
        return self.kw.sum(axis=(0, 2))


class PowerFlow:
    """A grid's wires and sources, ready for any loads."""

    def __init__(self, buses: Buses, lines: Lines) -> None:
        library = _library()
        self._model = library.PowerGridModel(_components(library, buses, lines))
        self._lines, self._outputs = len(lines), ["node", "generic_branch"] if lines else ["node"]
        self._blank = library.initialize_array("update", "sym_load", 1)
        self.pu_per_kva = paths_to_sources(buses, lines).pu_per_kva
        self.remembered: dict[Any, Any] = {}  # For callers' answers, which hold as long as these wires do.

    def run(self, load_kw: Floats, load_kvar: Floats, tolerance_pu: float = 1e-9) -> Flows:
        """The state under each row of loads, which have the shape (states, buses)."""
        load_kvar = np.broadcast_to(load_kvar, load_kw.shape)
        flows = self._run(load_kw, load_kvar, "iterative_current", tolerance_pu, 40)
        if not flows.converged.all():  # Near a collapse, only Newton's method is quick and sure.
            hard = ~flows.converged
            again = self._run(load_kw[hard], load_kvar[hard], "newton_raphson", max(tolerance_pu, 1e-10), 30)
            flows.voltage_pu[hard], flows.kw[:, hard], flows.kvar[:, hard] = (
                again.voltage_pu,
                again.kw,
                again.kvar,
            )
        return flows

    def _run(self, kw: Floats, kvar: Floats, method: str, tolerance_pu: float, iterations: int) -> Flows:
        watts = np.empty(kw.shape, self._blank.dtype)
        watts["id"], watts["status"] = self._blank["id"], self._blank["status"]
        watts["p_specified"], watts["q_specified"] = 1e3 * kw, 1e3 * kvar
        # The library takes longer to set up single columns than to fill whole rows for a few states.
        wanted = {"node": ["u_pu"], "generic_branch": _ENDS}
        outputs = {name: wanted[name] if kw.size > _FEW_VALUES else None for name in self._outputs}
        found = self._model.calculate_power_flow(
            update_data={"sym_load": watts},
            calculation_method=method,
            error_tolerance=tolerance_pu,
            max_iterations=iterations,
            output_component_types=outputs,
            continue_on_batch_error=True,
            decode_error=False,
        )
        voltage, ends = found["node"]["u_pu"], np.empty((4, len(kw), self._lines))
        for end, name in zip(ends, _ENDS if self._lines else (), strict=False):
            with np.errstate(invalid="ignore"):  # A state that did not converge holds any bits at all.
                np.multiply(found["generic_branch"][name], 1e-3, out=end)
        if (error := self._model.batch_error) is not None:
            voltage[error.failed_scenarios] = ends[:, error.failed_scenarios] = np.nan
        return Flows(voltage, ends[:2], ends[2:])


def power_flow(scenario: Scenario) -> PowerFlow:
    """The power flow of a scenario's grid. It is built anew only when the wires differ from the last ones."""
    buses, lines = scenario.buses, scenario.lines
    wires = (buses.kv, buses.source_pu, *(column for name, column in vars(lines).items() if name != "ids"))
    key = [column.tobytes() for column in wires]
    if getattr(_kept, "key", None) != key:
        _kept.flow, _kept.key = PowerFlow(buses, lines), key
    return _kept.flow


def at_buses(scenario: Scenario, station_kw: Floats) -> Floats:
    """Loads of the shape (states, stations), summed by bus."""
    bus, states, size = scenario.stations.bus, len(station_kw), len(scenario.buses)
    cells = np.arange(states)[:, None] * size + bus[bus != NONE]
    summed = np.bincount(cells.ravel(), station_kw[:, bus != NONE].ravel(), states * size)
    return summed.reshape(states, size).astype(np.float64, copy=False)


def flows_under(game: Scenario, station_kw: Floats) -> Flows:
    """One hour's grid under its base load and each row of the stations' loads."""
    return power_flow(game).run(game.buses.load_kw + at_buses(game, station_kw), game.buses.load_kvar)


def _library() -> Any:
    try:
        import power_grid_model
    except ImportError as error:
        raise InputError(
            'A grid needs power-grid-model. Install it with: pip install "ev-cosim[grid]"'
        ) from error
    return power_grid_model


def _components(library: Any, buses: Buses, lines: Lines) -> dict[str, Any]:
    ohm, sources = impedance_ohm(buses, lines), np.flatnonzero(buses.source_pu)
    nodes = np.arange(len(buses))
    columns: dict[str, dict[str, Any]] = {
        "node": {"u_rated": 1e3 * buses.kv},
        "sym_load": {"node": nodes, "status": 1, "type": 0, "p_specified": 0, "q_specified": 0},
        "source": {"node": sources, "status": 1, "u_ref": buses.source_pu[sources], "sk": _IDEAL_SOURCE_VA},
        "generic_branch": {
            "from_node": lines.tail,
            "to_node": lines.head,
            "from_status": lines.open_at != lines.tail,
            "to_status": lines.open_at != lines.head,
            "r1": ohm.real,
            "x1": ohm.imag,
            "g1": 1e-6 * lines.g_us,
            "b1": 1e-6 * lines.b_us,
            "k": 1 / lines.tap_pu,
            "theta": 0,
            "sn": 0,
        },
    }
    components, first = {}, 0
    for name, values in columns.items():
        size = len(next(iter(values.values())))
        components[name] = rows = library.initialize_array("input", name, size)
        for column, value in (values | {"id": first + np.arange(size)}).items():
            rows[column] = value
        first += size
    return components
