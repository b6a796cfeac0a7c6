"""Any constraints and objective, as rows that are linear in what each slot yields.

A slot of the frame yields these quantities, each concave in its time tau and in x = tau P:

    its device's rate | J legacy rates | M harvester inputs | further linear forms | its time

The ledger says how much of each quantity counts towards the activity of each row, and a row asks

    activity >= floor + weight * Q,   with Q to be maximised.

Rates are in nats and not divided by N, and powers are in units of the highest P_peak. A row about
one slot is multiplied by that slot's time. A row that holds a single power becomes a limit on it.
"""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from fabcn.model.arrays import Array, read_only
from fabcn.model.evaluator import own_slots
from fabcn.model.own.constraints import Constraint
from fabcn.model.own.terms import FRAME, TERM, Kind
from fabcn.model.problem import Problem

RATE, POWER, TIME = 0, -2, -1  # among a slot's quantities. The power spent is the last form
TOTAL_POWER, TOTAL_TIME = -2, -1  # among the rows
ROOM = 1e-9  # of its size: a user's inequality is eased by this, against rounding


class Layout(NamedTuple):
    rows: dict[str, slice]  # of each constraint. From the end, as curves add rows in front
    legacy_rates: slice  # among the quantities
    inputs: slice
    linear: slice  # the inputs and the further forms


class Inequalities(NamedTuple):
    """Several constraints as one list, with both sides of an equality:  terms >= right."""

    terms: Array
    row: Array  # of each term
    right: Array
    slot: Array
    size: Array
    is_limit: Array  # whether the row is a limit on one power


class Rows(NamedTuple):
    layout: Layout
    ledger: Array  # (slots, quantities, rows)
    floor: Array  # (rows,)
    weight: Array
    size: Array  # what a violation is relative to, if the floor is less. 0 if it asks for nothing
    unit: Array  # what one of the row's units is in the constraint's
    per_input: Array  # (M, 1): in a linear harvester's joules per frame, or in another's watts
    forms: Array  # (slots, linear quantities, kinds, N): each kind's factor, from REFLECTION on
    low: Array  # (slots, N): the limits of the powers
    high: Array
    needs_rate: Array  # (M,): whether a device's rate counts in a row that asks for anything
    written: Inequalities  # its rows that are no limits are the rows here


def as_rows(
    constraints: Sequence[Constraint], weights: Array | float, problem: Problem, half_duplex: bool
) -> Rows:
    """The first constraint is the objective, and each of its rows must reach its weight times Q."""
    written = _inequalities(constraints)
    low, high, is_limit = _power_limits(written, problem.peak_powers, problem.devices + half_duplex)
    written, is_row = written._replace(is_limit=is_limit), ~is_limit
    number = is_row.cumsum()
    kept = is_row[written.row]
    terms, row = written.terms.compress(kept), number[written.row[kept]] - 1
    right, slot, size = written.right[is_row], written.slot[is_row], written.size[is_row]

    ends = accumulate(len(c.right) * len(c.signs) for c in constraints[:-1])
    borders = [-len(right), *(number.item(end - 1) - len(right) for end in ends), None]
    spans = {c.name: slice(*pair) for c, pair in zip(constraints, pairwise(borders))}
    inputs = slice(1 + problem.users, 1 + problem.users + problem.devices)
    layout = Layout(spans, slice(1, inputs.start), inputs, slice(inputs.start, TIME))
    ledger, forms = _ledger(terms, row, len(right), layout, problem, len(low))

    for own in problem.posed(half_duplex).constraints:
        if len(own.signs) == 1:  # the kernel stalls in a thin slab, but not in one without width
            right[spans[own.name]] -= ROOM * size[spans[own.name]]
    of_slot = (slot != FRAME).nonzero()[0]
    ledger[slot[of_slot], TIME, of_slot] = -right[of_slot]
    right[of_slot] = 0
    weight = np.zeros(len(right))
    weight[spans["objective"]] = weights
    unit = abs(ledger).max(axis=(0, 1))
    unit[unit == 0] = 1
    scaled = ledger / unit, right / unit, weight / unit, size / unit
    peak = problem.highest_power
    needs_rate = ledger[-problem.devices :, RATE].dot(weight + size > 0) > 0
    limits = read_only(low / peak), read_only(high / peak)
    return Rows(layout, *scaled, unit, *_with_inputs(forms, problem), *limits, needs_rate, written)


