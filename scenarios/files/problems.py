"""What is wrong with an input, and where. Problems are collected, so that all can be shown at once."""

import difflib
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Literal

import numpy as np

from scenarios.errors import CosimWarning, InputError, shortened
from scenarios.model import Flags, Indices

Kind = Literal["error", "infeasible", "warning"]

ROWS_LISTED = 20  # Further rows with the same fault in the same column are counted.
_NAMES_COMPARED = 5_000


@dataclass(frozen=True)
class Problem:
    """One fault. `row` counts as a spreadsheet does; in scenario.toml, `column` is the key."""

    message: str
    file: str = ""
    row: int | None = None
    column: str = ""
    kind: Kind = "error"

    def __str__(self) -> str:
        row, column = ("line", "key") if self.file.endswith(".toml") else ("row", "column")
        parts = (
            self.file,
            f"{row} {self.row}" if self.row else "",
            self.column and f"{column} {self.column}",
        )
        place = ", ".join(filter(None, parts))
        return printable(f"{place}: {self.message}" if place else self.message)


class Problems:
    """A list of problems. One that is `eager` raises or warns as soon as something is added."""

    def __init__(self, *, eager: bool = False) -> None:
        self.found: list[Problem] = []
        self.eager = eager

    @property
    def errors(self) -> list[Problem]:
        return [problem for problem in self.found if problem.kind == "error"]

    def add(self, *problems: Problem) -> None:
        self.found.extend(problems)
        if self.eager:
            self.settle()

    @contextmanager
    def catching(self) -> Iterator[None]:
        """List an `InputError` that ends the block, so that other files are still looked at."""
        try:
            yield
        except InputError as error:
            self.add(error.problem if isinstance(error, UnreadableError) else Problem(str(error)))

    def settle(self) -> None:
        """Raise all errors as one, with the warnings, which may explain them. Without errors, warn."""
        errors, found, self.found = list(dict.fromkeys(self.errors)), list(dict.fromkeys(self.found)), []
        if errors and len(found) == 1:
            raise InputError(str(errors[0]))
        if errors:
            lines = [*map(str, errors), *(f"(warning) {other}" for other in found if other.kind != "error")]
            raise InputError("\n  ".join([f"{len(found)} problems in the input:", *lines]))
        for problem in found:
            warnings.warn(str(problem), CosimWarning, stacklevel=3)


@dataclass(frozen=True, eq=False)
class Places:
    """Where the roads, stations or drivers came from: their file, and each one's row if it has one."""

    problems: Problems
    file: str
    rows: Indices | None = None

    def report(self, column: str, wrong: Flags, describe: Callable[[int], str], kind: Kind = "error") -> None:
        """List a problem for each position that is `wrong`."""
        positions = np.flatnonzero(wrong)
        listed = [
            Problem(describe(i), self.file, None if self.rows is None else int(self.rows[i]), column, kind)
            for i in positions[:ROWS_LISTED].tolist()
        ]
        if (more := len(positions) - ROWS_LISTED) > 0:
            listed.append(Problem(f"{more:,} more like these", self.file, None, column, kind))
        self.problems.add(*listed)


class UnreadableError(InputError):
    """A problem after which the rest of its file cannot be read."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.problem = problem


def unreadable(file: object, message: str, row: int | None = None) -> UnreadableError:
    return UnreadableError(Problem(message, str(file), row))


def nearest(name: str, valid: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The valid name that is most like a wrong one, if any is alike."""
    folded = {other.casefold(): other for other in islice(valid, _NAMES_COMPARED)}
    alike = difflib.get_close_matches(name[:100].casefold(), folded, n=1, cutoff=cutoff)
    return folded[alike[0]] if alike else None


def did_you_mean(name: str, valid: Iterable[str], cutoff: float = 0.6) -> str:
    """The end of a message about a wrong name: a suggestion, or nothing."""
    alike = nearest(name, valid, cutoff)
    return "" if alike is None else f"; did you mean {quoted(alike)}?"


def quoted(value: object) -> str:
    """A user's value as a message shows it: in quotes, and cut short if it is long."""
    text = str(value)
    return repr(shortened(text, 60))


def printable(text: str) -> str:
    """Spell out control characters, which a terminal would obey."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)
