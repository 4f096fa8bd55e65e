"""Numbers and times as a reader would say them."""

import math
from collections.abc import Sequence
from itertools import groupby

import numpy as np

_MOST_NAMED = 6


def number(value: float | None, decimals: int = 0) -> str:
    return "–" if value is None or not math.isfinite(value) else f"{value:z,.{decimals}f}"


def figure(value: float, digits: int = 3) -> str:
    """A number to so many significant digits, or a dash where there is none."""
    if not math.isfinite(value):
        return "–"
    if abs(value) >= 10 ** (digits - 1):
        return f"{value:,.0f}"
    return f"{float(f'{value:.{digits}g}'):zg}"  # Rounded first, since "g" would show 99.7 as 1e+02.


def percent(share: float | None, decimals: int = 0) -> str:
    """A percentage that calls nothing certain or impossible unless it is."""
    if share is None or math.isnan(share):
        return "–"
    step = 0.01 / 10**decimals
    if 0 < share < step / 2:
        return f"<{step:.{decimals}%}"
    return f">{1 - step:.{decimals}%}" if 1 - step / 2 <= share < 1 else f"{share:z.{decimals}%}"


def energy(kwh: float) -> str:
    return f"{number(kwh)} kWh" if kwh < 10_000 else f"{figure(kwh / 1000)} MWh"


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * int(count != 1)}"


def clock(hour: int) -> str:
    return f"{hour:02d}:00"


def periods(hours: Sequence[int]) -> str:
    """``07:00–08:00 and 16:00–19:00`` for hours 7, 16, 17 and 18."""
    runs = [[hour for _, hour in run] for _, run in groupby(enumerate(hours), lambda pair: pair[1] - pair[0])]
    return listed([f"{clock(run[0])}–{clock(run[-1] + 1)}" for run in runs])


def listed(words: list[str]) -> str:
    """``a, b and c``"""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]])) or "none"


def some(names: Sequence[str]) -> str:
    """The first few names, and how many more there are."""
    more = [f"{len(names) - _MOST_NAMED:,} more"] if len(names) > _MOST_NAMED else []
    return listed([*names[:_MOST_NAMED], *more])


def share(value: float, digits: int = 2) -> str:
    """A share in percent, never with an exponent."""
    if not math.isfinite(value):
        return "–"
    if 0.99 < value < 1:  # Nearly always is not always.
        return f"{math.floor(1000 * value) / 10:g}%"
    return np.format_float_positional(100 * value, digits, fractional=False, trim="-") + "%"


def with_interval(value: float, low: float, high: float, scale: float = 1.0) -> str:
    """``1.2 (1.1 to 1.3)``, or the value alone if it has no interval."""
    interval = f" ({figure(scale * low)} to {figure(scale * high)})" if low < high else ""
    return figure(scale * value) + interval
