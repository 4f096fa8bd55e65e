"""Logs of single charges, as their publishers write them."""

import json
from datetime import datetime, time, timedelta

import openpyxl
import pytest

from scenarios import limits
from scenarios.errors import InputError
from scenarios.importers.arrivals import ROLES, read_arrivals
from scenarios.importers.foreign.roles import sort_choices
from tests.scenarios.importers.samples import RECORDS, write

ACN = json.dumps(
    {
        "_meta": {"site": "office", "end": None},
        "_items": [
            {
                "connectionTime": f"Mon, {day} 2024 16:30:00 GMT",
                "disconnectTime": f"Mon, {day} 2024 18:00:00 GMT",
                "doneChargingTime": None,
                "kWhDelivered": 6.125,
                "timezone": "America/Los_Angeles",
                "userInputs": [{"kWhRequested": 30}],
            }
            for day in ("04 Mar", "11 Mar")
        ],
    }
)
# Each is a charge of 7.5 kWh for 90 minutes from 23:30.
HEADINGS = {
    "Start Date,Start Time,End Date,End Time,Total kWh": "31/08/2018,23:30,01/09/2018,01:00,7.5",
    "Start Date,Time,End Time,kwhTotal": "2018-08-31,11:30 PM,1:00 AM,7.5",
    "Day,Start,End,Total K Wh": "2018-08-31,11:30 PM,1:00 AM,7.5",
    "Date,Time,Duration (s),Energy (Wh)": "2018-08-31 23:30,0:07,5400,7500",
    "Start_Date___Time,Total_Duration__hh_mm_ss_,Energy__kWh_": "8/31/2018 23:30,1:30:00,7.5",
    "ConnectedTime,UTCTransactionStart,UTCTransactionStop,TotalEnergy": "1.5,31.8.18 23:30,1.9.18 1:00,7.5",
    "Plug In Date,Plug In Time,Unplug Date,Unplug Time,Consumed (kWh)": "31-Aug-18,23:30,1-Sep-18,01:00,7.5",
    "arrival,dwell_minutes,Price per kWh,Battery kWh,charged_energy_kwh": "2018-08-31T23:30,90,0.4,60,7.5",
    "Beginn;Ende;Energie [kWh]": "31.08.2018 23:30;01.09.2018 01:00;7,5",
    "Start_plugin;End_plugout;El_kWh": "31.08.2018 23:30;01.09.2018 01:00;7,500",
    "Start,End,Energy (Wh)": '2018-08-31 23:30,2018-09-01 01:00,"7,500"',
    "Date,Start,Start AM/PM,End,End AM/PM,kWh": "2018-08-31,11:30,PM,1:00,a.m.,7.5",
    "Start Time,Charging Time,Duration,Energy Delivered (kWh)": "23.30,0:20,1h 30m,7.5 kWh",
}


@pytest.fixture
def notes():
    return []


@pytest.fixture
def read(tmp_path, notes):
    def read(text, zone=None, shares=None, **columns):
        path = write(tmp_path, "log.csv", text) if isinstance(text, str) else text
        [choices] = sort_choices(columns, {"arrivals": ROLES}, ["arrivals"])
        return read_arrivals(path, shares, zone, notes, choices)

    return read


def rows(arrivals):
    return arrivals.sessions.fillna(-1).to_numpy().tolist()


def long_log(*more, header="start,end,energy_kwh"):
    usual = [f"2024-05-{day:02} 08:15,2024-05-{day:02} 09:15,10" for day in range(1, 21)]
    return "\n".join([header, *usual, *more, ""])


@pytest.mark.parametrize("header", HEADINGS)
def test_columns_are_found_by_role(read, header):
    assert rows(read(f"{header}\n{HEADINGS[header]}\n")) == [[23, 7.5, 90]]


def test_a_column_of_am_and_pm(read):
    assert rows(read("Time,Period,kWh\n12:10,AM,1\n12:20,PM,2\n5:30,pm,3\n")) == [[0, 1], [12, 2], [17, 3]]
    assert rows(read("Time,Period,kWh\n17:10,PM,1\n8:20,,2\n")) == [[17, 1], [8, 2]]


def test_a_meters_readings_are_noticed(read, notes):
    read("time,kWh\n" + "".join(f"2024-05-13 {hour}:00,{hour + 5}\n" for hour in range(24)))
    assert "like a meter's readings" in " ".join(notes)


def test_the_user_names_the_rest(read):
    text = "Von,Minuten,Menge,Menge,Zähler\n2024-05-06 17:30,90,1,2,7500\n"
    with pytest.raises(InputError, match=r"--column start=HEADING. The headings are: 'Von', 'Minuten'"):
        read(text)
    assert rows(read(text, start="von", stay_min="Minuten", energy_wh="Zähler")) == [[17, 7.5, 90]]
    with pytest.raises(InputError, match="this column 2 times"):
        read(text, start="Von", energy="Menge")
    with pytest.raises(InputError, match="no column 'Vonn' for the role start; did you mean 'Von'"):
        read(text, start="Vonn")
    with pytest.raises(InputError, match="stay_min='Minuten'"):
        read(text, start="Von", stay="Minuten")


def test_every_column_is_used_or_listed(read, notes):
    read("Site,start,Total kWh,duration,Site\nA,2024-05-06 17:30,4,12,B\n")
    assert "These columns of the log are used: start, Total kWh as energy." in notes
    assert "These columns of the log are not used: Site, duration." in notes
    assert any("stay_min='duration'" in note for note in notes)


