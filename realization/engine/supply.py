"""The power that a station has over time."""

from dataclasses import dataclass
from math import floor, inf

from realization.engine.timeline import Timeline
from scenarios.model import HOURS, Floats


@dataclass(frozen=True, eq=False)
class Supply:
    hourly_kw: Floats  # The station's row of `supply_table`.
    varies_by_hour: bool
    disruptions: Timeline | None

    def at(self, now_h: float) -> tuple[float, float, float]:
        """The kW of one charger and of all together, and the time until which both hold.

        Both are zero when either is.
        """
        hour = floor(now_h)
        charger_kw, limit_kw = self.hourly_kw[hour % HOURS].tolist()
        share, until_h = self.disruptions.at(now_h) if self.disruptions else (1.0, inf)
        if self.varies_by_hour:
            until_h = min(until_h, hour + 1.0)
        if min(share, charger_kw, limit_kw) == 0:
            return 0.0, 0.0, until_h
        return share * charger_kw, share * limit_kw, until_h

    @property
    def best_hour_kw(self) -> tuple[float, float]:
        """The most that one charger, and all together, have without a disruption."""
        charger_kw, limit_kw = self.hourly_kw.max(axis=0).tolist()
        return charger_kw, limit_kw
