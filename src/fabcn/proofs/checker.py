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

import json
import math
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
ACCURACY = 1e-9  # relative: by this much its value may differ from the one stated
MOST_BYTES, MOST_STEPS = 20_000_000, 200_000_000  # a step is about one operation on intervals
ARGUMENTS = """channels beams noise_power self_interference rate_unit symbol_rate frame_duration
    efficiency harvester legacy_user legacy_users objective weights circuit_power min_legacy_rate
    min_energy min_device_rate device_circuit_power total_power peak_power max_reflection
    reflection_levels constraints"""
TIME, RATE, LEGACY_RATE, ENERGY, REFLECTION, POWER, REFLECTED = range(7)  # kinds of variable
FRAME = -1  # the slot of a variable or a row that belongs to the whole frame

iv = MPIntervalContext()
iv.prec = 128
ZERO, ONE = iv.mpf(0), iv.mpf(1)
Interval = Any
Variable = tuple[int, int, int]  # kind, slot, and the subcarrier, device or user
Box = dict[tuple[int, int | None], tuple[float, float]]  # by (slot, device); None for its alpha


class Refused(Exception):
    """The file proves nothing, for this reason."""


def require(holds: object, reason: str) -> None:
    if not holds:
        raise Refused(reason)


def numbers(name: str, value: Any, *shape: int, low: float = 0, high: float = 1e300) -> Any:
    """Floats within these limits, in nested lists of this shape."""
    if shape:
        require(type(value) is list and len(value) == shape[0], f"{name} has the wrong shape")
        return [numbers(name, entry, *shape[1:], low=low, high=high) for entry in value]
    if type(value) not in (int, float) or not low <= value <= high:
        raise Refused(f"{name} must be a number from {low:g} to {high:g}, not {value!r:.30}")
    return float(value)


def signed(name: str, value: Any, *shape: int) -> Any:
    return numbers(name, value, *shape, low=-1e300)


def index(name: str, value: Any, count: int) -> int:
    require(type(value) is int and 0 <= value < count, f"{name} must be a whole number < {count}")
    return value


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


def exp(x: Any) -> Any:
    return math.exp(x) if isinstance(x, float) else iv.exp(x)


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
        names, self.curve, self.derivative = FORMULAS[data["formula"]]
        given = {n: numbers(n, data["parameters"][n], low=1e-300 * (n != "b")) for n in names}
        self.parameters = [iv.mpf(value) for value in given.values()]
        self.start = numbers("sensitivity", data["sensitivity"])
        end = 1e300 if data["saturation"] is None else data["saturation"]
        self.end = numbers("saturation", end, low=self.start)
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


class Gains(NamedTuple):
    """Per watt in one slot, for each subcarrier. The first three are over the noise."""

    backscatter: list[Interval]  # |F G|^2
    signal: list[Interval]  # |H|^2
    interference: list[Interval]  # |F V|^2
    own: list[Interval]  # |F|^2 of the slot's device
    incident: list[list[Interval]]  # |F|^2 of every device


