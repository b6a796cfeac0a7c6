"""Checks a proof file of fabcn. It needs mpmath and nothing else:  python checker.py proof.json

A frame has slots r, each with a time tau, a reflection alpha and powers P. Every constraint is a
row, sum of terms >= right, and every term is a sum over the slots of tau x a function of that
slot's alpha and P. Add up the rows with multipliers y >= 0. Every feasible allocation then has

    y . right  <=  sum_r tau_r V_r(alpha_r, P_r)  <=  max(0, the most that any V_r can be),

since the times sum to at most 1. "The objective is above the bound" is one more row. So if the
right side is too small, no feasible allocation is above the bound. A proof cuts all allocations
into boxes, and has such multipliers for each. docs/proofs.md has the format and each step.

Numbers in the file are taken as the 64-bit floats that they name. All that the verdict rests on is
computed in intervals, which are rounded outwards: `x.a` and `x.b` are the ends of one.
"""

import hashlib
import json
import math
import struct
import sys
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from mpmath.ctx_iv import MPIntervalContext

FORMAT = "fabcn proof 1"
TOLERANCE = 1e-6  # relative: by this much the allocation may miss a row
MOST_EARNED = 1e-4  # relative: this much of its value, or of another row, may come from such misses
ACCURACY = 1e-9  # relative: by this much its value may differ from the one stated
ROUNDING = 1e-13  # of the terms of a sum: the error of adding them up as floats
MOST_BYTES, MOST_STEPS = 20_000_000, 200_000_000  # a step is about one operation on intervals
ARGUMENTS = """channels beams noise_power self_interference rate_unit symbol_rate frame_duration
    efficiency harvester legacy_user legacy_users objective weights circuit_power min_legacy_rate
    min_energy min_device_rate device_circuit_power total_power peak_power max_reflection
    reflection_levels constraints"""
# Settings that came after the format, with what they are in a file that lacks them.
LATER_ARGUMENTS = {"bits_per_symbol": None, "snr_gap": 1.0}
OTHER_CONSTRAINTS = (  # names that an own constraint cannot have, besides those of rows
    *("peak_power", "max_reflection", "reflection_levels", "beams"),
    *("reflection <= 1", "reflection >= 0", "time >= 0", "power >= 0"),
)
LINKS = ("forward", "backward", "interference", "legacy")
TIME, RATE, LEGACY_RATE, ENERGY, REFLECTION, POWER, REFLECTED = range(7)  # kinds of variable
KINDS = ("time", "device_rates", "legacy_rates", "energy", "reflection", "power", "reflected_power")
COMPARISONS = {"[1]": ">=", "[-1]": "<=", "[1, -1]": "=="}  # by a constraint's signs
FRAME = -1  # the slot of a variable or a row that belongs to the whole frame

iv = MPIntervalContext()
iv.prec = 128
ZERO, ONE = iv.mpf(0), iv.mpf(1)
WIDENING = ONE + iv.mpf([-1, 1]) / 2**100  # some millions of units in the last place
Interval = Any
Variable = tuple[int, int, int]  # kind, slot, and the subcarrier, device or user
Allocation = dict[Variable, float]  # the times, the reflections and the powers
Values = dict[Variable, Interval]  # of all variables
Box = dict[tuple[int, int | None], tuple[float, float]]  # by (slot, device); None for its alpha


# Reading. Whatever a reader sees in the file is checked, and nothing else may be in it.


class Refused(Exception):
    """The file proves nothing, for this reason."""


def require(holds: object, reason: str) -> None:
    if not holds:
        raise Refused(reason)


def record(name: str, value: Any, keys: str) -> dict[str, Any]:
    """A JSON object with exactly these keys."""
    require(type(value) is dict, f"{name} must be an object")
    missing, unknown = (
        sorted(set(keys.split()) - set(value)),
        sorted(set(value) - set(keys.split())),
    )
    require(not unknown, f"{name} should not have {unknown!a:.80}")
    require(not missing, f"a part is missing or damaged: {name} lacks {missing!a:.80}")
    return value


def listed(name: str, value: Any) -> list[Any]:
    require(type(value) is list, f"{name} must be a list")
    return value


def numbers(name: str, value: Any, *shape: int, low: float = 0, high: float = 1e300) -> Any:
    """Floats within these limits, in nested lists of this shape."""
    if shape:
        require(type(value) is list and len(value) == shape[0], f"{name} has the wrong shape")
        return [numbers(name, entry, *shape[1:], low=low, high=high) for entry in value]
    if type(value) not in (int, float) or not low <= value <= high:
        raise Refused(f"{name} must be a number from {low:g} to {high:g}, not {value!a:.30}")
    return float(value)


def signed(name: str, value: Any, *shape: int) -> Any:
    return numbers(name, value, *shape, low=-1e300)


def index(name: str, value: Any, count: int) -> int:
    require(type(value) is int and 0 <= value < count, f"{name} must be a whole number < {count}")
    return value


# Intervals. mpmath's exp and log can miss the true value in the last place, so they are widened.


def exp(x: Any) -> Any:
    return math.exp(x) if isinstance(x, float) else iv.exp(x) * WIDENING


def log(x: Interval) -> Interval:
    return iv.log(x) * WIDENING


def outwards(x: Interval) -> tuple[float, float]:
    """Two floats that enclose an interval."""
    low, high = float(x.a), float(x.b)
    return (
        low if low <= x.a else math.nextafter(low, -math.inf),
        high if high >= x.b else math.nextafter(high, math.inf),
    )


def dot(left: Sequence[Interval], right: Sequence[Interval]) -> Interval:
    return sum((a * b for a, b in zip(left, right, strict=True)), ZERO)


