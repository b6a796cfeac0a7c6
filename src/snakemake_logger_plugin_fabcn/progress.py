"""The share of the solves that is done, the time left, and the work at hand."""

import time
from collections.abc import Mapping
from typing import TYPE_CHECKING, TextIO

if TYPE_CHECKING:
    from tqdm import tqdm

STEPS = 20  # lines about the solves, in a pipe
BAR = "{percentage:3.0f}% of {total:,} solves |{bar:20}| {remaining} left  {desc}"


class Progress:
    def __init__(self, stream: TextIO) -> None:
        self.stream = stream
        self.solves: Mapping[str, int] = {}
        self.total = self.done = 0  # in solves
        self.running: dict[int, tuple[str, int]] = {}  # each job's message and solves
        self.first_solve: float | None = None
        self.bar: tqdm | None = None

    def start(self, solves: Mapping[str, int]) -> None:
        """`solves` has their number in each solver job that will run, by the job's name."""
        self.solves, self.total = solves, sum(solves.values())
        if self.total and self.stream.isatty():
            from tqdm import tqdm

            self.bar = tqdm(
                total=self.total,
                file=self.stream,
                bar_format=BAR,
                dynamic_ncols=True,
                smoothing=0,
                leave=False,
            )

    def started(self, job: int, message: str, wildcards: Mapping[str, str]) -> None:
        solves = self.solves.get(wildcards.get("job", ""), 0)
        self.running[job] = message, solves
        if solves and self.first_solve is None:  # the compilation says nothing of the time left
            self.first_solve = time.monotonic()
            if self.bar is not None:
                self.bar.reset()
        if self.bar is not None:
            self.bar.set_description_str(message)
        elif not solves and "seeds" not in wildcards:  # of those there may be thousands
            self.write(message)

    def finished(self, job: int) -> None:
        message, solves = self.running.pop(job, ("", 0))
        solves = min(solves, self.total - self.done)
        before, self.done = self.done, self.done + solves
        if self.bar is not None:
            self.bar.update(solves)
        elif solves and STEPS * before // self.total < STEPS * self.done // self.total:
            elapsed = time.monotonic() - (self.first_solve or 0)
            minutes, seconds = divmod(round(elapsed * (self.total / self.done - 1)), 60)
            share = f"{self.done / self.total:4.0%} of {self.total:,} solves"
            self.write(f"{share}, {minutes}:{seconds:02} left. {message}")

    def write(self, text: str) -> None:
        if self.bar is not None:
            self.bar.write(text, self.stream)
        else:
            print(text, file=self.stream, flush=True)

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()