def test_a_workbook_with_date_time_and_duration_apart(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Start Date", "Time", "Duration (hh:mm:ss)"])
    book.active.append([datetime(2024, 5, 6), time(17, 30), timedelta(hours=26)])
    book.active.append([datetime(2024, 5, 7), time(8, 30), time(1, 30)])
    book.save(tmp_path / "log.xlsx")
    assert rows(read(tmp_path / "log.xlsx")) == [[17, 1560], [8, 90]]


def test_a_log_is_never_taken_for_shares(read):
    text = "Start Time,Total kWh\n08:10,5\n08:40,5\n17:05,60\n"
    assert rows(read(text)) == [[8, 5], [8, 5], [17, 60]]
    with pytest.raises(InputError, match="log of single charges"):
        read(text, shares="total_kwh")


def test_json_in_gmt_follows_the_zone_of_its_records_through_summer_time(read):
    arrivals = read(ACN)
    assert (rows(arrivals), arrivals.per_day) == ([[8, 6.125, 90], [9, 6.125, 90]], 2 / 8)


def test_utc_records_move_to_local_time(read, notes):
    assert read(RECORDS, "Europe/Amsterdam").sessions["hour"].tolist() == [8, 8, 1, 14]
    assert rows(read("start\n2024/05/06 15:10:00+00\n")) == [[15]]
    assert any("in UTC and stay so" in note for note in notes)


def test_times_that_name_their_zone_are_local_already(read):
    text = "start,time zone\n2024-07-01 17:30,PDT\n2024-07-02 17:30,UTC\n2024-07-03 17:30,US/Pacific\n"
    assert rows(read(text, "America/Los_Angeles")) == [[17], [10], [17]]


def test_a_stay_across_the_change_of_clocks(read):
    assert rows(read("start,end\n2024-03-31T01:30+01:00,2024-03-31T03:30+02:00\n")) == [[1, 60]]


def test_day_or_month_first(read, notes):
    text = "start,end\n01/07/2024 23:00,02/07/2024 01:00\n"
    assert rows(read(text)) == [[23, 120]]
    assert any("--column start_mdy='start'" in note for note in notes)
    with pytest.raises(InputError, match="order of day and month"):
        read(text, "Europe/London")
    assert rows(read(text, "Europe/London", start_dmy="start")) == [[0, 120]]
    assert rows(read("Start (mm/dd/yyyy)\n01/07/2024 23:00\n", "Europe/London")) == [[23]]


@pytest.mark.parametrize(
    ("row", "kept"),
    [
        *((f"2024-05-20 17:00,2024-05-20 17:30,{kwh}", [[17, -1, 30]]) for kwh in (-0.01, 4000, "n.v.")),
        ("2024-05-20 17:00,2024-05-20 16:00,5", [[17, 5, -1]]),
        ("2024-05-20 17:00,2025-05-20 18:00,5", [[17, 5, -1]]),
        ("2024-05-20 17:00,still there,5", [[17, 5, -1]]),
        ("Total,,200", []),
        ("1970-01-01 00:00,2024-05-20 17:30,5", []),
        ("2024-05-20 17:00,2024-05-20 17:30,5,5", []),
        ("2024-05-20 08:15,2024-05-20 09:15,10", []),
    ],
)
def test_a_bad_row_is_set_aside_and_listed(read, notes, row, kept):
    arrivals = read(long_log(row))
    assert rows(arrivals) == [[8, 10, 60]] * 20 + kept
    assert arrivals.set_aside["row"].tolist() == [22]
    assert any("1 of 21 rows, namely 22" in note for note in notes)


def test_failed_charges_are_arrivals_only(read):
    arrivals = read(long_log(*(f"2024-05-20 17:{n:02},,{'0-'[n % 2]}" for n in range(40))))
    assert (arrivals.per_day, arrivals.sessions["energy_kwh"].mean(), len(arrivals.set_aside)) == (3, 10, 0)


def test_a_slip_in_one_year_does_not_thin_out_the_days(read):
    assert read(long_log("2042-05-20 17:00,,5")).per_day == 1


@pytest.mark.parametrize(
    ("text", "zone", "message"),
    [
        (RECORDS.replace("(Wh)", "(kWh)"), None, r"are they in Wh\? Then add --column energy_wh="),
        (RECORDS.replace(" (Wh)", ""), None, "energy_wh='Energy'"),
        (long_log(header="start,end,energy_wh"), None, "are they in kWh"),
        ("start,Stay (h)\n2024-05-06 17:30,5400\n", None, "is their unit another"),
        ("arrival,kwh\n2024-01-15 00:00,10\n", None, "'arrival' holds no times of day"),
        ("id,start\n" + "1,2024-05-06 17:30\n" * 9, None, "remove the repeats"),
        ("start,kwh\n17:31,5\n", "Europe/Paris", "the dates, which --timezone needs"),
        ("start\n2024-05-06 17:30 EDT\n", "Europe/Paris", "not of Europe/Paris"),
        (RECORDS, "Europe/Atlantis", "no time zone"),
        (ACN.replace("Los_Angeles", "Atlantis"), None, "time zone that is not known"),
        (ACN[:-2], None, "cut short"),
        ('{"a": 1}', None, "no lists of records"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_many_bad_rows_are_a_refusal_that_says_what_to_try(read, text, zone, message):
    with pytest.raises(InputError, match=message):
        read(text, zone)


@pytest.mark.parametrize("limit", ["SESSIONS", "JSON_CHARACTERS"])
def test_size_limits(read, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(InputError, match="more than the 1 "):
        read(ACN)
