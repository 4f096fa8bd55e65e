"""The first replication's vehicles and queues, for replay.js."""

from typing import Any

import numpy as np
import pandas as pd

from cosim.views.day.hours import Day
from cosim.views.kit.packing import packed
from scenarios.files.schema import SEPARATOR
from scenarios.model import Floats, Indices, Ragged, Scenario
from scenarios.shapes import Courses

# These keep the page under 10 MB.
_MOST_VEHICLES = 6_000
_MOST_POINTS = 100_000  # Along all their routes.
_MOST_COUNTS = 160_000  # Frames times stations.
_FINEST_FRAME_H = 10 / 3600


def replay(day: Day, courses: Courses) -> tuple[dict[str, Any] | None, list[str]]:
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
    shown, routes = _sample(driving, day.city, courses)
    data: dict[str, Any] = {"start": start_h, "end": end_h, "frames": frames}
    data |= {"vehicles": _paths(shown, routes, day.city, courses)}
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


def _sample(trips: pd.DataFrame, city: Scenario, courses: Courses) -> tuple[pd.DataFrame, Ragged]:
    """As many vehicles as fit, drawn at random but the same each time, and their roads."""
    drawn = trips.iloc[np.random.default_rng(0).permutation(len(trips))[:_MOST_VEHICLES]]
    names = [route.split(SEPARATOR) for route in drawn["route"].astype(str)]
    road = pd.Index(city.roads.ids).get_indexer([each for route in names for each in route])
    routes = Ragged.from_lengths(np.array([len(route) for route in names], np.int64), road)
    points = np.cumsum(courses.paths.lengths[road] - 1)[routes.start[1:] - 1] + np.arange(len(routes)) + 1
    fitting = np.arange(np.searchsorted(points, _MOST_POINTS, side="right"))
    return drawn.iloc[fitting], routes.take(fitting)


def _paths(trips: pd.DataFrame, routes: Ragged, city: Scenario, courses: Courses) -> dict[str, Any]:
    """Each vehicle's (east, north, hour) at its nodes and bends. Its time is shared out as at free flow."""
    legs = courses.paths.take(routes.values)
    at, leg = courses.points[legs.values], np.repeat(np.arange(len(legs)), legs.lengths)
    step = np.linalg.norm(np.diff(at, axis=0, prepend=0), axis=1) + 1e-6
    step[legs.start[:-1]] = 0
    minutes = (city.roads.free_flow_min[routes.values] + 1e-6)[leg] * step / np.bincount(leg, step)[leg]
    kept = step > 0  # A road's first point is the last of the road before.
    kept[legs.start[routes.start[:-1]]] = True
    vehicle = np.repeat(np.arange(len(routes)), routes.lengths)[leg[kept]]
    elapsed, start = minutes[kept].cumsum(), np.searchsorted(vehicle, np.arange(len(routes) + 1))
    begins, ends = elapsed[start[:-1]][vehicle], elapsed[start[1:] - 1][vehicle]
    depart, arrive = (trips[name].to_numpy(float)[vehicle] for name in ("depart_h", "arrive_h"))
    hour = depart + (arrive - depart) * (elapsed - begins) / (ends - begins)
    return {"start": packed(start, "i4"), "points": packed(np.column_stack([at[kept], hour]), "f4")}
