"""Groups and the grid in the violation study."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from cosim.day.elements import Elements
from cosim.day.estimates import divided
from cosim.equilibrium.surcharges import shared_surcharges
from cosim.studies.fleets import GrownFleet
from cosim.studies.measures import Means, load_columns
from realization.odds import excess
from realization.options import Sampling
from realization.shared import limit_ids, real_limits
from realization.shared_odds import shared_odds
from scenarios.model import Floats


def shared_samples(fleet: GrownFleet, station_kwh: Floats) -> dict[str, Any]:
    """Each draw is judged by its own AC power flow.

    Neighbouring limits are passed together, so a draw's violation is that of the limit which it passes most.
    """
    game, expected_kwh = fleet.solved.game, fleet.solved.equilibrium.expected_kwh
    if len(ids := limit_ids(game)) == 0:
        return {}
    elements, limits = Elements(game), real_limits(game, expected_kwh)
    broken = elements.read(np.zeros(len(station_kwh), np.int64), station_kwh).broken
    over = broken[:, pd.Index(elements.ids).get_indexer(ids)] & np.isfinite(limits.limit_kwh)
    loads = station_kwh @ limits.weights.T
    most_kwh = np.max(excess(loads, limits.limit_kwh), axis=1, where=over, initial=0.0)
    return {
        "shared_load": loads,
        "shared_overload": over,
        "shared_overload_probability": over.any(axis=1),
        "shared_relative_violation": divided(most_kwh, expected_kwh.sum()),
    }


def shared_table(fleet: GrownFleet, sampling: Sampling, means: Means) -> pd.DataFrame:
    equilibrium = fleet.solved.equilibrium
    odds = shared_odds(fleet.solved.game, equilibrium.strategies, equilibrium.expected_kwh)
    exact = odds.probability * (1.0 if sampling == "independent" else np.nan)
    realized = load_columns(
        "kwh", odds.limits.limit_kwh, means["shared_load"], means["shared_overload"], exact
    )
    planned = {"expected_kwh": odds.mean, "surcharge_per_kwh": shared_surcharges(equilibrium)}
    return pd.DataFrame(fleet.keys | {"sampling": sampling, "element": odds.limits.ids} | planned | realized)
