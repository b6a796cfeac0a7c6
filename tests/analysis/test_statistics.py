import numpy as np
import pytest
import xarray as xr
from scipy import stats

from fabcn.analysis.statistics import counted, gain, mean, share
from fabcn.paper import verdicts


@pytest.fixture
def normal():
    rng = np.random.default_rng(0)
    return lambda *shape: xr.DataArray(
        rng.normal(size=shape), dims=("trial", "seed")[-len(shape) :]
    )


def test_a_mean_has_students_interval_and_follows_the_unsolved_setting():
    values = xr.DataArray([1, 2, np.nan, 6], dims="seed")
    for unsolved, sample in (("zero", [1, 2, 0, 6]), ("skip", [1, 2, 6])):
        estimate = mean(counted(values, unsolved))
        assert [estimate.low, estimate.high] == pytest.approx(
            stats.ttest_1samp(sample, 0).confidence_interval()
        )
    assert np.isnan(mean(values[:1]).low) and np.isnan(mean(values[2:3]).value)


def test_a_share_has_wilsons_interval():
    estimate = share(xr.DataArray([1.0] * 3 + [0] * 17, dims="seed"))
    assert [estimate.low, estimate.high] == pytest.approx(
        stats.binomtest(3, 20).proportion_ci(method="wilson")
    )


def test_the_interval_of_a_paired_gain_covers_the_truth_95_times_in_100(normal):
    common = 5 + normal(4000, 100)
    estimate = gain(2 * common + normal(4000, 100) / 5, common)
    assert float(((estimate.low < 1) & (estimate.high > 1)).mean()) == pytest.approx(
        0.95, abs=0.012
    )
    assert float((estimate.high - estimate.low).mean()) < 0.02  # unpaired, it would be 0.2


def test_a_true_mean_from_100_other_realisations_holds_95_times_in_100(normal):
    papers = normal(200, 100).mean("seed").values
    ours = mean(normal(200, 400))
    found = [
        verdicts.same_mean(ours.isel(trial=i), 400, f"{paper:.5f}").verdict
        for i, paper in enumerate(papers)
    ]
    assert found.count("holds") / 200 == pytest.approx(0.95, abs=0.04)
    assert verdicts.same_mean(ours.isel(trial=0), 400, "0.600").verdict == "does not hold"


def test_the_papers_mean_is_taken_to_lack_as_many_realisations_as_ours(normal):
    estimate = mean(normal(100).where(xr.DataArray(np.arange(100) < 25, dims="seed")))
    edge = float(estimate.value + 2**0.5 * (estimate.high - estimate.value))
    found = [
        verdicts.same_mean(estimate, 100, f"{edge + step:.6f}").verdict for step in (-0.01, 0.01)
    ]
    assert found == ["holds", "does not hold"]


def test_a_slow_drift_the_wrong_way_does_not_hold(normal):
    values = normal(40, 100) - xr.DataArray(np.linspace(0, 1, 40), dims="trial")
    judgement = verdicts.trend(values, "trial", +1)
    assert judgement.verdict == "does not hold" and "; 0 of" in judgement.detail


def test_one_realisation_is_placed_in_the_distribution():
    values = xr.DataArray(np.arange(100.0), dims="seed")
    assert "percentile 30" in verdicts.within_distribution(values, "29.5").detail
    assert [verdicts.within_distribution(values, x).verdict for x in ("29.5", "99.0")] == [
        "holds",
        "does not hold",
    ]
    assert verdicts.within_distribution(values[:5], "2").verdict == "inconclusive"


def test_at_most(normal):
    values = 3 + normal(100)
    assert [verdicts.at_most(values, x).verdict for x in ("5", f"{float(values.mean())}", "1")] == [
        "holds",
        "inconclusive",
        "does not hold",
    ]


@pytest.mark.parametrize(
    ("levels", "verdict"),
    [
        ([1, 2, 3], "holds"),
        ([1, 1, 3], "holds"),
        ([3, 2, 1], "does not hold"),
        ([1, 4, 3], "does not hold"),
        ([1, 1, 1], "inconclusive"),
    ],
)
def test_a_trend(normal, levels, verdict):
    values = normal(3, 100) + xr.DataArray(levels, dims="trial")
    assert (
        verdicts.trend(values, "trial", +1).verdict
        == verdicts.trend(-values, "trial", -1).verdict
        == verdict
    )
