"""When drivers come, what they charge and how long they stay: from a log of charges, or shares by time."""

from scenarios.importers.arrivals.profile import GENERIC_DAY, SET_ASIDE, Arrivals, apportion
from scenarios.importers.arrivals.read import read_arrivals
from scenarios.importers.arrivals.roles import ROLES

__all__ = ["GENERIC_DAY", "ROLES", "SET_ASIDE", "Arrivals", "apportion", "read_arrivals"]
