"""From the rows of a station list to stations, whose chargers all have one power."""

from __future__ import annotations

import math
import re
from pathlib import Path

import numpy as np
import pandas as pd

from scenarios import columns, limits
from scenarios.errors import name_some
from scenarios.files import cells
from scenarios.files.problems import quoted, unreadable
from scenarios.files.schema import SEPARATOR, read_own_ids
from scenarios.importers.foreign.roles import Choices, Role
from scenarios.importers.foreign.sheet import Sheet, are_many, each_distinct
from scenarios.importers.network import Site
from scenarios.importers.osm_stations import TAGS, site_register
from scenarios.importers.registers import plugs
from scenarios.importers.registers.formats import (
    ANY_TABLE,
    BUS,
    CHARGERS,
    CONNECTORS,
    FORMATS,
    KW,
    LIMIT,
    PARKING,
    PORT,
    POWER,
    ROLES,
    STATION,
    TERMS,
)
from scenarios.importers.registers.ports import read_ports
from scenarios.importers.registers.rows import Rows
from scenarios.model import Floats, Labels

_USUAL_CHARGERS, _USUAL_KW = 2, 11.0
_ONE_SITE_DEGREES = 0.001
_NO_ID = re.compile(r"|n/a|null|none|non concern[eé]", re.IGNORECASE)
_MONEY = re.compile(r" ?([€$£¥]|/ ?kWh$) ?")
_SIGNS = [Role("", [form.sign]) for form in FORMATS]


def read_register(path: Path, notes: list[str], choices: Choices | None = None) -> pd.DataFrame:
    """A row for each station, whose chargers all have one power.

    The columns are `station`, `name`, `row` (in the file), `lon` and `lat` or else `node`, `chargers`,
    `charger_kw`, `limit_kwh`, `connectors`, and `reason`, which is blank unless the station is left out.
    Prices, `parking` and `bus` follow where the list has them.
    """
    sheet = Sheet.read(path, (*ROLES, *_SIGNS), choices or {}, limits.REGISTER_ROWS, notes)
    signed = (form for form, sign in zip(FORMATS, _SIGNS, strict=True) if sheet.find(sign))
    rows = Rows(sheet, next(signed, ANY_TABLE), np.full(len(sheet), "", object))
    notes += filter(None, [rows.form.note])
    places = rows.places()
    if "lon" in places and not choices and _has_map_tags(rows):
        return _read_map_tags(rows, places)
    sites = _sites(_ids(rows, STATION), places)
    kind = _kind_of_row(rows, sites)
    rows.leave_out_closed()
    if kind == "site":
        _check_repeats(rows, sites["station"].to_numpy(object))
        sites["site"] = np.arange(len(rows))
    ports = read_ports(rows, kind == "port")
    terms = _terms(rows)
    sites = sites.assign(name=rows.names(), row=sheet.table.rows, reason=rows.reason, **terms)
    ports = ports.join(sites)
    if kind == "port":
        ports = _merge_plugs(ports, _ids(rows, PORT), notes)
    ports = _share_limits(_fill_in(ports, rows), kind)
    stations = _gather(ports, list(places), list(terms))
    if kind != "site":
        made = np.count_nonzero(stations["reason"] == "")
        notes.append(f"The {len(rows):,} rows make {made:,} stations: like ports at one place are gathered.")
    sheet.account(
        "station list", (CHARGERS, POWER, CONNECTORS, LIMIT, *TERMS.values()) if not rows.form.sign else ()
    )
    return stations.assign(station=_station_ids(stations)).drop(columns=["site", "level"])


def _has_map_tags(rows: Rows) -> bool:
    tagged = (rows.sheet.table["amenity"] == "charging_station").all()
    return bool(tagged) and not (rows.has(CHARGERS) or rows.has(POWER))


def _read_map_tags(rows: Rows, places: dict[str, Floats | Labels]) -> pd.DataFrame:
    """An export of OpenStreetMap, as from Overpass, means what an extract does."""
    sheet, table = rows.sheet, rows.sheet.table
    ids = [name or f"S{number}" for number, name in enumerate(_ids(rows, STATION), 1)]
    _check_repeats(rows, np.array(ids, object))
    keys = {sheet.use(Role(name), name): key for name, key in table.headings.items() if TAGS.fullmatch(key)}
    values = {key: table[name] for name, key in keys.items()}
    sites = [
        Site(name, lon, lat, {key: texts[row] for key, texts in values.items() if texts[row]})
        for row, (name, lon, lat) in enumerate(zip(ids, places["lon"], places["lat"], strict=True))
    ]
    sheet.notes.append("The station list has OpenStreetMap's tags, which are read as in an extract.")
    stations = site_register(sites, sheet.notes, table.rows.tolist())
    sheet.account("station list", ())
    return stations.assign(station=_station_ids(stations.assign(level="")))


def _ids(rows: Rows, role: Role) -> Labels:
    """Blank where a row has none. A register's stand-in for an id is none."""
    ids = rows.sheet.table.ids(rows.sheet.use(rows.form.role(role)), required=False)
    if rows.form.sign or role is PORT:
        return each_distinct(
            ids, lambda text: "" if _NO_ID.fullmatch(text) or cells.is_rounded(text) else text
        )
    return ids


