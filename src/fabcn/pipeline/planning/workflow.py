"""What the rules ask of the library: each job's inputs, its settings and its message."""

import os
import re
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path

from fabcn.config.functions import owner
from fabcn.config.scenario import FILE_KEYS, describe
from fabcn.config.sweep import as_numbers, as_text
from fabcn.errors import warn
from fabcn.figures.prefixes import IN_DECIBELS, prefixed
from fabcn.pipeline.naming import dependencies
from fabcn.pipeline.naming.blocks import METHODS_PATTERN, SEEDS_PATTERN, Block, channel_path, span
from fabcn.pipeline.naming.product import Product, last_call
from fabcn.pipeline.planning import resources
from fabcn.pipeline.planning.invocation import Invocation
from fabcn.pipeline.planning.products import Products
from fabcn.pipeline.planning.solver_jobs import SolverJob
from fabcn.pipeline.storage.atomic import write_text
from fabcn.pipeline.storage.intermediates import write_realisations
from fabcn.pipeline.storage.settings import write_settings
from fabcn.solvers.backends import BACKENDS
from fabcn.study.digests import KEY_PATTERN, code_digest, digest
from fabcn.study.scenarios.grid import readings
from fabcn.study.versions import versions
from fabcn.template import ROOT

Wildcards = Mapping[str, str]
SCRATCH = Path(".snakemake", "fabcn", "settings")  # for those that no later run relies on


