"""Roads, queues and power sharing, in both engines, against hand calculation and queueing theory."""

import math
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from realization.options import EngineOptions
from realization.outcome import check_balance
from realization.simulate import simulate
from realization.trips import Status
from scenarios.errors import CosimError, InputError
from tests.realization.worlds import by_hour, day, roads, stations, statuses


@pytest.fixture(params=["simpy", "compiled"])
def run(request):
    return lambda world, **options: simulate(*world, EngineOptions(engine=request.param, **options))


def linear_road():
    """Six minutes, and six more for each vehicle per hour."""
    return roads((0, 1), bpr_scale=1.0, bpr_power=1.0, capacity_veh_h=1.0)


def test_a_trip_keeps_driving_waiting_and_charging_apart(run):
    trips = run(day(roads((0, 1), (1, 2)), stations(2), [8.0, 8.1], (0, 1))).trips
    assert_allclose(trips.arrive_h, [8.2, 8.3])
    assert_allclose(trips.plug_in_h, [8.2, 8.7])
    assert_allclose(trips.leave_h, [8.7, 9.2])
    assert_allclose([trips.travel_h, trips.wait_h, trips.charge_h], [[0.2, 0.2], [0, 0.4], [0.5, 0.5]])
    assert statuses(trips) == ["charged"] * 2
    assert trips.route_labels(np.array(["a", "b"], object)).tolist() == ["a|b"] * 2


def test_the_bpr_time_counts_background_and_the_vehicle_itself(run):
    road = roads((0, 1), bpr_scale=0.15, bpr_power=2.5, background_veh_h=199.0)
    assert_allclose(run(day(road, stations(1), [0.0], (0,))).trips.arrive_h, 0.1 * (1 + 0.15 * 2**2.5))


def test_the_window_holds_the_entries_of_the_trailing_hour(run):
    trips = run(day(linear_road(), stations(1), [8.0, 8.5, 8.75, 9.5, 12.0], (0,))).trips
    assert_allclose(trips.travel_h, [0.2, 0.3, 0.4, 0.3, 0.2])  # At 9.5, the entry at 8.5 has just expired.


def test_the_slot_holds_all_vehicles_of_the_drivers_hour(run):
    trips = run(day(linear_road(), stations(1), [8.0, 8.5, 8.75, 9.5, 12.0], (0,)), delay="slot").trips
    assert_allclose(trips.travel_h, [0.4, 0.4, 0.4, 0.2, 0.2])


@pytest.mark.parametrize(("delay", "travel_h"), [("window", 0.5), ("slot", 0.3)])
def test_background_follows_the_clock_past_midnight_or_the_drivers_hour(run, delay, travel_h):
    street = roads((0, 1), (1, 2), bpr_scale=[0.0, 1.0], bpr_power=1.0, capacity_veh_h=1.0)
    hourly = {"background_veh_h": by_hour([0.0, 0.0], {0: 2.0})}
    trips = run(day(street, stations(2), [23.95], (0, 1), hourly_roads=hourly), delay=delay).trips
    assert_allclose(trips.travel_h, travel_h)


def test_nobody_overtakes_and_the_leader_is_served_first(run):
    hourly = {"background_veh_h": by_hour([0.0], {8: 8.0})}
    trips = run(day(linear_road(), stations(1), [9.0, 8.9], (0,), hourly_roads=hourly)).trips
    assert trips.arrive_h[0] == trips.arrive_h[1] == pytest.approx(9.9)
    assert_allclose(trips.plug_in_h, [9.9, 10.4])


