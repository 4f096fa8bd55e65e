from functools import reduce
from operator import add

import numpy as np
import pytest
from scipy import stats

from cosim.day.estimates import Mean, Ratio, proportion
from cosim.day.histogram import LEAST_WAIT_MIN, RELATIVE_ERROR, WaitHistogram

PARTS = [slice(0, 1), slice(1, 8), slice(8, 40)]


def histogram(days):
    """Of waits in the shape (replications, cells, vehicles)."""
    cell = np.repeat(np.arange(days.shape[1]), days.shape[2])
    return reduce(add, (WaitHistogram.of(len(day), cell, day.ravel(), k) for k, day in enumerate(days)))


def assert_covers_95_percent(interval, truth):
    covered = (interval.low <= truth) & (truth <= interval.high)
    assert covered.mean() == pytest.approx(0.95, abs=4 * np.sqrt(0.95 * 0.05 / covered.size))


def test_merged_means_give_students_interval_even_far_from_zero():
    samples = 1e8 + np.random.default_rng(0).normal(size=(40, 3))
    merged = reduce(add, (Mean.of(samples[part]) for part in PARTS))
    assert merged.sd == pytest.approx(samples.std(axis=0, ddof=1), rel=1e-7)
    expected = stats.t.interval(0.95, 39, samples.mean(axis=0), stats.sem(samples))
    assert np.array(merged.interval()[1:]) == pytest.approx(np.array(expected), abs=1e-6)


def test_one_replication_gives_a_value_and_no_interval():
    for estimate in (Mean.of([[2.0]]), Ratio.of([[6.0]], [[3]])):
        np.testing.assert_equal(estimate.interval(), ([2.0], [np.nan], [np.nan]))


def test_merged_ratios_have_the_error_of_the_delta_method():
    rng = np.random.default_rng(1)
    vehicles = rng.poisson(10, (40, 3))
    totals = vehicles**2 * rng.random((40, 3))
    merged = reduce(add, (Ratio.of(totals[part], vehicles[part]) for part in PARTS))
    ratio = totals.sum(axis=0) / vehicles.sum(axis=0)
    assert merged.value == pytest.approx(ratio)
    assert merged.standard_error == pytest.approx(
        stats.sem(totals - ratio * vehicles) / vehicles.mean(axis=0)
    )


def test_a_ratios_interval_covers_the_truth_though_a_days_vehicles_are_alike():
    rng = np.random.default_rng(2)
    vehicles = rng.poisson(10, (100, 2000))
    assert_covers_95_percent(Ratio.of(vehicles * rng.uniform(2, 8, vehicles.shape), vehicles).interval(), 5)


@pytest.mark.parametrize("trials", [1, 7, 200])
def test_proportions_have_the_exact_binomial_interval(trials):
    events = np.array([[0, 1], [trials // 2, trials]])
    found = proportion(events, trials)
    for cell in np.ndindex(2, 2):
        expected = stats.binomtest(events[cell], trials).proportion_ci()
        assert (found.low[cell], found.high[cell]) == pytest.approx(tuple(expected), abs=1e-9)


@pytest.mark.parametrize("scale_min", [1e-4, 0.1, 30, 1e4])
@pytest.mark.parametrize("share", [0.2, 0.5, 0.95])
def test_a_percentile_keeps_its_stated_error(scale_min, share):
    rng = np.random.default_rng(3)
    days = rng.exponential(scale_min, (12, 1, 35)) * (rng.random((12, 1, 35)) < 0.7)
    exact = np.quantile(days, share, method="inverted_cdf")
    found = histogram(days).percentile(share).value[0]
    assert abs(found - exact) <= max(RELATIVE_ERROR * exact, LEAST_WAIT_MIN)


def test_a_percentiles_interval_covers_the_truth_though_a_days_waits_are_alike():
    rng = np.random.default_rng(4)
    days = np.exp(rng.normal(0, 0.6, (200, 400, 1)) + rng.normal(0, 0.8, (200, 400, 8)))
    assert_covers_95_percent(histogram(days).percentile(0.95), np.exp(stats.norm.ppf(0.95)))


def test_a_histogram_stops_growing():
    waits = np.random.default_rng(5).uniform(10, 11, (200, 1, 100))
    assert histogram(waits).counts.nnz == histogram(waits[:100]).counts.nnz