def concave_maximum(
    value: Callable[..., Any], slope: Callable[..., Any], low: float, high: float, *given: Interval
) -> Interval:
    """At least the most of a concave function on [low, high]: that of one of its tangents.

    Any tangent will do, so plain floats may look for the flattest.
    """
    rough, left, at = [float(number.b) for number in given], low, high
    if slope(low, *rough) <= 0:
        at = low
    elif slope(high, *rough) < 0:
        for _ in range(100):
            middle = (left + at) / 2
            left, at = (middle, at) if slope(middle, *rough) > 0 else (left, middle)
    point = iv.mpf(at)
    return (value(point, *given) + slope(point, *given) * (iv.mpf([low, high]) - point)).b


# Harvesters. Each never falls, and is convex between its corners, but for a formula's last part.


class Table:
    """Straight between its points, and flat after the last."""

    def __init__(self, data: Any) -> None:
        self.corners, self.outputs = numbers("harvester", data, 2, len(data[0]))
        points = pairwise(zip(self.corners, self.outputs))
        rises = all(u < v and before <= after for (u, before), (v, after) in points)
        require(len(self.corners) > 1, "harvester must have at least two points")
        require(rises and self.corners[0] == self.outputs[0] == 0, "harvester must rise from 0")

    def output(self, u: float) -> Interval:
        if (after := bisect_right(self.corners, u)) == len(self.corners):
            return iv.mpf(self.outputs[-1])
        u0, u1 = map(iv.mpf, self.corners[after - 1 : after + 1])
        out0, out1 = map(iv.mpf, self.outputs[after - 1 : after + 1])
        return out0 + (out1 - out0) * (u - u0) / (u1 - u0)

    def intercept(self, price: Interval, slope: Interval, low: float, high: float) -> Interval:
        """At least the most of  price x output(u) - slope x u,  for u from low to high."""
        inputs = [low, high, *(u for u in self.corners if low < u < high)]
        return max((price * self.output(u) - slope * u).b for u in inputs)


FORMULAS: dict[str, Any] = {  # the parameters, the curve, and its derivative
    "logistic": (  # convex up to b, and concave after it
        ("M", "a", "b"),
        lambda u, M, a, b: M * (1 - exp(-a * u)) / (1 + exp(a * (b - u))),
        lambda u, M, a, b: M * a * (exp(a * (b - u)) + exp(-a * u)) / (1 + exp(a * (b - u))) ** 2,
    ),
    "rational": (  # concave
        ("largest_output", "half_way"),
        lambda u, most, half: most * u / (u + half),
        lambda u, most, half: most * half / (u + half) / (u + half),
    ),
}


class Formula(Table):
    """curve(min(u, saturation)) - curve(sensitivity), or 0."""

    def __init__(self, data: Any) -> None:
        record("harvester", data, "formula parameters sensitivity saturation")
        names, self.curve, self.derivative = FORMULAS[data["formula"]]
        given = record("the harvester's formula", data["parameters"], " ".join(names))
        given = {n: numbers(n, given[n], low=1e-300 * (n != "b")) for n in names}
        self.parameters = [iv.mpf(value) for value in given.values()]
        self.start = numbers("sensitivity", data["sensitivity"])
        end = data["saturation"]
        self.end = 1e300 if end is None else numbers("saturation", end)
        require(self.end > self.start, "the harvester's saturation must be above its sensitivity")
        self.turn = max(given.get("b", 0.0), self.start)
        self.corners = [self.start, self.turn, self.end]
        self.at_start = self.curve(iv.mpf(self.start), *self.parameters)

    def output(self, u: float) -> Interval:
        if u <= self.start:
            return ZERO
        return self.curve(iv.mpf(min(u, self.end)), *self.parameters) - self.at_start

    def intercept(self, price: Interval, slope: Interval, low: float, high: float) -> Interval:
        most = super().intercept(price, slope, low, high)
        if (low := max(low, self.turn)) >= (high := min(high, self.end)):
            return most
        between = concave_maximum(
            lambda u, price, slope, *own: price * (self.curve(u, *own) - self.at_start) - slope * u,
            lambda u, price, slope, *own: price * self.derivative(u, *own) - slope,
            *(low, high, price, slope, *self.parameters),
        )
        return max(most, between)


# The problem.


class Row(NamedTuple):
    """The sum of factor x variable is at least  right + weight x the objective.

    In a row of the frame, each variable of a slot is times that slot's time. A row about one slot
    holds only if that slot has any time.
    """

    terms: list[tuple[Any, Variable]]
    right: float = 0.0
    weight: float = 0.0
    slot: int = FRAME
    is_own: bool = False  # whether the file states it, and not the model


class Gains(NamedTuple):
    """Per watt in one slot, for each subcarrier. The first three are over the noise."""

    backscatter: list[Interval]  # |F G|^2
    signal: list[Interval]  # |H|^2
    interference: list[Interval]  # |F V|^2
    own: list[Interval]  # |F|^2 of the slot's device
    incident: list[list[Interval]]  # |F|^2 of every device


