"""From a solved relaxation to a leaf of a proof, which rests on none of the search's shortcuts."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from fabcn.model.arrays import TINY, Array
from fabcn.solvers.curves import is_curved, passages
from fabcn.solvers.formulation import constraints_of, rows_of
from fabcn.solvers.program import RATE, Outcome, Program, feasibility_program
from fabcn.solvers.search.certificate import Tangents, dual_feasible, upper_bound
from fabcn.solvers.search.relaxed import RATIO_MARGINS, SECOND_SOLVES, Relaxed
from fabcn.solvers.search.root import ceiling

NO_LEAST_VALUE = -1e200  # the checker knows of no value that every allocation reaches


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
    goal, is_ratio = relaxed.program.layout.rows["objective"], relaxed.program.is_ratio
    is_fair = task.problem.objective == "proportional_fair"
    program = relaxed.program._replace(
        least_value=NO_LEAST_VALUE, is_fair=is_fair, circuit_power=None
    )

    def refutation(y: Array, tangents: Tangents) -> tuple[float, Array, Tangents]:
        y = y.copy()
        y[goal] = 0
        return float(upper_bound(program, y, tangents)), y, tangents

    yield refutation(answer.multipliers, relaxed.tangents)
    at_rest = Tangents(0 * relaxed.tangents.snr, 0 * relaxed.tangents.power)
    if isinstance(task.problem.objective, str) and task.sense > 0:
        # A device that nobody hears has no rate at all, which no solver's multipliers can show.
        rows = rows_of(task)
        is_silent = (program.can_be_heard @ rows.matrix[:, RATE, goal] == 0) & (
            rows.weight[goal] > 0
        )
        if is_silent.any():
            yield 0.0, on_objective_alone(relaxed, is_silent), at_rest
    if is_ratio:
        yield from ratio_bounds(relaxed)
    else:
        bound = upper_bound(program, answer.multipliers, relaxed.tangents)
        yield float(bound), answer.multipliers, relaxed.tangents
    if is_ratio or task.sense < 0:  # no power is negative, and no rate grows faster than at none
        yield ceiling(task), on_objective_alone(relaxed, 1.0), at_rest
    if (
        answer.outcome is not Outcome.OPTIMAL
        and (needs := feasibility_program(aimless(program))).weight.any()
    ):
        answer = backend.solve(needs)
        yield refutation(answer.multipliers, Tangents.at(program, answer))


def on_objective_alone(relaxed: Relaxed, multipliers: Array | float) -> Array:
    """These multipliers on the objective's rows, and none elsewhere. Each rate counts uncapped."""
    rows, program = rows_of(relaxed.task), relaxed.program
    y = np.zeros(len(program.right))
    y[program.layout.rows["objective"]] = multipliers
    prices = rows.matrix @ y[program.curve_rows :]
    for place, passage in enumerate(passages(relaxed.task, relaxed.curves)):
        y[2 * place] = passage.unit * prices[passage.slot, passage.quantity]
    return y


def aimless(program: Program) -> Program:
    """The program whose objective's rows ask for nothing."""
    goal = program.layout.rows["objective"]
    matrix, right, weight = program.matrix.copy(), program.right.copy(), 0 * program.weight
    matrix[:, :, goal], right[goal] = 0, -1
    rows, entries = program.breakpoints
    is_goal = np.isin(rows, np.arange(len(right))[goal])
    breakpoints = program.breakpoints._replace(entries=np.where(is_goal, 0, entries))
    return program._replace(matrix=matrix, right=right, weight=weight, breakpoints=breakpoints)


def ratio_bounds(relaxed: Relaxed) -> Iterator[tuple[float, Array, Tangents]]:
    """The first ratio above the solver's that is out of reach, as in `Relaxed.bound`."""
    ratio = max(relaxed.answer.value, TINY)
    for margin in RATIO_MARGINS:
        program = relaxed.program.at_ratio((1 + margin) * ratio)._replace(
            least_value=NO_LEAST_VALUE
        )
        y, tangents = relaxed.answer.multipliers, relaxed.tangents_above(ratio, margin)
        if upper_bound(program, y, tangents) >= 0 and margin in SECOND_SOLVES:
            least = -(1 + margin) * ratio * relaxed.consumed
            answer = relaxed.backend.solve(program._replace(least_value=least))
            y, tangents = answer.multipliers, Tangents.at(program, answer)
        if upper_bound(program, y, tangents) < 0:
            yield (1 + margin) * ratio, y, tangents
            return


def as_leaf(relaxed: Relaxed, multipliers: Array, tangents: Tangents) -> dict[str, Any]:
    """The multipliers in the constraints' own units, the cells, and the curves' slopes."""
    task, program, rows = relaxed.task, relaxed.program, rows_of(relaxed.task)
    y = dual_feasible(program, multipliers)
    written = np.zeros(len(rows.written.right))  # a limit on one power needs no multiplier
    # The solver counts no energy for a row that asks for nothing.
    written[~rows.written.is_limit] = y[program.curve_rows :] * rows.asks / rows.unit
    leaf: dict[str, Any] = {"multipliers": {}}
    for place, constraint in enumerate(constraints_of(task)):
        if (of_its_rows := written[rows.written.constraint == place]).any():
            leaf["multipliers"][constraint.name] = of_its_rows.tolist()

    leaf["cells"] = [[] for _ in range(task.slots)]
    for cell in range(program.cell[-1] + 1):
        own = np.flatnonzero(program.cell == cell)
        snr = tangents.snr[np.unique(program.pool[own])].tolist()
        found = {"ends": program.reflection[own[[0, -1]]].tolist(), "snr": snr}
        leaf["cells"][program.slot[own[0]]].append(found)

    # The multiplier of a curve's first row is the slope of a line above that curve.
    slopes = np.zeros(rows.matrix.shape[:2])
    for passage, of_input in zip(passages(task, relaxed.curves), y[: program.curve_rows : 2]):
        slopes[passage.slot, passage.quantity] = of_input / passage.unit
    if task.problem.harvester is not None:
        leaf["slopes"] = slopes[:, rows.layout.inputs].tolist()
    if task.problem.bits_per_symbol is not None:  # these are relative to the rate's price
        price = rows.matrix[:, RATE] @ (y[program.curve_rows :] * rows.asks)
        is_capped = is_curved(task)[:, RATE] & (slopes[:, RATE] < price)
        leaf["rate_slopes"] = np.where(is_capped, slopes[:, RATE] / (price + TINY), 1.0).tolist()
    return leaf
