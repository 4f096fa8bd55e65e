"""The fixed point of solver and simulation: strategies whose own waits are those that drivers counted.

In each round, drivers respond hour by hour to waits that rise with the load, and fresh days of their
strategies are rehearsed. The waits met there, averaged over the rounds, anchor the next round's. Most rounds
only take a step. Now and then the day is solved in full, and if its stated waits are met, it is the answer.
"""

from __future__ import annotations

import time
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import reduce
from operator import add

import numpy as np

from cosim.common.progress import Progress
from cosim.common.words import figure
from cosim.day.congestion import Use
from cosim.day.hours import Rules, Solved, SolvedHour
from cosim.day.plan import Plan
from cosim.day.realization import Realization
from cosim.equilibrium.solution import Equilibrium
from cosim.equilibrium.solve import improve_hour
from cosim.equilibrium.waits import Waits
from realization.queues import PROBES_PER_HOUR, MetWaits
from realization.rules import has_patience
from realization.twin import twin_can_serve
from scenarios.errors import CosimWarning, name_some
from scenarios.limits import REPLICATIONS
from scenarios.model import HOURS, Floats, Scenario
from scenarios.streams import stream

_FULL_ROUNDS = (12, 20, 32, 48)  # After these, the day is solved in full and tried.
_MILD_ROUND, _MILD_H = 4, 1 / 60  # So too after this one, if the mean wait has stayed below that.
_FIRST_TOL = 0.05  # Of the first round, which finds the paths and any hour that is infeasible.
# A round rehearses so many vehicles, within so many days; with the whole engine, which is slower, fewer.
_REHEARSAL, _ENGINE_REHEARSAL = (100_000, 4, 400), (12_000, 2, 100)
_QUICK_ROWS = 2_500  # With more drivers than this, solving takes long enough to afford more vehicles.
_SETTLED_H, _SETTLED_SHARE = 0.25 / 60, 0.05  # A stated wait this close to the one met, noise aside, is true.
_FALSE_ALARMS = 0.08  # The share of stations that chance alone may show as untrue.
_PRIOR_PICKS = 0.01  # Where fewer than this pick a station on a day, a newcomer's wait stands in for theirs.


def settle_waits(
    scenario: Scenario, hours: list[int], rules: Rules, starts: Mapping[int, Equilibrium], progress: Progress
) -> tuple[dict[int, SolvedHour], list[str]]:
    """The solved hours, and sentences on what did not settle, which are also given as warnings."""
    began, games = time.perf_counter(), {hour: scenario.at(hour) for hour in hours}
    known = replace(scenario, disruptions=tuple(cut for cut in scenario.disruptions if cut.announced))
    belief = _Belief.empty(games, rules.power_sharing, scenario.behaviour.warm_up)
    first = Rules(replace(rules.options, method="best-response", step=None, tol=_FIRST_TOL))
    solved: dict[int, SolvedHour] = {}
    iterations = dict.fromkeys(hours, 0)
    full_rounds: tuple[int, ...] = (_MILD_ROUND, *_FULL_ROUNDS)
    for number in range(_FULL_ROUNDS[-1] + 1):
        progress("Settling waits", number, next(full for full in full_rounds if full >= number) + 1)
        uses: list[Use] = []
        latest = None
        for hour in hours:
            waits = belief.waits(uses)
            if number == 0:
                solved[hour] = first.solve(games[hour], starts.get(hour, latest), waits)
            elif number in full_rounds:
                solved[hour] = rules.solve(games[hour], solved[hour].equilibrium, waits)
            else:
                solved[hour] = _step(solved[hour], waits, first, search=number < 4 or number % 3 == 2)
            latest = solved[hour].equilibrium
            uses.append(Use.of(games[hour], latest, rules.power_sharing))
            iterations[hour] += latest.iterations
        met = _rehearse(known, solved, rules, number)
        if 0 < number < _MILD_ROUND and met.wait_h.sum() > _MILD_H * met.picks.sum():
            full_rounds = _FULL_ROUNDS
        if number in full_rounds and not (untrue := _untrue(solved, met)).any():
            break
        belief.learn(uses, met, min(1.0, max(0.7 - 0.05 * number, 3 / (number + 3))))
    progress("Settling waits", number + 1, number + 1)

    notes = [*_unsettled(scenario, solved, met, untrue), *_overrun(scenario, uses)]
    for note in notes:
        warnings.warn(note, CosimWarning, stacklevel=2)
    opening_h = met.probes_h.sum(axis=0) / met.days.sum()
    seconds = (time.perf_counter() - began) / len(hours)
    for hour, each in solved.items():
        effort = replace(each.equilibrium, iterations=iterations[hour], seconds=seconds)
        solved[hour] = replace(
            each, equilibrium=effort, opening_wait_h=opening_h[:, PROBES_PER_HOUR * (hour - hours[0])]
        )
    return solved, notes


