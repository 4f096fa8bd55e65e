import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from realization.chance import day_keys, driver_keys
from realization.coordination import Slots
from realization.routes import decompose
from realization.sampling import Sampler, _draw_counts
from scenarios.errors import InputError
from tests.paths import CASES
from tests.realization.worlds import reference, station_lottery

CASES_WITH_ODDS = ["grid-town", "tight-roads"]
both_samplings = pytest.mark.parametrize("sampling", ["independent", "coordinated"])


def assert_binomial(hits, trials, probability):
    """No count lies further out than any of them would by chance once in ten thousand runs."""
    probability = np.clip(probability, 0, 1)
    tail = np.minimum(
        stats.binom.cdf(hits, trials, probability), stats.binom.sf(hits - 1, trials, probability)
    )
    assert tail.min() > 1e-4 / (2 * tail.size)


@st.composite
def lotteries(draw, counts):
    """Station probabilities, energies and counts, with zeros, ties and certain choices among them."""
    drivers, stations = draw(st.integers(1, 40)), draw(st.integers(1, 6))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    weight = rng.integers(3, size=(drivers, stations)) * rng.random((drivers, stations)) ** draw(
        st.integers(0, 4)
    )
    weight[weight.sum(axis=1) == 0, 0] = 1
    energy_kwh = rng.choice(np.append(0, rng.lognormal(3, 1, draw(st.integers(1, 20)))), drivers)
    count = rng.integers(1, draw(st.sampled_from(counts)) + 1, drivers)
    return weight / weight.sum(axis=1, keepdims=True), energy_kwh, count


def requested_kwh(vehicles):
    loads = np.zeros((vehicles.days, len(vehicles.choices.game.stations)))
    np.add.at(loads, (vehicles.day, vehicles.station), vehicles.energy_kwh)
    return loads


@both_samplings
@pytest.mark.parametrize("case", CASES_WITH_ODDS)
def test_every_vehicle_keeps_its_drivers_probabilities(case, sampling):
    game, strategies = reference(case)
    sampler, trials = Sampler(decompose(game, strategies), 1, sampling), 1000
    driver = sampler.vehicles(0).driver
    at_station, on_road = (
        np.zeros((len(driver), len(game.stations))),
        np.zeros((len(driver), len(game.roads))),
    )
    for vehicles in map(sampler.vehicles, range(trials)):
        routes = vehicles.choices.roads.take(vehicles.route)
        at_station[np.arange(len(driver)), vehicles.station] += 1
        on_road[np.repeat(np.arange(len(driver)), routes.lengths), routes.values] += 1
    assert_array_equal(np.bincount(driver), game.fleet.count)
    assert_binomial(at_station, trials, strategies.stations.toarray()[driver])
    assert_binomial(on_road, trials, strategies.roads.toarray()[driver])


@pytest.mark.parametrize("by_counts", [False, True])
@pytest.mark.parametrize("case", CASES_WITH_ODDS)
def test_overloads_match_the_exact_odds(case, by_counts):
    game, strategies = reference(case)
    choices, trials = decompose(game, strategies), 3000
    sampler = Sampler(choices, 2)
    loads = sampler.loads(range(trials))[0] if by_counts else requested_kwh(sampler.vehicles(range(trials)))
    exact = pd.read_csv(CASES / case / "expected" / "default" / "overload.csv")
    excess = np.maximum(loads - game.stations.limit_kwh, 0)
    overload = np.maximum(exact.overload_probability, 5e-7)
    assert_binomial((excess > 1e-9).sum(axis=0), trials, overload)
    assert_allclose(
        loads.std(axis=0), exact.sd_kwh, rtol=4 / np.sqrt(2 * trials) * 1.2
    )  # Loads are not normal.
    # The sample's own spread misleads where an excess is rare. A tail that falls at least exponentially has
    # a mean square of at most twice its squared mean. The file rounds to four decimals.
    error = exact.mean_excess_kwh * np.sqrt(2 / (overload * trials)) + 5e-5
    assert (np.abs(excess.mean(axis=0) - exact.mean_excess_kwh) < 4 * error).all()


def test_roads_count_the_sampled_vehicles():
    game, strategies = reference("tight-roads")
    vehicles = Sampler(decompose(game, strategies), 3).vehicles(0)
    driven = np.concatenate([vehicles.choices.roads[route] for route in vehicles.route])
    assert_array_equal(vehicles.road_vehicles, [np.bincount(driven, None, len(game.roads))])


def test_the_loads_of_distinct_drivers_are_those_of_their_vehicles():
    game, strategies = reference("grid-town")
    sampler, days = Sampler(decompose(game, strategies), 3), range(5, 105)
    vehicles, (stations, roads) = sampler.vehicles(days), sampler.loads(days)
    assert_allclose(stations, requested_kwh(vehicles), rtol=1e-12)
    assert_array_equal(roads, game.roads.background_veh_h + vehicles.road_vehicles)


def test_departures_are_uniform_in_the_hour_and_say_nothing_of_the_pick():
    vehicles = Sampler(station_lottery([[0.5, 0.5]], count=4000, hour=23), 4).vehicles(0)
    for station in (0, 1):
        assert stats.kstest(vehicles.depart_h[vehicles.station == station], "uniform", (23, 1)).pvalue > 1e-3


def test_two_policies_share_their_random_numbers_vehicle_by_vehicle():
    one, other = (Sampler(station_lottery([[p, 1 - p]] * 500), 5).vehicles(7) for p in (0.5, 0.6))
    assert_array_equal(one.depart_h, other.depart_h)
    assert (other.station <= one.station).all()  # Only those whom the policy moves change their pick.
    assert (other.station < one.station).any()


