"""What every summary.json holds, whichever command wrote it."""

from __future__ import annotations

import inspect
import os
import shlex
from collections.abc import Mapping, Sequence
from typing import Any

from cosim.common import __version__
from cosim.common.findings import Findings, plain
from scenarios.files.settings import FILE_NAME
from scenarios.load import BUNDLED, expanded
from scenarios.model import Scenario

FORMAT = 1  # Of a stored result: the summary, the tables and the folder's layout.
SCENARIO_COPY = "scenario"  # The folder within a stored result.


def summarize(
    found: Findings,
    sources: Sequence[Any],
    options: Mapping[str, Any],
    parameters: Mapping[str, inspect.Parameter],
    start: Any = None,
) -> dict[str, Any]:
    """The summary of a result, in plain JSON values.

    `sources` are the command's arguments as the caller gave them, and `options` are named as in Python. The
    command leaves out those that equal the default among the function's `parameters`. For a scenario in
    memory it names the stored copy.
    """
    copies = [SCENARIO_COPY, *found.variants]
    arguments = [
        copies[k] if isinstance(each, Scenario) else _argument(each) for k, each in enumerate(sources)
    ]
    inputs = {"source": arguments, **(_sizes(found.scenario) if found.scenario else {})}
    if start is not None:
        inputs["start"] = (
            "results in memory" if isinstance(start, Findings) else str(expanded(start).resolve())
        )
    flags = _flags(options, parameters) + ["--out", "rerun"] * ("out" in parameters)
    summary: dict[str, Any] = {
        "format": FORMAT,
        "version": __version__,
        "kind": found.kind,
        "command": shlex.join(["cosim", *found.kind.split(), *arguments, *flags]),
        "inputs": inputs,
        "seed": options.get("seed"),
        "options": options,
        "hours": [],
    }
    if options.get("processes") or options.get("strategies"):
        summary["command"] = ""  # No command line can give these.
    return plain({**summary, **found.summary})


def _argument(source: Any) -> str:
    """A path that works from any folder, or a bundled name."""
    if isinstance(source, Findings):
        return "."
    path = expanded(source)
    is_bundled = not path.is_file() and not (path / FILE_NAME).is_file() and (BUNDLED / path.name).is_dir()
    return os.fspath(source) if is_bundled or not path.exists() else str(path.resolve())


def _sizes(scenario: Scenario) -> dict[str, Any]:
    return {
        "scenario": scenario.name,
        "nodes": len(scenario.nodes),
        "roads": len(scenario.roads),
        "stations": len(scenario.stations),
        "drivers": len(scenario.fleet),
        "vehicles": scenario.vehicles_in(scenario.hours),
    }


def _flags(options: Mapping[str, Any], parameters: Mapping[str, inspect.Parameter]) -> list[str]:
    defaults = {name: plain(parameter.default) for name, parameter in parameters.items()} | {"seed": None}
    words = []
    for name, value in options.items():
        flag = name.replace("_", "-")
        if value is None or value == []:
            continue
        if isinstance(value, bool):
            if value != defaults.get(name, False):
                words.append(f"--{flag}" if value else f"--no-{flag}")
        elif name == "watch":  # Ids may hold commas, so this option is repeated.
            words += [word for driver in value for word in (f"--{flag}", driver)]
        elif value != defaults.get(name):
            words += [f"--{flag}", ",".join(map(str, value)) if isinstance(value, list) else str(value)]
    return words
