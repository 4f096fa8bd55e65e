"""Days that go wrong: the ``[[disruptions]]`` and ``[behaviour]`` parts of scenario.toml."""

import datetime
import math
import re
from typing import Any, Literal

from scenarios import columns, limits
from scenarios.files import cells
from scenarios.files.problems import ROWS_LISTED, quoted
from scenarios.files.schema import Catalogue
from scenarios.files.settings import Section
from scenarios.model import HOURS, NONE, Behaviour, Disruption
from scenarios.parts.city import City

_WHEN_IMPATIENT: tuple[Literal["drive on", "give up"], ...] = ("drive on", "give up")


def read_behaviour(section: Section) -> Behaviour:
    section.allow(*columns.BEHAVIOUR, *columns.BEHAVIOUR_FLAGS, "when_impatient")
    numbers = {
        name: section.number(name, kind.bounds, kind.default) for name, kind in columns.BEHAVIOUR.items()
    }
    if "taper_from" in section or "taper_to" in section:
        for name in columns.BEHAVIOUR:
            section.require(name)  # Either alone would have no effect.
    flags = {name: section.flag(name, default=False) for name in columns.BEHAVIOUR_FLAGS}
    given: dict[str, Any] = numbers | flags
    return Behaviour(**given, when_impatient=section.choice("when_impatient", _WHEN_IMPATIENT))


def read_disruptions(top: Section, city: City) -> tuple[Disruption, ...]:
    disruptions = [one for entry in top.sections("disruptions") for one in _read_entry(entry, city)]
    limits.refuse_above(limits.DISRUPTIONS, len(disruptions), "disruptions", top.file)
    return tuple(disruptions)


def _read_entry(entry: Section, city: City) -> list[Disruption]:
    entry.allow("station", "road", "start", "end", "share", "announced")
    spans = _read_spans(entry)
    share = entry.number("share", columns.DISRUPTION["share"].bounds, columns.DISRUPTION["share"].default)
    announced = entry.flag("announced", default=False)
    key = entry.which(("station", "road"))
    if key is None or math.isnan(share):
        return []
    target: Literal["road", "station"] = "road" if key == "road" else "station"
    indices = _read_targets(entry, city.road_ids if target == "road" else city.station_ids)
    return [Disruption(target, index, *span, share, announced) for index in indices for span in spans]


def _read_targets(entry: Section, ids: Catalogue) -> list[int]:
    given = entry.values[ids.thing]
    names = [str(name).strip() for name in (given if isinstance(given, list) else [given])]
    indices = ids.find(names).tolist()
    if not names:
        entry.report(ids.thing, f"name at least one {ids.thing}")
    if NONE in indices and ids.ids is not None:
        for name in [name for name, index in zip(names, indices, strict=True) if index == NONE][:ROWS_LISTED]:
            entry.report(ids.thing, ids.unknown(name))
    return [index for index in indices if index != NONE]


def _read_spans(entry: Section) -> list[tuple[float, float]]:
    """The hours on the day's clock. From 22:00 to 02:00 is both ends of the day, and on past its midnight."""
    start, end = _read_time(entry, "start"), _read_time(entry, "end")
    if start < end:
        return [(start, end)]
    if end < start < HOURS:
        return [(0.0, end), (start, end + HOURS)] if end > 0 else [(start, float(HOURS))]
    if start >= end:
        entry.report("end", 'this must come after the start; a whole day is from "00:00" to "24:00"')
    return []


def _read_time(entry: Section, key: str) -> float:
    value, bounds = entry.values.get(key), columns.DISRUPTION[f"{key}_h"].bounds
    if not isinstance(value, str | datetime.time):
        return entry.number(key, bounds)
    if re.fullmatch(r"\s*\d+[.,](?!00)[0-5]\d\s*", str(value)):
        entry.report(key, f'{quoted(value)} could be minutes or a fraction; write it like "8:30" or like 8.5')
        return math.nan
    try:
        hours = cells.parse_clock(str(value).strip())
        fault = bounds.fault(hours)
    except ValueError as error:
        fault = str(error)
    if fault:
        entry.report(key, f"{quoted(value)} {fault}")
    return math.nan if fault else hours
