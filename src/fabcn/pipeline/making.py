"""The job of a result with a fixed name: a dataset, a figure, a table or a page."""

from __future__ import annotations

from argparse import ArgumentParser
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TextIO

from fabcn.pipeline.job import logged
from fabcn.errors import StudyError
from fabcn.pipeline.staleness.receipts import Call, Receipt, leave_receipt, receipt_of_dataset
from fabcn.pipeline.staleness.tracing import Tracer
from fabcn.pipeline.storage.atomic import atomic, write_text
from fabcn.pipeline.storage.datasets import open_dataset, write_dataset
from fabcn.pipeline.storage.gathering import StoredSolves, WantedSolves
from fabcn.pipeline.storage.settings import read_settings

if TYPE_CHECKING:
    import xarray as xr

Content = str | Callable[[Path], None]  # a text, or a function that writes a file


class Order(NamedTuple):
    """What the plan tells such a job."""

    key: str
    settings: dict[str, Any]
    inputs: list[Path]  # files of solves, or datasets
    new_jobs: list[str]  # the solver jobs among them that belong to this run
    outdated: list[str]  # the tokens of the datasets that this run must replace
    results: Path
    call: Call


@dataclass(frozen=True)
class Job:
    order: Order
    outputs: list[tuple[str, Path]]  # each with its name in the rule, if it has one
    screen: TextIO

    @property
    def settings(self) -> dict[str, Any]:
        return self.order.settings

    def solves(self) -> StoredSolves:
        return StoredSolves(self._inputs(".npz"), just_made=set(self.order.new_jobs))

    def datasets(self) -> list[xr.Dataset]:
        """Its inputs, if they are current. `--allowed-rules` can pass on a stale one."""
        for file in self._inputs(".nc"):
            receipt = receipt_of_dataset(file)
            is_wanted = receipt and receipt.key in self.settings["datasets"].values()
            if not (receipt and is_wanted) or receipt.token in self.order.outdated:
                raise StudyError(
                    f"{file} is out of date: it was made from other settings or code. "
                    "Run snakemake again, with all its rules allowed"
                )
        return list(map(open_dataset, self._inputs(".nc")))

    def _inputs(self, suffix: str) -> list[Path]:
        return [file for file in self.order.inputs if file.suffix == suffix]

    def write_dataset(self, wanted: WantedSolves) -> None:
        """Its receipt has a note of what the user's metrics opened."""
        order, stored = self.order, self.solves()
        points = wanted.layout.metrics
        is_traced = any(metric.function.files for own in points for metric in own.metrics)
        tracer = Tracer(ignored=[order.results])

        def attributes() -> dict[str, str]:
            note = tracer.note(order.key) if is_traced else None
            receipt = Receipt.new(order.key, order.inputs, order.call, note)
            return {"key": order.key, "receipt": receipt.as_text()}

        with tracer.tracing(order.key) if is_traced else nullcontext():
            write_dataset(self.outputs[0][1], wanted.layout, wanted.read(stored), attributes)

    def write(self, **contents: Content) -> None:
        """Write the rule's outputs by their names. A user's version of it may leave some out."""
        for name, path in self.outputs:
            if name not in contents and len(contents) > 1:
                raise StudyError(
                    f"give each output of this rule one of the names {', '.join(contents)}"
                )
            content = contents.get(name, next(iter(contents.values())))
            if isinstance(content, str):
                write_text(path, content)
            else:
                with atomic(path) as scratch:
                    content(scratch)
        receipt = Receipt.new(self.order.key, self.order.inputs, self.order.call, None)
        leave_receipt(receipt, self.order.results, [path for _, path in self.outputs])


@contextmanager
def started(description: str | None) -> Iterator[Job]:
    """The job that the command line names. What it prints goes to its log."""
    parser = ArgumentParser(description=description)
    parser.add_argument("--order", required=True, help="the job's settings")
    parser.add_argument("--outputs", nargs="*", default=[], metavar="NAME=PATH")
    parser.add_argument("--log", required=True)
    given = parser.parse_args()
    outputs = [(name, Path(path)) for name, _, path in (o.partition("=") for o in given.outputs)]
    with logged(given.log) as screen:
        yield Job(read_settings(given.order), outputs, screen)
