"""Loads the kernel's machine code into this process."""

import ctypes
from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING

from fabcn.errors import StudyError
from fabcn.solvers.backends.native.kernel_cache import Build

if TYPE_CHECKING:
    from llvmlite.binding import ExecutionEngine

NAME = "fabcn_kernel"
SIGNATURE = ctypes.CFUNCTYPE(*[ctypes.c_int64] * 4)

Kernel = Callable[[int, int, int], int]  # `entry.entry`


class KernelError(StudyError, ImportError):
    """The kernel cannot run here. It is an ImportError, so that it is never stored as a result."""

    def __str__(self) -> str:
        return (
            f"the native back end cannot run on this machine ({self.args[0]}). Set "
            '`backend: cvxpy` in the config, or pass backend="cvxpy": it is slower, but needs no '
            "compiler."
        )


def link(build: Build) -> Kernel:
    """Load machine code into this process."""
    from llvmlite import binding as llvm

    if missing := missing_symbols(build):
        raise ImportError(f"the machine code needs {', '.join(missing)}, which cannot be found")
    llvm.check_jit_execution()  # some systems forbid running code from memory
    engine = _engine()
    engine.add_object_file(llvm.ObjectFileRef.from_data(build.code))
    engine.finalize_object()
    if not (address := engine.get_function_address(NAME)):
        raise ImportError("the machine code does not hold the kernel")
    return SIGNATURE(address)


def missing_symbols(build: Build) -> list[str]:
    """The functions that the machine code calls, and that this process does not have."""
    from llvmlite import binding as llvm

    _engine()  # which makes the process's own symbols known
    return [symbol for symbol in build.symbols if not llvm.address_of_symbol(symbol)]


def in_a_line(error: BaseException) -> str:
    """An error's kind and first line. Those of a compiler run to pages."""
    first = str(error).strip().partition("\n")[0]
    return f"{type(error).__name__}: {first:.200}"


@cache  # it owns the code that it loads, so it must stay
def _engine() -> "ExecutionEngine":
    from llvmlite import binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