def test_simultaneous_arrivals_over_zero_time_roads_are_served_in_the_order_of_the_fleet(run):
    street = roads((0, 1), (1, 2), free_flow_min=0.0, bpr_scale=0.15)
    outcome = run(day(street, stations(2, chargers=2), [5.0] * 40, (0, 1)))
    assert_array_equal(outcome.trips.arrive_h, 5)
    assert_array_equal(outcome.trips.plug_in_h, 5 + np.arange(40) // 2 / 2)
    assert outcome.meters.peak_queue[5, 0] == 38


def test_a_charger_that_is_freed_on_arrival_makes_no_queue(run):
    outcome = run(day(roads(), stations(0), [1.0, 1.5]))
    assert_array_equal(outcome.trips.wait_h, 0)
    assert outcome.meters.peak_queue.max() == 0
    assert outcome.meters.peak_kw.max() == 100


def test_a_charge_across_midnight_is_metered_in_each_clock_hour(run):
    meters = run(day(roads(), stations(0), [23.75, 23.875])).meters
    assert meters.delivered_kwh.shape == (25, 1)
    assert_allclose(meters.delivered_kwh[22:, 0], [0, 25, 75])
    assert_allclose(meters.peak_kw[22:, 0], [0, 100, 100])
    assert_allclose(meters.charger_use[22:, 0], [0, 0.25, 0.75])
    assert_allclose(meters.mean_queue[22:, 0], [0, 0.125, 0.25])
    assert_allclose(meters.peak_queue[22:, 0], [0, 1, 1])


def test_a_queue_carries_over_an_empty_hour(run):
    trips = run(day(roads(), stations(0), [8.5, 10.0], drivers={"energy_kwh": [200.0, 50.0]})).trips
    assert_allclose(trips.plug_in_h, [8.5, 10.5])


def test_a_day_without_vehicles(run):
    outcome = run(day(roads((0, 1)), stations(1), []))
    assert len(outcome.trips) == len(outcome.trips.vehicle) == 0
    assert outcome.meters.delivered_kwh.shape == (0, 1)


@pytest.mark.parametrize("useless", [{"chargers": 0}, {"charger_kw": 0.0}, {"limit_kwh": 0.0}])
def test_a_station_that_can_never_charge_turns_vehicles_away_but_lets_them_park(run, useless):
    world = day(roads((0, 1)), stations(1, **useless), [1.0, 1.0], (0,), drivers={"energy_kwh": [50.0, 0.0]})
    trips = run(world, power_sharing=True).trips
    assert statuses(trips) == ["no charger", "parked"]
    assert_allclose([trips.leave_h, trips.plug_in_h], [[1.1, 1.1], [np.nan, 1.1]])
    assert not trips.delivered_kwh.any() and not trips.wait_h.any()


def test_power_sharing_splits_the_limit_equally(run):
    world = day(roads(), stations(0, chargers=2, limit_kwh=120.0), [1.0, 1.25])
    shared = run(world, power_sharing=True)
    # 25 kWh alone, 25 kWh each at 60 kW, and 25 kWh alone again.
    assert_allclose(shared.trips.leave_h, [1.25 + 25 / 60, 1.5 + 25 / 60])
    assert shared.meters.peak_kw.max() == 120
    assert run(world).meters.peak_kw.max() == 200


def test_shared_power_follows_the_hourly_limit_past_midnight(run):
    hourly = {"limit_kwh": by_hour([100.0], {23: 40.0, 0: 0.0})}
    outcome = run(day(roads(), stations(0), [23.5], hourly_stations=hourly), power_sharing=True)
    assert_allclose(outcome.meters.delivered_kwh[23:, 0], [20, 0, 30])
    assert_allclose(outcome.trips.leave_h, 25.3)


def test_a_charge_that_lasts_a_week(run):
    hourly = {"limit_kwh": by_hour([0.0], {3: 10.0})}
    world = day(roads(), stations(0), [2.5], drivers={"energy_kwh": 70.0}, hourly_stations=hourly)
    trips = run(world, power_sharing=True).trips
    assert (trips.plug_in_h[0], trips.leave_h[0]) == (3, 6 * 24 + 4)


def test_chargers_of_any_power_balance(run):
    depart_h = np.random.default_rng(1).uniform(0, 24, 200)
    assert run(day(roads(), stations(0, charger_kw=1e9), depart_h)).trips.charge_h.max() < 1e-7


def erlang_c(servers, offered):
    last = offered**servers / math.factorial(servers) / (1 - offered / servers)
    return last / (last + sum(offered**k / math.factorial(k) for k in range(servers)))


def assert_mean(samples, expected):
    """Within four standard errors, which come from the means of 20 long batches."""
    means = samples.reshape(20, -1).mean(axis=1)
    error = means.std(ddof=1) / math.sqrt(20)
    assert abs(means.mean() - expected) < 4 * error < 0.25 * expected


def poisson_queue(run, energy_kwh, per_hour, station, **options):
    depart_h = np.random.default_rng(2).exponential(1 / per_hour, len(energy_kwh)).cumsum()
    world = day(roads(), station, depart_h, drivers={"hour": 0, "energy_kwh": energy_kwh})
    return run(world, **options)


def test_waits_match_erlang_c(run):
    energy_kwh = np.random.default_rng(3).exponential(25, 60_000)  # Four charges an hour.
    outcome = poisson_queue(run, energy_kwh, 8, stations(0, chargers=3))
    assert_mean(outcome.trips.wait_h > 0, erlang_c(3, 2))
    assert_mean(outcome.trips.wait_h, erlang_c(3, 2) / (3 * 4 - 8))
    assert outcome.meters.mean_queue.sum() == pytest.approx(outcome.trips.wait_h.sum())  # Little's law.


def test_waits_match_m_d_1(run):
    trips = poisson_queue(run, np.full(20_000, 10.0), 6, stations(0)).trips
    assert_mean(trips.wait_h, 0.6 * 0.1 / (2 * (1 - 0.6)))


def test_shared_power_matches_processor_sharing(run):
    energy_kwh = np.random.default_rng(4).uniform(5, 15, 20_000)
    station = stations(0, chargers=1000, limit_kwh=100.0)
    assert_mean(
        poisson_queue(run, energy_kwh, 6, station, power_sharing=True).trips.charge_h, 0.1 / (1 - 0.6)
    )


def test_a_day_that_never_ends_is_refused_with_its_place(run):
    with pytest.raises(InputError, match="1 vehicles are still at S0"):
        run(day(roads(), stations(0, charger_kw=1e-6), [1.0]))
    jammed = roads((0, 1), bpr_scale=1.0, capacity_veh_h=1e-100, bpr_power=5.5)
    with pytest.raises(InputError, match="2 vehicles are still on the road"):
        run(day(jammed, stations(1), [1.0, 2.0], (0,)))


def test_hours_out_of_order_or_from_another_city_are_refused(run):
    scenario, hours = day(roads(), stations(0), [1.0, 2.0])
    with pytest.raises(InputError, match="Hour 1 cannot follow hour 2"):
        run((scenario, hours[::-1]))
    with pytest.raises(InputError, match="other roads or stations"):
        run((replace(scenario, stations=stations(0, 0)), hours))


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"energy_kwh": np.array([50.001])}, "energy does not balance at S0"),
        ({"leave_h": np.array([1.6])}, "time at chargers does not balance"),
        ({"status": np.array([Status.UNDER_WAY])}, "1 trips did not end"),
        ({"arrive_h": np.array([np.nan])}, "1 trips did not end"),
    ],
)
def test_the_balance_check_notices_a_wrong_record(change, complaint):
    scenario, hours = day(roads(), stations(0), [1.0])
    outcome = simulate(scenario, hours)
    with pytest.raises(CosimError, match=complaint):
        check_balance(replace(outcome, trips=replace(outcome.trips, **change)), scenario.stations)


def test_vehicles_are_numbered_within_their_row_and_hour():
    trips = simulate(*day(roads(), stations(0), [1.0] * 4 + [2.0] * 2)).trips
    assert replace(trips, driver=np.array([0, 0, 1, 1, 1, 1])).vehicle.tolist() == [0, 1, 0, 1, 0, 1]


def test_an_unknown_option_is_refused():
    with pytest.raises(InputError, match="delay must be window or slot, not 'fast'"):
        EngineOptions(delay="fast")
