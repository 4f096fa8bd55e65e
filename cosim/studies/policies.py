"""The policies study: variable pricing with and without limits, and fixed pricing, over the day."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from typing import Any

from cosim.common.findings import Findings
from cosim.common.parallel import batches
from cosim.day.closed_loop import prepare_day
from cosim.day.hours import Rules, Solved, SolvedHour
from cosim.day.notes import hour_summary
from cosim.day.realization import Realization
from cosim.day.replications import Day
from cosim.day.solve import solve_hours
from cosim.studies.days import measure_days, replications_per_part
from cosim.studies.paired import Paired
from cosim.studies.parts import Part
from cosim.studies.study import Study, study_hours

TABLES = ("policy_measures", "policy_differences", "policy_stations")
# The first is the paper's proposal, and the baseline of the differences.
POLICIES: dict[str, dict[str, Any]] = {
    "variable": {},
    "no-limits": {"limits": False},
    "fixed": {"pricing": "fixed"},
}


def compare_policies(study: Study, hour: int | None, rules: Rules, how: Realization) -> Findings:
    city, hours = study.scenario, study_hours(study.scenario, hour)
    how.check(city, hours)

    solved = solve_policies(study, hours, rules)
    days = {policy: prepare_day(city, solved[policy], how, _rules(rules, policy)) for policy in POLICIES}
    tasks = list(product(batches(how.replications, replications_per_part(city.vehicles_in(hours))), POLICIES))
    paired = Paired()
    for (_, policy), part in study.map("Simulating days", _replicate, days, tasks):
        paired.add(policy, part)

    frames = (
        paired.measures("policy"),
        paired.differences("policy"),
        paired.stations("policy", city.stations.ids),
    )
    return study.finish(dict(zip(TABLES, frames, strict=True)), hours=policy_hours(solved))


def solve_policies(study: Study, hours: list[int], rules: Rules) -> dict[str, Solved]:
    def solve(policy: str) -> Solved:
        def progress(stage: str, done: int, total: int) -> None:
            study.progress(f"{stage}, {policy}", done, total)

        return solve_hours(study.scenario, hours, _rules(rules, policy), {}, progress)

    return {policy: solve(policy) for policy in POLICIES}


def policy_hours(solved: Mapping[str, Mapping[int, SolvedHour]]) -> list[dict[str, Any]]:
    """The summary's `hours`."""
    return [
        hour_summary(hour, each.equilibrium) | {"policy": policy}
        for policy, hours in solved.items()
        for hour, each in hours.items()
    ]


def _rules(rules: Rules, policy: str) -> Rules:
    return replace(rules, options=replace(rules.options, **POLICIES[policy]))


def _replicate(days: Mapping[str, Day], task: tuple[range, str]) -> Part:
    replications, policy = task
    return measure_days(days[policy], replications)
