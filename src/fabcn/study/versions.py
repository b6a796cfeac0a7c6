"""The versions of the stored format, and of installed packages."""

import platform
from functools import cache
from importlib.metadata import version

FORMAT_VERSION = 3  # of datasets and intermediate files; tests/reference has a study in each


def versions(*packages: str) -> dict[str, str]:
    return {package: _version(package) for package in packages}


@cache
def _version(package: str) -> str:
    if package == "python":
        return platform.python_version()
    try:
        return version(package)
    except ImportError:
        return "not installed"
