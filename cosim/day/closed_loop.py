"""The closed loop: each replication solves each hour on what its own simulation has left.

When an hour begins, the energy owed to a station's queue comes off the station's limit, down to zero. It
comes off its groups' limits too, and the grid carries it as base load. Drivers count a wait that starts from
the queue as it stands, and rises with the load that they themselves bring. If the hour is then infeasible,
the owed energy is waived: the hour is solved under the full limits, drivers still count the waits, and the
hour is flagged.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cosim.day.congestion import Use
from cosim.day.expectation import Expectation, expectation, stacked
from cosim.day.hours import Rules, Solved, SolvedHour, with_backlog
from cosim.day.realization import Realization
from cosim.day.replications import Day, Replication
from cosim.day.tally import observe
from realization.engine.backlog import Backlog
from realization.engine.simulation import Simulation
from realization.sampling import Sampler
from realization.shared import CollapseError
from scenarios.errors import InfeasibleError
from scenarios.model import Scenario


class _Hour(NamedTuple):
    solved: SolvedHour
    sampler: Sampler
    expected: Expectation


def prepare_day(scenario: Scenario, solved: Solved, how: Realization, rules: Rules) -> Day:
    """The open or the closed loop, as `how` asks. `rules` are those by which the hours were solved."""
    day = ClosedLoop(scenario, solved, how, rules) if how.closed_loop else Day(scenario, solved, how)
    _ = day.expected  # Once, here, and not on every worker.
    return day


@dataclass(eq=False)
class ClosedLoop(Day):
    """Without `station_time`, an hour that begins without queues is the open loop's."""

    rules: Rules

    def replicate(self, replications: int | range) -> Replication:
        replication = replications.start if isinstance(replications, range) else replications
        guests = self.guests(replication)
        simulation = Simulation(self.scenario, self.how, guests, self.lead_in, min([0, *self.warm_up_hours]))
        for vehicles in self.draw(replication, self.warm_up_hours):
            simulation.add(vehicles)
        hours, backlogs, drawn = {}, [], []
        for hour in self.solved:
            simulation.run_until(hour)
            backlogs.append(simulation.backlog())
            hours[hour] = self._hour(hour, backlogs[-1])
            drawn.append(hours[hour].sampler.vehicles(replication))
            simulation.add(drawn[-1])
        outcome = simulation.finish()

        seen = observe(self.scenario, self.games, drawn, outcome, replication)
        own = stacked([each.expected for each in hours.values()]) | {
            "owed_kwh": np.array([backlog.owed_kwh for backlog in backlogs]),
            "expected_wait_min": 60 * np.array([backlog.wait_h for backlog in backlogs]),
        }
        seen.values.update({name: values[None] for name, values in own.items()})
        seen.events["waived"] = np.array([[each.solved.waived for each in hours.values()]])
        return Replication(
            seen, outcome.trips, guests.records, {hour: each.solved for hour, each in hours.items()}
        )

    def _hour(self, hour: int, backlog: Backlog) -> _Hour:
        planned = self.solved[hour]
        if not (backlog.owed_kwh.any() or self.scenario.behaviour.station_time):
            return _Hour(replace(planned, backlog=backlog), self.samplers[hour], self.expected[hour])
        solved = self._solve(planned, backlog)
        sampler = self.sampler(solved)
        return _Hour(solved, sampler, expectation(solved, sampler.choices, self.how.sampling))

    def _solve(self, planned: SolvedHour, backlog: Backlog) -> SolvedHour:
        game, start = planned.game, planned.equilibrium
        use = Use.of(game, start, self.how.power_sharing)
        usual_h = use.fluid_wait_h(planned.opening_wait_h) * game.behaviour.station_time
        wait_h = np.maximum(start.wait_h + use.fluid_wait_h(backlog.free_in_h) - usual_h, 0.0)
        waits = use.waits(
            wait_h, start.slowdown, backlog.free_in_h + use.hold_h * use.work_h.clip(max=1), 0.0
        )
        try:
            solved = self.rules.solve(with_backlog(game, backlog.owed_kwh), start, waits)
        except (InfeasibleError, CollapseError):
            solved = replace(self.rules.solve(game, start, waits), waived=True)
        return replace(solved, game=game, backlog=backlog)
