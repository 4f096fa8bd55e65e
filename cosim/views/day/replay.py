"""The first replication's vehicles and queues, for replay.js."""

from typing import Any

import numpy as np
import pandas as pd

from cosim.views.day.hours import Day
from cosim.views.kit.packing import packed
from scenarios.files.schema import SEPARATOR
from scenarios.model import Floats, Indices, Scenario

# These keep the page under 10 MB.
_MOST_VEHICLES = 6_000
_MOST_POINTS = 100_000  # Along all their routes.
_MOST_COUNTS = 160_000  # Frames times stations.
_FINEST_FRAME_H = 10 / 3600


def replay(day: Day, points: Floats) -> tuple[dict[str, Any] | None, list[str]]:
    """The data of the replay, and sentences on what it leaves out."""
    trips = day.results.trips
    trips = trips[trips["replication"] == 0]
    if trips.empty:
        return None, []
    start_h = float(day.hours[0])
    end_h = max(float(trips["leave_h"].max()), day.hours[-1] + 1.0)
    frames = max(2, min(_MOST_COUNTS // len(day.city.stations), int((end_h - start_h) / _FINEST_FRAME_H) + 1))
    moments = np.linspace(start_h, end_h, frames)
    waiting, charging = _at_stations(trips, day.city, moments)
    driving = trips[trips["arrive_h"] > trips["depart_h"]]
    shown = _sample(driving)
    data = {"start": start_h, "end": end_h, "frames": frames, "vehicles": _paths(shown, day.city, points)}
    data |= {"waiting": packed(waiting, "f4"), "charging": packed(charging, "f4")}

    notes = ["The replay is the first simulated day. Between departure and arrival, positions are estimated."]
    if len(shown) < len(driving):
        notes.append(
            f"It moves a sample of {len(shown):,} of the {len(driving):,} vehicles that drive; "
            "queues and chargers count all vehicles."
        )
    if (step_min := 60 * (moments[1] - moments[0])) > 1:
        notes.append(f"Queues are counted every {step_min:.2g} min.")
    if (trips["station"].astype(str) != trips["picked_station"].astype(str)).any():
        notes.append("A driver who lost patience and drove on is seen to queue only at the last station.")
    return data, notes


def _at_stations(trips: pd.DataFrame, city: Scenario, moments: Floats) -> tuple[Indices, Indices]:
    """The vehicles that wait and those that charge, each with the shape (moments, stations)."""
    station = pd.Index(city.stations.ids).get_indexer(trips["station"])
    arrive, plug_in, leave = (trips[name].to_numpy(float) for name in ("arrive_h", "plug_in_h", "leave_h"))
    plug_in = np.where(np.isnan(plug_in), leave, plug_in)

    def passed(times: Floats) -> Indices:
        counts = np.zeros((len(moments) + 1, len(city.stations)), np.int64)
        np.add.at(counts, (np.searchsorted(moments, times), station), 1)
        return counts[:-1].cumsum(axis=0)

    plugged_in = passed(plug_in)
    return passed(arrive) - plugged_in, plugged_in - passed(leave)


def _sample(trips: pd.DataFrame) -> pd.DataFrame:
    """As many vehicles as fit, drawn at random but the same each time."""
    drawn = trips.iloc[np.random.default_rng(0).permutation(len(trips))[:_MOST_VEHICLES]]
    points = np.cumsum([route.count(SEPARATOR) + 2 for route in drawn["route"].astype(str)])
    return drawn.iloc[: np.searchsorted(points, _MOST_POINTS, side="right")]


def _paths(trips: pd.DataFrame, city: Scenario, points: Floats) -> dict[str, Any]:
    """Each vehicle's (east, north, hour) at its nodes. Its time is shared out as at free flow."""
    roads, routes = city.roads, [route.split(SEPARATOR) for route in trips["route"].astype(str)]
    road = pd.Index(roads.ids).get_indexer([each for route in routes for each in route])
    lengths = np.array([len(route) for route in routes], np.int64)
    first = np.cumsum(lengths) - lengths
    node = np.insert(roads.head[road], first, roads.tail[road[first]])
    elapsed = np.insert(roads.free_flow_min[road] + 1e-6, first, 0.0).cumsum()
    start = np.r_[0, np.cumsum(lengths + 1)]
    vehicle = np.repeat(np.arange(len(routes)), lengths + 1)
    begins, ends = elapsed[start[:-1]][vehicle], elapsed[start[1:] - 1][vehicle]
    depart, arrive = (trips[name].to_numpy(float)[vehicle] for name in ("depart_h", "arrive_h"))
    hour = depart + (arrive - depart) * (elapsed - begins) / (ends - begins)
    return {"start": packed(start, "i4"), "points": packed(np.column_stack([points[node], hour]), "f4")}