@dataclass
class _Belief:
    """For each hour: a use of the stations, and the waits and slowdowns that go with it."""

    hours: list[int]
    uses: list[Use]
    wait_h: Floats
    slowdown: Floats
    cyclic: bool

    @classmethod
    def empty(cls, games: Mapping[int, Scenario], power_sharing: bool, cyclic: bool) -> _Belief:
        uses = [Use.of(game, None, power_sharing) for game in games.values()]
        shape = len(uses), len(uses[0].load_kwh)
        return cls(list(games), uses, np.zeros(shape), np.ones(shape), cyclic)

    def __post_init__(self) -> None:
        self._gaps = (np.diff(self.hours, append=self.hours[0] + HOURS) - 1).tolist()
        self._before_h = [np.zeros(self.wait_h.shape[1])]
        for _ in range(1 + self.cyclic):
            self._before_h = self._before_h[-1:]
            for use, gap in zip(self.uses, self._gaps, strict=True):
                self._before_h.append(use.work_left_h(self._before_h[-1], gap))

    def waits(self, earlier: list[Use]) -> Waits:
        """Those of the next hour, now that the hours before it are used like this."""
        row = len(earlier)
        self._now_h: Floats = (
            earlier[-1].work_left_h(self._now_h, self._gaps[row - 1]) if row else self._before_h[0]
        )
        before_h = self._before_h[row]
        return self.uses[row].waits(self.wait_h[row], self.slowdown[row], before_h, self._now_h - before_h)

    def learn(self, uses: list[Use], met: MetWaits, share: float) -> None:
        prior = np.maximum(_PRIOR_PICKS * met.days.sum() - met.picks.sum(axis=0), 0.0)
        newcomer_h = met.newcomer_h(np.array(self.hours, float)[:, None] + np.zeros(self.wait_h.shape))
        wait_h = (met.wait_h.sum(axis=0) + prior * newcomer_h) / (met.picks.sum(axis=0) + prior)
        self.wait_h += share * (wait_h - self.wait_h)
        self.slowdown += share * (met.slowdown(self.slowdown) - self.slowdown)
        self.uses = [old.towards(new, share) for old, new in zip(self.uses, uses, strict=True)]
        self.__post_init__()


def _step(solved: SolvedHour, waits: Waits, first: Rules, search: bool) -> SolvedHour:
    """Any margins of the last full solve stay. Algorithm 1 leaves no paths to go on from."""
    last = solved.equilibrium
    if last.memory is None:
        return replace(first.solve(last.game, last, waits), game=solved.game)
    return replace(solved, equilibrium=improve_hour(last.game, last, waits, search))


class _Rehearsal(Plan):
    quiet = True


