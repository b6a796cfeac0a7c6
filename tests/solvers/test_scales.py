"""Rows and prices at extreme numbers give what their near neighbours give."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from beam_problems import with_antennas
from problems import rayleigh_problem

import fabcn
from fabcn.errors import StudyWarning

SMALL = rayleigh_problem(1, subcarriers=8, coupling=1e3)
FREE = rayleigh_problem(0, subcarriers=16, min_energy=0, min_legacy_rate=0)


@pytest.mark.parametrize("none", [1e6, 1e12, 1e19, 1e21, 1e200, sys.float_info.max])
@pytest.mark.parametrize(
    "limited", [lambda x: x.time, lambda x: x.power.sum(axis=1), lambda x: x.reflection]
)
def test_a_huge_limit_is_no_limit(limited, none):
    def at_most(limit):
        return replace(SMALL, constraints=lambda _, x: {"most": limited(x) <= [0.2, limit]})

    expected, found = (fabcn.solve(at_most(limit)) for limit in (np.inf, none))
    assert fabcn.prove(at_most(min(none, 1e300)), "proof.json").status == "solved"
    assert found.status == "solved"
    assert found.throughput == pytest.approx(expected.throughput, rel=1e-4)
    assert found.prices["most"][1] == 0


@pytest.mark.parametrize("huge", [1e7, 1e12, 1e300])
def test_a_huge_entry_of_an_objective_does_not_widen_the_gap(huge):
    expected = fabcn.solve(SMALL)
    found = fabcn.solve(replace(SMALL, objective=lambda _, x: [*x.device_rates, huge]))
    assert found.status == "solved"
    assert found.upper_bound <= found.objective_value * (1 + 1e-4)
    assert found.objective_value == pytest.approx(expected.throughput, rel=1e-4)


def test_nor_does_a_high_snr_under_energy_efficiency():
    settings = {"objective": "energy_efficiency", "circuit_power": 1, "device_circuit_power": 1e-7}
    found = fabcn.solve(rayleigh_problem(1, subcarriers=8, snr_db=110, coupling=1e3, **settings))
    assert found.status == "solved"
    assert found.upper_bound <= found.objective_value * (1 + 1e-4)


def leak(_, x):
    return x.power[:, :8].sum(axis=1) <= 0.1 * x.power.sum(axis=1)


@pytest.mark.parametrize("rate", [1e-3, 1e-5, 1e-6])
def test_a_share_of_the_power_holds_at_any_power(rate):
    problem = rayleigh_problem(0, subcarriers=16, snr_db=40, min_energy=0, min_legacy_rate=0)
    problem = replace(problem, objective="min_power", min_device_rate=rate, constraints=leak)
    found = fabcn.solve(problem)
    assert found.status == "solved"
    assert (found.power[:, :8].sum(axis=1) <= 0.10001 * found.power.sum(axis=1)).all()

    leaking = found.power.copy()
    leaking[:, 0] += 0.02 * leaking.sum(axis=1)
    assert (
        fabcn.evaluate(problem, fabcn.Allocation(found.time, found.reflection, leaking)).slack[
            "leak"
        ]
        < -1e-6
    )


@pytest.mark.parametrize("backend", ["native", "cvxpy"])
def test_a_slot_whose_row_has_no_gain_only_loses_its_time(backend):
    def lit(blocked):
        link = np.ones((2, 16)) * [[1], [blocked]]
        rows = lambda _, x: {"lit": x.received_power(link).sum(axis=1) >= 0.1}  # noqa: E731
        return replace(FREE, objective="sum", constraints=rows)

    found = fabcn.prove(lit(0.0), "proof.json", backend=backend)
    assert found.status == "solved" and found.time[1] == 0
    assert found.throughput == pytest.approx(fabcn.solve(lit(1e-12)).throughput, rel=1e-4)


def test_but_such_a_row_of_the_frame_is_infeasible():
    problem = replace(FREE, constraints=lambda _, x: 0 * x.time @ x.power.sum(axis=1) >= 0.1)
    assert fabcn.solve(problem).status == "infeasible"


def test_no_limit_on_a_received_power_changes_nothing_under_chosen_beams():
    problem = with_antennas(0, 2, subcarriers=4)
    free = replace(problem, constraints=lambda _, x: x.received_power(np.ones((4, 2))) <= np.inf)
    assert fabcn.solve(free).throughput == pytest.approx(fabcn.solve(problem).throughput, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "step", "scheme", "objective"),
    [
        ("min_device_rate", 1e-5, "optimal", "sum"),
        ("min_device_rate", 1e-6, "optimal", "min_power"),
        ("min_legacy_rate", 1e-3, "half_duplex_optimal", "max_min"),
        ("min_energy", 1e-8, "optimal", "sum"),
        ("min_legacy_rate", 1e-3, "optimal", "max_min"),  # which has slack
    ],
)
def test_the_price_of_a_requirement_of_zero_is_that_of_raising_it(name, step, scheme, objective):
    problem = replace(FREE, objective=objective, min_energy=1e-5 * (objective == "min_power"))
    here = fabcn.solve(problem, scheme, gap=1e-8)
    for place, price in enumerate(here.prices[name]):
        raised = step * (np.arange(len(here.prices[name])) == place)
        there = fabcn.solve(replace(problem, **{name: raised}), scheme, gap=1e-8)
        difference = there.objective_value - here.objective_value
        assert price * step == pytest.approx(difference, rel=0.02, abs=3e-8 * here.objective_value)
    assert name not in here.binding


def test_a_requirement_that_cannot_rise_from_zero_has_no_price():
    deaf = replace(FREE.channels, legacy=0 * FREE.channels.legacy)
    with pytest.warns(StudyWarning, match="a price of min_legacy_rate is NaN"):
        assert np.isnan(fabcn.solve(replace(FREE, channels=deaf)).prices["min_legacy_rate"])


def test_nor_has_an_unconverged_solve():
    problem = rayleigh_problem(1, [4], min_energy=3e-5, constraints=lambda _, x: x.time <= 2)
    early, full = fabcn.solve(problem, max_nodes=1), fabcn.solve(problem)
    with pytest.warns(StudyWarning, match="unconverged solve are NaN"):
        assert all(np.isnan(price).all() for price in early.prices.values())
    shapes = [{name: np.shape(p) for name, p in s.prices.items()} for s in (early, full)]
    assert early.status == "unconverged" and shapes[0] == shapes[1]
    assert all(early.slack[name] <= 1e-6 for name in early.binding)
