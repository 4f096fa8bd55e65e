"""Damaged logs and registers give a sound result or our own error."""

import numpy as np
import pytest

from scenarios import columns
from scenarios.importers.arrivals import read_arrivals
from scenarios.importers.prices import with_prices
from scenarios.importers.registers import read_register
from tests.scenarios.importers import samples, test_logs, test_registers
from tests.scenarios.importers.test_fuzz import check_amounts, count_refusals

TRIES = 20
APART = "id,Start Date,Time,Time Zone,Stay (min),Wh\n" + "".join(
    f"{day},{day}/03/2024,5:{day} PM,CET,{day},{day}000\n" for day in range(10, 20)
)
PORTS = "site_id,evse_id,Geo Point,kW,plug,price_per_kwh,limit_kw,parking\n" + "".join(
    f"A{port // 3},{port},50.{port // 3} 7.1,22,Type 2,0.4,30,yes\n" for port in range(9)
)


def check_shares(path, _):
    check_amounts(read_arrivals(path, None, None, []).weights)


def check_arrivals(path, rng):
    arrivals = read_arrivals(path, None, rng.choice((None, "Europe/Paris")), [])
    check_amounts(arrivals.weights)
    assert len(arrivals.weights) == 24 and arrivals.weights.any()
    assert arrivals.per_day is None or 0 < arrivals.per_day < np.inf
    for name, values in arrivals.sessions.drop(columns="hour", errors="ignore").items():
        assert columns.FLEET[name].bounds.hold(values.dropna()).all()


def check_stations(path, _):
    stations = read_register(path, [])
    stations = with_prices(stations[stations["reason"] == ""], [])
    assert stations["station"].is_unique
    assert (stations["chargers"] * stations["charger_kw"] > 0).all()
    for name in columns.STATIONS.keys() & set(stations):
        assert columns.STATIONS[name].bounds.hold(stations[name].dropna()).all()


READERS = {
    "log.json": (test_logs.ACN, check_arrivals),
    "log.csv": (test_logs.long_log(), check_arrivals),
    "apart.csv": (APART, check_arrivals),
    "shares.csv": (samples.QUARTER_HOURS, check_shares),
    "records.csv": (samples.RECORDS, check_arrivals),
    "afdc.csv": (samples.AFDC, check_stations),
    "register.csv": (samples.BUNDESNETZAGENTUR, check_stations),
    "units.csv": (test_registers.AFDC_UNITS, check_stations),
    "irve.csv": (test_registers.IRVE, check_stations),
    "points.geojson": (test_registers.GEOJSON, check_stations),
    "overpass.csv": (test_registers.OVERPASS, check_stations),
    "ports.csv": (PORTS, check_stations),
}


@pytest.mark.parametrize("name", READERS)
def test_damage_never_gives_a_traceback_or_a_nan(tmp_path, name):
    text, read_and_check = READERS[name]
    assert count_refusals(tmp_path, name, text, TRIES, read_and_check) < TRIES
