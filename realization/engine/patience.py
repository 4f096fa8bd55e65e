"""Drivers who leave a queue when they have waited too long."""

from collections.abc import Callable, Sequence
from math import inf

import numpy as np

from realization.engine.clock import IMPATIENCE, Alarm, Clock
from realization.engine.navigation import Navigator
from realization.engine.station import Station
from realization.engine.timeline import timelines
from realization.engine.vehicle import Records, Vehicle
from realization.trips import Status
from scenarios.model import NONE, Scenario


class Patience:
    """A driver has the full patience at each station, and tries none twice."""

    def __init__(
        self,
        clock: Clock,
        records: Records,
        scenario: Scenario,
        stations: Sequence[Station],
        drive: Callable[[Vehicle], None],
    ) -> None:
        self._clock = clock
        self._records = records
        self._stations = stations
        self._drive = drive
        self._node = scenario.stations.node
        self._has_chargers = np.array([station.chargers > 0 for station in stations])
        self._announced = timelines([d for d in scenario.disruptions if d.announced], "station")
        self._navigator = Navigator(scenario) if scenario.behaviour.when_impatient == "drive on" else None

    def watch_queues(self) -> None:
        for station in self._stations:
            station.on_waiting = self._start_waiting

    def _start_waiting(self, vehicle: Vehicle) -> None:
        patience_h = float(vehicle.fleet.patience_min[vehicle.driver]) / 60
        if patience_h < inf:
            self._clock.call_at(
                self._clock.now + patience_h, IMPATIENCE, lambda _: self._run_out(vehicle), Alarm()
            )

    def _run_out(self, vehicle: Vehicle) -> None:
        station, now_h = self._stations[vehicle.station], self._clock.now
        if vehicle not in station.queue:
            return
        waited_h = now_h - station.queue[vehicle]
        station.leave_queue(vehicle)
        vehicle.tried += (vehicle.station,)
        if self._navigator and (following := self._nearest_untried(self._navigator, vehicle)) != NONE:
            route = self._navigator.route(int(self._node[vehicle.station]), following, now_h)
            self._records.earlier_wait_h[vehicle.number] += waited_h
            self._records.divert(vehicle, following, route)
            self._drive(vehicle)
        else:
            self._records.end(vehicle.number, now_h, Status.GAVE_UP)

    def _nearest_untried(self, navigator: Navigator, vehicle: Vehicle) -> int:
        """Of the allowed stations with chargers and no announced outage now; `NONE` if there is none."""
        fleet, now_h = vehicle.fleet, self._clock.now
        eligible = fleet.allowed_sets[fleet.allowed_set[vehicle.driver]] & self._has_chargers
        out = [station for station, timeline in self._announced.items() if timeline.at(now_h)[0] == 0]
        eligible[[*vehicle.tried, *out]] = False
        minutes = np.where(
            eligible, navigator.minutes_to_stations(int(self._node[vehicle.station]), now_h), inf
        )
        return int(minutes.argmin()) if minutes.min() < inf else NONE
