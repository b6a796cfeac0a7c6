"""A process that only draws one figure of the workflow."""

import gc
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from typing import Any

OPTIONAL_FOR_SEABORN = ("scipy.stats", "scipy.cluster", "statsmodels", "ipywidgets")
UNUSED_BY_SCIPY = ("f2py", "testing")  # which it loads as it copies all of NumPy's names


def prepare() -> None:
    """Call this before the other modules of `figures` are imported.

    A figure must follow from the config alone, so a `matplotlibrc` is set aside. And most of such a
    job is imports, so they leave out what no figure needs, and no garbage is collected.
    """
    gc.disable()
    vars(import_module("matplotlib.artist"))["kwdoc"] = lambda _: ""  # it only writes docstrings
    with _hidden(sys.modules, OPTIONAL_FOR_SEABORN):
        import_module("seaborn")
    with _hidden(vars(import_module("numpy")), UNUSED_BY_SCIPY):
        import_module("scipy.special")
    import_module("matplotlib").rcdefaults()


@contextmanager
def _hidden(namespace: dict[str, Any], names: Sequence[str]) -> Iterator[None]:
    absent = [name for name in names if name not in namespace]
    namespace.update(dict.fromkeys(absent))
    try:
        yield
    finally:
        for name in absent:
            del namespace[name]
