"""Poses a problem before any solve, so that what cannot be certified stops the run at once."""

import re
from collections.abc import Collection, Iterable

from fabcn.errors import StudyError, choices
from fabcn.model.own.functions import BUILT_IN
from fabcn.model.problem import Problem
from fabcn.study.problems.network import Network
from fabcn.study.problems.stored_rows import duplex_modes, rows_as_text
from fabcn.study.solutions.constraint_records import PRICE, SLACK, variable_name

ALWAYS_POSED = ("min_legacy_rate", "min_energy", "min_device_rate", "total_power", "peak_power")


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


def check_variable(variable: str, networks: Iterable[Network], seed: int) -> None:
    """Raise a StudyError if it is the price or the slack of a constraint that no network has."""
    start = PRICE if variable.startswith(PRICE) else SLACK
    if not variable.startswith(start):
        return
    known = dict.fromkeys([*ALWAYS_POSED, *["total_time"] * (start == SLACK)])
    for network in networks:
        known |= dict.fromkeys(_further_constraints(network, seed))
        if {variable, re.sub(r"_\d+d$", "", variable)} & {start + name for name in known}:
            return
    raise StudyError(f"there is no {variable}; {choices(variable, [start + n for n in known])}")


def _further_constraints(network: Network, seed: int) -> list[str]:
    names = [name for name in network.arguments if name in BUILT_IN and name != "objective"]
    names += ["beams"] if network.source.antennas.transmit > 1 else []
    if network.constraints:
        problem = network.problem(seed)
        posed = (problem.posed(half_duplex) for half_duplex in duplex_modes(problem))
        names += [variable_name(own.name) for mode in posed for own in mode.constraints]
    return names
