"""Planning on one model, and being judged on another."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from problems import rayleigh_problem

import fabcn
from fabcn.model.channels import LINKS
from fabcn.model.estimation import estimated

OUTAGE, NO_START = 5, 2


def errors(problem, seed, error):
    believed = estimated(problem, seed, error).channels
    return {link: getattr(believed, link) - getattr(problem.channels, link) for link in LINKS}


def test_errors_are_white_with_the_stated_share_of_each_links_power():
    problem = rayleigh_problem(0)
    drawn = [errors(problem, seed, 0.01) for seed in range(100)]
    for link in LINKS:
        power = np.mean(abs(getattr(problem.channels, link)) ** 2, axis=-1, keepdims=True)
        scaled = np.array([one[link] for one in drawn]) / np.sqrt(0.01 * power)
        assert np.mean(abs(scaled) ** 2, axis=(0, -1)) == pytest.approx(1, abs=0.05)
        assert abs(np.mean(scaled**2)) < 0.05  # circular
        assert abs(np.mean(scaled[..., 1:] * scaled[..., :-1].conj())) < 0.05


def test_a_far_users_links_have_small_errors():
    problem = fabcn.Scenario(legacy_users=2, legacy_distance=[5, 500]).problem()
    error, true = (
        abs(h) ** 2 for h in (errors(problem, 0, 0.01)["legacy"], problem.channels.legacy)
    )
    for user in range(2):
        assert error[user::2].mean() / true[user::2].mean() == pytest.approx(0.01, rel=0.6)


@given(st.integers(0, 1000), st.floats(1e-4, 0.5), st.floats(0.1, 3))
def test_the_margin_gives_the_worst_gains_within_its_reach(seed, error, margin):
    problem = rayleigh_problem(seed, subcarriers=8)
    estimate, robust = estimated(problem, seed, error), estimated(problem, seed, error, margin)

    def moved(sign):
        def link(name):
            power = np.mean(abs(getattr(problem.channels, name)) ** 2, axis=-1, keepdims=True)
            reach = margin * np.sqrt(error * power)
            return np.maximum(abs(getattr(estimate.channels, name)) + sign * reach, 0)

        return replace(problem, channels=fabcn.Channels(*map(link, LINKS)))

    for gain in ("backscatter_gain", "legacy_gain", "harvest_gain"):
        scale = 1e-20 * getattr(problem, gain).max()
        assert getattr(robust, gain) == pytest.approx(getattr(moved(-1), gain), 1e-9, scale)
    assert robust.interference_gain == pytest.approx(moved(+1).interference_gain)


def test_a_margin_that_covers_every_error_has_no_outage():
    results = fabcn.run(
        scenario={"subcarriers": 8, "min_legacy_rate": 2, "estimation_error": "-30 dB"},
        schemes=["optimal", {"use": "optimal", "name": "ideal", "assume": {"estimation_error": 0}}],
        sweep={"error_margin": [0, 4]},
        seeds=20,
    )
    naive, ideal = results.sel(scheme="optimal"), results.sel(scheme="ideal")
    outages = (naive.status == OUTAGE).sum("seed").values
    assert outages[0] > 5 and outages[1] == 0
    assert (naive.violation.where(naive.status == OUTAGE) > 1e-6).sum() == outages[0]
    assert naive.upper_bound.isnull().all() and ideal.upper_bound.notnull().any()
    np.testing.assert_array_equal(naive.optimality_gap, 1 - naive.throughput / ideal.throughput)
    assert not (naive.throughput > ideal.upper_bound).any()


def test_without_a_reference_that_knows_the_truth_there_is_no_gap():
    sweep = {"estimation_error": [0, 1e-4]}
    results = fabcn.run(schemes=["optimal", "equal"], sweep=sweep, seeds=3)
    assert results.optimality_gap.sel(scheme="equal").count("seed").values.tolist() == [3, 0]


def test_an_allocation_for_the_belief_is_judged_on_the_true_problem():
    scenario = fabcn.Scenario(self_interference="-80 dB", harvester="rational", min_energy="5 uJ")
    assume = {"self_interference": 0, "harvester": "linear", "efficiency": 1}
    naive = {"use": "bcd", "name": "naive", "assume": assume}
    results = fabcn.run(scenario=scenario, schemes=naive, seeds=6, keep=["power", "channels"])
    for seed in range(6):
        plan = fabcn.solve(rayleigh_problem(seed, min_energy=5e-6, efficiency=1), "bcd")
        truth = fabcn.evaluate(scenario.problem(seed), plan)
        _, solution = fabcn.load(results, "naive", seed)
        assert solution.status == ("solved" if truth.feasible else "outage")
        assert (solution.rejected or solution).device_rates == pytest.approx(truth.device_rates)
        assert solution.violation == pytest.approx(truth.violation, abs=1e-6)
    assert (results.status == OUTAGE).any()


def test_no_proof_about_a_belief_is_reported():
    timid = {"use": "optimal", "name": "timid", "assume": {"legacy_distance": 1e5}}
    results = fabcn.run(schemes=["optimal", timid], seeds=2)
    assert results.status.values.tolist() == [[0, 0], [NO_START, NO_START]]
