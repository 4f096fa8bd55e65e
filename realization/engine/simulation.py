"""The SimPy engine: it puts together the parts that a scenario needs, and no others."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from realization.engine.backlog import Backlog
from realization.engine.charging import EqualCharging
from realization.engine.clock import DEPARTURE, Clock
from realization.engine.detours import DisruptedDriving
from realization.engine.driving import Driving
from realization.engine.patience import Patience
from realization.engine.station import Station
from realization.engine.supply import Supply
from realization.engine.taper import OwnCharging, charging_steps
from realization.engine.timeline import timelines
from realization.engine.traffic import Traffic
from realization.engine.vehicle import Records, Vehicle, in_order_of_departure
from realization.meters import LOG_COLUMNS
from realization.options import EngineOptions
from realization.outcome import LONGEST_DAY_H, Outcome
from realization.rules import (
    check_next_hour,
    has_max_kw,
    has_patience,
    has_road_disruptions,
    has_taper,
    supply_table,
    usable_chargers,
    varies_by_hour,
)
from realization.sampling import Vehicles
from scenarios.errors import InputError
from scenarios.model import Scenario


class Simulation:
    """A day that can be run in steps, with the same trips as in one go.

    For each hour, `run_until` its start, read the `backlog`, and `add` its vehicles. Then `finish`.
    """

    def __init__(self, scenario: Scenario, options: EngineOptions) -> None:
        if options.engine != "simpy":
            raise InputError("Only the engine 'simpy' can run hour by hour, as the closed loop needs.")
        self._scenario = scenario
        self._clock = Clock()
        self._records = Records()
        self._hours: list[Vehicles] = []
        self._departures: deque[Iterator[Vehicle]] = deque()
        self._traffic = Traffic(scenario, options.delay)
        self._stations = _build_stations(scenario, options.power_sharing, self._clock, self._records)
        self._driving = (
            DisruptedDriving(self._clock, self._traffic, self._stations, scenario, self._records)
            if has_road_disruptions(scenario)
            else Driving(self._clock, self._traffic, self._stations)
        )
        if has_patience(scenario):
            Patience(
                self._clock, self._records, scenario, self._stations, self._driving.proceed
            ).watch_queues()

    def add(self, vehicles: Vehicles) -> None:
        """Schedule the vehicles of the next hour that has any."""
        if not len(vehicles):
            return
        check_next_hour(self._scenario, self._hours, vehicles, self._clock.now)
        self._hours.append(vehicles)
        self._traffic.expect(vehicles)
        self._departures.append(in_order_of_departure(vehicles, first_number=len(self._records)))
        self._records.make_room(len(vehicles))
        if len(self._departures) == 1:
            self._schedule_departure()

    def run_until(self, time_h: float) -> None:
        """Let everything happen that is due before a time."""
        if not self._clock.now <= time_h <= LONGEST_DAY_H:
            raise InputError(f"The clock stands at {self._clock.now:g} h and cannot run to {time_h:g} h.")
        self._clock.run_to(float(time_h))

    def backlog(self) -> Backlog:
        """The energy still owed and the expected wait at each station, now."""
        return Backlog.at(self._clock.now, self._stations)

    def finish(self) -> Outcome:
        """Run until every vehicle has left its station, and check the balances."""
        self.run_until(LONGEST_DAY_H)
        log = np.frombuffer(self._records.log).reshape(-1, len(LOG_COLUMNS))
        return Outcome.checked(self._records.trips(self._hours), log, self._scenario.stations)

    def _schedule_departure(self) -> None:
        """Only the next vehicle to depart is on the clock, so those that stay at home cost nothing."""
        while self._departures:
            vehicle = next(self._departures[0], None)
            if vehicle is not None:
                self._clock.call_at(vehicle.depart_h, DEPARTURE, self._depart, vehicle)
                return
            self._departures.popleft()

    def _depart(self, vehicle: Vehicle) -> None:
        self._schedule_departure()
        self._driving.proceed(vehicle)


def _build_stations(scenario: Scenario, power_sharing: bool, clock: Clock, records: Records) -> list[Station]:
    table = supply_table(scenario, power_sharing)
    varies, disruptions = varies_by_hour(table).tolist(), timelines(scenario.disruptions, "station")
    steps = charging_steps(scenario) if has_taper(scenario) or has_max_kw(scenario) else None
    stations = []
    for index, chargers in enumerate(usable_chargers(scenario, table).tolist()):
        supply = Supply(table[index], varies[index], disruptions.get(index))
        charging = OwnCharging(scenario.stations.charger_kw[index], steps) if steps else EqualCharging()
        stations.append(Station(clock, records, index, chargers, supply, charging))
    return stations
