"""When drivers come and what they charge: from shares by time of day, or from records of single charges."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from scenarios import columns
from scenarios.errors import InputError
from scenarios.files import cells
from scenarios.files.problems import did_you_mean, quoted, unreadable
from scenarios.files.schema import report_repeats
from scenarios.files.tables import Table, read_table
from scenarios.importers.headers import find_column, require_column
from scenarios.importers.network import AMOUNT, labels
from scenarios.model import HOURS, Floats, Indices

# A made-up working day at public chargers, in percent by hour.
GENERIC_DAY = (1, 0.5, 0.5, 0.5, 0.5, 1, 2, 4, 7, 7, 6, 6, 6, 6, 6, 6, 7, 8, 8, 6, 4, 3, 2.5, 1.5)

_TIME = (
    *("arrival", "arrival_time", "utc_transaction_start", "transaction_start", "start_time", "start"),
    *("start_date", "plug_in", "connection_time", "hour", "time"),
)
_SHARE = ("share", "public", "weight", "percent", "drivers", "sessions", "arrivals", "count")
_PER_KWH = {"energy_kwh": 1, "kwh": 1, "kwh_delivered": 1, "total_energy": 1, "energy_wh": 1000, "wh": 1000}
_PARTS_OF_HEADINGS = (
    "arrival",
    "start",
    "time",
    "kwh",
    "wh",
)  # They would mislead the search for the header.
_TIME_OF_DAY = re.compile(r"(?<![\d:])\d\d?:\d\d(?::\d\d)?(?:\s?[ap]\.?m\.?)?", re.IGNORECASE)
_DATE = re.compile(r"\d[-/.]\d\d?[-/.]\d")
_SERIAL_DATE = re.compile(r"[3-6]\d{4}[.,]\d+")  # A spreadsheet's days since 1900.
_ENERGY_STEPS = 20
_CREDIBLE_KWH = (0.5, 500.0)  # For the median charge.


@dataclass(frozen=True, eq=False)
class Arrivals:
    weights: Floats  # By hour.
    energy_kwh: Floats | None = None  # Equally likely values, if the file tells.


def read_arrivals(path: Path, column: str | None, timezone: str | None, notes: list[str]) -> Arrivals:
    """A file whose rows have dates or energies holds single charges. Any other holds shares."""
    table = read_table(
        path, [name for name in (*_TIME, *_SHARE, *_PER_KWH) if name not in _PARTS_OF_HEADINGS]
    )
    time = require_column(table, _TIME)
    if len(table) == 0:
        raise unreadable(path, "the table has a header, but no rows")
    first = table[time][0]
    of_charges = find_column(table, tuple(_PER_KWH)) or _DATE.search(first) or _SERIAL_DATE.fullmatch(first)
    if of_charges and not column and not (len(table) <= 4 * HOURS and find_column(table, _SHARE)):
        return _from_records(table, time, timezone, notes)
    if timezone:
        raise InputError(f"--timezone is for records of single charges, but {path} holds shares.")
    return Arrivals(_from_shares(table, time, column, notes))


def apportion(total: int, weights: Floats) -> Indices:
    """Whole numbers that sum to `total`, in proportion to the weights, by largest remainders."""
    exact = total * weights / weights.sum()
    whole = np.floor(exact).astype(np.int64)
    whole[np.argsort(whole - exact, kind="stable")[: total - whole.sum()]] += 1
    return whole


def _clock_h(text: str) -> float:
    """The time of day in a cell. The date around it is not read, so its form does not matter."""
    if _SERIAL_DATE.fullmatch(text):
        return round(cells.parse_number(text) * HOURS * 3600) / 3600 % HOURS
    found = _TIME_OF_DAY.search(text)
    hours = cells.parse_clock(found[0] if found else text)
    if not 0 <= hours < HOURS:
        raise ValueError("is not a time from 0:00 to 23:59")
    return hours


def _from_shares(table: Table, time: str, wanted: str | None, notes: list[str]) -> Floats:
    column = _share_column(table, time, wanted)
    clock = table.parse(time, _clock_h, None, 0.0)
    report_repeats(table, time, np.round(3600 * clock).astype(np.int64), np.ones(len(clock), bool))
    if 0 < clock.max() < 1 and len(clock) > 12:
        raise unreadable(table.file, "the times look like fractions of a day; format them as 17:30")
    table = replace(table, columns={column: labels(text.removesuffix("%").strip() for text in table[column])})
    weights = np.bincount(clock.astype(np.int64), table.numbers(column, bounds=AMOUNT), HOURS)
    if not weights.any():
        raise unreadable(table.file, f"every share in column {quoted(table.headings[column])} is 0")
    notes.append(f"Arrivals follow the column {quoted(table.headings[column])} of {Path(table.file).name}.")
    return weights.astype(np.float64)


def _share_column(table: Table, time: str, wanted: str | None) -> str:
    others = [name for name, heading in table.headings.items() if name != time and heading]
    column = find_column(table, [cells.column_name(wanted)] if wanted else _SHARE)
    if column or (len(others) == 1 and not wanted):
        return column or others[0]
    if not others:
        raise unreadable(table.file, "there is no column of shares, and the times have no dates")
    wrong = f"there is no column {quoted(wanted)}{did_you_mean(wanted, others)} " if wanted else ""
    raise unreadable(table.file, f"{wrong}choose the shares with --arrivals-column {'|'.join(others[:10])}")


def _from_records(table: Table, time: str, timezone: str | None, notes: list[str]) -> Arrivals:
    hour = _local_hours(table, time, timezone) if timezone else table.parse(time, _clock_h, None, 0.0)
    notes.append(f"Arrivals follow the {len(table):,} charges in {Path(table.file).name}.")
    if timezone:
        notes.append(f"Their times are taken as UTC unless they say otherwise, and moved to {timezone}.")
    elif "utc" in time or re.search(r"(Z|UTC|GMT|\+00:?00)$", table[time][0]):
        notes.append("Their times are in UTC and stay so. --timezone Europe/Amsterdam would make them local.")
    weights = np.bincount(hour.astype(np.int64), minlength=HOURS).astype(np.float64)
    return Arrivals(weights, _energies(table, notes))


def _local_hours(table: Table, time: str, timezone: str) -> Indices:
    try:
        zone = ZoneInfo(timezone)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"There is no time zone {quoted(timezone)}. Give one like Europe/Amsterdam."
        ) from None

    def local_hour(text: str) -> int:
        try:
            moment = datetime.fromisoformat(text.removesuffix("UTC").strip())
            return moment.replace(tzinfo=moment.tzinfo or UTC).astimezone(zone).hour
        except (ValueError, OverflowError):
            raise ValueError("is not a time like 2024-05-31 17:30, which --timezone needs") from None

    return table.parse(time, local_hour, None, 0)


def _energies(table: Table, notes: list[str]) -> Floats | None:
    """The means of equal slices of the sorted charges, which keeps the mean of all."""
    name = next((name for name in _PER_KWH if find_column(table, [name])), None)
    if name is None:
        if vague := find_column(table, ["energy"]):
            raise unreadable(
                table.file, f"name the column {quoted(vague)} energy_kwh or energy_wh, by its unit"
            )
        return None
    kwh = table.numbers(find_column(table, [name]), 0, AMOUNT) / _PER_KWH[name]
    usable = (kwh > 0) & columns.FLEET["energy_kwh"].bounds.hold(kwh)
    kwh = np.sort(kwh[usable])
    if not len(kwh) or not _CREDIBLE_KWH[0] <= np.median(kwh) <= _CREDIBLE_KWH[1]:
        other = "energy_kwh if they are kWh" if name == "energy_wh" else "energy_wh if they are Wh"
        message = f"the charges in {name} are not those of cars; name the column {other}"
        raise unreadable(table.file, message)
    if not usable.all():
        notes.append(
            f"{np.count_nonzero(~usable):,} charges have no credible energy, and count as arrivals only."
        )
    edges = np.linspace(0, len(kwh), _ENERGY_STEPS + 1)
    below = np.interp(edges, np.arange(len(kwh) + 1), np.concatenate(([0], np.cumsum(kwh))))
    return np.diff(below) / np.diff(edges)
