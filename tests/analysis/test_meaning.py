"""Numbers keep their meaning in joined runs, in a user's variables, and under any objective."""

import json
import warnings
from functools import cache, partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats
from small_results import SMALL, swept, tuned

import fabcn
from fabcn.analysis import comparisons, tables
from fabcn.analysis.ranking import ranking
from fabcn.analysis.wide import wide_csv, widen
from fabcn.pipeline.report.numbers import ranking_html
from fabcn.study.dataset.reading import STATUSES

HARD = {"fixed.alpha": 0.3, "min_legacy_rate": 7}


def hard():
    return tuned().sel(HARD)


def words_of(figure):
    return figure.axes[0].get_ylabel(), figure.texts[-1].get_text().replace("\n", " ")


@pytest.mark.parametrize("unsolved", ["zero", "skip"])
@pytest.mark.parametrize("metric", ["throughput", "energy", "fairness", "unsolved_share"])
def test_the_means_of_tidy_are_those_of_summarise(metric, unsolved):
    rows, means = (f(tuned(), metric, unsolved=unsolved) for f in (fabcn.tidy, fabcn.summarise))
    keys = list(means.columns[: means.columns.get_loc("mean")])
    grouped = rows.groupby(keys, sort=False)[metric].mean()
    assert grouped.tolist() == pytest.approx(means["mean"].tolist(), nan_ok=True)
    assert len(rows) == 12 * len(means) and {"solved", "infeasible"} <= set(rows.status)


@pytest.mark.parametrize("unsolved", ["zero", "skip"])
def test_compare_is_scipys_paired_t_test(unsolved):
    pairs = hard().throughput.sel(scheme=["optimal", "equal"])
    ours, theirs = (pairs.fillna(0) if unsolved == "zero" else pairs.dropna("seed")).values
    test = stats.ttest_rel(ours, theirs)
    row = fabcn.compare(hard(), "optimal", "equal", unsolved=unsolved).squeeze()
    assert [row.difference, row.low, row.high, row.p_value] == pytest.approx(
        [(ours - theirs).mean(), *test.confidence_interval(), test.pvalue]
    )
    assert row.gain_percent == pytest.approx(100 * (ours.mean() / theirs.mean() - 1))
    assert row["count"] == len(ours) and row.unsolved_share < row.unsolved_share_over


def test_compare_names_a_wrong_scheme():
    with pytest.raises(ValueError, match="did you mean equal"):
        fabcn.compare(tuned(), "optimal", "equl")
    with pytest.raises(ValueError, match="two schemes"):
        fabcn.compare(tuned(), "equal", "equal")


def test_an_interval_stays_within_what_its_metric_can_be():
    few = tuned().isel(seed=[0, 1, 2])
    limits = {"throughput": (0, np.inf), "reflection": (0, 1), "fairness": (0.5, 1)}
    for metric, (least, most) in limits.items():
        table = fabcn.summarise(few, metric).dropna()
        assert table.low.min() >= least and table.high.max() <= most + 1e-9
        assert (table.low <= table["mean"]).all() and (table["mean"] <= table.high).all()
        assert (table.low == least).any() or (table.high == most).any()


def test_a_device_that_does_not_exist_has_no_row_and_no_point():
    results = swept(devices=[1, 2, 3], min_legacy_rate=[1, 50])  # nothing is solved at 50
    rows = fabcn.tidy(results, "device_rates")
    assert (rows.device <= rows.devices).all() and rows.device_rates.notna().all()
    figure = fabcn.plot(results, y="device_rates", at={"device": 3, "min_legacy_rate": 50})
    assert np.isnan(figure.axes[0].lines[0].get_ydata()).tolist() == [True, True, False]


@pytest.mark.parametrize("name", ["kbps", "throughput"])
def test_a_users_variable_follows_unsolved_and_claims_no_inherited_unit(name):
    results = hard().assign({name: 1e3 * hard().throughput})
    for unsolved, note in (("zero", "count as zero"), ("skip", "are left out")):
        table, usual = (
            fabcn.summarise(*of, unsolved=unsolved) for of in ((results, name), [hard()])
        )
        assert table["mean"].tolist() == pytest.approx((1e3 * usual["mean"]).tolist())
        assert set(table.unit) == {""}
        label, below = words_of(fabcn.plot(results, y=name, unsolved=unsolved))
        assert label == name and note in below