class Problem:
    """The problem in a file, as rows. It refuses the settings that `fabcn.Problem` refuses."""

    def __init__(self, proof: dict[str, Any]) -> None:
        require(type(proof["problem"]) is dict, "the problem must be an object")
        self.given = given = LATER_ARGUMENTS | proof["problem"]
        record("the problem", given, " ".join([ARGUMENTS, *LATER_ARGUMENTS]))
        self.half_duplex = proof["half_duplex"]
        require(type(self.half_duplex) is bool, "half_duplex must be true or false")
        channels = record("channels", given["channels"], " ".join(LINKS))
        forward = channels["forward"]
        self.M, self.N, self.L = len(forward), len(forward[0]), len(forward[0][0])
        self.L_r = len(channels["backward"][0][0])
        require(self.L and self.L_r, "forward and backward need at least one antenna")
        self.S = self.M + self.half_duplex  # in half duplex, the first slot is the legacy users'
        self.J = index("legacy_users", given["legacy_users"], 4097)
        self.read_physics()
        self.read_limits()
        require(self.steps(proof) <= MOST_STEPS, "it is too large: the check would take hours")

        self.spending = [(-1.0, (POWER, r, k)) for r in range(self.S) for k in range(self.N)]
        self.objective = "a function" if type(given["objective"]) is dict else given["objective"]
        self.sense = -1 if self.objective == "min_power" else 1
        self.rows = self.requirements() | {"objective": self.objective_rows(proof["profile"])}
        for own in listed("constraints", given["constraints"]):
            name = own["name"]
            require(type(name) is str and name, "a constraint's name must be text")
            is_taken = name in self.rows or name in OTHER_CONSTRAINTS
            require(not is_taken, f"two constraints are named {name!a:.40}")
            self.rows[name] = self.own_rows(own)
            # Such a row could be about a slot, which would then only have to go without time.
            is_unclear = any(not row.terms and row.right > 0 for row in self.rows[name])
            require(not is_unclear, f"a row of {name!a:.40} cannot hold, and names no slot")
        self.limits = self.single_limits()

    def each(self, name: str, count: int, high: float = 1e300) -> list[float]:
        """A setting that is one number for all, or one for each."""
        value = self.given[name]
        return numbers(name, value if type(value) is list else [value] * count, count, high=high)

    def positive(self, name: str) -> float:
        return numbers(name, self.given[name], low=1e-300)

    def read_physics(self) -> None:
        given = self.given
        self.user = [index("legacy_user", j, self.J) for j in given["legacy_user"]]
        require(len(self.user) == self.N, "legacy_user has the wrong shape")
        self.duration = iv.mpf(self.positive("frame_duration"))
        self.noise = iv.mpf(self.positive("noise_power"))
        residual = numbers("self_interference", given["self_interference"], high=1)
        self.residual = ZERO if self.half_duplex else residual / self.noise
        self.gap = iv.mpf(numbers("snr_gap", given["snr_gap"], low=1))
        self.cap = None  # on the nats in a device's symbol
        if given["bits_per_symbol"] is not None:
            self.cap = self.positive("bits_per_symbol") * log(iv.mpf(2))
        self.efficiency = self.each("efficiency", self.M, high=1)
        self.harvester: Table | None = None
        if (curve := given["harvester"]) is not None:
            self.harvester = Formula(curve) if type(curve) is dict else Table(curve)

        self.unit = given["rate_unit"]
        require(self.unit in ("nat", "bit", "bit/s"), "rate_unit must be nat, bit or bit/s")
        self.per_nat = (ONE if self.unit == "nat" else ONE / log(iv.mpf(2))) / self.N
        if self.unit == "bit/s" or given["symbol_rate"] is not None:
            symbol_rate = self.positive("symbol_rate")
            self.per_nat *= symbol_rate if self.unit == "bit/s" else 1

    def read_limits(self) -> None:
        self.budget = self.positive("total_power")
        self.circuit_power = numbers("circuit_power", self.given["circuit_power"])
        self.peak = self.each("peak_power", self.N)
        require(any(self.peak), "peak_power must be positive on some subcarrier")
        most = self.each("max_reflection", self.M, high=1)
        self.most_reflection = [0.0] * self.half_duplex + most
        self.levels = levels = self.given["reflection_levels"]
        if levels is not None:
            self.levels = sorted(numbers("reflection_levels", levels, len(levels), high=1))
            is_usable = self.levels and self.levels[0] <= min(most)
            require(is_usable, "reflection_levels must hold a level that every device can take")

    def requirements(self) -> dict[str, list[Row]]:
        """The constraints (11) of the paper, but for the limits on single numbers."""

        def at_least(name: str, kind: int, count: int) -> list[Row]:
            needs = enumerate(self.each(name, count))
            return [Row([(1.0, (kind, FRAME, at))], need) for at, need in needs]

        energy = at_least("min_energy", ENERGY, self.M)
        for m, watts in enumerate(self.each("device_circuit_power", self.M)):
            energy[m].terms.append((-self.duration * watts, (TIME, m + self.half_duplex, 0)))
        return {
            "min_device_rate": at_least("min_device_rate", RATE, self.M),
            "min_legacy_rate": at_least("min_legacy_rate", LEGACY_RATE, self.J),
            "min_energy": energy,
            "total_power": [Row(self.spending, -self.budget)],
            "total_time": [Row([(-1.0, (TIME, r, 0)) for r in range(self.S)], -1.0)],
        }

    def objective_rows(self, profile: Any) -> list[Row]:
        goal, weights, shares = self.given["objective"], [1.0] * self.M, [1.0] * self.M
        if self.given["weights"] is not None:
            require(goal == "sum", "weights go with sum only")
            weights = self.each("weights", self.M)
            require(any(weights), "weights must not all be 0")
        if profile is not None:
            require(goal == "max_min", "a profile goes with max_min only")
            shares = numbers("profile", profile, self.M)
            require(abs(sum(shares) - 1) <= TOLERANCE, "a profile must sum to 1")

        rates = [(RATE, FRAME, m) for m in range(self.M)]
        if type(goal) is dict:
            rows = [row._replace(weight=1.0) for row in self.own_rows(goal)]
            is_plain = goal["name"] == "objective" and goal["signs"] == [1]
            require(is_plain, "the objective has a wrong name or wrong signs")
            require(goal["terms"], "the objective holds no variable")
            require({row.slot for row in rows} == {FRAME}, "the objective is about one slot")
            return rows
        if goal in ("max_min", "proportional_fair"):
            return [Row([(1.0, rate)], weight=share) for rate, share in zip(rates, shares)]
        if goal in ("sum", "energy_efficiency"):  # of a ratio, the numerator
            return [Row(list(zip(weights, rates)), weight=1.0)]
        require(goal == "min_power", f"the objective {goal!a:.40} is unknown")
        return [Row(self.spending, weight=1.0)]  # so minus the power is maximised

    def steps(self, proof: dict[str, Any]) -> int:
        """About how long the check would take, before any of it is done."""
        given, S, M, N = self.given, self.S, self.M, self.N
        own = [c for c in (given["objective"], *given["constraints"]) if type(c) is dict]
        terms = sum(len(c["terms"]) + len(c["right"]) for c in own)
        points = len(self.harvester.corners) if self.harvester else 0
        per_node = 10 * terms + self.J + S * (M * (4 * N + 20 * points) + len(self.levels or ()))
        cells = sum(len(c) for node in proof["tree"] for c in node.get("cells", ()))
        antennas = self.L + self.L_r // S
        return 20 * S * M * N * antennas + (1 + len(proof["tree"])) * per_node + 150 * N * cells

    def own_rows(self, data: Any) -> list[Row]:
        record("an own constraint or objective", data, "name shape signs right terms")
        name = f"a part of {data['name']!a:.40}"
        rights = signed(name, data["right"], len(data["right"]))
        shape = [index(name, length, MOST_BYTES) for length in listed(name, data["shape"])]
        require(len(shape) <= 64 and math.prod(shape) == len(rights), f"{name} has the wrong shape")
        require(repr(data["signs"]) in COMPARISONS, f"{name} has wrong signs")
        factors: list[dict[Variable, float]] = [{} for _ in rights]
        slots: list[set[int]] = [set() for _ in rights]
        counts = [1, self.M, self.J, self.M, 1, self.N, self.N]
        for row, factor, kind, slot, at, timed in listed(name, data["terms"]):
            index(name, row, len(rights))
            index(name, at, counts[index(name, kind, len(counts))])
            factor = signed(name, factor)
            if kind in (RATE, LEGACY_RATE, ENERGY):
                require(min(sign * factor for sign in data["signs"]) >= 0, f"{name} is not concave")
                is_variable = type(slot) is int and slot == FRAME and timed is False
            else:
                index(name, slot, self.S)
                is_variable = timed is True or (timed is False and kind != TIME)
            require(is_variable, f"{name} is no variable")
            require((kind, slot, at) not in factors[row], f"{name} has a variable twice in a row")
            factors[row][kind, slot, at] = factor
            slots[row].add(FRAME if timed else slot)
        require(all(len(about) <= 1 for about in slots), f"{name} mixes slots")
        return [
            Row(
                terms=[(sign * factor, variable) for variable, factor in of_row.items()],
                right=sign * right,
                slot=max(about, default=FRAME),
                is_own=True,
            )
            for sign in data["signs"]
            for of_row, right, about in zip(factors, rights, slots)
        ]

    def single_limits(self) -> dict[Variable, tuple[float, float]]:
        """Where each power and reflection lies, in a slot that has time."""
        limits = {(REFLECTION, r, 0): (0.0, most) for r, most in enumerate(self.most_reflection)}
        limits |= {(POWER, r, k): (0.0, self.peak[k]) for _, (_, r, k) in self.spending}
        for row in (row for rows in self.rows.values() for row in rows):
            if row.slot != FRAME and len(row.terms) == 1:
                [(factor, variable)] = row.terms
                if variable in limits and factor:
                    (low, high), at = limits[variable], outwards(iv.mpf(row.right) / factor)
                    is_lower = factor > 0
                    limits[variable] = (
                        (max(low, at[0]), high) if is_lower else (low, min(high, at[1]))
                    )
        return limits

    def constraints(self) -> Iterator[tuple[str, Row]]:
        """Each row that is not the objective's, with its constraint's name."""
        for name, rows in self.rows.items():
            if name != "objective":
                yield from ((name, row) for row in rows)

    def allowed_levels(self, slot: int) -> list[float] | None:
        return self.levels if slot >= self.half_duplex else None


