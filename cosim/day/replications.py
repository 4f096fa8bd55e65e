"""Draw and simulate a solved day many times, wherever there are workers."""

from __future__ import annotations

from contextlib import closing
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import iadd
from typing import Any, NamedTuple

import numpy as np

from cosim.common.parallel import Machines, batches
from cosim.common.progress import Progress
from cosim.day.expectation import Expectation, expectation
from cosim.day.hours import SolvedHour
from cosim.day.plan import Plan
from cosim.day.tally import Observation, Tally, observe
from cosim.day.trips import TripColumns, trip_columns
from realization.engine.guests import Guests
from realization.queues import MetWaits
from realization.rules import grouped
from realization.simulate import simulate
from realization.trips import Trips
from scenarios.limits import refuse_above

# Replications go to workers in tasks. Those depend on the day and the number of replications alone, and are
# merged in order, so that every sum is rounded alike for any number of workers.
_SIMPY_DAYS = 25  # At most, in a task.
_ENOUGH_TASKS, _MOST_BATCHES = 32, 8
_MOST_RECORDS = 10_000_000


class Replication(NamedTuple):
    """One day, or with the compiled engine a batch of them."""

    seen: Observation
    trips: Trips  # With those of any warm-up.
    records: list[dict[str, Any]]  # What the user's processes recorded.
    solved: dict[int, SolvedHour] | None = None  # If it solved its own hours.

    @property
    def observation(self) -> Observation:
        """Of the first day, without the axis for days."""
        return self.seen.first()


class Day(Plan):
    """A solved day that can be replicated. Every replication draws from the same equilibria."""

    @cached_property
    def expected(self) -> dict[int, Expectation]:
        return {
            hour: expectation(each, self.samplers[hour].choices, self.how.sampling)
            for hour, each in self.solved.items()
        }

    def guests(self, replication: int) -> Guests:
        return Guests(self.how.processes, self.how.seed, replication)

    def replicate(self, replications: int | range) -> Replication:
        """One replication, or one of `batches`."""
        first = replications.start if isinstance(replications, range) else replications
        drawn, guests = self.draw(replications), self.guests(first)
        outcome = simulate(self.scenario, drawn, self.how, guests, self.lead_in)
        seen = observe(self.scenario, self.games, drawn[len(self.warm_up_hours) :], outcome, first)
        return Replication(seen, outcome.trips, guests.records)

    @property
    def tells_regret(self) -> bool:
        """Only where all days have one set of strategies, and queues are first come, first served."""
        return not (self.how.closed_loop or self.how.processes)


@dataclass(eq=False)
class Replications:
    """What is kept of a run of replications."""

    tally: Tally
    trips: list[TripColumns]
    records: list[dict[str, Any]]
    met: MetWaits | None
    first_solved: dict[int, SolvedHour] | None  # The hours of replication 0, if it solved its own.

    def __iadd__(self, later: Replications) -> Replications:
        self.tally += later.tally
        self.trips += later.trips
        self.records += later.records
        self.met = self.met and later.met and self.met + later.met
        refuse_above(_MOST_RECORDS, len(self.records), "recorded rows")
        return self


def replicate(day: Day, machines: Machines, progress: Progress) -> Replications:
    """Run the replications, and reduce them as they arrive."""
    total = day.how.replications
    _ = day.tells_regret and day.outlooks  # Once, here, and not on every worker.
    progress("Simulating days", 0, total)
    with closing(machines.map(_run_task, day, batches(total, _task_days(day)))) as done:
        kept = next(done)
        progress("Simulating days", kept.tally.replications, total)
        for task in done:
            kept += task
            progress("Simulating days", kept.tally.replications, total)
    return kept


def _task_days(day: Day) -> int:
    if day.how.engine == "simpy":
        return min(max(day.batch_days // 4, 1), _SIMPY_DAYS)
    return day.batch_days * min(1 + day.how.replications // (_ENOUGH_TASKS * day.batch_days), _MOST_BATCHES)


def _run_task(day: Day, numbers: range) -> Replications:
    return reduce(iadd, (_run_batch(day, batch) for batch in day.batches(numbers)))


def _run_batch(day: Day, batch: range) -> Replications:
    done, first, coordinated = day.replicate(batch), batch.start, day.how.sampling == "coordinated"
    met = day.outlooks.met(done.trips, first, coordinated) if day.tells_regret else None
    trips, kept = done.trips.since(day.first_hour), []
    if day.how.keep_trips == "all":
        kept = [trip_columns(trips.take(grouped(trips.day, trips.days)[0]), first, day.scenario)]
    elif first == 0:
        kept = [trip_columns(trips.take(np.flatnonzero(trips.day == 0)), first, day.scenario)]
    return Replications(Tally.of(done.seen), kept, done.records, met, None if first else done.solved)
