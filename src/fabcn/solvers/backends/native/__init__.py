"""The `native` back end: one compiled interior-point kernel for every program."""

from fabcn.solvers.backends.native import layout, machine_code
from fabcn.solvers.program import Answer, Program, TimeProgram

_kernel = machine_code.load()


def solve(program: Program) -> Answer:
    return layout.run(_kernel, layout.of_program(program))


def solve_time(program: TimeProgram) -> Answer:
    return layout.run(_kernel, layout.of_time_program(program))
