"""What the queues leave to the next hour's game."""

from __future__ import annotations

from dataclasses import dataclass

from scenarios.model import Floats


@dataclass(frozen=True, eq=False)
class Backlog:
    """Per station. The first two figures are exactly zero where nobody queues.

    Vehicles that are on the road or plugged in do not count in them. Every hour passes such vehicles on to
    the next, however many chargers there are, and their energy was already held against their own hour's
    limit.
    """

    owed_kwh: Floats  # The energy of the vehicles in the queue.
    wait_h: Floats  # The time that the station needs to deliver it, with all chargers at work.
    free_in_h: Floats  # A newcomer's wait. Unlike the others, it counts stays and those who are plugged in.