@pytest.mark.parametrize(
    "computed",
    [
        lambda results: np.exp(-50 * results.throughput),
        lambda results: 1 / results.device_rates,
        lambda results: results.throughput < 0.2,
    ],
)
def test_a_failure_that_becomes_a_good_zero_gets_a_warning(computed):
    results = hard()
    with pytest.warns(UserWarning, match="mine counts a realisation .* as 0.*`metrics`"):
        fabcn.summarise(results.assign(mine=computed(results)), "mine")
    as_told = computed(results).astype(float).where(results.throughput.notnull(), 1)
    easy = tuned().sel({"min_legacy_rate": 1})
    with warnings.catch_warnings(action="error"):
        fabcn.summarise(results.assign(mine=as_told), "mine")
        fabcn.summarise(easy.assign(mine=computed(easy)), "mine")
        fabcn.summarise(results.assign(kbps=1e3 * results.device_rates), "kbps")


@pytest.mark.parametrize("stored", [False, True])
def test_a_probability_never_takes_the_unit_of_a_rate(stored):
    results = fabcn.run(scenario=SMALL | {"rate_unit": "bit"}, schemes="optimal", seeds=3)
    if stored:
        results.to_netcdf("results.nc")
        results = xr.load_dataset("results.nc")
    with xr.set_options(keep_attrs=True):
        errors, is_slow = np.exp(-results.device_rates), results.throughput < 0.3
    for values in (errors, is_slow, results.throughput / results.upper_bound):
        for named in (values, values.assign_attrs(long_name="Probability")):
            assert set(fabcn.summarise(results.assign(mine=named), "mine").unit) == {""}
    total = results.device_rates.sum("device").assign_attrs(long_name="Sum", units="bit/s/Hz")
    assert set(fabcn.summarise(results.assign(mine=total), "mine").unit) == {"bit/s/Hz"}


def test_the_outage_share_says_what_it_counts():
    label, below = words_of(fabcn.plot(hard(), y="outage_share"))
    assert label.replace("\n", " ") == "Plan breaks a true constraint (%)"
    assert "finds no plan, it breaks no constraint" in below


def test_a_users_own_label_and_unit_are_shown():
    named = (1e3 * hard().throughput).assign_attrs(long_name="Rate", units="kbit/s")
    assert words_of(fabcn.plot(hard().assign(rate=named), y="rate"))[0] == "Rate (kbit/s)"
    filled = hard().assign(energy=hard().energy.fillna(0))
    assert "as they are" in words_of(fabcn.plot(filled, y="energy"))[1]


@pytest.mark.parametrize(
    ("key", "values", "metric"),
    [
        ("circuit_power", [0.1, 2], "energy_efficiency"),
        ("rate_unit", ["nat", "bit"], "throughput"),
        ("objective", ["sum", "energy_efficiency"], "objective_value"),
    ],
)
def test_joined_runs_keep_their_own_settings(key, values, metric):
    scenario = SMALL | {"objective": "energy_efficiency", "circuit_power": 0.1}
    runs = [fabcn.run(scenario=scenario | {key: one}, schemes="equal", seeds=3) for one in values]
    joined = xr.concat(runs, pd.Index(["first", "second"], name="case"))
    right = pd.concat(fabcn.summarise(run, metric) for run in runs)
    for results in (joined, joined.sel(case="second")):
        table = fabcn.summarise(results, metric)
        assert table["mean"].tolist() == pytest.approx(right["mean"].tolist()[-len(table) :])
        assert table.unit.tolist() == right.unit.tolist()[-len(table) :]
    assert (
        right.unit.iloc[1]
        in fabcn.plot(joined, y=metric, at={"case": "second"}).axes[0].get_ylabel()
    )


def test_masked_realisations_are_neither_unsolved_nor_counted():
    masked = hard().where((hard().seed < 5) | (hard().scheme != "equal"))
    table = fabcn.summarise(masked, "objective_value")
    assert table["count"].tolist() == [12, 5, 12]
    assert table["mean"][1] == pytest.approx(hard().throughput[1, :5].fillna(0).mean().item())
    assert "5 to 12 realisations" in words_of(fabcn.plot(masked))[1]


def test_older_joined_runs_are_refused_where_their_settings_matter():
    old = swept().drop_vars("conditions")
    joined = xr.concat([old, old], pd.Index([1, 2], name="case"))
    assert set(fabcn.summarise(joined).unit) == {"unknown unit"}
    with pytest.raises(ValueError, match="circuit_power"):
        fabcn.summarise(joined, "energy_efficiency")


def test_one_mean_never_mixes_units():
    keys = {"schemes": "equal", "seeds": 2}
    nats, bits = (
        fabcn.run(scenario=SMALL | {"rate_unit": unit}, first_seed=first, **keys)
        for unit, first in (("nat", 0), ("bit", 2))
    )
    with pytest.raises(ValueError, match="would mix bit/s/Hz and nat/s/Hz"):
        fabcn.summarise(xr.concat([nats, bits], "seed", data_vars="all"))