def slot_gains(problem: Problem) -> list[Gains]:
    """From the channels, which are complex numbers as [real, imaginary]."""
    S, M, N, L, given = problem.S, problem.M, problem.N, problem.L, problem.given
    channels = given["channels"]
    forward = signed("forward", channels["forward"], M, N, L, 2)
    backward = signed("backward", channels["backward"], M, N, problem.L_r, 2)
    via_device = signed("interference", channels["interference"], M, N, 2)
    legacy = signed("legacy", channels["legacy"], N, L, 2)

    def norm(entries: list[list[float]]) -> Interval:
        return sum((iv.mpf(part) ** 2 for entry in entries for part in entry), ZERO)

    def through(link: list[Any], beams: list[Any] | None) -> list[Interval]:
        if beams is None:
            return [norm(entries) for entries in link]
        sums = [
            sum(iv.mpc(*entry) * iv.mpc(*weight) for entry, weight in zip(entries, beam))
            for entries, beam in zip(link, beams)
        ]
        return [total.real**2 + total.imag**2 for total in sums]

    require(L == 1 or given["beams"] is not None, "with several antennas, the beams must be given")
    require(L > 1 or given["beams"] is None, "with one antenna, there are no beams")
    heard = []
    for beams in [None] if L == 1 else signed("beams", given["beams"], S, N, L, 2):
        errors = [abs(iv.sqrt(norm(beam)) - 1).b for beam in beams or ()]
        require(all(error <= TOLERANCE for error in errors), "a beam's norm is not 1")
        heard.append(([through(link, beams) for link in forward], through(legacy, beams)))
    found, nothing, noise = [], [ZERO] * N, problem.noise
    for slot in range(S):
        (incident, direct), m = heard[slot if L > 1 else 0], slot - problem.half_duplex
        own = incident[m] if m >= 0 else nothing
        backscatter = [f * norm(g) / noise for f, g in zip(own, backward[m])]
        interference = [f * norm([v]) / noise for f, v in zip(own, via_device[m])]
        signal = nothing if problem.half_duplex and m >= 0 else [h / noise for h in direct]
        found.append(Gains(backscatter, signal, interference, own, incident))
    return found


# The allocation is feasible, and has its value.


