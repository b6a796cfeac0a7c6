"""Each solve is held against a certified optimum of its own duplex mode and the true model."""

import numpy as np
import pytest
import xarray as xr
from small_results import SMALL

import fabcn
from fabcn.template import ROOT

LEAKY = SMALL | {"self_interference": "-70 dB"}


def test_an_optimum_that_stopped_early_is_no_reference():
    steep = {"harvester": ROOT / "config/examples/harvesters/p2110b.csv", "subcarriers": 16}
    quick = {"use": "optimal", "name": "quick", "options": {"max_nodes": 1}}
    schemes = [quick, {"use": "optimal", "name": "full"}]
    results = fabcn.run(scenario=steep | {"min_energy": "5 uJ"}, schemes=schemes, seeds=6)
    assert (results.status.sel(scheme="quick") == 3).any()
    best = results.throughput.sel(scheme="full").values
    np.testing.assert_allclose(results.optimum, [best, best], rtol=1e-4)
    assert results.optimality_gap.min() >= 0


def test_at_each_point_the_scheme_that_knows_the_truth_gives_it():
    schemes = [
        {"use": "optimal", "name": name, "assume": {"self_interference": beta}}
        for name, beta in (("a", 0), ("b", 1e-8))
    ]
    sweep = {"self_interference": [0, 1e-8]}
    results = fabcn.run(scenario=SMALL, schemes=schemes, sweep=sweep, seeds=2)
    gaps = results.optimality_gap.min("seed").values
    assert gaps[0, 0] == gaps[1, 1] == 0 and gaps[0, 1] > 0 and gaps[1, 0] > 0


def test_a_users_half_duplex_allocation_meets_the_half_duplex_optimum():
    def mine(problem):
        return fabcn.solve(problem, "half_duplex_optimal")

    results = fabcn.run(scenario=LEAKY, schemes=[mine, "half_duplex_optimal"], seeds=2)
    assert results.optimality_gap.sel(scheme="mine").values.tolist() == [0, 0]


def test_a_history_holds_true_values():
    def rising(problem):
        for alpha in (0.1, 0.5):
            yield [0.5, 0.5], [alpha, alpha], np.full((2, 8), 1 / 8)

    naive = {"assume": {"self_interference": 0}}
    schemes = [rising, {"use": rising, "name": "naive"} | naive, {"use": "bcd"} | naive]
    results = fabcn.run(scenario=LEAKY, schemes=schemes, seeds=2, keep="history")
    history = results.history
    np.testing.assert_array_equal(history.sel(scheme="naive"), history.sel(scheme="rising"))
    assert (history.max("iteration") == results.throughput).sel(scheme="bcd").all()


def test_algorithm_1_keeps_its_judge_under_an_error():
    scenario = SMALL | {"devices": 1, "min_legacy_rate": 4, "error_margin": 5}
    sweep = {"estimation_error": [0, 1e-12]}
    results = fabcn.run(scenario=scenario, schemes=["single_device"], sweep=sweep, seeds=3)
    exact, estimated = results.throughput.values[0]
    assert estimated == pytest.approx(exact, rel=1e-3)


def test_a_single_point_can_be_masked_and_joined():
    fewer, more = (
        fabcn.run(scenario=SMALL, schemes=[scheme], seeds=seeds)
        for scheme, seeds in (("equal", 2), ("bcd", 4))
    )
    one = fewer.sel(scheme="equal")
    assert one.where(one.seed == 1).throughput.count() == 1
    joined = xr.concat(
        [fewer, more], "scheme", data_vars="minimal", join="outer", compat="no_conflicts"
    )
    row = fabcn.summarise(joined).set_index("scheme").loc["equal"]
    assert (row["mean"], row["count"], row.unsolved_share) == (one.throughput.mean(), 2, 0)