def _sites(ids: Labels, places: dict[str, Floats | Labels]) -> pd.DataFrame:
    """Number the rows' sites. The ports of one id may each have a place of their own, close together."""
    sites = pd.DataFrame({"station": ids, **places})
    if "lon" in sites:
        own = sites[["lon", "lat"]]
        middle = own.groupby(ids).transform("median")
        close = ((own - middle).abs() < _ONE_SITE_DEGREES).all(axis="columns") & (ids != "")
        sites.loc[close, ["lon", "lat"]] = middle[close]
    return sites.assign(site=sites.groupby(list(sites), sort=False, dropna=False).ngroup())


def _kind_of_row(rows: Rows, sites: pd.DataFrame) -> str:
    """In a table of no known kind, a site that comes again with no count of its own comes once per port."""
    if rows.form.sign:
        return rows.form.row
    repeated = sites["site"].duplicated(keep=False)
    if rows.has(CHARGERS):
        if not rows.has(PORT):
            return "site"
        # Beside the ids of ports, a count is either that of the whole site or that of one device.
        counts, size = (
            rows.sheet.numbers(rows.sheet.find(CHARGERS)),
            sites.groupby("site")["site"].transform("size"),
        )
        if 2 * (counts == size)[repeated].sum() <= repeated.sum():
            return "device"
    elif not rows.has(PORT):
        known_by = sites.assign(name=np.where(sites["station"] == "", rows.names(), ""))
        alike = known_by.dropna().duplicated().any()
        if not alike and CHARGERS.name not in rows.sheet.choices:
            return "site"
    rows.sheet.notes.append("Each row of the station list is taken as one port.")
    return "port"


def _check_repeats(rows: Rows, ids: Labels) -> None:
    """A user's own ids must differ. Rows with no ids may be alike, as two devices at one place are."""
    sheet, column = rows.sheet, rows.sheet.find(STATION)
    if rows.form.sign:
        rows.leave_out(pd.Index(ids).duplicated() & (ids != ""), "listed twice")
    elif column:
        if (again := pd.Index(ids).duplicated() & (ids != "")).any():
            name = ids[again][0]
            advice = "add --column chargers= if each row is one port, or --column station= to number the rows"
            cause = f", and {cells.ROUNDED}" if cells.is_rounded(name) else f"; {advice}"
            message = f"the id {quoted(name)} repeats row {sheet.table.rows[ids == name][0]}{cause}"
            raise unreadable(sheet.table.file, message, int(sheet.table.rows[again][0]))
        read_own_ids(sheet.table, column, listable=True)
    if not column and (repeats := sheet.repeats()).any():
        sheet.notes.append(
            f"{repeats.sum():,} rows of the station list repeat another in every column, and count as "
            f"further stations: rows {name_some(sheet.table.rows[repeats].tolist())}. If each row is one "
            "port, add --column chargers= to count the rows."
        )


def _terms(rows: Rows) -> dict[str, Floats | Labels]:
    """What a list says of limits, prices, parking and buses. A foreign column of free text is left unused."""
    sheet, limit = rows.sheet, rows.form.role(LIMIT)
    column = sheet.use(limit)
    kwh = sheet.table.numbers(column, math.nan, columns.STATIONS["limit_kwh"].bounds)
    kwh *= KW.get(sheet.unit(limit, column), 1)
    terms: dict[str, Floats | Labels] = {
        "limit_kwh": np.where(kwh > 0, kwh, math.nan) if rows.form.sign else kwh
    }
    for name, role in TERMS.items():
        if not (column := sheet.find(role)):
            continue
        values = sheet.numbers(column, each_distinct(sheet.table[column], _bare_price))
        filled, credible = sheet.filled(column), columns.STATIONS[name].bounds.hold(values)
        meant = role.name in sheet.choices or column == name != "fee"  # Elsewhere, a fee is yes or no.
        if meant or not are_many((filled & ~credible).sum(), filled.sum()):
            advice = f"write plain numbers, or say --column {role.name}= to do without"
            sheet.set_aside(sheet.use(role), filled & ~credible, f"no possible {name}", advice, filled)
            terms[name] = np.where(credible, values, math.nan)
    column = sheet.find(PARKING)
    filled = sheet.filled(column)
    if column and (PARKING.name in sheet.choices or all(map(cells.is_flag, sheet.table[column][filled]))):
        flags = sheet.table.flags(sheet.use(PARKING), default=False)
        terms["parking"] = np.where(filled, flags, math.nan)
    if sheet.find(BUS):
        terms["bus"] = sheet.table.ids(sheet.use(BUS), required=False)
    return terms


def _bare_price(text: str) -> str:
    return "0" if text.lower() == "free" else _MONEY.sub("", text)