def read_allocation(problem: Problem, given: Any) -> Allocation:
    """The limits on single numbers must hold exactly."""
    S, M, N = problem.S, problem.M, problem.N
    record("the allocation", given, "time reflection power")
    times = numbers("the allocation's time", given["time"], S)
    alphas = [0.0] * (S - M) + numbers("the allocation's reflection", given["reflection"], M)
    powers = numbers("the allocation's power", given["power"], S, N)
    allocation: Allocation = {}
    for r, (tau, alpha, watts) in enumerate(zip(times, alphas, powers)):
        levels = problem.allowed_levels(r)
        require(all(map(float.__le__, watts, problem.peak)), "the allocation breaks peak_power")
        require(alpha <= problem.most_reflection[r], "the allocation breaks max_reflection")
        require(levels is None or alpha in levels, "the allocation breaks reflection_levels")
        allocation |= {(TIME, r, 0): tau, (REFLECTION, r, 0): alpha}
        allocation |= {(POWER, r, k): p for k, p in enumerate(watts)}
    return allocation


def nats_per_symbol(problem: Problem, snr: Interval) -> Interval:
    """What a device's symbol carries at this SNR, with its gap and its cap."""
    nats, cap = log(ONE + snr / problem.gap), problem.cap
    return nats if cap is None else iv.mpf([min(nats.a, cap.a), min(nats.b, cap.b)])


def variables(problem: Problem, gains: list[Gains], allocation: Allocation) -> Values:
    """What the allocation achieves, by the equations (2), (7), (8) and (10) of the paper."""
    S, M, N = problem.S, problem.M, problem.N
    found: Values = defaultdict(lambda: ZERO, {v: iv.mpf(x) for v, x in allocation.items()})
    for r, gain in enumerate(gains):
        tau, alpha = found[TIME, r, 0], found[REFLECTION, r, 0]
        power = [found[POWER, r, k] for k in range(N)]
        for k, p in enumerate(power):
            found[REFLECTED, r, k] = alpha * gain.own[k] * p
            sinr = gain.signal[k] * p / (ONE + alpha * gain.interference[k] * p)
            found[LEGACY_RATE, FRAME, problem.user[k]] += tau * log(ONE + sinr) * problem.per_nat
        snr = alpha * dot(gain.backscatter, [p / (ONE + problem.residual * p) for p in power])
        found[RATE, FRAME, r - (S - M)] = tau * nats_per_symbol(problem, snr) * problem.per_nat
        for m in range(M):
            u = dot(gain.incident[m], power) * (ONE - alpha if m == r - (S - M) else ONE)
            kept = u * problem.efficiency[m]
            if problem.harvester:
                least, most = map(problem.harvester.output, outwards(u))
                kept = iv.mpf([max(least.a, ZERO), most.b])
            found[ENERGY, FRAME, m] += problem.duration * tau * kept
    return found


def term_values(row: Row, values: Values) -> Iterator[Interval]:
    for factor, (kind, slot, at) in row.terms:
        is_timed = row.slot == FRAME and kind >= REFLECTION
        yield factor * values[kind, slot, at] * (values[TIME, slot, 0] if is_timed else ONE)


def surplus(row: Row, values: Values) -> Interval:
    return sum(term_values(row, values), ZERO) - row.right


def miss(row: Row, values: Values) -> Interval:
    """At least by how much the row is broken. One about a slot without time is not."""
    if row.slot != FRAME and values[TIME, row.slot, 0] == 0:
        return ZERO
    return max(-surplus(row, values).a, ZERO)


def costs(row: Row, values: Values) -> Interval:
    """The sum of the terms that count against the row."""
    return sum((-term for term in term_values(row, values) if term.b < 0), ZERO)


def typical_values(problem: Problem, gains: list[Gains]) -> list[Interval]:
    """The size of each kind of variable when time and power are spread evenly."""
    M, N, J = problem.M, problem.N, problem.J
    power = iv.mpf(min(max(problem.peak), problem.budget / N))
    snrs = (power * sum(gain.backscatter) for gain in gains)
    rates = sum(nats_per_symbol(problem, snr) for snr in snrs) * problem.per_nat
    legacy = sum(log(ONE + power * h) for h in gains[0].signal) * problem.per_nat
    incident = power * sum(sum(f) for gain in gains for f in gain.incident) / (problem.S * M * N)
    energy = problem.duration * incident * N * sum(problem.efficiency) / M
    return [ONE / M, rates / M**2, legacy / J, energy, ONE, power, incident]


def typical_terms(row: Row, typical: list[Interval]) -> list[Interval]:
    return [(factor * typical[kind]).a for factor, (kind, _, _) in row.terms if factor]


def allowed_miss(row: Row, values: Values, typical: list[Interval]) -> Interval:
    """The tolerance is relative to what the row asks for, as in `fabcn.evaluate`."""
    right = iv.mpf(abs(row.right))
    if not row.is_own:  # a requirement asks for its right side, and for the circuit's energy
        return (TOLERANCE * (right + costs(row, values) if row.right >= 0 else right)).a

    # In a row such as  time[0] - time[1] >= 0,  each side is what the other asks for.
    terms = typical_terms(row, typical)
    plus = sum((term for term in terms if term > 0), ZERO).a
    minus = sum((-term for term in terms if term < 0), ZERO).a
    size = max(right, min(plus, minus))
    allowed = (TOLERANCE * (size if size > 0 else plus + minus)).a
    if row.right == 0:
        return allowed
    # Large terms that cancel must not drown both the right side and another term.
    return min(allowed, (MOST_EARNED * max(right, min(map(abs, terms), default=ZERO))).a)


def achieved(problem: Problem, values: Values) -> tuple[Interval, Interval]:
    """The objective's value, and by how much floats can have got it wrong where terms cancel."""
    rows = [row for row in problem.rows["objective"] if row.weight]
    each = [surplus(row, values) / row.weight for row in rows]
    least = iv.mpf([min(x.a for x in each), min(x.b for x in each)])
    if problem.objective == "proportional_fair":
        return geometric_mean(each), ZERO
    if problem.objective == "energy_efficiency":
        consumed = problem.circuit_power - surplus(Row(problem.spending), values)
        return least / consumed if consumed.a > 0 else ZERO, ZERO
    row = next(row for row, value in zip(rows, each) if value.a == least.a)
    size = sum(map(abs, term_values(row, values)), ZERO) + abs(row.right)
    return problem.sense * least, min((ROUNDING * size).a, iv.mpf(ACCURACY))


