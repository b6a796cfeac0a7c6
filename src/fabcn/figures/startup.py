"""A process that only draws one figure of the workflow."""

import gc
import sys
from importlib import import_module

OPTIONAL_FOR_SEABORN = ("scipy.stats", "scipy.cluster", "statsmodels", "ipywidgets")


def prepare() -> None:
    """Call this before the other modules of `figures` are imported.

    A figure must follow from the config alone, so a `matplotlibrc` is set aside. And most of such a
    job is imports: seaborn does without its optional packages, and no garbage is collected.
    """
    gc.disable()
    hidden = [name for name in OPTIONAL_FOR_SEABORN if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    try:
        import_module("seaborn")
    finally:
        for name in hidden:
            del sys.modules[name]
    import_module("matplotlib").rcdefaults()
