"""Any constraints and objective, as rows that are linear in the quantities of the slots.

In its time tau, a slot of the frame gives these quantities, each concave in tau and x = tau P:

    its device's rate | J legacy rates | M harvester inputs | F further linear forms | its time

The constraint matrix says how much each quantity of each slot adds to each row's activity. A row is

    activity >= right side + weight x Q,   with the objective Q to be maximised.

Rates are in nats and not divided by N, and powers are in units of the highest P_peak. A row about
one slot is multiplied by that slot's time. A row that holds a single power becomes a limit on it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fabcn.model.arrays import SMALL, Array, read_only
from fabcn.model.own.constraints import Constraint
from fabcn.model.own.terms import FRAME, Kind
from fabcn.model.problem import Problem
from fabcn.model.schedule import Schedule
from fabcn.solvers.program import RATE, TIME, Layout

EASING = 1e-9  # of its scale: a user's inequality is eased by this, against rounding
NO_LIMIT = 1e20  # times a row's largest entry: a limit that is further away cannot bind


class Inequalities(NamedTuple):
    """Several constraints as one list of  sum of terms >= right.  An equality gives two."""

    terms: Array  # as in `Constraint`
    row: Array  # (terms,): the inequality that each belongs to
    right: Array  # (inequalities,)
    slot: Array  # likewise: the slot that each is about, or FRAME
    scale: Array  # what a violation is relative to
    is_limit: Array  # whether it is a limit on one power
    is_eased: Array  # whether the solver gets it with a little more room
    constraint: Array  # the place of the constraint that it comes from

    def without_limits(self) -> "Inequalities":
        """The others, which become the rows."""
        is_row = ~self.is_limit
        is_kept, new_number = is_row[self.row], is_row.cumsum() - 1
        terms, row, *of_inequalities = self
        return Inequalities(
            terms.compress(is_kept),
            new_number[row[is_kept]],
            *(values[is_row] for values in of_inequalities),
        )


class Forms(NamedTuple):
    """Each slot's F linear forms, by their factors on each kind of variable.

    A row has one form in each slot whose variables it holds. The last form is the power spent.
    """

    reflection: Array  # (S, F)
    power: Array  # (S, F, N)
    reflected_power: Array  # (S, F, N)
    received_power: Array  # (links, S, F, N), over links whose gains depend on beams to be chosen


class Rows(NamedTuple):
    """R rows, each divided by its largest entry.

    Attributes:
        layout: Where each constraint is among the rows, and each quantity among a slot's.
        matrix: (S, quantities, R).
        right: (R,).
        weight: (R,). Only the objective's rows have one.
        scale: (R,). What a violation is relative to, unless the right side is larger.
        unit: (R,). What each row has been divided by.
        forms: The linear forms among the quantities.
        low, high: The limits of the powers, (S, N).
        written: All inequalities. Those that are no limits are the rows, in this order.
    """

    layout: Layout
    matrix: Array
    right: Array
    weight: Array
    scale: Array
    unit: Array
    forms: Forms
    low: Array
    high: Array
    written: Inequalities

    @property
    def asks(self) -> Array:
        """Whether each row asks for anything, (R,). A requirement of 0 does not."""
        return self.weight + self.scale > 0

    def is_needed(self, quantity: int | slice) -> Array:
        """Whether this quantity of each slot counts in a row that asks for anything, (S, ...)."""
        return self.matrix[:, quantity].dot(self.asks) > 0


def as_rows(
    constraints: Sequence[Constraint], weights: Array | float, problem: Problem, schedule: Schedule
) -> Rows:
    """The first constraint is the objective, and each of its rows must reach its weight times Q."""
    own = [constraint.name for constraint in problem.posed(schedule.half_duplex).constraints]
    written = _inequalities(constraints, own)
    low, high, is_limit = _power_limits(written, problem.peak_powers, len(schedule))
    written = written._replace(is_limit=is_limit)
    rows = written.without_limits()
    layout = _layout(constraints, rows, problem)

    forms, of_forms = _linear_forms(rows, problem, len(schedule))
    matrix = np.zeros((len(schedule), layout.inputs.stop + of_forms.shape[1] + 1, len(rows.right)))
    matrix[:, layout.forms] = of_forms
    _enter_other_terms(matrix, rows, layout, problem, schedule)

    right, scale, weight = rows.right.copy(), rows.scale.copy(), np.zeros(len(rows.right))
    weight[layout.rows["objective"]] = weights

    # A huge number for "no limit" would overflow in a solver. Leaving a row out keeps any bound.
    is_idle = right / NO_LIMIT < -np.maximum(abs(matrix).max(axis=(0, 1)), SMALL)
    is_idle[layout.rows["total_power"]] = False
    if is_idle[layout.rows["objective"]].all():  # Q needs a row
        is_idle[layout.rows["objective"]] = False
    matrix[:, :, is_idle] = right[is_idle] = scale[is_idle] = weight[is_idle] = 0

    right -= EASING * scale * rows.is_eased
    about_a_slot = np.flatnonzero(rows.slot != FRAME)  # these are multiplied by its time
    matrix[rows.slot[about_a_slot], TIME, about_a_slot] = -right[about_a_slot]
    right[about_a_slot] = 0

    unit = abs(matrix).max(axis=(0, 1))
    unit[unit == 0] = 1
    return Rows(
        layout,
        matrix / unit,
        right / unit,
        weight / unit,
        scale / unit,
        unit,
        forms,
        low=read_only(low / problem.highest_power),
        high=read_only(high / problem.highest_power),
        written=written,
    )


def _inequalities(constraints: Sequence[Constraint], own: Sequence[str]) -> Inequalities:
    """`own` has the names of the user's constraints."""
    parts: list[Inequalities] = []
    signs: list[int] = []
    for place, given in enumerate(constraints):
        # The kernel stalls in a thin slab, but not in an equality without width. And at a low
        # power, any constant would change what a row that compares powers means.
        is_eased = ~given.compares_powers & (given.name in own and len(given.signs) == 1)
        for sign in given.signs:
            count, row = len(given.right), given.row + len(signs)
            of_rows = given.right, given.slot, given.size, given.bounds_a_power, is_eased
            parts.append(Inequalities(given.terms, row, *of_rows, np.full(count, place)))
            signs += [sign] * count
    joined, factor = Inequalities(*map(np.concatenate, zip(*parts))), np.array(signs)
    joined.terms["factor"] *= factor[joined.row]
    return joined._replace(right=factor * joined.right)


