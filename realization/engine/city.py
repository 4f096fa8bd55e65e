"""All that a day's processes share."""

from collections import defaultdict
from math import inf

import numpy as np
import simpy

from realization.charges import charging_steps, has_max_kw, has_taper
from realization.engine.charging import EqualCharging
from realization.engine.clock import CHARGING, DRIVING, IMPATIENCE, POWER, Rank
from realization.engine.navigation import Navigator
from realization.engine.road import Roads
from realization.engine.station import Site, Station, VaryingStation
from realization.engine.taper import OwnCharging
from realization.engine.vehicle import Records, Vehicle
from realization.options import EngineOptions
from realization.rules import LeadIn, supply_table, usable_chargers
from realization.trips import Status
from scenarios.model import NONE, Disruption, Scenario


class City:
    def __init__(
        self,
        env: simpy.Environment,
        scenario: Scenario,
        options: EngineOptions,
        lead_in: LeadIn,
        may_be_capped: bool,
    ) -> None:
        self.env, self.scenario = env, scenario
        self.power, self.driving, self.impatience = (Rank(env, rank) for rank in (POWER, DRIVING, IMPATIENCE))
        self.records = Records()
        self.roads = Roads(self.driving, scenario, options.delay, lead_in)
        self.navigator = Navigator(scenario)
        self.supply = supply_table(scenario, options.power_sharing)
        self.stations = self._stations(may_be_capped)
        self.under_way = 0  # The vehicles that have yet to leave, those at home included.
        self.all_left = env.event()
        self._cuts: defaultdict[tuple[str, int], list[Disruption]] = defaultdict(list)  # Those in force.

    def disrupt(self, cut: Disruption, begins: bool) -> None:
        """Of several disruptions in one place, the smallest share holds."""
        cuts = self._cuts[cut.target, cut.index]
        (cuts.append if begins else cuts.remove)(cut)
        share = min((each.share for each in cuts), default=1.0)
        if cut.target == "road":
            self.roads[cut.index].set_share(share)
            self.navigator.set_open(cut.index, share > 0)
        else:
            station = self.stations[cut.index]
            station.share, station.known_outage = (
                share,
                any(each.announced and not each.share for each in cuts),
            )
            station.set_supply()

    def find_detour(self, vehicle: Vehicle) -> bool:
        """At a closed road, take the quickest open way to the same station, if there is one."""
        node = int(self.scenario.roads.tail[vehicle.route[vehicle.driven]])
        if found := self.navigator.minutes_to_stations(node)[vehicle.station] < inf:
            self.records.divert(vehicle, vehicle.station, self.navigator.route(node, vehicle.station))
        return found

    def nearest_untried(self, vehicle: Vehicle) -> int:
        """Where a driver goes whose patience has run out; `NONE` to give up."""
        if self.scenario.behaviour.when_impatient == "give up":
            return NONE
        eligible = vehicle.allowed & [
            station.size > 0 and not station.known_outage for station in self.stations
        ]
        eligible[[*vehicle.tried, vehicle.station]] = False
        minutes = np.where(eligible, self.navigator.minutes_to_stations(self.node_of(vehicle)), inf)
        return int(minutes.argmin()) if minutes.min() < inf else NONE

    def drive_on(self, vehicle: Vehicle, station: int) -> None:
        """Set out from one station's queue for another."""
        vehicle.tried += (vehicle.station,)
        vehicle.earlier_wait_h += self.env.now - vehicle.arrive_h
        self.records.divert(vehicle, station, self.navigator.route(self.node_of(vehicle), station))

    def node_of(self, vehicle: Vehicle) -> int:
        return int(self.scenario.stations.node[vehicle.station])

    def leave(self, vehicle: Vehicle, status: Status) -> None:
        self.records.end(vehicle, self.env.now, status)
        self.under_way -= 1
        if not self.under_way:
            self.all_left.succeed()
            self.all_left = self.env.event()

    def _stations(self, may_be_capped: bool) -> list[Station]:
        scenario, alarms = self.scenario, Rank(self.env, CHARGING)
        steps = charging_steps(scenario) if has_taper(scenario) or has_max_kw(scenario) else None
        varies = np.isfinite(self.supply[..., 1].min(axis=1)) | may_be_capped | bool(steps)
        varies[[cut.index for cut in scenario.disruptions if cut.target == "station"]] = True
        stations: list[Station] = []
        for index, size in enumerate(usable_chargers(scenario, self.supply).tolist()):
            site = Site(index, size, bool(scenario.stations.parking[index]), self.supply[index])
            given = self.env, alarms, self.records.log, site
            if not varies[index]:
                stations.append(Station(*given))
            elif steps:
                stations.append(
                    VaryingStation(*given, OwnCharging(scenario.stations.charger_kw[index], steps))
                )
            else:
                stations.append(VaryingStation(*given, EqualCharging()))
        return stations
