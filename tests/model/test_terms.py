"""Each kind of term against its own definition: differences, grids, and inequalities."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fabcn.model.schedule import Schedule, Slot, schedule_of
from fabcn.model.terms import ALPHA, Curvature, LogOfSum, Sinr, SumOfLogs

SEEDS = st.integers(0, 10_000)
SCALES = st.one_of(st.just(0.0), st.floats(1e-3, 1e3))
SERVES = np.array([[1.0, 0, 1, 0], [0, 1, 0, 1]])


def random_sinr(seed):
    """The generator, an SINR of three slots and four subcarriers, and two sets of powers."""
    rng = np.random.default_rng(seed)
    signal, interference = 10 ** rng.uniform(-2, 3, (2, 3, 4))
    return rng, Sinr(signal, interference * rng.integers(2)), *rng.random((2, 3, 4))


def difference(function, at):
    return (function(at * (1 + 1e-6)) - function(at * (1 - 1e-6))) / (2e-6 * at)


@given(SEEDS)
def test_the_slopes_are_the_derivatives(seed):
    _, sinr, power, _ = random_sinr(seed)
    logs = SumOfLogs(sinr, SERVES)
    assert sinr.slope(power) == pytest.approx(difference(sinr.value, power), rel=1e-5)
    assert logs.slope(power) == pytest.approx(difference(logs.on_subcarriers, power), rel=1e-5)


@given(SEEDS)
def test_so_is_the_slope_in_the_reflection(seed):
    rng, (signal, interference), power, gained = random_sinr(seed)
    logs = SumOfLogs(Sinr(signal + ALPHA * gained, 1 + ALPHA * interference), SERVES)
    alpha = rng.uniform(0.1, 1, (3, 1))
    expected = difference(lambda alpha: logs.at(alpha[:, 0]).value(power), alpha)
    assert logs.slope_in_reflection(alpha[:, 0], power) == pytest.approx(expected, 1e-4, 1e-7)


@given(SEEDS)
def test_a_tangent_touches_the_rate_and_is_nowhere_below_it(seed):
    _, sinr, power, other = random_sinr(seed)
    rate = LogOfSum(sinr)
    slope, intercept = rate.tangent(rate.snr(power), power)
    assert np.vecdot(slope, power) + intercept == pytest.approx(rate.value(power))
    assert (np.vecdot(slope, other) + intercept >= rate.value(other) - 1e-12).all()


@given(SEEDS)
def test_the_bound_22_touches_the_legacy_rate_and_is_nowhere_above_it(seed):
    rng, sinr, power, other = random_sinr(seed)
    exact = SumOfLogs(sinr, SERVES)
    logs, lines = exact.lower_bound(
        exact.interference_tangent(power), where=rng.random((3, 4)) < 0.7
    )
    assert logs.value(power) + lines.value(power) == pytest.approx(exact.value(power))
    assert (logs.value(other) + lines.value(other) <= exact.value(other) + 1e-12).all()


@given(SEEDS)
def test_the_reflection_for_a_rate_gives_that_rate(seed):
    rng, (signal, interference), power, _ = random_sinr(seed)
    rate, alpha = LogOfSum(Sinr(ALPHA * signal, interference)), rng.random(3)
    found = rate.reflection_for(rate.at(alpha).value(power), rate.at(np.ones(3)).snr(power))
    assert found == pytest.approx(alpha)


@given(st.floats(-100, 1), SCALES, SCALES, SCALES)
def test_the_best_power_beats_a_fine_grid(price, weight, h, b):
    def value(p):
        return price * p + weight * np.log1p(h * p / (1 + b * p))

    [best] = SumOfLogs(Sinr(np.array([h]), b), SERVES).best_power(weight, np.array([price]))
    grid = np.r_[np.linspace(0, 1, 500), np.geomspace(1e-8, 1, 500)]
    assert 0 <= best <= 1
    assert value(best) >= value(grid).max() - 1e-9


@pytest.mark.parametrize("price", [-1e-300, -5e-324, -0.0])
def test_a_price_of_next_to_nothing_gives_the_peak_power(price):
    logs = SumOfLogs(Sinr(np.array([1e4]), 100.0), SERVES)
    assert logs.best_power(1.0, np.array([price])) == [1]


@given(SEEDS, st.booleans(), st.booleans())
def test_a_term_bends_as_it_says(seed, in_signal, in_interference):
    _, (signal, interference), power, more = random_sinr(seed)
    sinr = Sinr(signal + ALPHA * more * in_signal, interference + ALPHA * more * in_interference)
    logs = SumOfLogs(sinr, SERVES)
    low, middle, high = (logs.at(np.full(3, alpha)).value(power) for alpha in (0, 0.5, 1))
    above_chord = middle - (low + high) / 2
    holds = {
        Curvature.AFFINE: abs(above_chord) < 1e-12,
        Curvature.CONVEX: above_chord <= 1e-12,
        Curvature.CONCAVE: above_chord >= -1e-12,
        Curvature.UNKNOWN: in_signal and in_interference,
    }
    assert np.all(holds[logs.curvature])
    assert logs.falls_with_reflection == (not in_signal)


def test_a_coefficient_cannot_be_quadratic_in_the_reflection():
    with pytest.raises(TypeError, match="must be affine"):
        ALPHA * (1 - ALPHA)


def test_a_schedule_may_have_its_slots_in_any_order():
    slots = Slot(1, True, True), Slot(None, True, False), Slot(0, False, False)
    schedule = Schedule(slots, half_duplex=True)
    assert schedule.per_slot(np.array([0.3, 0.8])).tolist() == [0.8, 0, 0.3]
    assert schedule.per_device(np.array([1, 2, 3])).tolist() == [3, 1]
    assert schedule.in_own_slot(np.arange(6).reshape(3, 2)).tolist() == [4, 1]
    assert schedule.disturbs_legacy and not schedule_of(2, half_duplex=True).disturbs_legacy
