"""Station lists: AFDC exports, the Bundesnetzagentur's register, and any table of places."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scenarios import columns
from scenarios.columns import Bounds
from scenarios.errors import name_some
from scenarios.files import cells
from scenarios.files.problems import Problems, unreadable
from scenarios.files.schema import SEPARATOR, read_own_ids
from scenarios.files.tables import Table, read_table
from scenarios.importers.headers import find_column, keyword, other_columns, refuse_misspelt, require_column
from scenarios.importers.prices import PRICES
from scenarios.model import Floats, Labels

FAST_KW = 100.0

_ID = ("station", "station_id", "id")
_NAME = ("name", "station_name")
_LON = ("lon", "longitude", "lng", "long", "längengrad", "laengengrad", "x")
_LAT = ("lat", "latitude", "breitengrad", "y")
_CHARGERS = ("chargers", "ports", "number_of_chargers", "number_of_ports", "charging_points")
_KW = ("charger_kw", "kw", "power_kw", "power")
_CONNECTORS = ("connectors", "connector", "connector_types", "ev_connector_types")
_USUAL_CHARGERS, _USUAL_KW = 2, 11.0
_PORTS = Bounds(0, 1e6, whole=True)
_POWER = columns.STATIONS["charger_kw"].bounds

# The AFDC counts ports by level and gives no power: each level's columns, and the kW assumed.
_AFDC_LEVELS = {
    "L1": (("ev_level1_evse_num",), 1.4),
    "L2": (("ev_level2_evse_num",), 7.2),
    "DC": (("ev_dc_fast_count", "ev_dc_fast_num"), FAST_KW),
}
_AFDC_STATUS = {"e": "", "": "", "p": "planned", "t": "closed for now"}
_USE = (["fuel_type_code"], ["status_code"], ["access_code", "groups_with_access_code"])
# The vehicles that a plug serves, named by their fast-charging inlet. Ordinary AC plugs serve them all.
_ANY_VEHICLE = ("CCS", "CHAdeMO", "NACS")
_DC_PLUGS = {"combo|ccs": ("CCS",), "chademo": ("CHAdeMO",), "tesla|nacs|j3400|j3271": ("NACS",)}
_AC_PLUGS = {r"j1772\b|nema|typ ?[12]|schuko|cee": _ANY_VEHICLE, "tesla|nacs|j3400": ("NACS",)}
_EXPECTED = (*_LON, *_LAT, "node", "chargers", "charger_kw")


def read_register(path: Path, notes: list[str]) -> pd.DataFrame:
    """A row for each station, whose chargers all have one power.

    The columns are `station`, `name`, `row` (in the file), `lon` and `lat` or else `node`, `chargers`,
    `charger_kw`, `limit_kwh`, `connectors`, and `reason`, which is blank unless the station is left out.
    """
    table = read_table(path, _EXPECTED)
    if len(table) == 0:
        raise unreadable(path, "the table has a header, but no station")
    if any(find_column(table, names) for names, _ in _AFDC_LEVELS.values()):
        return _afdc(table, notes)
    if find_column(table, ["anzahl_ladepunkte"]):
        return _bundesnetzagentur(table, notes)
    return _any_table(table, notes)


def _places(table: Table, *, lenient: bool) -> dict[str, Floats]:
    """A national register always has a few broken places. Being `lenient` leaves just those out."""
    found = {"lon": require_column(table, _LON), "lat": require_column(table, _LAT)}
    table = replace(table, problems=Problems()) if lenient else table
    return {name: table.numbers(column, math.nan) for name, column in found.items()}


def _texts(table: Table, *names: str) -> Labels:
    """A column's cells, each on one line."""
    return np.array([" ".join(text.split()) for text in table[find_column(table, names)]], object)


def _own_ids(table: Table) -> Labels:
    """The list's ids, or else ``S1``, ``S2`` and so on."""
    if column := find_column(table, _ID):
        return read_own_ids(table, column, listable=True)
    return np.array([f"S{number}" for number in range(1, len(table) + 1)], object)


