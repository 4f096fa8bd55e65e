"""Hosting capacity: how much more load one bus can take, by AC power flow, before a limit is reached."""

from typing import NamedTuple

import numpy as np

from realization.power_flow import power_flow
from realization.shared import limited, slack
from scenarios.model import NONE, Floats, Indices, Scenario

_FIRST_DROP_PU = 0.02
_LARGEST_FIRST_KW = 1e5
_NEAR = 2e-2  # A secant this near its two points is off by about the square, times the curve's bend.
_BRACKET = 1e-3  # Around a collapse.
_LEAST_KW = 0.01
_NOISE, _BROKEN = 1e-7, 1e-5  # Of a limit. A solver leaves one that binds within the second.
_MOST_ROUNDS = 60
_AT_ONCE = 500_000  # Voltages in one batch.


class Hosting(NamedTuple):
    kw: Floats  # Infinite at a source, and NaN where the grid cannot carry the load that it has.
    limit: Indices  # Among the grid's rows of `shared_limits`; `NONE` if the voltage collapses first.


def hosting_capacity(scenario: Scenario, load_kw: Floats, load_kvar: Floats, buses: Indices) -> Hosting:
    """For each row of loads and each of some buses, alone and at unity power factor: shape (rows, buses).

    A limit that is broken already leaves no room, unless the bus has no bearing on it.
    """
    flows = power_flow(scenario).run(load_kw, load_kvar)
    left = slack(scenario, flows)
    row, bus = (each.ravel() for each in np.meshgrid(np.arange(len(load_kw)), buses, indexing="ij"))
    kw, limit = np.where(scenario.buses.source_pu[bus] > 0, np.inf, np.nan), np.full(len(bus), NONE)
    wanted = np.flatnonzero(np.isnan(kw) & flows.converged[row])
    for some in np.array_split(wanted, 1 + len(wanted) * len(scenario.buses) // _AT_ONCE):
        kw[some], limit[some] = _search(
            scenario, load_kw[row[some]], load_kvar[row[some]], bus[some], left[row[some]]
        )
    return Hosting(kw.reshape(len(load_kw), -1), limit.reshape(len(load_kw), -1))


def _search(scenario: Scenario, load_kw: Floats, load_kvar: Floats, bus: Indices, left: Floats) -> Hosting:
    """Secant steps to the first limit that is reached, within a bracket that is halved where they fail."""
    flow, (buses, lines) = power_flow(scenario), limited(scenario)
    noise = _NOISE * np.concatenate((scenario.buses.min_pu[buses], scenario.lines.limit_kva[lines]))
    floor, is_broken = np.minimum(left, 0.0) - noise, left < -_BROKEN / _NOISE * noise
    low, last = np.zeros((2, len(bus)))
    high, limit = np.full(len(bus), np.inf), np.full(len(bus), NONE)
    kw = np.minimum(_FIRST_DROP_PU / flow.pu_per_kva[bus], _LARGEST_FIRST_KW)
    going = np.arange(len(bus))
    for _ in range(_MOST_ROUNDS):
        if len(going) == 0:
            break
        tried, loads = kw[going], load_kw[going]
        loads[np.arange(len(going)), bus[going]] += tried
        flows = flow.run(loads, load_kvar[going], 1e-8)
        now, carried = slack(scenario, flows), flows.converged
        holds = carried & np.all(now >= floor[going], axis=1)
        low[going[holds]], high[going[~holds]] = tried[holds], tried[~holds]

        step, used = (tried - last[going])[:, None], left[going] - now
        tightens = used * np.sign(step) > 1e-3 * noise
        ahead = np.divide(now * step, used, out=np.full(now.shape, np.inf), where=tightens)
        ahead[is_broken[going] & (np.abs(used) > noise)] = -np.inf
        guess = np.maximum(tried + ahead.min(axis=1, initial=np.inf), 0.0)
        is_near = np.abs((guess - tried) * (guess - last[going])) <= (_NEAR * tried) ** 2
        found = is_near | ((guess <= _LEAST_KW) & (last[going] == 0))
        inside = found | ((low[going] < guess) & (guess < high[going]))
        kw[going] = np.where(inside, guess, np.minimum((low[going] + high[going]) / 2, 4 * tried))
        if ahead.size:
            limit[going] = np.where(found | (carried & ~holds), ahead.argmin(axis=1), limit[going])
        limit[going[~carried]] = NONE
        narrow = ~found & (high[going] - low[going] <= _BRACKET * tried + _LEAST_KW)
        kw[going[narrow]] = low[going[narrow]]
        last[going[carried]], left[going[carried]] = tried[carried], now[carried]
        going = going[~(found | narrow)]
    kw[going] = low[going]
    return Hosting(kw, limit)
