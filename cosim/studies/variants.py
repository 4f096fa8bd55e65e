"""Variants of a day, solved and then simulated on common random numbers."""

from __future__ import annotations

import json
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from cosim.common.findings import plain
from cosim.common.progress import Progress, silent
from cosim.day.closed_loop import prepare_day
from cosim.day.hours import Rules, Solved
from cosim.day.notes import hour_summary
from cosim.day.realization import Realization
from cosim.day.replications import Day
from cosim.day.solve import solve_hours
from cosim.studies.days import measure_days
from cosim.studies.ledger import Ledger
from cosim.studies.paired import Paired
from cosim.studies.parts import Part
from cosim.studies.study import Study
from realization.twin import twin_can_serve
from scenarios.errors import CosimError, CosimWarning, InfeasibleError, NotConvergedError
from scenarios.model import Scenario

SOLVED = "solved"
FAILURES = {"infeasible": InfeasibleError, "not converged": NotConvergedError}


@dataclass(frozen=True, eq=False)
class Variant:
    """Unless it is `prepared`, each part solves it anew, so that no equilibrium has to travel or be kept."""

    scenario: Scenario
    hours: list[int]
    rules: Rules
    how: Realization
    ledger: Ledger | None = None
    day: Day | None = None

    def solve(self, name: str = "", progress: Progress = silent) -> Solved:
        def named(stage: str, done: int, total: int) -> None:
            progress(f"{stage}, {name}", done, total)

        return solve_hours(self.scenario, self.hours, self.rules, {}, named)

    def prepared(self, name: str = "", progress: Progress = silent) -> Day:
        return self.day or prepare_day(self.scenario, self.solve(name, progress), self.how, self.rules)

    def measure(self, replications: range) -> Part:
        """The `outcome`, and the measures if that is `SOLVED`."""
        try:
            day = self.prepared()
            part = measure_days(day, replications, self.ledger)
        except (InfeasibleError, NotConvergedError) as error:
            return failed(error)
        hours = plain([hour_summary(hour, each.equilibrium) for hour, each in day.solved.items()])
        told = {"status": SOLVED, "reason": "", "hours": hours, "notes": list(day.solved.notes)}
        return part | {"outcome": np.array(json.dumps(told))}


def failed(error: CosimError) -> Part:
    status = next(status for status, kind in FAILURES.items() if isinstance(error, kind))
    return {"outcome": np.array(json.dumps({"status": status, "reason": str(error), "hours": []}))}


def outcome(part: Part) -> dict[str, Any]:
    """A measured variant's `status` and `reason`, and the `hours` and `notes` of its summary."""
    return dict(json.loads(str(part["outcome"])))


def failure(told: Mapping[str, Any], lead: str) -> CosimError:
    return FAILURES[told["status"]](f"{lead}: {told['reason']}")


def held_warnings() -> warnings.catch_warnings:
    """For a search, most of whose variants are dropped. It warns afterwards of those that it keeps."""
    return warnings.catch_warnings(action="ignore", category=CosimWarning)


def with_quickest_engine(how: Realization, scenario: Scenario) -> Realization:
    """Both engines give the same trips."""
    return replace(how, engine="compiled" if twin_can_serve(scenario) else "simpy")


def all_prepared(study: Study, variants: Mapping[str, Variant]) -> dict[str, Variant]:
    """Solve each here and once. An error names its variant."""
    prepared = {}
    for name, variant in variants.items():
        try:
            prepared[name] = replace(variant, day=variant.prepared(name, study.progress))
        except (InfeasibleError, NotConvergedError) as error:
            kind = InfeasibleError if isinstance(error, InfeasibleError) else NotConvergedError
            raise kind(f"In {name}: {error}") from None
    return prepared


def simulate_variants(
    study: Study, stage: str, variants: Mapping[Any, Variant], days: Sequence[range], paired: Paired
) -> dict[Any, dict[str, Any]]:
    """Add batches of days of every variant that can be solved to `paired`. Returns each one's `outcome`."""
    outcomes = {}
    for (_, key), part in study.map(stage, _measure, variants, list(product(days, variants))):
        told = outcomes[key] = outcome(part)
        if told["status"] == SOLVED:
            paired.add(key, part)
        elif variants[key].day or key in paired.variants:  # A closed loop can fail on any day.
            raise failure(told, f"In {key}")
    return outcomes


def _measure(variants: Mapping[Any, Variant], task: tuple[range, Any]) -> Part:
    replications, key = task
    return variants[key].measure(replications)


def hours_of(outcomes: Mapping[Any, Mapping[str, Any]], column: str) -> list[dict[str, Any]]:
    """The summary's `hours`, each with the key of its variant."""
    return [hour | {column: key} for key, told in outcomes.items() for hour in told["hours"]]
