"""What all studies share: their hours, and parts that run anywhere and resume."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from cosim.common.findings import Findings
from cosim.common.parallel import Machines
from cosim.common.progress import Progress, silent
from cosim.day.hours import chosen_hours
from cosim.studies.parts import Part, Parts
from scenarios.errors import InputError, name_some
from scenarios.model import HOURS, Scenario

Common = TypeVar("Common")
Task = TypeVar("Task")

MOST_VALUES = 1_000  # In one list of sizes, levels or sweep points.


@dataclass
class Study:
    """One run of a study. With `parts`, what it finishes is kept for a later run to resume from."""

    kind: str
    scenario: Scenario
    machines: Machines
    progress: Progress
    parts: Parts | None = None
    resumed: int = 0

    def map(
        self,
        stage: str,
        function: Callable[[Common, Task], Part],
        common: Common,
        tasks: Sequence[Task],
        step: str = "",
    ) -> Iterator[tuple[Task, Part]]:
        """Each task with its part, in order. Parts that an earlier run finished are read, not computed.

        A search comes to one stage many times. Its `step` tells those apart, and it shows its own progress.
        """
        if not tasks:
            return
        parts, progress = self.parts, silent if step else self.progress
        names = [f"{stage.lower().replace(' ', '-')}{step}-{index}" for index in range(len(tasks))]
        finished = [parts is not None and name in parts for name in names]
        missing = [task for task, done in zip(tasks, finished, strict=True) if not done]
        progress(stage, 0, len(tasks))
        with closing(self.machines.map(function, common, missing)) as computed:
            for index, task in enumerate(tasks):
                part = parts.read(names[index]) if parts and finished[index] else None
                self.resumed += part is not None
                if part is None:
                    part = function(common, task) if finished[index] else next(computed)
                    if parts:
                        parts.write(names[index], part)
                progress(stage, index + 1, len(tasks))
                yield task, part

    def finish(self, tables: Mapping[str, pd.DataFrame], **summary: Any) -> Findings:
        return Findings(self.kind, self.scenario, {**summary, "resumed_parts": self.resumed}, tables)

    def abandon(self) -> None:
        """Drop the parts of a study that is saved, or that can never finish, so that they block no other."""
        if self.parts:
            self.parts.discard()


def study_hours(scenario: Scenario, hour: int | None) -> list[int]:
    """The hour that was asked for, which must have drivers, or else all that have."""
    if isinstance(hour, Integral) and scenario.hours and hour not in scenario.hours:
        raise InputError(
            f"Hour {hour} has no drivers to study. Those that have are: {name_some(scenario.hours, HOURS)}."
        )
    return chosen_hours(scenario, hour)


def study_hour(scenario: Scenario, hour: int | None) -> int:
    """The hour that was asked for, or else the one with the most energy to charge."""
    hours, fleet = study_hours(scenario, hour), scenario.fleet
    energy_kwh = np.bincount(fleet.hour, fleet.count * fleet.energy_kwh)
    return max(hours, key=lambda each: energy_kwh[each])


def number_list(name: str, values: Any) -> list[Any]:
    """An argument that is a number or several, as a list without repeats."""
    listed = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    if not 1 <= len(listed) <= MOST_VALUES:
        raise InputError(f"{name} takes from 1 to {MOST_VALUES:,} numbers, not {len(listed):,}.")
    for value in listed:
        if not isinstance(value, Real) or value != value:
            raise InputError(f"{name} takes a list of numbers, and {value!r} is not one.")
    return list(dict.fromkeys(listed))
