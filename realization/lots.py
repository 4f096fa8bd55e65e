"""The station loads of distinct drivers, straight from their random numbers.

Each driver holds one ticket, and each station that the driver may pick is a lot with a range of winning
tickets. Energies are whole numbers of a tiny unit, so the processor may add several lots at once and in any
order, and there is no branch on a ticket.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from realization.routes import RouteChoices
from scenarios.compiled import kernel
from scenarios.model import Floats, Indices

Tickets = NDArray[np.uint32]  # Uniform random numbers, in units of 1 / `TICKETS`.
TICKETS = 2.0**32


@dataclass(frozen=True, eq=False)
class Lots:
    """Station ``d`` has the lots ``start[d]:start[d + 1]``."""

    start: Indices
    driver: NDArray[np.uint32]
    first: Tickets  # The first winning ticket,
    last: Tickets  # and the last.
    energy: Indices
    unit_kwh: float

    @classmethod
    def of(cls, choices: RouteChoices) -> Lots:
        stops, energy_kwh = choices.stops, choices.game.fleet.energy_kwh
        first, beyond = np.ceil(stops.low * TICKETS), np.ceil(stops.high * TICKETS)
        possible = np.flatnonzero(first < beyond)
        lots = possible[np.argsort(stops.station[possible], kind="stable")]
        unit_kwh = 2.0 ** (math.frexp(max(energy_kwh.sum(), 1.0))[1] - 62)  # All together still fit.
        return cls(
            start=np.searchsorted(stops.station[lots], np.arange(len(choices.game.stations) + 1)),
            driver=stops.driver[lots].astype(np.uint32),
            first=first[lots].astype(np.uint32),
            last=(beyond[lots] - 1).astype(np.uint32),
            energy=np.rint(energy_kwh[stops.driver[lots]] / unit_kwh).astype(np.int64),
            unit_kwh=unit_kwh,
        )

    def requested_kwh(self, tickets: Tickets) -> Floats:
        won = np.empty(len(self.start) - 1, np.int64)
        _sum_winners(self.start, self.driver, self.first, self.last, self.energy, tickets, won)
        return won.astype(float) * self.unit_kwh


@kernel
def _sum_winners(
    start: Indices,
    driver: Tickets,
    first: Tickets,
    last: Tickets,
    energy: Indices,
    tickets: Tickets,
    won: Indices,
) -> None:
    for station in range(len(won)):
        total = 0
        for lot in range(np.uint64(start[station]), np.uint64(start[station + 1])):
            ticket = tickets[driver[lot]]
            total += energy[lot] * ((first[lot] <= ticket) & (ticket <= last[lot]))
        won[station] = total
