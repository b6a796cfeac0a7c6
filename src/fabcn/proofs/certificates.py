"""From a solved relaxation to a leaf of a proof, which rests on none of the search's shortcuts."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from fabcn.model.arrays import Array
from fabcn.solvers.curves import input_units
from fabcn.solvers.frame import frame_of
from fabcn.solvers.program import TINY, Outcome, Program, group_sums, reach
from fabcn.solvers.requirements import constraints_of
from fabcn.solvers.rows import RATE
from fabcn.solvers.search.certificate import Tangents, upper_bound, usable
from fabcn.solvers.search.relaxed import RATIO_MARGINS, SECOND_SOLVES, Relaxed, tangents_at
from fabcn.solvers.search.root import ceiling

HUGE = 1e200


class Certificate(NamedTuple):
    bound: float  # -inf if it shows that nothing is feasible
    leaf: dict[str, Any]  # as the file has it


def certify(relaxed: Relaxed, enough: float) -> Certificate:
    """The lowest bound that plain multipliers give, or the first that is `enough`."""
    best = math.inf, relaxed.answer.multipliers, relaxed.tangents
    for found in attempts(relaxed):
        best = min(best, found, key=lambda attempt: attempt[0])
        if best[0] <= enough:
            break
    bound, multipliers, tangents = best
    return Certificate(bound, as_leaf(relaxed, multipliers, tangents))


def attempts(relaxed: Relaxed) -> Iterator[tuple[float, Array, Tangents]]:
    """Bounds with their multipliers and tangents, the cheapest to find first."""
    task, backend, answer = relaxed.task, relaxed.backend, relaxed.answer
    goal, is_ratio = relaxed.program.layout.rows["objective"], relaxed.program.circuit is not None
    is_fair = task.problem.objective == "proportional_fair"
    program = relaxed.program._replace(least=-HUGE, fair=is_fair, circuit=None)

    def refutation(y: Array, tangents: Tangents) -> tuple[float, Array, Tangents]:
        y = y.copy()
        y[goal] = 0
        return float(upper_bound(program, y, tangents)), y, tangents

    yield refutation(answer.multipliers, relaxed.tangents)
    at_rest = Tangents(0 * relaxed.tangents.snr, 0 * relaxed.tangents.power)
    only_objective = np.zeros(len(program.floor))
    if isinstance(task.problem.objective, str) and task.sense > 0:
        # A device that nobody hears has no rate at all, which no solver's multipliers can show.
        heard = group_sums(program.slot, np.vecdot(program.backscatter, program.high))
        is_silent = (heard @ program.ledger[:, RATE, goal] == 0) & (program.weight[goal] > 0)
        if is_silent.any():
            only_objective[goal] = is_silent
            yield 0.0, only_objective, at_rest
    if is_ratio:
        yield from ratio_bounds(relaxed)
    else:
        bound = upper_bound(program, answer.multipliers, relaxed.tangents)
        yield float(bound), answer.multipliers, relaxed.tangents
    if is_ratio or task.sense < 0:  # no power is negative, and no rate grows faster than at none
        only_objective = np.zeros(len(program.floor))
        only_objective[goal] = 1
        yield ceiling(task), only_objective, at_rest
    if answer.outcome is not Outcome.OPTIMAL and (needs := reach(aimless(program))).weight.any():
        answer = backend.solve(needs)
        yield refutation(answer.multipliers, tangents_at(program, answer))


def aimless(program: Program) -> Program:
    """The program whose objective's rows ask for nothing."""
    goal = program.layout.rows["objective"]
    ledger, floor, weight = program.ledger.copy(), program.floor.copy(), 0 * program.weight
    ledger[:, :, goal], floor[goal] = 0, -1
    rows, entries = program.levels
    is_goal = np.isin(rows, np.arange(len(floor))[goal])
    levels = program.levels._replace(entries=np.where(is_goal, 0, entries))
    return program._replace(ledger=ledger, floor=floor, weight=weight, levels=levels)


def ratio_bounds(relaxed: Relaxed) -> Iterator[tuple[float, Array, Tangents]]:
    """The first ratio above the solver's that is out of reach, as in `Relaxed.bound`."""
    ratio = max(relaxed.answer.value, TINY)
    for margin in RATIO_MARGINS:
        program = relaxed.program.at_ratio((1 + margin) * ratio)._replace(least=-HUGE)
        y, tangents = relaxed.answer.multipliers, relaxed.moved(ratio, margin)
        if upper_bound(program, y, tangents) >= 0 and margin in SECOND_SOLVES:
            least = -(1 + margin) * ratio * relaxed.consumed
            answer = relaxed.backend.solve(program._replace(least=least))
            y, tangents = answer.multipliers, tangents_at(program, answer)
        if upper_bound(program, y, tangents) < 0:
            yield (1 + margin) * ratio, y, tangents
            return


def as_leaf(relaxed: Relaxed, multipliers: Array, tangents: Tangents) -> dict[str, Any]:
    """The multipliers in the constraints' own units, the cells, and the harvesters' slopes."""
    task, program, rows = relaxed.task, relaxed.program, frame_of(relaxed.task).rows
    y = usable(program, multipliers)
    written = np.zeros(len(rows.written.right))  # a limit on one power needs no multiplier
    asks = rows.weight + rows.size > 0  # the solver counts no energy for the other rows
    written[~rows.written.is_limit] = y[program.links :] * asks / rows.unit
    constraints = constraints_of(task)
    ends = np.cumsum([len(own.right) * len(own.signs) for own in constraints])
    named = zip((own.name for own in constraints), np.split(written, ends))
    leaf: dict[str, Any] = {"multipliers": {name: of.tolist() for name, of in named if of.any()}}

    leaf["cells"] = [[] for _ in range(task.slots)]
    for cell in range(program.cell[-1] + 1):
        own = np.flatnonzero(program.cell == cell)
        snr = tangents.snr[np.unique(program.pool[own])].tolist()
        found = {"ends": program.reflection[own[[0, -1]]].tolist(), "snr": snr}
        leaf["cells"][program.slot[own[0]]].append(found)
    if task.problem.harvester is not None:
        slopes, units = np.zeros((task.slots, task.problem.devices)), input_units(task)
        for (slot, device), of_input in zip(relaxed.curves, y[: program.links : 2]):
            slopes[slot, device] = of_input / units[device]
        leaf["slopes"] = slopes.tolist()
    return leaf