def _rehearse(scenario: Scenario, solved: dict[int, SolvedHour], rules: Rules, number: int) -> MetWaits:
    """Days that no run will ever draw, and the same ones on any machine."""
    coordinated = rules.sampling == "coordinated"
    is_shared = rules.power_sharing and np.isfinite(scenario.station_values("limit_kwh")).any()
    is_disrupted = any(cut.target == "station" for cut in scenario.disruptions)
    needs_engine = coordinated or is_shared or is_disrupted or has_patience(scenario)
    vehicles, least, most = _ENGINE_REHEARSAL if needs_engine else _REHEARSAL
    vehicles *= np.clip(len(scenario.fleet) / _QUICK_ROWS, 1, 5)
    days = 2 * int(np.clip(vehicles / max(scenario.vehicles_in(list(solved)), 1), least, most) / 2)
    days *= 2 if number in _FULL_ROUNDS else 1
    how = Realization(
        power_sharing=rules.power_sharing,
        sampling=rules.sampling,
        engine="compiled" if twin_can_serve(scenario) else "simpy",
    )
    plan = _Rehearsal(scenario, Solved(solved, list(solved)), how)
    if not needs_engine:
        return plan.outlooks.rehearse(
            days, scenario.behaviour.warm_up, stream(0, "rehearsal", replication=number)
        )
    from realization.simulate import simulate

    def met(batch: range) -> MetWaits:
        trips = simulate(scenario, plan.draw(batch), how, lead_in=plan.lead_in).trips
        return plan.outlooks.met(trips, batch.start, coordinated)

    first = REPLICATIONS + 1000 * number
    return reduce(add, map(met, plan.batches(range(first, first + days))))


def _over_the_day(solved: Mapping[int, SolvedHour], met: MetWaits) -> tuple[Floats, Floats]:
    """Each station's mean wait, as stated and as met."""
    stated_h, picks = np.array([each.equilibrium.wait_h for each in solved.values()]), met.picks.sum(axis=0)
    total = np.maximum(picks.sum(axis=0), 1e-9)
    return (stated_h * picks).sum(axis=0) / total, met.wait_h.sum(axis=(0, 1)) / total


def _untrue(solved: Mapping[int, SolvedHour], met: MetWaits) -> np.ndarray:
    """The stations whose stated waits are off by more than chance explains, hour by hour.

    The product of the errors of two independent halves has the square of the true error as its mean. Chance
    still picks out a few stations in a hundred, so among many stations a few are as good as none.
    """
    stated_h = np.array([each.equilibrium.wait_h for each in solved.values()])
    errors_h = np.where(met.picks > 0, met.wait_h / np.maximum(met.picks, 1e-9) - stated_h, 0.0)
    picks = met.picks.sum(axis=0)
    total = np.maximum(picks.sum(axis=0), 1e-9)
    square = (picks * errors_h[0] * errors_h[1]).sum(axis=0) / total
    noise = np.sqrt(((picks * (errors_h[0] - errors_h[1]) ** 2 / 2) ** 2).sum(axis=0)) / total
    stated_h, met_h = _over_the_day(solved, met)
    allowed_h = 4 * np.maximum(_SETTLED_H, _SETTLED_SHARE * met_h)
    used = total >= 0.1 * met.days.sum()
    untrue = used & (square - 4 * noise > allowed_h**2)
    return untrue & (untrue.sum() > _FALSE_ALARMS * used.sum())


def _unsettled(
    scenario: Scenario, solved: Mapping[int, SolvedHour], met: MetWaits, untrue: np.ndarray
) -> list[str]:
    stated, found = ([figure(60 * wait_h) for wait_h in each] for each in _over_the_day(solved, met))
    ids = scenario.stations.ids
    cases = [
        f"{ids[each]} ({stated[each]} min counted, {found[each]} met)" for each in np.flatnonzero(untrue)
    ]
    note = (
        f"The waits did not settle in {_FULL_ROUNDS[-1]} rounds: in some hours they differ from those that "
        f"drivers count at {name_some(cases)}. The equilibrium holds for the waits that it states, and a "
        "run's regret says how much that matters. More chargers or stronger habits make waits settle."
    )
    return [note] * bool(cases)


def _overrun(scenario: Scenario, uses: list[Use]) -> list[str]:
    needed_h = np.sum([use.work_h for use in uses], axis=0)
    worst = [each for each in np.argsort(-needed_h) if needed_h[each] > HOURS]
    cases = [f"{scenario.stations.ids[station]} ({figure(needed_h[station])} h)" for station in worst]
    note = (
        f"The chargers cannot serve this day at {name_some(cases)}: their drivers hold them for over 24 "
        "hours, so the queues would grow from day to day. Try more chargers, fewer drivers or shorter stays."
    )
    return [note] * bool(cases)
