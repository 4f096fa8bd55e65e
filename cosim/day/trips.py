"""The table of trips."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cosim.day.tables import labels
from realization.trips import Status, Trips
from scenarios.model import HOURS, Scenario

TripColumns = dict[str, NDArray[Any]]


def trip_columns(trips: Trips, first_replication: int, scenario: Scenario) -> TripColumns:
    """Some replications' rows, with indices in the place of drivers, stations and statuses."""
    by_hour = np.argsort(scenario.fleet.hour, kind="stable")
    first_of_hour = np.searchsorted(scenario.fleet.hour[by_hour], np.arange(HOURS))
    return {
        "replication": first_replication + trips.day,
        "hour": trips.hour,
        "driver": by_hour[first_of_hour[trips.hour] + trips.driver],
        "vehicle": trips.vehicle,
        "station": trips.station,
        "route": trips.route_labels(scenario.roads.ids),
        "energy_kwh": trips.energy_kwh,
        "depart_h": trips.depart_h,
        "arrive_h": trips.arrive_h,
        "plug_in_h": trips.plug_in_h,
        "leave_h": trips.leave_h,
        "status": trips.status,
        "picked_station": trips.picked_station,
        "travel_min": 60 * trips.travel_h,
        "wait_min": 60 * trips.wait_h,
        "charge_min": 60 * trips.charge_h,
        "idle_min": 60 * trips.idle_h,
        "stay_min": 60 * trips.stay_h,
        "total_min": 60 * trips.total_h,
    }


def trips_table(replications: Sequence[TripColumns], scenario: Scenario) -> pd.DataFrame:
    """The rows of all replications that were kept, with ids."""
    columns: dict[str, Any] = {
        name: np.concatenate([each[name] for each in replications]) for name in replications[0]
    }
    names = {
        "driver": scenario.fleet.ids,
        "station": scenario.stations.ids,
        "picked_station": scenario.stations.ids,
        "status": np.array([status.label for status in Status], object),
    }
    columns |= {name: labels(ids, columns[name]) for name, ids in names.items()}
    columns["route"] = pd.Series(columns["route"], dtype="str").astype("category")
    return pd.DataFrame(columns, copy=False)
