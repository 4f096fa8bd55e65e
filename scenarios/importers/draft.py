"""A new scenario as files for a person to edit: plain tables and a commented scenario.toml."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from scenarios.files.exact_csv import write_csv
from scenarios.files.settings import FILE_NAME, FORMAT
from scenarios.importers.arrivals import SET_ASIDE
from scenarios.importers.demand import ROUTE_HABIT, STAYS, VALUE_OF_TIME, Day, Spread
from scenarios.importers.network import Network
from scenarios.importers.network_tables import node_table, road_table
from scenarios.model import Floats
from scenarios.write import toml_value

LEFT_OUT = "stations_left_out.csv"
_SESSIONS = "charges.csv"

_STATION_COLUMNS = (
    *("station", "name", "node", "chargers", "charger_kw", "parking", "limit_kwh", "supply_kwh"),
    *("base_price_per_kwh", "price_per_kwh", "fee", "connectors", "bus"),
)
_TEMPLATE = """\
# Written by `cosim init`. What it assumed is in assumptions.txt.
# Edit any of these files; `cosim check` then lists what is wrong.
format = {format}
name = {name}

[network]
file = "roads.csv"    # one row for each direction of a road
nodes = "nodes.csv"
credit = {credit}    # shown under the maps

[stations]
# A kWh costs base_price_per_kwh + price_per_kwh * load / supply_kwh.
# A surcharge keeps the expected load of an hour within limit_kwh, where one is given.
# Where parking is true, a car holds its charger until the driver's stay is over.
file = "stations.csv"

[results]
roads = "used"    # road_violations has only roads with a limit or a driver; or "all"

[behaviour]
station_time = true    # drivers count waiting and charging, as well as driving
warm_up = true         # the day starts with the cars of the night before

[fleet]
demand = "poisson"    # the numbers of drivers are means, and days differ; or "fixed"
seed = {seed}
value_of_time = {value_of_time}    # money per hour
{energy_kwh}

# Minutes that a driver would spend near the charger anyway. Those with none want a fast charge.
{stay_min}

# Real charges, with the columns hour, energy_kwh and stay_min. Each driver takes one of their hour.
{sessions}

# Habit is the cost of leaving the usual station and the quickest way there. Counted per minute, it does
# not depend on how finely streets are cut. Routes have no loops up to the lowest value_of_time / 60.
usual_station = "nearest"    # or "random", "none"
station_habit = 0.8
habit_per = "minute"
route_habit = {route_habit}

# Where drivers start, by weight (columns node and weight). Without it, all nodes are alike.
{origins}
# Shares of vehicles by fast-charging inlet. Each uses only stations that list it under connectors.
{connectors}
# Free-flow minutes of driving left. Stations farther away are not allowed.
{range_min}

[fleet.drivers]    # hour = mean number of drivers who set out to charge
{drivers}
"""


@dataclass(frozen=True, eq=False)
class Draft:
    name: str
    network: Network
    stations: pd.DataFrame
    left_out: pd.DataFrame
    day: Day
    origins: Floats | None  # By node.

    def write(self, folder: Path) -> None:
        nodes = self.network.nodes
        tables = {
            "nodes.csv": node_table(self.network),
            "roads.csv": road_table(self.network),
            "stations.csv": self._stations(),
        }
        further = {LEFT_OUT: self.left_out, _SESSIONS: self.day.sessions, SET_ASIDE: self.day.set_aside}
        tables |= {name: table for name, table in further.items() if len(table)}
        if self.origins is not None:
            tables["origins.csv"] = pd.DataFrame({"node": nodes.ids, "weight": self.origins})[
                self.origins > 0
            ]
        for name, table in tables.items():
            write_csv(table, folder / name)
        (folder / FILE_NAME).write_text(self._settings(), encoding="utf-8")

    def _stations(self) -> pd.DataFrame:
        table = self.stations.assign(node=self.network.nodes.ids[self.stations["node"]])
        filled = (table.notna() & (table != "")).any()
        remarks = [name for name in table if name.startswith("#")]
        return table[[name for name in (*_STATION_COLUMNS, *remarks) if filled.get(name)]]

    def _settings(self) -> str:
        wishes = self.day.wishes
        shares = wishes.connectors or {"CCS": 0.7, "NACS": 0.3}
        listed = ", ".join(f"{toml_value(name)} = {share}" for name, share in shares.items())
        return _TEMPLATE.format(
            format=FORMAT,
            name=toml_value(self.name),
            credit=toml_value(self.network.credit),
            seed=wishes.seed,
            value_of_time=Spread.of(*VALUE_OF_TIME),
            energy_kwh=self._unless_logged("energy_kwh", self.day.energy_kwh),
            sessions=_line(f'sessions = "{_SESSIONS}"', len(self.day.sessions) or None),
            stay_min=self._unless_logged(
                "stay_min", f"{{ values = {list(STAYS)}, weights = {list(STAYS.values())} }}"
            ),
            route_habit=ROUTE_HABIT,
            origins=_line('origins = "origins.csv"', self.origins),
            connectors=_line(f"connectors = {{ {listed} }}", wishes.connectors),
            range_min=_line(f"range_min = {wishes.range_min or Spread.of(10, 60)}", wishes.range_min),
            drivers="\n".join(f"{hour} = {mean:.12g}" for hour, mean in enumerate(self.day.drivers.tolist())),
        )

    def _unless_logged(self, key: str, value: object) -> str:
        return f"# {key} comes from {_SESSIONS}." if key in self.day.sessions else f"{key} = {value}"


def _line(text: str, given: object) -> str:
    """A setting, or an example of it in a comment."""
    return f"# {text}" if given is None else text
