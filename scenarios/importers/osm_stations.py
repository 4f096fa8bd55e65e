"""The charging stations of an OpenStreetMap extract, as a register."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from scenarios.errors import name_some
from scenarios.files.schema import SEPARATOR
from scenarios.importers.network import Site
from scenarios.importers.networks import osm_tags

_USUAL_CHARGERS, _AC_KW, _DC_KW, _HOUSEHOLD_KW = 2, 11.0, 50.0, 3.7
_CREDIBLE_KW = (1.0, 1000.0)
_MOST_PORTS = 500
_ABSENT = ("no", "0")
_ANY_CAR = ("CCS", "CHAdeMO", "NACS")
_KW = {"": 1.0, "kw": 1.0, "kva": 1.0, "w": 0.001, "mw": 1000.0}
_POWER = re.compile(r"(\d{1,9}(?:[.,]\d{1,9})?) ?(kw|kva|w|mw|)", re.ASCII)
# Each kind of socket: its usual power, and the vehicles that it serves, named by their fast-charging inlet.
_SOCKETS = {
    r"type[12]_combo|ccs.*|tesla_supercharger_ccs": (_DC_KW, ("CCS",)),
    "chademo": (_DC_KW, ("CHAdeMO",)),
    "tesla_supercharger|nacs": (_DC_KW, ("NACS",)),
    "tesla_destination|tesla_standard": (_AC_KW, ("NACS",)),
    "gb_?t?_dc": (_DC_KW, ()),
    r"type[12](_cable)?|type3c?|gb_?t?_ac|cee_red.*": (_AC_KW, _ANY_CAR),
    r"schuko|type[ej]|cee_blue|bs1363|nema.*|sev1011.*|as3112|domestic": (_HOUSEHOLD_KW, _ANY_CAR),
}
_NOT_FOR_CARS = re.compile(r"socket:(mcs|pantograph|type3a|usb|bosch|shimano|xlr|ropd)")
_OTHER_VEHICLES = ("bicycle", "scooter", "motorcycle", "hgv", "truck", "bus", "boat")
_NOT_OPEN = ("disused", "abandoned", "construction", "proposed")
# Those that are read.
TAGS = re.compile(
    "amenity|name|operator|brand|capacity|socket:.+|charging_station:output|access|(motor_)?vehicle|"
    + "|".join(("motorcar", "car", *_OTHER_VEHICLES, *_NOT_OPEN))
)


class _Socket(NamedTuple):
    number: int  # 0 where it is not mapped.
    kw: float  # NaN where it is not mapped.
    usual_kw: float
    vehicles: tuple[str, ...]


def site_register(sites: Sequence[Site], notes: list[str], file_rows: Sequence[object] = ()) -> pd.DataFrame:
    """The columns of `read_register`. A site whose sockets differ in power makes a station of each power."""
    guessed: dict[str, list[str]] = defaultdict(list)
    numbered = zip(sites, file_rows or [""] * len(sites), strict=True)
    rows = [row | {"row": number} for site, number in numbered for row in _stations(site, guessed)]
    usual = {
        "number of ports": f"{_USUAL_CHARGERS}",
        "power": f"{_AC_KW:g} kW, or {_DC_KW:g} at a DC socket and {_HOUSEHOLD_KW:g} at a household one",
    }
    for what, names in guessed.items():
        notes.append(f"{len(names):,} give no credible {what}, and get {usual[what]}: {name_some(names)}.")
    return pd.DataFrame(rows)


def _stations(site: Site, guessed: dict[str, list[str]]) -> Iterator[dict[str, Any]]:
    tags, sockets = site.tags, _sockets(site.tags)
    name = next((tags[key] for key in ("name", "operator", "brand") if key in tags), "")
    row: dict[str, Any] = {"station": site.station, "name": " ".join(name.split())}
    row |= {"lon": site.lon, "lat": site.lat, "chargers": 0, "charger_kw": 0.0, "connectors": ""}
    if reason := _why_closed(tags, sockets):
        yield row | {"limit_kwh": math.nan, "reason": reason}
        return
    capacity = _count(tags.get("capacity", ""))
    total_kw = _power(tags.get("charging_station:output", ""), math.inf)
    sockets = sockets or [_Socket(0, math.nan, _AC_KW, ())]
    if not capacity and not all(socket.number for socket in sockets):
        guessed["number of ports"].append(site.station)
    if len(sockets) == 1 and math.isnan(sockets[0].kw) and total_kw <= _CREDIBLE_KW[1]:
        sockets = [sockets[0]._replace(kw=total_kw)]
    if any(math.isnan(socket.kw) for socket in sockets):
        guessed["power"].append(site.station)
    ports = list(_ports(sockets, capacity))
    share = total_kw / sum(count * kw for count, kw, _ in ports)
    for count, kw, vehicles in ports:
        yield row | {
            "station": site.station + (f"-{kw:g}kW" if len(ports) > 1 else ""),
            "chargers": count,
            "charger_kw": kw,
            "limit_kwh": count * kw * share if share < 1 else math.nan,
            "connectors": vehicles,
            "reason": "",
        }


def _why_closed(tags: Mapping[str, str], sockets: Sequence[_Socket]) -> str:
    said = {key for key, text in tags.items() if text.lower() in ("yes", "designated")}
    if not said.isdisjoint(_NOT_OPEN):
        return "not open"
    for_cars = "motorcar" in said or "car" in said
    proper = any(socket.usual_kw > _HOUSEHOLD_KW for socket in sockets)
    present = (key for key, text in tags.items() if text not in _ABSENT)
    for_others = any(map(_NOT_FOR_CARS.match, present)) or not said.isdisjoint(_OTHER_VEHICLES)
    if "no" in (tags.get("motorcar"), tags.get("car")) or (for_others and not for_cars and not proper):
        return "not for cars"
    # Here motorcar=yes tells what can charge, not who may.
    admitted = osm_tags.is_open(tags), osm_tags.is_open({"access": tags.get("access")})
    return "private" if False in admitted else ""


def _sockets(tags: Mapping[str, str]) -> list[_Socket]:
    """Household sockets count only where there are no others."""
    kinds = {key.split(":")[1] for key in tags if key.startswith("socket:")}
    found = [
        _Socket(_count(tags.get(f"socket:{kind}", "")), _power(tags.get(f"socket:{kind}:output", "")), *known)
        for kind in sorted(kinds)
        for pattern, known in _SOCKETS.items()
        if re.fullmatch(pattern, kind) and tags.get(f"socket:{kind}") not in _ABSENT
    ]
    return [socket for socket in found if socket.usual_kw > _HOUSEHOLD_KW] or found


def _ports(sockets: Sequence[_Socket], capacity: int) -> Iterator[tuple[int, float, str]]:
    """The number, kW and vehicles of each power, fastest first, up to the cars that can charge at once."""
    by_kw: dict[float, list[_Socket]] = defaultdict(list)
    for socket in sockets:
        by_kw[socket.usual_kw if math.isnan(socket.kw) else socket.kw].append(socket)
    unsaid = max((capacity or _USUAL_CHARGERS) // len(sockets), 1)
    # With more sockets than bays, a charger has cables of several kinds for one car.
    shared = len(by_kw) > 1 and 0 < capacity < sum(socket.number for socket in sockets)
    left = capacity or math.inf
    for kw, alike in sorted(by_kw.items(), reverse=True):
        counts = [socket.number or unsaid for socket in alike]
        if count := int(min(max(counts) if shared else sum(counts), left)):
            yield count, kw, SEPARATOR.join(sorted({name for socket in alike for name in socket.vehicles}))
        left -= count


def _count(text: str) -> int:
    return int(text) if re.fullmatch(r"\d{1,3}", text, re.ASCII) and int(text) <= _MOST_PORTS else 0


def _power(text: str, most: float = _CREDIBLE_KW[1]) -> float:
    """The highest credible kW of ``22 kW;3700 W``, or NaN."""
    stated = (_POWER.fullmatch(part.strip()) for part in text.lower().split(";"))
    powers = (float(power[1].replace(",", ".")) * _KW[power[2]] for power in stated if power)
    return max((kw for kw in powers if _CREDIBLE_KW[0] <= kw <= most), default=math.nan)
