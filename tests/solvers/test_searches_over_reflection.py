"""`single_device` and `exhaustive` rule coefficients out unseen. That must lose nothing."""

import numpy as np
import pytest
from problems import hostile_problem, rayleigh_problem

import fabcn
from fabcn.solvers.schemes import exhaustive, single_device


@pytest.mark.parametrize("seed", range(60))
def test_algorithm_1_is_as_good_as_the_certified_optimum(seed):
    problem = single_device.without_interference(hostile_problem(seed, most_devices=1)[0])
    found, best = fabcn.solve(problem, "single_device"), fabcn.solve(problem, gap=1e-5)
    assert found.status == ("solved" if best.has_allocation else "infeasible")
    if best.has_allocation:
        assert best.throughput * (1 - 3e-6) <= found.throughput <= best.upper_bound * (1 + 1e-9)
        assert found.violation < 1e-9
        assert found.history[-1] == pytest.approx(found.throughput, rel=1e-12)


def test_algorithm_1_says_when_it_stops_early(monkeypatch):
    monkeypatch.setattr(single_device, "MAX_UPDATES", 10)
    found = fabcn.solve(rayleigh_problem(0, [4], min_legacy_rate=2), "single_device")
    assert found.status == "unconverged"
    assert "limit on updates" in found.message


@pytest.mark.parametrize("profile", [None, [0.3, 0.7], [0, 1]])
@pytest.mark.parametrize("seed", range(3))
def test_the_exhaustive_search_finds_what_solving_every_grid_point_finds(
    seed, profile, monkeypatch
):
    problem = rayleigh_problem(seed, subcarriers=16, coupling=1e4, min_legacy_rate=2)
    found = fabcn.solve(problem, "exhaustive", profile=profile)
    monkeypatch.setattr(exhaustive, "_promising", lambda *_: np.ones((2, 6), bool))
    expected = fabcn.solve(problem, "exhaustive", profile=profile)
    assert found.throughput == pytest.approx(expected.throughput, rel=1e-6)
