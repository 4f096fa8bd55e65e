"""Solve a day hour by hour, each hour starting from the one before."""

from __future__ import annotations

import time
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numba.core.event import install_timer

from cosim.equilibrium.options import SolveOptions
from cosim.equilibrium.risk import SafeEquilibrium, check_risk, solve_with_risk
from cosim.equilibrium.solution import Equilibrium
from cosim.equilibrium.solve import solve_hour
from cosim.equilibrium.waits import NO_WAITS, Waits
from realization.options import Sampling
from realization.power_flow import at_buses
from scenarios.errors import CosimWarning, InputError, check_count, name_some
from scenarios.model import HOURS, Floats, Scenario

if TYPE_CHECKING:
    from realization.engine.backlog import Backlog


@dataclass(frozen=True, eq=False)
class SolvedHour:
    """An hour's equilibrium. Margins and a backlog lower the limits in it, but not those of `game`."""

    game: Scenario
    equilibrium: Equilibrium
    safety: SafeEquilibrium | None = None
    backlog: Backlog | None = None
    waived: bool = False  # Whether the backlog's energy was left off the limits, to keep the hour feasible.
    given: bool = False  # Whether the strategies are a user's own, and no equilibrium.
    opening_wait_h: Floats | float = 0.0  # The mean wait when the hour begins, as far as its waits know it.


class Solved(dict[int, SolvedHour]):
    """The hours that were asked for. A warm-up needs others too: `every` has all that were solved."""

    def __init__(
        self, every: Mapping[int, SolvedHour], asked: Sequence[int], notes: Sequence[str] = ()
    ) -> None:
        super().__init__({hour: every[hour] for hour in asked})
        self.every, self.notes = every, notes


def needed_hours(scenario: Scenario, asked: list[int]) -> list[int]:
    return sorted({*asked, *scenario.hours}) if scenario.behaviour.warm_up else asked


@dataclass(frozen=True)
class Rules:
    """How every hour of a day is solved."""

    options: SolveOptions
    risk: float | None = None
    watch: tuple[str, ...] = ()
    sampling: Sampling = "independent"  # That for which the risk is kept, and the waits are true.
    power_sharing: bool = False  # Likewise for the waits.

    def __post_init__(self) -> None:
        if self.watch and self.options.method != "paper":
            raise InputError("watch records the rounds of Algorithm 1: use it with the method 'paper'.")
        if self.risk is not None:
            check_risk(self.risk, self.options)

    @classmethod
    def of(cls, options: SolveOptions, risk: float | None, watch: Sequence[str] | None, *more: Any) -> Rules:
        """The rules from a caller's arguments, of which `watch` may be a single id."""
        drivers = [watch] if isinstance(watch, str) else () if watch is None else watch
        return cls(options, risk, tuple(dict.fromkeys(map(str, drivers))), *more)

    def solve(self, game: Scenario, start: Equilibrium | None, waits: Waits = NO_WAITS) -> SolvedHour:
        """Solve an hour. Its `seconds` leave out the time that numba takes to load or compile kernels."""
        began, loading_s = time.perf_counter(), [0.0]
        with install_timer("numba:compiler_lock", loading_s.append):
            equilibrium, safety = self._solve(game, start, waits)
        seconds = max(time.perf_counter() - began - sum(loading_s), 0.0)
        return SolvedHour(game, replace(equilibrium, seconds=seconds), safety)

    def _solve(
        self, game: Scenario, start: Equilibrium | None, waits: Waits
    ) -> tuple[Equilibrium, SafeEquilibrium | None]:
        watch = [driver for driver in self.watch if driver in game.fleet.ids]
        if self.options.method == "paper" and np.any(waits.rise):  # Algorithm 1 takes waits as constants.
            direct = replace(self.options, method="best-response", step=None)
            waits = replace(self, options=direct, watch=())._solve(game, start, waits)[0].waits
        if self.risk is None:
            return solve_hour(game, self.options, start=start, waits=waits, watch=watch), None
        safety = solve_with_risk(
            game, self.options, self.risk, start=start, waits=waits, sampling=self.sampling
        )
        if watch:  # Algorithm 1 always starts afresh, so this repeats the last solve and records it.
            return solve_hour(safety.equilibrium.game, self.options, waits=waits, watch=watch), safety
        return safety.equilibrium, safety


def with_backlog(game: Scenario, owed_kwh: Floats) -> Scenario:
    """One hour's game with the energy still owed taken off the limits of stations and groups.

    The grid carries it as base load.
    """
    groups, buses = game.groups, game.buses
    if groups:
        left_kwh = np.maximum(groups.limit_kwh - groups.members(len(owed_kwh)) @ owed_kwh, 0.0)
        game = replace(game, groups=replace(groups, limit_kwh=left_kwh))
    if buses:
        game = replace(game, buses=replace(buses, load_kw=buses.load_kw + at_buses(game, owed_kwh[None])[0]))
    limit_kwh = np.maximum(game.stations.limit_kwh - owed_kwh, 0.0)
    return replace(game, stations=replace(game.stations, limit_kwh=limit_kwh))


def chosen_hours(scenario: Scenario, hour: int | None) -> list[int]:
    """The one hour that was asked for, or else every hour that has drivers."""
    if not scenario.hours:
        raise InputError(f"The scenario {scenario.name!r} has no drivers, so there is nothing to solve.")
    if hour is None:
        return scenario.hours
    check_count("hour", hour, 0, HOURS - 1)
    if hour not in scenario.hours:
        message = f"Hour {hour} has no drivers. Those that have are: {name_some(scenario.hours, HOURS)}."
        warnings.warn(message, CosimWarning, stacklevel=3)
    return [int(hour)]


def check_watched(scenario: Scenario, hours: list[int], watch: tuple[str, ...]) -> None:
    drivers = scenario.fleet.ids[np.isin(scenario.fleet.hour, hours)]
    if unknown := [repr(driver) for driver in watch if driver not in drivers]:
        raise InputError(
            f"watch names no driver of the hours that are solved: {name_some(unknown)}. "
            f"Their drivers are {name_some(drivers.tolist())}."
        )
