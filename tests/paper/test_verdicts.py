"""Each rule on cases with a known truth, and its error rates by simulation."""

from collections import Counter

import numpy as np
import pytest
import xarray as xr

from fabcn.analysis.statistics import mean
from fabcn.paper.verdicts import FAILS, HOLDS, OPEN, at_most, same_mean, trend, within_distribution


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def by_seed(values):
    return xr.DataArray(values, dims=("step", "seed")[-np.ndim(values) :])


def throughputs(rng, *shape):
    """Skewed like the paper's, with a mean of 1."""
    return rng.gamma(4, 1 / 4, shape)


def rates(verdicts):
    counts = Counter(judgement.verdict for judgement in verdicts)
    return {verdict: counts[verdict] / counts.total() for verdict in (HOLDS, FAILS, OPEN)}


def on_means(rng, seeds, papers):
    ours = mean(by_seed(throughputs(rng, len(papers), seeds)))
    return rates(same_mean(ours.isel(step=i), seeds, f"{x:.5f}") for i, x in enumerate(papers))


def test_a_true_mean_of_100_other_realisations_is_refuted_5_times_in_100(rng):
    found = on_means(rng, 400, throughputs(rng, 300, 100).mean(axis=1))
    assert found[FAILS] == pytest.approx(0.05, abs=0.03) and found[HOLDS] > 0.9


@pytest.mark.parametrize("seeds", [39, 100])
@pytest.mark.parametrize("paper", [0.8, 1.25])
def test_a_mean_at_the_margin_seldom_holds(rng, seeds, paper):
    assert on_means(rng, seeds, [paper] * 100)[HOLDS] <= 0.05


def test_the_papers_mean_is_taken_to_lack_as_many_realisations_as_ours(rng):
    estimate = mean(by_seed(np.where(np.arange(100) < 50, rng.normal(50, 1, 100), np.nan)))
    edge = float(estimate.value + 2**0.5 * (estimate.high - estimate.value))
    found = [same_mean(estimate, 100, f"{edge + step:.6f}").verdict for step in (-0.01, 0.01)]
    assert found == [HOLDS, FAILS]


def test_a_mean_that_is_only_not_refuted_is_inconclusive(rng):
    noisy = rng.normal(0, 3, 100)
    assert same_mean(mean(by_seed(1 + noisy - noisy.mean())), 100, "1.00").verdict == OPEN


@pytest.mark.parametrize("seeds", [1, 3, 38])
def test_too_few_realisations_settle_nothing(rng, seeds):
    values = by_seed(rng.normal(1, 1e-3, seeds))
    rising = by_seed([values, 2 * values])
    found = [
        same_mean(mean(values), seeds, "1.0"),
        within_distribution(values, "1.0"),
        at_most(values, "5"),
        trend(rising, "step", +1),
    ]
    assert {judgement.verdict for judgement in found} == {OPEN}


@pytest.mark.parametrize(("seeds", "expected"), [(39, 2 / 40), (100, 4 / 101), (199, 10 / 200)])
def test_a_true_single_value_is_refuted_at_most_5_times_in_100(rng, seeds, expected):
    # Each of these values is equally likely to be the paper's, so the rate is exact.
    drawn = throughputs(rng, seeds + 1)
    others = (by_seed(np.delete(drawn, i)) for i in range(seeds + 1))
    found = rates(within_distribution(ours, f"{x:.12f}") for ours, x in zip(others, drawn))
    assert found[FAILS] == pytest.approx(expected)


@pytest.mark.parametrize("seeds", [39, 100])
def test_a_single_value_at_the_edge_of_the_central_95_seldom_holds(rng, seeds):
    found = rates(within_distribution(by_seed(rng.random(seeds)), "0.025000") for _ in range(400))
    assert found[HOLDS] <= 0.06


def test_one_realisation_is_placed_in_the_distribution():
    values = by_seed(np.arange(100.0))
    assert "percentile 30" in within_distribution(values, "29.5").detail
    found = [within_distribution(values, x).verdict for x in ("29.5", "97.0", "99.0")]
    assert found == [HOLDS, OPEN, FAILS]


def test_at_most(rng):
    values = by_seed(rng.normal(3, 1, 100))
    found = [at_most(values, x).verdict for x in ("5", f"{float(values.mean())}", "1")]
    assert found == [HOLDS, OPEN, FAILS]


def test_a_mean_just_at_its_limit_is_seldom_judged_either_way(rng):
    assert rates(at_most(by_seed(throughputs(rng, 100)), "1") for _ in range(150))[OPEN] > 0.9


@pytest.mark.parametrize(
    ("levels", "verdict"),
    [
        ([1, 2, 3], HOLDS),
        ([1, 1, 5], HOLDS),
        ([3, 2, 1], FAILS),
        ([1, 4, 3], FAILS),
        ([1, 1, 1], OPEN),
        ([1, 1.6, 1.5], OPEN),  # it rises overall, but the last step may well fall
    ],
)
def test_a_trend(rng, levels, verdict):
    values = by_seed(rng.normal(size=(3, 100)) + np.array(levels)[:, None])
    assert trend(values, "step", +1).verdict == trend(-values, "step", -1).verdict == verdict


def test_a_slow_drift_the_wrong_way_does_not_hold(rng):
    values = by_seed(rng.normal(size=(40, 100)) - np.linspace(0, 1, 40)[:, None])
    judgement = trend(values, "step", +1)
    assert judgement.verdict == FAILS and "; 0 of" in judgement.detail


@pytest.mark.parametrize(
    ("levels", "wrong"),
    [([0, 0, 0, 0, 5], FAILS), ([0, 0, 0], HOLDS), ([0, 1.2, 1], HOLDS)],
    ids=["never falls", "flat", "falls by the margin"],
)
def test_a_trend_is_seldom_misjudged(rng, levels, wrong):
    samples = rng.normal(size=(60, len(levels), 100)) + np.array(levels)[:, None]
    assert rates(trend(by_seed(sample), "step", +1) for sample in samples)[wrong] <= 0.07
