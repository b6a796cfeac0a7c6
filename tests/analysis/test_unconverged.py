"""Wherever a result rests on an open search, or on times that blocks share, the output says so."""

import warnings
from functools import cache

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.text import Text
from small_results import SMALL, fixed, swept

import fabcn
from fabcn.analysis import comparisons, tables, unconverged
from fabcn.analysis.ranking import ranking
from fabcn.paper.marks import experiment_drawing
from fabcn.pipeline.report.numbers import numbers_html, ranking_html
from fabcn.study.dataset.optima import REFERENCES, references
from fabcn.study.dataset.reading import STATUSES

NAN = np.nan
SOLVED, UNCONVERGED, INFEASIBLE = map(STATUSES.index, ["solved", "unconverged", "infeasible"])
ADDED = ["best_known", "best_bound", "gap_to_bound"]


@cache
def stopped_early(figure="sweep"):
    """One node leaves the gap open on some seeds, as it cannot branch on the levels."""
    scenario = SMALL | {"reflection_levels": [0, 0.5, 1], "min_energy": "10 uJ"}
    quick = {"use": "optimal", "options": {"max_nodes": 1}}
    sweep = {"profile": [0.3, 0.5]} if figure == "region" else {"snr_db": [10, 20]}
    with warnings.catch_warnings(action="ignore"):
        results = fabcn.run(
            figure=figure,
            scenario=scenario,
            schemes=[quick, "equal_full_power"],
            sweep=sweep,
            seeds=8,
        )
    assert 0 < (results.status.sel(scheme="optimal") == UNCONVERGED).mean() < 1
    return results


def as_released(results):
    """The last release had a gap only against a certified optimum."""
    older = results.drop_vars(ADDED).copy(deep=True)
    older["optimality_gap"].values[older.optimum.isnull()] = NAN
    return older


def by_hand(results):
    """At each SNR: the heuristic's two gaps, the share of open searches, and their widest gap."""
    best, equal = results.objective_value.values
    bound, is_open = results.upper_bound.values[0], results.status.values[0] == UNCONVERGED
    known = np.where(is_open, np.fmax(best, equal), best)
    gaps = [np.nanmean(1 - equal / reference, axis=1) for reference in (known, bound)]
    return *gaps, is_open.mean(axis=1), np.where(is_open, 1 - best / bound, 0).max(axis=1)


def words_in(figure):
    return " ".join(words.get_text() for words in figure.findobj(Text)).replace("\n", " ")


def test_the_references_of_a_hand_made_block():
    """Seeds: closed, open, open with a better heuristic, and no bound at all."""
    values = {
        "status": np.array([[SOLVED, UNCONVERGED, UNCONVERGED, INFEASIBLE], *[[SOLVED] * 4] * 3]),
        "objective_value": np.array([[10, 8, 5, NAN], [9, 4, 6, 1], [20] * 4, [30] * 4]),
        "upper_bound": np.array([[10, 16, 12, NAN], *[[NAN] * 4] * 3]),
        "lower_bound": np.full((4, 4), NAN),
        "legacy_slot_time": np.array([[NAN] * 4, [NAN] * 4, [0.5] * 4, [NAN] * 4]),
    }
    uses = ["optimal", "mine", "mine_in_half_duplex", "single_device"]
    found = references(uses, values)
    np.testing.assert_array_equal(found["optimum"][1], [10, NAN, NAN, NAN])
    np.testing.assert_array_equal(found["best_known"][1], [10, 8, 6, NAN])
    np.testing.assert_allclose(found["optimality_gap"][:2, :3], [[0, 0, 1 / 6], [0.1, 0.5, 0]])
    np.testing.assert_allclose(found["gap_to_bound"][1], [0.1, 0.75, 0.5, NAN])
    assert all(np.isnan(array[2:]).all() for array in found.values())

    values["upper_bound"], values["lower_bound"] = values["lower_bound"], values["upper_bound"]
    values["lower_bound"][0] = [10, 2, 0, NAN]
    least = references(uses, values)
    np.testing.assert_array_equal(least["best_known"][0], [10, 4, 5, NAN])
    np.testing.assert_allclose(least["optimality_gap"][0], [0, 1, 0, NAN])
    np.testing.assert_allclose(least["gap_to_bound"][0], [0, 3, np.inf, NAN])


