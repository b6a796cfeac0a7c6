"""The jobs that look at a whole run: the paper's claims, the two back ends, and the statuses."""

import shlex
from dataclasses import dataclass
from typing import TYPE_CHECKING

from fabcn.pipeline import paths
from fabcn.pipeline.jobs.datasets import StoredSolves
from fabcn.pipeline.store import write_text
from fabcn.study.problems.network import Network

if TYPE_CHECKING:
    import xarray as xr

    from fabcn.analysis.status_counts import Failure


def _datasets(experiments: list[str]) -> "dict[str, xr.Dataset]":
    from fabcn.pipeline.lookup import open_dataset

    return {name: open_dataset(paths.dataset(name)) for name in experiments}


@dataclass(frozen=True)
class JudgeClaims:
    experiments: list[str]
    unsolved: str

    def run(self) -> None:
        from fabcn.analysis.tables import table_csv
        from fabcn.paper.claims import claims_table
        from fabcn.paper.pages import claims_page, claims_section

        table = claims_table(_datasets(self.experiments), self.unsolved)
        write_text(paths.CLAIMS_TABLE, table_csv(table))
        write_text(paths.CLAIMS_PAGE, claims_page(table, self.unsolved))
        write_text(paths.CLAIMS_SECTION, claims_section(table))


@dataclass(frozen=True)
class VaryConventions:
    runs: dict[str, dict[str, StoredSolves]]  # by convention, and by experiment
    unsolved: str

    def run(self) -> None:
        from fabcn.analysis.tables import table_csv
        from fabcn.paper.claims import sensitivity_table
        from fabcn.paper.pages import sensitivity_page

        runs = {
            label: {name: solves.in_memory() for name, solves in experiments.items()}
            for label, experiments in self.runs.items()
        }
        table = sensitivity_table(runs, self.unsolved)
        write_text(paths.SENSITIVITY_TABLE, table_csv(table))
        write_text(paths.SENSITIVITY_PAGE, sensitivity_page(table))


@dataclass(frozen=True)
class CrossCheck:
    samples: list[tuple[str, str, Network, int]]  # experiment, point key, network and seed

    def run(self) -> None:
        from fabcn.study.solutions.cross_check import Sample, cross_check

        write_text(paths.CROSS_CHECK, cross_check(Sample(*sample) for sample in self.samples))


@dataclass(frozen=True)
class CountStatuses:
    experiments: list[str]

    def run(self) -> None:
        from fabcn.analysis.status_counts import summary

        datasets = list(_datasets(self.experiments).values())
        write_text(paths.SUMMARY, summary(datasets, _debugger_command))


def _debugger_command(failure: "Failure") -> str:
    words = ["fabcn", "solve", "--debug", "--dataset", paths.dataset(failure.experiment)]
    words += ["--scheme", failure.scheme, "--seed", str(failure.seed)]
    words += [f"{key}={value}" for key, value in failure.point.items()]
    return f"To repeat one in a debugger: {shlex.join(words)}"