def _with_inputs(forms: Array, problem: Problem) -> tuple[Array, Array]:
    """What a unit of incident power is to each harvester, and the forms with the inputs first."""
    per_input = np.full((problem.devices, 1), problem.highest_power)
    if problem.harvester is None:
        per_input *= problem.frame_duration * problem.efficiency[:, None]
    inputs = np.zeros((len(forms), problem.devices, *forms.shape[2:]))
    inputs[:, :, 2] = -per_input * own_slots(len(forms), problem.devices)[:, :, None]
    return per_input, np.concatenate([inputs, forms], axis=1)


def _inequalities(constraints: Sequence[Constraint]) -> Inequalities:
    parts, signs, count = [], [], 0
    for given in constraints:
        for sign in given.signs:
            rows = given.right, given.slot, given.size, given.bounds_a_power
            parts.append((given.terms, given.row + count, *rows))
            signs += [sign] * len(given.right)
            count = len(signs)
    each, *others = zip(*parts)
    terms = np.frombuffer(bytearray().join(each), TERM)  # NumPy is slow to join records
    joined, factor = Inequalities(terms, *map(np.concatenate, others)), np.array(signs)
    terms["factor"] *= factor[joined.row]
    return joined._replace(right=factor * joined.right)


def _power_limits(written: Inequalities, peak: Array, slots: int) -> tuple[Array, Array, Array]:
    """The least and the most of each power, and which rows they stand for.

    Limits that contradict each other stay rows, which only a slot without time can meet.
    """
    low, high = np.zeros((2, slots, len(peak)))
    high += peak
    if not np.count_nonzero(written.is_limit):
        return low, high, written.is_limit
    terms = written.terms[written.is_limit[written.row]]
    place, is_lower = (terms["slot"], terms["index"]), terms["factor"] > 0
    value = written.right[written.is_limit] / terms["factor"]
    np.maximum.at(low, place, np.where(is_lower, value, 0))
    np.minimum.at(high, place, np.where(is_lower, np.inf, value))
    clash, is_limit = low > high, written.is_limit.copy()
    is_limit[written.is_limit] = ~clash[place]
    return np.where(clash, 0, low), np.where(clash, peak, high), is_limit


def _ledger(
    terms: Array, row: Array, rows: int, layout: Layout, problem: Problem, slots: int
) -> tuple[Array, Array]:
    """The ledger and the forms. A row has one form in each slot whose variables it holds."""
    first = int(Kind.REFLECTION)  # NumPy is slow to take an enum
    is_linear = terms["kind"] >= first
    linear, their_row = terms.compress(is_linear), row[is_linear]
    slot, kind = linear["slot"], linear["kind"] - first
    has_form = np.zeros((slots, rows), bool)
    has_form[slot, their_row] = True
    from_end = has_form[:, ::-1].cumsum(axis=1)[:, ::-1]
    kinds = max(int(kind.max(axis=-1)) + 1, Kind.RECEIVED - first)
    forms = np.zeros((slots, from_end[:, 0].max(axis=-1), kinds, problem.subcarriers))
    factor = linear["factor"] * np.where(kind > 0, problem.highest_power, 1)
    forms[slot, -from_end[slot, their_row], kind, linear["index"]] = factor
    entry = -abs(forms).max(axis=(2, 3))  # so that the power spent has the factor 1
    forms /= np.where(entry < 0, entry, 1)[:, :, None, None]

    ledger = np.zeros((slots, layout.inputs.stop + forms.shape[1] + 1, rows))
    slot, their_row = has_form.nonzero()
    form = -from_end[slot, their_row]
    ledger[slot, TIME + form, their_row] = entry[slot, form]
    others = zip(terms.compress(~is_linear).tolist(), row[~is_linear].tolist())
    for (factor, kind, slot, index, _), at in others:
        if kind == Kind.ONE:
            ledger[slot, TIME, at] = factor
        elif kind == Kind.DEVICE_RATE:
            ledger[index - problem.devices, RATE, at] = factor * problem.rate_per_nat
        elif kind == Kind.LEGACY_RATE:
            ledger[:, layout.legacy_rates.start + index, at] = factor * problem.rate_per_nat
        else:
            ledger[:, layout.inputs.start + index, at] = factor
    return ledger, forms