def _vehicles(plugs: str, kinds: dict[str, Any]) -> str:
    served = {name for pattern, names in kinds.items() if re.search(pattern, plugs.lower()) for name in names}
    return SEPARATOR.join(sorted(served))


def _closed(table: Table) -> Labels:
    """Why each row is of no use to the public's electric cars, by the AFDC's codes. Blank if it is of use."""

    def reason(fuel: str, status: str, access: str) -> str:
        if fuel not in ("elec", "electric", ""):
            return "for other fuels"
        return _AFDC_STATUS.get(status, "not open") or ("private" if "private" in access else "")

    return np.array(list(map(reason, *(map(keyword, _texts(table, *each)) for each in _USE))), object)


def _afdc(table: Table, notes: list[str]) -> pd.DataFrame:
    """A site with ports of several levels makes a station of each level."""
    ids = table.ids(column) if (column := find_column(table, _ID)) else _own_ids(table)
    ports = np.array(
        [table.numbers(find_column(table, names), 0, _PORTS) for names, _ in _AFDC_LEVELS.values()]
    )
    reason = _closed(table)
    reason[(reason == "") & (ports.sum(axis=0) == 0)] = "with no ports"
    reason[(reason == "") & pd.Index(ids).duplicated()] = "listed twice"
    ports[:, reason != ""] = [[0], [1], [0]]  # One row is enough to list a site that is left out.
    site, level = np.nonzero(ports.T)
    mixed = np.count_nonzero(ports, axis=0)[site] > 1
    levels = np.array(list(_AFDC_LEVELS), object)[level]
    plugs = _texts(table, *_CONNECTORS)[site]
    powers = ", ".join(f"{name} {kw:g} kW" for name, (_, kw) in _AFDC_LEVELS.items())
    notes.append(
        f"The AFDC list gives no power, so ports are taken as {powers}. A mixed site is split by level."
    )
    return pd.DataFrame(
        {
            "station": np.where(mixed, ids[site] + "-" + levels, ids[site]),
            "name": _texts(table, *_NAME)[site],
            "row": table.rows[site],
            **{name: values[site] for name, values in _places(table, lenient=True).items()},
            "chargers": ports[level, site].astype(np.int64),
            "charger_kw": np.array([kw for _, kw in _AFDC_LEVELS.values()])[level],
            "limit_kwh": math.nan,
            "connectors": [
                _vehicles(text, _DC_PLUGS if name == "DC" else _AC_PLUGS)
                for text, name in zip(plugs, levels, strict=True)
            ],
            "reason": reason[site],
        }
    )


def _bundesnetzagentur(table: Table, notes: list[str]) -> pd.DataFrame:
    """The register has a row for each device. Like ports at one place are gathered into one station."""
    status = _texts(table, "status")
    address = _texts(table, "strasse") + " " + _texts(table, "hausnummer")
    devices = pd.DataFrame(
        {
            "name": [name.strip(", ") for name in _texts(table, "betreiber") + ", " + address],
            "row": table.rows,
            **_places(table, lenient=True),
            "reason": ["" if keyword(text) in ("", "inbetrieb") else "not open" for text in status],
        }
    )
    ports = pd.DataFrame(
        _ports(table), columns=["device", "chargers", "charger_kw", "limit_kwh", "connectors"]
    )
    ports = ports.join(devices, on="device")
    ports.loc[(ports["reason"] == "") & ~(ports["charger_kw"] > 0), "reason"] = "with no power"
    alike = ports.groupby(["lon", "lat", "charger_kw", "connectors", "reason"], sort=False, dropna=False)
    stations = alike.agg(
        {"name": "first", "row": "first", "chargers": "sum", "limit_kwh": "sum"}
    ).reset_index()
    notes.append(
        f"{len(table):,} devices make {len(stations):,} stations: ports of one power and kind at one place. "
        "A device's connected load limits its ports."
    )
    return stations.assign(station=[f"S{number}" for number in range(1, len(stations) + 1)])