def test_a_plain_name_keeps_its_column_and_the_others_differ():
    names = ["bcd+", "bcd", "\u03b1-fair", "β-fair", "bcd low"]
    table = pd.DataFrame({"scheme": names, "x": 0, "mean": range(5), "low": -1})
    header, row = wide_csv(widen(table, ["x"], ["scheme"], ["mean", "low"])).splitlines()
    cells = dict(zip(header.split(","), row.split(","), strict=True))
    wanted = ["bcd_plus", "bcd", "alpha-fair", "beta-fair"]
    assert [cells[name] for name in wanted] == ["0", "1", "2", "3"]
    assert len(cells) == 11 and cells["bcd_low"] == "-1"


def test_the_figure_of_a_weighted_sum_shows_that_and_not_the_plain_sum():
    plain = fabcn.run(scenario=SMALL | {"objective": "sum"}, schemes="equal", seeds=2)
    weighted = plain.copy(deep=True)
    weighted["objective_value"][:] = plain.device_rates.values @ [1, 3]
    assert [tables.headline(one) for one in (plain, weighted)] == ["throughput", "objective_value"]
    assert words_of(fabcn.plot(weighted, y="objective_value"))[0] == "Objective (nat/s/Hz)"


@cache
def posed(objective):
    """`bcd` is 10% worse than the optimum, and `equal` solves only the easiest of four seeds."""
    results = swept(4, ["optimal", "bcd", "equal"]).copy(deep=True)
    cost = np.array([[1, 2, 3, 4], [1.1, 2.2, 3.3, 4.4], [1.5, np.nan, np.nan, np.nan]])
    sign = 1 if objective == "min_power" else -1
    results["objective_value"][:], results["optimum"][:] = sign * cost, sign * cost[0]
    results["optimality_gap"][:] = cost / cost[0] - 1
    results["upper_bound"][:] = np.nan
    results["lower_bound" if sign > 0 else "upper_bound"] = results.optimum.where(cost == cost[0])
    results["status"][:] = np.where(cost > 0, *map(STATUSES.index, ["solved", "failed"]))
    results["worst_value"] = xr.full_like(results.optimum, sign * 5)
    written = json.loads(results.conditions.values.flat[0]) | {"objective": objective}
    return results.assign(conditions=xr.full_like(results.conditions, json.dumps(written), object))


@pytest.mark.parametrize(("objective", "sign"), [("min_power", 1), ("mine.py:cost", -1)])
def test_no_failure_looks_good_where_zero_would_be_the_best_value(objective, sign):
    results = posed(objective)
    means = [sign * mean for mean in (2.5, 2.75, 16.5 / 4)]
    assert fabcn.summarise(results, "objective_value")["mean"].tolist() == pytest.approx(means)
    assert tables.sweep(results, "zero").objective_value.tolist() == pytest.approx(means)
    assert "the worst value" in words_of(fabcn.plot(results, y="objective_value"))[1]
    gain = fabcn.compare(results, "equal", "bcd", "objective_value").gain_percent.item()
    assert gain == pytest.approx(-50)

    for unsolved in ("zero", "skip"):
        ranks = ranking(results, unsolved)
        assert ranks.scheme.tolist() == ["optimal", "bcd", "equal"]
        assert ranks.share_of_optimum.is_monotonic_decreasing and ranks.share_of_optimum[0] == 1

    skipped = partial(fabcn.compare, results, over="bcd", metric="objective_value", unsolved="skip")
    gains = [skipped(one).gain_percent.item() for one in ("optimal", "equal")]
    assert gains == pytest.approx([100 / 11, -400 / 11])
    older = fabcn.summarise(results.drop_vars("worst_value"), "objective_value")
    with pytest.warns(UserWarning, match="own leave failures out"):
        own = fabcn.summarise(results.assign(own=2 * results.objective_value), "own")
    assert older["count"].tolist() == own["count"].tolist() == [4, 4, 1]

    shares = comparisons.gap(results, "zero").set_index(["statistic", "scheme"]).value.sort_index()
    assert shares["no_allocation"].to_dict() == {"bcd": 0, "equal": 0.75}
    assert shares["mean_share_of_optimum"]["bcd"] == pytest.approx(1 / 1.1 if sign > 0 else 0.9)


def profit(problem, x, per_watt):
    return x.device_rates.sum() - per_watt * x.time @ x.power.sum(axis=1)


