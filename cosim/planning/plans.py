"""Good plans within a budget, as far as a cheap score can tell: greedy at first, and then by exchanges."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass, field
from itertools import count, islice

import numpy as np

from cosim.planning.screen import Plan
from scenarios.importers.candidates import Candidates
from scenarios.model import Floats

_FORCED = 8  # So many candidates are each tried at the expense of the rest.


@dataclass(frozen=True, eq=False)
class Budget:
    candidates: Candidates
    amount: float

    @property
    def nothing(self) -> Plan:
        return (0,) * len(self.candidates)

    def cost(self, plan: Plan) -> float:
        return float(self.candidates.costs(np.array(plan)).sum())

    def allows(self, plan: Plan) -> bool:
        return self.cost(plan) <= self.amount * (1 + 1e-12) and bool(
            np.all(plan <= self.candidates.max_chargers)
        )

    def room(self, plan: Plan) -> Floats:
        """How many more chargers each candidate could get."""
        rows, added = self.candidates, np.array(plan)
        left = self.amount * (1 + 1e-12) - self.cost(plan) - rows.site_cost * (added == 0)
        is_free = (added > 0) | ~np.isin(rows.site, rows.site[added > 0])
        return is_free * np.minimum(left // rows.charger_cost, rows.max_chargers - added).clip(0)


def changed(plan: Plan, row: int, chargers: int) -> Plan:
    return (*plan[:row], plan[row] + chargers, *plan[row + 1 :])


@dataclass(eq=False)
class Search:
    """`score` is what a plan saves. A step that saves no more than `least` is not worth building."""

    score: Callable[[Plan], float]
    least: float
    scored: dict[Plan, float] = field(default_factory=dict)

    def _score(self, plan: Plan) -> float:
        self.scored[plan] = self.score(plan)
        return self.scored[plan]

    def runners_up(self, budget: Budget, known: Container[Plan], most: int) -> list[Plan]:
        """The best of the other plans that were met, of those in which every charger is worth building."""
        ranked = sorted(self.scored, key=lambda plan: -self.scored[plan])
        fit = (plan for plan in ranked if plan not in known and budget.allows(plan) and self._is_lean(plan))
        return list(islice(fit, most))

    def _is_lean(self, plan: Plan) -> bool:
        fewer = (changed(plan, row, -1) for row in np.flatnonzero(plan).tolist())
        return all(self.score(plan) > self.score(each) + self.least for each in fewer)

    def best(self, budget: Budget, effort: int) -> Plan:
        """Exchanges end after about `effort` plans. Afterwards, `scored` has all that were met on the way."""
        self.scored, room = {}, budget.room(budget.nothing)
        self._first_rate = np.array(
            [self._step(budget, budget.nothing, *each)[0] for each in enumerate(room)]
        )
        plan = self._filled(budget, budget.nothing)
        most = len(self.scored) + effort
        for turn in count():
            for other in self._exchanges(budget, plan, turn):
                if self._score(other) > self._score(plan) + self.least:
                    plan = other
                    break
                if len(self.scored) > most:
                    return plan
            else:
                break
        return plan

    def _filled(self, budget: Budget, plan: Plan, barred: int | None = None) -> Plan:
        """Add what saves most for its cost, again and again. Savings shrink, so old ones bound new ones."""
        rate = np.where(np.array(plan) > 0, np.inf, self._first_rate)
        rate[[] if barred is None else barred] = 0.0
        room, steps = budget.room(plan), dict[int, Plan]()
        while (rate := np.where(room > 0, rate, 0.0)).any():
            if (row := int(rate.argmax())) in steps:
                plan, steps, rate[row] = steps[row], {}, np.inf
                room = budget.room(plan)
            else:
                rate[row], steps[row] = self._step(budget, plan, row, room[row])
        return plan

    def _step(self, budget: Budget, plan: Plan, row: int, room: float) -> tuple[float, Plan]:
        """The best saving per cost at one candidate. A new site may need several chargers to repay itself."""
        best, rows = (0.0, plan), budget.candidates
        for chargers in range(1, int(room) + 1):
            more, site_cost = changed(plan, row, chargers), rows.site_cost[row] * (plan[row] == 0)
            gain = self._score(more) - self._score(plan)
            rate = (gain > self.least) * gain / (chargers * rows.charger_cost[row] + site_cost)
            if rate <= best[0]:
                break
            best = rate, more
            if not site_cost:
                break
        return best

    def _exchanges(self, budget: Budget, plan: Plan, turn: int) -> Iterator[Plan]:
        """Spend a charger's or a site's money elsewhere; or build something else, and make room for it."""
        rows, used = budget.candidates, np.flatnonzero(plan)
        for row in np.roll(used, -turn).tolist():
            for fewer in dict.fromkeys((1, plan[row])):
                yield self._filled(budget, changed(plan, row, -fewer), row)
        forced = {}
        for row in np.flatnonzero((budget.room(budget.nothing) > 0) & (plan < rows.max_chargers)).tolist():
            rivals = (rows.site == rows.site[row]) & (np.arange(len(plan)) != row)
            forced[row] = changed(tuple(np.where(rivals, 0, plan).tolist()), row, 1)
        likely = sorted(forced, key=lambda row: -self._score(changed(budget.nothing, row, 1)))[: 8 * _FORCED]
        for row in sorted(likely, key=lambda row: -self._score(forced[row]))[:_FORCED]:
            if (other := self._shed(budget, forced[row], row)) is not None:
                yield self._filled(budget, other)

    def _shed(self, budget: Budget, plan: Plan, kept: int) -> Plan | None:
        """Take away what saves least for its cost, until the plan is within the budget."""
        while not budget.allows(plan):
            fewer = [changed(plan, row, -1) for row in np.flatnonzero(plan).tolist() if row != kept]
            if not fewer:
                return None
            saved, cost = self._score(plan), budget.cost(plan)
            rates = [(saved - self._score(each)) / max(cost - budget.cost(each), 1e-12) for each in fewer]
            plan = fewer[np.argmin(rates)]
        return plan
