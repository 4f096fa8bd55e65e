"""What all studies share: checked arguments, parts that run anywhere and resume, and the result."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass
from numbers import Integral, Real
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from cosim import __version__
from cosim.day.hours import chosen_hours
from cosim.parallel import check_placement, ordered_map
from cosim.progress import Progress, silent
from cosim.results import Results
from cosim.store import check_destination
from cosim.studies.parts import Part, Parts, fingerprint
from cosim.summary import Source, plain, summarize
from scenarios.errors import InputError, name_some
from scenarios.limits import REPLICATIONS
from scenarios.load import load
from scenarios.model import HOURS, Scenario

Common = TypeVar("Common")
Task = TypeVar("Task")

MOST_VALUES = 1_000  # In one list of sizes, levels or sweep points.


@dataclass(frozen=True)
class Machines:
    """Where the parts of a study run. It has no effect on the result."""

    workers: int | None = None
    scheduler: str | None = None
    executor: Executor | None = None

    def __post_init__(self) -> None:
        check_placement(self.workers, self.scheduler, self.executor)


class Study:
    """One run of a study. It refuses a destination that would fail at the end before any work is done.

    `options` are all arguments of the public `function` that bear on the result, the seed among them.
    """

    def __init__(
        self,
        function: Callable[..., Results],
        source: Source,
        options: Mapping[str, Any],
        tables: Iterable[str],
        out: str | os.PathLike[str] | None,
        machines: Machines,
        progress: Progress | None,
    ) -> None:
        check_count("seed", options["seed"], least=0, most=2**63 - 1)
        check_count("replications", options["replications"])
        check_destination(out, "csv", source, tables)
        self.scenario = load(source)
        self.progress = progress or silent
        self._function, self._source, self._options = function, source, options
        self._kind = function.__name__.replace("_", " ")
        self._out, self._machines = out, machines
        self._parts = None if out is None else Parts(Path(out), self._inputs())
        self._resumed = 0

    def map(
        self, stage: str, function: Callable[[Common, Task], Part], common: Common, tasks: Sequence[Task]
    ) -> Iterator[tuple[Task, Part]]:
        """Each task with its part, in order. Parts that an earlier run finished are read, not computed."""
        if not tasks:
            return
        parts = self._parts
        names = [f"{stage.lower().replace(' ', '-')}-{index}" for index in range(len(tasks))]
        finished = [parts is not None and name in parts for name in names]
        missing = [task for task, done in zip(tasks, finished, strict=True) if not done]
        self.progress(stage, 0, len(tasks))
        with closing(ordered_map(function, common, missing, **vars(self._machines))) as computed:
            for index, task in enumerate(tasks):
                part = parts.read(names[index]) if parts and finished[index] else None
                self._resumed += part is not None
                if part is None:
                    part = function(common, task) if finished[index] else next(computed)
                    if parts:
                        parts.write(names[index], part)
                self.progress(stage, index + 1, len(tasks))
                yield task, part

    def finish(self, tables: Mapping[str, pd.DataFrame], **more: Any) -> Results:
        """The result, saved if there is an `out`. `more` goes into its summary."""
        source: Any = [] if self._kind == "reproduce" else self._source
        options = {name: value for name, value in self._options.items() if name != "seed"}
        summary = summarize(
            self._kind,
            source,
            self.scenario,
            options,
            seed=self._options["seed"],
            defaults_of=self._function,
            resumed_parts=self._resumed,
            **more,
        )
        results = Results(self._kind, self.scenario, summary, tables)
        if self._out is not None and self._parts is not None:
            results.save(self._out)
            self._parts.discard()
        return results

    def abandon(self) -> None:
        """Drop the parts of a study that can never finish, so that they block no other."""
        if self._parts:
            self._parts.discard()

    def _inputs(self) -> dict[str, Any]:
        return {
            "study": self._kind,
            "cosim version": __version__,
            "numpy version": np.__version__,  # Its distributions may change from one version to the next.
            "scenario": fingerprint(self.scenario),
            **plain(self._options),
        }


def batches(replications: int, size: int) -> list[range]:
    """Replications in parts. Their bounds never depend on the workers, and so neither does rounding."""
    return [range(first, min(first + size, replications)) for first in range(0, replications, size)]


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


def check_count(name: str, value: object, *, least: int = 1, most: int = REPLICATIONS) -> None:
    if isinstance(value, bool) or not (isinstance(value, Integral) and least <= int(value) <= most):
        raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}.")


def number_list(name: str, values: Any) -> list[Any]:
    """An argument that is a number or several, as a list without repeats."""
    listed = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    if not 1 <= len(listed) <= MOST_VALUES:
        raise InputError(f"{name} takes from 1 to {MOST_VALUES:,} numbers, not {len(listed):,}.")
    for value in listed:
        if not isinstance(value, Real) or value != value:
            raise InputError(f"{name} takes a list of numbers, and {value!r} is not one.")
    return list(dict.fromkeys(listed))
