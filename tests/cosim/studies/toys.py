"""Scenarios small enough to check by hand."""

import pandas as pd

from tests.paths import CASES

GRID_TOWN = CASES / "grid-town"


def fork(folder, *, count=10, limit_kwh=300, names=("left", "right"), driver="type"):
    """Identical drivers who need 50 kWh, and two identical stations: each has probability 1/2."""
    folder.mkdir(exist_ok=True)
    roads = {"road": ["a", "b"], "from": "home", "to": ["L", "R"], "free_flow_min": 3, "capacity_veh_h": 100}
    stations = {"station": names, "node": ["L", "R"], "price_per_kwh": 0.1, "supply_kwh": 500}
    stations |= {"limit_kwh": limit_kwh, "chargers": 2, "charger_kw": 150}
    fleet = {"driver": [driver], "hour": 8, "origin": "home", "value_of_time": 30, "energy_kwh": 50}
    for name, columns in (("roads", roads), ("stations", stations), ("fleet", fleet | {"count": count})):
        pd.DataFrame(columns).to_csv(folder / f"{name}.csv", index=False)
    (folder / "scenario.toml").write_text(
        'format = 1\nname = "fork"\n[network]\nfile = "roads.csv"\n'
        '[stations]\nfile = "stations.csv"\n[fleet]\nfile = "fleet.csv"\n'
    )
    return folder


def csv_bytes(folder):
    files = {path.name: path.read_bytes() for path in folder.glob("*.csv")}
    assert files
    return files
