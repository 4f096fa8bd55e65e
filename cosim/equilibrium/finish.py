"""Where sweeps are slow, Newton steps finish the game on the paths in hand.

Each unknown u (a weight or a toll) has a figure F (a cost above the driver's least, or room), and an
equilibrium has u ≥ 0, F ≥ 0 and u F = 0. Once it is known which unknowns are zero, a step or two solve the
rest to rounding. To learn which, Mehrotra's interior-point method follows u F = μ towards μ = 0. Its effort
hardly depends on how nearly linear the costs are, or on how little room the limits leave.
"""

from functools import cache
from typing import Any

import numpy as np

from cosim.equilibrium.newton import Newton
from scenarios.model import Flags, Floats

MOST_STEPS, MOST_POLISHES = 60, 8
NEAR_BOUND = 0.99  # A step goes at most this share of the way to zero.
# The paths in hand cannot keep a limit if so many steps in a row are this short, or if a toll grows so much.
SHORT, MOST_SHORT, RUNAWAY = 0.05, 5, 1e3
FIRST_GAP = 3.0  # The first μ, over the mean of u F at the start.
FIRST_SHIFT = 0.03  # The start moves into the interior by at most about this share of its size.
ROUGH = 0.2  # While paths are missing, it is enough to bring the mean of u F down to this share.
POLISH_FROM = 1e-7  # The μ, in minutes, from which to try whether the zeros are known.
FREE, HELD = 1e-9, 1e30  # On the diagonal: enough to make a step unique, and enough to forbid it.


class Finish:
    """Steps from the weights in the mixes and these tolls, `most` at most. `changes` has their lengths."""

    def __init__(self, newton: Newton, tol: float, most: int) -> None:
        self._newton, self._tol, self._most = newton, tol, most
        self.changes: list[float] = []

    def run(self, tolls: Floats, is_rough: bool) -> Floats:
        """Leave the mixes at the end of the steps, and return the tolls that go with them."""
        newton = self._newton
        start = newton.unknowns(tolls)
        with _blas().limit(limits=1), np.errstate(all="ignore"):
            end = None if is_rough else self._polished(start)
            end = self._through_interior(start, is_rough) if end is None else end
        newton.go_to(end)
        return newton.tolls(end, tolls)

    def _polished(self, unknowns: Floats) -> Floats | None:
        """Step with the zeros held, as long as each step gains a digit. None if that ends far off."""
        newton, error = self._newton, np.inf
        for _ in range(MOST_POLISHES):
            figures = newton.go_to(unknowns)
            last, error = error, (np.where(unknowns > 0, abs(figures), -figures) - newton.rounding).max()
            if not self._tol * 1e-4 < error < last / 10 or len(self.changes) >= self._most:
                break
            is_free = (unknowns > 0) | (figures < -newton.rounding)
            step = newton.solver(np.where(is_free, FREE / _sizes(unknowns, newton.paths) ** 2, HELD))(figures)
            moved = np.where(is_free, np.maximum(unknowns + step, 0.0), 0.0)
            if not self._accept(moved - unknowns):
                return None
            unknowns = moved
        return unknowns if error < self._tol / 10 else None

    def _through_interior(self, start: Floats, is_rough: bool) -> Floats:
        newton = self._newton
        figures = newton.go_to(start)
        gap = _mean_gap(start, figures)
        unknowns, slack = _centred(start, figures, max(FIRST_GAP * gap, 10 * POLISH_FROM), newton.paths)
        short, polish_from, runaway = 0, POLISH_FROM, RUNAWAY * max(start.max(), abs(figures).max())
        for steps in range(MOST_STEPS):
            figures = newton.go_to(unknowns)
            mu = float((unknowns * slack).mean())
            if is_rough and steps and max(mu, _mean_gap(unknowns, figures)) < ROUGH * gap:
                return unknowns
            step, slack_step = self._predict_and_correct(unknowns, slack, figures, mu)
            length = min(NEAR_BOUND * min(_reach(unknowns, step), _reach(slack, slack_step)), 1.0)
            if not self._accept(length * step):
                break
            stays = (
                step / unknowns > slack_step / slack
            )  # Of the two, the one that shrinks more ends at zero.
            unknowns, slack = unknowns + length * step, slack + length * slack_step
            if mu < polish_from and length > 0.5:
                polish_from = mu / 100
                if (polished := self._polished(self._only(unknowns, stays))) is not None:
                    return polished
            short = short + 1 if length < SHORT else 0
            if short >= MOST_SHORT or unknowns.max() > runaway or mu < POLISH_FROM**2.5:
                break
        return self._only(unknowns, unknowns > slack)

    def _predict_and_correct(
        self, unknowns: Floats, slack: Floats, figures: Floats, mu: float
    ) -> tuple[Floats, Floats]:
        """Aim at μ = 0, and then at as small a μ as that step could reach. `slack` stands in for F."""
        stiffness = slack / unknowns
        solve = self._newton.solver(stiffness + FREE / 10 / _sizes(unknowns, self._newton.paths) ** 2)
        step = solve(figures)
        slack_step = -slack - stiffness * step
        length = min(_reach(unknowns, step), _reach(slack, slack_step), 1.0)
        reached = float(((unknowns + length * step) * (slack + length * slack_step)).mean())
        aim = (mu * max(min(reached / mu, 1.0) ** 3, 1e-3) - length * step * slack_step) / unknowns
        step = solve(figures - aim)
        return step, aim - slack - stiffness * step

    def _accept(self, step: Floats) -> bool:
        if len(self.changes) >= self._most or not np.isfinite(step).all():
            return False
        self.changes.append(float(abs(step[: self._newton.paths]).max()))
        return True

    def _only(self, unknowns: Floats, stays: Flags) -> Floats:
        """With zeros for the others, unless that would leave a driver no path."""
        kept, paths = np.where(stays, unknowns, 0.0), self._newton.paths
        kept[:paths] = np.where(self._newton.summed(kept) > 0, kept[:paths], unknowns[:paths])
        return kept


def _mean_gap(unknowns: Floats, figures: Floats) -> float:
    return float(np.maximum(unknowns * abs(figures), -figures).mean())


def _sizes(unknowns: Floats, paths: int, least_toll: float = 1.0) -> Floats:
    """One for a weight, and the largest toll for a toll."""
    return np.where(np.arange(len(unknowns)) < paths, 1.0, unknowns[paths:].max(initial=least_toll))


def _centred(start: Floats, figures: Floats, mu: float, paths: int) -> tuple[Floats, Floats]:
    """Unknowns near the start, and slacks near their figures, whose products are all μ."""
    stiffness = mu / (FIRST_SHIFT * _sizes(start, paths, max(mu, 1.0))) ** 2
    lead = stiffness * start - figures
    larger = (abs(lead) + np.sqrt(lead**2 + 4 * mu * stiffness)) / 2
    unknowns = np.where(lead > 0, larger / stiffness, mu / larger)
    return unknowns, mu / unknowns


def _reach(values: Floats, step: Floats) -> float:
    """The multiple of a step that brings the first of some positive values to zero."""
    return 1 / max(float((-step / values).max()), 1e-9)


@cache
def _blas() -> Any:
    """Held to one thread, linear algebra rounds alike on every worker."""
    import scipy.linalg.lapack  # noqa: F401 (only a loaded library can be held)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
