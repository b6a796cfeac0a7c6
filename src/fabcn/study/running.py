"""Solves an experiment's grid in memory: in this process, or in several."""

import signal
import sys
import warnings
from collections.abc import Generator
from contextlib import closing
from typing import NamedTuple

from tqdm import tqdm

from fabcn.model.arrays import Array
from fabcn.solvers.backends import load_backend
from fabcn.study.dataset import Solves
from fabcn.study.grid import Point
from fabcn.study.methods import Method
from fabcn.study.network import Network
from fabcn.study.records import pack
from fabcn.study.sameness import fingerprint

MOST_SEEDS_AT_ONCE = 20  # keeps the bar moving and the workers equally busy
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
    warnings: list[Warning]


def solve_grid(
    points: list[Point], seeds: range, keep: tuple[str, ...], workers: int
) -> list[Solves]:
    """The records at each point. Solves that several points share are done once."""
    length = min(MOST_SEEDS_AT_ONCE, -(-len(seeds) * len(points) // (4 * workers)))
    records: dict[str, list[Array]] = {}
    solves: list[Solves] = []
    pieces = []
    for point in points:
        names = {name: fingerprint([point.network, m]) for name, m in point.methods.items()}
        new = {names[name]: m for name, m in point.methods.items() if names[name] not in records}
        solves.append({name: records.setdefault(names[name], []) for name in names})
        for start in range(0, len(seeds) if new else 0, length):
            pieces.append(Piece(point.network, new, seeds[start : start + length], keep))

    told = set()
    with _bar(sum(piece.solves for piece in pieces)) as bar, closing(_all(pieces, workers)) as done:
        for piece, outcome in zip(pieces, done):
            for name, part in outcome.records.items():
                records[name].append(part)
            for warning in outcome.warnings:
                if str(warning) not in told:
                    told.add(str(warning))
                    warnings.warn(warning, stacklevel=3)
            bar.update(piece.solves)
    return solves


def _solve(piece: Piece) -> Outcome:
    realisations = piece.network.source.realisations(piece.seeds)
    with warnings.catch_warnings(record=True) as caught:
        records = {
            name: pack(method.solve(piece.network, piece.seeds, realisations), piece.keep)
            for name, method in piece.methods.items()
        }
    return Outcome(records, [w.message for w in caught if isinstance(w.message, Warning)])


def _all(pieces: list[Piece], workers: int) -> Generator[Outcome, None, None]:
    if workers == 1:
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
        for future in [pool.submit(_solve, piece) for piece in pieces]:
            yield future.result()
    finally:
        pool.shutdown(kill_workers=True)


def _bar(solves: int) -> tqdm:
    is_watched = sys.stderr.isatty() or "ipykernel" in sys.modules
    seconds_between = 0.1 if is_watched else 2.0
    return tqdm(total=solves, unit=" solves", delay=QUIET_SECONDS, mininterval=seconds_between)