class Workflow(Products):
    def __init__(
        self,
        invocation: Invocation,
        results: Path = Path("results"),
        scripts: Path = ROOT / "scripts",
        is_running: Callable[[], bool] = lambda: True,
    ) -> None:
        """Unless `is_running`, as in a dry run or for a report, it writes nothing in `results`."""
        dependencies.forget()
        super().__init__(invocation.config(), results, scripts)
        self.call, self.is_running = invocation.call(), is_running
        native = BACKENDS["native"]
        self.kernel = digest([code_digest(native.module), versions(*native.libraries)])
        self.out_of_date: list[Product] = []  # as the run began, of those that its targets need
        self._files: dict[str, str] = {}
        self.settings_file = cache(self._settings_file)
        for name, prepared in self.experiments.items():
            prepared.warn(f"experiment {name}: ")

    def readings(self) -> list[str]:
        return readings([point for e in self.experiments.values() for point in e.points])

    def patterns(self) -> dict[str, str]:
        """What each wildcard may be."""
        plots = [plot for name in self.experiments for plot in self.plots_of(name)]
        return {
            "experiment": "|".join(map(re.escape, self.experiments)),
            "plot": "|".join(map(re.escape, plots)) or "(?!)",
            "key": KEY_PATTERN,
            "methods": METHODS_PATTERN,
            "seeds": SEEDS_PATTERN,
        }

    def solves(self, *experiments: str) -> list[str]:
        return [block.path(self.results).as_posix() for block in self.plan.blocks_of(*experiments)]

    def intermediate_files(self) -> list[str]:
        """All the solves and channels that the config uses."""
        jobs = map(self.plan.job, self.plan.blocks_of(*self.plan.blocks))
        return [*self.solves(*self.plan.blocks), *{str(self._channel_file(job)) for job in jobs}]

    def dataset_memory_mb(self, experiment: str) -> int:
        return resources.dataset_memory_mb(self.config.experiments[experiment])

    def settings_of(self, product: Product) -> str:
        """A product's settings file. It is written only if the settings have changed."""
        if product.name not in self._files:
            self._files[product.name] = self._written(product).as_posix()
        return self._files[product.name]

    def _written(self, product: Product) -> Path:
        if not product.is_current:
            self.out_of_date.append(product)
        if product.has_settings:
            return product.file
        self._warn_of_replacing(product)
        if self.is_running():
            product.replace_settings(self.call)
            return product.file
        product.write(stand_in := SCRATCH / product.name / product.file.name, self.call)
        return stand_in

    def _settings_file(self, kind: str, key: str) -> str:
        """That of one of the plan's `sources`, `points` or `methods`."""
        planned = getattr(self.plan, kind)[key]
        return write_settings(SCRATCH / kind / f"{key}.json", planned).as_posix()

    def solver_job(self, wildcards: Wildcards) -> SolverJob:
        return self.plan.job(_block(wildcards))

    def method_files(self, wildcards: Wildcards) -> list[str]:
        return [self.settings_file("methods", m.key) for m in self.solver_job(wildcards).methods]

    def solver_inputs(self, wildcards: Wildcards) -> dict[str, str]:
        """Its channels, and the kernel if it uses it.

        Snakemake repeats a job whose input is made again or newer. So if the job is done, such an
        input is put back or backdated here. `ancient()` will not do: when the job behind an ancient
        file runs again, Snakemake overlooks everything that is out of date further down.
        """
        job, output = self.solver_job(wildcards), _block(wildcards).path(self.results)
        inputs = {"channels": self._channel_file(job)}
        if any(planned.method.backend == "native" for planned in job.methods):
            inputs["kernel"] = self.results / f".kernel-{self.kernel}"
        if output.exists():
            if self.is_running():
                self._put_back(job, **inputs)
            benchmark = self.results / "benchmarks" / output.relative_to(self.results)
            _backdate(list(inputs.values()), [output, benchmark.with_suffix(".tsv")])
        return {name: file.as_posix() for name, file in inputs.items()}

    def solver_message(self, wildcards: Wildcards) -> str:
        job, use = self.solver_job(wildcards), self.plan.use_of(_block(wildcards))
        names = {name.split(".")[0] for name in use.schemes.values()}
        swept = [_setting(k, value) for k, value in use.values.items() if owner(k) not in names]
        schemes = ", ".join(sorted({use.schemes.get(m.key, m.name) for m in job.methods}))
        return f"{', '.join([use.experiment, *swept])}: {schemes}, seeds {span(job.seeds)}"

    def _channel_file(self, job: SolverJob) -> Path:
        return channel_path(job.point.source, job.seeds, self.results)

    def _put_back(self, job: SolverJob, channels: Path, kernel: Path | None = None) -> None:
        if not channels.exists():
            drawn = job.point.network.source.realisations(job.seeds)
            write_realisations(channels, job.point.source, job.seeds, drawn)
        if kernel and not kernel.exists():
            write_text(kernel, "")

    def _warn_of_replacing(self, product: Product) -> None:
        """Two config files may each have an experiment of one name."""
        rule, _, experiment = product.name.partition("/")
        earlier = last_call(self.results, product.name).files
        if rule == "dataset" and product.exists and earlier not in ("", self.call.files):
            warn(
                f"the results of {experiment} were made with {earlier}, and those of "
                f"{self.call.files} replace them. Its solves stay. To keep both, rename one, "
                "or use --directory"
            )


def _block(wildcards: Wildcards) -> Block:
    return Block.named(wildcards["point"], wildcards["methods"], wildcards["seeds"])


def _backdate(inputs: list[Path], outputs: list[Path]) -> None:
    made = min(file.stat().st_mtime_ns for file in outputs if file.exists())
    for file in inputs:
        if file.exists() and file.stat().st_mtime_ns > made:
            os.utime(file, ns=(made, made))


def _setting(key: str, value: object) -> str:
    """A swept value, as its user may have written it."""
    if key in FILE_KEYS and isinstance(value, str):
        return f"{key} {Path(str(value)).name}"
    numbers = as_numbers([value])
    if not numbers or numbers == [0] or describe(key).unit in ("rate", "dB"):
        return f"{key} {as_text(value)}"
    unit = IN_DECIBELS.get(key) or prefixed(describe(key).unit, numbers)
    return f"{key} {unit(numbers[0]):.6g} {unit.name.replace('µ', 'u')}".strip()
