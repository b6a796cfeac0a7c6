"""The fastest CVXPY formulation that we have: each shape of program is compiled only once.

It is the benchmark's opponent, and no back end for users. Its units and Clarabel's settings are
those of the `cvxpy` back end, and the numbers of each program enter as parameters.
"""

import warnings
from functools import cache
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from scipy.sparse import csr_array

from fabcn.solvers.backends import conic
from fabcn.solvers.backends.scaling import RowScales, scales, time_scales
from fabcn.solvers.program import RATE, TIME, TOTAL_TIME, Answer, Outcome, Program, TimeProgram

LARGEST = 512  # powers. Compiling with parameters takes memory by their square: 0.7 GB at this size
OUTCOMES = {cp.OPTIMAL: Outcome.OPTIMAL, cp.INFEASIBLE: Outcome.INFEASIBLE}


class Shape(NamedTuple):
    """All that a compiled problem depends on."""

    pool: tuple[int, ...]
    user: tuple[int, ...]  # of each subcarrier
    serving: tuple[bool, ...]  # for each sub-slot: whether it serves the legacy users
    disturbed: tuple[bool, ...]  # and whether they hear its device
    users: int
    forms: int
    same_forms: bool  # in all sub-slots, but for a factor
    floored: bool  # whether a power has a lower limit
    rows: int
    breakpoints: int
    entries: tuple[tuple[int, ...], ...]  # the row and the term of each entry that is not zero
    free_time: bool
    lined: bool  # whether the legacy rates have the lines of Algorithm 2's power step
    residual: bool
    ratio: bool
    fair: tuple[int, ...]  # the rows whose geometric mean is Q


def solve(program: Program) -> Answer:
    has_offsets = program.legacy_lines is not None and program.legacy_lines.offset.any()
    if program.high.size > LARGEST or has_offsets:
        return conic.solve(program)
    units, sub_slots = scales(program), len(program.slot)
    share = (
        np.ones(sub_slots) if program.fixed_time is None else program.fixed_time
    )  # fixed times factor out
    h, b = np.broadcast_arrays(*program.legacy_rate.sinr.per(units.power))
    backscatter, residual = np.broadcast_arrays(*program.device_rate.sinr.per(units.power))
    noise, lines = 1 + units.snr, program.legacy_lines
    useful, forms = h / (1 + b), units.power * program.linear.gain
    factors = abs(forms).sum(axis=2)  # (sub-slots, forms)
    forms = forms / np.where(factors > 0, factors, 1)[:, :, None]
    common = forms[factors.argmax(axis=0), np.arange(forms.shape[1])]
    same_forms = bool(abs((forms - common)[factors > 0]).max() < 1e-9)
    per_term = _per_term(program, share, factors) / _sizes(units.of_rows)[:, None]
    entries = per_term.nonzero()
    shape = Shape(
        tuple(program.pool.tolist()),
        tuple(program.legacy_rate.serves.argmax(axis=0).tolist()),
        tuple(h.any(axis=1).tolist()),
        tuple(b.any(axis=1).tolist()),
        len(program.legacy_rate.serves),
        len(common),
        same_forms,
        bool(program.low.any()),
        len(program.right),
        len(program.breakpoints.rows),
        tuple(tuple(axis.tolist()) for axis in entries),
        program.fixed_time is None,
        lines is not None,
        bool(residual.any()),
        program.is_ratio,
        tuple(np.flatnonzero(program.weight * program.is_fair).tolist()),
    )
    values = {
        "backscatter": backscatter / noise[program.pool, None] / (1 + residual),
        "noise": 1 / noise,
        "log_noise": np.log(noise),
        "useful": useful / (1 + useful),
        "rest": 1 / (1 + useful),
        "log_useful": np.log1p(useful).dot(program.legacy_rate.serves.T),
        "lines": 0 if lines is None else units.power * lines.gain.sum(axis=1),
        "forms": common if same_forms else np.concatenate(forms),
        "low": program.low / units.power,
        "high": program.high / units.power,
        "per_power": units.power * program.high.shape[1] / units.consumed,
        "circuit": (program.circuit_power or 0) / units.consumed,
        "entries": per_term[entries],
        **_mixture("interference", b),
        **_mixture("residual", residual),
    }
    outcome, found, multipliers = _run(_conic(shape), program, units.of_rows, values)
    time = found["tau"] if shape.free_time else np.ones(sub_slots)
    power = units.power * found["x"] / np.maximum(time, 1e-300)[:, None]
    power = power.clip(program.low, program.high)
    value, time = program.least_value + units.of_rows.value * float(found["q"]), time * share
    if shape.ratio:
        value, time = value / units.consumed, time / max(float(found["frame"]), 0.5)
    return Answer(outcome, value, time, power, multipliers)


