"""A rough model of how a station's wait responds to its load.

It is never taken for the truth. Waits are measured, and the model only says how they would change if drivers
chose otherwise. That keeps drivers from herding, and brings the rounds of `settle_waits` to an end soon.

Work is counted in hours of all a station's chargers. Where it holds U when an hour begins and gets ρ more, a
fluid would wait U + ρ / 2 − max(hold, 1 / 2) on average, if that is positive. Chance rounds off the corner.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cosim.equilibrium.solution import Equilibrium
from cosim.equilibrium.waits import Waits
from realization.charges import charge_and_stay_h
from scenarios.model import Floats, Scenario

_BEND = 0.3  # Times hold / √chargers: about where Erlang's formula bends.
_STAND_INS = 10  # Where nobody goes, so many of the hour's drivers tell what a vehicle would be like.


@dataclass(frozen=True, eq=False)
class Use:
    """What one hour's strategies ask of each station."""

    load_kwh: Floats
    work_h: Floats  # ρ
    work_per_kwh: Floats
    hold_h: Floats  # The mean time at a charger.
    chargers: Floats

    @classmethod
    def of(cls, game: Scenario, solved: Equilibrium | None, power_sharing: bool) -> Use:
        fleet, size = game.fleet, len(game.stations)
        needy = np.flatnonzero(fleet.energy_kwh > 0)
        some = needy[:: max(len(needy) // _STAND_INS, 1)]
        driver, station = np.repeat(some, size), np.tile(np.arange(size), len(some))
        vehicles, slowdown = np.full(len(driver), 1e-4), np.ones(size)
        if solved:
            picks, slowdown = solved.strategies.stations.tocoo(), solved.slowdown
            driver, station = np.append(driver, picks.row), np.append(station, picks.col)
            vehicles = np.append(vehicles, picks.data * (fleet.count * (fleet.energy_kwh > 0))[picks.row])
        charge_h, stay_h = charge_and_stay_h(game, driver, station)
        held_h, kwh, came = (
            np.bincount(station, vehicles * each, size) + 1e-12
            for each in (np.maximum(slowdown[station] * charge_h, stay_h), fleet.energy_kwh[driver], 1)
        )
        chargers = np.maximum(game.stations.chargers, 1.0)
        work_per_kwh = held_h / kwh / chargers
        if power_sharing:
            work_per_kwh = np.maximum(work_per_kwh, 1 / np.maximum(game.stations.limit_kwh, 1.0))
        load_kwh = solved.expected_kwh if solved else np.zeros(size)
        return cls(load_kwh, load_kwh * work_per_kwh, work_per_kwh, held_h / came, chargers)

    def towards(self, other: Use, share: float) -> Use:
        return Use(
            *(
                mine + share * (theirs - mine)
                for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True)
            )
        )

    def work_left_h(self, before_h: Floats, idle_hours: int = 0) -> Floats:
        """The work that a station holds after this hour, and after some more in which nobody comes."""
        stays = np.exp(-1 / self.hold_h)
        left_h = before_h * stays + self.work_h * self.hold_h * (1 - stays)
        left_h = np.maximum(left_h, before_h + self.work_h - 1)
        return np.maximum(left_h * stays**idle_hours, left_h - idle_hours)

    def waits(
        self, wait_h: Floats, slowdown: Floats, before_h: Floats | float, more_before_h: Floats | float
    ) -> Waits:
        """Waits that rise with the load, and are `wait_h` at this use, after `before_h` of work.

        `more_before_h` is work that earlier hours have added since those waits were measured.
        """
        bend = _BEND * self.hold_h / np.sqrt(self.chargers)
        fluid_h = before_h + self.work_h / 2 - np.maximum(self.hold_h, 0.5)
        with np.errstate(divide="ignore"):
            measured_h = wait_h + bend * np.log(-np.expm1(-wait_h / bend))  # The inverse of softplus.
        place_h = np.maximum(measured_h, np.minimum(fluid_h, -2 * bend))
        rise = self.work_per_kwh / 2
        base_h = wait_h - bend * np.logaddexp(0, place_h / bend)
        return Waits(base_h, slowdown, rise, place_h + more_before_h - rise * self.load_kwh, bend)

    def fluid_wait_h(self, opening_h: Floats | float) -> Floats:
        """The hour's mean wait, if a newcomer would wait so long when it begins."""
        drain = 1 - self.work_h
        return np.where(
            opening_h < drain, np.square(opening_h) / (2 * np.maximum(drain, 1e-9)), opening_h - drain / 2
        )
