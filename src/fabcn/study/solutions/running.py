"""Solves an experiment's grid in memory: in this process, or in several."""

import math
import pickle
import signal
import sys
import warnings
from collections import defaultdict
from collections.abc import Generator
from contextlib import closing
from multiprocessing import current_process
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from fabcn.config.experiment import KEEPABLE
from fabcn.errors import warn
from fabcn.model.arrays import Array
from fabcn.solvers.backends import load_backend
from fabcn.study.dataset.stored import Solves
from fabcn.study.problems.network import Network
from fabcn.study.problems.stored_rows import what_functions_gave
from fabcn.study.sameness import fingerprint
from fabcn.study.scenarios.grid import Point
from fabcn.study.solutions.methods import Method
from fabcn.study.solutions.records import with_field
from fabcn.study.user_code.importing import users_modules

MOST_SEEDS_AT_ONCE = 128  # keeps the bar moving and the workers equally busy
LARGEST_PIECE = 2**17  # seeds x devices x subcarriers
QUIET_SECONDS = 2  # shorter work shows no bar


class Piece(NamedTuple):
    """Some methods on some seeds of one network."""

    network: Network
    methods: dict[str, Method]  # by the fingerprint of the solves
    seeds: range
    keep: tuple[str, ...]

    @property
    def solves(self) -> int:
        return len(self.methods) * len(self.seeds)


class Outcome(NamedTuple):
    records: dict[str, Array]  # by the fingerprint of the solves
    drawn: list[bytes]  # by the channel function, if that is needed
    warnings: list[Warning]


def solve_grid(
    points: list[Point], seeds: range, keep: tuple[str, ...], workers: int
) -> list[Solves]:
    """The records at each point. Solves that several points share are done once."""
    if any(point.metrics for point in points):  # which get whole problems and solutions
        keep = KEEPABLE
    elif "prices" in keep:
        keep = (*keep, "power", "channels")
    pieces = _pieces(points, seeds, keep, workers)
    drawn: defaultdict[str, dict[int, bytes]] = defaultdict(dict)
    records: defaultdict[str, list[Array]] = defaultdict(list)
    told = set()
    with _bar(sum(piece.solves for piece in pieces)) as bar, closing(_all(pieces, workers)) as done:
        for piece, outcome in zip(pieces, done):
            for name, part in outcome.records.items():
                records[name].append(part)
            drawn[fingerprint(piece.network)].update(zip(piece.seeds, outcome.drawn))
            for warning in outcome.warnings:
                if str(warning) not in told:
                    told.add(str(warning))
                    warnings.warn(warning, stacklevel=3)
            bar.update(piece.solves)
    return [
        Solves(
            {name: records[_name(point, method)] for name, method in point.methods.items()},
            drawn[fingerprint(point.network)].values,
        )
        for point in points
    ]


def _name(point: Point, method: Method) -> str:
    return fingerprint([point.network, method])


def _pieces(points: list[Point], seeds: range, keep: tuple[str, ...], workers: int) -> list[Piece]:
    """Each distinct solve once, in at least four pieces a worker if there are enough."""
    largest = max(point.network.weight for point in points)
    share = math.ceil(len(seeds) * len(points) / (4 * workers))
    length = min(MOST_SEEDS_AT_ONCE, max(1, LARGEST_PIECE // largest), share)
    parts = [seeds[start : start + length] for start in range(0, len(seeds), length)]
    pieces: list[Piece] = []
    planned: set[str] = set()
    for point in points:
        methods = {_name(point, method): method for method in point.methods.values()}
        if new := {name: method for name, method in methods.items() if name not in planned}:
            planned.update(new)
            pieces += [Piece(point.network, new, part, keep) for part in parts]
    return pieces


def _solve(piece: Piece) -> Outcome:
    network, seeds = piece.network, piece.seeds
    with warnings.catch_warnings(record=True) as caught:
        problems = network.problems(network.source.realisations(seeds), seeds)
        gave = what_functions_gave(network, problems) if "channels" in piece.keep else {}
        rows = gave.get("rows", np.empty(0))
        records = {
            name: with_field(method.records(network, seeds, problems, piece.keep), "rows", rows)
            for name, method in piece.methods.items()
        }
    said = [w.message for w in caught if isinstance(w.message, Warning)]
    return Outcome(records, list(gave.get("drawn", ())), said)


def _all(pieces: list[Piece], workers: int) -> Generator[Outcome, None, None]:
    if workers == 1 or current_process().daemon:  # a pool's worker may not start others
        yield from map(_solve, pieces)
        return
    # loky sends a notebook's functions along, and does not run a script's top level again.
    from loky import ProcessPoolExecutor

    for backend in {method.backend for piece in pieces for method in piece.methods.values()}:
        if backend:
            load_backend(backend)  # compiles the kernel once, for all
    pool = ProcessPoolExecutor(
        min(workers, len(pieces)),
        initializer=signal.signal,  # Ctrl-C is for this process, which then ends the workers
        initargs=(signal.SIGINT, signal.SIG_IGN),
        env={"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
    )
    try:
        for future in [pool.submit(_solve_packed, packed) for packed in _packed(pieces)]:
            yield future.result()
    finally:
        pool.shutdown(kill_workers=True)


def _packed(pieces: list[Piece]) -> list[bytes]:
    """With the user's modules as they are in memory. A worker would import what is on disk."""
    import cloudpickle

    registered = cloudpickle.list_registry_pickle_by_value()
    modules = [module for module in users_modules() if module.__name__ not in registered]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return [cloudpickle.dumps(piece) for piece in pieces]
    except (TypeError, pickle.PicklingError) as error:
        warn(f"the workers import your modules from disk, since they cannot be sent: {error}")
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    return [cloudpickle.dumps(piece) for piece in pieces]


def _solve_packed(packed: bytes) -> Outcome:
    return _solve(pickle.loads(packed))


def _bar(solves: int) -> tqdm:
    is_watched = sys.stderr.isatty() or "ipykernel" in sys.modules
    seconds_between = 0.1 if is_watched else 2.0
    return tqdm(total=solves, unit=" solves", delay=QUIET_SECONDS, mininterval=seconds_between)
