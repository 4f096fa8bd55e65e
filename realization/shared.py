"""Limits that stations share, as linear limits on their loads: groups exactly, the grid by its tangents."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from realization.power_flow import Flows, PowerFlow, at_buses, flows_under, power_flow
from scenarios.errors import InfeasibleError, NotConvergedError, name_some
from scenarios.model import NONE, Flags, Floats, Indices, Labels, Lines, Scenario

_PROBE_PU = 2e-5  # A probe moves the voltage by this much, which leaves slopes good to about 1e-8.
_LARGEST_PROBE_KW = 1e4
_GRAIN = 1e-4  # Of a probe, or of a kW if that is less.
_TOLERANCE_PU = 1e-13
# What a probe moves by less is rounding: of a voltage in per unit, and of a flow as a share of the probe.
_NOISE_PU, _NOISE_SHARE = 2e-12, 1e-6
_SHARES = 0.9 * 0.8 ** np.arange(100)  # Of loads that the grid cannot carry: down to 2e-10.
_STATES_AT_ONCE = 1_000_000  # Voltages in one batch.
_REMEMBERED = 100_000  # Weights
UNITS_ADVICE = "check that impedances are in ohms, loads in kW and voltages in kV"


class CollapseError(NotConvergedError):
    """A power flow has no solution that can be found: the grid cannot carry the load."""

    def __init__(self, when: str, cause: str = "") -> None:
        super().__init__(when, cause)
        self.when, self.cause = when, cause

    def __str__(self) -> str:
        return f"{self.when}{self.cause}." if self.cause else self.when


@dataclass(frozen=True, eq=False)
class SharedLimits:
    """The limits ``weights @ load_kwh <= limit_kwh``: groups, then limited buses, then limited lines."""

    ids: Labels  # As a message names them: "group T1", "bus 18", "line 3-23".
    weights: Floats  # (limits, stations). A row's largest magnitude is 1, or 0 if no station matters to it.
    limit_kwh: Floats
    on_grid: Flags  # The rows that are tangents of the AC power flow, and so change with the loads.

    def __len__(self) -> int:
        return len(self.ids)


def shared_limits(game: Scenario, load_kwh: Floats) -> SharedLimits:
    """One hour's shared limits, less its margins. Those of the grid are exact at `load_kwh`.

    All are finite: a row that limits nothing in this hour reads 0 <= 1.
    Raises `InfeasibleError` if the base load alone breaks a limit, and `CollapseError` if the grid
    cannot carry it at all.
    """
    if game.buses:
        refuse_heavy_base_load(game)
    limits = real_limits(game, load_kwh)
    if not limits:
        return limits
    applies = np.isfinite(limits.limit_kwh)
    margin = 0.0 if game.shared_margin_kwh is None else game.shared_margin_kwh
    limit_kwh = np.where(applies, limits.limit_kwh - margin, 1.0)
    return replace(limits, weights=limits.weights * applies[:, None], limit_kwh=limit_kwh)


def real_limits(game: Scenario, load_kwh: Floats) -> SharedLimits:
    """The same without margins, and whatever the base load. A row that no load can reach is infinite."""
    groups = game.groups
    if not (groups or game.buses):
        return SharedLimits(
            groups.ids, np.zeros((0, len(game.stations))), groups.limit_kwh, np.zeros(0, bool)
        )
    weights, limit_kwh = groups.members(len(game.stations)), groups.limit_kwh
    if game.buses:
        slopes, room = _remembered_tangents(game, np.asarray(load_kwh, np.float64))
        weights, limit_kwh = np.concatenate((weights, slopes)), np.concatenate((limit_kwh, room))
    return SharedLimits(limit_ids(game), weights, limit_kwh, np.arange(len(weights)) >= len(groups))


def limit_ids(scenario: Scenario) -> Labels:
    buses, lines = limited(scenario)
    names = (
        "group " + scenario.groups.ids,
        "bus " + scenario.buses.ids[buses],
        line_names(scenario.lines, lines),
    )
    return np.concatenate(names)


def line_names(lines: Lines, rows: Indices | slice = slice(None)) -> Labels:
    return np.where(lines.rating_kva[rows] > 0, "transformer ", "line ").astype(object) + lines.ids[rows]


def limited(scenario: Scenario) -> tuple[Indices, Indices]:
    """The buses and the lines that have limits."""
    return np.flatnonzero(scenario.buses.min_pu), np.flatnonzero(np.isfinite(scenario.lines.limit_kva))


def slack(scenario: Scenario, flows: Flows) -> Floats:
    """What each limit of the grid has left, in per unit or in kVA: shape (states, limits)."""
    buses, lines = limited(scenario)
    above = flows.voltage_pu[:, buses] - scenario.buses.min_pu[buses]
    return np.hstack((above, scenario.lines.limit_kva[lines] - flows.flow_kva[:, lines]))


def refuse_heavy_base_load(game: Scenario) -> None:
    if blocking := base_load_faults(game)[0]:
        raise InfeasibleError(
            f"{_when(game)}{blocking}. No surcharge can mend that: lower the base load, or ease the limit."
        )


def base_load_faults(game: Scenario) -> tuple[str, str]:
    """The limits that are broken before any vehicle charges, in words; empty if there are none.

    First come those that charging makes worse, and then those that no station bears on.
    """
    remembered, key = power_flow(game).remembered, ("base load", *_loads_key(game))
    if key not in remembered:
        nothing = np.zeros(len(game.stations))
        flows = flows_under(game, nothing[None])
        if not flows.converged[0]:
            raise _collapse(game)
        worse = apart = slack(game, flows)[0] < -_NOISE_PU
        if worse.any():
            weights = _tangents(game, nothing)[0]
            matters = np.any(weights, axis=1)
            relieved = weights.min(axis=1) < -0.5  # As a line is that generation overloads.
            worse, apart = worse & matters & ~relieved, apart & ~matters
        remembered[key] = _broken(game, flows, worse), _broken(game, flows, apart)
    return remembered[key]


def _broken(game: Scenario, flows: Flows, broken: Flags) -> str:
    if not broken.any():
        return ""
    buses, lines = limited(game)
    value = np.concatenate((flows.voltage_pu[0, buses], flows.flow_kva[0, lines]))
    limit = np.concatenate((game.buses.min_pu[buses], game.lines.limit_kva[lines]))
    ids, rows = limit_ids(game)[len(game.groups) :], np.flatnonzero(broken)
    worst, *others = rows[np.argsort(-np.abs(value / limit - 1)[rows], kind="stable")].tolist()
    how = (
        f"is at {value[worst]:.6g} pu, below its min_pu of {limit[worst]:g}"
        if worst < len(buses)
        else f"carries {value[worst]:,.7g} kVA, above its limit of {limit[worst]:,.7g}"
    )
    more = f"; it also breaks those of {name_some(ids[others].tolist())}" if others else ""
    return f"the base load alone breaks a limit of the grid: {ids[worst]} {how}{more}"


def _collapse(game: Scenario) -> CollapseError:
    drop = power_flow(game).pu_per_kva * np.hypot(game.buses.load_kw, game.buses.load_kvar)
    return CollapseError(
        _when(game),
        f"the power flow does not converge under the base load alone, of {game.buses.load_kw.sum():,.7g} kW, "
        f"where bus {game.buses.ids[drop.argmax()]} strains the grid most; {UNITS_ADVICE}",
    )


def _when(game: Scenario) -> str:
    return f"In hour {game.fleet.hour[0]}, " if game.fleet else "In an hour without drivers, "


def _loads_key(game: Scenario) -> tuple[bytes, ...]:
    buses = game.buses
    return tuple(each.tobytes() for each in (buses.load_kw, buses.load_kvar, buses.min_pu, game.stations.bus))


def _remembered_tangents(game: Scenario, load_kwh: Floats) -> tuple[Floats, Floats]:
    """Loads that differ by far less than a probe share their tangents, which changes weights by 1e-8."""
    flow = power_flow(game)
    grain = _GRAIN * _probe_kw(flow, game.stations.bus).min(initial=1.0)
    load_kwh = np.rint(load_kwh / grain) * grain + 0.0
    remembered, key = flow.remembered, (load_kwh.tobytes(), *_loads_key(game))
    if key not in remembered:
        if len(remembered) * (len(game.buses) + len(game.lines)) * len(load_kwh) > _REMEMBERED:
            for old in list(remembered)[:-2]:
                del remembered[old]
        remembered[key] = _tangents(game, load_kwh)
    return remembered[key]


def _tangents(game: Scenario, load_kwh: Floats) -> tuple[Floats, Floats]:
    """The weights and limits of the grid's rows, at these loads or at a share of them that it can carry."""
    bus = game.stations.bus
    probed = np.unique(bus[bus != NONE])
    slopes, left = _slopes(game, load_kwh, probed)
    if slopes is None:
        carried = flows_under(game, _SHARES[:, None] * load_kwh).converged
        # One share below the first that converges is clear of the collapse, where slopes are infinite.
        load_kwh = load_kwh * np.append(_SHARES[carried], [0.0, 0.0])[1]
        slopes, left = _slopes(game, load_kwh, probed)
        if slopes is None:
            raise _collapse(game)
    weights = np.zeros((len(left), len(bus)))
    weights[:, bus != NONE] = slopes[np.searchsorted(probed, bus[bus != NONE])].T
    largest = np.abs(weights).max(axis=1, initial=0.0)
    matters = largest > 0
    weights[matters] /= largest[matters, None]
    room = np.divide(left, largest, out=np.where(left < -_NOISE_PU, -np.inf, np.inf), where=matters)
    return weights, room + weights @ load_kwh


