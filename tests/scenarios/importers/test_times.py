"""A time is read right or refused, and never as another hour."""

import random
from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from scenarios.errors import InputError
from scenarios.importers.arrivals import read_arrivals
from scenarios.importers.foreign.times import duration_min, read_times
from tests.scenarios.importers.samples import write

DATES = [
    *("%Y-%m-%d ", "%Y-%m-%dT", "%Y/%m/%d ", "%d/%m/%Y ", "%m/%d/%Y, ", "%d.%m.%y ", "%m-%d-%y "),
    *("%d-%b-%Y ", "%a, %d %b %Y ", "%A, %B %d, %Y at ", "%Y. %m. %d. ", "%Y年%m月%d日 "),
]
# With {h} for the hour up to 12, and the words for morning and afternoon.
CLOCKS = [
    *((form, "", "") for form in ("%H:%M", "%H:%M:%S", "%H:%M:%S.%f", "%H:%M:%S,123", "%H.%M.%S", "%Hh%M")),
    ("%H:%M Uhr", "", ""),
    ("{h}:%M {half}", "AM", "PM"),
    ("%I:%M:%S.000\u202f{half}", "AM", "PM"),
    ("{h}:%M{half}", "am", "pm"),
    ("{h}.%M{half}", "a", "p"),
    ("{h}:%M:%S {half}", "a. m.", "p. m."),
    ("{h}:%M:%S {half}", "π.μ.", "μ.μ."),
    ("{h}:%M:%S {half}", "SA", "CH"),
    ("{half} {h}:%M:%S", "오전", "오후"),
    ("{half}{h}:%M", "上午", "下午"),
]
UNKNOWN_CLOCKS = [
    ("{h}:%M {half}", "PG", "PTG"),
    ("{h}:%M {half}", "утра", "вечера"),
    ("{half} {h}:%M", "पूर्वाह्न", "अपराह्न"),
    ("{h}:%M in the {half}", "morning", "evening"),
    ("%M:%S.0", "", ""),
]
# The minutes ahead of UTC, and how that is written.
OFFSETS = [(0, ""), (0, "Z"), (0, " UTC"), (0, " GMT"), (0, "+00"), (180, "+03:00"), (-420, " -0700")]
OFFSETS += [(330, "+05:30"), (120, " GMT+2"), (-300, " UTC-05:00")]
ZONES = [None, "Europe/Amsterdam", "America/Los_Angeles", "Asia/Kathmandu"]


def spell(moment, date, clock, offset):
    written, (form, *halves) = moment.astimezone(timezone(timedelta(minutes=offset[0]))), clock
    form = form.format(h=written.hour % 12 or 12, half=halves[written.hour >= 12])
    return written.strftime(date), written.strftime(form) + offset[1], written


@pytest.mark.parametrize("seed", range(2))
def test_random_times_in_random_spellings(tmp_path, seed):
    rng = random.Random(seed)
    for _ in range(25):
        clock, zone = rng.choice(CLOCKS + UNKNOWN_CLOCKS), rng.choice(ZONES)
        form, rows = (rng.choice(DATES), clock, rng.choice(OFFSETS)), rng.choice((1, 2, 30))
        first = datetime(2018, 1, 1, tzinfo=UTC) + timedelta(days=rng.randrange(2500))
        moments = [first + timedelta(seconds=rng.randrange(60 * 86_400)) for _ in range(rows)]
        dates, clocks, written = zip(*(spell(moment, *form) for moment in moments), strict=True)
        if rng.random() < 0.3:
            days = (date.removesuffix("T").removesuffix(" at ").rstrip(", ") for date in dates)
            text = "Date\tTime\n" + "".join(map("{}\t{}\n".format, days, clocks))
        else:
            text = "kWh\tStart\n" + "".join(map("7\t{}{}\n".format, dates, clocks))
        try:
            hours = read_arrivals(write(tmp_path, "log.tsv", text), None, zone, []).sessions["hour"]
        except InputError as error:
            assert clock in UNKNOWN_CLOCKS or (rows < 30 and "day and month" in str(error)), text
        else:
            local = [moment.astimezone(ZoneInfo(zone)) for moment in moments] if zone else written
            assert hours.tolist() == [moment.hour for moment in local], text


def test_each_cell_alone_is_read_to_the_minute_or_not_at_all():
    rng, first = random.Random(1), datetime(2024, 1, 1, tzinfo=UTC)
    moments = [first + timedelta(seconds=rng.randrange(10**7)) for _ in range(5000)]
    forms = [(rng.choice(DATES), rng.choice(CLOCKS + UNKNOWN_CLOCKS), rng.choice(OFFSETS)) for _ in moments]
    spelt = [spell(moment, *form) for moment, form in zip(moments, forms, strict=True)]
    parts = read_times(np.array([date + clock for date, clock, _ in spelt], object))
    known = np.array([clock in CLOCKS for _, clock, _ in forms])
    assert [
        each[:2] for each, wrong in zip(spelt, parts["clock_s"].notna() != known, strict=True) if wrong
    ] == []
    assert (parts["clock_s"] // 60 == [60 * each.hour + each.minute for *_, each in spelt])[known].all()
    assert (parts["offset_s"].fillna(0) == [60 * offset[0] for *_, offset in forms])[known].all()


@pytest.mark.parametrize(
    "text",
    [
        *("2021-07-29 17.30.00+03:00", "45293.72917", "1704216600", "1704216600000", "20240102T173000Z"),
        *("202401021730", "17:30 PM", "17.5", "１７：３０", "Tue Jan 2 17:30:00 PST 2024"),
        *("0014-11-18 17:30:00", "2nd Jan 2024 5:30 pm", "2024-01-02T17:30:00+01:00[Europe/Paris]"),
    ],
)
def test_further_spellings_of_half_past_five(text):
    assert read_times(np.array([text], object))["clock_s"].item() == 17.5 * 3600


@pytest.mark.parametrize(
    "text", ["2024-01-02", "06.05.24", "25:00", "17:60", "13:00 AM", "8-9", "5:00-6:00 PM", "1730", "5:30 NM"]
)
def test_what_is_no_time_of_day(text):
    assert np.isnan(read_times(np.array([text], object))["clock_s"].item())


@pytest.mark.parametrize(
    ("text", "minutes"),
    [("1:30", 90), ("26:30:00", 1590), ("1 day, 2:30:00", 1590), ("1h 30m", 90), ("2d 1 min", 2881)],
)
def test_durations(text, minutes):
    assert duration_min(text) == minutes