def _ports(table: Table) -> Iterator[tuple[int, int, float, float, str]]:
    """Rows of device, number of ports, their kW, their share of the connected load, and their vehicles."""
    connected = find_column(table, ("anschlussleistung", "nennleistung_ladeeinrichtung_kw"))
    load_kw = table.numbers(connected, 0, _POWER)
    counts = table.numbers(find_column(table, ["anzahl_ladepunkte"]), 1, _PORTS).astype(np.int64)
    slots = range(1, 7)
    powers = [find_column(table, (f"p{slot}_kw", f"nennleistung_stecker{slot}")) for slot in slots]
    kw = np.array([table.parse(column, _highest, 0.0, 0.0) for column in powers]).T.tolist()
    plugs = np.array([_texts(table, f"steckertypen{slot}") for slot in slots]).T.tolist()
    for device, (load, count) in enumerate(zip(load_kw.tolist(), counts.tolist(), strict=True)):
        rated = [(1, power, plug) for power, plug in zip(kw[device], plugs[device], strict=True) if power > 0]
        rated = rated or [(count, load / max(count, 1), plugs[device][0])]
        total = sum(number * power for number, power, _ in rated)
        share = load / total if 0 < load < total else 1.0
        for number, power, plug in rated:
            vehicles = _vehicles(plug, _DC_PLUGS if re.search(r"\bDC\b", plug) else _AC_PLUGS)
            yield device, number, min(power, load or power), number * power * share, vehicles


def _highest(text: str) -> float:
    """A port with several plugs lists the power of each, as in ``22; 3,7``."""
    powers = [cells.parse_number(part.strip(), None) for part in text.split(";") if part.strip()]
    if not powers or not _POWER.hold(np.array(powers)).all():
        raise ValueError("is not a power in kW")
    return max(powers)


def _any_table(table: Table, notes: list[str]) -> pd.DataFrame:
    own = {name: find_column(table, [name]) for name in ("limit_kwh", *PRICES)}
    known = [_ID, _NAME, _LON, _LAT, _CHARGERS, _KW, _CONNECTORS, *([name] for name in own)]
    refuse_misspelt(table, known)
    if unused := other_columns(table, [*known, ["node"], *_USE]):
        headings = name_some([table.headings[name] or "(no heading)" for name in unused], 12)
        notes.append(f"These columns of the station list are not used: {headings}.")
    on_nodes = "node" in table and not find_column(table, _LON)
    chargers = table.numbers(find_column(table, _CHARGERS), math.nan, _PORTS)
    charger_kw = table.numbers(find_column(table, _KW), math.nan, _POWER)
    for values, name, usual in (
        (chargers, "chargers", _USUAL_CHARGERS),
        (charger_kw, "charger_kw", _USUAL_KW),
    ):
        if (blank := np.isnan(values)).any():
            notes.append(f"{blank.sum():,} of {len(table):,} stations do not give {name}, and get {usual:g}.")
            values[blank] = usual
    reason = _closed(table)
    reason[(reason == "") & (chargers * charger_kw == 0)] = "with no ports"
    listed = (re.split(r"\s*[|,;/]\s*", text) for text in _texts(table, *_CONNECTORS))
    return pd.DataFrame(
        {
            "station": _own_ids(table),
            "name": _texts(table, *_NAME),
            "row": table.rows,
            **({"node": table.ids("node")} if on_nodes else _places(table, lenient=False)),
            "chargers": chargers.astype(np.int64),
            "charger_kw": charger_kw,
            "connectors": [SEPARATOR.join(names) for names in listed],
            "reason": reason,
            **{name: table.numbers(own[name], math.nan, columns.STATIONS[name].bounds) for name in own},
        }
    )
