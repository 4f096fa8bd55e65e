"""The margins that keep a risk under coordinated draws.

There are no exact odds for those. But a station never gets a whole vehicle more than expected, so a margin of
one vehicle makes it safe, and the odds under smaller margins are counted over trial draws. A count stands for
the upper end of its confidence interval. Margins only grow, so they can end a little wider than they must be.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cosim.equilibrium.margins import MarginSearch, Trial
from cosim.equilibrium.solution import Equilibrium
from realization.odds import overloaded
from realization.routes import decompose
from realization.sampling import Sampler
from scenarios.limits import REPLICATIONS
from scenarios.model import Floats

_DRAWS, _AT_ONCE = 2_000, 100
_DOUBT = 0.01  # The chance that true odds are above the end of their interval.
_MOST_ROUNDS = 40
_LEAST_STEP = 0.05  # Of a standard deviation under independent draws.


class CoordinatedSearch(MarginSearch):
    def reach(self, risk: float, trial: Trial) -> Trial | None:
        for _ in range(_MOST_ROUNDS):
            if not (over := trial.risk > risk).any():
                return trial
            assert trial.drawn is not None
            needed = np.quantile(trial.drawn, 1 - risk / 2, axis=0) - trial.limit[trial.doubtful]
            step = np.zeros(len(over))
            step[trial.doubtful] = needed
            moved = self._move(
                trial, np.where(over, np.maximum(step, _LEAST_STEP * trial.sd), 0.0), (1.0, 0.3)
            )
            if moved is None:
                return None
            trial = moved
            self.safest = min(self.safest, trial, key=lambda each: each.worst)
        return None

    def _solve(self, margin: Floats, start: Equilibrium | None) -> Trial:
        from scipy.special import betaincinv

        trial = super()._solve(margin, start)
        choices = decompose(self._game, trial.equilibrium.strategies, warn=False)
        stations, stops = len(self._game.stations), choices.stops
        one_more = np.full(len(margin), np.inf)
        one_more[:stations] = 0.0
        np.maximum.at(one_more, stops.station, self._game.fleet.energy_kwh[stops.driver])
        doubtful = np.flatnonzero((trial.risk > 0) & overloaded(trial.load + one_more, trial.limit))
        sampler, drawn = Sampler(choices, 0, "coordinated"), np.zeros((_DRAWS, len(doubtful)))
        for first in range(0, _DRAWS * bool(len(doubtful)), _AT_ONCE):
            unused = range(REPLICATIONS + first, REPLICATIONS + first + _AT_ONCE)  # No run makes these draws.
            kwh, vehicles = sampler.loads(unused)
            drawn[first : first + _AT_ONCE] = np.hstack((kwh, vehicles, trial.shared.loads(kwh)))[:, doubtful]
        seen = overloaded(drawn, trial.limit[doubtful]).sum(axis=0)
        counted = np.where(seen < _DRAWS, betaincinv(seen + 1, np.maximum(_DRAWS - seen, 1), 1 - _DOUBT), 1.0)
        risk = np.zeros(len(margin))
        # Where no draw overloads, the count cannot tell small odds. Those of independent draws can.
        risk[doubtful] = np.where(seen == 0, np.minimum(counted, trial.risk[doubtful]), counted)
        return replace(trial, risk=risk, doubtful=doubtful, drawn=drawn)
