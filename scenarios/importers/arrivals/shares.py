"""A table of how many come at each time of day."""

import numpy as np

from scenarios.files.problems import quoted, unreadable
from scenarios.files.schema import report_repeats
from scenarios.importers.arrivals.moments import Moments, likely_orders
from scenarios.importers.arrivals.profile import Arrivals
from scenarios.importers.arrivals.roles import SHARE
from scenarios.importers.foreign.sheet import Sheet, each_distinct
from scenarios.model import HOURS


def read_shares(sheet: Sheet, time: Moments, column: str) -> Arrivals:
    """Each row counts for much here, so none is set aside."""
    table, column = sheet.table, sheet.use(SHARE, column)
    seconds = time.written_s(likely_orders(time.date)[0])
    wrong = "is not a time of day from 0:00 to 23:59"
    table.report(time.column, np.isnan(seconds), lambda i: f"{quoted(table[time.column][i])} {wrong}")
    report_repeats(table, time.column, seconds.astype(np.int64), np.ones(len(table), bool))
    shares = sheet.numbers(column, each_distinct(table[column], lambda text: text.removesuffix("%").strip()))
    table.report(column, ~(shares >= 0), lambda i: f"{quoted(table[column][i])} is not a share of 0 or more")
    if not shares.any():
        raise unreadable(table.file, f"every share in column {sheet.heading(column)} is 0")
    if sheet.aside:
        raise unreadable(table.file, "there are more cells here than in the header", sheet.aside[0][0])
    sheet.notes.append(f"Arrivals follow the column {sheet.heading(column)} of {sheet.file_name}.")
    return Arrivals(np.bincount((time.clock_s // 3600).astype(np.int64), shares, HOURS).astype(np.float64))
