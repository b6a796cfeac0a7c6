"""The `native` back end: one compiled interior-point kernel for every program."""

from fabcn.solvers.backends.native import layout, machine_code
from fabcn.solvers.program import Answer, Program, TimeProgram


def prepare() -> None:
    """Load the kernel now, and compile it if need be. Otherwise the first solve does."""
    machine_code.kernel()


def solve(program: Program) -> Answer:
    return layout.run(machine_code.kernel(), layout.of_program(program))


def solve_time(program: TimeProgram) -> Answer:
    return layout.run(machine_code.kernel(), layout.of_time_program(program))
