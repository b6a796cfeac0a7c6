"""Compiles the kernel once for each kind of machine, and loads it without importing Numba.

Numba takes a second to import and to open its own cache, which is longer than most solver jobs,
and that cache misses an edit of an imported constant. So the machine code is kept as an object
file, which llvmlite loads in a twentieth of that time.

Bad machine code raises no exception: it kills the process. So other processes compile it and try
it out, and this one runs only what has passed on the same kind of machine. Where no machine code
passes, plain Numba runs the kernel.
"""

import ctypes
import hashlib
import os
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from fabcn.errors import FallbackWarning, StudyError, warn
from fabcn.solvers.backends.native.trial import check_kernel

Kernel = Callable[[int, int, int], int]  # `entry.entry`

NAME = "fabcn_kernel"
SIGNATURE = ctypes.CFUNCTYPE(*[ctypes.c_int64] * 4)
COUNTING = ("NRT_incref", "NRT_decref")  # `entry.py` makes arrays, so `step` cannot turn these off
LONGEST_WAIT = 180  # seconds, for another process's compilation; that process may have been killed
NUMBA_SETTINGS = {  # in place of the user's own
    "NUMBA_DISABLE_INTEL_SVML": "1",  # only Numba's own processes can find that library
    "NUMBA_OPT": "0",  # Numba would optimise each function again in every caller; we do it once
}

_loading = threading.Lock()  # a second thread's copy would free the code that the first one runs


class KernelError(StudyError, ImportError):
    """The kernel cannot run here. It is an ImportError, so that it is never stored as a result."""

    def __str__(self) -> str:
        return (
            f"the native back end cannot run on this machine ({self.args[0]}). Set "
            '`backend: cvxpy` in the config, or pass backend="cvxpy": it is slower, but needs no '
            "compiler."
        )


def kernel() -> Kernel:
    with _loading:
        return _kernel()


@cache
def _kernel() -> Kernel:
    try:
        return _load(cached(tried_code))
    except Exception as error:
        fault = _in_a_line(error)
    try:
        _in_a_new_process(try_plain_numba)
    except OSError as error:
        raise KernelError(_in_a_line(error)) from None
    warn(
        f"the kernel's machine code cannot be used ({fault}), so this process compiles it anew, "
        "which takes some seconds. The next one tries again.",
        FallbackWarning,
    )
    return SIGNATURE(_compiled_by_numba().address)


# The cache


def cached(make: Callable[[], bytes]) -> bytes:
    """The machine code from the first folder that has it, or else made and stored."""
    files = [folder / f"kernel-{key()[:16]}" for folder in cache_folders()]
    for file in files:
        if code := read(file):
            return code

    from filelock import FileLock, Timeout

    for file in files:
        lock = FileLock(f"{file}.lock")
        try:
            file.parent.mkdir(parents=True, exist_ok=True)
            with suppress(Timeout):  # jobs that start together wait for the first
                lock.acquire(timeout=LONGEST_WAIT)
        except (OSError, NotImplementedError):  # the folder cannot be written, or has no locks
            continue
        try:
            if not (code := read(file)):
                code = make()
                with suppress(OSError):
                    write(file, code)
            return code
        finally:
            lock.release()
    return make()


def cache_folders() -> list[Path]:
    """The user's cache, and then the study's."""
    folders = []
    with suppress(RuntimeError):  # there may be no home
        folders.append(Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "fabcn"))
    if Path(".snakemake").is_dir():
        folders.append(Path(".snakemake", "fabcn"))
    return folders


def read(file: Path) -> bytes:
    """The machine code in a file, if it is whole and was made from this code for this machine."""
    with suppress(OSError):
        checksum, _, code = file.read_bytes().partition(b"\n")
        if checksum == _checksum(code):
            return code
    return b""


def write(file: Path, code: bytes) -> None:
    draft = file.with_suffix(f".{os.urandom(4).hex()}")
    draft.write_bytes(_checksum(code) + b"\n" + code)
    draft.replace(file)


@cache
def key() -> str:
    """Covers the kernel's code, its compilers, the system and the processor."""
    import llvmlite
    from llvmlite import binding as llvm

    sources = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))]
    compilers = version("numba"), llvmlite.__version__
    machine = llvm.get_process_triple(), _host(), _processor()
    return hashlib.sha256(repr((sources, compilers, machine)).encode()).hexdigest()


def _checksum(code: bytes) -> bytes:
    return hashlib.sha256(key().encode() + code).hexdigest().encode()


