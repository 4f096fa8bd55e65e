"""Days that go wrong: disruptions, patience, tapers and vehicles with a power of their own."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose, assert_array_equal

from realization.options import EngineOptions
from realization.simulate import simulate
from realization.trips import Status
from scenarios.model import Behaviour, Disruption
from tests.realization import random_days
from tests.realization.worlds import day, roads, stations, statuses

SHARING = EngineOptions(power_sharing=True)
GIVE_UP = Behaviour(when_impatient="give up")


def surprise(target, index, start_h, end_h, share=0.0):
    return Disruption(target, index, start_h, end_h, share, announced=False)


def driven(trips):
    return [trips.routes[route].tolist() for route in trips.route]


@pytest.mark.parametrize("announced", [False, True])
def test_an_outage_pauses_charging_and_keeps_newcomers_waiting(announced):
    outage = (Disruption("station", 0, 8.25, 10.0, 0.0, announced),)
    outcome = simulate(*day(roads(), stations(0, chargers=2), [8.0, 8.5], disruptions=outage))
    assert_allclose([outcome.trips.plug_in_h, outcome.trips.leave_h], [[8, 10], [10.25, 10.5]])
    assert_allclose(outcome.meters.delivered_kwh[8:, 0], [25, 0, 75])


@pytest.mark.parametrize("max_kw", [np.inf, 70.0])
def test_a_charge_that_ends_as_the_outage_begins_is_over(max_kw):
    drivers = {"energy_kwh": 0.9 * min(max_kw, 100), "max_kw": max_kw}
    world = day(roads(), stations(0), [7.2], drivers=drivers, disruptions=(surprise("station", 0, 8.1, 12),))
    assert_allclose(simulate(*world).trips.leave_h, 8.1)


def test_of_overlapping_deratings_the_deepest_holds():
    derated = (surprise("station", 0, 8, 9, 0.5), surprise("station", 0, 8.5, 8.75, 0.2))
    trips = simulate(*day(roads(), stations(0), [8.0], disruptions=derated)).trips
    assert_allclose(trips.leave_h, 9 + (50 - 37.5 - 5) / 100)


def test_a_derating_also_lowers_the_shared_limit():
    site, derated = stations(0, chargers=2, limit_kwh=100.0), (surprise("station", 0, 0, 24, 0.5),)
    assert_allclose(simulate(*day(roads(), site, [8.0, 8.0], disruptions=derated), SHARING).trips.leave_h, 10)


@pytest.mark.parametrize("delay", ["window", "slot"])
def test_lost_capacity_slows_those_who_enter_meanwhile(delay):
    road = roads((0, 1), bpr_scale=1.0, bpr_power=1.0, capacity_veh_h=1.0)
    world = day(road, stations(1), [3.0, 5.0, 7.0], (0,), disruptions=(surprise("road", 0, 5, 7, 0.25),))
    assert_allclose(simulate(*world, EngineOptions(delay)).trips.travel_h, [0.2, 0.5, 0.2])


def test_a_closure_sends_drivers_round_by_the_quickest_way_that_they_may_take():
    street = roads((0, 1), (1, 2), (1, 3), (3, 2), (1, 4), (4, 2), free_flow_min=[6, 6, 6, 6, 1, 1])
    closure = (surprise("road", 1, 8.15, 9),)
    trips = simulate(
        *day(street, stations(2), [8.0, 8.1, 8.95], (0, 1), no_through=[4], disruptions=closure)
    ).trips
    assert driven(trips) == [[0, 1], [0, 2, 3], [0, 1]]
    assert_allclose(trips.travel_h, [0.2, 0.3, 0.2])


def test_without_a_way_round_drivers_wait_for_the_first_road_to_open():
    closures = (surprise("road", 0, 8, 12), surprise("road", 1, 8, 10))
    trips = simulate(*day(roads((0, 1), (0, 1)), stations(1), [8.5], (0,), disruptions=closures)).trips
    assert driven(trips) == [[1]]
    assert_allclose(trips.arrive_h, 10.1)


def test_an_impatient_driver_gives_up_and_the_next_moves_up():
    drivers = {"patience_min": [6.0, 6.0, np.inf]}
    outcome = simulate(*day(roads(), stations(0, 0), [8.0] * 3, drivers=drivers, behaviour=GIVE_UP))
    assert statuses(outcome.trips) == ["charged", "gave up", "charged"]
    assert_allclose([outcome.trips.wait_h, outcome.trips.leave_h], [[0, 0.1, 0.5], [8.5, 8.1, 9]])
    assert outcome.meters.delivered_kwh.sum() == pytest.approx(100)


def test_a_charger_that_is_freed_as_patience_ends_is_taken():
    trips = simulate(*day(roads(), stations(0), [8.0, 8.0], drivers={"patience_min": 30.0})).trips
    assert_array_equal(trips.plug_in_h, [8, 8.5])


def test_a_driver_drives_on_to_the_nearest_station_that_is_allowed_and_known_to_work():
    street = roads((0, 1), (1, 2), (2, 3), (3, 4))
    sites = stations(1, 4, 3, 2, 2, 2, 0, chargers=[1, 1, 1, 1, 0, 1, 1])
    allowed = [True, True, True, False, True, True, True]
    outage = (Disruption("station", 5, 0, 24, 0.0, announced=True),)
    world = day(
        street, sites, [8.0] * 4, (0,), drivers={"patience_min": 3.0}, allowed=allowed, disruptions=outage
    )
    trips = simulate(*world).trips
    assert statuses(trips) == ["charged", "charged", "charged", "gave up"]
    assert (trips.picked_station.tolist(), trips.station.tolist()) == ([0] * 4, [0, 2, 1, 1])
    assert driven(trips) == [[0], [0, 1, 2], [0, 1, 2, 3], [0, 1, 2, 3]]
    assert_allclose([trips.travel_h, trips.wait_h], [[0.1, 0.3, 0.4, 0.4], [0, 0.05, 0.1, 0.15]])


def test_drivers_without_patience_are_lost_as_erlang_b_says():
    rng = np.random.default_rng(1)
    drivers = {"hour": 0, "patience_min": 0.0, "energy_kwh": rng.uniform(10, 40, 10_000)}
    world = day(roads(), stations(0, chargers=2), rng.exponential(1 / 8, 10_000).cumsum(), drivers=drivers)
    lost = (simulate(*world).trips.status == Status.GAVE_UP).reshape(20, -1).mean(axis=1)
    assert abs(lost.mean() - 2 / (1 + 2 + 2)) < 4 * lost.std(ddof=1) / math.sqrt(20)


@pytest.mark.parametrize(("taper_from", "taper_to"), [(0.8, 0.2), (0.0, 0.01), (0.5, 0.999)])
def test_a_taper_takes_the_time_of_its_closed_form(taper_from, taper_to):
    drivers, behaviour = {"max_kw": [np.inf, 50.0]}, Behaviour(taper_from, taper_to)
    trips = simulate(
        *day(roads(), stations(0, chargers=2), [1.0, 1.1], drivers=drivers, behaviour=behaviour)
    ).trips
    stretch = taper_from + (1 - taper_from) * math.log(1 / taper_to) / (1 - taper_to)
    assert_allclose(trips.charge_h, [0.5 * stretch, stretch], rtol=1e-12)


def test_power_that_a_vehicle_cannot_take_goes_to_the_others():
    drivers = {"max_kw": [10.0, 35.0, 90.0, np.inf], "energy_kwh": [10.0, 35.0, 37.5, 37.5]}
    world = day(roads(), stations(0, chargers=4, limit_kwh=120.0), [1.0] * 4, drivers=drivers)
    assert_allclose(simulate(*world, SHARING).trips.leave_h, 2)


@settings(derandomize=True, deadline=None, max_examples=40, database=None)
@given(random_days.days(), random_days.options)
def test_a_taper_too_slight_to_matter_changes_no_time(world, options):
    """This holds the two ways of sharing out power against each other."""
    scenario, hours = world
    tapered = replace(scenario, behaviour=Behaviour(0.5, math.nextafter(1, 0)))
    one, other = (simulate(each, hours, options).trips for each in (scenario, tapered))
    assert_allclose(one.leave_h, other.leave_h, rtol=0, atol=1e-9)


@settings(derandomize=True, deadline=None, max_examples=100, database=None)
@given(random_days.days(troubled=True), random_days.options)
def test_on_any_day_every_trip_ends_and_no_bound_is_broken(world, options):
    scenario, hours = world
    outcome = simulate(scenario, hours, options)
    trips, meters, sites = outcome.trips, outcome.meters, scenario.stations
    drivers = scenario.fleet.take(np.argsort(scenario.fleet.hour, kind="stable"))
    assert len(trips) == len(drivers) and (trips.status != Status.UNDER_WAY).all()
    assert meters.delivered_kwh.sum() == pytest.approx(
        drivers.energy_kwh[trips.status == Status.CHARGED].sum()
    )
    assert (meters.peak_kw <= sites.chargers * sites.charger_kw + 1e-9).all()
    assert (meters.charger_use <= 1 + 1e-9).all()
    assert (trips.charge_h >= trips.delivered_kwh / np.minimum(drivers.max_kw, 100) - 1e-9).all()
    assert (trips.wait_h - trips.earlier_wait_h <= drivers.patience_min / 60 + 1e-9).all()
    if options.power_sharing:
        limit_kw = scenario.station_values("limit_kwh")[np.arange(len(meters.peak_kw)) % 24]
        assert (meters.peak_kw <= limit_kw + 1e-9).all()
    for route, station in zip(driven(trips), trips.station, strict=True):
        assert [0, *scenario.roads.head[route]] == [*scenario.roads.tail[route], sites.node[station]]
