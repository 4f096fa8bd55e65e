"""SimPy's clock, with alarms at exact times and a stated order within an instant."""

from collections.abc import Callable
from heapq import heappush
from typing import Any

import simpy

# Events of one instant happen by rank, and within a rank in the order in which they were scheduled.
PAUSE, CHARGING, DEPARTURE, DRIVING, IMPATIENCE = range(5)


class Alarm(simpy.Event):
    """An event that cannot fail, and that may be set again once it has rung."""

    _ok = True
    _value = None

    def __init__(self) -> None:
        pass


class Clock(simpy.Environment):
    """Time in hours since the day's first midnight."""

    def call_at(self, time_h: float, rank: Any, action: Callable[[Any], None], alarm: Alarm) -> None:
        """Call ``action(alarm)`` at a time that is not in the past.

        SimPy's own `schedule` takes a delay. ``now + (time - now)`` can miss `time` by a last digit, which
        would let a vehicle overtake the one that it is following.
        """
        alarm.callbacks = [action]
        heappush(self._queue, (time_h, rank, next(self._eid), alarm))

    def run_to(self, time_h: float) -> None:
        """Let everything happen that is due before a time. What is due exactly then comes next."""
        pause = Alarm()
        self.call_at(time_h, PAUSE, lambda _: None, pause)
        self.run(until=pause)
