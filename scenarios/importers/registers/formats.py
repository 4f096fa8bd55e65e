"""The columns of station lists, and what is special about each known register."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from scenarios.importers.foreign.roles import Role

FAST_KW = 100.0
KW = {"kw": 1.0, "w": 1e-3, "mw": 1e3}

_NUMBER_OF = "(number(of)?|num|no(of)?|n|total|anzahl)"
_SITE = "(station|site|location|pool)"
_PORTS = "(chargers|ports|charg(e|ing)(points|ports)|evses?|outlets|stalls|sockets|ladepunkte)"

STATION = Role("station", ["station", f"{_SITE}id", "id", "featureid"])
NAME = Role("name", ["name", f"{_SITE}name", "title|nom|nombre|naam|bezeichnung"])
LON = Role("lon", ["pointlon", "lon", "longitude", "lng", "long", "l(ä|ae)ngengrad", "x"])
LAT = Role("lat", ["pointlat", "lat", "latitude", "breitengrad", "y"])
POINT = Role(
    "point",
    ["coordinates|coordonn[eé]es|koordinaten|geopoint(2d)?|(the)?geom(etry)?|wkt|point"],
    ["lonlat", "latlon"],
    with_unit=["(location|position)?"],
)
NODE = Role("node", ["node"])
CHARGERS = Role(
    "chargers", ["chargers", f"{_NUMBER_OF}?{_PORTS}(count)?", f"{_NUMBER_OF}(points|plugs|connectors)"]
)
POWER = Role(
    "power",
    [
        "(charger|charging|max(imum)?|rated|nominal)?(power|output)(rating|output)?|(nenn|lade)?leistung|puissance"
    ],
    list(KW),
    with_unit=["(charger|max|rated|rating|capacity)?"],
)
CONNECTORS = Role("connectors", ["connectors?", "(ev)?(connector|connection|plug|socket)types?|plugs?"])
PORT = Role("port", ["(port|evse|chargepoint|outlet)(id|number|no)|port"])
STATUS = Role("status", ["statuscode", "status"])
ACCESS = Role("access", ["accesscode", "groupswithaccesscode", "access(type)?"])
FUEL = Role("fuel", ["fueltypecode"])
BUS = Role("bus", ["(grid)?bus(id|no|number)?"])
PARKING = Role("parking", ["parking"])
LIMIT = Role("limit", [], ["kwh", *KW], with_unit=["(grid|site|power)?limit|(grid|site)connection"])
# The other columns of stations.csv that a list may fill, by their names there.
TERMS = {
    "price_per_kwh": Role("price", ["(price|tariff|cost)(per|eur|usd|gbp|chf){0,2}kwh"]),
    "base_price_per_kwh": Role("base_price", ["basepriceperkwh"]),
    "supply_kwh": Role("supply", ["supplykwh"]),
    "fee": Role("fee", ["fee"]),
}
ROLES = (
    *(STATION, NAME, LON, LAT, POINT, NODE, CHARGERS, POWER, CONNECTORS, PORT),
    *(STATUS, ACCESS, FUEL, PARKING, LIMIT, BUS, *TERMS.values()),
)


@dataclass(frozen=True)
class Slot:
    """Columns that tell of one kind of port in a row. Where a row is one port, they tell of one plug."""

    count: str = ""  # Each is a spelling, as in `Role`. With no count, there is one if it has a power.
    power: str = ""
    plugs: str = ""
    plug: str = ""  # The plug, if no column names it.
    level: str = ""
    usual_kw: float = math.nan


@dataclass(frozen=True)
class Format:
    sign: str  # The spelling of a column that only this register has.
    row: Literal["site", "device", "port"]
    note: str
    slots: Sequence[Slot]
    spellings: Mapping[str, Sequence[str]] = field(default_factory=dict)  # By role, in place of the usual.
    address: Sequence[str] = ()  # The columns that make a name where there is none.
    no_cars: str = ""  # A column that is true of ports for other vehicles.

    def role(self, role: Role) -> Role:
        spellings = self.spellings.get(role.name)
        return role if spellings is None else replace(role, spellings=spellings, with_unit=())


AFDC_LEVELS = (
    Slot("evlevel1evsenum", plugs="evconnectortypes", level="L1", usual_kw=1.4),
    Slot("evlevel2evsenum", plugs="evconnectortypes", level="L2", usual_kw=7.2),
    Slot("evdcfast(count|num)", plugs="evconnectortypes", level="DC", usual_kw=FAST_KW),
)
_AFDC_KW = ", ".join(f"{slot.level} {slot.usual_kw:g} kW" for slot in AFDC_LEVELS)
_AFDC_PLUGS = {"j1772": 7.2, "ccs": FAST_KW, "chademo": FAST_KW, "j3400": math.nan, "j3271": math.nan}

FORMATS = (
    Format(
        f"ev({'|'.join(_AFDC_PLUGS)})connectorcount",
        "port",
        "Each row of the AFDC's list of units is one port, with the power of its strongest plug for cars.",
        [
            Slot(f"ev{p}connectorcount", f"ev{p}poweroutput", plug=p, usual_kw=kw)
            for p, kw in _AFDC_PLUGS.items()
        ],
    ),
    Format(
        "|".join(slot.count for slot in AFDC_LEVELS),
        "site",
        f"The AFDC list gives no power, so ports are taken as {_AFDC_KW}. A mixed site is split by level.",
        AFDC_LEVELS,
    ),
    Format(
        "steckertypen1",
        "device",
        "Each row of the Bundesnetzagentur's register is one device, whose connected load limits its ports.",
        [Slot(power=f"p{n}|nennleistungstecker{n}", plugs=f"steckertypen{n}") for n in range(1, 7)],
        {
            "name": ["anzeigenamekarte"],
            "connectors": ["steckertypen1"],
            "limit": ["anschlussleistung|nennleistungladeeinrichtung"],
        },
        address=("betreiber", "strasse", "hausnummer"),
    ),
    Format(
        "puissancenominale",
        "port",
        "Each row of an IRVE file is one port. Its count of a station's ports, nbre_pdc, is not relied on.",
        [Slot(f"prisetype{name}", plug=plug) for name, plug in (("2", "type 2"), ("ef", "schuko"))]
        + [Slot(f"prisetype{name}", plug=name) for name in ("comboccs", "chademo")],
        {
            "station": ["idstationitinerance", "idstationlocal", "idstation"],
            "port": ["idpdcitinerance", "idpdclocal", "idpdc"],
            "name": ["nomstation"],
            "power": ["puissancenominale"],
            "lon": ["pointlon", "consolidatedlongitude"],
            "lat": ["pointlat", "consolidatedlatitude"],
        },
        no_cars="stationdeuxroues",
    ),
    Format(
        "connector1ratedoutputkw",
        "device",
        "Each row of the National Chargepoint Registry is one device. Each connector counts as a port.",
        [Slot(power=f"connector{n}ratedoutput", plugs=f"connector{n}type") for n in range(1, 9)],
        {"status": ["chargedevicestatus"]},
    ),
)
ANY_TABLE = Format("", "site", "", ())
