"""Poses a problem before any solve, so that what cannot be certified stops the run at once."""

from collections.abc import Collection, Iterable

from fabcn.errors import StudyError
from fabcn.model.own.functions import BUILT_IN
from fabcn.model.problem import Problem
from fabcn.study.problems.network import Network
from fabcn.study.problems.stored_rows import rows_as_text
from fabcn.study.solutions.constraint_records import variable_name


def try_out(network: Network, seed: int, modes: Collection[bool]) -> None:
    """Raise a StudyError unless its functions and beams suit these values of `half_duplex`."""
    if not network.functions and not isinstance(network.arguments.get("beams"), dict):
        return
    problem = network.problem(seed)
    for half_duplex in sorted(modes):
        _check_mode(problem, half_duplex)
    if network.functions and rows_as_text(network.problem(seed)) != rows_as_text(problem):
        names = " or ".join(dict.fromkeys(own.name for own in network.functions))
        raise StudyError(
            f"{names} returned other rows when it was called again on the same problem. "
            "For random numbers, give it the argument rng, which follows the seed"
        )


def _check_mode(problem: Problem, half_duplex: bool) -> None:
    try:
        problem.slot_beams(half_duplex)
        _check_names(own.name for own in problem.posed(half_duplex).constraints)
    except ValueError as error:
        mode = "half duplex, where the legacy slot comes first" if half_duplex else "full duplex"
        raise StudyError(f"{error} (in {mode})") from error.__cause__


def _check_names(names: Iterable[str]) -> None:
    seen = {name: name for name in BUILT_IN}
    for name in names:
        if (other := seen.setdefault(variable_name(name), name)) != name:
            raise StudyError(f"constraint {name}: a dataset cannot tell it from {other}; rename it")
