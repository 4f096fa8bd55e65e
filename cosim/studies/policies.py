"""The policies study: variable pricing with and without limits, and fixed pricing, over the day."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from cosim.common.findings import Findings
from cosim.common.parallel import batches
from cosim.day.hours import Rules, Solved, SolvedHour
from cosim.day.notes import hour_summary
from cosim.day.realization import Realization
from cosim.studies.days import replications_per_part
from cosim.studies.paired import Paired
from cosim.studies.study import Study, study_hours
from cosim.studies.variants import Variant, all_prepared, hours_of, simulate_variants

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

    variants, paired = all_prepared(study, _variants(study, hours, rules, how)), Paired()
    days = batches(how.replications, replications_per_part(city.vehicles_in(hours)))
    outcomes = simulate_variants(study, "Simulating days", variants, days, paired)

    frames = (
        paired.measures("policy"),
        paired.differences("policy"),
        paired.stations("policy", city.stations.ids),
    )
    return study.finish(dict(zip(TABLES, frames, strict=True)), hours=hours_of(outcomes, "policy"))


def solve_policies(study: Study, hours: list[int], rules: Rules) -> dict[str, Solved]:
    variants = _variants(study, hours, rules, Realization())
    return {policy: variant.solve(policy, study.progress) for policy, variant in variants.items()}


def policy_hours(solved: Mapping[str, Mapping[int, SolvedHour]]) -> list[dict[str, Any]]:
    """The summary's `hours`."""
    return [
        hour_summary(hour, each.equilibrium) | {"policy": policy}
        for policy, hours in solved.items()
        for hour, each in hours.items()
    ]


def _variants(study: Study, hours: list[int], rules: Rules, how: Realization) -> dict[str, Variant]:
    return {
        policy: Variant(study.scenario, hours, replace(rules, options=replace(rules.options, **options)), how)
        for policy, options in POLICIES.items()
    }
