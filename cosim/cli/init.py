"""``cosim init``"""

import shlex
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from cosim.cli import terminal
from cosim.cli.command import numbers
from scenarios.errors import InputError, name_some

_NETWORK, _STATIONS, _DRIVERS = "The network", "The stations", "The drivers"
_COLUMNS = "The columns of --stations and --arrivals"
_UNUSED_SHOWN = 8


def _option(metavar: str, panel: str, text: str) -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


def init(
    folder: Annotated[Path, Argument(metavar="DIR", help="The new scenario's folder.")],
    network: Annotated[
        Path | None, _option("FILE", _NETWORK, "OpenStreetMap, GraphML, TNTP or GMNS.")
    ] = None,
    bbox: Annotated[
        str | None, _option("W,S,E,N", _NETWORK, "Cut this out of an extract, in degrees.")
    ] = None,
    nodes: Annotated[
        Path | None, _option("FILE", _NETWORK, "Coordinates, if not beside the network.")
    ] = None,
    crs: Annotated[str | None, _option("CODE", _NETWORK, "The nodes' system, like EPSG:32632.")] = None,
    length_unit: Annotated[str | None, _option("UNIT", _NETWORK, "m, km, ft or mi.")] = None,
    speed_unit: Annotated[str | None, _option("UNIT", _NETWORK, "km/h, mph or m/s.")] = None,
    time_unit: Annotated[str | None, _option("UNIT", _NETWORK, "min, s, h or 0.01h.")] = None,
    trips: Annotated[
        Path | None, _option("FILE", _NETWORK, "Trips: origins, and background traffic.")
    ] = None,
    flows: Annotated[Path | None, _option("FILE", _NETWORK, "Background traffic on each road.")] = None,
    grid: Annotated[
        Path | None, _option("FILE", _STATIONS, "pandapower's JSON, or a folder with buses and lines.")
    ] = None,
    stations: Annotated[
        Path | None, _option("FILE", _STATIONS, "A register, GeoJSON, or any table of places.")
    ] = None,
    max_snap_m: Annotated[
        float | None, _option("M", _STATIONS, "Leave out those farther from a road. Default: 500.")
    ] = None,
    drivers: Annotated[
        int | None, _option("N", _DRIVERS, "Mean drivers in a day. Default: the log's, or up to 500.")
    ] = None,
    arrivals: Annotated[
        Path | None, _option("FILE", _DRIVERS, "A log of charges, or shares by time.")
    ] = None,
    arrivals_column: Annotated[str | None, _option("NAME", _DRIVERS, "Which column of shares.")] = None,
    timezone: Annotated[str | None, _option("ZONE", _DRIVERS, "Make UTC records local.")] = None,
    energy_kwh: Annotated[
        str | None, _option("LOW,HIGH", _DRIVERS, "Energy of a charge, or one number.")
    ] = None,
    connectors: Annotated[str | None, _option("SHARES", _DRIVERS, "Like CCS=0.7,NACS=0.3.")] = None,
    range_min: Annotated[
        str | None, _option("LOW,HIGH", _DRIVERS, "Minutes of driving left, or one number.")
    ] = None,
    column: Annotated[
        list[str] | None,
        _option(
            "ROLE=HEADING",
            _COLUMNS,
            "Like energy='Total kWh'. Roles: start, end, energy, stay, lon, lat, chargers, power and more.",
        ),
    ] = None,
    seed: Annotated[int | None, _option("S", _DRIVERS, "The seed of the fleet. Default: 1.")] = None,
) -> None:
    """Write a scenario to edit, from your own network and stations or as a copy of Savannah."""
    arguments = dict(locals())
    arguments |= {
        name: numbers(name, arguments[name])
        for name in ("bbox", "energy_kwh", "range_min")
        if arguments[name] is not None
    }
    arguments["columns"] = _headings(arguments.pop("column"))
    arguments["connectors"] = _shares(connectors)
    from cosim.starter.starter import ASSUMPTIONS, WARNING, init
    from scenarios.load import expanded

    with terminal.working() as progress:
        init(**arguments, progress=progress)
    for line in (expanded(folder) / ASSUMPTIONS).read_text(encoding="utf-8").splitlines():
        if not line.startswith(WARNING):  # That has gone to standard error.
            terminal.paragraph(_shortened(line), "- ")
    terminal.note(f"The scenario is in {folder}. Next: cosim run {shlex.quote(str(folder))}")


def _shortened(line: str) -> str:
    """A register has dozens of columns that are not used."""
    from cosim.starter.starter import ASSUMPTIONS
    from scenarios.importers.foreign.sheet import UNUSED

    start, _, listed = line.partition(UNUSED)
    headings = listed.split(", ")
    if len(headings) <= 2 * _UNUSED_SHOWN:
        return line
    return f"{start}{UNUSED}{name_some(headings, _UNUSED_SHOWN)}, which {ASSUMPTIONS} lists."


def _headings(pairs: list[str] | None) -> dict[str, str] | None:
    headings = {
        role: heading for role, sign, heading in (pair.partition("=") for pair in pairs or ()) if sign
    }
    if len(headings) < len(pairs or ()):
        raise InputError("--column takes ROLE=HEADING, like energy='Total kWh', and each role once.")
    return headings or None


def _shares(text: str | None) -> dict[str, float] | None:
    if text is None:
        return None
    try:
        return {name.strip(): float(share) for name, share in (part.split("=") for part in text.split(","))}
    except ValueError:
        raise InputError(f"--connectors takes shares like CCS=0.7,NACS=0.3; not {text!r}.") from None
