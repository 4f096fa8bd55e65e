"""Shares of arrivals by time of day."""

import numpy as np
import pytest

from scenarios.errors import InputError
from scenarios.importers.arrivals import apportion, read_arrivals
from tests.paths import shared
from tests.scenarios.importers.samples import QUARTER_HOURS, SHARES, write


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
        (SHARES + "9,-1\n", "row 5"),
        ("time,share\n0.25,1\n0.5,1\n", "fractions of a day"),
        ("hour,kwh\n" + "".join(f"{hour},9\n" for hour in range(24)), "--column share=HEADING"),
    ],
)
def test_what_is_unclear_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_spans_of_time_count_from_their_start(read):
    assert by_hour(read("time,share\n07:00-08:00,1\n17:00 - 18:00,3\n")) == {7: 1, 17: 3}


def test_counts_by_date_and_hour_add_up(read):
    rows = (f"2024-05-{day:02} {hour}:00,{hour % 2 * day}\n" for day in range(1, 7) for hour in range(24))
    assert by_hour(read("timestamp,sessions\n" + "".join(rows))) == dict.fromkeys(range(1, 24, 2), 21)


def test_apportioning_keeps_the_total_and_each_share_within_one():
    weights = np.random.default_rng(1).random(24)
    for total in (1, 7, 500, 10**7):
        drivers = apportion(total, weights)
        assert drivers.sum() == total
        assert np.abs(drivers - total * weights / weights.sum()).max() < 1


def test_elaadnl_shares_are_whole():
    path = shared("data/arrivals/elaadnl/distribution-of-arrival.csv")
    assert read_arrivals(path, "workplace", None, []).weights.sum() == pytest.approx(100)
