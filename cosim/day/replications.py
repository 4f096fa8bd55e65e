"""Draw and simulate a solved day many times, wherever there are workers."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

from cosim.day.hours import SolvedHour
from cosim.day.tally import Observation, Tally, observe
from cosim.day.trips import TripColumns, trip_columns
from cosim.parallel import ordered_map
from cosim.progress import Progress
from realization.engine import simulate
from realization.options import EngineOptions, Sampling
from realization.routes import RouteChoices, decompose
from realization.sampling import Sampler
from realization.trips import Trips
from scenarios.model import Scenario

KeepTrips = Literal["first", "all"]

# Replications go to workers in batches of about so many vehicles. Batches depend on the day alone, and are
# merged in order, so that every sum is rounded alike for any number of workers.
_BATCH_VEHICLES = 20_000
_LARGEST_BATCH = 25
_ROADS_PER_VEHICLE = 10  # Measuring so many roads costs about as much as a vehicle.


class Replication(NamedTuple):
    observation: Observation
    trips: Trips
    solved: dict[int, SolvedHour] | None = None  # If it solved its own hours.


class Day(Protocol):
    """A day that can be replicated."""

    @property
    def scenario(self) -> Scenario: ...

    @property
    def games(self) -> Mapping[int, Scenario]: ...

    def replicate(self, replication: int) -> Replication: ...


@dataclass(frozen=True, eq=False)
class OpenLoop:
    """Every replication draws from the same equilibria."""

    scenario: Scenario
    samplers: Mapping[int, Sampler]
    games: Mapping[int, Scenario]
    engine: EngineOptions

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        solved: Mapping[int, SolvedHour],
        seed: int,
        sampling: Sampling,
        engine: EngineOptions,
    ) -> OpenLoop:
        choices: dict[int, RouteChoices] = {}
        for hour, each in solved.items():
            warned = any(len(earlier.looping) for earlier in choices.values())  # Once is enough for a day.
            choices[hour] = decompose(each.game, each.equilibrium.strategies, warn=not warned)
        samplers = {hour: Sampler(routes, seed, sampling) for hour, routes in choices.items()}
        return cls(scenario, samplers, {hour: each.game for hour, each in solved.items()}, engine)

    def replicate(self, replication: int) -> Replication:
        drawn = [sampler.vehicles(replication) for sampler in self.samplers.values()]
        outcome = simulate(self.scenario, drawn, self.engine)
        return Replication(observe(self.games, drawn, outcome, replication), outcome.trips)


@dataclass(eq=False)
class Replications:
    """What is kept of a run of replications."""

    tally: Tally
    trips: list[TripColumns]
    first_solved: dict[int, SolvedHour] | None  # The hours of replication 0, if it solved its own.


def replicate(
    day: Day,
    replications: int,
    keep_trips: KeepTrips,
    progress: Progress,
    *,
    workers: int | None,
    scheduler: str | None,
    executor: Executor | None,
) -> Replications:
    """Run the replications, and reduce them as they arrive."""
    size = _batch_size(day)
    job, firsts = (day, size, replications, keep_trips), range(0, replications, size)
    progress("Simulating days", 0, replications)
    batches = ordered_map(_run_batch, job, firsts, workers=workers, scheduler=scheduler, executor=executor)
    with closing(batches):
        kept = next(batches)
        progress("Simulating days", kept.tally.replications, replications)
        for batch in batches:
            kept.tally += batch.tally
            kept.trips += batch.trips
            progress("Simulating days", kept.tally.replications, replications)
    return kept


def _batch_size(day: Day) -> int:
    work = sum(game.fleet.count.sum() + len(game.roads) / _ROADS_PER_VEHICLE for game in day.games.values())
    return max(1, min(int(_BATCH_VEHICLES / (1 + work)), _LARGEST_BATCH))


def _run_batch(job: tuple[Day, int, int, KeepTrips], first: int) -> Replications:
    day, size, replications, keep_trips = job
    seen, trips, first_solved = [], [], None
    for number in range(first, min(first + size, replications)):
        replication = day.replicate(number)
        seen.append(replication.observation)
        if number == 0:
            first_solved = replication.solved
        if number == 0 or keep_trips == "all":
            trips.append(trip_columns(replication.trips, number, day.scenario))
    return Replications(Tally.of(seen), trips, first_solved)
