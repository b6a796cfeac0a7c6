"""Gets the kernel by the first route that works here: cached machine code, or else plain Numba.

Numba takes a second to import and to open its own cache, which is longer than most solver jobs.
So the machine code is kept as an object file, which llvmlite loads in a twentieth of that time.

Bad machine code raises no exception: it kills the process. So other processes compile it and try
it out (`compiling.py`), and this one runs only what has passed on the same kind of machine.
"""

import threading
from functools import cache

from fabcn.errors import FallbackWarning, warn
from fabcn.solvers.backends.native import kernel_cache
from fabcn.solvers.backends.native.kernel_cache import Build
from fabcn.solvers.backends.native.linking import (
    Kernel,
    KernelError,
    in_a_line,
    link,
    missing_symbols,
)

_loading = threading.Lock()  # a second thread's copy would free the code that the first one runs


def kernel() -> Kernel:
    with _loading:
        return _loaded()


@cache
def _loaded() -> Kernel:
    try:
        build, file = kernel_cache.fetch(_build, usable=lambda build: not missing_symbols(build))
        if build.code:
            return link(build)
        from fabcn.solvers.backends.native import compiling

        advice = f" To try again, delete {file}." if file else " The next one tries again."
        warn(
            f"the kernel's machine code cannot be cached here ({build.fault}), so each process "
            f"compiles it anew, which takes some seconds.{advice}",
            FallbackWarning,
        )
        return compiling.with_plain_numba()
    except KernelError:
        raise
    except Exception as error:
        raise KernelError(in_a_line(error)) from None


def _build() -> Build:
    from fabcn.solvers.backends.native import compiling

    return compiling.tried_build()
