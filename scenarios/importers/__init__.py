"""Readers of the files that planners already have: networks, trips, station registers, arrival records."""

from scenarios.importers.formats import read_network
from scenarios.importers.network import Network, Trips
from scenarios.importers.traffic import read_trips

__all__ = ["Network", "Trips", "read_network", "read_trips"]
