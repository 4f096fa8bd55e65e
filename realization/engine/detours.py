"""Driving on a day when roads close or lose capacity."""

from collections.abc import Sequence
from math import inf

from realization.engine.clock import DRIVING, Clock
from realization.engine.driving import Driving
from realization.engine.navigation import Navigator
from realization.engine.station import Station
from realization.engine.timeline import timelines
from realization.engine.traffic import Traffic
from realization.engine.vehicle import Records, Vehicle
from scenarios.model import Scenario


class DisruptedDriving(Driving):
    """A driver learns of a disruption at the start of the road. Vehicles that are on it are not affected."""

    def __init__(
        self,
        clock: Clock,
        traffic: Traffic,
        stations: Sequence[Station],
        scenario: Scenario,
        records: Records,
    ) -> None:
        super().__init__(clock, traffic, stations)
        self._timelines = timelines(scenario.disruptions, "road")
        self._tail = scenario.roads.tail
        self._navigator = Navigator(scenario)
        self._records = records

    def proceed(self, vehicle: Vehicle, capacity_share: float = 1.0) -> None:
        if vehicle.driven < len(vehicle.route) and (road := vehicle.route[vehicle.driven]) in self._timelines:
            capacity_share, _ = self._timelines[road].at(self._clock.now)
        if capacity_share:
            super().proceed(vehicle, capacity_share)
        else:
            self._go_round(vehicle)

    def _go_round(self, vehicle: Vehicle) -> None:
        """Take the quickest open way to the same station. Without one, wait until a road opens."""
        node, now_h = int(self._tail[vehicle.route[vehicle.driven]]), self._clock.now
        if self._navigator.minutes_to_stations(node, now_h)[vehicle.station] == inf:
            self._clock.call_at(self._navigator.next_change_h(now_h), DRIVING, self.proceed, vehicle)
            return
        self._records.divert(vehicle, vehicle.station, self._navigator.route(node, vehicle.station, now_h))
        self.proceed(vehicle)
