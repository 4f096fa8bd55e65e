"""Reading a scenario from its folder."""

import os
from pathlib import Path

from scenarios.assemble import assemble
from scenarios.checks.audit import Audit
from scenarios.checks.feasibility import check_feasibility
from scenarios.errors import InputError
from scenarios.files.problems import Problem, Problems, did_you_mean, quoted
from scenarios.files.settings import FILE_NAME, read_settings
from scenarios.model import Scenario

Source = str | os.PathLike[str] | Scenario

BUNDLED = Path(__file__).parent / "bundled"


def load(scenario: Source) -> Scenario:
    """Read a scenario from its folder, its scenario.toml, or the name of a bundled one such as "savannah".

    A `Scenario` is checked and handed back.
    Raises `InputError` with all that is malformed. Whether the limits can be kept is left to the solver.
    """
    problems = Problems()
    audit = _read(scenario, problems)
    problems.settle()
    assert audit is not None
    return audit.scenario


def check(scenario: Source) -> list[Problem]:
    """All that is wrong with a scenario, by file, row and column. The list is empty for a sound one.

    Beyond what `load` refuses, it has stations and drivers that are cut off, background traffic above
    a limit, and demand above supply.
    """
    problems = Problems()
    audit = _read(scenario, problems)
    # A reader leaves stand-ins for bad cells, with which the rest can be checked. Bad arrays have none.
    if audit is not None and not (problems.errors and isinstance(scenario, Scenario)):
        with problems.catching():
            check_feasibility(audit)
    return problems.found


def find_settings(source: str | os.PathLike[str]) -> Path:
    """The scenario.toml that a folder, a file or a bundled name stands for. A path wins over a name."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a scenario is a folder, a {FILE_NAME} or a bundled name, not {quoted(source)}")
    path = Path(source)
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
        if not isinstance(source, Scenario):
            return assemble(read_settings(find_settings(source), problems))
        audit = Audit.in_memory(source, problems)
        audit.check_all()
        return audit
    return None
