"""A solved day, ready to be drawn."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from cosim.day.hours import Solved, SolvedHour
from cosim.day.realization import Realization
from realization.queues import Outlooks
from realization.routes import decompose
from realization.rules import LeadIn
from realization.sampling import Sampler, Vehicles
from scenarios.model import HOURS, Scenario


@dataclass(eq=False)
class Plan:
    scenario: Scenario
    solved: Solved
    how: Realization

    quiet = False  # About loops in the strategies.

    def __post_init__(self) -> None:
        self.games = {hour: each.game for hour, each in self.solved.items()}
        self.first_hour = min(self.solved)
        self.samplers: dict[int, Sampler] = {}
        for hour, each in self.solved.every.items():
            warned = any(len(earlier.choices.looping) for earlier in self.samplers.values())  # Once will do.
            self.samplers[hour] = self.sampler(each, warn=not (warned or self.quiet))
        before = range(self.first_hour - HOURS, self.first_hour) if self.scenario.behaviour.warm_up else ()
        self.warm_up_hours = [hour for hour in before if hour % HOURS in self.samplers]

    def sampler(self, solved: SolvedHour, warn: bool = False) -> Sampler:
        choices = decompose(solved.game, solved.equilibrium.strategies, warn=warn)
        return Sampler(choices, self.how.seed, self.how.sampling)

    def draw(self, replication: int, hours: list[int] | None = None) -> list[Vehicles]:
        """The vehicles of some hours on the day's clock; by default of all, the warm-up's first."""
        hours = [*self.warm_up_hours, *self.solved] if hours is None else hours
        return [self.samplers[hour % HOURS].vehicles(replication, hour // HOURS) for hour in hours]

    @cached_property
    def lead_in(self) -> LeadIn:
        hour = min([*self.warm_up_hours, self.first_hour])
        travel_min = self.solved.every[hour % HOURS].equilibrium.travel_min
        return LeadIn.of(self.samplers[hour % HOURS].choices, travel_min, hour)

    @cached_property
    def outlooks(self) -> Outlooks:
        choices = [sampler.choices for sampler in self.samplers.values()]
        travel_min = [each.equilibrium.travel_min for each in self.solved.every.values()]
        return Outlooks(self.scenario, choices, travel_min, list(self.solved), self.how.power_sharing)