def without_misses(
    problem: Problem, allocation: Allocation, values: Values, typical: list[Interval]
) -> Allocation:
    """The allocation, with the costs of each missed own row scaled down by as much as it misses.

    So a reflection of 1e-7, where the row asks for 0, becomes 0.
    """
    mended = dict(allocation)
    for _, row in problem.constraints():
        if not (row.is_own and miss(row, values) > 0 and costs(row, values).a > 0):
            continue
        scale = max(1 - float((miss(row, values) / costs(row, values)).b), 0)
        for kind, slot, at in (variable for factor, variable in row.terms if factor < 0):
            # A cost is a product of these. The one that is nearest to 0 gives way.
            parts = [(TIME, slot, 0)] * (row.slot == FRAME)
            parts += [(REFLECTION, slot, 0)] * (kind in (REFLECTION, REFLECTED))
            parts += [(POWER, slot, at)] * (kind in (POWER, REFLECTED))
            part = min(parts, key=lambda v: allocation[v] / float(typical[v[0]].b))
            mended[part] = min(mended[part], scale * allocation[part])
    return mended


def check_allocation(
    problem: Problem, gains: list[Gains], given: Any, stated: float
) -> tuple[float, dict[str, float]]:
    """Its value, and the largest miss of each constraint that it does not meet exactly."""
    allocation = read_allocation(problem, given)
    values, typical = variables(problem, gains, allocation), typical_values(problem, gains)
    misses: dict[str, float] = {}
    for name, row in problem.constraints():
        if (missed := miss(row, values)) > 0:
            is_met = missed <= allowed_miss(row, values, typical)
            require(is_met, f"the allocation breaks {name!a:.40}")
            misses[name] = max(misses.get(name, 0), float(missed))

    value, rounding = achieved(problem, values)
    error, accuracy = abs(value - stated).b, (ACCURACY * abs(value)).a
    is_near = error <= max(accuracy, rounding)
    require(is_near, f"the allocation's value is {float(value.a)!r}, not {stated!r}")

    if (mended := without_misses(problem, allocation, values, typical)) != allocation:
        check_nothing_is_earned(problem, variables(problem, gains, mended), value, typical)
    return stated if error <= accuracy else float(value.a), misses


def check_nothing_is_earned(
    problem: Problem, mended: Values, value: Interval, typical: list[Interval]
) -> None:
    """At a high SNR a tiny miss can be worth much. So the allocation must do as well without it."""
    owes = "only because it misses an own constraint slightly"
    for name, row in problem.constraints():
        if (missed := miss(row, mended)) > 0:
            is_met = missed <= (allowed_miss(row, mended, typical) * MOST_EARNED / TOLERANCE).a
            require(is_met, f"the allocation meets {name!a:.40} {owes}")
    terms = [abs(term) for row in problem.rows["objective"] for term in typical_terms(row, typical)]
    allowed = MOST_EARNED * abs(value) + TOLERANCE * min(terms)  # the latter, for an optimum of 0
    earned = problem.sense * (value - achieved(problem, mended)[0])
    require(earned.b <= allowed.a, f"the allocation has its value {owes}")


def geometric_mean(values: Any) -> Interval:
    if any(x.a <= 0 for x in values):  # they are exactly 0, then
        return ZERO
    return exp(sum(map(log, values)) / len(values))


# The leaves cover everything.


def leaves(problem: Problem, tree: list[Any]) -> Iterator[tuple[Box, Any]]:
    """Each leaf, with its box. After a split come all nodes below it, and then all above it."""
    open_boxes: list[Box] = [{}]
    for node in listed("the tree", tree):
        require(open_boxes, "the tree has more leaves than its splits make")
        box = open_boxes.pop()
        if "split" in node:
            slot, device = record("a split", node, "split at")["split"]
            index("a split's slot", slot, problem.S)
            index("a split's device", 0 if device is None else device, problem.M)
            low, high = box.get((slot, device), (0.0, math.inf))
            at = numbers("a split", node["at"], low=low, high=min(high, 1e300))
            open_boxes += [box | {(slot, device): (at, high)}, box | {(slot, device): (low, at)}]
        else:
            lines = " slopes" * bool(problem.harvester) + " rate_slopes" * (problem.cap is not None)
            record("a leaf", node, "multipliers cells" + lines)
            if problem.cap is not None:
                numbers("rate_slopes", node["rate_slopes"], problem.S, high=1)
            if problem.harvester:
                signed("slopes", node["slopes"], problem.S, problem.M)
            require(len(node["cells"]) == problem.S, "a leaf must have cells for each slot")
            for slot, cells in enumerate(node["cells"]):
                require(covers(problem, box, slot, cells), f"a cell is missing in slot {slot}")
            yield box, node
    require(not open_boxes, "a leaf is missing, so the tree does not cover all allocations")


def covers(problem: Problem, box: Box, slot: int, cells: list[Any]) -> bool:
    """Whether the gaps before, between and after the cells hold no allowed reflection."""
    lows, highs = zip(box.get((slot, None), (0.0, 1.0)), problem.limits[REFLECTION, slot, 0])
    low, high = max(lows), min(highs)
    ends = []
    for cell in listed("a slot's cells", cells):
        record("a cell", cell, "ends snr")
        numbers("a cell's snr", cell["snr"], len(cell["snr"]))
        ends += numbers("a cell", cell["ends"], 2, high=1)
    gaps = zip([-math.inf, *ends[1::2]], [*ends[::2], math.inf])
    if (levels := problem.allowed_levels(slot)) is None:
        return low > high or all(a >= b or a >= high or b <= low for a, b in gaps)
    levels = [level for level in levels if low <= level <= high]
    return all(bisect_right(levels, a) >= bisect_left(levels, b) for a, b in gaps)


# No leaf holds a feasible allocation above the bound.