def test_a_driver_keeps_their_numbers_among_other_drivers_and_in_any_batch():
    many = station_lottery([[0.2, 0.3, 0.5]] * 9, count=2)
    few = station_lottery([[0.2, 0.3, 0.5]] * 2, count=3)
    few.game.fleet.ids[:] = many.game.fleet.ids[[7, 4]]
    batch, alone = Sampler(many, 6).vehicles(range(3, 8)), Sampler(few, 6).vehicles(5)
    for name in ("depart_h", "station"):
        ours = getattr(batch, name)[batch.day == 2].reshape(9, 2)[[7, 4]]
        assert_array_equal(ours, getattr(alone, name).reshape(2, 3)[:, :2])


@pytest.mark.parametrize("mean", [0.03, 4.5, 700.0])
def test_counts_are_poisson(mean):
    days = 100_000
    count = np.empty((days, 2), np.int64)
    _draw_counts(
        day_keys(1, 0, range(days)), driver_keys(np.array(["a", "b"], object)), np.full(2, mean), count
    )
    came = count.sum(axis=1)
    below = np.cumsum(np.bincount(came)) / days
    assert np.abs(below - stats.poisson.cdf(np.arange(len(below)), 2 * mean)).max() < 1.95 / np.sqrt(days)


def test_numbers_of_neighbouring_days_drivers_and_vehicles_are_uncorrelated():
    vehicles = Sampler(station_lottery([[1.0]] * 100, count=10), 0).vehicles(range(200))
    centred = (vehicles.depart_h.reshape(200, 100, 10) - 0.5) * np.sqrt(12)
    for axis in range(3):
        assert abs(np.mean(centred * np.roll(centred, 1, axis))) < 4 / np.sqrt(centred.size)


def test_seed_hour_and_replication_each_change_the_draw():
    draws = [
        Sampler(station_lottery([[0.5, 0.5]], count=64, hour=hour), seed).vehicles(replication).station
        for seed, hour, replication in [(1, 1, 1), (2, 1, 1), (1, 2, 1), (1, 1, 2), (1, 1, 1)]
    ]
    assert_array_equal(draws[0], draws[-1])
    assert len(np.unique(draws, axis=0)) == 4


def test_counts_of_a_hundred_million_vehicles_have_the_binomial_spread():
    choices, trials = station_lottery([[0.2, 0.8, 0], [0.1, 0.3, 0.6]], count=50_000_000), 1000
    counts = np.array(list(map(Sampler(choices, 7)._counts, range(trials))))
    expected = 50_000_000 * choices.probability
    assert (counts.sum(axis=1) == 100_000_000).all()
    assert_binomial(counts.sum(axis=0), trials * 50_000_000, choices.probability)
    assert_allclose(counts.var(axis=0), expected * (1 - choices.probability), rtol=4 * np.sqrt(2 / trials))


@settings(derandomize=True, deadline=None, max_examples=100, database=None)
@given(lotteries(counts=[1, 3, 1000, 2_000_000]))
def test_coordinated_loads_never_pass_the_expected_by_more_than_one_vehicle(lottery):
    probability, energy_kwh, count = lottery
    choices = station_lottery(probability, energy_kwh=energy_kwh, count=count)
    sampler = Sampler(choices, 8, "coordinated")
    one_vehicle_kwh = (energy_kwh[:, None] * (probability > 0)).max(axis=0)
    bound = ((count * energy_kwh) @ probability + one_vehicle_kwh) * (1 + 1e-12)
    loads = sampler.loads(range(10))[0]
    assert_allclose(loads.sum(axis=1), count @ energy_kwh)
    assert (loads <= bound).all()
    if count.max() <= 3:
        assert (requested_kwh(sampler.vehicles(range(10))) <= bound).all()


@settings(derandomize=True, deadline=None, max_examples=15, database=None)
@given(lotteries(counts=[1, 3, 2_000_000]))
def test_coordinated_rounding_has_no_bias(lottery):
    probability, energy_kwh, count = lottery
    choices, trials = station_lottery(probability, energy_kwh=energy_kwh, count=count), 1000
    slots, rng = Slots.of(choices, choices.game.fleet.count), np.random.default_rng(9)
    expected = (count[:, None] * probability)[choices.stops.driver, choices.stops.station]
    draws = np.array([slots.draw(rng) for _ in range(trials)])
    # A fraction lies in at most two slots, so a stop's variance is at most that of two coins.
    assert np.abs(draws.mean(axis=0) - expected).max() < 4.5 * np.sqrt(0.5 / trials)


def test_the_coordinated_bound_holds_for_many_distinct_drivers():
    rng = np.random.default_rng(10)
    probability, energy_kwh = rng.dirichlet(np.full(6, 0.3), 20_000), rng.uniform(20, 70, 20_000)
    sampler = Sampler(station_lottery(probability, energy_kwh=energy_kwh), 10, "coordinated")
    assert (requested_kwh(sampler.vehicles(0)) <= energy_kwh @ probability + 70).all()


@both_samplings
def test_an_hour_without_drivers(sampling):
    sampler = Sampler(station_lottery(np.zeros((0, 2))), 1, sampling)
    assert len(sampler.vehicles(0)) == 0
    assert sampler.loads(range(1))[0].tolist() == [[0, 0]]


def test_an_unknown_sampling_is_refused():
    with pytest.raises(InputError, match="independent or coordinated, not 'fair'"):
        Sampler(station_lottery([[1.0]]), 1, "fair")
