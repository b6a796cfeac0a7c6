"""Tables against the same numbers worked out by hand from the dataset."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from small_results import SMALL, fixed, swept, tuned

import fabcn
from fabcn.analysis.dimensions import whole
from fabcn.analysis.metrics import METRICS
from fabcn.analysis.ranking import ranking
from fabcn.analysis.samples import measure
from fabcn.analysis.status_counts import failures, status_table, summary
from fabcn.analysis.summarise import distribution
from fabcn.analysis.tables import table_csv
from fabcn.analysis.wide import wide_csv, widen
from fabcn.study.dataset.reading import STATUSES

HARD = {"scheme": "equal", "fixed.alpha": 0.3, "min_legacy_rate": 7}


def at_hard_point(metric, **keys):
    table = fabcn.summarise(tuned(), metric, **keys)
    return table[(table[list(HARD)] == pd.Series(HARD)).all(axis=1)].squeeze()


def test_unsolved_realisations_count_as_zero_or_are_left_out():
    values = tuned().throughput.sel(HARD).values
    solved = values[~np.isnan(values)]
    assert 1 < len(solved) < len(values)
    for unsolved, sample in (("zero", np.nan_to_num(values)), ("skip", solved)):
        row = at_hard_point("throughput", unsolved=unsolved)
        interval = stats.ttest_1samp(sample, 0).confidence_interval()
        assert [row["mean"], row.low, row.high] == pytest.approx([sample.mean(), *interval])
        assert (row["count"], row.solved, row.unit) == (len(sample), len(solved), "nat/s/Hz")
        assert row.unsolved_share == pytest.approx(at_hard_point("unsolved_share")["mean"])


def test_derived_metrics_follow_their_definitions():
    there = tuned().sel(HARD)
    rates, spent = there.device_rates.values, there.transmit_power.values
    total = rates.sum(axis=1)
    expected = {
        "sum_rate": np.nan_to_num(total).mean(),
        "fairness": np.nanmean(total**2 / (2 * (rates**2).sum(axis=1))),
        "energy_efficiency": np.nan_to_num(total / spent).mean(),
        "transmit_power": np.nanmean(spent),
    }
    assert {name: at_hard_point(name)["mean"] for name in expected} == pytest.approx(expected)
    assert at_hard_point("energy")["mean"].tolist() == pytest.approx(there.energy.mean("seed"))


def test_every_numeric_variable_is_a_listed_metric_with_its_dimensions():
    results = fabcn.run(scenario=SMALL, schemes="equal", seeds=1, keep=["power", "history"])
    numeric = {name for name, values in results.items() if values.dtype.kind in "fi"}
    for name in numeric - {"status"}:
        assert METRICS[name].dims == results[name].dims[2:]


def test_the_unit_follows_the_objective_and_the_rate_unit():
    sweep = {"objective": ["sum", "energy_efficiency"], "rate_unit": ["bit"]}
    scenario = SMALL | {"circuit_power": 0.1}
    results = fabcn.run(scenario=scenario, schemes="equal", sweep=sweep, seeds=1)
    objective = fabcn.summarise(results, "objective_value")
    assert objective.unit.tolist() == ["bit/s/Hz", "bit/J/Hz"]
    assert fabcn.summarise(results, "energy_efficiency")["mean"][1] == pytest.approx(
        objective["mean"][1]
    )
    dropped = results.sel(objective="energy_efficiency", drop=True)
    assert fabcn.summarise(dropped, "objective_value").unit.item() == "bit/J/Hz"
    with pytest.raises(ValueError, match="lost their objective"):  # as an older dataset has
        fabcn.summarise(dropped.drop_vars("conditions"))


def test_the_outage_share_counts_that_status_alone():
    naive = {"use": "equal", "name": "naive", "assume": {"efficiency": 1}}
    results = fabcn.run(scenario={"subcarriers": 8}, schemes=["equal", naive], seeds=10)
    table = fabcn.summarise(results, "outage_share")
    assert table["mean"].tolist() == pytest.approx(table.outage / 10)
    assert table.outage[0] == 0 < table.outage[1]


def test_a_device_that_a_point_lacks_gets_no_zeros():
    results = swept(devices=[1, 2]).copy(deep=True)
    for name in ("throughput", "device_rates"):
        results[name].loc[{"seed": 0}] = np.nan
    results["status"].loc[{"seed": 0}] = STATUSES.index("infeasible")
    assert fabcn.summarise(results, "device_rates")["count"].tolist() == [3, 0, 3, 3]


def test_a_selection_and_a_users_own_variable():
    one = tuned().sel(HARD)
    assert fabcn.summarise(one)["mean"].item() == at_hard_point("throughput")["mean"]
    doubled = fabcn.summarise(one.assign(twice=2 * one.throughput), "twice")
    assert doubled["mean"].item() == pytest.approx(2 * one.throughput.fillna(0).mean().item())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"metric": "througput"}, "did you mean throughput"),
        ({"metric": "message"}, "no metric message"),
        ({"metric": "power"}, r"keep: \[power\]"),
        ({"metric": "energy", "unsolved": "drop"}, "'zero' or 'skip'"),
    ],
)
def test_a_bad_argument_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        fabcn.summarise(tuned(), **arguments)


def test_a_distribution_is_scipys():
    one = tuned().sel(HARD)
    steps = distribution(whole(one), measure(whole(one), "throughput", "zero"))
    expected = stats.ecdf(one.throughput.fillna(0))
    assert steps.value.tolist() == expected.cdf.quantiles.tolist()
    assert steps.cumulative.tolist() == pytest.approx(expected.cdf.probabilities)


def test_the_ranking_pairs_by_seed_and_gives_each_scheme_once():
    table = ranking(tuned(), "zero")
    assert table.scheme.value_counts().to_dict() == {"fixed": 3, "optimal": 1, "equal": 1}
    assert table.scheme[0] == "optimal" and table["mean"].is_monotonic_decreasing
    by_seed = tuned().throughput.sel({"fixed.alpha": 0.3}).fillna(0).sum("min_legacy_rate")
    ours, best = (by_seed.sel(scheme=name).values for name in ("fixed", "optimal"))
    ratio = ours.sum() / best.sum()
    row = table[table["fixed.alpha"] == 0.3].squeeze()
    assert row.share_of_optimum == pytest.approx(ratio) and row.low < ratio < row.high
    for end in (row.low, row.high):
        assert stats.ttest_rel(ours, end * best).pvalue == pytest.approx(0.05)
    assert row.label == "Mine" and row.run_time > 0


def test_an_optimum_that_plans_on_an_estimate_is_no_reference():
    results = swept(schemes=["optimal", "equal"], estimation_error=[0.1])
    assert ranking(results, "zero").share_of_optimum.isna().all()


def test_the_summary_counts_a_shared_solve_once_and_says_where_a_failure_was():
    assert status_table([tuned(), tuned()]).sum(axis=1).tolist() == [48, 48, 144, 240]
    results = swept(schemes=[fixed], **{"fixed.alpha": [0.1, 2]})
    first = failures([results])[0]
    assert (first.scheme, first.point, first.seed) == ("fixed", {"fixed.alpha": 2}, 0)
    assert "\n    seed 0\n" in summary([results], lambda failure: f"seed {failure.seed}")


TEXTS = st.lists(st.text("=+-@\t\r\n \"',%#_$1aé", min_size=1), min_size=1, unique=True)


@given(TEXTS)
def test_no_cell_of_a_table_starts_a_formula(texts):
    written = table_csv(pd.DataFrame({"=name": texts, "number": -1.5}))
    header, *rows = csv.reader(io.StringIO(written, newline=""))
    assert header == ["'=name", "number"] and [row[1] for row in rows] == ["-1.5"] * len(texts)
    for (cell, _), text in zip(rows, texts):
        assert cell.endswith(text.replace("\r", " "))
        assert not cell.lstrip().startswith(tuple("=+-@")) or cell.lstrip("+-").isdigit()


@given(TEXTS)
def test_a_wide_table_keeps_every_line_apart_whatever_its_name(texts):
    table = pd.DataFrame({"scheme": texts, "x": texts[0], "mean": range(len(texts)), "low": np.nan})
    header, row = wide_csv(widen(table, ["x"], ["scheme"], ["mean", "low"])).splitlines()
    assert len(set(header.split(","))) == len(row.split(",")) == 1 + 2 * len(texts)
    assert row.split(",")[1::2] == list(map(str, range(len(texts))))
    assert not set(header + row) & set('"%#$\\=@') and "_" not in row
