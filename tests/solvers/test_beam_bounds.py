"""The parts of the bound over all beams, each against sampling or enumeration."""

from itertools import permutations

import numpy as np
import pytest

from fabcn.model.gains import squared
from fabcn.solvers.beams.exposure import ExposureLimits, Tiers, Variation
from fabcn.solvers.beams.links import unit
from fabcn.solvers.beams.pricing import spectra
from fabcn.solvers.beams.spectrum import Spectrum, rise_of_top
from fabcn.solvers.beams.subcarrier import BoxSearch, Intervals, Subcarriers, planes_above

COUNT = 30  # subcarriers


def directions(rng, *shape):
    return unit(rng.normal(size=(*shape, 2)) @ [1, 1j])


def hermitian(rng, length):
    matrix = rng.normal(size=(COUNT, length, length, 2)) @ [1, 1j]
    return matrix + matrix.conj().mT


def outer(link):
    return link.conj()[..., None] * link[..., None, :]


@pytest.mark.parametrize("scale", [0, 1e-9, 1])  # the first two have all but equal eigenvalues
def test_the_secular_equation_gives_the_largest_eigenvalue(scale):
    rng = np.random.default_rng(0)
    legacy, own = directions(rng, 2, COUNT, 5)
    price = 10 ** rng.uniform(-3, 3, COUNT)
    lowest = scale * hermitian(rng, 5) - outer(own) * (2 * price * rng.random(COUNT))[:, None, None]
    spectrum, _ = Spectrum.of(lowest, legacy, own)
    expected = np.linalg.eigvalsh(lowest + price[:, None, None] * outer(own))[:, -1]
    found = spectrum.top + rise_of_top(spectrum, price, 1e-13 * (price + 1))
    np.testing.assert_allclose(found, expected, atol=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_the_higher_plane_lies_above_the_snr(seed):
    rng, count = np.random.default_rng(seed), 300
    residual, high = 10 ** rng.uniform(-1, 5, count), rng.random(count)
    low, most_share = high * rng.choice([0, 0.3, 0.6, 0.99], count), rng.choice([0.2, 1], count)
    guess = rng.random(count)
    planes = planes_above(residual, Intervals(np.arange(count), low, high, guess, most_share))
    assert len(planes.interval) > count  # some have two
    power, share = rng.uniform(low, high, (200, count)), rng.uniform(0, most_share, (200, count))
    per_power = planes.by_exposure * share[:, planes.interval] + planes.by_power
    highest = np.zeros((count, 200))
    np.maximum.at(
        highest, planes.interval, (per_power * power[:, planes.interval] + planes.constant).T
    )
    assert (share * power / (1 + residual * power) * (1 - 1e-12) <= highest.T).all()


@pytest.mark.parametrize("residual", [0, 3, 1e4])
@pytest.mark.parametrize("seed", range(3))
def test_no_beam_is_worth_more_than_a_subcarriers_bound_and_one_is_about_as_much(seed, residual):
    rng, ones = np.random.default_rng(seed), np.ones(COUNT)
    matrix, (legacy, own) = hermitian(rng, 2), directions(rng, 2, COUNT, 2)
    signal, interference = 10 ** rng.uniform(-2, 3, (2, COUNT))
    weight, snr_price = rng.exponential(size=(2, COUNT)) * [[1], [2 + 2 * residual]]
    low, charge = rng.choice([0, 0.1], COUNT), weight * interference
    spectrum, basis = Spectrum.of(matrix - charge[:, None, None] * outer(own), legacy, own)
    prices = charge, 0 * ones, snr_price, residual * ones, weight
    limits = low, ones, 1 / (1 + interference), ones
    each = Subcarriers(spectrum, np.arange(COUNT), *prices, signal, interference, *limits)
    search = BoxSearch(each, error=2e-5)
    bound, best = search.bound(lambda _, value: value + 1e-4), search.best

    def worth(beam, power):
        heard, exposure = (power * squared((link * beam).sum(axis=-1)) for link in (legacy, own))
        quadratic = power * np.einsum("...ni,nij,...nj->...n", beam.conj(), matrix, beam).real
        rate = np.log1p(signal * heard / (1 + interference * exposure))
        return quadratic + snr_price * exposure / (1 + residual * power) + weight * rate

    powers = low + (1 - low) * rng.random((3000, COUNT)) ** rng.choice([0.1, 1, 6], (3000, 1))
    assert (worth(directions(rng, 3000, COUNT, 2), powers) <= bound).all()
    beams = (basis @ best.beam[..., None])[..., 0]
    np.testing.assert_allclose(worth(beams, best.power), best.value, atol=1e-8)
    assert (bound - best.value > -1e-9).all() and (bound - best.value < 3e-4).all()


def test_the_span_of_the_priced_links_has_the_largest_eigenvalue():
    rng = np.random.default_rng(0)
    legacy, links = directions(rng, 1, COUNT, 8), directions(rng, 1, COUNT, 2, 8)
    prices = rng.normal(size=(1, COUNT, 2))  # where both are negative, it is best to reach nobody
    spectrum, basis = spectra(legacy, links, prices)
    matrix = (prices[..., None, None] * outer(links)).sum(axis=2)[0]
    assert basis.shape == (1, COUNT, 8, 4)
    np.testing.assert_allclose(spectrum.top, np.linalg.eigvalsh(matrix)[:, -1], atol=1e-12)


def no_limits(inr):
    zeros = 0 * inr
    return ExposureLimits(np.array([zeros, zeros + 1]), np.array([zeros, zeros + np.inf]), inr)


def holds(limits, exposure):
    ranked = -np.sort(-limits.inr * exposure)
    return ((limits.of_ranks[0] <= ranked) & (ranked <= limits.of_ranks[1])).all()


def test_the_halves_of_a_rank_hold_every_allocation():
    rng = np.random.default_rng(0)
    leaves = [no_limits(rng.uniform(5, 10, (2, 4)))]
    for slot, rank, inr in [(0, 1, 3.0), (0, 0, 6.0), (1, 3, 1.0), (0, 2, 4.0)]:
        leaves = [half for leaf in leaves for half in leaf.divide_rank(slot, rank, inr)]
    for exposure in rng.random((200, 2, 4)):
        [leaf] = [leaf for leaf in leaves if holds(leaf, exposure)]
        limits, least_power = leaf.of_columns(leaf.ranks(exposure[:, None]))
        least, most = limits[:, :, 0]
        assert (least_power[:, 0] <= exposure).all()
        assert (least <= exposure).all() and (exposure <= most).all()


@pytest.mark.parametrize("seed", range(3))
def test_the_best_tiers_are_the_best_of_all_orders(seed):
    limits = no_limits(np.full((2, 5), 10.0)).divide_rank(1, 2, 3.0)[1].divide_rank(1, 1, 6.0)[0]
    tiers = Tiers(limits)
    assert tiers.sub_slot.tolist() == [0, 1, 1, 1]
    values, each = np.random.default_rng(seed).normal(size=(4, 5)), np.arange(5)
    best = max(values[order, each].sum() for order in permutations([1, 2, 2, 3, 3]))
    found = values[tiers.best(values), each].sum(axis=1)
    np.testing.assert_allclose(found, [values[0].sum(), best])


def varying(exposures):
    """One slot, in two columns of equal time."""
    limits, halves = no_limits(np.full((1, 3), 99.0)), np.full((1, 2), 0.5)
    return Variation(limits, np.array([exposures], float), halves, np.ones(1), np.ones((1, 3)))


def test_a_subcarrier_that_is_exposed_for_half_the_time_gets_a_branch_on_its_rank():
    variation = varying([[1, 1, 0], [0, 1, 0]])
    assert variation.gain_of_ranks == pytest.approx(np.log(50.5) - np.log(100) / 2)
    below, above = variation.halves(least_gain=0.1)
    np.testing.assert_allclose(below.of_ranks[1, 0], [np.inf, 9, 9])
    np.testing.assert_allclose(above.of_ranks[0, 0], [9, 9, 0])


def test_of_two_that_take_turns_one_gets_a_branch_or_is_exposed():
    variation = varying([[1, 0, 0], [0, 1, 0]])
    below, _ = variation.halves(least_gain=0.1)
    np.testing.assert_allclose(below.of_subcarriers[1, 0], [9 / 99, 1, 1])
    assert sorted(variation.rounded()[0]) == [0, 0, 1]
    assert not variation.halves(least_gain=5)
