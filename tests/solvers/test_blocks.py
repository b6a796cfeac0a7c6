"""A realisation's numbers do not depend on the block that it is solved in."""

from dataclasses import replace

import numpy as np
import pytest
from problems import rayleigh_problem

import fabcn
from fabcn.solvers.schemes.catalogue import SCHEMES
from fabcn.solvers.solve import solve_in_blocks

SETTINGS = [
    {"min_legacy_rate": 2},
    {"coupling": 1e4},  # so that some are searched
    {"objective": "sum", "self_interference": 1e-9, "legacy_user": np.arange(16) % 2},
]


@pytest.mark.parametrize("settings", SETTINGS)
@pytest.mark.parametrize("scheme", [name for name in SCHEMES if SCHEMES[name].takes_blocks])
def test_a_block_gives_what_each_gives_alone(scheme, settings):
    problems = [rayleigh_problem(seed, subcarriers=16, **settings) for seed in range(12)]
    [block] = solve_in_blocks(problems, scheme)
    for problem, together in zip(problems, block, strict=True):
        alone = fabcn.solve(problem, scheme)
        assert alone.status == together.status
        for name in ("time", "reflection", "power", "objective_value", "upper_bound", "history"):
            np.testing.assert_array_equal(getattr(alone, name), getattr(together, name))


def test_problems_of_another_noise_power_share_no_block():
    """A term may use any setting of a block's first problem."""
    problem = rayleigh_problem(0, subcarriers=16)
    noisier = replace(problem, noise_power=2 * problem.noise_power)
    assert list(map(len, solve_in_blocks([problem, problem, noisier], "optimal"))) == [2, 1]


def test_each_realisation_has_its_own_idea_of_a_negligible_value():
    """Beside the first, whose rates are far higher, any other's would count as 0."""
    settings = {"subcarriers": 16, "coupling": 1e4, "device_circuit_power": 1e-7}
    loud, *others = (rayleigh_problem(seed, **settings) for seed in range(12))
    faint = [
        replace(p, channels=replace(p.channels, backward=1e-6 * p.channels.backward))
        for p in others
    ]
    [block] = solve_in_blocks([loud, *faint], "optimal")
    alone = [fabcn.solve(problem).upper_bound for problem in faint]
    np.testing.assert_array_equal([together.upper_bound for together in block[1:]], alone)
