"""Compiles the kernel and tries it out, each in a new process, where a crash does no harm."""

import gc
import math
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from fabcn.model.channels import Channels
from fabcn.model.problem import Problem
from fabcn.solvers.backends.native import kernel_cache, layout, linking, translation
from fabcn.solvers.backends.native.kernel_cache import Build
from fabcn.solvers.backends.native.linking import NAME, SIGNATURE, Kernel, KernelError
from fabcn.solvers.cells import Cells
from fabcn.solvers.relaxation import relaxation
from fabcn.solvers.task import Task

# In place of the user's own settings for Numba.
SETTINGS = {
    "NUMBA_DISABLE_INTEL_SVML": "1",  # only Numba's own processes can find that library
    "NUMBA_OPT": "0",  # Numba would optimise each function again in every caller; we do it once
}
# How machine code that does not suit this machine ends its trial. Only that is remembered: any
# other fault, such as a kill for lack of memory, may be gone at the next try.
CRASHES = (signal.strsignal(signal.SIGSEGV), signal.strsignal(signal.SIGILL))
BAD_CODE = (*map(str, CRASHES), "ArithmeticError", "ImportError: the machine code")


def tried_build() -> Build:
    """Machine code that has solved a problem here; or else none, if plain Numba has solved it."""
    others = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    target = {name: value for name, value in os.environ.items() if name.startswith("NUMBA_CPU_")}
    clean = others | target | SETTINGS
    is_final = False
    try:
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "kernel")
            # Numba gives no memory back, so LLVM's work in the same process would add to it.
            fault = _apart(translate_to, file, clean) or _apart(compile_to, file, clean)
            if not fault and (fault := _apart(try_machine_code, file, clean)):
                is_final = fault.startswith(BAD_CODE)
            if not fault and (build := kernel_cache.read(file)):
                return build
            if numba_fault := _apart(try_plain_numba, file, dict(os.environ)):
                raise KernelError(numba_fault)
    except OSError as error:  # no process can be started, so Numba must go untried
        fault = linking.in_a_line(error)
    fault = fault or "the kernel's code changed while it was compiled"
    return Build(fault=fault, is_final=is_final)


def with_plain_numba() -> Kernel:
    return SIGNATURE(translation.compiled().address or 0)


def translate_to(file: Path) -> None:
    gc.disable()  # Numba makes millions of objects, and this process is about to end
    sys.modules["scipy"] = None  # type: ignore[assignment]  # Numba would load its BLAS
    code, name = translation.llvm_code()
    file.with_suffix(".ll").write_text(f"{name}\n{code}", "utf-8")


def compile_to(file: Path) -> None:
    from llvmlite import binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name, _, code = file.with_suffix(".ll").read_text("utf-8").partition("\n")
    module = llvm.parse_assembly(code)
    module.get_function(name).name = NAME
    for function in module.functions:
        if not function.is_declaration and function.name != NAME:
            function.linkage = "internal"  # which lets LLVM merge it into its callers

    target = llvm.Target.from_triple(llvm.get_process_triple())
    machine = target.create_target_machine(**kernel_cache.processor(), opt=3, jit=True)
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_unrolling = tuning.loop_interleaving = False  # the loops are too short to gain
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)

    parts = (*module.functions, *module.global_variables)
    outside = [part.name for part in parts if part.is_declaration]
    symbols = tuple(name for name in outside if not name.startswith("llvm."))
    kernel_cache.write(file, Build(machine.emit_object(module), symbols))


def try_machine_code(file: Path) -> None:
    if build := kernel_cache.read(file):
        _try(linking.link(build))


def try_plain_numba(_: Path) -> None:
    _try(with_plain_numba())


def _try(kernel: Kernel) -> None:
    """Solve a problem whose answer is known: on flat channels, the whole budget gives the SNR."""
    flat = np.ones((1, 37))  # long enough for vector instructions, with a remainder
    channels = Channels(forward=flat, backward=flat, interference=flat, legacy=flat[0])
    problem = Problem(channels, noise_power=0.1, min_legacy_rate=0.1, min_energy=0.1, peak_power=1)
    reflection = np.array([0.5])
    program = relaxation(Task(problem, np.ones(1)), Cells.box(reflection, reflection))
    found = layout.run(kernel, layout.of_program(program))
    expected = math.log1p(0.5 / 0.1) * problem.rate_per_nat
    if not math.isclose(found.value, expected, rel_tol=1e-5):
        raise ArithmeticError(f"the kernel gives {found.value:.6g} in place of {expected:.6g}")


def _apart(step: Callable[[Path], None], file: Path, environment: dict[str, str]) -> str:
    """Run one of this file's functions in a new process. Return what went wrong, if anything."""
    path = os.pathsep.join(str(Path(folder).absolute()) for folder in sys.path)
    process = subprocess.run(
        [sys.executable or "", "-P", "-m", __name__, step.__name__, str(file)],
        env=environment | {"PYTHONPATH": path},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
    )
    if process.returncode == 0:
        return ""
    causes = process.stderr.strip().splitlines()[-1:]
    if process.returncode < 0:
        causes.insert(0, signal.strsignal(-process.returncode) or "a crash")
    return ": ".join(causes)[:250] or f"exit code {process.returncode}"


if __name__ == "__main__":
    try:
        globals()[sys.argv[1]](Path(sys.argv[2]))
    except Exception as error:
        sys.exit(linking.in_a_line(error))
    os._exit(0)  # freeing the compiler's memory would take a second
