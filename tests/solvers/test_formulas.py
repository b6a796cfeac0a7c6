"""Bounds, refutations and allocations hold for a harvester's formula, and not for a table of it."""

from dataclasses import replace

import numpy as np
import pytest

import fabcn

INPUTS = np.geomspace(1e-7, 1, 1500)


def rational(watts):
    return ((2.463e3 * watts + 1.635) / (1e3 * watts + 0.826) - 1.635 / 0.826) / 1e3


@pytest.mark.parametrize(("energy", "allowed"), [("30 uJ", 0.019658), ("39.33 uJ", 2.3e-4)])
def test_the_bound_holds_for_the_formula_and_the_allocation_meets_it(energy, allowed):
    problem = fabcn.Scenario(harvester="rational", min_energy=energy).problem(5)
    solution = fabcn.solve(problem)
    assert solution.status == "solved"
    assert allowed * (1 - 1e-4) <= solution.throughput

    kept = 1 - np.diag(solution.reflection)
    harvested = solution.time @ rational(solution.power @ problem.incident_gain.T * kept)
    assert (harvested >= problem.min_energy * (1 - 1e-7)).all()
    chords = replace(problem, harvester=fabcn.Harvester(INPUTS, rational(INPUTS)))  # just below it
    assert fabcn.solve(chords).throughput <= solution.upper_bound
