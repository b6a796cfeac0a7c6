"""What the benchmarks share that compare this checkout with another.

Each side runs in a process of its own, and they take turns, since a machine's speed drifts.
"""

import argparse
import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

ROOT = Path(__file__).resolve().parents[1]


class Side:
    """A process that runs a benchmark's script with a checkout's library, and serves its jobs."""

    def __init__(self, script: str, checkout: Path) -> None:
        settings = {"PYTHONPATH": str(checkout / "src"), "OMP_NUM_THREADS": "1"}
        environment = os.environ | settings | {"TQDM_DISABLE": "1"}
        command = [sys.executable, str(Path(script).resolve()), "--serve", str(checkout)]
        pipes = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
        self.process = subprocess.Popen(command, cwd=ROOT, env=environment, **pipes)

    def run(self, job: tuple) -> Any:
        pickle.dump(job, self.process.stdin)
        self.process.stdin.flush()
        return pickle.load(self.process.stdout)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.process.communicate(pickle.dumps(None))


def serve(function: Callable[..., object]) -> None:
    """The other end of a `Side`. A job has this function's arguments."""
    while job := pickle.load(sys.stdin.buffer):
        pickle.dump(function(*job), sys.stdout.buffer)
        sys.stdout.flush()


def command_line(description: str | None) -> argparse.ArgumentParser:
    def checkout(path: str) -> Path:
        if not Path(path, "src", "fabcn").is_dir():
            raise argparse.ArgumentTypeError(f"{path} has no src/fabcn")
        return Path(path).resolve()

    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("checkout", type=checkout, help="the other checkout, with its folder src")
    parser.add_argument("--small", action="store_true", help="only check that it runs")
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    return parser