def solve_time(program: TimeProgram) -> Answer:
    units = time_scales(program)
    values = {"per_time": program.per_time / _sizes(units)[:, None]}
    outcome, found, multipliers = _run(_linear(program.per_time.shape), program, units, values)
    time, value = found["tau"], units.value * float(found["q"])
    return Answer(outcome, value, time, np.empty((len(time), 0)), multipliers)


def _per_term(program: Program, share: Any, factors: Any) -> Any:
    """What each of `_conic`'s terms adds to each row, (rows, terms)."""
    layout, (rows, entries) = program.layout, program.breakpoints
    matrix = share[:, None, None] * program.matrix[program.slot]
    first = program.pool.searchsorted(np.arange(program.pool[-1] + 1))
    breakpoints = np.zeros((len(rows), len(program.right)))
    np.put_along_axis(breakpoints, rows, entries / np.maximum(-entries[:, :1], 1), axis=1)
    per_time = matrix[:, TIME] + np.einsum(
        "sqr,sq->sr", matrix[:, layout.linear], program.linear.offset
    )
    per_time[:, TOTAL_TIME] *= program.fixed_time is None
    terms = [
        matrix[first, RATE],
        *matrix[:, layout.legacy_rates],
        *matrix[:, layout.linear] * factors[:, :, None],
        per_time,
        breakpoints,
    ]
    return np.concatenate(terms).T


def _mixture(name: str, b: Any) -> dict[str, Any]:
    mix = b / (1 + b)
    return {f"{name}_mix": mix, f"{name}_cross": 2 * np.sqrt(mix * (1 - mix))}


@cache
def _conic(shape: Shape) -> cp.Problem:
    sub_slots, subcarriers = grid = len(shape.pool), len(shape.user)
    pools = np.eye(shape.pool[-1] + 1)[:, shape.pool]
    x = cp.Variable(grid, "x", nonneg=True)
    tau = cp.Variable(sub_slots, "tau", nonneg=True) if shape.free_time else np.ones(sub_slots)
    constraints = [x <= cp.multiply(cp.Parameter(grid, "high"), tau[:, None])]
    if shape.floored:
        constraints.append(x >= cp.multiply(cp.Parameter(grid, "low"), tau[:, None]))

    heard = _saturated("residual", tau, x, [shape.residual] * sub_slots, constraints)
    energy = cp.sum(cp.multiply(cp.Parameter(grid, "backscatter"), cp.vstack(heard)), axis=1)
    noise, log_noise = (cp.Parameter(len(pools), name) for name in ("noise", "log_noise"))
    rate, time = cp.Variable(len(pools)), pools @ tau
    received = cp.multiply(noise, time) + pools @ energy
    constraints.append(rate <= cp.multiply(log_noise, time) - cp.rel_entr(time, received))

    legacy = _legacy_rates(shape, tau, x, constraints)
    linear, spent = cp.Variable((sub_slots, shape.forms)), cp.sum(x, axis=1) / subcarriers
    if shape.same_forms:
        constraints.append(linear == x @ cp.Parameter((shape.forms, subcarriers), "forms").T)
    else:
        forms = cp.Parameter((sub_slots * shape.forms, subcarriers), "forms")
        each = cp.multiply(forms, x[np.arange(sub_slots).repeat(shape.forms)])
        constraints.append(cp.vec(linear, order="C") == cp.sum(each, axis=1))
    breakpoints = [cp.Variable(shape.breakpoints, nonneg=True)] if shape.breakpoints else []
    terms = cp.hstack([rate, *legacy, cp.vec(linear, order="C"), tau, *breakpoints])

    row, term = map(np.array, shape.entries)
    to_rows = csr_array((np.ones(len(row)), (row, np.arange(len(row)))), (shape.rows, len(row)))
    activity, frame = to_rows @ cp.multiply(cp.Parameter(len(row), "entries"), terms[term]), 1
    if shape.ratio:
        frame = cp.Variable(name="frame")
        consumed = cp.Parameter(name="per_power") * cp.sum(spent)
        constraints += [consumed + cp.Parameter(name="circuit") * frame <= 1, frame >= 0.5]
    return _maximise(activity, frame, constraints, shape.fair)


