"""The policies study: variable pricing with and without limits, and fixed pricing, over the day."""

from __future__ import annotations

import os
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import replace
from itertools import product
from typing import Any

from cosim.day.hours import Rules, SolvedHour, solve_hours
from cosim.equilibrium.options import DEFAULT_MAX_ITERATIONS, DEFAULT_TOL, SolveOptions
from cosim.progress import Progress
from cosim.results import Results
from cosim.studies.days import Realization, SolvedDay, replications_per_part
from cosim.studies.paired import Paired
from cosim.studies.parts import Part
from cosim.studies.study import Machines, Study, batches, study_hours
from cosim.summary import Source, hour_summary
from realization.options import Delay, Engine, EngineOptions, Sampling

TABLES = ("policy_measures", "policy_differences", "policy_stations")
# The first is the paper's proposal, and the baseline of the differences.
POLICIES: dict[str, dict[str, Any]] = {
    "variable": {},
    "no-limits": {"limits": False},
    "fixed": {"pricing": "fixed"},
}


def study_policies(
    scenario: Source,
    *,
    hour: int | None = None,
    replications: int = 100,
    seed: int = 0,
    wardrop: bool = False,
    tol: float = DEFAULT_TOL,
    max_iterations: int = DEFAULT_MAX_ITERATIONS,
    sampling: Sampling = "independent",
    delay: Delay = "window",
    power_sharing: bool = False,
    closed_loop: bool = False,
    engine: Engine = "simpy",
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Results:
    """Compare variable pricing with limits, the same without them, and fixed pricing with limits.

    All three are simulated on the same random numbers, and compared replication by replication. Overloads
    are counted against the scenario's limits, also where no surcharge keeps them.

    The arguments are those of `run`. An interrupted study resumes from the parts that it left in `out`.
    """
    game = SolveOptions(wardrop=wardrop, tol=tol, max_iterations=max_iterations)
    how = Realization(seed, sampling, EngineOptions(delay, power_sharing, engine), closed_loop)
    options = {"hour": hour, "replications": replications, "wardrop": wardrop, "tol": tol}
    options |= {"max_iterations": max_iterations, **how.as_options()}
    machines = Machines(workers, scheduler, executor)
    study = Study(study_policies, scenario, options, TABLES, out, machines, progress)
    city, hours = study.scenario, study_hours(study.scenario, hour)
    how.check(city, hours)

    solved = solve_policies(study, hours, game)
    days = {policy: SolvedDay.of(city, solved[policy], how, _rules(game, policy)) for policy in POLICIES}
    tasks = list(product(batches(replications, replications_per_part(city.vehicles_in(hours))), POLICIES))
    paired = Paired()
    for (_, policy), part in study.map("Simulating", _replicate, days, tasks):
        paired.add(policy, part)

    frames = (
        paired.measures("policy"),
        paired.differences("policy"),
        paired.stations("policy", city.stations.ids),
    )
    return study.finish(dict(zip(TABLES, frames, strict=True)), hours=policy_hours(solved))


def solve_policies(study: Study, hours: list[int], game: SolveOptions) -> dict[str, dict[int, SolvedHour]]:
    def solve(policy: str) -> dict[int, SolvedHour]:
        def progress(stage: str, done: int, total: int) -> None:
            study.progress(f"{stage}, {policy}", done, total)

        return solve_hours(study.scenario, hours, _rules(game, policy), {}, progress)

    return {policy: solve(policy) for policy in POLICIES}


def policy_hours(solved: Mapping[str, Mapping[int, SolvedHour]]) -> list[dict[str, Any]]:
    """The summary's `hours`."""
    return [
        hour_summary(hour, each.equilibrium) | {"policy": policy}
        for policy, hours in solved.items()
        for hour, each in hours.items()
    ]


def _rules(game: SolveOptions, policy: str) -> Rules:
    return Rules(replace(game, **POLICIES[policy]))


def _replicate(days: Mapping[str, SolvedDay], task: tuple[range, str]) -> Part:
    replications, policy = task
    return days[policy].replicate(replications)
