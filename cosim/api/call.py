"""What all public functions do before and after their work."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields
from functools import cached_property
from typing import Any

from cosim.common.findings import Findings, plain
from cosim.common.parallel import Machines
from cosim.common.progress import Progress, silent
from cosim.day.hours import Rules, Solved, chosen_hours
from cosim.day.own import own_hours
from cosim.day.realization import Realization
from cosim.day.solve import solve_hours
from cosim.day.stored import warm_starts
from cosim.equilibrium.options import SolveOptions
from cosim.results import Results, opened
from cosim.results.store import check_destination
from cosim.results.summary import summarize
from cosim.studies.parts import Parts, fingerprint
from cosim.studies.study import Study
from scenarios.errors import InputError
from scenarios.load import expanded, load
from scenarios.model import Scenario, copied, read_only

_SOURCES = (
    "scenario",
    "scenarios",
    "results",
    "network",
    "trips",
)  # A command's arguments, as against its options.
_WITHOUT_BEARING = ("start", "out", "progress", "workers", "scheduler", "executor")


class Call:
    """One call. Its options are checked, and a destination that would fail is refused, before any work.

    Each argument goes to the class of options that has a field of its name. `fixed` are arguments that the
    function does not offer, and `tables` the names of those that it may write.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        arguments: Mapping[str, Any],
        tables: Iterable[str] = (),
        **fixed: Any,
    ) -> None:
        self._parameters = inspect.signature(function).parameters
        self._kind = function.__name__.replace("_", " ")
        self._given = given = {**arguments, **fixed}
        self.how: Realization = self._picked(Realization)
        draws = self.how.sampling, self.how.power_sharing
        self.rules = Rules.of(self._picked(SolveOptions), given.get("risk"), given.get("watch"), *draws)
        self.machines: Machines = self._picked(Machines)
        self.progress: Progress = given.get("progress") or silent
        self.contents: dict[
            str, Any
        ] = {}  # Of the files that options name. A study resumes only on the same.
        given["watch"] = self.rules.watch
        inputs = [*self._sources, given.get("nodes"), given.get("candidates")]
        check_destination(given.get("out"), given.get("table_format", "csv"), inputs, tables)

    @cached_property
    def scenarios(self) -> list[Scenario]:
        """Copies, so that what the caller does to theirs meanwhile or later changes nothing."""
        sources = self._given.get("scenarios") or [self._given["scenario"]]
        return [copied(load(each)) if isinstance(each, Scenario) else load(each) for each in sources]

    @property
    def scenario(self) -> Scenario:
        return self.scenarios[0]

    @cached_property
    def hours(self) -> list[int]:
        return chosen_hours(self.scenario, self._given["hour"])

    def solve(self) -> Solved:
        start = self._given.get("start")
        if (strategies := self._given.get("strategies")) is not None:
            if self.how.closed_loop or start is not None:
                raise InputError("With strategies nothing is solved: leave out closed_loop and start.")
            return own_hours(self.scenario, self.hours, strategies, self.rules)
        earlier = None if start is None else opened(start)
        starts = warm_starts(earlier, self.scenario, self.hours, self.rules.options.method)
        return solve_hours(self.scenario, self.hours, self.rules, starts, self.progress)

    @cached_property
    def study(self) -> Study:
        inputs = {"study": self._kind, "scenario": "".join(map(fingerprint, self.scenarios)), **self._options}
        inputs |= {name: fingerprint(value) for name, value in self.contents.items()}
        parts = None if self._given["out"] is None else Parts(expanded(self._given["out"]), inputs)
        return Study(self._kind, self.scenario, self.machines, self.progress, parts)

    def publish(self, found: Findings) -> Results:
        """The findings with what they came from, saved if there is an `out`."""
        given = self._given
        summary = summarize(found, self._sources, self._options, self._parameters, given.get("start"))
        scenario, variants = read_only(found.scenario), {k: read_only(v) for k, v in found.variants.items()}
        results = Results(found.kind, scenario, summary, found.tables, found._equilibria, variants)
        if given.get("out") is not None:
            results.save(given["out"], given.get("table_format", "csv"))
            if "study" in vars(self):
                self.study.abandon()
        return results

    @property
    def _sources(self) -> list[Any]:
        return self._given.get("scenarios") or [
            self._given[name] for name in self._parameters if name in _SOURCES
        ]

    @property
    def _options(self) -> dict[str, Any]:
        names = [name for name in self._parameters if name not in (*_SOURCES, *_WITHOUT_BEARING)]
        options = {name: self._given[name] for name in names}
        if "processes" in options:  # Python's own objects are named, and not stored.
            options["processes"] = [
                getattr(each, "__name__", type(each).__name__) for each in self.how.processes
            ]
            options["strategies"] = None if options["strategies"] is None else "own"
        return plain(options)

    def _picked(self, options: Any) -> Any:
        return options(
            **{field.name: self._given[field.name] for field in fields(options) if field.name in self._given}
        )