def _merge_plugs(ports: pd.DataFrame, ids: Labels, notes: list[str]) -> pd.DataFrame:
    """Rows with the id of one port are its plugs, or repeats."""
    ports = ports.assign(port=ids[ports.index])
    keys = ["site", "port", "reason"]
    shared = ports.duplicated(keys, keep=False) & (ports["port"] != "")
    if not shared.any():
        return ports
    trucks = ports["plugs"].map(plugs.as_listed) == plugs.TRUCKS_ONLY
    same = ports.assign(charger_kw=ports["charger_kw"].mask(trucks))[shared].groupby(keys)
    ports.loc[shared, "charger_kw"] = same["charger_kw"].transform("max")
    ports.loc[shared, "plugs"] = same["plugs"].transform(SEPARATOR.join)
    again = shared & ports.duplicated(keys)
    rows = name_some(ports.loc[again, "row"].tolist())
    notes.append(
        f"{again.sum():,} rows repeat the id of a port, and add only their plugs to it: rows {rows}."
    )
    return ports[~again]


def _fill_in(ports: pd.DataFrame, rows: Rows) -> pd.DataFrame:
    """Connectors, the usual figures for what is blank, and the reasons that lie with the ports."""
    form, notes = rows.form, rows.sheet.notes
    kinds = list(zip(ports["plugs"], ports["level"], strict=True))
    served = {
        kind: plugs.cars_served(*kind) if form.sign else plugs.as_listed(kind[0]) for kind in set(kinds)
    }
    ports = ports.assign(connectors=pd.Series([served[kind] for kind in kinds], ports.index, object))
    ports.loc[(ports["reason"] == "") & (ports["connectors"] == plugs.TRUCKS_ONLY), "reason"] = (
        "for trucks only"
    )
    ports["connectors"] = ports["connectors"].replace(plugs.TRUCKS_ONLY, "")
    if form.row == "device":  # Its connection feeds its ports, and tells their power where nothing else does.
        ports["chargers"] = ports["chargers"].fillna(1)
        even = ports["limit_kwh"] / ports["chargers"].clip(lower=1)
        ports["charger_kw"] = np.fmin(ports["charger_kw"].fillna(even).fillna(0), ports["limit_kwh"])
    wanted = (ports["reason"] == "") & (ports["chargers"] != 0)
    for name, usual in (("chargers", _USUAL_CHARGERS), ("charger_kw", ports["usual_kw"].fillna(_USUAL_KW))):
        blank = ports[name].isna()
        ports[name] = np.where(blank, usual, ports[name])
        if (guessed := blank & wanted & (ports["level"] == "")).any():
            values = " or ".join(f"{value:g}" for value in np.unique(ports.loc[guessed, name]))
            notes.append(f"{guessed.sum():,} of {len(rows):,} rows do not give {name}, and get {values}.")
    for name, reason in (("chargers", "with no ports"), ("charger_kw", "with no power")):
        ports.loc[(ports["reason"] == "") & (ports[name] == 0), "reason"] = reason
    return ports


def _share_limits(ports: pd.DataFrame, kind: str) -> pd.DataFrame:
    """A connection is shared by power among the ports that it feeds: those of a row, or of a site of rows."""
    power = (ports["chargers"] * ports["charger_kw"]).where(ports["reason"] == "", 0)
    fed = ports["site" if kind == "port" else "row"].to_numpy()
    total, limit = power.groupby(fed).transform("sum"), ports["limit_kwh"].groupby(fed).transform("min")
    return ports.assign(limit_kwh=(power * np.fmin(limit / total, 1)).where(total > 0, limit))


def _gather(ports: pd.DataFrame, places: list[str], terms: list[str]) -> pd.DataFrame:
    """Like ports at one site make a station. A site that is left out is listed once for each reason."""
    left_out = ports["reason"] != ""
    keys = ["charger_kw", "connectors", "level", *(name for name in terms if name != "limit_kwh")]
    kind = ports.groupby(keys, sort=False, dropna=False).ngroup().mask(left_out, -1)
    alike = ports.assign(kind=kind).reset_index(drop=True).groupby(["site", "kind", "reason"], sort=False)
    first = dict.fromkeys(["station", "name", "row", *places, *keys], "first")
    stations = alike.agg({**first, "chargers": "sum", "limit_kwh": "sum"}).reset_index().drop(columns="kind")
    return stations.astype({"chargers": np.int64})


def _station_ids(stations: pd.DataFrame) -> list[str]:
    """The list's ids, or else S1, S2 and so on. One that makes several stations gets the level or power."""
    kept = stations["reason"] == ""
    several = kept & kept.groupby(stations["station"]).transform("sum").gt(1)
    wished = []
    for number, (name, mixed, level, kw) in enumerate(
        zip(stations["station"], several, stations["level"], stations["charger_kw"], strict=True), 1
    ):
        name = name.replace(SEPARATOR, "/")
        wished.append(f"S{number}" if not name else f"{name}-{level or f'{kw:g}kW'}" if mixed else name)
    ids, taken, copies = list(wished), set[str](), dict[str, int]()
    for place in np.flatnonzero(kept).tolist():
        while ids[place] in taken:
            copies[wished[place]] = copies.get(wished[place], 1) + 1
            ids[place] = f"{wished[place]}-{copies[wished[place]]}"
        taken.add(ids[place])
    return ids
