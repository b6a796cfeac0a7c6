"""A problem whose answer is known, on which newly compiled code must prove itself."""

import math
from collections.abc import Callable

import numpy as np

from fabcn.model.allocation import Allocation
from fabcn.model.channels import Channels
from fabcn.model.problem import Problem
from fabcn.solvers.backends.native import layout
from fabcn.solvers.cells import Cells
from fabcn.solvers.relaxation import relaxation
from fabcn.solvers.task import Task


def check_kernel(kernel: Callable[[int, int, int], int]) -> None:
    """On flat channels, any spread of the whole budget is as good as an even one."""
    flat = np.ones((1, 37))  # long enough for vector instructions, with a remainder
    channels = Channels(forward=flat, backward=flat, interference=flat, legacy=flat[0])
    problem = Problem(channels, noise_power=0.1, min_legacy_rate=0.1, min_energy=0.1, peak_power=1)
    task, reflection = Task(problem, np.ones(1)), np.array([0.5])
    program = relaxation(task, Cells.box(reflection, reflection))
    found = layout.run(kernel, layout.of_program(program))
    even = Allocation(np.ones(1), reflection, flat / flat.size)
    expected = task.physics.device_rates(even).item()
    if not math.isclose(found.value, expected, rel_tol=1e-5):
        raise ArithmeticError(f"the kernel gives {found.value:.6g} in place of {expected:.6g}")
