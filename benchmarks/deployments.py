"""How soon `optimal` closes its gap on 200 settings that a paper might use, in two checkouts.

A solve is stopped from outside, so that the comparison does not rest on either side's `time_limit`.
"""

import json
import math
import signal
import sys
import time
import warnings
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from checkouts import ROOT, Side, command_line, serve

import fabcn

SETTINGS = Path(__file__).with_suffix(".json")  # their paths are relative to the root
MARKS = (0.1, 1, 5)  # seconds of processor time. The last stops a solve
SOLVER_ERROR = 1e-6  # relative: what an allocation can gain by the evaluator's tolerance


class Outcome(NamedTuple):
    status: str
    seconds: float
    value: float = math.nan  # both as ones to maximise
    bound: float = math.nan

    def closes_within(self, seconds: float) -> bool:
        return self.status in ("solved", "infeasible") and self.seconds <= seconds

    def passes(self, other: "Outcome") -> bool:
        """Whether this value contradicts the other's proof."""
        if other.status == "infeasible":
            return not math.isnan(self.value)
        return self.value > other.bound + SOLVER_ERROR * abs(other.bound)


class Stopped(BaseException):
    """No `Exception`, which a solve would turn into its result."""


def stop(*_: object) -> None:
    raise Stopped


def solved(setting: dict, options: dict, limit: float) -> Outcome:
    """Stop after this many seconds of processor time, or never if it is 0."""
    problem = fabcn.Scenario(**setting["scenario"]).problem(setting["seed"])
    start = time.process_time()
    with suppress(Stopped):
        signal.setitimer(signal.ITIMER_PROF, limit)
        solution = fabcn.solve(problem, **options)
        signal.setitimer(signal.ITIMER_PROF, 0)
        numbers = solution.objective_value, solution.upper_bound
        if problem.objective == "min_power":
            numbers = -solution.objective_value, -solution.lower_bound
        return Outcome(str(solution.status), time.process_time() - start, *numbers)
    return Outcome("stopped", limit)


def prepare() -> None:
    signal.signal(signal.SIGPROF, stop)
    warnings.simplefilter("ignore")  # they are about the settings, and not about the solver
    fabcn.solve(fabcn.Scenario(antennas=2).problem())  # so that no compiling counts


def print_shares(settings: list[dict], theirs: list[Outcome], ours: list[Outcome]) -> None:
    kinds = [setting["kind"] for setting in settings]
    marks = "".join(f"{f'{mark} s':>7}" for mark in MARKS)
    print(f"{'The share that closes within':30}{marks}   other:{marks}")
    for kind in [*dict.fromkeys(kinds), "all"]:
        chosen = [place for place, own in enumerate(kinds) if kind in (own, "all")]
        here, there = (
            "".join(
                f"{sum(side[place].closes_within(mark) for place in chosen) / len(chosen):7.1%}"
                for mark in MARKS
            )
            for side in (ours, theirs)
        )
        print(f"{kind:30}{here}{'':9}{there}")


def compare(other: Side, this: Side, settings: list[dict]) -> bool:
    """Print the table, and return whether no value passes the other side's bound."""
    jobs = [(setting, {}, MARKS[-1]) for setting in settings]
    theirs, ours = zip(*((other.run(job), this.run(job)) for job in jobs))
    print_shares(settings, theirs, ours)
    for name, side in (("this", ours), ("the other", theirs)):
        seeds = [one["seed"] for one, own in zip(settings, side) if not own.closes_within(math.inf)]
        print(f"{len(seeds)} stay open in {name} checkout: {seeds}")
    wrong = [one["seed"] for one, a, b in zip(settings, ours, theirs) if a.passes(b) or b.passes(a)]
    print(f"{len(wrong)} value(s) pass the other side's bound: {wrong}")
    return not wrong


def to_the_end(this: Side, settings: list[dict], options: dict) -> None:
    """Print how this checkout's solves end by themselves, with these options."""
    found = [this.run((setting, options, 0)) for setting in settings]
    counts = dict(Counter(own.status for own in found))
    gaps = [abs(own.bound / own.value - 1) for own in found if own.status == "unconverged"]
    print(
        f"With {options or 'the defaults'}: {counts}; the longest takes "
        f"{max(own.seconds for own in found):.1f} s; the widest gap is {max(gaps, default=0):.1%}"
    )


if __name__ == "__main__":
    parser = command_line(__doc__)
    parser.add_argument("--settings", type=Path, default=SETTINGS, help="another file of them")
    arguments = parser.parse_args()
    if arguments.serve:
        prepare()
        serve(solved)
    else:
        chosen = json.loads(arguments.settings.read_text())[: 6 if arguments.small else None]
        with Side(__file__, arguments.checkout) as other, Side(__file__, ROOT) as this:
            agree = compare(other, this, chosen)
            to_the_end(this, chosen, {})
            to_the_end(this, chosen, {"time_limit": 1})
        sys.exit(not agree)