def _power_limits(written: Inequalities, peak: Array, slots: int) -> tuple[Array, Array, Array]:
    """The least and the most of each power in W, (S, N), and which inequalities they stand for.

    Limits that contradict each other stay rows, which only a slot without time can meet.
    """
    low, high = np.zeros((slots, len(peak))), np.full((slots, len(peak)), peak)
    if not written.is_limit.any():
        return low, high, written.is_limit
    terms = written.terms[written.is_limit[written.row]]
    place, is_lower = (terms["slot"], terms["index"]), terms["factor"] > 0
    value = written.right[written.is_limit] / terms["factor"]
    np.maximum.at(low, place, np.where(is_lower, value, 0))
    np.minimum.at(high, place, np.where(is_lower, np.inf, value))
    clash, is_limit = low > high, written.is_limit.copy()
    is_limit[written.is_limit] = ~clash[place]
    return np.where(clash, 0, low), np.where(clash, peak, high), is_limit


def _layout(constraints: Sequence[Constraint], rows: Inequalities, problem: Problem) -> Layout:
    first_rows = rows.constraint.searchsorted(np.arange(len(constraints)))
    starts = (first_rows - len(rows.right)).tolist()  # counted from the end
    spans = map(slice, starts, [*starts[1:], None])
    names = (constraint.name for constraint in constraints)
    return Layout.of(dict(zip(names, spans)), problem.users, problem.devices)


def _linear_forms(rows: Inequalities, problem: Problem, slots: int) -> tuple[Forms, Array]:
    """The forms, and their part of the matrix, (S, F, R).

    The terms that a row has in one slot's reflection and powers make one form of that slot.
    """
    first_kind = Kind.REFLECTION.value
    is_linear = rows.terms["kind"] >= first_kind
    terms, row = rows.terms.compress(is_linear), rows.row[is_linear]
    slot, kind = terms["slot"], terms["kind"] - first_kind

    # Number each slot's forms from the end, so that the power spent is the last one in all slots.
    has_form = np.zeros((slots, len(rows.right)), bool)
    has_form[slot, row] = True
    form = -has_form[:, ::-1].cumsum(axis=1)[:, ::-1]  # (S, R)
    count = -form.min()

    kinds = max(kind.max() + 1, Kind.RECEIVED - first_kind)
    factors = np.zeros((kinds, slots, count, problem.subcarriers))
    is_power = kind > 0  # of any kind, and so counted in the highest P_peak
    factor = terms["factor"] * np.where(is_power, problem.highest_power, 1)
    factors[kind, slot, form[slot, row], terms["index"]] = factor

    # Take each form's largest factor out into the matrix. With this sign, the form of the row
    # "minus the power spent >= minus the budget" is the power spent itself.
    entry = -abs(factors).max(axis=(0, 3))  # (S, F)
    factors /= np.where(entry < 0, entry, 1)[:, :, None]
    matrix = np.zeros((slots, count, len(rows.right)))
    slot, row = has_form.nonzero()
    matrix[slot, form[slot, row], row] = entry[slot, form[slot, row]]
    return Forms(factors[0, :, :, 0], factors[1], factors[2], factors[3:]), matrix


def _enter_other_terms(
    matrix: Array, rows: Inequalities, layout: Layout, problem: Problem, schedule: Schedule
) -> None:
    """Put the terms of times, rates and energies in the matrix, (S, quantities, R)."""
    is_other = rows.terms["kind"] < Kind.REFLECTION.value
    terms, their_rows = rows.terms.compress(is_other).tolist(), rows.row[is_other].tolist()
    for (factor, kind, slot, index, _), row in zip(terms, their_rows):
        if kind == Kind.ONE:
            matrix[slot, TIME, row] = factor
        elif kind == Kind.DEVICE_RATE:
            matrix[schedule.slot_of[index], RATE, row] = factor * problem.rate_per_nat
        elif kind == Kind.LEGACY_RATE:
            matrix[:, layout.legacy_rates.start + index, row] = factor * problem.rate_per_nat
        else:
            matrix[:, layout.inputs.start + index, row] = factor