def is_refuted(problem: Problem, gains: list[Gains], box: Box, leaf: Any, bound: Any) -> bool:
    """Whether the leaf's multipliers prove it. Without a bound, that no allocation is feasible."""
    prices: dict[Variable, Interval] = defaultdict(lambda: ZERO)  # of each variable, in y . terms
    needed, of_objective = ZERO, [ZERO]  # y . right, and y x weight
    for name, given in leaf["multipliers"].items():
        require(name in problem.rows, f"there are multipliers for an unknown {name!a:.40}")
        rows = problem.rows[name]
        multipliers = numbers(f"a multiplier of {name!a:.40}", given, len(rows))
        if name == "objective":
            require(bound is not None, "a refutation has no multipliers for the objective")
            of_objective = [iv.mpf(y) * row.weight for y, row in zip(multipliers, rows)]
        for y, row in ((iv.mpf(y), row) for y, row in zip(multipliers, rows) if y):
            for factor, variable in row.terms:
                prices[variable] += y * factor
            if row.slot == FRAME:
                needed += y * row.right
            else:  # it counts times its slot's time
                prices[TIME, row.slot, 0] -= y * row.right

    worth = sum(of_objective, ZERO)  # what y . terms needs for each unit of the objective
    if problem.objective == "proportional_fair":  # a mean is at least the geometric mean
        require((bound or 0) >= 0, "a geometric mean is never negative")
        worth = problem.M * geometric_mean(of_objective)
    asked = worth * problem.sense * (bound or 0)
    if problem.objective == "energy_efficiency":  # rates > bound x (power spent + circuit power)
        require((bound or 0) >= 0, "an efficiency is never negative")
        for _, variable in problem.spending:
            prices[variable] -= asked
        asked *= problem.circuit_power
    values = (slot_values(problem, gains[r], r, prices, box, leaf) for r in range(problem.S))
    best = max([ZERO, *(value for of_slot in values for value in of_slot)])
    left = (best - needed - asked).b
    return left < 0 or (left == 0 and any(y.a > 0 for y in of_objective))  # a strict row


def slot_values(
    problem: Problem, gain: Gains, slot: int, prices: dict[Variable, Interval], box: Box, leaf: Any
) -> Iterator[Interval]:
    """Numbers, of which the largest is at least the most that a unit of this slot's time gives."""
    M, N, device = problem.M, problem.N, slot - problem.half_duplex
    limits = [problem.limits[POWER, slot, k] for k in range(N)]
    if any(low > high for low, high in limits):
        return  # the slot can have no time

    # Each harvester lies below a line, price x output(u) <= slope x u + intercept.
    constant, slopes = prices[TIME, slot, 0], []
    for m in range(M):
        price = prices[ENERGY, FRAME, m] * problem.duration
        if problem.harvester is None:
            slopes.append(price * problem.efficiency[m])
            continue
        slopes.append(iv.mpf(float(leaf["slopes"][slot][m])))
        low, high = box.get((slot, m), (0.0, math.inf))
        most = outwards(dot(gain.incident[m], [high for _, high in limits]))[1]
        constant += problem.harvester.intercept(price, slopes[m], low, max(low, min(high, most)))
    # So a watt on subcarrier k is worth direct + alpha x turned, apart from the rates.
    lost = slopes[device] if device >= 0 else ZERO
    direct = [prices[POWER, slot, k] + dot(slopes, f) for k, f in enumerate(zip(*gain.incident))]
    turned = [(prices[REFLECTED, slot, k] - lost) * gain.own[k] for k in range(N)]
    of_users = [prices[LEGACY_RATE, FRAME, j] * problem.per_nat for j in problem.user]
    of_rate = prices[RATE, FRAME, device] * problem.per_nat if device >= 0 else ZERO
    if problem.cap is not None:  # min(rate, cap) <= theta x rate + (1 - theta) x cap
        theta = iv.mpf(float(leaf["rate_slopes"][slot]))
        constant += of_rate * (ONE - theta) * problem.cap
        of_rate *= theta

    for cell in leaf["cells"][slot]:
        for alpha, backscattered, z in corners(cell):
            per_snr = of_rate / (ONE + z)  # ln(1 + snr) lies below its tangent at z
            total = constant + prices[REFLECTION, slot, 0] * alpha
            total += of_rate * log(ONE + z) - per_snr * z
            per_gain = per_snr * backscattered / problem.gap
            for k, (low, high) in enumerate(limits):
                linear, rate = direct[k] + alpha * turned[k], per_gain * gain.backscatter[k]
                legacy = of_users[k], gain.signal[k], alpha * gain.interference[k]
                given = ONE, linear, rate, problem.residual, *legacy
                total += concave_maximum(power_value, power_slope, low, high, *given)
            yield total.b


def corners(cell: Any) -> list[tuple[Interval, Interval, Interval]]:
    """The points at which a cell is worth most: the reflection, that in the SNR, and a tangent.

    Under one tangent, the worth is convex in alpha. Otherwise it is convex in (alpha, ln alpha)
    taken as two variables, and that curve lies in the triangle of its chord and its end tangents.
    """
    low, high = map(iv.mpf, map(float, cell["ends"]))
    z = [iv.mpf(float(at)) for at in cell["snr"]]
    if len(z) == 1:
        return [(end, end, z[0]) for end in ([low] if low == high else [low, high])]
    require(len(z) == 3 and 0 < low < high, "a cell has one tangent, or three if 0 < low < high")
    apex = log(high / low) / (1 / low - 1 / high)
    return [(low, low, z[0]), (apex, low * exp(apex / low - 1), z[1]), (high, high, z[2])]


def power_value(p: Any, one: Any, linear: Any, rate: Any, rho: Any, *legacy: Any) -> Any:
    """What the power p on one subcarrier is worth. It is concave, as only `linear` can be < 0."""
    price, h, b = legacy
    return linear * p + rate * p / (one + rho * p) + price * log(one + h * p / (one + b * p))


def power_slope(p: Any, one: Any, linear: Any, rate: Any, rho: Any, *legacy: Any) -> Any:
    price, h, b = legacy
    noisy, disturbed = one + rho * p, one + b * p
    return linear + rate / (noisy * noisy) + price * h / (disturbed * (disturbed + h * p))


