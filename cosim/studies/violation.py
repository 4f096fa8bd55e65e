"""The violation study: how far realized demand strays from the equilibrium as the fleet grows."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import Any

from cosim.common.findings import Findings
from cosim.common.parallel import batches
from cosim.day.estimates import divided
from cosim.day.hours import Rules, Solved
from cosim.day.notes import hour_summary
from cosim.day.realization import Realization
from cosim.day.replications import Day
from cosim.studies.days import measure_days, replications_per_part
from cosim.studies.fleets import GrownFleet, grow_fleets
from cosim.studies.measures import add_part, to_part
from cosim.studies.parts import Part
from cosim.studies.study import Study, study_hour
from cosim.studies.violation_shared import shared_samples
from cosim.studies.violation_tables import SAMPLINGS, SIMULATED, Estimates, violation_tables
from realization.odds import excess, overloaded
from realization.options import Sampling
from realization.sampling import Sampler
from scenarios.errors import check_count
from scenarios.limits import REPLICATIONS, VEHICLES

_DRAWS_PER_PART = 250


def measure_violations(
    study: Study,
    hour: int | None,
    types: int | None,
    sizes: list[int],
    wait_replications: int,
    rules: Rules,
    how: Realization,
) -> Findings:
    for size in sizes:
        check_count("per_type", size, most=VEHICLES)
    check_count("wait_replications", wait_replications, 0, REPLICATIONS)
    fleets = grow_fleets(study, study_hour(study.scenario, hour), types, sizes, rules, how.seed)
    if wait_replications:
        how.check(fleets[-1].scenario, fleets[-1].scenario.hours)
    means = draw_loads(study, fleets, how.replications, how.seed)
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
    first = fleet.per_type * REPLICATIONS + replications.start
    samples: dict[str, Any] = {}
    for place, loads in zip(
        ("station", "road"), sampler.loads(range(first, first + len(replications))), strict=True
    ):
        limit, expected = fleet.limit(place), fleet.expected(place)
        over = overloaded(loads, limit)
        samples |= {
            f"{place}_load": loads,
            f"{place}_overload": over,
            f"{place}_overload_probability": over.any(axis=1),
            f"{place}_relative_violation": divided(excess(loads, limit).sum(axis=1), expected.sum()),
            f"{place}_demand_gap": divided(abs(loads - expected).sum(axis=1), expected.sum()),
        }
    return to_part(samples | shared_samples(fleet, samples["station_load"]))


def _simulate(
    study: Study, fleets: Sequence[GrownFleet], means: Estimates, replications: int, how: Realization
) -> None:
    days, tasks = {}, []
    for index, fleet in enumerate(fleets):
        parts = batches(replications, replications_per_part(fleet.keys["vehicles"]))
        for sampling in SAMPLINGS:
            solved = Solved({fleet.choices.hour: fleet.solved}, [fleet.choices.hour])
            days[index, sampling] = Day(fleet.scenario, solved, replace(how, sampling=sampling))
            tasks += [(index, sampling, part) for part in parts]
    for (index, sampling, _), part in study.map("Simulating days", _simulate_part, days, tasks):
        add_part(means[index, sampling], to_part({name: part[name] for name in SIMULATED}))


def _simulate_part(days: dict[tuple[int, Sampling], Day], task: tuple[int, Sampling, range]) -> Part:
    index, sampling, replications = task
    return measure_days(days[index, sampling], replications)
