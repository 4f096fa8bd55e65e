"""A table of real charges, from which a drawn driver takes energy and stay as they occurred together."""

import math
from dataclasses import dataclass, replace

import numpy as np

from scenarios import columns, limits
from scenarios.files.problems import Problem
from scenarios.files.schema import Schema
from scenarios.files.settings import Section
from scenarios.model import HOURS, Floats, Indices
from scenarios.streams import stream

_NUMBERS = {name: replace(columns.FLEET[name], default=math.nan) for name in ("energy_kwh", "stay_min")}
_TABLE = Schema(["hour"], [], _NUMBERS, limits.SESSIONS)
_GOLDEN = (math.sqrt(5) - 1) / 2  # Its multiples fill 0 to 1 evenly, however many are taken.


@dataclass(frozen=True, eq=False)
class Sessions:
    hour: Indices
    numbers: dict[str, Floats]  # By column of the fleet, with NaN for a blank.

    def draw(self, seed: int, drivers: Indices) -> dict[str, Floats]:
        """A charge of their own hour for each driver, spread evenly over the short and the long ones."""
        ordered = np.lexsort(list(self.numbers.values()))
        drawn: dict[str, list[Floats]] = {name: [] for name in self.numbers}
        for hour in range(HOURS):
            rows = ordered[self.hour[ordered] == hour] if hour in self.hour else ordered
            shares = _even(stream(seed, "fleet sessions", hour), drivers[hour])
            for name, column in self.numbers.items():
                values = _at(column[rows], shares)
                # A blank takes the value of another charge, of that hour if there is one.
                others = np.sort(column if np.isnan(column[rows]).all() else column[rows])
                blank, random = np.isnan(values), stream(seed, f"fleet sessions {name}", hour)
                values[blank] = _at(others[~np.isnan(others)], _even(random, blank.sum()))
                drawn[name].append(values)
        return {name: np.concatenate(parts) for name, parts in drawn.items()}


def _even(random: np.random.Generator, count: int) -> Floats:
    return (random.random() + _GOLDEN * np.arange(count)) % 1


def _at(values: Floats, shares: Floats) -> Floats:
    return values[(shares * len(values)).astype(np.int64)]


def read_sessions(fleet: Section) -> Sessions | None:
    table = _TABLE.read(fleet, "sessions")
    if table is None:
        return None
    numbers = {name: each for name, each in _TABLE.read_numbers(table).items() if not np.isnan(each).all()}
    if not numbers:
        table.problems.add(Problem("no row gives energy_kwh or stay_min", table.file))
    for name in numbers:
        if name in fleet:
            fleet.report(name, "the table of sessions gives this too; remove this key or that column")
    return Sessions(table.hours("hour"), numbers)
