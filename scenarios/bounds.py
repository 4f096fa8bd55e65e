"""The numbers that an input may take."""

import math
from dataclasses import dataclass

import numpy as np

from scenarios.model import Flags, Floats


@dataclass(frozen=True)
class Bounds:
    """Numbers from `low` to `high`."""

    low: float = -math.inf
    high: float = math.inf
    whole: bool = False
    or_zero: bool = False  # 0 is allowed although `low` is above it.
    or_infinite: bool = False  # Infinity is allowed, and means "no limit".

    def hold(self, values: Floats) -> Flags:
        inside = np.isfinite(values) & (self.low <= values) & (values <= self.high)
        if self.whole:
            inside &= values == np.floor(values)
        return inside | (self.or_zero & (values == 0)) | (self.or_infinite & (values == math.inf))

    def fault(self, value: float) -> str | None:
        """What is wrong with a value, as the words that follow it in a message."""
        if self.hold(np.array(value, float)):
            return None
        if not math.isfinite(value):
            return "is not a finite number"
        if value < 0 <= self.low:
            return "must not be negative"
        if value < self.low:
            return f"must be {'0 or ' if self.or_zero else ''}at least {self.low:,.12g}"
        return f"must be at most {self.high:,.12g}" if value > self.high else "must be a whole number"


FINITE = Bounds()
