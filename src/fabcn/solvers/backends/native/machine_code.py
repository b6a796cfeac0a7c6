"""Compiles the kernel once for each version of its code and each kind of processor, and loads it.

Numba takes a second to import and to open its own cache, which is longer than most solver jobs.
So the machine code is kept as an object file, which llvmlite loads in a twentieth of that time.
"""

import ctypes
import hashlib
import os
import re
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
from llvmlite import binding as llvm

NAME = "fabcn_kernel"
SIGNATURE = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_void_p] * 3, ctypes.c_double)


def load() -> Any:
    """`entry.entry`, as a function of three addresses and a number."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(_object_code()))
    engine.finalize_object()
    function: Any = SIGNATURE(engine.get_function_address(NAME))
    function.engine = engine  # which owns the code
    return function


def _processor() -> dict[str, str]:
    """This one, unless Numba's own variables name another."""
    cpu = os.environ.get("NUMBA_CPU_NAME")
    features = os.environ.get(
        "NUMBA_CPU_FEATURES", "" if cpu else llvm.get_host_cpu_features().flatten()
    )
    return {"cpu": cpu or llvm.get_host_cpu_name(), "features": features}


def _machine() -> Any:
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(**_processor(), opt=3, jit=True)


def _compile() -> bytes:
    from fabcn.solvers.backends.native.entry import llvm_code

    code, name = llvm_code()
    # Numba's wrapper would report an exception through its runtime. The kernel raises none.
    runtime = re.compile(r"^declare (.*@(?:numba_|NRT_|Py)\w+\(.*?\)) .*", re.MULTILINE)
    code = runtime.sub(r"define internal \1 {\n call void @abort()\n unreachable\n}", code)
    module = llvm.parse_assembly(code + "\ndeclare void @abort()\n")
    module.get_function(name).name = NAME
    return _machine().emit_object(module)


def _object_code() -> bytes:
    """From the first cache folder that has it, or else compiled into the first that takes it."""
    sources = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))]
    target = (llvm.get_process_triple(), _processor(), llvmlite.__version__)
    name = f"kernel-{_checksum(repr((target, sources)).encode()).hex()[:16]}"
    files = [Path(folder, "fabcn", name) for folder in _cache_folders()]
    if code := next(filter(None, map(_read, files)), None):
        return code
    from filelock import FileLock

    for file in files:
        with suppress(OSError, NotImplementedError):
            file.parent.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=file.parent).close()
            with FileLock(f"{file}.lock"):  # jobs that start together wait for the first
                if not (code := _read(file)):
                    code = _compile()
                    file.write_bytes(_checksum(code) + code)
        if code:
            return code
    return _compile()


def _cache_folders() -> list[str]:
    user = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    return [user, *[".snakemake"] * Path(".snakemake").is_dir()]


def _read(file: Path) -> bytes | None:
    """The code, if the file holds all of it."""
    with suppress(OSError):
        content = file.read_bytes()
        if content[:32] == _checksum(content[32:]):
            return content[32:]
    return None


def _checksum(data: bytes) -> bytes:
    return hashlib.sha256(data).digest()
