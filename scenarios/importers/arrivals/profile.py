"""What a file of arrivals tells about a day."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from scenarios.model import Floats, Indices

# A made-up working day at public chargers, in percent by hour.
GENERIC_DAY = (1, 0.5, 0.5, 0.5, 0.5, 1, 2, 4, 7, 7, 6, 6, 6, 6, 6, 6, 7, 8, 8, 6, 4, 3, 2.5, 1.5)
SET_ASIDE = "charges_set_aside.csv"


@dataclass(frozen=True, eq=False)
class Arrivals:
    weights: Floats  # By hour.
    per_day: float | None = None  # The mean number of charges, if they have dates.
    # Each charge's `hour`, and its `energy_kwh` and `stay_min` if the file tells. NaN where it does not.
    sessions: pd.DataFrame = field(default_factory=pd.DataFrame)
    set_aside: pd.DataFrame = field(default_factory=pd.DataFrame)


def apportion(total: int, weights: Floats) -> Indices:
    """Whole numbers that sum to `total`, in proportion to the weights, by largest remainders."""
    exact = total * weights / weights.sum()
    whole = np.floor(exact).astype(np.int64)
    whole[np.argsort(whole - exact, kind="stable")[: total - whole.sum()]] += 1
    return whole
