"""The schemes against answers that were computed independently."""

import numpy as np
import pytest
from problems import CASES, EXTENDED_CASES, OWN_CASES, extended_problem, reference_problem

import fabcn

ONE_OF_EACH_KIND = [case for case in CASES if case["name"].endswith("1000")]
ON_BOTH = [(case, "native") for case in CASES] + [(case, "cvxpy") for case in ONE_OF_EACH_KIND]


def name(value):
    return value["name"] if isinstance(value, dict) else value


def solve(case, scheme, backend="native"):
    return fabcn.solve(reference_problem(case), scheme, backend, case["profile"])


@pytest.mark.parametrize("scheme", ["optimal", "half_duplex_optimal"])
@pytest.mark.parametrize(("case", "backend"), ON_BOTH, ids=name)
def test_the_optimum_lies_in_the_reference_interval(case, backend, scheme):
    solution, expected = solve(case, scheme, backend), case["expected"][scheme]
    assert solution.status == ("solved" if expected else "infeasible")
    if expected:
        assert expected[0] * (1 - 1e-4) <= solution.throughput <= expected[1] * (1 + 1e-6)
        assert expected[0] * (1 - 1e-6) <= solution.upper_bound <= solution.throughput * (1 + 1e-4)


SAMPLE = ("strong-self-interference-300", "s-shaped-harvester-300", "beyond-saturation-300")
SAMPLE += ("two-users-300", "sum-with-floor-300", "energy-efficiency-300", "everything-300")
EXTENDED = [(case, "native") for case in EXTENDED_CASES]
EXTENDED += [(case, "cvxpy") for case in EXTENDED_CASES if case["name"] in SAMPLE]


@pytest.mark.parametrize("scheme", ["optimal", "half_duplex_optimal"])
@pytest.mark.parametrize(("case", "backend"), EXTENDED, ids=name)
def test_so_does_the_optimum_of_the_extended_model(case, backend, scheme):
    solution = fabcn.solve(extended_problem(case), scheme, backend)
    expected, value = case["expected"][scheme], solution.objective_value
    assert solution.status == ("solved" if expected else "infeasible")
    if expected:
        assert expected[0] * (1 - 1e-4) <= value <= expected[1] * (1 + 1e-6)
        assert expected[0] * (1 - 1e-6) <= solution.upper_bound <= value * (1 + 1e-4)


OWN = [(case, "native") for case in OWN_CASES] + [(case, "cvxpy") for case in OWN_CASES[::2]]


@pytest.mark.parametrize(("case", "backend"), OWN, ids=name)
def test_and_that_of_a_users_own_problem(case, backend):
    solution, expected = fabcn.solve(extended_problem(case), backend=backend), case["expected"]
    assert solution.status == ("solved" if expected else "infeasible")
    if expected:
        low, high = solution.objective_value, solution.upper_bound
        if case["problem"].get("objective") == "min_power":
            assert np.isnan(high)
            low, high = solution.lower_bound, low
        assert low <= expected[1] * (1 + 1e-6)
        assert expected[0] * (1 - 1e-6) <= high <= low * (1 + 1.0001e-4)


@pytest.mark.parametrize("prefix", ["", "half_duplex_"])
@pytest.mark.parametrize(("case", "backend"), ON_BOTH, ids=name)
def test_algorithm_2_is_feasible_rises_and_stays_below_the_optimum(case, backend, prefix):
    solution, expected = solve(case, f"{prefix}bcd", backend), case["expected"][f"{prefix}optimal"]
    assert solution.status in (("solved", "no_start") if expected else ("infeasible",))
    if solution.status == "solved":
        assert fabcn.evaluate(reference_problem(case), solution).feasible
        assert (np.diff(solution.history) >= 0).all()
        assert solution.history[-1] == solution.throughput <= expected[1] * (1 + 1e-6)


@pytest.mark.parametrize("case", [case for case in CASES if "equal" in case["expected"]], ids=name)
def test_equal_allocation(case):
    solution, expected = solve(case, "equal"), case["expected"]["equal"]
    assert solution.status == ("infeasible" if expected is None else "solved")
    assert solution.throughput == pytest.approx(
        np.nan if expected is None else expected, rel=1e-6, nan_ok=True
    )


@pytest.mark.parametrize(
    "case", [case for case in CASES if "single-device" in case["name"]], ids=name
)
def test_algorithm_1_reaches_the_optimum(case):
    assert solve(case, "single_device").throughput == pytest.approx(
        case["expected"]["optimal"][0], rel=1e-4
    )


@pytest.mark.parametrize(
    "case", [c for c in ONE_OF_EACH_KIND if len(c["taps"]["forward"]) <= 2], ids=name
)
def test_the_exhaustive_search_comes_within_its_grid_spacing(case):
    solution, expected = solve(case, "exhaustive"), case["expected"]["optimal"]
    assert solution.status == ("solved" if expected else "infeasible")
    if expected:
        assert expected[0] * (1 - 5e-3) <= solution.throughput <= expected[1] * (1 + 1e-6)
