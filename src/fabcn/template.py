"""The workflow that ships with the package, and new studies that use it."""

import platform
from importlib.metadata import distributions, version
from pathlib import Path

from fabcn.errors import StudyError

_PACKAGED = Path(__file__).with_name("shipped")  # in a wheel; a checkout has it at the top
ROOT = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[2]
SNAKEFILE = str(ROOT / "Snakefile")
STUDY_CONFIG = Path("config", "config.yaml")
VERSIONS = Path("constraints.txt")
COPIED = ("config/**/*.*", "profiles/**/*.*", "results/README.md")  # as far as they are there

STUDY_SNAKEFILE = """\
# The rules come from the installed fabcn, so an upgrade needs no change here. Add your own below.
from fabcn.template import SNAKEFILE


include: SNAKEFILE


rule study:
    default_target: True
    input:
        rules.all.input,
"""


def write_study(directory: Path) -> str:
    """Write the config and the profiles, and a Snakefile that includes the installed workflow."""
    files = {Path("Snakefile"): STUDY_SNAKEFILE.encode()}
    for file in [file for pattern in COPIED for file in ROOT.glob(pattern)]:
        if "__pycache__" not in file.parts:
            files[file.relative_to(ROOT)] = file.read_bytes()
    if not (directory / VERSIONS).exists():
        files[VERSIONS] = _installed_versions().encode()
    if taken := sorted(str(name) for name in files if (directory / name).exists()):
        raise StudyError(
            f"{directory} already has {taken[0]}; nothing was written. Choose another folder"
        )
    try:
        for name, content in files.items():
            (directory / name).parent.mkdir(parents=True, exist_ok=True)
            (directory / name).write_bytes(content)
    except OSError as error:
        raise StudyError(f"cannot write {error.filename}: {error.strerror}") from None
    return (
        "Wrote a study. Edit config/config.yaml, "
        f"or reproduce the paper:\n  cd {directory}\n  snakemake --cores 16"
    )


def _installed_versions() -> str:
    pins = {f"{one.name}=={one.version}" for one in distributions() if one.name != "fabcn"}
    ours, python = version("fabcn"), platform.python_version()
    heading = (
        f"# This study was set up with fabcn {ours} on Python {python}.\n"
        f"# To get these versions again, install fabcn with `pip install -c {VERSIONS}`."
    )
    return "\n".join([heading, *sorted(pins, key=str.lower), ""])
