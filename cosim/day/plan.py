"""A solved day, ready to be drawn."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from cosim.day.hours import Solved, SolvedHour
from cosim.day.realization import Realization
from realization.queues import Outlooks
from realization.routes import decompose
from realization.rules import LeadIn, bears_on, warm_up_days
from realization.sampling import Sampler, Vehicles
from scenarios.model import HOURS, Flags, Scenario

_BATCH_VEHICLES = 100_000
_CELLS_PER_VEHICLE = 10  # So many drivers or roads in an hour take about as much room as a vehicle.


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
        before = range(self.first_hour - HOURS * warm_up_days(self.scenario), self.first_hour)
        self.warm_up_hours = [
            hour for hour in before if hour % HOURS in self.samplers and self._bearing(hour).any()
        ]

    def _bearing(self, hour: int) -> Flags:
        return bears_on(self.first_hour, hour, self.solved.every[hour % HOURS].game.fleet.stay_min)

    def sampler(self, solved: SolvedHour, warn: bool = False) -> Sampler:
        choices = decompose(solved.game, solved.equilibrium.strategies, warn=warn)
        return Sampler(choices, self.how.seed, self.how.sampling)

    def draw(self, replications: int | range, hours: list[int] | None = None) -> list[Vehicles]:
        """The vehicles of some hours on the day's clock; by default of all, the warm-up's first."""
        hours = [*self.warm_up_hours, *self.solved] if hours is None else hours
        drawn = (self.samplers[hour % HOURS].vehicles(replications, hour // HOURS) for hour in hours)
        since = self.first_hour - HOURS
        return [each if each.hour >= since else each.of_drivers(self._bearing(each.hour)) for each in drawn]

    def batches(self, replications: range) -> list[range]:
        """The compiled engine takes many days at once, as long as their arrays stay in the cache."""
        size = self.batch_days if self.how.engine == "compiled" else 1
        return [replications[first : first + size] for first in range(0, len(replications), size)]

    @cached_property
    def batch_days(self) -> int:
        games = [self.solved.every[hour % HOURS].game for hour in (*self.warm_up_hours, *self.solved)]
        cells = sum(len(game.fleet) + len(game.roads) + 4 * len(game.stations) for game in games)
        cells += 8 * sum(len(game.groups) + len(game.buses) + len(game.lines) for game in games)
        vehicles = sum(game.fleet.count.sum() for game in games[-2 * HOURS :]) + cells / _CELLS_PER_VEHICLE
        return max(1, int(_BATCH_VEHICLES / (1 + vehicles)))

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
