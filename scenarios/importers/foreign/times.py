"""Dates, times of day and durations as people and programs write them. A cell is read whole, or not at all.

A cell is tidied and cut into its date, clock and zone. pandas then reads each by strict formats.
"""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from scenarios.files import cells
from scenarios.model import Floats, Labels

DAY_S = 86_400
ORDERS = {"dmy": ("%d %m %Y", "%d %m %y"), "mdy": ("%m %d %Y", "%m %d %y"), "ymd": ("%y %m %d",)}

_YEAR_FIRST = "%Y %m %d"
_MONTH_NAMES = ("%d %b %Y", "%b %d %Y", "%d %B %Y", "%B %d %Y", "%d %b %y", "%b %d %y", "%Y %b %d")
_CLOCKS = ("%H:%M:%S", "%I:%M:%S %p")
_YEARS = (1990, 2100)  # Any other is a stand-in for "unknown", or a slip.
_LONGEST = 80

_MORNING = r"a\.? ?m|a|오전|上午|午前|vorm|π\.?μ|ص|fm|ap|dop|de|öö|sa"
_AFTERNOON = r"p\.? ?m|p|오후|下午|午後|nachm|μ\.?μ|م|em|ip|odp|du|ös|ch"
_HALF = rf"(?:(?:{_MORNING}|{_AFTERNOON})\.?)"
_PART = r"(?:\d{1,4}|[a-z]{3,9})"
_DATE = rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?(?P<date>{_PART}(?:(?:[-/.,] ?| ){_PART}){{2}})\.?"
_CLOCK = (
    rf"(?P<before>{_HALF})? ?(?P<hour>\d\d?)"
    r"(?:(?P<mark>[:.h])(?P<minute>\d\d)(?:(?P=mark)(?P<second>\d\d)(?:[.,]\d+)?)?)?"
    rf" ?(?:(?P<after>{_HALF})|h|uhr)?"
)
# An abbreviation of a zone ends in T. Any other word might mean "afternoon".
_ZONE = (
    r"(?P<utc>z|utc|gmt)? ?(?:(?P<sign>[+-])(?P<hours>[01]?\d)(?::?(?P<minutes>00|30|45))?)?"
    r" ?[(\[]?(?P<name>[a-z]{2,3}t|utc|mes?z|msk|[a-z]+(?:/[a-z_-]+){1,2})?[)\]]?"
)
_FORMS = [
    re.compile(form, re.IGNORECASE) for form in (_DATE, rf"(?:{_DATE}(?:t|,? (?:at |- )?))?{_CLOCK} ?{_ZONE}")
]
_ZONE_ALONE = re.compile(_ZONE, re.IGNORECASE)
_REWRITES = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"[\u200e\u200f]", ""),
        (r"−", "-"),
        (r" ?[年月년월] ?", "-"),
        (r"[日일] ?", " "),
        (r"(?<=\d)(st|nd|rd|th)\b", ""),
        (r"^00(?=\d\d-)", "20"),
        (r"^(20\d\d)(\d\d)(\d\d)(?:[T ]?(\d\d):?(\d\d):?(\d\d)?)(?!\d)", r"\1-\2-\3 \4:\5:\6"),
        (r"^(20\d\d)(\d\d)(\d\d)$", r"\1-\2-\3"),
        (r"(:\d\d):(?!\d)", r"\1"),
        (r"^(\w{3} \w{3} \d\d?) (\d\d:\d\d:\d\d.*) (\d{4})$", r"\1 \3 \2"),
    )
]
_NUMBER = re.compile(r"\d+([.,]\d+)?")
_UNREAD = ("", "", math.nan, "")


def read_times(texts: Labels) -> pd.DataFrame:
    """The parts of each cell, blank or NaN where it has none or cannot be read.

    They are `date` as text for `read_days`, `clock_s` since midnight, `offset_s` from UTC, and the `zone`.
    """
    codes, distinct = pd.factorize(texts)
    parts = pd.DataFrame(map(_cut, distinct.tolist()), columns=["date", "clock", "offset_s", "zone"])
    parts["clock_s"] = _seconds(parts.pop("clock").to_numpy(object), _CLOCKS) % DAY_S
    return parts.iloc[codes].reset_index(drop=True)


def read_days(dates: Labels, order: str) -> Floats:
    """Days since 1970. The `order` settles only dates like 06/05/2024 and 06.05.24."""
    first, last = ((datetime(year, 1, 1) - datetime(1970, 1, 1)).days for year in _YEARS)
    days = _seconds(dates, (_YEAR_FIRST, *ORDERS[order], *_MONTH_NAMES)) / DAY_S
    return np.where((first <= days) & (days < last), days, math.nan)


