"""What every plan within a budget saves, worked out from the tables of scenarios and runs alone."""

from itertools import product

import numpy as np
import pandas as pd

import cosim


def five_candidates(town, seed):
    """Three new sites, and two of the fast stations of a mixed town."""
    rng = np.random.default_rng(seed)
    nodes, kw = rng.choice(town.nodes.ids, 3, replace=False), rng.choice([50, 150, 150], 3)
    existing = rng.choice(np.arange(6, 12), 2, replace=False)
    kw = np.append(kw, town.stations.charger_kw[existing])
    columns = {
        "station": ["N1", "N2", "N3", *town.stations.ids[existing]],
        "node": [*nodes, "", ""],
        "charger_kw": kw,
        "charger_cost": np.where(kw > 100, 100, 50) * rng.uniform(0.9, 1.1, 5).round(1),
        "site_cost": [*rng.choice([0, 30, 60], 3), 0, 0],
    }
    return pd.DataFrame(columns)


def savings(town, candidates, budget, days=400):
    """A function of a plan, and all plans to which no charger can be added."""
    each, site = candidates["charger_cost"].to_numpy(), candidates["site_cost"].to_numpy()
    counts = np.array(list(product(*(range(int(budget // cost) + 1) for cost in each))))
    left = budget - counts @ each - (counts > 0) @ site
    full = (left >= 0) & (left[:, None] < each + site * (counts == 0)).all(axis=1)
    before = _time_cost(town, days)
    plans = map(tuple, counts[full].tolist())
    return lambda plan: before - _time_cost(_built(town, candidates, plan), days), list(plans)


def share_of_the_best(found, candidates, truth):
    saving, plans = truth
    added = found.plan.set_index("station")["chargers_added"].reindex(candidates["station"], fill_value=0)
    saved = {plan: saving(plan) for plan in {tuple(added), *plans}}
    return saved[tuple(added)] / max(saved.values())


def _built(town, candidates, plan):
    tables = town.tables()
    stations = tables["stations"].set_index("station")
    for row, added in zip(candidates.itertuples(), plan, strict=True):
        if row.station in stations.index:
            stations.loc[row.station, "chargers"] += added
        elif added:
            new = {"node": row.node, "charger_kw": row.charger_kw, "chargers": added}
            stations.loc[row.station] = stations.iloc[0].to_dict() | new
    return cosim.Scenario.from_tables(**tables | {"stations": stations})


def _time_cost(town, days):
    options = {"seed": 77, "engine": "compiled", "keep_trips": "all", "workers": 1}
    trips = cosim.run(town, replications=days, **options).trips
    value = pd.Series(town.fleet.value_of_time, town.fleet.ids)[trips["driver"].astype(str)].to_numpy()
    return (value * (trips["leave_h"] - trips["depart_h"])).sum() / days
