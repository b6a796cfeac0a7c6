from dataclasses import replace

import numpy as np
import pytest
from problems import rayleigh_problem

import fabcn
from fabcn.analysis.signal_check import waveform
from fabcn.model.physics import device_sinr, legacy_rate
from fabcn.model.waveform import fitted_taps, needed_prefix, simulate_slot

SYMBOLS = 4000
MONTE_CARLO = 4.5 / SYMBOLS**0.5
PROBLEM = rayleigh_problem(3, snr_db=30, coupling=1e5)  # so that interference outweighs noise
REFLECTION, POWER = np.array([0.4, 0.8]), np.random.default_rng(0).uniform(0.005, 0.02, (2, 64))


def device_snr(problem, power):
    sinr = device_sinr(problem, problem.schedule(), problem.gains())
    return sinr.at(REFLECTION).value(power).sum(axis=-1)


def legacy_sinr(problem, power):
    return (
        legacy_rate(problem, problem.schedule(), problem.gains()).sinr.at(REFLECTION).value(power)
    )


def slot(prefix):
    rng = np.random.default_rng(1)
    return simulate_slot(
        PROBLEM, 1, REFLECTION[1], POWER[1], prefix=prefix, symbols=SYMBOLS, rng=rng
    )


def test_the_waveform_gives_the_formulas():
    assert needed_prefix(PROBLEM) == 8
    measured, sinr = slot(8), legacy_sinr(PROBLEM, POWER)[1]
    assert (sinr < PROBLEM.legacy_gain * POWER[1] / 2).any()
    assert 1 / measured.mrc_error.mean() == pytest.approx(
        device_snr(PROBLEM, POWER)[1], rel=MONTE_CARLO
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


def slots(problem, solution, prefix):
    rng = np.random.default_rng(2)
    return [
        simulate_slot(problem, m, alpha, power, prefix=prefix, symbols=SYMBOLS, rng=rng)
        for m, (alpha, power) in enumerate(zip(solution.reflection, solution.power))
    ]


@pytest.mark.parametrize("assignment", ["interleaved", "blocks", "strongest"])
@pytest.mark.parametrize("users", [3, 16])
def test_the_waveform_gives_what_the_evaluator_does_beyond_the_paper(users, assignment):
    problem = fabcn.Scenario(
        self_interference="-70 dB",
        harvester="rational",
        harvester_sensitivity="-15 dBm",
        legacy_users=users,
        subcarrier_assignment=assignment,
    ).problem(seed=1)
    strong = 300 * problem.channels.interference  # so that interference outweighs noise
    problem = replace(problem, channels=replace(problem.channels, interference=strong))
    power = POWER * np.resize([0.1, 2], 64)  # uneven, so that the combiner's weights matter
    allocation = fabcn.Allocation(np.array([0.3, 0.7]), REFLECTION, power)
    expected = fabcn.evaluate(problem, allocation)
    assert needed_prefix(problem) <= 8
    measured = slots(problem, allocation, prefix=8)

    snr = np.array([1 / slot.mrc_error.mean() for slot in measured])
    assert snr == pytest.approx(device_snr(problem, power), rel=MONTE_CARLO)
    clean = replace(problem, self_interference=0)
    assert (snr < device_snr(clean, power) / 2).all()

    noise = np.array([slot.legacy_error.mean(axis=0) for slot in measured])
    nats = allocation.time @ np.log1p(abs(problem.channels.legacy) ** 2 * power / noise)
    rates = np.bincount(problem.legacy_user, nats, users) / 64
    assert rates == pytest.approx(expected.legacy_rates, rel=MONTE_CARLO)

    energy = allocation.time @ [slot.harvested_power.mean(axis=0) for slot in measured]
    assert energy == pytest.approx(expected.energy, rel=1e-9)
    assert energy.min() > 0


def test_a_users_taps_are_found_from_its_own_subcarriers():
    impulse, own = np.array([1, -0.5j, 0.2]), np.array([2, 3, 11, 20, 21])
    response = np.zeros(32, complex)
    response[own] = np.fft.fft(impulse, 32)[own]
    assert fitted_taps(response, own) == pytest.approx(impulse)


def test_the_waveform_gives_the_formulas_through_beams():
    scenario = {"antennas": 3, "receive_antennas": 2, "min_legacy_rate": 5}
    results = fabcn.run(scenario=scenario, schemes="optimal", seeds=1, figure="waveform")
    table = waveform(results, "zero")
    assert abs(table.deviation[table.checked]).max() < 5 and table.checked.sum() > 4
