"""What a problem's functions returned, as text. With it, the problem outlives the user's file."""

import base64
import json
import zlib
from collections.abc import Iterable

import numpy as np

from fabcn.model.arrays import Array
from fabcn.model.own.stored import as_arguments, as_data
from fabcn.model.problem import Problem
from fabcn.study.problems.network import Arguments, make_problem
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


def rows_of_each(problems: Iterable[Problem]) -> Array:
    """Empty, if they have no functions."""
    return np.array([rows_as_text(problem) for problem in problems if problem.has_functions], bytes)


def stored_problem(realisation: Realisation, arguments: Arguments, rows: object) -> Problem:
    """The problem, with functions that give these rows again if there is any text of them."""
    if isinstance(rows, str | bytes) and rows:
        by_slots = json.loads(zlib.decompress(base64.b64decode(rows)))
        arguments = arguments | as_arguments({int(slots): data for slots, data in by_slots.items()})
    return make_problem(realisation, arguments)
