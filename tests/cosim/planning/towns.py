"""Small scenarios whose answers can be worked out by hand."""

import pandas as pd

import cosim

_SETTINGS = """format = 1
name = "town"
[network]
file = "roads.csv"
[stations]
file = "stations.csv"
[fleet]
file = "fleet.csv"
"""
_DEFAULTS = {
    "roads": {"free_flow_min": 1, "capacity_veh_h": 1000, "bpr_scale": 0},
    "stations": {"price_per_kwh": 0, "supply_kwh": 1000, "chargers": 1, "charger_kw": 100},
    "fleet": {"hour": 8, "origin": "home", "value_of_time": 60, "energy_kwh": 10},
}


def town(folder, settings="", **tables):
    """A scenario from rows of `roads`, `stations` and `fleet`. A minute costs 1, and nothing is congested."""
    folder.mkdir(exist_ok=True)
    (folder / "scenario.toml").write_text(_SETTINGS + settings)
    for name, rows in tables.items():
        pd.DataFrame([_DEFAULTS[name] | row for row in rows]).to_csv(folder / f"{name}.csv", index=False)
    return cosim.load(folder)


def road(tail, head, **columns):
    return {"road": f"{tail}-{head}", "from": tail, "to": head, **columns}


def fork(folder, near, far, fleet, far_min=2, settings=""):
    """One road from home to each of the stations `near` and `far`, which are given by their columns."""
    return town(
        folder,
        settings,
        roads=[road("home", "a"), road("home", "b", free_flow_min=far_min)],
        stations=[{"station": "near", "node": "a", **near}, {"station": "far", "node": "b", **far}],
        fleet=fleet,
    )
