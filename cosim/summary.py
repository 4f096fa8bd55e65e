"""What every summary.json holds, whichever command wrote it."""

from __future__ import annotations

import inspect
import os
import shlex
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cosim import __version__
from scenarios.load import BUNDLED
from scenarios.model import Scenario
from scenarios.settings import FILE_NAME

if TYPE_CHECKING:
    from cosim.equilibrium.solution import Equilibrium

FORMAT = 1  # Of a stored result: the summary, the tables and the folder's layout.
SCENARIO_COPY = "scenario"  # The folder within a stored result.

Source = str | os.PathLike[str] | Scenario  # What a function takes for a scenario.


def summarize(
    kind: str,
    source: Source | list[str | os.PathLike[str]],
    scenario: Scenario | None,
    options: Mapping[str, Any],
    *,
    seed: int | None = None,
    hours: Iterable[Mapping[str, Any]] = (),
    defaults_of: Callable[..., Any] | None = None,
    **more: Any,
) -> dict[str, Any]:
    """The summary of a result, in plain JSON values.

    `source` is the scenario as the caller named it, or a list of the command's arguments. `options` are
    named as in Python; the command leaves out those that equal their default in the function `defaults_of`.
    `hours` come from `hour_summary`, and `more` adds keys.
    """
    arguments = [_argument(each) for each in (source if isinstance(source, list) else [source])]
    options = plain(options)
    flags = _flags(options, defaults_of) + _flags({} if "seed" in options else {"seed": seed}, None)
    summary = {
        "format": FORMAT,
        "version": __version__,
        "kind": kind,
        "command": shlex.join(["cosim", *kind.split(), *arguments, *flags, "--out", "rerun"]),
        "inputs": {"source": arguments, **(_sizes(scenario) if scenario else {})},
        "seed": seed,
        "options": options,
        "hours": list(hours),
    }
    return plain(summary | more)


def hour_summary(hour: int, equilibrium: Equilibrium) -> dict[str, Any]:
    """One entry of the summary's `hours`."""
    return {
        "hour": hour,
        "converged": equilibrium.residual <= equilibrium.options.tol,
        "iterations": equilibrium.iterations,
        "residual": equilibrium.residual,
        "seconds": equilibrium.seconds,
        "vehicles": equilibrium.game.fleet.count.sum(),
        "unique": equilibrium.unique,
    }


def plain(value: Any) -> Any:
    """A value in the types of strict JSON. A number that is not finite becomes None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if isinstance(value, float) and not np.isfinite(value):
        return None
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _argument(source: Source) -> str:
    """A path that works from any folder, or a bundled name. A scenario in memory is the stored copy."""
    if isinstance(source, Scenario):
        return SCENARIO_COPY
    path = Path(source)
    is_bundled = not path.is_file() and not (path / FILE_NAME).is_file() and (BUNDLED / path.name).is_dir()
    return os.fspath(source) if is_bundled or not path.exists() else str(path.resolve())


def _sizes(scenario: Scenario) -> dict[str, Any]:
    return {
        "scenario": scenario.name,
        "nodes": len(scenario.nodes),
        "roads": len(scenario.roads),
        "stations": len(scenario.stations),
        "drivers": len(scenario.fleet),
        "vehicles": scenario.fleet.count.sum(),
    }


def _flags(options: Mapping[str, Any], defaults_of: Callable[..., Any] | None) -> list[str]:
    parameters = inspect.signature(defaults_of).parameters if defaults_of else {}
    defaults = {name: plain(parameter.default) for name, parameter in parameters.items()}
    defaults = {"limits": True, **defaults, "seed": None}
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
