"""Warns of a solution that needs a harvester's curve where its table has no measurements.

Below its first point, the curve is a straight line to (0, 0). That keeps the first point's
efficiency at any input, where a real rectifier's falls quickly.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from fabcn.errors import ResultWarning, warn
from fabcn.model.allocation import Allocation
from fabcn.model.evaluator import evaluate
from fabcn.model.harvester import Harvester
from fabcn.model.problem import Problem

MOST_UNMEASURED = 0.1  # of the energy that a device needs


def warn_if_extrapolated(problem: Problem, solution: Any) -> None:
    """The message is the same for every realisation, so that a run shows it once."""
    harvester = problem.harvester
    if harvester is None or problem.model is not None or not solution.has_allocation:
        return
    lowest = harvester.measured_from
    if not (output := float(harvester(lowest))):
        return
    needed = problem.needed_energy(solution.time[-problem.devices :])
    cautious = replace(problem, harvester=_measured_part(harvester), constraints=None)
    if callable(problem.objective):  # no function of the user's is run again
        cautious = replace(cautious, objective="max_min")
    measured = evaluate(cautious, Allocation.of(solution)).energy
    if (measured < (1 - MOST_UNMEASURED) * needed).any():
        warn(
            f"a solution relies on inputs below the harvester's table, which starts at "
            f"{10 * np.log10(lowest) + 30:.4g} dBm. The efficiency there is taken to stay at "
            f"{output / lowest:.1%}, which flatters a real circuit. Add measurements at lower "
            "inputs, or set harvester_sensitivity",
            ResultWarning,
        )


def _measured_part(harvester: Harvester) -> Harvester:
    """The same curve, but 0 below its first point."""
    just_below = harvester.measured_from * (1 - 1e-6)
    return Harvester([just_below, *harvester.input_power[1:]], harvester.output_power)
