import itertools
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csc_array, csr_array
from scipy.stats import binom

from realization.convolution import Draws, convolve
from realization.odds import Loads, excess, overloaded, road_odds
from realization.strategies import Strategies
from tests.cosim.planning.towns import road, town
from tests.paths import CASES

ROUNDING = 1e-9


def odds_of(weight, count, chance, limit, base=0.0):
    loads = Loads(
        csc_array(np.array(chance)[:, None]), np.array(weight, float), np.array(count), np.array([base])
    )
    return loads.odds(np.array([float(limit)]))


def enumerate_odds(weight, count, chance, limit):
    """The probability of an overload and the mean excess, over every outcome, in the arithmetic given."""
    vehicles = [(w, p) for w, n, p in zip(weight, count, chance, strict=True) for _ in range(n)]
    probability = mean_excess = 0.0
    for outcome in itertools.product(*[((0, 1 - p), (w, p)) for w, p in vehicles]):
        over = sum(w for w, _ in outcome) - limit
        if over > 0:
            mass = np.prod([p for _, p in outcome])
            probability += mass
            mean_excess += mass * float(over)
    return probability, mean_excess


@pytest.mark.parametrize("case", ["grid-town", "tight-roads"])
def test_station_odds_match_the_reference(case):
    answers = CASES / case / "expected" / "default"
    fleet = pd.read_csv(CASES / case / "fleet.csv", index_col="driver")
    limit = pd.read_csv(CASES / case / "stations.csv", index_col="station").limit_kwh.fillna(np.inf)
    choice = pd.read_csv(answers / "station_choice.csv").pivot(
        index="driver", columns="station", values="probability"
    )
    chance = csc_array(choice.reindex(index=fleet.index, columns=limit.index).fillna(0))
    loads = Loads(chance, fleet.energy_kwh.to_numpy(), fleet["count"].to_numpy(), np.zeros(len(limit)))
    odds = loads.odds(limit.to_numpy(float))
    reference = pd.read_csv(answers / "overload.csv")
    assert odds.probability == pytest.approx(reference.overload_probability, abs=1e-6)
    assert odds.sd == pytest.approx(reference.sd_kwh, abs=1e-4)
    assert odds.mean_excess == pytest.approx(reference.mean_excess_kwh, abs=1e-4)
    assert not odds.error_bound.any()


chances = st.one_of(st.sampled_from([0.0, 0.5, 1.0]), st.floats(0.001, 0.999))


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    st.lists(
        st.tuples(st.integers(0, 7000), st.integers(1, 2), chances, st.booleans()), min_size=1, max_size=5
    )
)
def test_decimal_energies_match_enumeration_when_the_limit_is_a_possible_load(rows):
    hundredths, count, chance, in_limit = zip(*rows, strict=True)
    weight = [Fraction(w, 100) for w in hundredths]
    limit = sum(itertools.compress(weight, in_limit))
    odds = odds_of(weight, count, chance, limit)
    probability, mean_excess = enumerate_odds(weight, count, chance, limit)
    assert odds.error_bound == 0
    assert odds.probability[0] == pytest.approx(probability, abs=ROUNDING)
    assert odds.mean_excess[0] == pytest.approx(mean_excess, abs=100 * ROUNDING)


@pytest.mark.parametrize("seed", range(10))
def test_the_error_bound_holds_for_real_energies_even_at_a_near_tie(seed):
    rng = np.random.default_rng(seed)
    weight, chance, count = rng.uniform(20, 70, 9), rng.uniform(size=9), [1] * 9
    limit = weight[:4].sum() + rng.choice([-1e-6, 1e-6, 3.0])
    odds = odds_of(weight, count, chance, limit)
    assert abs(odds.probability - enumerate_odds(weight, count, chance, limit)[0]) <= odds.error_bound


@pytest.mark.parametrize("weight", [1.0, 0.1, 100 / 3])
@pytest.mark.parametrize("chance", [1e-4, 0.5, 0.83])
def test_a_large_count_is_binomial(weight, chance):
    most = round(20_000 * chance) + 2
    odds = odds_of([weight], [20_000], [chance], 7.5 + most * weight, base=7.5)
    assert odds.error_bound == 0
    assert odds.probability[0] == pytest.approx(binom.sf(most, 20_000, chance), abs=ROUNDING)


@pytest.mark.parametrize(("weight", "exact"), [((20.5, 61.0), True), ((10 * np.pi, 20 * np.e), False)])
def test_two_large_types_match_a_sum_over_one_of_them(weight, exact):
    first, limit = np.arange(3001), 3000 * (0.3 * weight[0] + 0.6 * weight[1]) + 500
    truth = binom.pmf(first, 3000, 0.3) @ binom.sf((limit - first * weight[0]) // weight[1], 3000, 0.6)
    odds = odds_of(weight, [3000, 3000], [0.3, 0.6], limit)
    assert (odds.error_bound == 0) == exact
    assert abs(odds.probability - truth) <= odds.error_bound + ROUNDING < 2e-3


def test_thousands_of_drivers_match_a_plain_convolution():
    rng = np.random.default_rng(1)
    weight, chance = rng.integers(20, 70, 1500), rng.uniform(size=1500) ** 3
    mass = np.ones(1)
    for w, p in zip(weight, chance, strict=True):
        mass = np.r_[(1 - p) * mass, np.zeros(w)] + np.r_[np.zeros(w), p * mass]
    distribution = convolve(Draws(weight.astype(float), np.ones(1500, int), chance))
    assert distribution.mass == pytest.approx(mass[distribution.load.astype(int)], abs=1e-13)
    assert distribution.mass.sum() == pytest.approx(1, abs=ROUNDING)


def test_limits_far_from_the_load_are_certain():
    assert odds_of([40], [1000], [0.5], np.inf).probability == 0
    swamped = odds_of([40], [1000], [0.5], 100)
    assert (swamped.probability, swamped.mean_excess) == (1, 19_900)


def test_a_tie_is_not_an_overload():
    assert not overloaded(0.1 + 0.2, 0.3)
    assert excess([0.1 + 0.2, 0.5, 9.0], [0.3, 0.25, np.inf]).tolist() == [0, 0.25, 0]


def test_road_odds_leave_out_loops(tmp_path):
    roads = [road("home", "a", limit_veh_h=12.5, background_veh_h=10.5), road("a", "home", limit_veh_h=0.5)]
    stations = [{"station": "here", "node": "home"}, {"station": "there", "node": "a"}]
    game = town(tmp_path, roads=roads, stations=stations, fleet=[{"driver": "all", "count": 6}]).at(8)
    odds = road_odds(game, Strategies(roads=csr_array([[0.7, 0.3]]), stations=csr_array([[0.6, 0.4]])))
    assert odds.probability == pytest.approx([binom.sf(2, 6, 0.4), 0], abs=ROUNDING)
    assert odds.mean == pytest.approx([10.5 + 6 * 0.4, 0])
