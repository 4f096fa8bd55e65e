"""Which cars a plug serves. Cars are named by their fast-charging inlet; ordinary AC plugs serve them all."""

import re

from scenarios.files.schema import SEPARATOR

_TRUCK = re.compile(r"j3271|\bmcs\b|megawatt|pantograph", re.IGNORECASE)
_DC = re.compile(r"combo|ccs|chademo|\bdc\b", re.IGNORECASE)
_NACS = "tesla|nacs|j3400"
_DC_PLUGS = {"combo|ccs": ("CCS",), "chademo": ("CHAdeMO",), _NACS: ("NACS",)}
_AC_PLUGS = {r"j1772\b|nema|type? ?[12]|schuko|cee": ("CCS", "CHAdeMO", "NACS"), _NACS: ("NACS",)}

TRUCKS_ONLY = SEPARATOR  # No list of connectors is just that.


def is_for_trucks(plug: str) -> bool:
    return _TRUCK.search(plug) is not None


def cars_served(plugs: str, level: str = "") -> str:
    """The connectors of a register's port. With a `level`, the `plugs` are those of its whole site."""
    direct = level == "DC" if level else bool(_DC.search(plugs) or is_for_trucks(plugs))
    kinds = _DC_PLUGS if direct else _AC_PLUGS
    served = {name for pattern, names in kinds.items() if re.search(pattern, plugs.lower()) for name in names}
    return TRUCKS_ONLY if direct and not served and is_for_trucks(plugs) else SEPARATOR.join(sorted(served))


def as_listed(plugs: str) -> str:
    """The connectors of a user's own list, which keep their names."""
    names = [name for name in re.split(r"\s*[|,;/]\s*", plugs) if name]
    for_cars = sorted({name for name in names if not is_for_trucks(name)})
    return TRUCKS_ONLY if names and not for_cars else SEPARATOR.join(for_cars)
