"""Proofs of hostile random problems over all extensions. `make stress-proofs` runs 500."""

import argparse
import json
import sys
import tempfile
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
from own_problems import modulated_problem, own_problem
from problems import hostile_problem, mixed_problem

import fabcn
from fabcn.proofs import checker


class Proven(NamedTuple):
    solved: str  # the status from `fabcn.solve`
    proven: str  # and from `fabcn.prove`
    leaves: int
    seconds: float  # of processor time, for the check


def any_problem(seed, most_devices=4, is_modulated=False):
    """A problem, a scheme and a profile (or None)."""
    rng = np.random.default_rng([1966, seed])
    draw = [own_problem, own_problem, mixed_problem, hostile_problem][seed % 4]
    problem, profile = (modulated_problem if is_modulated else draw)(seed, most_devices)
    is_half = rng.random() < 0.3
    if rng.random() < 0.3 and "radar" not in getattr(problem.constraints, "limits", ()):
        problem = with_antennas(problem, rng, problem.devices + is_half)
    if rng.random() < 0.3 and problem.rate_unit == "bit" and not problem.has_functions:
        needs = {key: 1e6 * getattr(problem, key) for key in ("min_legacy_rate", "min_device_rate")}
        problem = replace(problem, rate_unit="bit/s", symbol_rate=1e6, **needs)
    return problem, "half_duplex_optimal" if is_half else "optimal", profile


def with_antennas(problem, rng, slots):
    def fading(*shape):
        return rng.normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)

    def spread(link, count):
        return link[..., None] * fading(*link.shape, count)

    sending, receiving = rng.integers(1, 4, 2)
    forward, backward, interference, legacy = vars(problem.channels).values()
    links = spread(forward, sending), spread(backward, receiving), interference
    beams = fading(slots, problem.subcarriers, sending)
    beams = ["matched", "legacy", beams / np.linalg.norm(beams, axis=-1, keepdims=True)]
    channels = fabcn.Channels(*links, spread(legacy, sending))
    return replace(problem, channels=channels, beams=beams[rng.integers(3)])


def check_proof(seed, most_devices=4, is_modulated=False, **options):
    """`fabcn.prove` writes only what its checker accepts. That must also be what was solved."""
    problem, scheme, profile = any_problem(seed, most_devices, is_modulated)
    expected = fabcn.solve(problem, scheme, profile=profile, **options)
    if expected.status == "failed":
        return Proven("failed", "none", 0, 0.0)
    seconds, verify = [], checker.verify

    def timed(path):
        start = time.process_time()
        verify(path)
        seconds.append(time.process_time() - start)

    with tempfile.TemporaryDirectory() as folder, mock.patch.object(checker, "verify", timed):
        path = Path(folder, "proof.json")
        solution = fabcn.prove(problem, path, scheme, profile=profile, **options)
        proof = json.loads(path.read_text())
    if expected.has_allocation:
        assert proof["value"] == solution.objective_value == expected.objective_value
        assert proof["bound"] in (solution.upper_bound, solution.lower_bound)
    else:
        assert proof["bound"] is None and solution.status == "infeasible"
    leaves = sum("cells" in node for node in proof["tree"])
    return Proven(str(expected.status), str(solution.status), leaves, *seconds)


def main(problems, first_seed, modulated):
    found, faults = [], 0
    for seed in range(first_seed, first_seed + problems):
        try:
            found.append(last := check_proof(seed, is_modulated=modulated))
        except (ValueError, AssertionError) as error:
            faults += 1
            print(f"seed {seed}: FAULT {error!r}", flush=True)
            continue
        if last.solved != last.proven or last.seconds > 10:
            print(f"seed {seed}: {last}", flush=True)
    for (solved, proven), count in Counter(each[:2] for each in found).items():
        print(f"{count:6} {solved}, and {proven} with a proof")
    for name in ("leaves", "seconds"):
        shares = np.percentile([getattr(each, name) for each in found], [50, 90, 99, 100])
        print(f"{name}: median, 90%, 99% and most:", *(f"{value:.3g}" for value in shares))
    print(f"{faults} fault(s)")
    return not faults


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", type=int)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--modulated", action="store_true", help="with bits_per_symbol and snr_gap")
    sys.exit(not main(**vars(parser.parse_args())))
