"""What the grid and groups leave for each station, as far as the screen needs to know."""

from __future__ import annotations

import numpy as np

from cosim.studies.parts import Part
from realization.shared import real_limits
from scenarios.model import HOURS, Flags, Indices, Scenario

_NEARLY = 0.99  # A limit that is this full may be what a surcharge is for.


class Headroom:
    """By hour and station of `every`, in which the new stations follow those of the simulated city `now`."""

    def __init__(self, every: Scenario, now: Part) -> None:
        shape = HOURS, len(every.stations)
        self.room_kwh = np.full(shape, np.inf)  # What a station could draw, if it were alone.
        self.surcharge_per_kwh = np.zeros(shape)  # What a new station's first kWh would bear.
        self._learnt = np.zeros(shape, bool)
        for row, hour in enumerate(now["hours"].tolist() if every.groups or every.buses else []):
            self._add_hour(every.at(hour), hour, now, row)
        self.learn(np.arange(now["limit_kwh"].shape[1]), now)

    def _add_hour(self, game: Scenario, hour: int, now: Part, row: int) -> None:
        from scipy.optimize import nnls

        present = now["limit_kwh"].shape[1]
        kwh = np.pad(now["expected_kwh.value"][row], (0, len(game.stations) - present))
        limits = real_limits(game, kwh)
        room = np.full(limits.weights.shape, np.inf)
        np.divide(limits.limit_kwh[:, None].clip(0), limits.weights, out=room, where=limits.weights > 0)
        self.room_kwh[hour] = room.min(axis=0, initial=np.inf)
        binding = limits.weights[limits.weights @ kwh >= _NEARLY * limits.limit_kwh]
        if len(binding) and len(telling := np.flatnonzero(_has_room(now)[row])):
            prices = nnls(binding[:, telling].T, now["surcharge_per_kwh.value"][row, telling])[0]
            self.surcharge_per_kwh[hour, present:] = prices @ binding[:, present:]

    def learn(self, stations: Indices, part: Part) -> bool:
        """A surcharge below a station's own limit shows that it gets no more. True if that is news."""
        cells = np.ix_(part["hours"], stations)
        is_held = _has_room(part) & (part["surcharge_per_kwh.value"] > 1e-4) & ~self._learnt[cells]
        self.room_kwh[cells] = np.where(is_held, part["expected_kwh.value"], self.room_kwh[cells])
        self._learnt[cells] |= is_held
        return bool(is_held.any())


def _has_room(part: Part) -> Flags:
    return part["expected_kwh.value"] < _NEARLY * part["limit_kwh"]
