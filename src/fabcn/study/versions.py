"""The versions of the stored format, and of installed packages."""

from functools import cache

FORMAT_VERSION = 2  # of datasets and intermediate files; tests/reference has a study in each


def versions(*packages: str) -> dict[str, str]:
    return {package: _version(package) for package in packages}


@cache
def _version(package: str) -> str:
    from importlib.metadata import version  # which takes longer to import than a job to start

    try:
        return version(package)
    except ImportError:
        return "not installed"
