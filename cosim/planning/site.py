"""Where a budget for chargers saves drivers most time."""

from __future__ import annotations

import math
import warnings
from dataclasses import replace
from numbers import Real

import numpy as np

from cosim.common.findings import Findings
from cosim.common.words import counted, figure
from cosim.day.hours import Rules
from cosim.day.notes import ONE_HOUR
from cosim.day.realization import Realization
from cosim.planning import plain
from cosim.planning.build import as_built, with_plan
from cosim.planning.plans import Budget, Search
from cosim.planning.screen import Plan, Screen
from cosim.planning.site_tables import BUSIEST, CHOSEN, NEAREST, NOW, site_tables
from cosim.planning.trials import SEARCH_DAYS, Builder, Trials
from cosim.studies.ledger import Ledger, check_price
from cosim.studies.shared import shared_drivers
from cosim.studies.study import Study
from cosim.studies.variants import SOLVED, Variant, failure, hours_of, outcome
from scenarios.errors import CosimWarning, InputError, check_count
from scenarios.importers.candidates import Candidates
from scenarios.limits import refuse_above
from scenarios.model import NONE, Scenario

_SHARES = (0.25, 0.5, 0.75)  # Of the budget, for the curve of the benefit.
_AT_ONCE = 4  # Plans that are simulated before the screen learns from them.
_EFFORT = 1_500  # Plans that are screened in exchanges.
_LEAST = 1e-4  # A step must save this share of all time lost.
_MOST_CELLS = 20_000_000  # Of one plan's days.
_SCREENING = "Screening plans"
_TURNED_ON = (
    "Here and in the scenario as built, drivers count their time at the station, which yours do not: see "
    "station_time under [behaviour]."
)
_ALL_NEW = (
    "No candidate is an existing station, so chargers for the busiest ones go to the nearest candidates."
)


def check_site(budget: float, trials: int, unserved_min: float) -> None:
    if not (isinstance(budget, Real) and 0 <= budget < math.inf):
        raise InputError(f"budget must be an amount of money from 0 up, not {budget!r}.")
    check_count("trials", trials, most=1_000)
    check_price(unserved_min)


def site_chargers(
    study: Study,
    budget: Budget,
    hours: list[int],
    most: int,
    unserved_min: float,
    rules: Rules,
    how: Realization,
) -> Findings:
    given, candidates = study.scenario, budget.candidates
    city = replace(given, behaviour=replace(given.behaviour, station_time=True))
    _check_work(city, budget, hours, how)
    ledger = Ledger(shared_drivers([city], hours)[0], unserved_min)
    as_it_is = Variant(city, hours, rules, how, ledger)
    trials = Trials(study, Builder(as_it_is, candidates))
    trials.add("Simulating the city as it is", [budget.nothing])
    if (told := outcome(now := trials.parts[budget.nothing]))["status"] != SOLVED:
        study.abandon()
        raise failure(told, "The city as it is cannot be solved, so no plan can be measured against it")

    screen = Screen(as_it_is, candidates, now)
    smaller = _search(study, trials, screen, budget, most)
    named = {
        BUSIEST: plain.busiest(budget, screen, now["station_vehicles.value"]),
        NEAREST: plain.nearest(budget, screen),
    }
    trials.add("Simulating plain plans and smaller budgets", [*named.values(), *smaller.values()])
    chosen = _without_unused(trials, candidates, _chosen(trials, list(named.values())))
    named = {NOW: budget.nothing, CHOSEN: chosen, **named}
    named = {name: plan for name, plan in named.items() if plan in trials.solved}

    cities = {name: with_plan(city, candidates, np.array(plan)) for name, plan in named.items()}
    outcomes = {name: outcome(trials.parts[named[name]]) for name in (NOW, CHOSEN)}
    notes = [
        *candidates.notes,
        *_caveats(given, candidates, hours),
        *_warned(trials, city, cities[CHOSEN], outcomes),
    ]
    tables = site_tables(trials, budget, named, cities, smaller, ledger.shared)
    found = study.finish(
        tables, hours=hours_of(outcomes, "scenario"), notes=notes, screened_plans=len(screen.saved)
    )
    return replace(found, scenario=city, variants=as_built(cities[CHOSEN]))


def _check_work(city: Scenario, budget: Budget, hours: list[int], how: Realization) -> None:
    rows, fleet = budget.candidates, city.fleet
    if not budget.room(budget.nothing).any():
        first = rows.charger_cost + rows.site_cost
        site = " with its site" * bool(rows.site_cost[first.argmin()])
        raise InputError(
            f"A budget of {budget.amount:,.12g} buys nothing: the cheapest charger, at "
            f"{rows.stations.ids[first.argmin()]}, costs {first.min():,.12g}{site}. Raise the "
            "budget, or give other candidates."
        )
    if not (fleet.energy_kwh * fleet.value_of_time)[np.isin(fleet.hour, hours)].any():
        raise InputError("No driver both needs energy and has a value_of_time, so chargers can save nothing.")
    how.check(city, hours)
    cells = how.replications * (len(hours) * len(city.stations) + 10 * len(np.unique(fleet.origin)))
    refuse_above(_MOST_CELLS, cells, "figures by day, station and origin", "replications")


