"""Tolls and surcharges under which no limit is exceeded with more than a given probability."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from cosim.equilibrium.coordinated import CoordinatedSearch
from cosim.equilibrium.margins import BAND, MarginSearch, Trial, by_kind, with_margins
from cosim.equilibrium.options import SolveOptions
from cosim.equilibrium.solution import Equilibrium
from cosim.equilibrium.spending import spending
from cosim.equilibrium.waits import NO_WAITS, Waits
from realization.options import Sampling
from scenarios.errors import InfeasibleError, InputError, name_some
from scenarios.model import Floats, Scenario

LEAST_RISK = 1e-6


@dataclass(frozen=True, eq=False)
class SafeEquilibrium:
    """An equilibrium that keeps a risk.

    The limits in ``equilibrium.game`` are the real ones less the margins, so odds against the real limits
    need the real game. A margin is zero unless a toll or surcharge enforces it.
    """

    equilibrium: Equilibrium
    baseline: Equilibrium  # Without margins.
    station_margin_kwh: Floats
    road_margin_veh_h: Floats
    shared_margin_kwh: Floats
    shared_risk: Floats  # What is left of each shared limit's.
    is_coordinated: bool = False  # Whether the margins hold for coordinated draws alone.

    @property
    def cost(self) -> dict[str, float]:
        """What the margins add to each part of all drivers' spending."""
        count, before, after = (
            self.baseline.game.fleet.count,
            spending(self.baseline),
            spending(self.equilibrium),
        )
        return {part: float(np.sum(count * (after[part] - before[part]))) for part in after}


class RiskOutOfReach(InfeasibleError):
    """No margins keep a risk. The lowest that can be kept is set by some places in one hour."""

    def __init__(self, risk: float, lowest: float, hour: int, places: list[str]) -> None:
        super().__init__(risk, lowest, hour, places)
        self.risk, self.lowest, self.hour, self.places = risk, lowest, hour, places

    def __str__(self) -> str:
        return (
            f"Hour {self.hour}: a risk of {self.risk:g} is out of reach, because its margins leave too "
            f"little room for the drivers. The lowest risk within reach in this hour is {self.lowest:g}, set "
            f"by {name_some(self.places, 8)}. Ask for that, or raise those limits."
        )

    def over(
        self, games: Iterable[Scenario], options: SolveOptions, sampling: Sampling = "independent"
    ) -> RiskOutOfReach:
        """The refusal of the hardest of this hour and some others, whose lowest risk all of them can keep."""
        hardest = self
        for game in games:
            try:
                solve_with_risk(game, options, hardest.lowest, sampling=sampling)
            except RiskOutOfReach as harder:
                hardest = RiskOutOfReach(self.risk, harder.lowest, harder.hour, harder.places)
        return hardest


def check_risk(risk: float, options: SolveOptions) -> None:
    """Refuse a risk that cannot be asked for."""
    if not LEAST_RISK <= risk < 1:
        raise InputError(f"risk is a probability from {LEAST_RISK:g} to below 1, such as 0.05, not {risk}.")
    if not options.limits:
        raise InputError("risk is kept by tolls and surcharges, so it cannot be asked for without limits.")


def solve_with_risk(
    game: Scenario,
    options: SolveOptions,
    risk: float,
    *,
    start: Equilibrium | None = None,
    waits: Waits = NO_WAITS,
    sampling: Sampling = "independent",
) -> SafeEquilibrium:
    """Solve an hour so that, under these draws, no limit is passed with more than `risk`.

    Raises `RiskOutOfReach`, with the lowest risk that can be kept, if no margins keep this one.
    """
    check_risk(risk, options)
    # Coordination cannot tame the number of drivers who come, so under Poisson demand the wider margins stay.
    is_coordinated = sampling == "coordinated" and game.demand == "fixed"
    search = (CoordinatedSearch if is_coordinated else MarginSearch)(game, options, start, waits)
    found = search.reach(risk, search.baseline) or search.lowest(risk)
    if found.worst > risk:
        raise RiskOutOfReach(risk, _rounded_up(found.worst), int(game.fleet.hour[0]), _riskiest(game, found))
    margins = by_kind(game, np.where(found.tolled, found.margin, 0.0))
    equilibrium = replace(
        found.equilibrium,
        game=with_margins(game, *margins),
        iterations=search.iterations,
        seconds=search.seconds,
    )
    baseline, shared_risk = search.baseline.equilibrium, by_kind(game, found.risk)[2]
    return SafeEquilibrium(
        equilibrium, baseline, margins[0], margins[1], margins[2], shared_risk, is_coordinated
    )


def _riskiest(game: Scenario, trial: Trial) -> list[str]:
    names = np.concatenate(
        ("station " + game.stations.ids, "road " + game.roads.ids, trial.shared.limits.ids)
    )
    return names[trial.risk >= trial.worst * (1 - 10 * BAND)].tolist()


def _rounded_up(risk: float) -> float:
    """To three significant digits, with room for the search to end in its band."""
    digits = 2 - math.floor(math.log10(risk))
    return min(math.ceil(risk * (1 + BAND) * 10**digits) / 10**digits, max(risk, 0.999))
