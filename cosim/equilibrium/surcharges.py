"""Where a station's surcharge comes from."""

import numpy as np

from cosim.equilibrium.solution import Equilibrium
from realization.shared import limit_ids, real_limits
from scenarios.model import Flags, Floats

_ROUNDING = 1e-6  # Of the shared limits' part, whose weights come from a power flow.


def shared_surcharges(equilibrium: Equilibrium) -> Floats:
    """That of each shared limit, also in a game that was solved without limits."""
    game, solved_for = equilibrium.game, equilibrium.shared_surcharge
    return (
        solved_for if len(solved_for) or not (game.groups or game.buses) else np.zeros(len(limit_ids(game)))
    )


def surcharge_parts(equilibrium: Equilibrium) -> Floats:
    """What each shared limit adds to each station's surcharge: shape (limits, stations)."""
    multipliers = shared_surcharges(equilibrium)
    if not multipliers.any():
        return np.zeros((len(multipliers), len(equilibrium.expected_kwh)))
    return multipliers[:, None] * real_limits(equilibrium.game, equilibrium.expected_kwh).weights


def has_own_surcharge(surcharge_per_kwh: Floats, of_shared_limits: Floats) -> Flags:
    return surcharge_per_kwh - of_shared_limits > _ROUNDING * np.abs(of_shared_limits)
