"""The columns of logs and of shares, as their publishers head them."""

from scenarios.importers.foreign.roles import Role
from scenarios.importers.foreign.times import ORDERS

_OF = "(utc|gmt|local)?(transaction|session|charg(e|ing)(event|session)?|event|lade)?"
_WHEN = "(date(and)?time|time(stamp)?|ts|dt|at|on|zeit(punkt)?|tijd)?(utc|gmt|local|[a-z]{2,3}t)?"
_STARTS = (
    "(start)?(plug(ged)?in|(plug)?connect(ion|ed)?)(start)?",
    "arriv(al|ed?)|start(ed)?|begin(n|ning)?|ankunft|d[ée]but|inicio",
)
_ENDS = (
    "unplug(ged)?|(end)?plug(ged)?out|(plug)?disconnect(ion|ed)?|connectionend",
    "depart(ure|ed)?|end(ed|e)?|stop(ped)?|finish(ed)?|abfahrt|fin|eind",
)


def _times(events: tuple[str, ...]) -> list[str]:
    return [
        f"{_OF}({event}){_WHEN}|(date|time|datetime|heure|dateheure)(of|de)?({event})" for event in events
    ]


def _dates(events: tuple[str, ...]) -> list[str]:
    return [f"{_OF}({event})(date|day|datum)(utc|gmt|local)?|date(of|de)?({event})" for event in events]


START = Role(
    "start",
    [
        *_times(_STARTS),
        *_dates(_STARTS),
        "created(at)?|datetime|timestamp",
        "date",
        "hour(ofday)?|time(ofday)?|uhrzeit",
    ],
    list(ORDERS),
)
DATE = Role("date", [*_dates(_STARTS), *_times(_STARTS), f"{_OF}(date|day|datum)"], list(ORDERS))
END = Role("end", [*_times(_ENDS), *_dates(_ENDS)], list(ORDERS))
END_DATE = Role("end_date", [*_dates(_ENDS), *_times(_ENDS)], list(ORDERS))
ZONE = Role("zone", ["(start)?(timezone|tz)(name|id)?"])
STAY = Role(
    "stay",
    [
        "stay|dwell(time)?|(connect(ed|ion)|pluggedin|park(ed|ing))(time|duration)|standzeit",
        "(total|session)?(duration|dauer|durée)(mmss)?",
        "charg(e|ing)(time|duration)|lade(dauer|zeit)",
    ],
    ["hms", "min", "s", "h"],
)
ENERGY = Role(
    "energy",
    ["(total|charged|delivered|consumed)?(energy|[eé]nergie|consumption)(total|charged|delivered|consumed)?"],
    ["kwh", "mwh", "wh"],
    with_unit=[
        "(total|delivered|charged|consumed)*",
        # Anything else in kWh, unless it is a price, a battery, a wish or a meter's reading.
        "(?!.*(per|pri[cx]|preis|cost|rate|fee|tarif|eur|usd|gbp|capa|batter|soc|req|max|min|meter|start|stop"
        "|end$|km|mile|cumul)).*",
    ],
)
SESSION = Role("session", ["(session|transaction|charg(e|ing)(event|session)?|event)(id|no|number)?|id"])
SHARE = Role("share", ["shares?", "public", "weight", "percent", "drivers", "sessions", "arrivals", "count"])

ROLES = (START, DATE, END, END_DATE, ZONE, STAY, ENERGY, SESSION, SHARE)