def _search(study: Study, trials: Trials, screen: Screen, budget: Budget, most: int) -> dict[float, Plan]:
    """Simulate the screen's best plans, a few at a time. Returns its plans for smaller budgets."""

    def score(plan: Plan) -> float:
        if plan not in screen.saved and len(screen.saved) % 100 == 0:
            study.progress(_SCREENING, len(screen.saved), len(screen.saved) + 100)
        return screen(plan)

    search = Search(score, _least(trials))
    for first in range(0, most, _AT_ONCE):
        left = _without_failures(trials, budget)
        search.best(left, _EFFORT)
        if not (plans := search.runners_up(left, trials.parts, min(_AT_ONCE, most - first))):
            break
        trials.add(f"Simulating plans {first + 1} to {first + len(plans)}", plans)
        for plan in trials.solved:
            screen.learn(plan, trials.parts[plan])
    left = _without_failures(trials, budget)
    amounts = [share * left.amount for share in _SHARES]
    return {amount: search.best(replace(left, amount=amount), _EFFORT // 5) for amount in amounts}


def _least(trials: Trials) -> float:
    return float(_LEAST * trials.parts[trials.solved[0]][SEARCH_DAYS].mean())


def _without_failures(trials: Trials, budget: Budget) -> Budget:
    """Bar the candidates that are in every plan which could not be solved, and in no other."""
    solved, rows = trials.solved, budget.candidates
    if not (failures := [plan for plan in trials.parts if plan not in solved]):
        return budget
    suspect = np.all(failures, axis=0) & ~np.any(solved, axis=0)
    return replace(budget, candidates=replace(rows, max_chargers=np.where(suspect, 0, rows.max_chargers)))


def _chosen(trials: Trials, plain_plans: list[Plan]) -> Plan:
    """The best on the search's days. To displace a plain plan, or none, it must beat that beyond chance."""
    chosen, *others = trials.solved
    for plans in ([plan for plan in plain_plans if plan in others], others):
        best = max(plans, key=lambda plan: float(trials.saving(plan, SEARCH_DAYS).value), default=chosen)
        if _beats(trials, best, chosen):
            chosen = best
    return chosen


def _beats(trials: Trials, plan: Plan, other: Plan) -> bool:
    saving = trials.saving(plan, SEARCH_DAYS, other)
    return bool(saving.value > _least(trials) and not saving.low <= 0)


def _without_unused(trials: Trials, candidates: Candidates, plan: Plan) -> Plan:
    """Less the new sites that nobody picks in equilibrium, though the screen or a plain rule put them in."""
    added, kwh = np.array(plan), trials.parts[plan]["expected_kwh.value"].sum(axis=0)
    new = np.flatnonzero((candidates.existing == NONE) & (added > 0))
    added[new[kwh[len(kwh) - len(new) :] < _LEAST * kwh.sum()]] = 0
    if (lean := tuple(added.tolist())) not in trials.parts:
        trials.add("Simulating the plan without its unused sites", [lean])
    return lean if lean in trials.solved and not _beats(trials, plan, lean) else plan


def _caveats(given: Scenario, candidates: Candidates, hours: list[int]) -> list[str]:
    notes = {
        _TURNED_ON: not given.behaviour.station_time,
        _ALL_NEW: (candidates.existing == NONE).all(),
        ONE_HOUR: len(hours) == 1 and not given.behaviour.warm_up,
    }
    return [note for note, holds in notes.items() if holds]


def _warned(
    trials: Trials, city: Scenario, built: Scenario, outcomes: dict[str, dict[str, list[str]]]
) -> list[str]:
    told = [
        f"{lead}: {note}"
        for lead, name in (("As it is", NOW), ("As built", CHOSEN))
        for note in outcomes[name]["notes"]
    ]
    if failures := len(trials.parts) - len(trials.solved):
        told.append(
            f"Passed over, as they cannot be solved: {counted(failures, 'plan')}. The table trials says why."
        )
    limited = city.fleet.count[np.any(~city.fleet.allowed_sets, axis=1)[city.fleet.allowed_set]].sum()
    if limited and len(built.stations) > len(city.stations):
        told.append(
            f"{figure(limited)} vehicles a day may use only some stations, for their range, plugs or list, "
            "but are let use every new one. If they cannot, edit the column stations of the fleet as built, "
            "and compare."
        )
    for message in told:
        warnings.warn(message, CosimWarning, stacklevel=4)
    return told