class Problem:
    def __init__(self, proof: dict[str, Any]) -> None:
        given, self.half_duplex = proof["problem"], proof["half_duplex"]
        odd = set(given) ^ set(ARGUMENTS.split())
        require(not odd, f"the problem lacks, or should not have, {sorted(odd)!r:.80}")
        require(type(self.half_duplex) is bool, "half_duplex must be true or false")
        forward = given["channels"]["forward"]
        self.M, self.N, self.L = M, N, L = len(forward), len(forward[0]), len(forward[0][0])
        self.S = S = M + self.half_duplex  # in half duplex, the first slot is the legacy users'
        self.J = J = index("legacy_users", given["legacy_users"], 4097)

        def each(name: str, count: int, high: float = 1e300) -> list[float]:
            value = given[name] if type(given[name]) is list else [given[name]] * count
            return numbers(name, value, count, high=high)

        def positive(name: str) -> Interval:
            return iv.mpf(numbers(name, given[name], low=1e-300))

        self.user = [index("legacy_user", j, J) for j in given["legacy_user"]]
        require(len(self.user) == N and L, "legacy_user or forward has the wrong shape")
        self.duration, self.efficiency = positive("frame_duration"), each("efficiency", M)
        self.harvester: Table | None = None
        if (curve := given["harvester"]) is not None:
            self.harvester = Formula(curve) if type(curve) is dict else Table(curve)
        self.levels = given["reflection_levels"]
        if self.levels is not None:
            self.levels = sorted(numbers("reflection_levels", self.levels, len(self.levels)))
        self.peak = each("peak_power", N)
        self.most_reflection = [0.0] * self.half_duplex + each("max_reflection", M, high=1)
        self.unit = given["rate_unit"]
        nats = {"nat": ONE, "bit": iv.log(2), "bit/s": iv.log(2)}[self.unit]
        self.per_nat = (positive("symbol_rate") if self.unit == "bit/s" else ONE) / nats / N
        self.noise = positive("noise_power")
        residual = numbers("self_interference", given["self_interference"])
        self.residual = ZERO if self.half_duplex else residual / self.noise
        self.budget = numbers("total_power", given["total_power"])
        self.circuit_power = numbers("circuit_power", given["circuit_power"])
        require(self.steps(proof) <= MOST_STEPS, "it is too large: the check would take hours")

        rates = [(RATE, FRAME, m) for m in range(M)]
        self.spending = [(-1.0, (POWER, r, k)) for r in range(S) for k in range(N)]
        own_time = [(TIME, r, 0) for r in range(S - M, S)]
        drain = [-self.duration * watts for watts in each("device_circuit_power", M)]
        self.rows = {
            "min_device_rate": [
                Row([(1.0, rates[m])], need) for m, need in enumerate(each("min_device_rate", M))
            ],
            "min_legacy_rate": [
                Row([(1.0, (LEGACY_RATE, FRAME, j))], need)
                for j, need in enumerate(each("min_legacy_rate", J))
            ],
            "min_energy": [
                Row([(1.0, (ENERGY, FRAME, m)), (drain[m], own_time[m])], need)
                for m, need in enumerate(each("min_energy", M))
            ],
            "total_power": [Row(self.spending, -self.budget)],
            "total_time": [Row([(-1.0, (TIME, r, 0)) for r in range(S)], -1.0)],
        }
        goal = given["objective"]
        self.objective = "a function" if type(goal) is dict else goal
        weights = [1.0] * M if given["weights"] is None else each("weights", M)
        shares = [1.0] * M if proof["profile"] is None else numbers("profile", proof["profile"], M)
        require(goal == "sum" or given["weights"] is None, "weights go with sum only")
        require(goal == "max_min" or proof["profile"] is None, "a profile goes with max_min only")
        if type(goal) is dict:
            rows = [row._replace(weight=1.0) for row in self.own_rows(goal)]
            require({row.slot for row in rows} == {FRAME}, "the objective is about one slot")
        elif goal in ("max_min", "proportional_fair"):
            rows = [Row([(1.0, rate)], weight=share) for rate, share in zip(rates, shares)]
        elif goal in ("sum", "energy_efficiency"):  # of a ratio, the numerator
            rows = [Row(list(zip(weights, rates)), weight=1.0)]
        else:
            require(goal == "min_power", f"the objective {goal!r:.40} is unknown")
            rows = [Row(self.spending, weight=1.0)]  # so minus the power is maximised
        self.rows["objective"], self.sense = rows, -1 if goal == "min_power" else 1
        for own in given["constraints"]:
            require(own["name"] not in self.rows, f"two constraints are named {own['name']!r:.40}")
            self.rows[own["name"]] = self.own_rows(own)
        self.limits = self.single_limits()

    def steps(self, proof: dict[str, Any]) -> int:
        """About how long the check would take, before any of it is done."""
        given, S, M, N = proof["problem"], self.S, self.M, self.N
        own = [c for c in (given["objective"], *given["constraints"]) if type(c) is dict]
        terms = sum(len(c["terms"]) + len(c["right"]) for c in own)
        points = len(self.harvester.corners) if self.harvester else 0
        per_node = 10 * terms + self.J + S * (M * (4 * N + 20 * points) + len(self.levels or ()))
        cells = sum(len(c) for node in proof["tree"] for c in node.get("cells", ()))
        antennas = self.L + len(given["channels"]["backward"][0][0]) // S
        return 20 * S * M * N * antennas + (1 + len(proof["tree"])) * per_node + 150 * N * cells

    def own_rows(self, data: Any) -> list[Row]:
        name = f"a part of {data['name']!r:.40}"
        rights = signed(name, data["right"], len(data["right"]))
        terms: list[list[tuple[float, Variable]]] = [[] for _ in rights]
        slots: list[set[int]] = [set() for _ in rights]
        counts = [1, self.M, self.J, self.M, 1, self.N, self.N]
        require(data["signs"] in ([1], [-1], [1, -1], [-1, 1]), f"{name} has wrong signs")
        for row, factor, kind, slot, at, timed in data["terms"]:
            index(name, row, len(rights))
            index(name, at, counts[index(name, kind, len(counts))])
            factor = signed(name, factor)
            if kind in (RATE, LEGACY_RATE, ENERGY):
                require(min(sign * factor for sign in data["signs"]) >= 0, f"{name} is not concave")
                require((slot, timed) == (FRAME, False), f"{name} is no variable")
            else:
                index(name, slot, self.S)
                require(
                    timed is True or (timed is False and kind != TIME), f"{name} is no variable"
                )
            terms[row].append((factor, (kind, slot, at)))
            slots[row].add(FRAME if timed else slot)
        require(all(len(about) <= 1 for about in slots), f"{name} mixes slots")
        return [
            Row([(sign * f, v) for f, v in own], sign * right, slot=max(about, default=FRAME))
            for sign in data["signs"]
            for own, right, about in zip(terms, rights, slots)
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

    def allowed_levels(self, slot: int) -> list[float] | None:
        return self.levels if slot >= self.half_duplex else None


def slot_gains(problem: Problem, given: dict[str, Any]) -> list[Gains]:
    """From the channels, which are complex numbers as [real, imaginary]."""
    S, M, N, L, channels = problem.S, problem.M, problem.N, problem.L, given["channels"]
    forward = signed("forward", channels["forward"], M, N, L, 2)
    backward = signed("backward", channels["backward"], M, N, len(channels["backward"][0][0]), 2)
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
    heard = []
    for beams in [None] if L == 1 else signed("beams", given["beams"], S, N, L, 2):
        require(all(abs(norm(w) - 1).b <= 3e-6 for w in beams or ()), "a beam's norm is not 1")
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


def variables(problem: Problem, gains: list[Gains], allocation: Any) -> dict[Variable, Interval]:
    """The value of each. The limits on single numbers must hold exactly."""
    S, M, N = problem.S, problem.M, problem.N
    times = numbers("the allocation's time", allocation["time"], S)
    alphas = [0.0] * (S - M) + numbers("the allocation's reflection", allocation["reflection"], M)
    powers = numbers("the allocation's power", allocation["power"], S, N)
    found: dict[Variable, Interval] = defaultdict(lambda: ZERO)
    for r, (gain, tau, alpha, watts) in enumerate(zip(gains, times, alphas, powers)):
        levels = problem.allowed_levels(r)
        require(all(map(float.__le__, watts, problem.peak)), "the allocation breaks peak_power")
        require(alpha <= problem.most_reflection[r], "the allocation breaks max_reflection")
        require(levels is None or alpha in levels, "the allocation breaks reflection_levels")
        tau, alpha, power = iv.mpf(tau), iv.mpf(alpha), [iv.mpf(p) for p in watts]
        found[TIME, r, 0], found[REFLECTION, r, 0] = tau, alpha
        for k, p in enumerate(power):
            found[POWER, r, k], found[REFLECTED, r, k] = p, alpha * gain.own[k] * p
            sinr = gain.signal[k] * p / (ONE + alpha * gain.interference[k] * p)
            found[LEGACY_RATE, FRAME, problem.user[k]] += tau * iv.log(ONE + sinr) * problem.per_nat
        snr = alpha * dot(gain.backscatter, [p / (ONE + problem.residual * p) for p in power])
        found[RATE, FRAME, r - (S - M)] = tau * iv.log(ONE + snr) * problem.per_nat
        for m in range(M):
            u = dot(gain.incident[m], power) * (ONE - alpha if m == r - (S - M) else ONE)
            kept = u * problem.efficiency[m]
            if problem.harvester:
                least, most = map(problem.harvester.output, outwards(u))
                kept = iv.mpf([least.a, most.b])
            found[ENERGY, FRAME, m] += problem.duration * tau * kept
    return found


def surplus(row: Row, values: dict[Variable, Interval]) -> tuple[Interval, Interval]:
    """The row's terms less its right side, and the sum of all their sizes."""
    total, size = -iv.mpf(row.right), iv.mpf(abs(row.right))
    for factor, (kind, slot, at) in row.terms:
        is_timed = row.slot == FRAME and kind >= REFLECTION
        term = factor * values[kind, slot, at] * (values[TIME, slot, 0] if is_timed else ONE)
        total, size = total + term, size + abs(term)
    return total, size


def check_allocation(problem: Problem, gains: list[Gains], allocation: Any, value: float) -> None:
    values = variables(problem, gains, allocation)
    even = min(max(problem.peak), problem.budget / problem.N)
    for name, rows in problem.rows.items():
        for row in rows if name != "objective" else ():
            room, size = surplus(row, values)
            if row.right == 0:  # so it has no scale. Add its terms at even times and powers
                for factor, (kind, slot, at) in row.terms:
                    back = even * gains[slot].own[at] if kind == REFLECTED else 0
                    typical = {TIME: 1 / problem.S, REFLECTION: 1, POWER: even}.get(kind, back)
                    size += abs(factor) * typical
            is_exempt = row.slot != FRAME and values[TIME, row.slot, 0] == 0
            is_met = is_exempt or (room + TOLERANCE * size).a >= 0
            require(is_met, f"the allocation breaks {name!r:.40}")

    rows = [row for row in problem.rows["objective"] if row.weight]
    each, sizes = zip(*([part / row.weight for part in surplus(row, values)] for row in rows))
    found = iv.mpf([min(x.a for x in each), min(x.b for x in each)])
    if problem.objective == "proportional_fair":
        found = geometric_mean(each)
    elif problem.objective == "energy_efficiency":
        consumed = problem.circuit_power - surplus(Row(problem.spending), values)[0]
        found = found / consumed if consumed.a > 0 else ZERO
    size = max(x.a for x in sizes) if problem.objective == "a function" else abs(found)
    is_near = abs(problem.sense * found - value).b <= (ACCURACY * size).a
    require(is_near, f"the allocation's value is {problem.sense * float(found.a)!r}, not {value!r}")


def geometric_mean(values: Any) -> Interval:
    if any(x.a <= 0 for x in values):  # they are exactly 0, then
        return ZERO
    return iv.exp(sum(map(iv.log, values)) / len(values))


# The leaves cover everything.


def leaves(problem: Problem, tree: list[Any]) -> Iterator[tuple[Box, Any]]:
    """Each leaf, with its box. After a split come all nodes below it, and then all above it."""
    open_boxes: list[Box] = [{}]
    for node in tree:
        require(open_boxes, "the tree has more leaves than its splits make")
        box = open_boxes.pop()
        if "split" in node:
            slot, device = node["split"]
            index("a split's slot", slot, problem.S)
            index("a split's device", 0 if device is None else device, problem.M)
            low, high = box.get((slot, device), (0.0, math.inf))
            at = numbers("a split", node["at"], low=low, high=min(high, 1e300))
            open_boxes += [box | {(slot, device): (at, high)}, box | {(slot, device): (low, at)}]
        else:
            require(len(node["cells"]) == problem.S, "a leaf must have cells for each slot")
            for slot, cells in enumerate(node["cells"]):
                require(covers(problem, box, slot, cells), f"a cell is missing in slot {slot}")
            yield box, node
    require(not open_boxes, "a leaf is missing, so the tree does not cover all allocations")


def covers(problem: Problem, box: Box, slot: int, cells: list[Any]) -> bool:
    """Whether the gaps before, between and after the cells hold no allowed reflection."""
    lows, highs = zip(box.get((slot, None), (0.0, 1.0)), problem.limits[REFLECTION, slot, 0])
    low, high = max(lows), min(highs)
    ends = [end for cell in cells for end in numbers("a cell", cell["ends"], 2, high=1)]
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
        require(name in problem.rows, f"there are multipliers for an unknown {name!r:.40}")
        rows = problem.rows[name]
        multipliers = numbers(f"a multiplier of {name!r:.40}", given, len(rows))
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
        slopes.append(iv.mpf(signed("a slope", leaf["slopes"][slot][m])))
        low, high = box.get((slot, m), (0.0, math.inf))
        most = outwards(dot(gain.incident[m], [high for _, high in limits]))[1]
        constant += problem.harvester.intercept(price, slopes[m], low, max(low, min(high, most)))
    # So a watt on subcarrier k is worth direct + alpha x turned, apart from the rates.
    lost = slopes[device] if device >= 0 else ZERO
    direct = [prices[POWER, slot, k] + dot(slopes, f) for k, f in enumerate(zip(*gain.incident))]
    turned = [(prices[REFLECTED, slot, k] - lost) * gain.own[k] for k in range(N)]
    of_users = [prices[LEGACY_RATE, FRAME, j] * problem.per_nat for j in problem.user]
    of_rate = prices[RATE, FRAME, device] * problem.per_nat if device >= 0 else ZERO

    for cell in leaf["cells"][slot]:
        for alpha, backscattered, z in corners(cell):
            per_snr = of_rate / (ONE + z)  # ln(1 + snr) lies below its tangent at z
            total = constant + prices[REFLECTION, slot, 0] * alpha
            total += of_rate * iv.log(ONE + z) - per_snr * z
            per_gain = per_snr * backscattered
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
    low, high = map(iv.mpf, numbers("a cell", cell["ends"], 2))
    z = [iv.mpf(at) for at in numbers("a cell's snr", cell["snr"], len(cell["snr"]))]
    if len(z) == 1:
        return [(end, end, z[0]) for end in ([low] if low == high else [low, high])]
    require(len(z) == 3 and 0 < low < high, "a cell has one tangent, or three if 0 < low < high")
    apex = iv.log(high / low) / (1 / low - 1 / high)
    return [(low, low, z[0]), (apex, low * iv.exp(apex / low - 1), z[1]), (high, high, z[2])]


def power_value(p: Any, one: Any, linear: Any, rate: Any, rho: Any, *legacy: Any) -> Any:
    """What the power p on one subcarrier is worth. It is concave, as only `linear` can be < 0."""
    price, h, b = legacy
    return linear * p + rate * p / (one + rho * p) + price * iv.log(one + h * p / (one + b * p))


def power_slope(p: Any, one: Any, linear: Any, rate: Any, rho: Any, *legacy: Any) -> Any:
    price, h, b = legacy
    noisy, disturbed = one + rho * p, one + b * p
    return linear + rate / (noisy * noisy) + price * h / (disturbed * (disturbed + h * p))


# The whole file.


def check(proof: dict[str, Any]) -> str:
    """What the proof proves, in words. Otherwise it raises `Refused`."""
    require(type(proof) is dict and proof.get("format") == FORMAT, f"it is not a {FORMAT!r} file")
    problem = Problem(proof)
    found = list(leaves(problem, proof["tree"]))
    gains = slot_gains(problem, proof["problem"])
    allocation, value, bound = proof["allocation"], proof["value"], proof["bound"]
    side = "above" if problem.sense > 0 else "below"
    if (allocation, value, bound) == (None, None, None):
        failure, claims = "it is infeasible", ["No allocation meets all its constraints."]
    else:
        value, bound = signed("value", value), signed("bound", bound)
        require(problem.sense * (bound - value) >= 0, f"the value is {side} the bound")
        check_allocation(problem, gains, allocation, value)
        gap = f"The relative gap is {abs(bound / value - 1):.2g}." if value else ""
        failure = f"nothing is {side} {bound!r}"
        claims = [
            f"The allocation meets each constraint to {TOLERANCE:g}, and has the value {value!r}.",
            f"No allocation that meets them exactly has a value {side} {bound!r}. {gap}".strip(),
        ]
    for count, (box, leaf) in enumerate(found, 1):
        holds = is_refuted(problem, gains, box, leaf, bound)
        require(
            holds, f"the multipliers of leaf {count} of {len(found)} do not show that {failure}"
        )
    own = [own["name"] for own in proof["problem"]["constraints"]]
    about = (
        f"Verified, for the problem in the file: {problem.M} device(s), {problem.N} subcarrier(s), "
        f"{'half' if problem.half_duplex else 'full'} duplex, objective {problem.objective}"
        f"{' under a profile' * (proof['profile'] is not None)}, rates in {problem.unit}"
        f"{', given beams' * (problem.L > 1)}{f', own constraints {own!r:.200}' * bool(own)}."
    )
    return "\n".join([about, *claims])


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
    try:
        return check(proof)
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        raise Refused(f"a part is missing or damaged ({error!r:.100})") from None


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
