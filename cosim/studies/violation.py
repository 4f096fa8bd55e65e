"""The violation study: how far realized demand strays from the equilibrium as the fleet grows."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from cosim.day.estimates import divided
from cosim.day.hours import Rules
from cosim.equilibrium.options import DEFAULT_MAX_ITERATIONS, DEFAULT_TOL, Pricing, SolveOptions
from cosim.progress import Progress
from cosim.results import Results
from cosim.studies.days import Realization, SolvedDay, replications_per_part
from cosim.studies.fleets import GrownFleet, grow_fleets
from cosim.studies.measures import add_part, to_part
from cosim.studies.parts import Part
from cosim.studies.study import Machines, Study, batches, check_count, number_list, study_hour
from cosim.studies.violation_tables import SAMPLINGS, SIMULATED, TABLES, Estimates, violation_tables
from cosim.summary import Source, hour_summary
from realization.odds import excess, overloaded
from realization.options import Engine, EngineOptions, Sampling
from realization.sampling import Sampler
from scenarios.limits import REPLICATIONS, VEHICLES

PER_TYPE = (1, 4, 16, 64, 256, 1024, 4096, 20_000)

_DRAWS_PER_PART = 250


def study_violation(
    scenario: Source,
    *,
    hour: int | None = None,
    types: int | None = None,
    per_type: Sequence[int] = PER_TYPE,
    replications: int = 1000,
    wait_replications: int = 0,
    seed: int = 0,
    pricing: Pricing = "variable",
    wardrop: bool = False,
    tol: float = DEFAULT_TOL,
    max_iterations: int = DEFAULT_MAX_ITERATIONS,
    engine: Engine = "simpy",
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Results:
    """Measure violations of the limits for ever more vehicles of a few types, under both samplings.

    At each size the city is scaled with the fleet and the game is solved again.

    Args:
        hour: The hour whose drivers give the types. By default, the one with the most energy to charge.
        types: How many drivers are picked. By default 50, or all if there are fewer.
        per_type: The sizes: vehicles of each type.
        replications: Draws at each size. A draw takes no longer for more vehicles.
        wait_replications: Also simulate so many draws at each size, vehicle by vehicle, for waits.
        out: A folder to save to. An interrupted study resumes from the parts that it left there.

    The other arguments are those of `run`.
    """
    sizes = sorted(number_list("per_type", per_type))
    for size in sizes:
        check_count("per_type", size, most=VEHICLES)
    check_count("wait_replications", wait_replications, least=0)
    game = {"pricing": pricing, "wardrop": wardrop, "tol": tol, "max_iterations": max_iterations}
    rules = Rules(SolveOptions(pricing=pricing, wardrop=wardrop, tol=tol, max_iterations=max_iterations))
    how = Realization(seed, engine=EngineOptions(engine=engine))
    options: dict[str, Any] = {
        "hour": hour,
        "types": types,
        "per_type": sizes,
        "replications": replications,
        "seed": seed,
    }
    options |= {"wait_replications": wait_replications, **game, "engine": engine}
    machines = Machines(workers, scheduler, executor)
    study = Study(study_violation, scenario, options, TABLES, out, machines, progress)

    fleets = grow_fleets(study, study_hour(study.scenario, hour), types, sizes, rules, seed)
    if wait_replications:
        how.check(fleets[-1].scenario, fleets[-1].scenario.hours)
    means = draw_loads(study, fleets, replications, seed)
    if wait_replications:
        _simulate(study, fleets, means, wait_replications, how)
    hours = [hour_summary(f.choices.hour, f.solved.equilibrium) | {"per_type": f.per_type} for f in fleets]
    return study.finish(violation_tables(fleets, means, study.progress), hours=hours)


def draw_loads(study: Study, fleets: Sequence[GrownFleet], replications: int, seed: int) -> Estimates:
    means: Estimates = defaultdict(dict)
    tasks = list(product(range(len(fleets)), SAMPLINGS, batches(replications, _DRAWS_PER_PART)))
    for (index, sampling, _), part in study.map("Drawing loads", _draw, (fleets, seed), tasks):
        add_part(means[index, sampling], part)
    return means


def _draw(common: tuple[Sequence[GrownFleet], int], task: tuple[int, Sampling, range]) -> Part:
    (fleets, seed), (index, sampling, replications) = common, task
    fleet = fleets[index]
    sampler = Sampler(fleet.choices, seed, sampling)
    # Each size has replications of its own, so that their errors are independent, as the slopes assume.
    counts = [sampler.counts(fleet.per_type * REPLICATIONS + replication) for replication in replications]
    samples: dict[str, Any] = {}
    for place, load_of in (("station", fleet.choices.requested_kwh), ("road", fleet.choices.flow_veh_h)):
        loads, limit, expected = (
            np.array(list(map(load_of, counts))),
            fleet.limit(place),
            fleet.expected(place),
        )
        over = overloaded(loads, limit)
        samples |= {
            f"{place}_load": loads,
            f"{place}_overload": over,
            f"{place}_overload_probability": over.any(axis=1),
            f"{place}_relative_violation": divided(excess(loads, limit).sum(axis=1), expected.sum()),
            f"{place}_demand_gap": divided(abs(loads - expected).sum(axis=1), expected.sum()),
        }
    return to_part(samples)


def _simulate(
    study: Study, fleets: Sequence[GrownFleet], means: Estimates, replications: int, how: Realization
) -> None:
    days, tasks = {}, []
    for index, fleet in enumerate(fleets):
        parts = batches(replications, replications_per_part(fleet.keys["vehicles"]))
        for sampling in SAMPLINGS:
            solved = {fleet.choices.hour: fleet.solved}
            days[index, sampling] = SolvedDay.of(fleet.scenario, solved, replace(how, sampling=sampling))
            tasks += [(index, sampling, part) for part in parts]
    for (index, sampling, _), part in study.map("Simulating", _simulate_part, days, tasks):
        add_part(means[index, sampling], to_part({name: part[name] for name in SIMULATED}))


def _simulate_part(days: dict[tuple[int, Sampling], SolvedDay], task: tuple[int, Sampling, range]) -> Part:
    index, sampling, replications = task
    return days[index, sampling].replicate(replications)
