"""A day on SimPy's clock."""

import numpy as np
import simpy

from realization.engine.backlog import Backlog
from realization.engine.city import City
from realization.engine.clock import DEPARTURE, PAUSE, Rank
from realization.engine.guests import Guests
from realization.engine.processes import departures, disruption, hourly_limits
from realization.engine.vehicle import in_order_of_departure
from realization.meters import LOG_COLUMNS
from realization.options import EngineOptions
from realization.outcome import LONGEST_DAY_H, Outcome
from realization.rules import LeadIn, check_next_hour, varies_by_hour
from realization.sampling import Vehicles
from scenarios.errors import InputError
from scenarios.model import Scenario


class Simulation:
    """A day that can be run in steps, with the same trips as in one go.

    For each hour, `run_until` its start, read the `backlog`, and `add` its vehicles. Then `finish`.
    """

    def __init__(
        self,
        scenario: Scenario,
        options: EngineOptions,
        guests: Guests | None = None,
        lead_in: LeadIn | None = None,
        start_h: float = 0.0,
    ) -> None:
        if options.engine != "simpy":
            raise InputError("Only the engine 'simpy' can run hour by hour, as the closed loop needs.")
        self._env = env = simpy.Environment(float(start_h))
        self._guests = guests or Guests()
        self._city = city = City(
            env,
            scenario,
            options,
            lead_in or LeadIn.none(scenario),
            may_be_capped=bool(self._guests.processes),
        )
        self._pause = Rank(env, PAUSE)
        self._hours: list[Vehicles] = []
        for cut in scenario.disruptions:
            env.process(disruption(city, cut))
        if varying := [city.stations[index] for index in np.flatnonzero(varies_by_hour(city.supply))]:
            env.process(hourly_limits(env, city, varying))
        self._guests.start(city)

    def add(self, vehicles: Vehicles) -> None:
        """Schedule the vehicles of the next hour that has any."""
        if not len(vehicles):
            return
        env, city = self._env, self._city
        check_next_hour(city.scenario, self._hours, vehicles, env.now)
        in_order = in_order_of_departure(vehicles, first_number=sum(map(len, self._hours)))
        env.process(departures(env, city, in_order, Rank(env, DEPARTURE + len(self._hours) / 1024)))
        city.roads.expect(vehicles)
        city.under_way += len(vehicles)
        self._hours.append(vehicles)

    def run_until(self, time_h: float) -> None:
        """Let everything happen that is due before a time, and the changes of power that are due then."""
        if not self._env.now <= time_h <= LONGEST_DAY_H:
            raise InputError(f"The clock stands at {self._env.now:g} h and cannot run to {time_h:g} h.")
        self._run(self._pause.at(float(time_h)))

    def backlog(self) -> Backlog:
        """The energy still owed and the expected wait at each station, now."""
        return Backlog(*np.array([station.backlog() for station in self._city.stations]).T)

    def finish(self) -> Outcome:
        """Run until every vehicle has left its station, and check the balances."""
        city = self._city
        if city.under_way:
            self._run(city.all_left | self._pause.at(LONGEST_DAY_H))
        there = [vehicle for each in city.stations for vehicle in (*each.waiting, *each.charging, *each.idle)]
        log = np.frombuffer(city.records.log).reshape(-1, len(LOG_COLUMNS))
        return Outcome.checked(city.records.trips(self._hours, there), log, city.scenario.stations)

    def _run(self, until: simpy.Event) -> None:
        with self._guests.blamed(self._env):
            self._env.run(until)
