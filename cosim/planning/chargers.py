"""The fewest chargers that keep waits under a target, searched for at all stations at once."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from cosim.day.estimates import Interval, Ratio
from cosim.day.replications import Day
from cosim.planning.build import with_chargers
from cosim.studies.days import percentiles, replications_per_part
from cosim.studies.parts import Part, fingerprint
from cosim.studies.study import Study
from realization.rules import grouped
from realization.simulate import simulate
from realization.trips import Status
from scenarios.model import Flags, Floats, Indices, Scenario

TRYING = "Trying chargers"
_TAIL = 0.025


@dataclass(frozen=True, eq=False)
class Waits:
    """By station, over all replications, for the vehicles that picked it and need energy.

    One that left without charging there counts as waiting for ever, so giving up cannot meet a target.
    """

    chargers: Indices
    vehicles: Floats  # In the mean replication.
    percentile_min: Floats
    late_share: Interval  # Of vehicles that waited longer than the target.
    short: Flags  # The target is missed,
    ample: Flags  # and whether there is a charger for every vehicle that ever came.


class Trials:
    """Simulates some days of one set of strategies with different numbers of chargers, each set once."""

    def __init__(self, study: Study, day: Day, days: range, target_min: float) -> None:
        self._study, self._day, self._days, self._target_min = study, day, days, target_min
        self.made: dict[bytes, Waits] = {}

    def __call__(self, chargers: Indices) -> Waits:
        if chargers.tobytes() not in self.made:
            day, days = self._day, self._days
            size = replications_per_part(day.scenario.vehicles_in(list(day.solved)))
            size = day.batch_days if day.how.engine == "compiled" else max(size // 10, 1)
            tasks = [(chargers, days[first : first + size]) for first in range(0, len(days), size)]
            step = fingerprint([day.scenario.stations.chargers, chargers, days.start])[:16]
            self._study.progress(TRYING, len(self.made), len(self.made) + 1)
            parts = self._study.map(TRYING, _replicate, (self._study.scenario, day), tasks, step)
            self.made[chargers.tobytes()] = self._pool(chargers, [part for _, part in parts])
        return self.made[chargers.tobytes()]

    def _pool(self, chargers: Indices, parts: Sequence[Part]) -> Waits:
        wait_min, vehicles, came = (
            np.concatenate([part[name] for part in parts]) for name in ("wait_min", "vehicles", "came")
        )
        cell = np.repeat(np.arange(vehicles.size), vehicles.ravel())
        late = np.bincount(cell, wait_min > self._target_min, vehicles.size).reshape(vehicles.shape)
        percentile = percentiles(wait_min, cell % len(chargers), len(chargers))
        share = Ratio.of(late, vehicles).interval()
        # Days that are all alike have no spread, and still tell no more than their vehicles can.
        least = 1 - _TAIL ** (1 / np.maximum(vehicles.sum(axis=0), 1))
        share = share._replace(high=np.clip(share.high, least, 1.0))
        short, ample = percentile > self._target_min, chargers >= came.max(axis=0)
        return Waits(chargers, vehicles.mean(axis=0), percentile, share, short, ample)


def _replicate(common: tuple[Scenario, Day], task: tuple[Indices, range]) -> Part:
    """The waits in minutes by day and station, how many those are, and how many vehicles came there."""
    (city, day), (chargers, replications) = common, task
    built, waits, picked, came = with_chargers(city, chargers), [], [], []
    for batch in day.batches(replications):
        trips = simulate(built, day.draw(batch), day.how, lead_in=day.lead_in).trips.since(day.first_hour)
        moved, cells = trips.station != trips.picked_station, trips.days * len(chargers)
        wait_min = np.where((trips.status == Status.CHARGED) & ~moved, 60 * trips.wait_h, np.inf)
        needy = trips.energy_kwh > 0
        order, start = grouped((trips.day * len(chargers) + trips.picked_station)[needy], cells)
        waits.append(wait_min[needy][order])
        picked.append(np.diff(start))
        came.append(picked[-1] + np.bincount(trips.queue(len(chargers))[moved], minlength=cells))
    vehicles, visitors = (np.concatenate(each).reshape(-1, len(chargers)) for each in (picked, came))
    return {"wait_min": np.concatenate(waits), "vehicles": vehicles, "came": visitors}


def fewest_chargers(
    trial: Callable[[Indices], Waits], present: Indices, least: Indices, coupled: bool
) -> Waits:
    """Double, then bisect. No station gets fewer than its `least`.

    A station stays `short`, with its present chargers, if no number would do. Queues are `coupled` if drivers
    move from one to another; then the answer is such that no single station can spare a charger.
    """
    chargers, too_few = present, least - 1
    while (grow := trial(chargers).short & ~trial(chargers).ample).any():
        chargers, too_few = np.where(grow, 2 * chargers, chargers), np.where(grow, chargers, too_few)
    hopeless = trial(chargers).short
    chargers = np.where(hopeless, present, np.where(least > 0, chargers, 0))
    while (unsure := (chargers - too_few > 1) & ~hopeless).any():
        middle = np.where(unsure, (chargers + too_few) // 2, chargers)
        short = trial(middle).short
        chargers, too_few = np.where(short, chargers, middle), np.where(unsure & short, middle, too_few)
    while (grow := trial(chargers).short & ~trial(chargers).ample & ~hopeless).any():
        chargers = chargers + grow
    return _trim(trial, trial(chargers), least) if coupled else trial(chargers)


def _trim(trial: Callable[[Indices], Waits], best: Waits, least: Indices) -> Waits:
    """Take away one charger at a time, for as long as no station comes to miss the target."""
    while True:
        spare = np.flatnonzero((best.chargers > least) & ~best.short)
        fewer = (trial(best.chargers - (np.arange(len(least)) == station)) for station in spare)
        better = next((waits for waits in fewer if not np.any(waits.short & ~best.short)), None)
        if better is None:
            return best
        best = better
