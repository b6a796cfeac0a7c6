"""Changes to `model/physics.py` reach every part of the solver, or else they are refused."""

from dataclasses import replace

import numpy as np
import pytest
from beam_problems import with_antennas
from problems import mixed_problem, rayleigh_problem

import fabcn
from fabcn.model import physics
from fabcn.model.schedule import Schedule, schedule_of
from fabcn.model.terms import ALPHA, LogOfSum, Sinr, SumOfLogs
from fabcn.solvers.relaxation import UnboundedTermError


def with_legacy_sinr(monkeypatch, sinr):
    monkeypatch.setattr(physics, "legacy_rate", lambda p, s, g: SumOfLogs(sinr(g), g.serves))


def gains_from_reflection(gains):
    return Sinr(gains.signal + ALPHA * gains.interference, 0.0)


def distorted(gains):
    return Sinr(gains.signal, 0.05 * gains.signal + ALPHA * gains.interference)


@pytest.mark.parametrize("backend", ["native", "cvxpy"])
def test_a_legacy_rate_that_is_concave_in_the_reflection_is_refused(monkeypatch, backend):
    with_legacy_sinr(monkeypatch, gains_from_reflection)
    problem = rayleigh_problem(0, [3], 4, coupling=1e5)

    def legacy_rate(alpha):
        point = fabcn.Allocation([1], [alpha], np.full((1, 4), 0.25))
        return fabcn.evaluate(problem, point).legacy_rate

    # So a mixture of a cell's two ends would give less than a coefficient between them.
    assert legacy_rate(0.5) > 1.01 * (legacy_rate(0) + legacy_rate(1)) / 2
    with pytest.raises(UnboundedTermError, match="the legacy rate is concave in the reflection"):
        fabcn.solve(problem, backend=backend)
    with pytest.raises(UnboundedTermError, match="concave"):
        fabcn.prove(problem, "proof.json", backend=backend)


@pytest.mark.parametrize(
    ("sinr", "reason"),
    [
        (lambda g: Sinr(ALPHA * g.signal, ALPHA * g.interference), "unknown curvature"),
        (lambda g: Sinr(g.signal, (1 - ALPHA) * g.interference), "may rise with the reflection"),
        (lambda g: Sinr(g.signal, ALPHA * g.interference - 1), "negative coefficient"),
    ],
)
def test_so_are_other_legacy_rates_that_the_proof_does_not_cover(monkeypatch, sinr, reason):
    with_legacy_sinr(monkeypatch, sinr)
    with pytest.raises(UnboundedTermError, match=reason):
        fabcn.solve(rayleigh_problem(0))


@pytest.mark.parametrize(
    "sinr",
    [
        lambda g: Sinr((0.1 + ALPHA) * g.backscatter, 0.0),
        lambda g: Sinr(ALPHA * g.backscatter, ALPHA * g.backscatter),
    ],
)
def test_and_an_snr_that_is_not_proportional_to_the_reflection(monkeypatch, sinr):
    monkeypatch.setattr(physics, "device_rate", lambda p, s, g: LogOfSum(sinr(g)))
    with pytest.raises(UnboundedTermError, match="must be proportional"):
        fabcn.solve(rayleigh_problem(0))


@pytest.mark.parametrize("seed", range(3))
def test_a_new_term_of_a_known_kind_needs_no_change_in_the_solver(monkeypatch, seed):
    problem = rayleigh_problem(seed, subcarriers=8, coupling=1e3, min_legacy_rate=2)
    before = fabcn.solve(problem)
    with_legacy_sinr(monkeypatch, distorted)
    best, by_cvxpy = (fabcn.solve(problem, backend=backend) for backend in ("native", "cvxpy"))
    assert best.status == by_cvxpy.status == "solved"
    assert best.throughput == pytest.approx(by_cvxpy.throughput, rel=2e-4)
    assert best.upper_bound < before.throughput
    assert not fabcn.solve(problem, "bcd").throughput > best.upper_bound * (1 + 1e-6)

    signal = problem.legacy_gain * best.power
    heard = 0.05 * signal + best.reflection[:, None] * problem.interference_gain * best.power
    assert best.time @ np.log1p(signal / (1 + heard)).mean(axis=1) == pytest.approx(2, rel=1e-4)


def test_the_search_over_beams_refuses_a_term_that_follows_another_link(monkeypatch):
    with_legacy_sinr(monkeypatch, distorted)
    problem = with_antennas(0, 2, subcarriers=4)
    assert fabcn.solve(replace(problem, beams="matched")).status == "solved"
    with pytest.raises(UnboundedTermError, match="search over beams"):
        fabcn.solve(problem)


@pytest.mark.parametrize("half_duplex", [False, True])
def test_the_order_of_the_slots_changes_no_optimum(monkeypatch, half_duplex):
    def backwards(problem, half_duplex=False):
        return Schedule(schedule_of(problem.devices, half_duplex).slots[::-1], half_duplex)

    scheme = "half_duplex_optimal" if half_duplex else "optimal"
    problems = [mixed_problem(seed, most_devices=3)[0] for seed in range(12)]
    expected = [fabcn.solve(problem, scheme).objective_value for problem in problems]
    monkeypatch.setattr(fabcn.Problem, "schedule", backwards)
    found = [fabcn.solve(replace(problem), scheme).objective_value for problem in problems]
    assert found == pytest.approx(expected, rel=2e-4, nan_ok=True)