def read_zone(text: str) -> tuple[float, str] | None:
    """The offset and the name in a cell that holds only a zone. None if it holds anything else."""
    if find_zone(text) and text.upper() not in ("UTC", "GMT", "ETC/UTC"):
        return math.nan, text
    found = _ZONE_ALONE.fullmatch(text.upper().removeprefix("ETC/"))
    return None if found is None or "/" in text.upper().removeprefix("ETC/") else _zone(found)


@cache
def find_zone(name: str) -> ZoneInfo | None:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return None


def utc_offsets(utc_s: Floats, zone: ZoneInfo) -> Floats:
    """The seconds by which a zone's clocks are ahead of UTC at these moments."""
    moments = pd.to_datetime(utc_s.astype(np.int64), unit="s")
    return (
        (moments.tz_localize("UTC").tz_convert(zone).tz_localize(None) - moments).total_seconds().to_numpy()
    )


def duration_min(text: str) -> float:
    """Read ``1:30``, ``26:30:00``, ``1 day, 2:30:00`` or ``1h 30m``. A bare number is NaN."""
    if len(text) > _LONGEST or not re.search(r"\d:\d\d|\d ?[dhms]", text, re.IGNORECASE):
        return math.nan
    if re.fullmatch(r"\d+:\d\d", text):
        text += ":00"
    if not re.fullmatch(r"(\d+ days?,? )?\d+:[0-5]\d:[0-5]\d(\.\d+)?|(\d+(\.\d+)? ?[a-z]+ ?)+", text.lower()):
        return math.nan
    try:
        return pd.Timedelta(re.sub(r"d\b", "D", text.lower())).total_seconds() / 60
    except (ValueError, OverflowError):
        return math.nan


def _cut(text: str) -> tuple[str, str, float, str]:
    """A cell's date, clock, offset and zone."""
    if len(text) > _LONGEST:
        return _UNREAD
    text = " ".join(unicodedata.normalize("NFKC", text).split())
    for pattern, replacement in _REWRITES:
        text = pattern.sub(replacement, text)
    if _NUMBER.fullmatch(text) and text.isascii():
        text = _spell_number(cells.parse_number(text.replace(",", ".")))
    found = next(filter(None, (form.fullmatch(text.strip()) for form in _FORMS)), None)
    if found is None:
        return _UNREAD
    date = " ".join(re.split(r"[-/., ]+", found["date"] or ""))
    if found.re is _FORMS[0]:
        return date, "", math.nan, ""
    half = found["before"] or found["after"]
    # With no date, 8:00-9:00 may be a span of time. So may 8-9, with any.
    span = found["sign"] == "-" and not (
        date or found["second"] or found["utc"] or re.search(r"-\d{4}", text)
    )
    doubtful = span or (found["sign"] and not found["minute"] and not half)
    if doubtful or (found["before"] and found["after"]):
        return _UNREAD
    if "/" in (found["name"] or "") and not find_zone(found["name"]):
        return _UNREAD
    clock = f"{found['hour']}:{found['minute'] or '00'}:{found['second'] or '00'}"
    if half:
        afternoon, hour = re.fullmatch(rf"(?:{_AFTERNOON})\.?", half, re.IGNORECASE), int(found["hour"])
        # 17:30 PM and 0:30 AM say the same thing twice.
        clock += "" if (hour > 12 if afternoon else hour == 0) else " PM" if afternoon else " AM"
    return date, clock, *_zone(found)


def _zone(found: re.Match[str]) -> tuple[float, str]:
    name = found["name"] or ""
    if found["sign"]:
        seconds = 3600 * int(found["hours"]) + 60 * int(found["minutes"] or 0)
        return -seconds if found["sign"] == "-" else seconds, ""
    return (0, "") if found["utc"] or name.upper() in ("UTC", "GMT") else (math.nan, name)


def _spell_number(number: float) -> str:
    """A number is an hour, a spreadsheet's days since 1900, or Unix time in seconds or milliseconds."""
    if number < 24:
        return str(timedelta(seconds=round(3600 * number)))
    if 33_000 <= number < 73_000:
        return str(datetime(1899, 12, 30) + timedelta(seconds=round(DAY_S * number)))
    for seconds in (number, number / 1000):
        if 1.2e9 <= seconds < 2e9:
            return f"{datetime(1970, 1, 1) + timedelta(seconds=int(seconds))}Z"
    return ""


def _seconds(texts: Labels, formats: Sequence[str]) -> Floats:
    """Seconds since 1970 by the first format that fits the whole text, or NaN."""
    codes, distinct = pd.factorize(texts)
    seconds = np.full(len(distinct), math.nan)
    for form in formats:
        left = np.isnan(seconds) & (distinct != "")
        if not left.any():
            break
        read = pd.to_datetime(distinct[left], format=form, errors="coerce")
        seconds[left] = (read.as_unit("s") - pd.Timestamp(0).as_unit("s")).total_seconds()
    return seconds[codes]
