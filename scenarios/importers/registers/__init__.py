"""Station lists: national registers, GeoJSON points, and any table of places."""

from scenarios.importers.registers.formats import FAST_KW, ROLES
from scenarios.importers.registers.read import read_register

__all__ = ["FAST_KW", "ROLES", "read_register"]
