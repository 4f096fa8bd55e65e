"""What the closed loop needs: a day in steps, and what the queues leave."""

import numpy as np
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose

from realization.engine.simulation import Simulation
from realization.options import EngineOptions
from realization.simulate import simulate
from scenarios.errors import InputError
from scenarios.model import Disruption
from tests.realization import random_days
from tests.realization.worlds import assert_same_outcome, day, roads, stations


def backlog_at(time_h, world, **options):
    scenario, hours = world
    simulation = Simulation(scenario, EngineOptions(**options))
    for vehicles in hours:
        simulation.add(vehicles)
    simulation.run_until(time_h)
    backlog = simulation.backlog()
    return np.array([backlog.owed_kwh, backlog.wait_h])


@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(random_days.days(troubled=True), random_days.options)
def test_a_day_in_steps_equals_the_day_in_one_go(world, options):
    scenario, hours = world
    simulation = Simulation(scenario, options)
    for vehicles in hours:
        simulation.run_until(vehicles.hour)
        assert np.isfinite(simulation.backlog().wait_h).all()
        simulation.add(vehicles)
    assert_same_outcome(simulation.finish(), simulate(scenario, hours, options))


def test_the_queue_is_owed_its_energy_and_waits_until_it_could_be_delivered():
    world = day(roads(), stations(0, 0, chargers=2, limit_kwh=50.0), [8.9] * 5)
    assert_allclose(backlog_at(9, world), [[150, 0], [150 / 200, 0]])
    assert_allclose(backlog_at(9, world, power_sharing=True), [[150, 0], [150 / 50, 0]])


@pytest.mark.parametrize("power_sharing", [False, True])
def test_ample_chargers_leave_nothing_though_vehicles_drive_and_charge(power_sharing):
    world = day(roads((0, 1)), stations(1, chargers=9, limit_kwh=50.0), [8.7, 8.8, 8.95], (0,))
    assert not backlog_at(9, world, power_sharing=power_sharing).any()


@pytest.mark.parametrize("end_h", [9.1, 20.0])
def test_the_wait_in_an_outage_does_not_give_its_end_away(end_h):
    outage = (Disruption("station", 0, 8.0, end_h, 0.0, False),)
    assert_allclose(
        backlog_at(9, day(roads(), stations(0), [8.25], disruptions=outage)), [[50], [0.75 + 0.5]]
    )


def test_the_clock_does_not_run_backwards():
    scenario, hours = day(roads(), stations(0), [8.5])
    simulation = Simulation(scenario, EngineOptions())
    simulation.run_until(9)
    with pytest.raises(InputError, match=r"departs at 8\.5 h, but the day has reached 9 h"):
        simulation.add(hours[0])
    for time_h in (8, np.nan):
        with pytest.raises(InputError, match="cannot run to"):
            simulation.run_until(time_h)
