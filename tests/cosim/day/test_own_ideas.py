"""A user's own processes and strategies."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import cosim
from realization.engine.guests import Guests
from realization.simulate import simulate
from scenarios.model import Disruption
from tests.cosim.day.town import town
from tests.realization.worlds import assert_same_outcome, day, roads, stations, statuses


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    return town(tmp_path_factory.mktemp("own"))


def with_process(world, *processes):
    guests = Guests(processes)
    return simulate(*world, guests=guests), guests.records


def test_a_cap_is_shared_from_its_moment_on_and_can_be_lifted():
    def cap(env, city):
        for time_h, kw in ((8.25, 50), (8.75, 0), (9, None)):
            yield env.timeout(time_h - env.now)
            city.stations["S0"].limit_kw = kw

    outcome, _ = with_process(day(roads(), stations(0, chargers=3), [8, 8, 8.75]), cap)
    # 25 kWh at full power, 12.5 at half of 50 kW, a pause, and the last 12.5 at full power.
    assert outcome.trips.leave_h == pytest.approx([9.125, 9.125, 9.5])
    assert outcome.trips.plug_in_h.tolist() == [8, 8, 9]
    assert outcome.meters.delivered_kwh[8:, 0] == pytest.approx([75, 75])


def test_a_process_sees_queues_power_and_traffic():
    def look(env, city):
        station, road = city.stations["S0"], city.roads["R0"]
        for time_h in (8.05, 8.3, 9.05):
            yield env.timeout(time_h - env.now)
            queue, plugged = (
                "".join(each.driver for each in there) for there in (station.queue, station.vehicles)
            )
            city.record(
                queue=queue,
                plugged=plugged,
                kw=station.kw,
                on=road.vehicles,
                flow=road.flow_veh_h,
                minutes=road.travel_min,
            )

    closure = (Disruption("road", 0, 9, 10, 0, False),)
    world = day(roads((0, 1), background_veh_h=7.0), stations(1), [8, 8, 8.25], (0,), disruptions=closure)
    seen = [list(row.values())[2:] for row in with_process(world, look)[1]]
    assert seen == [["", "", 0, 2, 9, 6], ["D1", "D0", 100, 1, 10, 6], ["D2", "D1", 100, 0, 8, np.inf]]


def test_a_vehicle_that_is_sent_drives_on_and_keeps_its_wait():
    def send(env, city):
        yield env.timeout(8.25)
        first = city.stations["S0"]
        assert city.alternatives(first.queue[0]) == {"S1": 6}
        while first.queue:
            city.send(first.queue[-1], "S1")

    world = day(roads((0, 1)), stations(0, 1, 1, chargers=[1, 1, 0]), [8, 8, 8])
    outcome, _ = with_process(world, send)
    trips = outcome.trips
    assert (trips.station.tolist(), statuses(trips)) == ([0, 1, 1], ["charged"] * 3)
    assert trips.wait_h == pytest.approx([0, 0.75, 0.25])
    assert outcome.meters.mean_queue.sum(axis=0) == pytest.approx([0.5, 0.5, 0])


@pytest.mark.parametrize("from_h", [0, 8.25])
def test_an_own_order_of_service(from_h):
    def shortest_first(env, city):
        yield env.timeout(from_h)
        city.stations["S0"].order = lambda vehicle: vehicle.energy_kwh

    world = day(roads(), stations(0), [8, 8.1, 8.2, 8.3, 8.4], drivers={"energy_kwh": [50, 40, 10, 20, 10]})
    assert with_process(world, shortest_first)[0].trips.plug_in_h == pytest.approx([8, 8.9, 8.5, 8.7, 8.6])


def test_a_process_that_only_watches_changes_nothing():
    def tick(env, city):
        while True:
            yield env.timeout(0.25)

    world = day(roads((0, 1)), stations(1), 8 + np.arange(8) / 8, (0,))
    assert_same_outcome(with_process(world, tick)[0], simulate(*world), atol=1e-12)


def meddle(env, city):
    city.stations["far"].order = lambda vehicle: -vehicle.value_of_time
    yield env.timeout(21)
    while True:
        yield env.timeout(city.random.exponential(0.1))
        near = city.stations["near"]
        near.limit_kw = city.random.choice([0, 60, 500])
        for vehicle in near.queue[1:]:
            city.send(vehicle, city.stations["far"])
            city.record(sent=vehicle.driver, moves=vehicle.moves)


def test_records_and_tables_are_the_same_on_any_workers_and_are_stored(scenario, tmp_path):
    options = {"replications": 30, "processes": [meddle], "keep_trips": "all"}
    alone = cosim.run(scenario, **options, workers=1, out=tmp_path)
    with ThreadPoolExecutor(2) as pool:
        others = [cosim.run(scenario, **options, **place) for place in ({"workers": 2}, {"executor": pool})]
    for other in (*others, cosim.load_results(tmp_path)):
        for name in ("records", "waits"):
            assert_frame_equal(other.tables[name], alone.tables[name], check_exact=True)
    moved = alone.trips[alone.trips["station"].astype(str) != alone.trips["picked_station"].astype(str)]
    assert len(alone.records) == len(moved) > 0
    assert (alone.summary["options"]["processes"], alone.summary["command"]) == (["meddle"], "")
    assert alone.meters["delivered_kwh"].sum() == pytest.approx(1260)


class Odd(Exception):
    def __init__(self, one, two):
        super().__init__(one + two)


def fail_late(env, city):
    yield env.timeout(21.5)
    if city.replication == 26:
        raise Odd("so ", "odd")


def test_an_error_arrives_from_a_worker_with_its_traceback_and_replication(scenario):
    with pytest.raises(
        cosim.CosimError, match=r"(?s)replication 26, at 21\.5 h:.*in fail_late.*Odd: so odd$"
    ):
        cosim.run(scenario, replications=30, processes=[fail_late], workers=2)


def child_fails(env, city):
    def child():
        yield env.timeout(1)
        return 1 / 0

    env.process(child())


@pytest.mark.parametrize(
    ("process", "message"),
    [
        (lambda env, city: city.stations["nera"], "did you mean 'near'"),
        (lambda env, city: setattr(city.stations["near"], "limit_kwh", 1), "no attribute 'limit_kwh'"),
        (lambda env, city: setattr(city.stations["near"], "limit_kw", np.nan), "from 0 up"),
        (
            lambda env, city: setattr(city.stations["near"], "order", lambda vehicle: vehicle.soc),
            "no attribute 'soc'",
        ),
        (lambda env, city: city.record(queue=[]), "cannot be recorded"),
        (lambda env, city: (yield 5), "Invalid yield"),
        (child_fails, "(?s)in child.*ZeroDivisionError"),
    ],
)
def test_a_slip_in_a_process_is_named(scenario, process, message):
    with pytest.raises(cosim.CosimError, match=message) as caught:
        cosim.run(scenario, replications=1, processes=[process])
    assert str(caught.value).count("failed in replication 0") == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"processes": meddle}, "a list of functions"),
        ({"processes": [meddle], "engine": "compiled"}, "use the engine 'simpy'"),
        ({"strategies": "nearest"}, "must be a table"),
        ({"strategies": pd.DataFrame(), "risk": 0.1}, "nothing is solved"),
        ({"strategies": pd.DataFrame(), "closed_loop": True}, "nothing is solved"),
    ],
)
def test_what_cannot_work_is_refused(scenario, options, message):
    with pytest.raises(cosim.InputError, match=message):
        cosim.run(scenario, **options)


def test_the_equilibriums_own_tables_give_its_trips(scenario):
    solved = cosim.run(scenario, replications=2)
    assert_frame_equal(cosim.run(scenario, replications=2, strategies=solved.tables).trips, solved.trips)


def all_far(**columns):
    return pd.DataFrame({"driver": ["ann", "bob", "cy", "di"], "station": "far"} | columns)


def test_stations_alone_are_reached_by_the_quickest_way_and_nothing_is_certified(scenario, tmp_path):
    results = cosim.run(scenario, replications=2, strategies=all_far(), out=tmp_path)
    assert set(results.trips["route"]) == {"HB"}
    assert results.violations["exact_overload_probability"].tolist() == [0, 1] * 3
    assert results.station_load["price_per_kwh"].tolist() == pytest.approx([0, 0.08 * 420 / 500] * 3)
    assert not any(hour["converged"] for hour in results.summary["hours"])
    assert "certified" not in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("strategies", "message"),
    [
        (all_far()[1:], "do not add up to 1, for the drivers ann"),
        (all_far(probability=[1, 1, -1, 1]), "from 0 to 1, for cy"),
        (all_far(station="nowhere"), "does not have: nowhere"),
        (all_far(hour=3), "lacks in that hour: ann"),
        (all_far(chance=1), "not chance"),
        (
            {"station_choice": all_far(), "road_choice": all_far(road="HA").drop(columns="station")},
            "does not lead",
        ),
    ],
)
def test_strategies_that_are_none_are_refused(scenario, strategies, message):
    with pytest.raises(cosim.InputError, match=message):
        cosim.run(scenario, strategies=strategies)