@pytest.mark.parametrize("stored", [lambda results: results, as_released])
def test_the_hard_seeds_count_in_a_gap(stored):
    results = stored(stopped_early())
    gap, to_bound, share, widest = by_hand(results)
    table = fabcn.summarise(results, "optimality_gap").query("scheme != 'optimal'")
    assert table["mean"].values == pytest.approx(gap) and (gap < to_bound).all()
    assert table.gap_to_bound.values == pytest.approx(to_bound)
    assert table.unconverged_share.values == pytest.approx(share)

    drawn = experiment_drawing(results, "zero").table.set_index("scheme")
    assert drawn.optimality_gap["equal_full_power"].values == pytest.approx(gap)
    assert drawn.gap_to_bound["equal_full_power"].values == pytest.approx(to_bound)
    assert drawn.widest_gap["optimal"].values == pytest.approx(widest)
    assert not drawn.unconverged_share["equal_full_power"].any()


def test_old_and_new_runs_can_be_joined_and_selected():
    new = stopped_early()
    right = fabcn.summarise(new, "optimality_gap")
    joined = xr.concat([new, as_released(new)], pd.Index(["new", "old"], name="release"))
    table = fabcn.summarise(joined, "optimality_gap").query("release == 'old'")
    assert table["mean"].tolist() == pytest.approx(right["mean"].tolist())
    alone = fabcn.summarise(new.sel(scheme="equal_full_power"), "optimality_gap")
    pd.testing.assert_frame_equal(alone, right[2:].reset_index(drop=True))


def test_compare_gives_the_share_and_the_widest_gap():
    *_, share, widest = by_hand(stopped_early())
    with pytest.warns(UserWarning, match="unconverged solve: .*% for optimal, .* to the bound"):
        table = fabcn.compare(stopped_early(), "equal_full_power", "optimal")
    assert table.unconverged_share_over.values == pytest.approx(share)
    assert table.widest_gap.values == pytest.approx(widest) and not table.unconverged_share.any()


@pytest.mark.parametrize("keys", [{}, {"kind": "cdf"}, {"kind": "heatmap"}, {"y": "energy"}])
def test_a_plot_does_not_call_an_open_search_the_optimum(keys):
    words = words_in(fabcn.plot(stopped_early(), **keys))
    widest = by_hand(stopped_early())[-1].max()
    assert "Optimum" not in words and "None is unsolved" not in words
    assert "rest on an unconverged solve: " in words and "% for Best found, with a gap" in words
    assert f"a gap of up to {float(f'{100 * widest:.2g}'):g}% to the bound" in words


def test_a_plot_speaks_only_of_what_it_shows():
    results = stopped_early()
    closed = results.isel(seed=(results.status != UNCONVERGED).all(["scheme", "snr_db"]))
    assert "Optimum" in (words := words_in(fabcn.plot(closed))) and "unconverged" not in words
    assert "unconverged" not in words_in(fabcn.plot(results, schemes="equal_full_power"))
    gaps = words_in(fabcn.plot(results, y="optimality_gap", schemes="equal_full_power"))
    assert "unconverged" in gaps and "stands in for the optimum" in gaps
    assert "Best found" in words_in(fabcn.plot(results, notes=False))


@pytest.mark.parametrize("kind", ["sweep", "gap", "gains", "region", "convergence", "power"])
def test_an_experiments_figure_and_its_report_say_so(kind):
    table, _, figure = experiment_drawing(stopped_early(kind), "zero")
    assert "rest on an unconverged solve" in words_in(figure)
    assert "rest on unconverged solves" in numbers_html(table) and table.widest_gap.max() > 0


