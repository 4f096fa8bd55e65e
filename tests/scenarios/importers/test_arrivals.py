"""Arrival profiles and energies."""

import numpy as np
import pandas as pd
import pytest

from scenarios.errors import InputError
from scenarios.importers.arrivals import apportion, read_arrivals
from tests.paths import shared
from tests.scenarios.importers.samples import QUARTER_HOURS, RECORDS, SHARES, write


@pytest.fixture
def read(tmp_path):
    return lambda text, column=None, zone=None: read_arrivals(
        write(tmp_path, "a.csv", text), column, zone, []
    )


def by_hour(arrivals):
    return {hour: weight for hour, weight in enumerate(arrivals.weights) if weight}


def test_hourly_shares(read):
    assert by_hour(read(SHARES)) == {7: 0.25, 8: 0.5, 17: 0.25}
    assert by_hour(read("Hour;Cars\n7:00 AM;2,5 %\n5:00 PM;7,5 %\n")) == {7: 2.5, 17: 7.5}


@pytest.mark.parametrize("comma", [",", ", "])
def test_quarter_hours_add_up_and_public_charging_is_the_default(read, comma):
    text = QUARTER_HOURS.replace(",", comma)
    assert by_hour(read(text)) == {7: 3, 18: 1}
    assert by_hour(read(text, "Private")) == {7: 9.5, 18: 0.5}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (QUARTER_HOURS.replace("public", "work"), r"--arrivals-column private\|work"),
        (SHARES + "7,0.1\n", "repeats row 2"),
        (SHARES + "24,0.1\n", "row 5"),
        (RECORDS.replace("(Wh)", "(kWh)"), "energy_wh if they are Wh"),
        (RECORDS.replace(" (Wh)", ""), "energy_kwh or energy_wh"),
        ("arrival,kwh\n2024-01-15,10\n", "not a time of day"),
    ],
)
def test_what_is_unclear_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_records_give_hours_and_energies(read):
    arrivals = read(RECORDS)
    assert by_hour(arrivals) == {7: 2, 12: 1, 23: 1}
    assert arrivals.energy_kwh == pytest.approx(np.repeat([10, 20, 30, 60], 5))


@pytest.mark.parametrize(
    "time", ["1/2/2024 5:30 PM", "02.01.24 17:30", "2024-01-02T17:30:00+01:00", "45293.72917"]
)
def test_the_form_of_the_date_does_not_matter(read, time):
    assert by_hour(read(f"id,start\n1,{time}\n")) == {17: 1}


def test_utc_records_move_to_local_time_with_its_summer_time(read):
    text = RECORDS.replace("Arrival", "UTCTransactionStart")
    assert by_hour(read(text, zone="Europe/Amsterdam")) == {1: 1, 8: 2, 14: 1}
    with pytest.raises(InputError, match="no time zone"):
        read(text, zone="Europe/Atlantis")


def test_apportioning_keeps_the_total_and_each_share_within_one():
    weights = np.random.default_rng(1).random(24)
    for total in (1, 7, 500, 10**7):
        drivers = apportion(total, weights)
        assert drivers.sum() == total
        assert np.abs(drivers - total * weights / weights.sum()).max() < 1


def test_epfl_records_match_their_published_shares_and_mean():
    folder = shared("data/arrivals/epfl_desl")
    arrivals = read_arrivals(folder / "sessions.csv", None, None, [])
    assert arrivals.weights.tolist() == pd.read_csv(folder / "hourly_arrival_shares.csv")["sessions"].tolist()
    assert arrivals.energy_kwh.mean() == pytest.approx(
        pd.read_csv(folder / "sessions.csv")["Energy (Wh)"].mean() / 1000
    )


def test_elaadnl_shares_are_whole():
    path = shared("data/arrivals/elaadnl/distribution-of-arrival.csv")
    assert read_arrivals(path, "workplace", None, []).weights.sum() == pytest.approx(100)
