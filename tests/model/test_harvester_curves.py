import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.special import expit

from fabcn.model.harvester_curves import gains_energy, limited, linear, logistic, rational

INPUTS = np.geomspace(1e-9, 1e3, 50_001)
quick = settings(max_examples=40, derandomize=True, deadline=None)


def decades(low, high):
    return st.floats(low, high).map(lambda exponent: 10**exponent)


def assert_is_the_formula_between_its_tables(curve, formula):
    rounding = 1e-12 * formula.max()
    np.testing.assert_allclose(curve(INPUTS), formula, rtol=1e-9, atol=rounding)
    for refined in (curve, curve.finer(1e-4).finer(1e-2)):
        assert (refined.below(INPUTS) <= formula + rounding).all()
        assert (refined.above(INPUTS) >= formula - rounding).all()


@quick
@given(decades(-5, 0), decades(1, 5), decades(-5, -1))
@example(0.024, 150, 0.014)
@example(0.02, 6400, 0.003)
def test_the_logistic_curve_follows_its_formula(M, a, b):
    w = expit(-a * b)
    formula = (M * expit(a * (INPUTS - b)) - M * w) / (1 - w)
    assert_is_the_formula_between_its_tables(logistic(M, a, b), formula)


@quick
@given(decades(-2, 2), st.floats(0, 0.99), decades(-3, 2))
@example(2.463, 1.635 / 2.463 / 0.826, 0.826)
def test_the_rational_curve_follows_its_formula_in_milliwatts(a, share, c):
    b, u = share * a * c, 1000 * INPUTS
    assert_is_the_formula_between_its_tables(
        rational(a, b, c), ((a * u + b) / (u + c) - b / c) / 1000
    )


def test_the_usual_curves_need_few_points():
    assert len(logistic().input_power) <= 20
    assert len(rational().input_power) <= 25


@pytest.mark.parametrize("sensitivity", [None, 0, 1e-5])
@pytest.mark.parametrize("saturation", [None, np.inf, 1e-3])
def test_the_linear_table_is_exact(sensitivity, saturation):
    above = np.minimum(INPUTS, saturation or np.inf) - (sensitivity or 0)
    found = linear(0.4, sensitivity, saturation)(INPUTS)
    np.testing.assert_allclose(found, 0.4 * above.clip(0), rtol=1e-12, atol=1e-20)


def test_limits_apply_to_any_curve():
    curve = rational()
    expected = curve(np.minimum(INPUTS, 2e-3)) - curve(np.array(1e-5))
    np.testing.assert_allclose(limited(curve, 1e-5, 2e-3)(INPUTS), expected.clip(0), atol=1e-18)
    np.testing.assert_array_equal(limited(curve)(INPUTS), curve(INPUTS))


def test_a_curve_that_makes_energy_shows():
    assert gains_energy(logistic(0.02, 6400, 0.003)) == pytest.approx(5.5, abs=0.05)
    assert gains_energy(linear(0.4)) == pytest.approx(0.4)
    assert gains_energy(logistic()) < 1


@pytest.mark.parametrize(
    ("curve", "arguments", "cause"),
    [
        (linear, {"efficiency": 50}, "efficiency must be at most 1"),
        (linear, {"sensitivity": -12}, "sensitivity must be zero or positive"),
        (linear, {"sensitivity": 1e-3, "saturation": 1e-4}, "must be above its sensitivity"),
        (logistic, {"M": 0}, "M must be positive"),
        (logistic, {"a": np.nan}, "a holds NaN"),
        (logistic, {"b": "3 mW"}, "b must hold real numbers"),
        (rational, {"a": 1}, "unless a is above b / c"),
        (rational, {"c": [1, 2]}, "c must be one number"),
        (limited, {"harvester": logistic(), "sensitivity": 1}, "at which its curve ends"),
    ],
)
def test_a_bad_parameter_is_named(curve, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        curve(**arguments)
