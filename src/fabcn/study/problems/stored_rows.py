"""What a problem's functions returned, as text. With it, the problem outlives the user's file."""

import base64
import json
import zlib
from collections.abc import Iterable

import numpy as np

from fabcn.model.arrays import Array
from fabcn.model.own.stored import Data, as_arguments, as_data
from fabcn.model.problem import Problem
from fabcn.study.problems.channel_function import drawn_as_bytes
from fabcn.study.problems.network import Arguments, Network, Unposed, make_problem
from fabcn.study.problems.sources.source import Realisation


def duplex_modes(problem: Problem) -> list[bool]:
    """The values of `half_duplex` that it can be posed in. Functions and beams may fit just one."""
    modes = []
    for half_duplex in (False, True):
        try:
            problem.slot_beams(half_duplex)
            problem.posed(half_duplex)
        except ValueError:
            continue
        modes.append(half_duplex)
    return modes


def rows_as_text(problem: Problem) -> str:
    """JSON by the number of slots, compressed by zlib, in Base64."""
    by_slots = {problem.devices + h: as_data(problem.posed(h)) for h in duplex_modes(problem)}
    return base64.b64encode(zlib.compress(json.dumps(by_slots).encode(), 1)).decode()


def what_functions_gave(
    network: Network, problems: Iterable[Problem | Unposed]
) -> dict[str, Array]:
    """For each seed its `rows` and its `drawn` channels, if the network has such functions."""
    posed = [problem if isinstance(problem, Problem) else None for problem in problems]
    found = {}
    if network.functions:
        found["rows"] = np.array([rows_as_text(one) if one else "" for one in posed], bytes)
    if network.channel_function:
        found["drawn"] = np.array([drawn_as_bytes(one) if one else b"" for one in posed], bytes)
    return found


def stored_problem(realisation: Realisation, arguments: Arguments, rows: object) -> Problem:
    """The problem, with functions that give these rows again if there is any text of them."""
    if isinstance(rows, str | bytes) and rows:
        arguments = arguments | as_arguments(_by_slots(rows))
    return make_problem(realisation, arguments)


def differing_functions(network: Network, problem: Problem, rows: bytes) -> list[str]:
    """The names of the constraints and the objective that do not give these stored rows."""

    def by_name(text: str | bytes) -> dict[str, list[object]]:
        found: dict[str, list[object]] = {}
        for data in _by_slots(text).values():
            for own in data["constraints"]:
                found.setdefault(f"The constraint {own['name']}", []).append(own)
            if network.objective:
                name = f"The objective {network.objective.name}"
                found.setdefault(name, []).append(data["objective"])
        return found

    if (text := rows_as_text(problem)) == rows.decode():
        return []
    old, new = by_name(rows), by_name(text)
    names = [name for name in old | new if old.get(name) != new.get(name)]
    return names or [f"A link of {' or '.join(own.name for own in network.functions)}"]


def _by_slots(rows: str | bytes) -> dict[int, Data]:
    stored = json.loads(zlib.decompress(base64.b64decode(rows)))
    return {int(slots): data for slots, data in stored.items()}
