import numpy as np
import pytest
from problems import rayleigh_problem

from fabcn.model.evaluator import device_snr, legacy_sinr
from fabcn.model.waveform import needed_prefix, simulate_slot

SYMBOLS = 4000
MONTE_CARLO = 4.5 / SYMBOLS**0.5
PROBLEM = rayleigh_problem(3, snr_db=30, coupling=1e5)  # so that interference outweighs noise
REFLECTION, POWER = np.array([0.4, 0.8]), np.random.default_rng(0).uniform(0.005, 0.02, (2, 64))


def slot(prefix):
    rng = np.random.default_rng(1)
    return simulate_slot(
        PROBLEM, 1, REFLECTION[1], POWER[1], prefix=prefix, symbols=SYMBOLS, rng=rng
    )


def test_the_waveform_gives_the_formulas():
    assert needed_prefix(PROBLEM) == 8
    measured, sinr = slot(8), legacy_sinr(PROBLEM, REFLECTION, POWER)[1]
    assert (sinr < PROBLEM.legacy_gain * POWER[1] / 2).any()
    assert 1 / measured.mrc_error.mean() == pytest.approx(
        device_snr(PROBLEM, REFLECTION, POWER)[1], rel=MONTE_CARLO
    )
    signal = abs(PROBLEM.channels.legacy) ** 2 * POWER[1]
    assert signal / measured.legacy_error.mean(axis=0) == pytest.approx(sinr, rel=MONTE_CARLO)
    assert measured.incident_power.mean(axis=0) == pytest.approx(
        abs(PROBLEM.channels.forward) ** 2 @ POWER[1]
    )


def test_the_printed_combiner_gets_the_harmonic_mean_of_the_subcarriers():
    each = REFLECTION[1] * PROBLEM.backscatter_gain[1] * POWER[1]
    assert 1 / slot(8).printed_error.mean() == pytest.approx(
        64**2 / (1 / each).sum(), rel=MONTE_CARLO
    )


def test_too_short_a_prefix_costs_snr():
    assert slot(0).mrc_error.mean() > 1.2 * slot(8).mrc_error.mean()
