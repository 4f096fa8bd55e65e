"""The public `Scenario`: read from a folder or from DataFrames, changed, and saved."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pandas import DataFrame

from scenarios import model
from scenarios.assemble import assemble
from scenarios.change import with_value
from scenarios.checks.audit import Audit
from scenarios.checks.feasibility import check_feasibility, doubt_grid
from scenarios.errors import InputError
from scenarios.files.problems import Problem, Problems, did_you_mean, quoted
from scenarios.files.safely import copy_new
from scenarios.files.settings import FILE_NAME, read_settings
from scenarios.frames import from_frames, to_frames
from scenarios.write import write_scenario

BUNDLED = Path(__file__).parent / "bundled"


class Scenario(model.Scenario):
    """A city and a day's drivers. `load` reads one from files, and `from_tables` from DataFrames."""

    @classmethod
    def from_tables(
        cls,
        *,
        roads: DataFrame,
        stations: DataFrame,
        fleet: DataFrame | Mapping[str, Any],
        nodes: DataFrame | None = None,
        roads_hourly: DataFrame | None = None,
        stations_hourly: DataFrame | None = None,
        disruptions: DataFrame | Sequence[Mapping[str, Any]] | None = None,
        settings: DataFrame | Mapping[str, Any] | None = None,
        groups: DataFrame | None = None,
        groups_hourly: DataFrame | None = None,
        buses: DataFrame | None = None,
        lines: DataFrame | None = None,
        buses_hourly: DataFrame | None = None,
    ) -> Scenario:
        """A scenario from tables with the columns of its files, and with the same checks.

        Messages count rows as a spreadsheet does, so a table's first row is row 2.

        Args:
            fleet: A table of drivers, or the keys of ``[fleet]`` that draw one.
            disruptions: A row for each ``[[disruptions]]``.
            settings: Other keys of scenario.toml, like ``{"name": "Lund", "behaviour.warm_up": True}``.
        """
        tables = {"roads": roads, "nodes": nodes, "stations": stations, "fleet": fleet}
        tables |= {"roads_hourly": roads_hourly, "stations_hourly": stations_hourly}
        tables |= {"groups": groups, "groups_hourly": groups_hourly}
        tables |= {"buses": buses, "lines": lines, "buses_hourly": buses_hourly}
        problems = Problems()
        audit = None
        with problems.catching():
            audit = assemble(from_frames(tables, disruptions, settings, problems))
        return _settled(audit, problems)

    def tables(self) -> dict[str, DataFrame]:
        """All of it as new DataFrames, so that ``Scenario.from_tables(**scenario.tables())`` is the same."""
        return to_frames(self)

    def changed(self, values: Mapping[str, float], *, relative: bool = False) -> Scenario:
        """A new scenario with parameters set in every hour, or multiplied if `relative`.

        They are named as in a sweep: ``{"stations.S6.limit_kwh": 700, "roads.bpr_power": 2}``.
        """
        if not isinstance(values, Mapping):
            raise InputError('changed takes names and values, like {"stations.S6.limit_kwh": 700}.')
        scenario: model.Scenario = load(self)
        for parameter, value in values.items():
            scenario = with_value(scenario, str(parameter), value, relative=relative)
        return Scenario(**vars(model.copied(scenario)))

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write a folder that `load` reads as the same scenario. A file that differs is never replaced."""
        folder = expanded(folder)
        with TemporaryDirectory() as aside:
            write_scenario(load(self), aside)
            new = list(Path(aside).iterdir())
            if not all(
                (old := folder / file.name).is_file() and old.read_bytes() == file.read_bytes()
                for file in new
            ):
                copy_new(Path(aside), folder)
        return folder


Source = str | os.PathLike[str] | model.Scenario


def load(scenario: Source) -> Scenario:
    """Read a scenario from its folder, its scenario.toml, or the name of a bundled one such as "savannah".

    A `Scenario` is checked and handed back.
    Raises `InputError` with all that is malformed. Whether the limits can be kept is left to the solver.
    """
    problems = Problems()
    return _settled(_read(scenario, problems), problems)


def check(scenario: Source, *further: Callable[[Audit], None]) -> list[Problem]:
    """All that is wrong with a scenario, by file, row and column. The list is empty for a sound one.

    Beyond what `load` refuses, it has stations and drivers that are cut off, background traffic above
    a limit, and demand above supply. `further` are checks of the packages above.
    """
    problems = Problems()
    audit = _read(scenario, problems)
    # A reader leaves stand-ins for bad cells, with which the rest can be checked. Bad arrays have none.
    if audit is not None and not (problems.errors and isinstance(scenario, model.Scenario)):
        for step in (check_feasibility, doubt_grid, *further):
            with problems.catching():
                step(audit)
    return problems.found


def expanded(path: str | os.PathLike[str]) -> Path:
    """A path that a user gave, with a leading ``~`` as the home folder. Doing it twice does no harm."""
    with suppress(ValueError):  # What follows the ~ cannot be a user's name.
        path = os.path.expanduser(path)  # noqa: PTH111 (Path.expanduser raises on a file like ~draft.csv.)
    return Path(path).absolute() if str(Path(path)).startswith("~") else Path(path)


def find_settings(source: str | os.PathLike[str]) -> Path:
    """The scenario.toml that a folder, a file or a bundled name stands for. A path wins over a name."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"a scenario is a folder, a {FILE_NAME} or a bundled name, not {quoted(source)}; "
            "Scenario.from_tables makes one from DataFrames"
        )
    path = expanded(source)
    bundled = sorted(folder.name for folder in BUNDLED.iterdir())
    if os.path.isfile(path / FILE_NAME):  # noqa: PTH113 (Path.is_file raises on a name that is too long.)
        return path / FILE_NAME
    if os.path.isfile(path):  # noqa: PTH113
        return path
    if str(source) in bundled:
        return BUNDLED / path / FILE_NAME
    if os.path.isfile(path / "scenario" / FILE_NAME):  # noqa: PTH113
        raise InputError(f"{source} is no scenario, but there is one in it: {path / 'scenario'}")
    advice = did_you_mean(str(source), bundled) or f"; the bundled scenarios are: {', '.join(bundled)}"
    raise InputError(f"{str(source)!r} is neither a {FILE_NAME} nor a folder with one{advice}")


def _read(source: Source, problems: Problems) -> Audit | None:
    """The scenario and where its rows came from, or None if it is too broken to put together."""
    with problems.catching():
        if not isinstance(source, model.Scenario):
            return assemble(read_settings(find_settings(source), problems))
        audit = Audit.in_memory(source, problems)
        audit.check_all()
        return audit
    return None


def _settled(audit: Audit | None, problems: Problems) -> Scenario:
    problems.settle()
    assert audit is not None
    return audit.scenario if isinstance(audit.scenario, Scenario) else Scenario(**vars(audit.scenario))
