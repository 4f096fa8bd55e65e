from dataclasses import replace

import pytest
from hypothesis import given, settings
from pandas.testing import assert_frame_equal

import cosim
from realization.engine.simulation import Simulation
from realization.options import EngineOptions
from realization.routes import decompose
from realization.sampling import Sampler
from realization.simulate import simulate
from realization.twin import check_twin_can_serve, twin_can_serve
from scenarios.errors import InputError
from scenarios.model import Behaviour, Disruption
from tests.cosim.day.town import town
from tests.realization import random_days
from tests.realization.worlds import assert_same_outcome, day, reference, roads, stations

COMPILED = EngineOptions(engine="compiled")


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(random_days.days(), random_days.options)
def test_the_twin_gives_the_trips_and_meters_of_simpy(world, options):
    assert_same_outcome(
        simulate(*world, options), simulate(*world, replace(options, engine="compiled")), 1e-9
    )


@pytest.mark.parametrize("delay", ["window", "slot"])
def test_the_twin_agrees_on_a_crowded_town(delay):
    game, strategies = reference("tight-roads")
    game = replace(game, fleet=replace(game.fleet, count=40 * game.fleet.count))
    hours = [Sampler(decompose(game, strategies), 1).vehicles(0)]
    outcomes = [simulate(game, hours, EngineOptions(delay, True, engine)) for engine in ("simpy", "compiled")]
    assert_same_outcome(*outcomes, 1e-9)


@pytest.mark.parametrize(
    ("richer", "named"),
    [
        ({"drivers": {"patience_min": 5.0}}, "patience_min"),
        ({"drivers": {"max_kw": 50.0}}, "max_kw"),
        ({"behaviour": Behaviour(0.8, 0.2)}, "a taper"),
        ({"disruptions": (Disruption("station", 0, 1, 2, 0.5, True),)}, "disruptions"),
    ],
)
def test_the_twin_names_what_it_cannot_do(richer, named):
    scenario, hours = day(roads(), stations(0), [1.0], **richer)
    assert not twin_can_serve(scenario)
    with pytest.raises(InputError, match=f"needs {named}. Use the engine 'simpy'"):
        simulate(scenario, hours, COMPILED)


def test_the_twin_does_not_close_the_loop():
    scenario, _ = day(roads(), stations(0), [1.0], drivers={"max_kw": 100.0})  # All that the charger gives.
    assert twin_can_serve(scenario)
    with pytest.raises(InputError, match="the closed loop"):
        check_twin_can_serve(scenario, closed_loop=True)
    with pytest.raises(InputError, match="the closed loop"):
        Simulation(scenario, COMPILED)


@pytest.mark.parametrize("options", [{}, {"delay": "slot", "power_sharing": True, "sampling": "coordinated"}])
def test_days_in_batches_give_the_tables_of_simpy_day_by_day(tmp_path, monkeypatch, options):
    monkeypatch.setattr("cosim.day.plan._BATCH_VEHICLES", 200)
    tables = town(tmp_path, limits=(190, 400)).tables()
    tables["fleet"]["stay_min"] = 20.0
    city = cosim.Scenario.from_tables(**tables | {"settings": {"fleet.demand": "poisson"}})
    city = city.changed({"behaviour.warm_up": 1})
    one, other = (
        cosim.run(city, replications=13, keep_trips="all", engine=engine, workers=1, **options)
        for engine in ("simpy", "compiled")
    )
    for name, table in one.tables.items():
        assert_frame_equal(other.tables[name], table, rtol=1e-7, atol=1e-7)
