"""Five roads and a charger queue: both engines, beside a plain SimPy model with one process per vehicle.

The plain model has fixed travel times and keeps nothing but each vehicle's time of leaving. Ours look up the
BPR time of the trailing hour's flow on every road, keep all records, read the meters and check the balances.
"""

import time

import numpy as np
import simpy

import cosim
from realization.options import EngineOptions
from realization.simulate import simulate
from tests.benchmarks.measure import Row, quickest
from tests.realization.worlds import day, roads, stations

VEHICLES, ROUNDS = 48_000, 4
ROAD_MIN = (1.0, 2.0, 1.5, 3.0, 2.5)
CHARGERS, CHARGER_KW = 620, 150.0  # 97% in use, so that queues form.


def simpy_engine():
    return _compare("simpy", "SimPy engine with all its records, 48,000 vehicles")


def compiled_engine():
    return _compare("compiled", "Compiled engine on one core, 48,000 vehicles")


def further_day():
    """The whole call, with sampling and every tally. Two lengths of run leave out what is done only once."""
    rng, vehicles = np.random.default_rng(1), cosim.load("savannah").fleet.count.sum()
    day = np.sort(rng.uniform(0, 24, VEHICLES)).tolist(), rng.uniform(20, 70, VEHICLES).tolist()
    peer_s = quickest(lambda: _plain_model(*day))[0] * vehicles / VEHICLES
    work = f'Each further day of `run("savannah", engine="compiled")`, {vehicles:,} vehicles, one worker'
    return Row(work, _further_day_s(workers=1), "plain SimPy model", peer_s)


def two_workers():
    return Row(
        "The same with two workers", _further_day_s(workers=2), "one worker", _further_day_s(workers=1)
    )


def _further_day_s(workers, days=(4_000, 14_000)):
    def run(replications):
        return cosim.run("savannah", engine="compiled", replications=replications, workers=workers)

    short_s, long_s = (quickest(lambda count=count: run(count), 2)[0] for count in days)
    return (long_s - short_s) / (days[1] - days[0])


def _compare(engine, work):
    rng = np.random.default_rng(1)
    depart_h = np.repeat(np.arange(24), VEHICLES // 24) + rng.random(VEHICLES)
    energy_kwh = rng.uniform(20, 70, VEHICLES)
    street = roads(*((k, k + 1) for k in range(5)), free_flow_min=ROAD_MIN)
    station = stations(5, chargers=CHARGERS, charger_kw=CHARGER_KW)
    scenario, hours = day(street, station, depart_h, (0, 1, 2, 3, 4), drivers={"energy_kwh": energy_kwh})

    options = EngineOptions(engine=engine)
    ours_s, peer_s = [], []
    for _ in range(ROUNDS):  # In turns, so that a busy machine slows both alike.
        began = time.process_time()
        outcome = simulate(scenario, hours, options)
        between = time.process_time()
        leave_h = _plain_model(depart_h.tolist(), energy_kwh.tolist())
        ours_s.append(between - began)
        peer_s.append(time.process_time() - between)
    np.testing.assert_allclose(outcome.trips.leave_h, leave_h, rtol=0, atol=1e-9)
    return Row(work, min(ours_s), "plain SimPy model", min(peer_s))


def _plain_model(depart_h, energy_kwh):
    env = simpy.Environment()
    chargers = simpy.Resource(env, CHARGERS)
    leave_h = [0.0] * len(depart_h)

    def vehicle(number):
        for minutes in ROAD_MIN:
            yield env.timeout(minutes / 60)
        with chargers.request() as turn:
            yield turn
            yield env.timeout(energy_kwh[number] / CHARGER_KW)
        leave_h[number] = env.now

    def departures():
        for number in sorted(range(len(depart_h)), key=depart_h.__getitem__):
            yield env.timeout(depart_h[number] - env.now)
            env.process(vehicle(number))

    env.process(departures())
    env.run()
    return leave_h
