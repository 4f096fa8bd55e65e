"""Readers of the files that planners already have: networks, trips, station registers, arrival records."""

from os import PathLike
from pathlib import Path

from scenarios.importers import tntp
from scenarios.importers.network import Hints, Network, Trips

__all__ = ["Network", "Trips", "read_network", "read_trips"]


def read_network(source: str | PathLike[str]) -> Network:
    """Read a road network."""
    return tntp.read_net(Path(source), Hints())


def read_trips(path: str | PathLike[str], network: Network) -> Trips:
    """Read a trips table, with its zones turned into nodes of the network."""
    return tntp.read_trips(Path(path), network)
