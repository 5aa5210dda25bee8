"""Intervals against textbook formulas, and their coverage of a known answer."""

import numpy as np
import pytest
from scipy import stats

from ifco.tools.results import intervals
from ifco.tools.results.intervals import gain, histogram_quantile, pooled_quantile, ratio

TRIALS = 400
DROP_SPREAD = 0.15
TRUE_MEAN = np.exp((1 + DROP_SPREAD**2) / 2)
TRUE_QUANTILE = np.exp(stats.norm.ppf(0.05) * np.hypot(1, DROP_SPREAD))


def mean(values):
    return ratio(values, np.ones(len(values)))


def paired_drops(generator, drops, terminals=189):
    """Log-normal rates with an effect of the drop; the second scheme gives 50% more."""
    effect = generator.normal(0, DROP_SPREAD, (drops, 1))
    shared, own = generator.normal(size=(2, drops, terminals))
    return np.exp(effect + shared), 1.5 * np.exp(effect + 0.8 * shared + 0.6 * own)


def coverage(found, truth):
    given = [ends for ends in found if ends]
    assert len(given) > 0.9 * len(found)
    return np.mean([low <= truth <= high for low, high in given])


@pytest.mark.parametrize("drops", [3, 5, 20])
def test_about_95_percent_of_intervals_hold_the_truth(drops):
    generator = np.random.default_rng(drops)
    pairs = [paired_drops(generator, drops) for _ in range(TRIALS)]
    means = [[mean(rates.mean(axis=1)) for rates in pair] for pair in pairs]
    edges = [[pooled_quantile(rates, 0.05) for rates in pair] for pair in pairs]
    # 400 trials measure 95% to within 3 points.
    assert 0.92 <= coverage([a.interval() for a, _ in means], TRUE_MEAN) <= 0.98
    assert 0.92 <= coverage([a.interval() for a, _ in edges], TRUE_QUANTILE) <= 0.98
    assert 0.92 <= coverage([gain(b, a)[1] for a, b in means], 0.5) <= 0.98
    assert 0.92 <= coverage([gain(b, a)[1] for a, b in edges], 0.5) <= 0.995


def test_a_quantile_that_moves_in_whole_packets_is_covered():
    """The worst case: 5.02% of the rates are at most 3, so the estimate is as often 4."""
    generator = np.random.default_rng(0)
    samples = (np.ceil(generator.uniform(0, 3 / 0.0502, (10, 513))) for _ in range(TRIALS))
    assert coverage([pooled_quantile(rates, 0.05).interval() for rates in samples], 3) >= 0.92


@pytest.mark.parametrize("count", [2, 6, 50])
def test_the_interval_of_a_mean_is_students(count):
    values = np.random.default_rng(1).normal(100, 3, count)
    low, high = mean(values).interval()
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    assert (low + high) / 2 == pytest.approx(values.mean(), abs=0.05)
    assert high - low == pytest.approx(expected.high - expected.low, rel=0.05)


def test_at_the_ends_of_a_gain_the_paired_t_test_is_just_significant():
    generator = np.random.default_rng(2)
    base = generator.normal(10, 2, 6)
    better = 1.3 * base + generator.normal(0, 1, 6)
    value, ends = gain(mean(better), mean(base))
    assert value == pytest.approx(better.sum() / base.sum() - 1)
    for end in ends:
        assert stats.ttest_rel(better, (1 + end) * base).pvalue == pytest.approx(0.05, abs=0.01)


def test_pairing_removes_what_the_drops_share():
    base = np.array([10.0, 12.0, 9.0, 11.0])
    assert gain(mean(1.25 * base), mean(base))[1] == pytest.approx((0.25, 0.25))


def test_resampled_quantiles_match_a_plain_bootstrap():
    generator = np.random.default_rng(3)
    units = [generator.lognormal(size=size) for size in (90, 200, 0, 150, 61)]
    resampled = pooled_quantile(units, 0.05).resampled
    for weights, found in zip(intervals._weights(5)[:200].astype(int), resampled, strict=False):
        drawn = np.concatenate([np.tile(u, w) for u, w in zip(units, weights, strict=True)])
        assert found == np.quantile(drawn, 0.05, method="inverted_cdf")


def test_many_units_are_resampled_in_blocks_with_the_same_width():
    values = np.random.default_rng(4).normal(100, 10, 5000)
    low, high = mean(values).interval()
    assert high - low == pytest.approx(2 * 1.96 * 10 / np.sqrt(5000), rel=0.15)


def test_a_histograms_quantile_is_the_centre_of_its_bin():
    counts = [[50, 40, 4, 6], [50, 44, 4, 2]]
    assert histogram_quantile(counts, np.arange(5.0), 0.95).value == 2.5


def test_no_interval_where_the_data_cannot_give_one():
    assert mean([5.0]).interval() is None
    assert ratio([5, 0, 0], [2, 0, 0]).interval() is None
    assert ratio([0, 0], [0, 0]).value is None
    assert pooled_quantile(np.arange(60.0).reshape(3, 20), 0.05).interval() is None
    assert gain(mean([3, 4, 5]), mean([0, 0, 0])) == (None, None)
    assert gain(mean([3, 4, 5]), mean([0, 0, 6])) == (1.0, None)


def test_intervals_keep_to_possible_values():
    assert ratio([0, 9], [10, 10]).interval(maximum=1) == (0, 1)
