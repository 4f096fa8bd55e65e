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
from cosim.day.replications import OpenLoop, Replication
from cosim.day.tally import observe
from realization.engine import Backlog, Simulation
from realization.options import Sampling
from realization.routes import decompose
from realization.sampling import Sampler
from scenarios.errors import InfeasibleError
from scenarios.model import Scenario


class _Hour(NamedTuple):
    solved: SolvedHour
    sampler: Sampler
    expected: Expectation


@dataclass(frozen=True, eq=False)
class ClosedLoop:
    """An hour that begins without queues is the open loop's, so `planned` and `expected` hold for it."""

    open_loop: OpenLoop
    planned: Mapping[int, SolvedHour]
    expected: Mapping[int, Expectation]
    rules: Rules
    seed: int
    sampling: Sampling

    @property
    def scenario(self) -> Scenario:
        return self.open_loop.scenario

    @property
    def games(self) -> Mapping[int, Scenario]:
        return self.open_loop.games

    def replicate(self, replication: int) -> Replication:
        simulation = Simulation(self.scenario, self.open_loop.engine)
        hours, backlogs, drawn = {}, [], []
        for hour in self.planned:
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
        return Replication(seen, outcome.trips, {hour: each.solved for hour, each in hours.items()})

    def _hour(self, hour: int, backlog: Backlog) -> _Hour:
        planned = self.planned[hour]
        if not (backlog.owed_kwh.any() or backlog.wait_h.any()):
            return _Hour(
                replace(planned, backlog=backlog), self.open_loop.samplers[hour], self.expected[hour]
            )
        solved = self._solve(planned, backlog)
        choices = decompose(solved.game, solved.equilibrium.strategies, warn=False)
        sampler = Sampler(choices, self.seed, self.sampling)
        return _Hour(solved, sampler, expectation(solved, choices, self.sampling))

    def _solve(self, planned: SolvedHour, backlog: Backlog) -> SolvedHour:
        game, start = planned.game, planned.equilibrium
        try:
            solved = self.rules.solve(with_backlog(game, backlog.owed_kwh), start, backlog.wait_h)
        except InfeasibleError:
            solved = replace(self.rules.solve(game, start, backlog.wait_h), waived=True)
        return replace(solved, game=game, backlog=backlog)