def _probe_kw(flow: PowerFlow, buses: Indices) -> Floats:
    return _PROBE_PU / np.maximum(flow.pu_per_kva[buses], _PROBE_PU / _LARGEST_PROBE_KW)


def _slopes(game: Scenario, load_kwh: Floats, probed: Indices) -> tuple[Floats | None, Floats]:
    """What a kW at each probed bus takes from each limit, by central differences; and what each has left."""
    flow, (buses, lines) = power_flow(game), limited(game)
    load_kw = game.buses.load_kw + at_buses(game, load_kwh[None])
    at_once, parts = max(_STATES_AT_ONCE // (2 * len(game.buses)), 1), []
    for first in range(0, max(len(probed), 1), at_once):
        some = probed[first : first + at_once]
        step = _probe_kw(flow, some)
        states = np.repeat(load_kw, 1 + 2 * len(some), axis=0)
        states[1 + 2 * np.arange(len(some)), some] += step
        states[2 + 2 * np.arange(len(some)), some] -= step
        flows = flow.run(states, game.buses.load_kvar, _TOLERANCE_PU)
        if not flows.converged.all():
            return None, np.zeros(0)
        fall = flows.voltage_pu[2::2, buses] - flows.voltage_pu[1::2, buses]
        fall[np.abs(fall) < _NOISE_PU] = 0.0
        rise = _rise_kva(flows, lines)
        rise[np.abs(rise) < _NOISE_SHARE * step[:, None]] = 0.0
        parts.append(np.hstack((fall, rise)) / (2 * step[:, None]))
    return np.concatenate(parts), slack(game, flows)[0]


def _rise_kva(flows: Flows, lines: Indices) -> Floats:
    """From each lower probe to its upper one. Complex power is smooth even where its size is not."""
    end = (flows.kw[0, 0, lines] < flows.kw[1, 0, lines]).astype(np.int64)
    power = (flows.kw[end, :, lines] + 1j * flows.kvar[end, :, lines]).T
    change, size = power[1::2] - power[2::2], np.abs(power[0])
    is_idle = size <= _NOISE_SHARE * np.abs(change)
    return np.where(is_idle, np.abs(change), (change * power[0].conj()).real / np.maximum(size, 1e-300))
