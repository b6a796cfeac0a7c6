"""Has Numba translate the kernel into LLVM's language, without the work that it has no use for."""

import ctypes
import re
from contextlib import ExitStack
from functools import cache
from typing import TYPE_CHECKING, Any
from unittest.mock import patch

if TYPE_CHECKING:
    from numba.core.ccallback import CFunc

NOWHERE = ctypes.create_string_buffer(64)


def _nothing(*_: object) -> None:
    pass


def _nowhere(*_: object) -> int:
    return ctypes.addressof(NOWHERE)


# These save two fifths of the time. A name that Numba no longer has is harmless.
SHORTCUTS: dict[str, dict[str, Any]] = {
    # No function is run or optimised by itself. This goes first, as importing Numba binds it.
    "llvmlite.binding.ExecutionEngine": {
        "finalize_object": _nothing,
        "get_function_address": _nowhere,
        "get_global_value_address": _nowhere,
    },
    "numba.core.codegen.CPUCodeLibrary": {
        "_optimize_functions": _nothing,
        "_optimize_final_module": _nothing,
    },
    # The kernel owns no memory, so there is none to count or to free.
    "numba.core.runtime.context.NRTContext": {"incref": _nothing, "decref": _nothing},
    "numba.core.lowering.Lower": {"delvar": _nothing},
}


def llvm_code() -> tuple[str, str]:
    """The kernel's code, and its name there. After this, the process can run nothing of Numba's."""
    with ExitStack() as patches:
        for target, methods in SHORTCUTS.items():
            patches.enter_context(patch.multiple(target, create=True, **methods))
        function = compiled()
    # Numba's wrapper would report an exception through its runtime. The kernel raises none.
    runtime = re.compile(r"^declare (.*@(?:numba_|NRT_|Py)\w+\(.*\)).*", re.MULTILINE)
    stub = r"define internal \1 {\n call void @abort()\n unreachable\n}"
    code = runtime.sub(stub, function.inspect_llvm()) + "\ndeclare void @abort()\n"
    return code, function.native_name


@cache  # it owns its machine code, so it must stay
def compiled() -> "CFunc":
    import numba

    from fabcn.solvers.backends.native.entry import entry

    return numba.cfunc("int64(int64, int64, int64)", error_model="numpy")(entry)
