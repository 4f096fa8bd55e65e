"""What drivers expect of the stations in one hour."""

from __future__ import annotations

from dataclasses import dataclass

from numpy.typing import ArrayLike


@dataclass(frozen=True, eq=False)
class Waits:
    """By station. The wait at a load φ is ``max(0, wait_h + bend · softplus((start + rise · φ) / bend))``.

    A wait that is a constant makes drivers herd, so it may rise with the load. Drivers do not count their own
    effect on it. An equilibrium under a rising wait is therefore also one under the constant that it ends at,
    and that is the wait which a result states.
    """

    wait_h: ArrayLike = 0.0
    slowdown: ArrayLike = 1.0  # How many times longer a charge takes than at full power.
    rise: ArrayLike = 0.0  # In hours per kWh, once the station is saturated. Zero: the wait is `wait_h`.
    start: ArrayLike = 0.0
    bend: ArrayLike = 1.0  # The hours over which an idle station turns into a saturated one.


NO_WAITS = Waits()