def often_infeasible(sweep=None, **keys):
    """`equal` fails most realisations, and those are the ones that need most power."""
    scenario = {"min_energy": "60 uJ", "total_power": 1.5, **keys}
    return fabcn.run(scenario=scenario, schemes=["optimal", "equal"], sweep=sweep, seeds=20)


@pytest.mark.parametrize("metric", ["objective_value", "transmit_power"])
def test_a_failure_costs_the_whole_budget_under_min_power(metric):
    results = often_infeasible(objective="min_power")
    best, equal = fabcn.summarise(results, metric)["mean"]
    assert [best, equal] == pytest.approx(results.transmit_power.fillna(1.5).mean("seed").values)
    assert best < equal and results.status.sel(scheme="equal").any()


def test_the_share_of_the_least_power_and_its_interval_follow_from_the_means():
    results = often_infeasible(objective="min_power", min_energy="30 uJ")
    ranks = ranking(results, "zero")
    assert ranks.share_of_optimum[1] == pytest.approx(ranks["mean"][0] / ranks["mean"][1])
    assert fabcn.summarise(results.isel(seed=slice(4)), "objective_value").high.max() == 1.5


@pytest.mark.parametrize("metric", ["objective_value", "transmit_power"])
def test_a_points_mean_does_not_depend_on_the_other_budgets(metric):
    scenario = SMALL | {"objective": "min_power", "min_energy": "20 uJ", "noise_power": 1e-10}
    alone, among_others = (
        fabcn.run(scenario=scenario, schemes="equal", sweep={"total_power": budgets}, seeds=8)
        for budgets in ([1], [1, 30])
    )
    right = fabcn.summarise(alone, metric).iloc[0]
    assert 0 < right.unsolved_share < 1 and right["mean"] <= 1
    older = among_others.drop_vars(["best_known", "best_bound", "gap_to_bound"]).copy(deep=True)
    older["worst_value"][:] = 30  # as the last release stored it
    for results in (among_others, older, older.sel(total_power=1)):
        pd.testing.assert_series_equal(fabcn.summarise(results, metric).iloc[0], right)


def test_older_results_of_a_function_say_that_their_budgets_are_mixed():
    results = often_infeasible({"total_power": [1, 2]}, objective=partial(profit, per_watt=1))
    assert fabcn.summarise(results, "worst_value")["mean"].tolist() == pytest.approx([-1, -2] * 2)
    with pytest.warns(UserWarning, match="worst value of the largest total_power"):
        fabcn.summarise(results.drop_vars("best_known"), "objective_value")


@pytest.mark.parametrize(
    "keys",
    [
        {"objective": "min_power", "min_device_rate": 0.02},
        {"objective": "energy_efficiency"},
        {"objective": "proportional_fair"},
        {"objective": "sum", "weights": [1, 3]},
    ],
)
def test_compare_warns_where_the_throughput_is_not_the_objective(keys):
    results = fabcn.run(scenario=SMALL | keys, schemes=["optimal", "equal"], seeds=3)
    with pytest.warns(UserWarning, match="not the objective.*objective_value"):
        fabcn.compare(results, "optimal", "equal")
    with warnings.catch_warnings(action="error"):
        assert fabcn.compare(results, "optimal", "equal", "objective_value").gain_percent[0] > 0
        fabcn.compare(results, "optimal", "equal", "energy")


def test_compare_is_silent_where_it_is():
    results = swept(schemes=["optimal", "equal"], objective=["max_min", "sum"])
    with warnings.catch_warnings(action="error"):
        assert (fabcn.compare(results, "optimal", "equal").gain_percent > 0).all()


def test_a_mean_does_not_depend_on_the_other_points_or_schemes():
    results = often_infeasible({"profit.per_watt": [0, 0.001, 1]}, objective=profit)
    worst = results.worst_value.transpose(..., "profit.per_watt").values
    np.testing.assert_allclose(worst, np.broadcast_to([0, -0.0015, -1.5], worst.shape))
    table = fabcn.summarise(results, "objective_value").set_index(["scheme", "profit.per_watt"])
    for (scheme, per_watt), mean in table["mean"].items():
        alone = results.sel({"scheme": scheme, "profit.per_watt": per_watt})
        assert fabcn.summarise(alone, "objective_value")["mean"].item() == pytest.approx(mean)
        assert mean <= table["mean"]["optimal", per_watt]


def test_the_report_gives_a_negative_share_its_own_interval():
    ranks = ranking(often_infeasible({"profit.per_watt": [1]}, objective=profit), "zero")
    low, high = 100 * ranks[["low", "high"]].iloc[-1]
    assert low < 0 and f"({low:.1f} to {high:.1f})" in ranking_html(ranks)
