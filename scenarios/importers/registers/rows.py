"""The rows of a station list: their place, their name, their numbers, and why any is left out."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from scenarios.columns import Bounds
from scenarios.files import cells
from scenarios.importers.foreign.roles import Role
from scenarios.importers.foreign.sheet import Sheet, each_distinct
from scenarios.importers.headers import keyword
from scenarios.importers.registers.formats import (
    ACCESS,
    FUEL,
    KW,
    LAT,
    LON,
    NAME,
    NODE,
    POINT,
    STATUS,
    Format,
)
from scenarios.importers.registers.plugs import is_for_trucks
from scenarios.model import Flags, Floats, Labels

CAR_KW = Bounds(1, 1000, or_zero=True)
_PORTS = Bounds(0, 1e6, whole=True)
_STATES = {
    "": "|e|inbetrieb|inservice",
    "planned": "p|planned.*|proposed|underconstruction|comingsoon",
    "closed for now": "t|temporarily.*",
    "not open": "closed|removed.*|decommissioned|inactive|outof(service|order)|no[nt]-?operational",
}
_PAIR = re.compile(
    r"(point ?z? ?\(|\[)?\(? ?(-?\d+(?:\.\d+)?) ?[,; |] ?(-?\d+(?:\.\d+)?)( [\d.]+)? ?[])]?", re.I
)


@dataclass(eq=False)
class Rows:
    sheet: Sheet
    form: Format
    reason: Labels  # Blank while a row is of use.

    def __len__(self) -> int:
        return len(self.sheet)

    def has(self, role: Role) -> bool:
        return bool(self.sheet.find(self.form.role(role)))

    def texts(self, role: Role) -> Labels:
        return self.sheet.texts(self.form.role(role))

    def leave_out(self, rows: Flags, reason: str | Labels) -> None:
        """The first reason stands."""
        self.reason = np.where(rows & (self.reason == ""), reason, self.reason)

    def leave_out_closed(self) -> None:
        """Rows of no use to the public's electric cars. In a register, only a known status means open."""
        fuel, status, access = (each_distinct(self.texts(role), keyword) for role in (FUEL, STATUS, ACCESS))
        coded = self.form.sign or self.sheet.find(STATUS).replace("_", "") == "statuscode"

        def state(word: str) -> str:
            known = (reason for reason, words in _STATES.items() if re.fullmatch(words, word))
            return next(known, "not open" if coded else "")

        self.leave_out(~np.isin(fuel, ("elec", "electric", "")), "for other fuels")
        self.leave_out(np.ones(len(self), bool), each_distinct(status, state))
        self.leave_out(each_distinct(access, lambda word: "private" in word).astype(bool), "private")
        if self.form.no_cars:
            self.leave_out(self.counts(Role("", [self.form.no_cars]), flags=True) > 0, "not for cars")

    def names(self) -> Labels:
        names = self.texts(NAME)
        if not self.form.address:
            return names
        owner, *street = (self.sheet.texts(Role("", [part])) for part in self.form.address)
        made = [f"{first}, {' '.join(rest)}".strip(", ") for first, *rest in zip(owner, *street, strict=True)]
        return np.where(names == "", np.array(made, object), names)

    def places(self) -> dict[str, Floats | Labels]:
        """`lon` and `lat`, which are NaN where they cannot be read; or else `node`."""
        sheet, lon, lat = self.sheet, self.form.role(LON), self.form.role(LAT)
        named = {NODE.name, POINT.name} & sheet.choices.keys()
        if self.has(LON) and self.has(LAT) and not named:
            return {role.name: self._degrees(sheet.use(role)) for role in (lon, lat)}
        if self.has(NODE) and POINT.name not in named:
            return {"node": sheet.table.ids(sheet.use(NODE))}
        if self.has(POINT):
            return self._points(sheet.use(POINT))
        if self.has(LON):
            raise sheet.missing(LAT, "the latitude")
        raise sheet.missing(LON, "the longitude, both coordinates (role point) or the node (role node)")

    def _degrees(self, column: str) -> Floats:
        """No coordinate is in the thousands, so its mark is the decimal one."""
        texts = each_distinct(self.sheet.table[column], lambda text: text.replace(",", ".").removesuffix("°"))
        sheet = replace(self.sheet, table=replace(self.sheet.table, columns={column: texts}, delimiter=""))
        return sheet.numbers(column)

    def _points(self, column: str) -> dict[str, Floats | Labels]:
        """WKT and JSON put the longitude first, and people the latitude."""
        order = self.sheet.unit(POINT, column)

        def point(text: str) -> tuple[float, float]:
            if (pair := _PAIR.fullmatch(text)) is None:
                return math.nan, math.nan
            first, second = float(pair[2]), float(pair[3])
            return (first, second) if order == "lonlat" or (pair[1] and not order) else (second, first)

        lon, lat = np.array(each_distinct(self.sheet.texts(POINT), point).tolist()).T
        return {"lon": lon, "lat": lat}

    def counts(self, role: Role, *, flags: bool = False) -> Floats:
        """Numbers of ports, with NaN for a blank. With `flags`, true is 1."""
        column = self.sheet.use(role)
        texts = self.sheet.table[column]
        if flags:
            texts = each_distinct(
                texts, lambda text: f"{cells.parse_flag(text):d}" if cells.is_flag(text) else text
            )
        counts = self.sheet.numbers(column, texts)
        advice = "name another column with --column chargers=HEADING, or say --column chargers= to do without"
        return self._credible(column, counts, _PORTS, "no number of ports", advice)

    def power_kw(self, role: Role, plugs: Labels) -> Floats:
        """NaN for a blank. Of a power for each plug, as in ``22; 3,7``, the highest for cars counts."""
        sheet, column = self.sheet, self.sheet.use(role)
        if not column:
            return np.full(len(self), math.nan)
        lists = [re.split(" ?[;|] ?", text) for text in sheet.table[column]]
        for row, (powers, plug) in enumerate(zip(lists, plugs, strict=True)):
            if len(powers) > 1 and len(names := re.split("[;|]", plug)) == len(powers):
                lists[row] = [
                    kw for kw, name in zip(powers, names, strict=True) if not is_for_trucks(name)
                ] or powers
        places = range(min(max(map(len, lists)), 8))
        parts = [np.array([each[min(at, len(each) - 1)] for each in lists], object) for at in places]
        kw = np.fmax.reduce([sheet.amounts(role, column, KW, part) for part in parts]).round(6)
        # A truck's port is left out as that, whatever its power.
        trucks = each_distinct(plugs, is_for_trucks).astype(bool) & (kw > CAR_KW.high)
        other, word = ("kw", "kW") if sheet.unit(role, column) in ("w", "mw") else ("w", "watts")
        advice = f"are these {word}? If all are, add --column power_{other}={sheet.heading(column)}"
        what = f"no power of a car's charger, {CAR_KW.low:g} to {CAR_KW.high:,g} kW"
        return self._credible(column, np.where(trucks, CAR_KW.high, kw), CAR_KW, what, advice)

    def _credible(self, column: str, values: Floats, bounds: Bounds, what: str, advice: str) -> Floats:
        filled, wanted = self.sheet.filled(column), self.reason == ""
        wrong = filled & wanted & ~bounds.hold(values)
        # A register's later slots are filled in so few rows that one slip would seem many.
        self.sheet.set_aside(column, wrong, what, advice, wanted if self.form.sign else filled & wanted)
        self.leave_out(wrong, f"with {what.partition(',')[0]}")
        return np.where(bounds.hold(values), values, math.nan)
