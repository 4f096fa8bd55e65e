"""The grid of a new scenario."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from scenarios.files.exact_csv import write_csv
from scenarios.files.problems import unreadable
from scenarios.files.schema import Catalogue
from scenarios.files.settings import FILE_NAME
from scenarios.model import NONE

_SETTINGS = """
[grid]    # The column bus of stations.csv says where each station is connected.
buses = "buses.csv"
lines = "lines.csv"

# Multiplies each bus's base load by hour. Hours that are not named keep it as it is.
# [grid.hourly_factor]
# load_kw = { 3 = 0.4, 12 = 0.7 }
# load_kvar = { 3 = 0.4, 12 = 0.7 }
"""


def add_grid(folder: Path, tables: Mapping[str, pd.DataFrame]) -> None:
    """Add a grid to a scenario that has just been written. Stations get a column `bus` to fill in."""
    for name, table in tables.items():
        write_csv(table, folder / f"{name}.csv")
    with (folder / FILE_NAME).open("a", encoding="utf-8") as settings:
        settings.write(_SETTINGS)
    stations = pd.read_csv(folder / "stations.csv", dtype=str, keep_default_na=False)
    if "bus" not in stations:
        stations.assign(bus="").to_csv(folder / "stations.csv", index=False, lineterminator="\n")


def refuse_unknown_buses(stations: pd.DataFrame, buses: pd.DataFrame, file: object) -> None:
    known, named = Catalogue("bus", buses["bus"].to_numpy(object)), stations["bus"].to_numpy(object)
    if len(unknown := stations[(known.find(named) == NONE) & (named != "")]):
        raise unreadable(file, known.unknown(unknown["bus"].iloc[0]), int(unknown["row"].iloc[0]))
