"""Rician fading, random placement and several legacy users, against their closed forms."""

import numpy as np
import pytest
from scipy import stats

import fabcn
from fabcn.model.channels import LINKS
from fabcn.model.streams import Stream, generator, generators
from fabcn.study.scenarios.to_network import network_of


def drawn(seeds, link, **keys):
    source = network_of(fabcn.Scenario(subcarriers=8, **keys))[0].source
    return np.array([getattr(one.channels, link) for one in source.realisations(range(seeds))])


def test_rician_links_follow_the_rice_distribution_and_keep_their_mean_gain():
    factor, gain = 4, 1e-3 / 2.5**2 * np.exp(-np.arange(4)).sum()
    for link in ("forward", "backward"):
        responses = drawn(600, link, rician_factor=factor)[:, 0, 3] / np.sqrt(gain)
        rice = stats.rice(np.sqrt(2 * factor), scale=np.sqrt(0.5 / (factor + 1)))
        assert stats.kstest(abs(responses), rice.cdf).pvalue > 0.01
        assert abs(responses.mean()) < 0.15  # the steady path's phase is random
    for link in ("interference", "legacy"):
        assert (drawn(2, link, rician_factor=factor) == drawn(2, link)).all()


def test_devices_are_uniform_over_the_rings_area_and_the_noise_stays():
    ratio = abs(drawn(400, "forward", device_ring=[1, 5]) / drawn(400, "forward"))[..., 0]
    squared = ([2.5, 4] / ratio) ** 2
    assert stats.kstest(squared.ravel(), stats.uniform(1, 24).cdf).pvalue > 0.01
    assert abs(np.corrcoef(squared.T)[0, 1]) < 0.15
    ring, plain = fabcn.Scenario(device_ring=["1 m", "5 m"]), fabcn.Scenario()
    assert ring.problem().noise_power == plain.problem().noise_power


@pytest.mark.parametrize(
    ("assignment", "users"),
    [("interleaved", [0, 1, 2, 0, 1, 2, 0, 1]), ("blocks", [0, 0, 0, 1, 1, 1, 2, 2])],
)
def test_the_first_user_keeps_the_papers_channels(assignment, users):
    keys = {"subcarriers": 8, "legacy_users": 3, "subcarrier_assignment": assignment}
    problem, alone = fabcn.Scenario(**keys).problem(5), fabcn.Scenario(subcarriers=8).problem(5)
    assert problem.legacy_user.tolist() == users
    for link in LINKS:
        same = getattr(problem.channels, link) == getattr(alone.channels, link)
        assert (same == (problem.legacy_user == 0 if link in LINKS[2:] else True)).all()

    far = fabcn.Scenario(legacy_distance=[15, 30, 60], **keys).problem(5)
    assert abs(problem.channels.legacy / far.channels.legacy) == pytest.approx(2 ** np.array(users))


def test_strongest_gives_each_subcarrier_its_best_user():
    best = abs(drawn(20, "legacy", legacy_users=2, subcarrier_assignment="strongest"))
    first, second = abs(drawn(20, "legacy")), abs(drawn(20, "legacy", legacy_users=2))
    assert (best[:, 1::2] == np.maximum(first, second)[:, 1::2]).all()


def test_a_user_without_a_subcarrier_makes_the_problem_infeasible():
    keys = {"legacy_users": 2, "legacy_distance": [5, 5000], "subcarrier_assignment": "strongest"}
    assert fabcn.solve(fabcn.Scenario(**keys).problem()).status == "infeasible"


def test_every_link_of_every_user_gets_its_own_row_of_a_bank(tmp_path):
    phases = np.exp(2j * np.pi * np.outer(np.arange(10), np.ones(8)) / 10)
    np.save(bank := tmp_path / "bank.npy", phases)
    channels = fabcn.Scenario(response_bank=bank, legacy_users=2).problem(1).channels
    angles = np.concatenate([np.angle(getattr(channels, link)).ravel() for link in LINKS])
    assert len(set(np.round(angles / np.pi * 5) % 10)) == 2 * 2 + 2 * 3


@pytest.mark.parametrize(
    "keys", [{}, {"rician_factor": 2, "antennas": 2}, {"legacy_users": 3, "device_ring": [1, 5]}]
)
def test_a_seeds_channels_do_not_depend_on_its_block(keys):
    alone = fabcn.Scenario(subcarriers=8, **keys).problem(seed=6).channels
    for link in LINKS:
        assert (drawn(11, link, **keys)[6] == getattr(alone, link)).all()


@pytest.mark.parametrize("seed", [0, 7, 2**32 - 1, 2**32, 2**70, 2**128, np.int64(5)])
@pytest.mark.parametrize("place", [(), (0,), (3, 1, 2**32 - 1)])
def test_a_stream_is_the_one_that_numpy_spawns(seed, place):
    stream = Stream.INTERFERENCE
    for ours in (generator(seed, stream, *place), *generators([seed], stream, *place)):
        numpys = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(2, *place)))
        assert ours.random(3).tolist() == numpys.random(3).tolist()
        assert ours.spawn(1)[0].random() == numpys.spawn(1)[0].random()


def test_nothing_that_a_scenarios_problems_share_can_be_changed():
    first, second = map(fabcn.Scenario().problem, (0, 1))
    fabcn.solve(first)
    shared = [value for name, value in vars(second).items() if vars(first)[name] is value]
    arrays = [value for value in shared if isinstance(value, np.ndarray)]
    assert arrays
    assert not any(array.flags.writeable for array in arrays)
    assert not any(isinstance(value, list | dict | set) for value in shared)
