"""The closed loop: each replication solves each hour on what its own simulation has left.

When an hour begins, the energy owed to a station's queue comes off the station's limit, down to zero, and
the time needed to serve that queue enters every driver's cost. If that makes the hour infeasible, the owed
energy is waived: the hour is solved under the full limits, drivers still reckon with the waits, and the
hour is flagged.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cosim.day.expectation import Expectation, expectation, stacked
from cosim.day.hours import Rules, SolvedHour, with_backlog
from cosim.day.realization import Realization
from cosim.day.replications import Day, Replication
from cosim.day.tally import observe
from realization.engine.backlog import Backlog
from realization.engine.simulation import Simulation
from realization.sampling import Sampler
from scenarios.errors import InfeasibleError
from scenarios.model import Scenario


class _Hour(NamedTuple):
    solved: SolvedHour
    sampler: Sampler
    expected: Expectation


def prepare_day(scenario: Scenario, solved: Mapping[int, SolvedHour], how: Realization, rules: Rules) -> Day:
    """The open or the closed loop, as `how` asks. `rules` are those by which the hours were solved."""
    day = ClosedLoop(scenario, solved, how, rules) if how.closed_loop else Day(scenario, solved, how)
    _ = day.expected  # Once, here, and not on every worker.
    return day


@dataclass(eq=False)
class ClosedLoop(Day):
    """An hour that begins without queues is the open loop's."""

    rules: Rules

    def replicate(self, replication: int) -> Replication:
        guests = self.guests(replication)
        simulation = Simulation(self.scenario, self.how, guests)
        hours, backlogs, drawn = {}, [], []
        for hour in self.solved:
            simulation.run_until(hour)
            backlogs.append(simulation.backlog())
            hours[hour] = self._hour(hour, backlogs[-1])
            drawn.append(hours[hour].sampler.vehicles(replication))
            simulation.add(drawn[-1])
        outcome = simulation.finish()

        seen = observe(self.games, drawn, outcome, replication)
        seen.values.update(
            stacked([each.expected for each in hours.values()]),
            owed_kwh=np.array([backlog.owed_kwh for backlog in backlogs]),
            expected_wait_min=60 * np.array([backlog.wait_h for backlog in backlogs]),
        )
        seen.events["waived"] = np.array([each.solved.waived for each in hours.values()])
        return Replication(
            seen, outcome.trips, guests.records, {hour: each.solved for hour, each in hours.items()}
        )

    def _hour(self, hour: int, backlog: Backlog) -> _Hour:
        planned = self.solved[hour]
        if not (backlog.owed_kwh.any() or backlog.wait_h.any()):
            return _Hour(replace(planned, backlog=backlog), self.samplers[hour], self.expected[hour])
        solved = self._solve(planned, backlog)
        sampler = self.sampler(solved)
        return _Hour(solved, sampler, expectation(solved, sampler.choices, self.how.sampling))

    def _solve(self, planned: SolvedHour, backlog: Backlog) -> SolvedHour:
        game, start = planned.game, planned.equilibrium
        try:
            solved = self.rules.solve(with_backlog(game, backlog.owed_kwh), start, backlog.wait_h)
        except InfeasibleError:
            solved = replace(self.rules.solve(game, start, backlog.wait_h), waived=True)
        return replace(solved, game=game, backlog=backlog)
