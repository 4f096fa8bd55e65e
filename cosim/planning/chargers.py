"""The fewest chargers that keep waits under a target, searched for at all stations at once."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from cosim.common.parallel import Machines
from cosim.common.progress import Progress
from cosim.day.estimates import Interval, Ratio
from cosim.day.replications import Day
from realization.simulate import simulate
from realization.trips import Status
from scenarios.model import Flags, Floats, Indices

PERCENTILE = 95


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
    """Simulates the same days with different numbers of chargers, each set of numbers once."""

    def __init__(self, day: Day, target_min: float, machines: Machines, progress: Progress) -> None:
        self._day, self._target_min, self._machines, self._progress = day, target_min, machines, progress
        self._replications = day.how.replications
        self.made: dict[bytes, Waits] = {}

    def __call__(self, chargers: Indices) -> Waits:
        if chargers.tobytes() not in self.made:
            tasks = [(chargers, replication) for replication in range(self._replications)]
            days = self._machines.map(_replicate, self._day, tasks)
            self.made[chargers.tobytes()] = self._pool(chargers, days)
        return self.made[chargers.tobytes()]

    def _pool(self, chargers: Indices, days: Iterable[tuple[list[Floats], Indices]]) -> Waits:
        waits_min, visits = [], np.zeros_like(chargers)
        for by_station, came in days:
            waits_min.append(by_station)
            visits = np.maximum(visits, came)
            done = len(self.made) * self._replications + len(waits_min)
            self._progress("Simulating days", done, (len(self.made) + 1) * self._replications)
        vehicles = np.array([[len(waits) for waits in day] for day in waits_min])
        late = np.array([[np.sum(waits > self._target_min) for waits in day] for day in waits_min])
        percentile = np.array([_percentile(np.concatenate(waits)) for waits in zip(*waits_min, strict=True)])
        share = Ratio.of(late, vehicles).interval()
        share = share._replace(high=np.minimum(share.high, 1.0))
        return Waits(
            chargers,
            vehicles.mean(axis=0),
            percentile,
            share,
            percentile > self._target_min,
            chargers >= visits,
        )


def _replicate(day: Day, task: tuple[Indices, int]) -> tuple[list[Floats], Indices]:
    """The waits in minutes at each station, and how many vehicles came to it."""
    chargers, replication = task
    scenario = replace(day.scenario, stations=replace(day.scenario.stations, chargers=chargers))
    trips = simulate(scenario, day.draw(replication), day.how, lead_in=day.lead_in).trips
    trips = trips.since(day.first_hour)
    moved = trips.station != trips.picked_station
    wait_min = np.where((trips.status == Status.CHARGED) & ~moved, 60 * trips.wait_h, np.inf)
    needy = np.flatnonzero(trips.energy_kwh > 0)
    picked = np.bincount(trips.picked_station[needy], minlength=len(chargers))
    in_order = needy[np.argsort(trips.picked_station[needy], kind="stable")]
    came = picked + np.bincount(trips.station[moved], minlength=len(chargers))
    return np.split(wait_min[in_order], np.cumsum(picked)[:-1]), came


def _percentile(waits: Floats) -> float:
    """The least wait that so many vehicles do not exceed."""
    rank = -(-PERCENTILE * len(waits) // 100) - 1
    return float(np.partition(waits, rank)[rank]) if len(waits) else np.nan


def fewest_chargers(
    trial: Callable[[Indices], Waits], present: Indices, wanted: Flags, coupled: bool
) -> Waits:
    """Double, then bisect. A station that is `wanted` by anyone keeps a charger.

    A station stays `short`, with its present chargers, if no number would do. Queues are `coupled` if drivers
    move from one to another; then the answer is such that no single station can spare a charger.
    """
    chargers, too_few = present, wanted - 1
    while (grow := trial(chargers).short & ~trial(chargers).ample).any():
        chargers, too_few = np.where(grow, 2 * chargers, chargers), np.where(grow, chargers, too_few)
    hopeless = trial(chargers).short
    chargers = np.where(hopeless, present, np.where(wanted, chargers, 0))
    while (unsure := (chargers - too_few > 1) & ~hopeless).any():
        middle = np.where(unsure, (chargers + too_few) // 2, chargers)
        short = trial(middle).short
        chargers, too_few = np.where(short, chargers, middle), np.where(unsure & short, middle, too_few)
    while (grow := trial(chargers).short & ~trial(chargers).ample & ~hopeless).any():
        chargers = chargers + grow
    return _trim(trial, trial(chargers), wanted) if coupled else trial(chargers)


def _trim(trial: Callable[[Indices], Waits], best: Waits, wanted: Flags) -> Waits:
    """Take away one charger at a time, for as long as no station comes to miss the target."""
    while True:
        spare = np.flatnonzero((best.chargers > wanted) & ~best.short)
        fewer = (trial(best.chargers - (np.arange(len(wanted)) == station)) for station in spare)
        better = next((waits for waits in fewer if not np.any(waits.short & ~best.short)), None)
        if better is None:
            return best
        best = better
