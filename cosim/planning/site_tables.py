"""The tables of `site`. Only `trials` shows the days by which the plan was chosen."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from cosim.common.rows import where
from cosim.planning.plans import Budget
from cosim.planning.screen import Plan
from cosim.planning.trials import NEW_DAYS, SEARCH_DAYS, Trials
from cosim.studies import compare
from cosim.studies.shared import Shared
from cosim.studies.variants import SOLVED, outcome
from scenarios.model import NONE, Scenario

TABLES = ("plan", "benefits", "trials", "candidates", *compare.TABLES)
NOW, CHOSEN, BUSIEST, NEAREST, SMALLER = "now", "plan", "busiest", "nearest", "smaller budget"


def site_tables(
    trials: Trials,
    budget: Budget,
    named: Mapping[str, Plan],
    cities: Mapping[str, Scenario],
    smaller: Mapping[float, Plan],
    shared: Shared,
) -> dict[str, pd.DataFrame]:
    paired = compare.new_pairs()
    for name, plan in named.items():
        paired.add(name, trials.parts[plan])
    compared = compare.comparison_tables(paired, cities, shared)
    use = where(compared["by_station"], scenario=CHOSEN)[["station", "chargers", "vehicles", "wait_min"]]
    rows = [(name, budget.amount, plan) for name, plan in named.items() if name != NOW]
    rows += [(SMALLER, amount, plan) for amount, plan in smaller.items() if plan in trials.solved]
    return {
        "plan": _plan(budget, named[CHOSEN], cities[NOW]).merge(use, on="station", how="left"),
        "benefits": pd.DataFrame(
            {"plan": name, "budget": amount} | _benefit(trials, budget, plan, named[CHOSEN])
            for name, amount, plan in rows
        ),
        "trials": pd.DataFrame(_trial(trials, budget, plan) for plan in trials.parts),
        "candidates": budget.candidates.table(cities[NOW]),
        **compared,
    }


def _plan(budget: Budget, plan: Plan, city: Scenario) -> pd.DataFrame:
    rows, added = budget.candidates, np.array(plan)
    is_new = rows.existing == NONE
    columns = {
        "station": rows.stations.ids,
        "node": city.nodes.ids[rows.stations.node],
        "charger_kw": rows.stations.charger_kw,
        "chargers_added": added,
        "cost": rows.costs(added),
        "new_site": is_new,
        "name": np.where(is_new, rows.stations.name, city.stations.name[rows.existing]),
    }
    return pd.DataFrame(columns)[added > 0]


def _benefit(trials: Trials, budget: Budget, plan: Plan, chosen: Plan) -> dict[str, Any]:
    shortfall = trials.saving(chosen, NEW_DAYS, plan)
    return {
        "cost": budget.cost(plan),
        "chargers_added": sum(plan),
        **dict(zip(("saving", "low", "high"), map(float, trials.saving(plan, NEW_DAYS)), strict=True)),
        **dict(zip(("shortfall", "shortfall_low", "shortfall_high"), map(float, shortfall), strict=True)),
    }


def _trial(trials: Trials, budget: Budget, plan: Plan) -> dict[str, Any]:
    stations, told = budget.candidates.stations, outcome(trials.parts[plan])
    builds = (
        f"{stations.ids[row]}: {plan[row]} × {stations.charger_kw[row]:g} kW" for row in np.flatnonzero(plan)
    )
    return {
        "builds": " | ".join(builds) or "nothing",
        "cost": budget.cost(plan),
        "search_saving": float(trials.saving(plan, SEARCH_DAYS).value)
        if told["status"] == SOLVED
        else np.nan,
        "status": told["status"],
        "reason": told["reason"],
    }