# Compiling and trying


def tried_code() -> bytes:
    """Machine code that has solved a problem on this machine."""
    others = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    target = {name: value for name, value in os.environ.items() if name.startswith("NUMBA_CPU_")}
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "kernel.o")
        for step in (compile_to, try_machine_code):
            _in_a_new_process(step, str(file), environment=others | target | NUMBA_SETTINGS)
        return file.read_bytes()


def compile_to(file: str) -> None:
    from llvmlite import binding as llvm

    compiled = _compiled_by_numba()
    module = llvm.parse_assembly(compiled.inspect_llvm())
    module.get_function(compiled.native_name).name = NAME

    # Numba's runtime is called only to report an exception, or to count and free memory. The kernel
    # raises none and owns none, so empty functions stand in for it.
    outside = [function.name for function in module.functions if function.is_declaration]
    stand_ins = [
        f"define void @{name}() {{ call void @abort() unreachable }}"
        for name in outside
        if name.startswith(("numba_", "NRT_", "Py"))
    ]
    for name in COUNTING:
        [owner] = module.get_function(name).arguments
        stand_ins.append(f"define void @{name}({owner.type}) {{ ret void }}")
    module.link_in(llvm.parse_assembly("\n".join(["declare void @abort()", *stand_ins])))
    for function in module.functions:
        if not function.is_declaration and function.name != NAME:
            function.linkage = "internal"  # which lets LLVM merge it into its callers

    machine, tuning = _target_machine(), llvm.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_unrolling = tuning.loop_interleaving = False  # the loops are too short to gain
    tuning.slp_vectorization = True  # which joins like operations outside the loops too
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)
    Path(file).write_bytes(machine.emit_object(module))


def try_machine_code(file: str) -> None:
    check_kernel(_load(Path(file).read_bytes()))


def try_plain_numba() -> None:
    check_kernel(SIGNATURE(_compiled_by_numba().address))


@cache  # it owns its machine code, so it must stay
def _compiled_by_numba() -> Any:
    import numba

    from fabcn.solvers.backends.native.entry import entry

    return numba.cfunc("int64(int64, int64, int64)", error_model="numpy")(entry)


def _in_a_new_process(
    step: Callable[..., None], *arguments: str, environment: dict[str, str] | None = None
) -> None:
    """Run one of this file's functions where a crash does no harm."""
    program = f"""
import gc, os, sys, {__name__} as module
gc.disable()  # a compiler makes millions of objects, and this process is about to end
try:
    module.{step.__name__}(*sys.argv[1:])
except Exception as error:
    sys.exit(module._in_a_line(error))
os._exit(0)
"""
    path = os.pathsep.join(str(Path(folder).absolute()) for folder in sys.path)
    process = subprocess.run(
        [sys.executable, "-P", "-c", program, *arguments],
        env=(environment or dict(os.environ)) | {"PYTHONPATH": path},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
    )
    if process.returncode:
        causes = process.stderr.strip().splitlines()[-1:]
        if process.returncode < 0:
            causes.insert(0, signal.strsignal(-process.returncode) or "a crash")
        raise ChildProcessError(": ".join(causes) or f"exit code {process.returncode}")


def _in_a_line(error: BaseException) -> str:
    """An error's first line. Those of a compiler run to pages."""
    kind = "" if isinstance(error, ChildProcessError) else f"{type(error).__name__}: "
    return kind + str(error).strip().partition("\n")[0][:200]


# Loading


def _load(code: bytes) -> Kernel:
    from llvmlite import binding as llvm

    llvm.check_jit_execution()  # some systems forbid running code from memory
    engine = _engine()
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return SIGNATURE(engine.get_function_address(NAME))


@cache  # it owns the code that it loads, so it must stay
def _engine() -> Any:
    from llvmlite import binding as llvm

    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target_machine())


def _target_machine() -> Any:
    from llvmlite import binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(**_processor(), opt=3, jit=True)


def _processor() -> dict[str, str]:
    """The one to compile for: this one, unless Numba's own variables name another."""
    named = os.environ.get("NUMBA_CPU_NAME")
    default = {"cpu": named, "features": ""} if named else _host()
    return default | {"features": os.environ.get("NUMBA_CPU_FEATURES", default["features"])}


def _host() -> dict[str, str]:
    from llvmlite import binding as llvm

    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every system
        features = ""
    return {"cpu": llvm.get_host_cpu_name(), "features": features}
