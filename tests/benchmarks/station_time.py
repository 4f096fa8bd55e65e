"""Whole solves with time at the station, beside the plain solve of the same day."""

import numpy as np

import cosim
from tests.benchmarks.measure import Row, quickest
from tests.cosim.day.mixed import mixed_town
from tests.paths import shared


def mixed_town_solve():
    return _beside_plain("mixed-town with `station_time`", mixed_town(), rounds=3)


def chicago_day():
    """mixed-town's hours and kinds of station, with chargers for a peak at 70% of all power."""
    town, city = mixed_town().tables(), cosim.load(shared("cases/chicago-100k")).tables()
    rng, fleet, stations = np.random.default_rng(1), city["fleet"], city["stations"]
    fleet["hour"] = rng.choice(town["fleet"]["hour"], len(fleet))
    kinds = town["stations"].sample(len(stations), replace=True, random_state=rng).reset_index()
    growth = fleet.groupby("hour")["energy_kwh"].sum().max() / 0.7 / (kinds["chargers"] @ kinds["charger_kw"])
    stations["chargers"], stations["charger_kw"] = (growth * kinds["chargers"]).round(), kinds["charger_kw"]
    stations["supply_kwh"], stations["limit_kwh"] = stations["chargers"] * stations["charger_kw"], np.nan
    day = cosim.Scenario.from_tables(**city).changed({"behaviour.station_time": 1})
    return _beside_plain("A day of 100,000 drivers on Chicago Sketch, 100 mixed stations, likewise", day, 1)


def _beside_plain(work, scenario, rounds):
    cosim.solve(mixed_town(), hour=8)  # Loads the kernels.
    plain = scenario.changed({"behaviour.station_time": 0})
    peer_s, ours_s = (quickest(lambda day=day: cosim.solve(day), rounds)[0] for day in (plain, scenario))
    return Row(work, ours_s, "its plain solve", peer_s)
