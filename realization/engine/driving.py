"""Vehicles go from road to road, and then to their station."""

from collections.abc import Sequence

from realization.engine.clock import DRIVING, Clock
from realization.engine.station import Station
from realization.engine.traffic import Traffic
from realization.engine.vehicle import Vehicle


class Driving:
    def __init__(self, clock: Clock, traffic: Traffic, stations: Sequence[Station]) -> None:
        self._clock = clock
        self._traffic = traffic
        self._stations = stations

    def proceed(self, vehicle: Vehicle, capacity_share: float = 1.0) -> None:
        """Send a vehicle that stands at a node into its next road, or into its station."""
        driven = vehicle.driven
        if driven == len(vehicle.route):
            self._stations[vehicle.station].arrive(vehicle)
            return
        vehicle.driven = driven + 1
        clock = self._clock
        exit_h = self._traffic[vehicle.route[driven]].enter(clock.now, vehicle.hour, capacity_share)
        clock.call_at(exit_h, DRIVING, self.proceed, vehicle)
