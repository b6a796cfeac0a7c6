"""Which of a file's arrays is the bank."""

from collections.abc import Sequence
from pathlib import Path

from fabcn.errors import StudyError, warn
from fabcn.inputs.doubt import in_doubt
from fabcn.inputs.files.arrays import Contents, outermost
from fabcn.inputs.files.headings import quantity_named
from fabcn.model.arrays import Array


def chosen_array(path: Path, contents: Contents, variable: str, axes: Sequence[str]) -> str:
    """Its name. `variable` and `axes` are the keys bank_variable and channel_axes."""
    arrays = {name: array for name, array in contents.arrays.items() if array.size > 1}
    rivals: list[str] = []
    if variable in arrays:
        names = [variable]
    elif variable:  # letter case and the enclosing structs matter only where they tell arrays apart
        names = [name for name in arrays if f".{name}".lower().endswith(f".{variable}".lower())]
    else:
        names, rivals = _likeliest(arrays, len(axes))

    def readings(names: list[str]) -> dict[str, str]:
        return {f"{n} ({contents.describe(n)})": f"bank_variable: {n}" for n in names}

    if len(names) > 1:
        raise in_doubt(path, "it has several arrays", readings(names))
    if not names:
        raise StudyError(
            f"{path} must hold a plain array of (measurement, bin), and any bank_variable must "
            f"name it. It holds: {contents}"
        )
    if rivals:
        doubt = in_doubt(path, "it has several arrays", readings(names + rivals))
        warn(f"{doubt}. The first is taken")
    if quantity_named(names[0].rpartition(".")[2]).part in ("imag", "phase"):
        warn(f"{path}: by its name, {names[0]} is only a part of the responses")
    return names[0]


def _likeliest(arrays: dict[str, Array], stated_axes: int) -> tuple[list[str], list[str]]:
    """The arrays that look most like responses, and the others that could hold them.

    Beside the responses, vectors and real matrices are frequencies, times or signal strengths.
    """
    axes = {name: array.squeeze().ndim for name, array in arrays.items()}
    ranks = {name: (axes[name] > 1, array.dtype.kind == "c") for name, array in arrays.items()}
    best = max(ranks.values(), default=None)
    plausible = [name for name in arrays if ranks[name] == best or axes[name] > 2]
    fitting = [n for n in plausible if stated_axes in (arrays[n].ndim, axes[n])] or plausible
    names = outermost([n for n in fitting if ranks[n] == max(map(ranks.__getitem__, fitting))])
    return names, [n for n in plausible if n not in names and arrays[n].ndim >= stated_axes]
