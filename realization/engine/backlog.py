"""What the queues leave to the next hour's game."""

from __future__ import annotations

from dataclasses import dataclass

from scenarios.model import Floats


@dataclass(frozen=True, eq=False)
class Backlog:
    """Per station. Both figures are exactly zero where nobody queues.

    Vehicles that are on the road or plugged in do not count. Every hour passes such vehicles on to the next,
    however many chargers there are, and their energy was already held against their own hour's limit.
    """

    owed_kwh: Floats  # The energy of the vehicles in the queue.
    wait_h: Floats  # The time that the station needs to deliver it, with all chargers at work.