def _legacy_rates(shape: Shape, tau: Any, x: Any, constraints: list) -> list:
    useful, rest, lines = (cp.Parameter(x.shape, name) for name in ("useful", "rest", "lines"))
    log_useful = cp.Parameter((x.shape[0], shape.users), "log_useful")
    serves, rates = csr_array(np.eye(shape.users)[:, shape.user]), []
    for s, w in enumerate(_saturated("interference", tau, x, shape.disturbed, constraints)):
        rates.append(cp.Variable(shape.users) if shape.serving[s] else np.zeros(shape.users))
        if shape.serving[s]:
            t = tau[s] * np.ones(x.shape[1])
            lost = cp.rel_entr(t, cp.multiply(rest[s], t) + cp.multiply(useful[s], w))
            if shape.lined:
                lost -= cp.multiply(lines[s], x[s])
            constraints.append(rates[s] <= log_useful[s] * tau[s] - serves @ lost)
    return rates


def _saturated(name: str, tau: Any, x: Any, where: Any, constraints: list) -> list:
    """Each sub-slot's x; or, `where` asked, a variable of at most (1 + b) tau x / (tau + b x)."""
    mix, cross = (cp.Parameter(x.shape, f"{name}_{part}") for part in ("mix", "cross"))
    lines = [cp.Variable(x.shape[1]) if asked else x[s] for s, asked in enumerate(where)]
    for s in np.flatnonzero(where):
        w = lines[s]
        left, right = x[s] - cp.multiply(1 - mix[s], w), tau[s] - cp.multiply(mix[s], w)
        sides = cp.vstack([cp.multiply(cross[s], w), left - right])
        constraints.append(cp.SOC(left + right, sides))
    return lines


@cache
def _linear(shape: tuple[int, int]) -> cp.Problem:
    tau = cp.Variable(shape[1], "tau", nonneg=True)
    return _maximise(cp.Parameter(shape, "per_time") @ tau, 1, [])


def _maximise(activity: Any, frame: Any, constraints: list, fair: tuple = ()) -> cp.Problem:
    q = cp.Variable(name="q", nonneg=True)  # above the least value
    right, weight = (cp.Parameter(activity.size, name) for name in ("right", "weight"))
    asked = weight * q
    if fair:
        rates = cp.Variable(len(fair))
        asked = cp.multiply(weight, np.eye(activity.size)[:, fair] @ rates)
        constraints.append(cp.sum(cp.rel_entr(q, rates)) <= 0)
    return cp.Problem(cp.Maximize(q), [activity >= right * frame + asked, *constraints])


def _sizes(units: RowScales) -> Any:
    return np.where(units.rows > 0, units.rows, 1)


def _run(
    problem: cp.Problem, program: Program | TimeProgram, units: RowScales, values: dict[str, Any]
) -> tuple[Outcome, dict[str, Any], Any]:
    sizes = _sizes(units)
    right = program.right + getattr(program, "least_value", 0) * program.weight
    values |= {"right": right / sizes, "weight": units.value * program.weight / sizes}
    for name, parameter in problem.param_dict.items():
        parameter.save_value(np.asarray(values[name]))  # without validation, which costs time
    outcome = Outcome.STALLED
    for settings in (conic.USUAL, *conic.RETRIES):  # at its default accuracy, which is quicker
        try:
            with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
                problem.solve(cp.CLARABEL, enforce_dpp=True, warm_start=False, **settings)
        except cp.SolverError:
            continue
        if (outcome := OUTCOMES.get(problem.status, outcome)) is not Outcome.STALLED:
            break
    found = {
        name: np.zeros(variable.shape) if variable.value is None else np.maximum(variable.value, 0)
        for name, variable in problem.var_dict.items()
    }
    duals = problem.constraints[0].dual_value
    return outcome, found, units.value / sizes * np.maximum(0 if duals is None else duals, 0)
