"""How quickly a measure falls as the fleet grows."""

import numpy as np
from scipy.special import ndtri

from cosim.day.estimates import Interval
from scenarios.model import Floats


def log_slope(vehicles: Floats, values: Floats, standard_errors: Floats | None = None) -> Interval:
    """The least-squares slope on log-log axes, through the values above zero. It takes two of them.

    The interval carries the values' independent sampling errors to the slope, by the delta method. It says
    nothing of how well a straight line fits.
    """
    used = values > 0
    if np.count_nonzero(used) < 2:
        return Interval(*np.full(3, np.nan))
    spread = np.log(vehicles[used]) - np.log(vehicles[used]).mean()
    weights = spread / (spread @ spread)
    slope = weights @ np.log(values[used])
    errors = 0.0 if standard_errors is None else standard_errors[used] / values[used]
    reach = ndtri(0.975) * np.linalg.norm(weights * errors)
    return Interval(slope, slope - reach, slope + reach)


def sqrt_law(vehicles: Floats, values: Floats) -> Floats:
    """The curve c / √N that lies closest to the values above zero, on log-log axes."""
    used = values > 0
    if not used.any():
        return np.full(len(vehicles), np.nan)
    return np.exp(np.log(values[used] * np.sqrt(vehicles[used])).mean()) / np.sqrt(vehicles)
