"""Timeouts that end at an exact time, and in a stated order within their instant."""

from functools import partial
from itertools import count
from typing import Any

import simpy

# SimPy's own events have the priorities 0 and 1. So a user's process sees the power of the instant before
# any vehicle moves, and whatever one ranked event sets off is over before the next.
POWER, PAUSE, CHARGING, DEPARTURE, DRIVING, IMPATIENCE = -2, -1, 2, 3, 4, 5


class Rank:
    """Makes the timeouts of one rank. Those of one instant happen in the order in which they were made."""

    def __init__(self, env: simpy.Environment, rank: float) -> None:
        self.env = env
        self.priorities: Any = count(rank, 2.0**-44)

    def at(self, time_h: float, timeout: Any = None) -> Any:
        """A `simpy.Timeout` that ends at a time which is not in the past.

        A `timeout` that is over and that nobody else holds can be set again, which is quicker than a new one.
        """
        if timeout is None:
            timeout = simpy.Timeout(self, 0)  # type: ignore[arg-type]
            timeout.env = self.env
        timeout.callbacks = []
        self._approach(timeout, time_h, next(self.priorities))
        return timeout

    def after(self, delay_h: float, timeout: Any) -> Any:
        """Set a timeout again, for a delay that is known."""
        timeout.callbacks = []
        self.env.schedule(timeout, next(self.priorities), delay_h)
        return timeout

    def schedule(self, event: simpy.Event, priority: int, delay: float) -> None:
        """A new timeout asks to be scheduled with the normal priority. `at` does that with its own."""

    def _approach(self, timeout: simpy.Event, time_h: float, priority: Any, _: Any = None) -> None:
        """``now + (time - now)`` can miss `time` by a last digit, and then a follower would overtake.

        For some times no delay at all will do. From nearer by the difference is exact, so go nearer first.
        """
        env = self.env
        delay_h = time_h - (now_h := env.now)
        if now_h + delay_h == time_h:
            env.schedule(timeout, priority, delay_h)
        else:
            env.timeout(0.75 * delay_h).callbacks.append(partial(self._approach, timeout, time_h, priority))