# What was proven, in words. Text from the file is printed in ASCII, so that none can pose as other.


def settings(problem: Problem, profile: Any) -> list[str]:
    """A line for each setting and each own row. The channels and the beams have a digest."""
    given = problem.given
    names = [name for name in ARGUMENTS.split() if name not in ("channels", "beams", "constraints")]
    shown = {name: json.dumps(given[name]) for name in (*names, *LATER_ARGUMENTS)}
    shown |= {"half_duplex": json.dumps(problem.half_duplex), "profile": json.dumps(profile)}
    shown |= {"antennas": str(problem.L), "receive_antennas": str(problem.L_r)}
    shown["channels"] = digest([given["channels"][link] for link in LINKS])
    shown["beams"] = "null" if given["beams"] is None else digest(given["beams"])
    own_lines = []
    if problem.objective == "a function":
        shown["objective"] = "the least of the rows named objective"
        own_lines += [
            f"objective: {formula(row)} {-row.right + 0.0:+}" for row in problem.rows["objective"]
        ]
    for own in given["constraints"]:
        sign, comparison = own["signs"][0], COMPARISONS[repr(own["signs"])]
        for row in problem.rows[own["name"]][: len(own["right"])]:
            left, right = formula(row, sign), sign * row.right + 0.0
            own_lines.append(f"{own['name']!a}: {left} {comparison} {right!r}")
    return [f"{name}: {text}" for name, text in shown.items()] + own_lines


def formula(row: Row, sign: int = 1) -> str:
    """The row's terms, in the words of a user's function."""
    terms = []
    for factor, (kind, slot, at) in row.terms:
        place = at if slot == FRAME else f"{slot},{at}" if kind >= POWER else slot
        time = f"time[{slot}]*" if row.slot == FRAME and kind >= REFLECTION else ""
        terms.append(f"{sign * factor:+}*{time}{KINDS[kind]}[{place}]")
    return " ".join(terms) or "0"


def digest(nested: list[Any]) -> str:
    """Of all the numbers in their order, as little-endian 64-bit floats."""

    def as_bytes(part: Any) -> bytes:
        return b"".join(map(as_bytes, part)) if type(part) is list else struct.pack("<d", part)

    return f"SHA-256 {hashlib.sha256(as_bytes(nested)).hexdigest()}"


def report(problem: Problem, profile: Any, claims: list[str]) -> str:
    own = [own["name"] for own in problem.given["constraints"]]
    about = (
        f"{problem.M} device(s), {problem.N} subcarrier(s), "
        f"{'half' if problem.half_duplex else 'full'} duplex, objective {problem.objective}"
        f"{' under a profile' * (profile is not None)}, rates in {problem.unit}"
        f"{', given beams' * (problem.L > 1)}{f', own constraints {own!a:.200}' * bool(own)}"
    )
    in_full = "\n".join(f"  {line}" for line in settings(problem, profile))
    name = hashlib.sha256((about + in_full).encode()).hexdigest()[:16]
    lines = [f"Verified, for the problem {name}: {about}.", *claims]
    return "\n".join([*lines, "", "That problem, in full:", in_full, "", lines[0]])


# The whole file.


def check(proof: dict[str, Any]) -> str:
    """What the proof proves, in words. Otherwise it raises `Refused`."""
    require(type(proof) is dict and proof.get("format") == FORMAT, f"it is not a {FORMAT!r} file")
    record("the file", proof, "format half_duplex profile value bound allocation tree problem")
    try:
        problem = Problem(proof)
        return report(problem, proof["profile"], proven_claims(problem, proof))
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        raise Refused(f"a part is missing or damaged ({error!a:.100})") from None


def proven_claims(problem: Problem, proof: dict[str, Any]) -> list[str]:
    found, gains = list(leaves(problem, proof["tree"])), slot_gains(problem)
    allocation, value, bound = proof["allocation"], proof["value"], proof["bound"]
    side = "above" if problem.sense > 0 else "below"
    if (allocation, value, bound) == (None, None, None):
        failure, claims = "it is infeasible", ["No allocation meets all its constraints."]
    else:
        value, bound = signed("value", value), signed("bound", bound)
        require(problem.sense * (bound - value) >= 0, f"the value is {side} the bound")
        value, misses = check_allocation(problem, gains, allocation, value)
        gap = f"The relative gap is {abs(bound / value - 1):.2g}." if value else ""
        failure = f"nothing is {side} {bound!r}"
        claims = [
            f"The allocation meets each constraint to {TOLERANCE:g}, and has the value {value!r}.",
            f"No allocation that meets them exactly has a value {side} {bound!r}. {gap}".strip(),
        ]
        if misses:
            each = ", ".join(f"{name!a} by {missed:.2g}" for name, missed in misses.items())
            claims.append(f"In each constraint's own unit, the allocation misses {each}.")
    for count, (box, leaf) in enumerate(found, 1):
        holds = is_refuted(problem, gains, box, leaf, bound)
        require(
            holds, f"the multipliers of leaf {count} of {len(found)} do not show that {failure}"
        )
    return claims


def verify(path: Path | str) -> str:
    """`check`, for a file. It is read as JSON, and never run."""
    try:
        with Path(path).open("rb") as file:
            text = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise Refused(f"it cannot be read: {error.strerror}") from None
    require(len(text) <= MOST_BYTES, f"it is too large: the limit is {MOST_BYTES:,} bytes")
    try:
        proof = json.loads(text, object_pairs_hook=without_repeats)
    except (ValueError, RecursionError) as error:
        raise Refused(f"it is not JSON: {error!s:.100}") from None
    return check(proof)


def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A reader must not see one value under a key, and the checker another."""
    require(len(dict(pairs)) == len(pairs), "it has a key twice")
    return dict(pairs)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(f"usage: python {sys.argv[0]} PROOF.json")
    try:
        print(verify(sys.argv[1]))
    except Refused as reason:
        sys.exit(f"Refused: {reason}")
