"""The processes of a day: vehicles, disruptions, and the hours' limits."""

from collections.abc import Iterable
from math import floor, inf

import simpy
from simpy.events import ProcessGenerator

from realization.engine.city import City
from realization.engine.clock import Rank
from realization.engine.station import Station
from realization.engine.vehicle import Vehicle
from realization.trips import Status
from scenarios.model import NONE, Disruption


def trip(env: simpy.Environment, city: City, vehicle: Vehicle) -> ProcessGenerator:
    """A vehicle's life, from its departure until it leaves a station."""
    roads, route = city.roads, vehicle.route
    while True:
        while vehicle.driven < len(route):
            road = roads[route[vehicle.driven]]
            if road.share:
                yield road.drive(env.now, vehicle)
                road.vehicles -= 1
                vehicle.driven += 1
            elif not city.find_detour(vehicle):
                yield city.driving.at(city.navigator.next_change_h(env.now))

        station = city.stations[vehicle.station]
        vehicle.arrive_h = env.now
        if not vehicle.energy_kwh:
            vehicle.plug_in_h = vehicle.charged_h = env.now
            return city.leave(vehicle, Status.PARKED)
        if not station.size:
            return city.leave(vehicle, Status.NO_CHARGER)

        with station.chargers.request() as turn:
            try:
                if not (served := turn.triggered):
                    station.join_queue(turn, vehicle)
                    patience_h = vehicle.patience_h
                    yield turn if patience_h == inf else turn | city.impatience.at(env.now + patience_h)
                if served or turn.triggered:
                    yield from station.charge(vehicle)
                    if vehicle.stay_h and station.parking and env.now < vehicle.plug_in_h + vehicle.stay_h:
                        yield from station.park(vehicle, vehicle.plug_in_h + vehicle.stay_h)
                    return city.leave(vehicle, Status.CHARGED)
                following = city.nearest_untried(vehicle)
            except simpy.Interrupt as sent:  # By a process of the user's.
                following = sent.args[0]
        station.update()
        if following == NONE:
            return city.leave(vehicle, Status.GAVE_UP)
        city.drive_on(vehicle, following)


def departures(
    env: simpy.Environment, city: City, vehicles: Iterable[Vehicle], rank: Rank
) -> ProcessGenerator:
    """Vehicles come to life one by one, so those that are still at home cost nothing."""
    for vehicle in vehicles:
        vehicle.timeout = rank.at(vehicle.depart_h)
        yield vehicle.timeout
        env.process(trip(env, city, vehicle))


def disruption(city: City, cut: Disruption) -> ProcessGenerator:
    yield city.power.at(cut.start_h)
    city.disrupt(cut, begins=True)
    yield city.power.at(cut.end_h)
    city.disrupt(cut, begins=False)


def hourly_limits(env: simpy.Environment, city: City, stations: list[Station]) -> ProcessGenerator:
    while True:
        yield city.power.at(floor(env.now) + 1.0)
        for station in stations:
            station.set_supply()
