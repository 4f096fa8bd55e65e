"""Siting beside one solve of the same day, and beside trying every plan."""

import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import cosim
from tests.benchmarks.measure import Row, quickest
from tests.cosim.day.mixed import mixed_town
from tests.cosim.planning.every_plan import five_candidates, savings, share_of_the_best
from tests.paths import shared


def manhattan():
    """The candidates are the fast stations and random nodes, 200 in all. The budget buys 20 chargers."""
    with tempfile.TemporaryDirectory() as folder:
        city = _manhattan(Path(folder) / "manhattan")
    cosim.solve(mixed_town(), hour=8)  # Loads the kernels.
    solve_s = quickest(lambda: cosim.solve(city), 1)[0]
    site_s, found = quickest(lambda: cosim.site(city, budget=2e6, candidates=_sites(city), workers=1), 1)
    saved = ", ".join(f"{row.plan} {row.saving:,.0f}" for row in found.benefits.head(3).itertuples())
    work = "20 fast chargers among 200 sites of Lower Manhattan, 4,000 drivers"
    return Row(work, site_s, "one solve", solve_s, f"saved a day: {saved}")


def small_towns():
    shares, site_s, began = [], 0.0, time.perf_counter()
    for seed in range(6):
        town = mixed_town(seed or None, (None, 0.5, 0.8)[seed % 3])
        candidates, budget = five_candidates(town, seed), (300, 330, 260)[seed % 3]
        started = time.perf_counter()
        found = cosim.site(town, budget=budget, candidates=candidates, workers=1)
        site_s += time.perf_counter() - started
        assert (found.benefits["shortfall"] >= 0).all()
        shares.append(share_of_the_best(found, candidates, savings(town, candidates, budget)))
    note = f"of the best plan's saving: {', '.join(f'{share:.1%}' for share in shares)}"
    return Row(
        "Six towns with five candidates", site_s, "every plan", time.perf_counter() - began - site_s, note
    )


def _manhattan(folder):
    network = shared("data/osmnx/lower_manhattan/lowermanhattan.graphml")
    stations = shared("data/stations/afdc_lower_manhattan/alt_fuel_stations.csv")
    with warnings.catch_warnings(action="ignore"):
        cosim.init(folder, network=network, stations=stations, drivers=4000)
    return cosim.load(folder)


def _sites(city):
    fast, origins = city.stations.ids[city.stations.charger_kw > 22], np.unique(city.fleet.origin)
    nodes = np.random.default_rng(1).choice(city.nodes.ids[origins], 200 - len(fast), replace=False)
    new = pd.DataFrame({"station": "at-" + nodes, "node": nodes, "charger_kw": 150})
    return pd.concat([new, pd.DataFrame({"station": fast})]).assign(charger_cost=100_000)
