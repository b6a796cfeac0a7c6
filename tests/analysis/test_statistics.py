"""Each interval against SciPy's, and its error rate by simulation."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

from fabcn.analysis.signal_check import prefix_loss
from fabcn.analysis.statistics import counted, gain, mean, percent, share

TRIALS = 4000


def by_seed(values):
    return xr.DataArray(values, dims=("trial", "seed")[-np.ndim(values) :])


def coverage(estimate, truth):
    return float(((estimate.low <= truth) & (truth <= estimate.high)).mean())


def test_a_mean_has_students_interval_and_follows_the_unsolved_setting():
    values = by_seed([1, 2, np.nan, 6])
    for unsolved, sample in (("zero", [1, 2, 0, 6]), ("skip", [1, 2, 6])):
        estimate = mean(counted(values, unsolved))
        expected = stats.ttest_1samp(sample, 0).confidence_interval()
        assert [estimate.low, estimate.high] == pytest.approx(expected)
    assert np.isnan(mean(values[:1]).low) and np.isnan(mean(values[2:3]).value)


@pytest.mark.parametrize("seeds", [3, 10, 100])
def test_the_interval_of_a_mean_covers_95_times_in_100(seeds):
    values = np.random.default_rng(seeds).normal(size=(TRIALS, seeds))
    assert coverage(mean(by_seed(values)), 0) == pytest.approx(0.95, abs=0.012)


def test_it_nearly_does_for_skewed_values_with_zeros():
    rng = np.random.default_rng(0)
    values = rng.gamma(2, size=(TRIALS, 100)) * (rng.random((TRIALS, 100)) < 0.8)
    assert coverage(mean(by_seed(values)), 1.6) == pytest.approx(0.95, abs=0.015)


@pytest.mark.parametrize("count", [0, 3, 20])
def test_a_share_has_wilsons_interval(count):
    estimate = share(by_seed([1.0] * count + [0] * (20 - count)))
    expected = stats.binomtest(count, 20).proportion_ci(method="wilson")
    assert [estimate.low, estimate.high] == pytest.approx(expected)
    assert 0 <= estimate.low <= count / 20 <= estimate.high <= 1


@pytest.mark.parametrize("truth", [0.03, 0.2, 0.5])
def test_the_interval_of_a_share_covers_about_95_times_in_100(truth):
    happened = np.random.default_rng(0).random((TRIALS, 100)) < truth
    assert coverage(share(by_seed(1.0 * happened)), truth) == pytest.approx(0.95, abs=0.025)


def test_the_interval_of_a_paired_gain_covers_95_times_in_100():
    common, noise = np.random.default_rng(0).normal(size=(2, TRIALS, 100))
    estimate = gain(by_seed(2 * (5 + common) + noise / 5), by_seed(5 + common))
    assert coverage(estimate, 1) == pytest.approx(0.95, abs=0.012)
    assert float((estimate.high - estimate.low).mean()) < 0.02  # unpaired, it would be 0.2


def skewed_pairs(seeds, sign=1):
    """The baseline is mostly 0, so that its mean is often not clearly apart from that."""
    rng = np.random.default_rng(seeds)
    theirs = rng.exponential(size=(TRIALS, seeds)) * (rng.random((TRIALS, seeds)) < 0.5)
    theirs[:, 0] += 0.1
    slope, offset = rng.uniform(0, 4, (TRIALS, 1)), rng.uniform(-1, 1, (TRIALS, 1))
    return sign * (slope * theirs + offset * rng.random((TRIALS, seeds))), sign * theirs


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("seeds", [2, 3, 8, 30])
def test_a_gains_interval_leaves_out_zero_exactly_when_the_t_test_does(seeds, sign):
    ours, theirs = skewed_pairs(seeds, sign)
    found = gain(by_seed(ours), by_seed(theirs))
    low, value, high = (found[name].values for name in ("low", "value", "high"))
    assert (low <= value).all() and (value <= high).all()
    is_significant = stats.ttest_rel(ours, theirs, axis=1).pvalue < 0.05
    assert ((low > 0) | (high < 0)).tolist() == is_significant.tolist()
    assert 0 < is_significant.mean() < 1

    has_clear_baseline = stats.ttest_1samp(theirs, 0, axis=1).pvalue < 0.05
    assert np.isfinite(high - low).tolist() == has_clear_baseline.tolist()
    for end in (low, high):  # each is a gain at which the test is on its edge
        at = np.isfinite(end)
        expected = (1 + sign * end[at, None]) * theirs[at]
        assert stats.ttest_rel(ours[at], expected, axis=1).pvalue == pytest.approx(0.05)


def test_a_gain_covers_95_times_in_100_with_few_seeds_and_a_weak_baseline():
    ours, theirs = np.random.default_rng(0).normal([[[4]], [[1]]], 1, size=(2, TRIALS, 5))
    found = gain(by_seed(ours), by_seed(theirs)).isel(trial=theirs.mean(axis=1) > 0)
    assert coverage(found, 3) == pytest.approx(0.96, abs=0.015)


def test_the_corners_of_a_gain():
    def ends(ours, theirs):
        found = gain(by_seed(np.array(ours, float)), by_seed(np.array(theirs, float)))
        return [float(found[name]) for name in ("low", "value", "high")]

    assert ends([0, 0, 3], [0, 0, 3]) == [0, 0, 0]
    assert ends([3, 3, 3], [2, 2, 2]) == [0.5, 0.5, 0.5]
    assert ends([4, 5, 6, np.nan], [2, 2.5, 3, 9]) == pytest.approx([1, 1, 1])
    assert np.isnan(ends([1, 2], [0, 0])).all()
    assert np.isnan(ends([2], [1])).tolist() == [True, False, True]


def test_the_loss_with_a_short_prefix_has_students_interval_over_the_seeds():
    losses = np.random.default_rng(0).uniform(1, 9, size=(10, 3))  # (seed, scheme), in dB
    readings = {"seed": np.repeat(range(10), 3), "measured": 10 ** (-losses.ravel() / 10)}
    table = pd.DataFrame(readings).assign(quantity="snr", prefix=2, formula=1.0)
    found = prefix_loss(table, "snr").iloc[0]
    expected = stats.ttest_1samp(losses.mean(axis=1), 0).confidence_interval()
    assert [found.low, found.high] == pytest.approx(expected)


def test_a_few_realisations_never_round_away():
    assert list(map(percent, [0, 0.001, 0.25, 0.999, 1])) == ["0%", "<1%", "25%", ">99%", "100%"]
