"""Poses a problem before any solve, so that what cannot be certified stops the run at once."""

import re
from collections.abc import Collection, Iterable
from dataclasses import replace

from fabcn.errors import StudyError, choices
from fabcn.model.own.functions import BUILT_IN
from fabcn.model.problem import Problem
from fabcn.study.problems.network import Network, Unposed
from fabcn.study.problems.stored_rows import duplex_modes, what_functions_gave
from fabcn.study.solutions.records import PRICE, SLACK, variable_name

ALWAYS_POSED = ("min_legacy_rate", "min_energy", "min_device_rate", "total_power", "peak_power")


def tried(network: Network, seed: int, modes: Collection[bool]) -> Network:
    """Raise a StudyError unless its functions and beams suit these values of `half_duplex`.

    The network that is returned knows how much its channel function draws.
    """
    if not network.all_functions and not isinstance(network.arguments.get("beams"), dict):
        return network
    problem = network.problem_or_failure(seed)
    if isinstance(problem, Unposed):  # which that seed's solves will say
        return network
    for half_duplex in sorted(modes):
        _check_mode(problem, half_duplex)
    twice = [problem, network.problem_or_failure(seed)] if network.all_functions else []
    for what, (first, second) in reversed(what_functions_gave(network, twice).items()):
        if first != second:
            functions = network.functions if what == "rows" else [network.channel_function]
            names = " or ".join(dict.fromkeys(own.name for own in functions if own))
            raise StudyError(
                f"{names} returned other {'rows' if what == 'rows' else 'arrays'} when it was "
                "called again on the same problem. For random numbers, give it the argument rng, "
                "which follows the seed"
            )
    return replace(network, drawn_numbers=sum(array.size for array in problem.extra.values()))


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
    if network.constraints and isinstance(problem := network.problem_or_failure(seed), Problem):
        posed = (problem.posed(half_duplex) for half_duplex in duplex_modes(problem))
        names += [variable_name(own.name) for mode in posed for own in mode.constraints]
    return names