def test_the_ranking_gives_the_share_of_the_best_known_and_of_the_bound():
    results = stopped_early()
    table = ranking(results, "zero").set_index("scheme")
    equal = results.throughput.sel(scheme="equal_full_power").fillna(0)
    bound = results.upper_bound.sel(scheme="optimal")
    assert table.share_of_bound.iloc[1] == pytest.approx(
        float(equal.where(bound.notnull()).sum() / bound.sum())
    )
    assert (table.share_of_bound < table.share_of_optimum).all()
    html = ranking_html(table.reset_index())
    assert all(words in html for words in ("Best found", "stayed open", "Share of the bound"))
    shares = comparisons.gap(results, "zero").groupby("statistic").value.mean()
    assert shares["mean_share_of_bound"] < shares["mean_share_of_optimum"]


def test_a_plot_says_when_a_failed_search_leaves_seeds_out_of_a_gap():
    results = swept(schemes=["optimal", "equal"]).copy(deep=True)
    keys = {"y": "optimality_gap", "schemes": "equal"}
    assert "left out" not in words_in(fabcn.plot(results, **keys))
    results["status"][0, 0] = STATUSES.index("failed")
    for name in ("throughput", "objective_value", "upper_bound"):
        results[name][0, 0] = NAN
    for name in REFERENCES:
        results[name][:, 0] = NAN
    assert "no optimum to be held against are left out" in words_in(fabcn.plot(results, **keys))


def test_closed_searches_leave_no_trace():
    results = swept(schemes=["optimal", "equal"])
    html = numbers_html(tables.sweep(results, "zero")) + ranking_html(ranking(results, "zero"))
    assert "nconverged" not in html and "bound" not in html
    assert len(fabcn.summarise(results).dropna()) == 2


def test_a_heuristic_that_stops_early_has_no_gap_without_a_bound():
    results = swept(schemes=[{"use": "bcd", "options": {"max_iterations": 1}}])
    table = fabcn.summarise(results)
    assert table.unconverged_share[0] == 1 and np.isnan(table.widest_gap[0])
    assert unconverged.note(table, {"bcd": "Mine"}).endswith(": 100% for Mine.")


def test_an_interval_without_an_end_reaches_the_frame():
    results = swept(8, ["optimal", "equal_full_power"], min_energy=["1 uJ", "2 uJ"]).copy(deep=True)
    results["throughput"][1, 1, 1:], results["status"][1, 1, 1:] = NAN, INFEASIBLE
    for name in ("objective_value", "device_rates"):
        results[name][1, 1, 1:] = NAN
    results.attrs["config"] = results.config.replace('"figure": "sweep"', '"figure": "gains"')
    table, _, figure = experiment_drawing(results, "zero")
    assert np.isinf(table.high).tolist() == [False, True] and (table.low > 0).all()
    assert "has no end" in words_in(figure) and "∞" in numbers_html(table)
    band = figure.axes[0].collections[0].get_paths()[0].vertices
    assert band[:, 1].max() == figure.axes[0].get_ylim()[1]
    row = fabcn.compare(results, "optimal", "equal_full_power").iloc[1]
    assert row.p_value < 0.05 and row.gain_low > 0 and row.gain_high == np.inf


def test_run_times_of_blocks_have_no_interval_and_are_set_apart():
    results = swept(6, ["equal", fixed, "optimal"])
    caution = "Solved in blocks: equal.* not like for like: fixed"
    with pytest.warns(UserWarning, match=caution):
        table = fabcn.summarise(results, "run_time")
    assert table.high.isna().tolist() == [True, False, True] and (table["mean"] > 0).all()
    with pytest.warns(UserWarning, match=caution):
        row = fabcn.compare(results, "equal", "fixed", "run_time").squeeze()
    assert row[["low", "high", "gain_low", "p_value"]].isna().all()
    in_ms = results.assign(ms=1000 * results.run_time)
    for keys in ({"y": "run_time"}, {"y": "run_time", "kind": "cdf"}, {"y": "ms"}):
        assert "not like for like: fixed" in words_in(fabcn.plot(in_ms, **keys))
    assert "blocks" not in words_in(fabcn.plot(results, y="run_time", schemes="fixed"))
    assert "ms, in blocks" in ranking_html(ranking(results, "zero"))
