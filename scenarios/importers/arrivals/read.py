"""Whether a file of arrivals holds single charges or shares."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from scenarios import limits
from scenarios.errors import InputError
from scenarios.files.problems import quoted, unreadable
from scenarios.importers.arrivals.logs import read_log
from scenarios.importers.arrivals.moments import Moments, find_moments
from scenarios.importers.arrivals.profile import Arrivals
from scenarios.importers.arrivals.roles import DATE, END, ENERGY, ROLES, SESSION, SHARE, START, STAY
from scenarios.importers.arrivals.shares import read_shares
from scenarios.importers.foreign.roles import Choice, Choices
from scenarios.importers.foreign.sheet import Sheet
from scenarios.importers.foreign.times import DAY_S, find_zone


def read_arrivals(
    path: Path, column: str | None, timezone: str | None, notes: list[str], choices: Choices | None = None
) -> Arrivals:
    """`column` names the shares. `timezone` is the one to which the times of a log are moved."""
    zone = find_zone(timezone) if isinstance(timezone, str) else None
    if timezone and zone is None:
        raise InputError(f"There is no time zone {quoted(timezone)}. Give one like Europe/Amsterdam.")
    choices = {**(choices or {}), **({SHARE.name: Choice(str(column))} if column else {})}
    sheet = Sheet.read(path, ROLES, choices, limits.SESSIONS, notes)
    start = find_moments(sheet, START, DATE)
    if start is None:
        found = f" ({sheet.heading(sheet.find(START))} holds no times of day)" if sheet.find(START) else ""
        raise sheet.missing(START, f"the time at which a charge starts{found}")
    sheet.use(START, start.column)
    sheet.use(DATE, start.date_column)
    shares = _share_column(sheet, start)
    if shares and zone:
        raise InputError(f"--timezone is for a log of single charges, but {path} holds shares.")
    arrivals = read_shares(sheet, start, shares) if shares else read_log(sheet, start, zone)
    sheet.account("shares" if shares else "log", () if shares else (END, STAY, ENERGY))
    return arrivals


def _share_column(sheet: Sheet, start: Moments) -> str:
    """The column of shares, or "" for a log. Shares come at round times, and tell nothing of one charge."""
    clock = np.unique(start.clock_s[np.isfinite(start.clock_s)])
    steps = np.diff(clock, append=clock[:1] + DAY_S)
    whole_day = len(clock) == len(sheet) >= 12 and np.ptp(steps) == 0 and not start.date_column
    regular = whole_day or not (clock % 900).any()
    share, energy, leaves = sheet.find(SHARE), sheet.find(ENERGY), sheet.find(END) or sheet.spare(STAY)
    if share and SHARE.name in sheet.choices:
        if not whole_day and (ENERGY.split(share)[1] or (start.date_column and not regular)):
            message = f"this is a log of single charges, so {sheet.heading(share)} holds no shares"
            raise unreadable(sheet.table.file, f"{message}; leave out the option that names it")
        return share
    if {END.name, STAY.name, ENERGY.name} & sheet.choices.keys() or SHARE.name in sheet.choices:
        return ""
    if share and (whole_day or (regular and not leaves) or not (start.date_column or energy or leaves)):
        return share
    if whole_day and energy and not leaves:
        message = f"there is one row for each time of day; say what {sheet.heading(energy)} is"
        raise unreadable(
            sheet.table.file, f"{message}, with --column share=HEADING or --column energy=HEADING"
        )
    others = [name for name, heading in sheet.table.headings.items() if name != start.column and heading]
    if start.date_column or energy or leaves or sheet.find(SESSION) or not regular or not others:
        return ""
    if len(others) > 1:
        choose = f"choose the shares with --arrivals-column {'|'.join(others[:10])}"
        raise unreadable(sheet.table.file, f"{choose}, or say --column share= if each row is one charge")
    return others[0]
