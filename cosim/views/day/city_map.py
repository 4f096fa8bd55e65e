"""What the map shows. map.js draws it in the page, and `drawing` as a figure."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cosim.views.day.hours import NOTABLE_ODDS, Day, overload_odds
from cosim.views.day.layout import lay_roads, positions
from cosim.views.day.replay import replay
from cosim.views.kit.blocks import Map
from cosim.views.kit.packing import packed
from scenarios.model import Floats, Indices
from scenarios.shapes import Courses

# These keep the page under 10 MB.
_MOST_ROADS = 60_000
_MOST_POINTS = 125_000  # Along the roads that are drawn, with their ends.
_MOST_ROAD_HOURS = 240_000


@dataclass(frozen=True, eq=False)
class CityMap(Map):
    day: Day

    @cached_property
    def placed(self) -> tuple[Floats, bool]:
        """The nodes' positions, and whether they are to scale."""
        return positions(self.day.city.nodes, self.day.city.roads)

    @cached_property
    def laid(self) -> tuple[Courses, float]:
        """The roads' courses, and the metres by which they were smoothed."""
        city = self.day.city
        most_bends = _MOST_POINTS - 2 * min(len(city.roads), _MOST_ROADS)
        return lay_roads(city.nodes, city.roads, *self.placed, most_bends)

    def data(self) -> dict[str, Any]:
        """Everything that map.js needs, with `notes` on what is left out or made up."""
        day, (_, to_scale) = self.day, self.placed
        drawn = self._roads_by_use()[:_MOST_ROADS]
        detailed = drawn[: _MOST_ROAD_HOURS // len(day.hours)]
        played, notes = replay(day, self.laid[0]) if day.simulated else (None, [])
        return {
            "hours": day.hours,
            "busiest": day.busiest,
            "toScale": to_scale,
            "notableOdds": NOTABLE_ODDS,
            "roads": self._roads(drawn, detailed),
            "stations": self._stations(),
            "replay": played,
            "notes": [*self._notes(len(drawn), len(detailed)), *notes],
        }

    def _roads_by_use(self) -> Indices:
        day = self.day
        flow, tolled = day.roads("road_flow", "flow_veh_h"), day.roads("road_flow", "toll").any(axis=0)
        return np.lexsort([-flow.max(axis=0), -day.ev_flow_veh_h.max(axis=0), ~tolled])

    def _roads(self, drawn: Indices, detailed: Indices) -> dict[str, Any]:
        day, (courses, _) = self.day, self.laid
        paths = courses.paths.take(drawn)
        columns = {
            "ev": day.ev_flow_veh_h,
            "flow": day.roads("road_flow", "flow_veh_h"),
            "minutes": day.roads("road_flow", "travel_min"),
            "toll": day.roads("road_flow", "toll"),
            "limit": day.roads("road_flow", "limit_veh_h"),
        }
        if day.simulated:
            table, columns["odds"] = day.results.road_violations, np.zeros_like(columns["flow"])
            road = pd.Index(day.city.roads.ids).get_indexer(table["road"])
            columns["odds"][np.searchsorted(day.hours, table["hour"]), road] = overload_odds(table)
        return {
            "ids": day.city.roads.ids[detailed].tolist(),
            "start": packed(paths.start, "i4"),
            "points": packed(courses.points[paths.values], "f4"),
            "hourly": {name: packed(_once(values[:, detailed]), "f2") for name, values in columns.items()},
        }

    def _stations(self) -> dict[str, Any]:
        day, stations = self.day, self.day.city.stations
        columns = {
            "expected": day.expected_kwh,
            "limit": day.limit_kwh,
            "price": day.stations("station_load", "price_per_kwh"),
            "surcharge": day.surcharge_per_kwh,
            "odds": day.odds * (np.nan if day.has_no_limits else 1.0),
        }
        if day.simulated:
            columns["realized"] = day.stations("violations", "mean_kwh")
            columns["wait"] = day.stations("waits", "wait_min")
        return {
            "ids": day.labels.tolist(),
            "at": packed(self.placed[0][stations.node], "f4"),
            "chargers": stations.chargers.tolist(),
            "ranking": day.ranking.tolist(),
            "hourly": {name: packed(_once(values), "f4") for name, values in columns.items()},
        }

    def _notes(self, drawn: int, detailed: int) -> list[str]:
        nodes, roads, notes = self.day.city.nodes, len(self.day.city.roads), []
        if not self.placed[1]:
            notes.append("The network lacks coordinates, so this is a layout by driving times, not a map.")
        elif missing := int(np.isnan(nodes.x + nodes.y).sum()):
            notes.append(f"Nodes without coordinates ({missing:,}) are drawn among their neighbours.")
        if smoothed_m := self.laid[1]:
            notes.append(f"The roads' bends are smoothed by about {smoothed_m:,g} m.")
        if drawn < roads:
            notes.append(f"Only the {drawn:,} most used of {roads:,} roads are drawn.")
        if detailed < drawn:
            notes.append(
                f"Only the {detailed:,} roads that are tolled or most used have figures here, and the others "
                "are plain grey. The table road_flow has them all."
            )
        if self.day.options.get("closed_loop"):
            notes.append(
                "In the closed loop each day has its own flows and prices; these are the first day's."
            )
        if credit := self.day.city.credit:
            notes.append(f"Roads: {credit}.")
        return notes


def _once(values: Floats) -> Floats:
    """One hour's row, if all are the same."""
    return values[:1] if np.array_equal(values[1:], values[:-1], equal_nan=True) else values
