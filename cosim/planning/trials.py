"""Plans built, solved and simulated: on days to choose by, and on others to measure by."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from cosim.day.estimates import Interval, Mean
from cosim.planning.build import with_plan
from cosim.planning.screen import Plan
from cosim.studies.days import measure_days
from cosim.studies.measures import signed
from cosim.studies.parts import Part, fingerprint
from cosim.studies.study import Study
from cosim.studies.variants import SOLVED, Variant, failed, held_warnings, outcome, with_quickest_engine
from scenarios.errors import InfeasibleError, NotConvergedError
from scenarios.importers.candidates import Candidates

SEARCH_DAYS, NEW_DAYS = "search_time_cost", "day_time_cost"  # A part's costs of each.


@dataclass(frozen=True, eq=False)
class Builder:
    now: Variant
    candidates: Candidates

    def simulate(self, plan: Plan) -> Part:
        """The part of a variant, on the very days that `compare` draws. The search sees only later ones."""
        city, days = with_plan(self.now.scenario, self.candidates, np.array(plan)), self.now.how.replications
        variant = replace(self.now, scenario=city, how=with_quickest_engine(self.now.how, city))
        try:
            with held_warnings():
                day = variant.prepared()
        except (InfeasibleError, NotConvergedError) as error:
            return failed(error)
        return replace(variant, day=day).measure(range(days)) | {
            SEARCH_DAYS: measure_days(day, range(days, 2 * days), variant.ledger)[NEW_DAYS],
            "road_min": np.mean([each.equilibrium.travel_min for each in day.solved.values()], axis=0),
        }


class Trials:
    """Simulates each plan once. The first is the one that builds nothing."""

    def __init__(self, study: Study, builder: Builder) -> None:
        self._study, self._builder = study, builder
        self.parts: dict[Plan, Part] = {}

    def add(self, stage: str, plans: Iterable[Plan]) -> None:
        new = [plan for plan in dict.fromkeys(plans) if plan not in self.parts]
        made = self._study.map("Plans", Builder.simulate, self._builder, new, fingerprint(np.array(new))[:16])
        self._study.progress(stage, 0, max(len(new), 1))
        for done, (plan, part) in enumerate(made, 1):
            self.parts[plan] = part
            self._study.progress(stage, done, len(new))

    @property
    def solved(self) -> list[Plan]:
        return [plan for plan, part in self.parts.items() if outcome(part)["status"] == SOLVED]

    def saving(self, plan: Plan, days: str, against: Plan | None = None) -> Interval:
        """The value of the time that a plan saves in a day."""
        other = self.parts[against] if against else next(iter(self.parts.values()))
        return signed(Mean.of(other[days] - self.parts[plan][days]))
