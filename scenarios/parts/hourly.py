"""Background traffic, prices, limits and base loads that vary by hour."""

import math
from collections.abc import Mapping

import numpy as np

from scenarios import limits
from scenarios.columns import FACTOR, Column
from scenarios.files.schema import Catalogue, Schema, report_repeats
from scenarios.files.settings import Section
from scenarios.model import HOURS, NONE, Floats, Part


def read_hourly(
    section: Section, part: Part, ids: Catalogue, columns: Mapping[str, Column]
) -> dict[str, Floats]:
    """The (24, rows) values of each column that varies: `hourly_factor` first, then the `hourly` table."""
    varying = {name: column for name, column in columns.items() if column.hourly}
    values = _read_factors(section.section("hourly_factor"), part, varying)
    optional = {name: Column(column.bounds, math.nan) for name, column in varying.items()}
    schema = Schema([ids.thing, "hour"], [], optional, limits.DRIVERS)
    table = schema.read(section, "hourly")
    if table is None:
        return values

    row, hour = ids.references(table, ids.thing), table.hours("hour")
    placed = (row != NONE) & (hour >= 0)
    report_repeats(table, ids.thing, np.where(placed, row * HOURS + hour, NONE), placed)
    for name, stated in schema.read_numbers(table).items():
        given = placed & ~np.isnan(stated)
        if given.any():
            by_hour = values.setdefault(name, np.tile(getattr(part, name), (HOURS, 1)))
            by_hour[hour[given], row[given]] = stated[given]
    return values


def _read_factors(factors: Section, part: Part, varying: Mapping[str, Column]) -> dict[str, Floats]:
    factors.allow(*varying)
    return {
        name: scaled(
            getattr(part, name), np.nan_to_num(factors.by_hour(name, FACTOR, default=1), nan=1)[:, None]
        )
        for name in varying
        if name in factors
    }


def scaled(values: Floats, factor: Floats | float) -> Floats:
    """The product, except that "no limit" stays so under any factor, even 0."""
    unlimited = np.isinf(values)
    return np.where(unlimited, values, np.where(unlimited, 0.0, values) * factor)
