"""Draw and simulate a solved day many times, wherever there are workers."""

from __future__ import annotations

from contextlib import closing
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import add
from typing import Any, NamedTuple

from cosim.common.parallel import Machines, batches
from cosim.common.progress import Progress
from cosim.day.expectation import Expectation, expectation
from cosim.day.hours import SolvedHour
from cosim.day.plan import Plan
from cosim.day.tally import Observation, Tally, observe
from cosim.day.trips import TripColumns, trip_columns
from realization.engine.guests import Guests
from realization.queues import MetWaits
from realization.simulate import simulate
from realization.trips import Trips
from scenarios.limits import refuse_above

# Replications go to workers in batches of about so many vehicles. Batches depend on the day alone, and are
# merged in order, so that every sum is rounded alike for any number of workers.
_BATCH_VEHICLES = 20_000
_LARGEST_BATCH = 25
_ROADS_PER_VEHICLE = 10  # Measuring so many roads costs about as much as a vehicle.


_MOST_RECORDS = 10_000_000


class Replication(NamedTuple):
    observation: Observation
    trips: Trips  # With those of any warm-up.
    records: list[dict[str, Any]]  # What the user's processes recorded.
    solved: dict[int, SolvedHour] | None = None  # If it solved its own hours.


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

    def replicate(self, replication: int) -> Replication:
        drawn, guests = self.draw(replication), self.guests(replication)
        outcome = simulate(self.scenario, drawn, self.how, guests, self.lead_in)
        seen = observe(self.scenario, self.games, drawn[len(self.warm_up_hours) :], outcome, replication)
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


def replicate(day: Day, machines: Machines, progress: Progress) -> Replications:
    """Run the replications, and reduce them as they arrive."""
    total = day.how.replications
    _ = day.tells_regret and day.outlooks  # Once, here, and not on every worker.
    progress("Simulating days", 0, total)
    with closing(machines.map(_run_batch, day, batches(total, _batch_size(day)))) as done:
        kept = next(done)
        progress("Simulating days", kept.tally.replications, total)
        for batch in done:
            kept.tally += batch.tally
            kept.trips += batch.trips
            kept.records += batch.records
            kept.met = kept.met and batch.met and kept.met + batch.met
            refuse_above(_MOST_RECORDS, len(kept.records), "recorded rows")
            progress("Simulating days", kept.tally.replications, total)
    return kept


def _batch_size(day: Day) -> int:
    work = sum(game.fleet.count.sum() + len(game.roads) / _ROADS_PER_VEHICLE for game in day.games.values())
    return max(1, min(int(_BATCH_VEHICLES / (1 + work)), _LARGEST_BATCH))


def _run_batch(day: Day, numbers: range) -> Replications:
    seen, trips, records, met, first_solved = [], [], [], [], None
    for number in numbers:
        replication = day.replicate(number)
        seen.append(replication.observation)
        records += replication.records
        if day.tells_regret:
            met.append(day.outlooks.met(replication.trips, number, day.how.sampling == "coordinated"))
        if number == 0:
            first_solved = replication.solved
        if number == 0 or day.how.keep_trips == "all":
            trips.append(trip_columns(replication.trips.since(day.first_hour), number, day.scenario))
    return Replications(Tally.of(seen), trips, records, reduce(add, met) if met else None, first_solved)
