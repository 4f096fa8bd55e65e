"""A log of single charges: the hour, the energy and the stay of each, and how many there are in a day."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from datetime import date, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from scenarios.errors import name_some
from scenarios.files.problems import unreadable
from scenarios.importers.arrivals.moments import Moments, find_moments, likely_orders, local_s
from scenarios.importers.arrivals.profile import SET_ASIDE, Arrivals
from scenarios.importers.arrivals.roles import DATE, END, END_DATE, ENERGY, SESSION, START, STAY, ZONE
from scenarios.importers.foreign import times
from scenarios.importers.foreign.sheet import Sheet, are_many, each_distinct
from scenarios.importers.foreign.times import DAY_S
from scenarios.model import HOURS, Flags, Floats

MOST_KWH = 300.0  # Above the largest battery of a car.
MOST_STAY_DAYS = 7
_LEAST_USUAL_KWH = 0.2
_LONGEST_PAUSE_DAYS = 366  # A charge that far from all others has a slip in its year.
_KWH = {"kwh": 1.0, "wh": 1e-3, "mwh": 1e3}
_MINUTES = {"min": 1.0, "s": 1 / 60, "h": 60.0}
_ORDER_WORDS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}


def read_log(sheet: Sheet, start: Moments, zone: ZoneInfo | None) -> Arrivals:
    """A row with no readable start is left out. One with no credible energy or stay still is an arrival."""
    end = find_moments(sheet, END, END_DATE)
    order, seconds = _local_starts(sheet, _with_own_zones(sheet, start), end, zone)
    kept = np.isfinite(seconds) & ~_repeats(sheet)
    sessions = pd.DataFrame({"energy_kwh": _energies(sheet), "stay_min": _stays(sheet, start, end, order)})
    sessions, seconds = sessions[kept].dropna(axis="columns", how="all"), seconds[kept]
    hour = (seconds % DAY_S // 3600).astype(np.int64)
    sheet.notes.append(f"Arrivals follow the {len(hour):,} charges in {sheet.file_name}.")
    if len(hour) >= HOURS and "stay_min" not in sessions and _are_even(seconds):
        sheet.notes.append(
            "Their times are evenly spaced, like a meter's readings, but each row counts as one charge. For "
            "arrivals to follow a load curve, head its column share."
        )
    for name, blank in sessions.isna().sum().items():
        if blank:
            what = "energy above 0" if name == "energy_kwh" else "stay"
            sheet.notes.append(f"{blank:,} of them have no credible {what}, and take that of another charge.")
    if sheet.aside:
        sheet.notes.append(f"{SET_ASIDE} lists what was set aside.")
    sessions.insert(0, "hour", hour)
    return Arrivals(
        np.bincount(hour, minlength=HOURS).astype(np.float64),
        _per_day(seconds // DAY_S, sheet.notes) if start.date_column else None,
        sessions.reset_index(drop=True),
        pd.DataFrame(sorted(sheet.aside), columns=["row", "column", "cell", "reason"]),
    )


def _are_even(seconds: Floats) -> bool:
    steps = np.diff(np.sort(seconds))
    return bool(0 < steps[0] <= 3600 and np.mean(steps == steps[0]) > 0.9)


def _with_own_zones(sheet: Sheet, start: Moments) -> Moments:
    """A column of zones speaks for the times that name none."""
    column = sheet.use(ZONE)
    if not column or not start.date_column:
        sheet.used.pop(column, None)
        return start
    filled = sheet.filled(column)
    zones = each_distinct(np.where(filled, sheet.table[column], ""), times.read_zone)
    unknown = np.array([each is None for each in zones])
    advice = "write it like Europe/Amsterdam or +01:00, or say --column zone= to do without"
    sheet.set_aside(column, unknown, "a time zone that is not known", advice)
    offset_s, names = zip(*(each or (math.nan, "") for each in zones), strict=True)
    return replace(
        start,
        clock_s=np.where(unknown, math.nan, start.clock_s),
        offset_s=np.where(np.isnan(start.offset_s), offset_s, start.offset_s),
        zone=np.where(start.zone == "", np.array(names, object), start.zone),
    )


def _local_starts(
    sheet: Sheet, start: Moments, end: Moments | None, zone: ZoneInfo | None
) -> tuple[str, Floats]:
    """The order of day and month, and each start in seconds on the local clock."""
    file, notes = sheet.table.file, sheet.notes
    if zone and not start.date_column:
        raise sheet.missing(DATE, "the dates, which --timezone needs")
    stated = sheet.unit(START, start.column) or sheet.unit(DATE, start.date_column)
    orders = [stated] if stated else likely_orders(np.concatenate([start.date, end.date if end else []]))
    written = start.written_s(orders[0])
    seconds, *rivals = (local_s(start.written_s(order), start.offset_s, start.zone, zone) for order in orders)
    role = START.name if start.column == start.date_column else DATE.name
    if rivals:
        first, *others = (f"--column {role}_{order}={sheet.heading(start.date_column)}" for order in orders)
        if any((abs(rival % DAY_S - seconds % DAY_S) > 0).any() for rival in rivals):
            message = "the order of day and month is unclear, and with it summer time"
            raise unreadable(file, f"{message}; add {' or '.join([first, *others])}")
        notes.append(
            f"Dates are read as {_ORDER_WORDS[orders[0]]}, which keeps them closest together. If that is "
            f"wrong, add {' or '.join(others)}."
        )

    listed = np.isin(sheet.table.rows, [row for row, *_ in sheet.aside])
    advice = f"write it like 2024-05-31 17:30, or name another column with --column {START.name}=HEADING"
    no_clock, no_day = np.isnan(start.clock_s), np.isnan(written)
    sheet.set_aside(start.column, no_clock & ~listed, "no time of day that can be read", advice)
    sheet.set_aside(start.date_column, no_day & ~no_clock, "no date that can be read", advice)
    advice = "leave out --timezone to keep the times as they are written"
    sheet.set_aside(start.column, np.isnan(seconds) & ~no_day, f"a time zone that is not of {zone}", advice)
    if np.isnan(seconds).all():
        raise unreadable(file, "no row has a start that can be read; write them like 2024-05-31 17:30")

    named = np.array(["/" in name for name in start.zone])
    if zone:
        notes.append(f"The log's times are taken as UTC unless they say otherwise, and moved to {zone}.")
    elif named.any():
        notes.append(
            f"The log's times are those of the zone that it names: {name_some(pd.unique(start.zone[named]))}."
        )
    if in_utc := 0 if zone else np.count_nonzero((start.offset_s == 0) & ~named):
        notes.append(
            f"{in_utc:,} times of the log are in UTC and stay so. An option like --timezone Europe/Amsterdam "
            "would make them local."
        )
    return orders[0], seconds


def _repeats(sheet: Sheet) -> Flags:
    """Two charges can be alike by chance, unless the log numbers them or tells much about each."""
    repeats = sheet.repeats()
    count, what = int(repeats.sum()), "the same cells as an earlier row"
    if count and (sheet.use(SESSION) or (len(sheet.table.columns) > 2 and not are_many(count, len(sheet)))):
        sheet.set_aside("", repeats, what, "if the log was joined from overlapping parts, remove the repeats")
        return repeats
    if count:
        sheet.notes.append(f"{count:,} rows of the log have {what}. They count as charges of their own.")
    return np.zeros(len(sheet), bool)


def _energies(sheet: Sheet) -> Floats:
    """Real logs have many charges of 0 kWh, which failed. So those raise no doubt about the unit."""
    column = sheet.use(ENERGY)
    kwh = sheet.amounts(ENERGY, column, _KWH)
    counts = sheet.filled(column) & (kwh != 0)
    if not column:
        return kwh
    heading, unit = sheet.heading(column), sheet.unit(ENERGY, column)
    other, word = ("kwh", "kWh") if unit in ("wh", "mwh") else ("wh", "Wh")
    advice = (
        f"are they in {word}? Then add --column energy_{other}={heading}; or --column energy= to do without"
    )
    tiny = (kwh > 0) & (kwh < _LEAST_USUAL_KWH)
    if 2 * tiny.sum() > counts.sum():
        question = advice if other == "kwh" else f"if they are in MWh, add --column energy_mwh={heading}"
        sheet.set_aside(column, tiny, f"less than {_LEAST_USUAL_KWH:g} kWh", question, counts)
    credible = (kwh > 0) & (kwh <= MOST_KWH)
    sheet.set_aside(column, counts & ~credible, f"no energy from 0 to {MOST_KWH:g} kWh", advice, counts)
    if not unit:
        sheet.notes.append(f"The heading {heading} has no unit. Its bare numbers are taken as kWh.")
    return np.where(credible & (kwh >= 1e-6), kwh.round(6), math.nan)


def _stays(sheet: Sheet, start: Moments, end: Moments | None, order: str) -> Floats:
    """From start to end. A column of durations may mean charging alone, so it is the second choice."""
    stated = sheet.spare(STAY)
    minutes = _durations(sheet, stated)
    asked = bool(stated) and STAY.name in sheet.choices
    dated = bool(end and end.date_column and start.date_column)
    if end and not asked and (dated or END.name in sheet.choices or np.isnan(minutes).all()):
        column = sheet.use(END, end.column)
        shift_s = np.nan_to_num(end.offset_s - start.offset_s)  # Summer time may begin during a stay.
        if dated:
            sheet.use(END_DATE, end.date_column)
            minutes = (end.written_s(order) - start.written_s(order) - shift_s) / 60
        else:
            minutes = (end.clock_s - start.clock_s - shift_s) % DAY_S / 60
            sheet.notes.append("The ends of the charges have no dates, so no stay is longer than a day.")
        counts = sheet.filled(column) & np.isfinite(start.written_s(order))
        advice = "name another column with --column end=HEADING, or say --column end= to do without"
    elif stated and np.isfinite(minutes).any():
        column, counts = sheet.use(STAY, stated), sheet.filled(stated)
        advice = (
            f"is their unit another? Give it like --column stay_s={sheet.heading(stated)}, for min, s or h"
        )
    elif stated:
        message = f"{sheet.heading(stated)} has no durations of a known unit, so it gives no stays"
        advice = f"give its unit like --column stay_min={sheet.heading(stated)}, for min, s or h"
        if asked:
            raise unreadable(sheet.table.file, f"{message}; {advice}")
        sheet.notes.append(f"{message}. To use it, {advice}.")
        return minutes
    else:
        return minutes
    credible = (minutes >= 0) & (minutes <= MOST_STAY_DAYS * HOURS * 60)
    sheet.set_aside(column, counts & ~credible, f"no stay from 0 to {MOST_STAY_DAYS} days", advice, counts)
    return np.where(credible, minutes.round(3), math.nan)


def _durations(sheet: Sheet, column: str) -> Floats:
    unit = sheet.unit(STAY, column)
    spelt = each_distinct(sheet.table[column], times.duration_min).astype(np.float64)
    if unit == "hms" and not sheet.table.delimiter:
        unit = "h"  # That is how a workbook's durations are read.
    if unit == "s" or re.search("(?<!h_)mm_ss$", column):
        spelt[np.array([text.count(":") == 1 for text in sheet.table[column]])] /= 60
    return np.where(np.isnan(spelt), sheet.numbers(column) * _MINUTES.get(unit, math.nan), spelt)


def _per_day(day: Floats, notes: list[str]) -> float:
    """The mean over the calendar, from the first charge to the last."""
    active = np.unique(day)
    steps = np.diff(active)
    days = 1 + np.where(steps > _LONGEST_PAUSE_DAYS, 1, steps).sum()
    first, last = (date(1970, 1, 1) + timedelta(days=each) for each in active[[0, -1]].tolist())
    pauses = ", less pauses of over a year" if (steps > _LONGEST_PAUSE_DAYS).any() else ""
    idle = f" {days - len(active):,.0f} of those days have none." if days > len(active) else ""
    notes.append(
        f"That is {len(day) / days:,.1f} a day in the {days:,.0f} days from {first} to {last}{pauses}.{idle}"
    )
    return float(len(day) / days)
