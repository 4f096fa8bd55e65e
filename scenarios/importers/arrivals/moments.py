"""The start or the end of each charge, from one column or from a date and a time, and its local hour."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from scenarios.files.problems import unreadable
from scenarios.importers.arrivals.roles import START, STAY
from scenarios.importers.foreign import times
from scenarios.importers.foreign.roles import Role
from scenarios.importers.foreign.sheet import Sheet, each_distinct
from scenarios.model import Flags, Floats, Labels

_NOON_S = times.DAY_S / 2
_DOTTED = re.compile(r"\d\d?(\.[0-5]\d){1,2}")
_SPAN = re.compile(r"(\d\d?:\d\d) ?[-–] ?\d\d?:\d\d")
_FRACTION = re.compile(r"0([.,]\d+)?")


@dataclass(frozen=True, eq=False)
class Moments:
    """The parts that `times.read_times` finds, and the columns that they come from."""

    column: str
    date_column: str  # Blank if there are no dates.
    date: Labels
    clock_s: Floats
    offset_s: Floats
    zone: Labels

    def written_s(self, order: str) -> Floats:
        """Seconds since 1970 on the clock that wrote them; or since midnight, if there are no dates."""
        return self.clock_s + (times.read_days(self.date, order) * times.DAY_S if self.date_column else 0)


def find_moments(sheet: Sheet, role: Role, date_role: Role) -> Moments | None:
    """The likeliest column that holds more than dates. If it has no dates of its own, another may."""
    found = _find_moments(sheet, role, date_role)
    return found and _with_afternoons(sheet, found, first=role is START)


def _with_afternoons(sheet: Sheet, moments: Moments, *, first: bool) -> Moments:
    """AM and PM may have a column of their own. Of two, the start has the first and the end the last."""
    if (moments.clock_s >= 13 * 3600).any():
        return moments
    for column in list(sheet.table.columns)[:: 1 if first else -1]:
        half = each_distinct(sheet.table[column], lambda text: text.lower().replace(".", "").replace(" ", ""))
        named = np.isin(half, ("am", "pm"))
        if _mostly(named, sheet.filled(column)):
            sheet.use(Role("AM or PM"), column)
            clock_s = moments.clock_s % _NOON_S + _NOON_S * (half == "pm")
            return replace(moments, clock_s=np.where(named, clock_s, math.nan))
    return moments


def _find_moments(sheet: Sheet, role: Role, date_role: Role) -> Moments | None:
    doubtful = None
    for column in sheet.candidates(role):
        filled = sheet.filled(column)
        parts = times.read_times(sheet.table[column])
        if _mostly(_are_dates(parts), filled):
            if (parts["clock_s"] > 0).any():
                return _moments(column, column, parts)
        elif filled.any() and STAY.rank(column) is not None:
            doubtful = doubtful or column  # A "connection time" with no date may be a duration.
        elif filled.any():
            return _with_dates(sheet, column, date_role)
    return None if doubtful is None else _with_dates(sheet, doubtful, date_role)


def _with_dates(sheet: Sheet, column: str, date_role: Role) -> Moments:
    (date_column, dates), texts = _find_dates(sheet, date_role), _clocks(sheet, column)
    if not date_column:  # Beside a date, the second part might be an offset.
        texts = each_distinct(texts, lambda text: span[1] if (span := _SPAN.fullmatch(text)) else text)
    return _moments(column, date_column, times.read_times(texts).assign(date=dates))


def _moments(column: str, date_column: str, parts: pd.DataFrame) -> Moments:
    if re.search("utc|gmt", column):
        parts.loc[parts["offset_s"].isna() & (parts["zone"] == ""), "offset_s"] = 0
    date, zone = (parts[name].to_numpy(object) for name in ("date", "zone"))
    return Moments(column, date_column, date, parts["clock_s"].to_numpy(), parts["offset_s"].to_numpy(), zone)


def _are_dates(parts: pd.DataFrame) -> Flags:
    dates, read = parts["date"].to_numpy(object), np.zeros(len(parts), bool)
    for order in times.ORDERS:
        read[~read] = np.isfinite(times.read_days(dates[~read], order))
    return read


def _mostly(flags: Flags, filled: Flags) -> bool:
    return bool(2 * flags[filled].sum() >= max(filled.sum(), 1))


def _clocks(sheet: Sheet, column: str) -> Labels:
    """Times of day that only their whole column makes clear: 17.30 is half past five if all are like it."""
    texts, filled = sheet.table[column], sheet.filled(column)
    distinct = pd.unique(texts[filled]).tolist()
    if all(map(_FRACTION.fullmatch, distinct)) and distinct != ["0"]:
        message = f"the times in {sheet.heading(column)} look like fractions of a day; format them as 17:30"
        raise unreadable(sheet.table.file, message)
    if _mostly(each_distinct(texts, lambda text: bool(_DOTTED.fullmatch(text))).astype(bool), filled):
        return each_distinct(texts, lambda text: text.replace(".", ":"))
    return texts


def _find_dates(sheet: Sheet, role: Role) -> tuple[str, Labels]:
    for column in sheet.candidates(role):
        parts = times.read_times(sheet.table[column])
        if role.name in sheet.choices or _mostly(_are_dates(parts), sheet.filled(column)):
            return column, parts["date"].to_numpy(object)
    return "", np.full(len(sheet), "", object)


def likely_orders(dates: Labels) -> list[str]:
    """The orders of day, month and year that may be meant, where they differ. The likeliest is first.

    That is the one which reads most dates, and among those the one that keeps them closest together.
    """
    dates, count = np.unique(dates[dates != ""].astype(str), return_counts=True)
    days = {order: times.read_days(dates.astype(object), order) for order in times.ORDERS}
    read = {order: count[np.isfinite(each)].sum() for order, each in days.items()}
    span = {order: np.ptp(each[np.isfinite(each)]) if read[order] else 0 for order, each in days.items()}
    best, *others = sorted(
        (order for order in days if read[order] == max(read.values())), key=span.__getitem__
    )
    # Several days in a row are not the same day of several months.
    rivals = [order for order in others if len(dates) < 4 or span[order] < 10 * span[best]]
    return [best, *(order for order in rivals if not np.array_equal(days[order], days[best], equal_nan=True))]


def local_s(written_s: Floats, offset_s: Floats, own_zone: Labels, zone: ZoneInfo | None) -> Floats:
    """Move times of a known offset to `zone`, or else to the zone that their record names.

    A time beside a zone's name, with no offset, is local already. It is NaN if `zone` has no such name.
    """
    local = written_s.copy()
    for name, rows in pd.Series(own_zone).groupby(own_zone).indices.items():
        named = times.find_zone(name) if "/" in name else None
        if (target := zone or named) is None:
            continue
        if name and not named and name.upper() not in _abbreviations(target):
            local[rows[np.isnan(offset_s[rows])]] = math.nan
        utc_s = written_s[rows] - (offset_s[rows] if name else np.nan_to_num(offset_s[rows]))
        known = np.isfinite(utc_s)
        local[rows[known]] = utc_s[known] + times.utc_offsets(utc_s[known], target)
    return local


def _abbreviations(zone: ZoneInfo) -> set[str | None]:
    return {zone.tzname(datetime(2020, month, 1)) for month in (1, 7)}
