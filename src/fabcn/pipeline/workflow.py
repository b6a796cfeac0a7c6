"""What the rules ask of the library: each job's inputs, its job file and its message."""

import os
import re
from collections.abc import Mapping
from pathlib import Path

from fabcn.config.scenario import FILE_KEYS, describe
from fabcn.config.sweep import as_numbers, as_text, owner
from fabcn.figures.units import IN_DECIBELS, prefixed
from fabcn.pipeline import keys, paths
from fabcn.pipeline.identity import code_digest, digest
from fabcn.pipeline.invocation import Invocation
from fabcn.pipeline.jobs.solving import CompileKernel, SolveBlock
from fabcn.pipeline.products import Products
from fabcn.pipeline.stamps import Product, Stamp, write_job
from fabcn.pipeline.store import RESULTS, Block, channel_path, parse_span, span, write_text
from fabcn.solvers.backends import BACKENDS
from fabcn.study.scenarios.grid import readings
from fabcn.study.versions import versions

Wildcards = Mapping[str, str]


class Workflow:
    def __init__(self, invocation: Invocation) -> None:
        keys.forget()
        self.config = invocation.config()
        self.products = Products(self.config, invocation.origin())
        self.plan = self.products.plan
        self.experiments = list(self.config.experiments)
        native = BACKENDS["native"]
        kernel = digest([code_digest(native.module), versions(*native.libraries)])
        self.kernel = paths.stamp(f"kernel-{kernel}")
        self.out_of_date: dict[str, Product] = {}  # of those that Snakemake has asked for
        self.blocks: set[Block] = set()  # likewise
        self._issued: set[str] = set()
        for name, prepared in self.products.experiments.items():
            prepared.warn(f"experiment {name}: ")

    def readings(self) -> list[str]:
        return readings([p for e in self.products.experiments.values() for p in e.points])

    def patterns(self) -> dict[str, str]:
        """What each wildcard may be."""
        method = f"(?:{'|'.join(self.plan.methods)})"
        return {
            "experiment": "|".join(map(re.escape, self.experiments)),
            "plot": "|".join(re.escape(plot) for _, plot in self.products.plots) or "(?!)",
            "methods": f"{method}(?:-{method})*",
            "seeds": r"\d+-\d+",
        }

    def solves(self, *experiments: str) -> list[str]:
        return [block.path().as_posix() for block in self.plan.blocks_of(*experiments)]

    def compile_job_file(self) -> str:
        return write_job(Path(paths.JOBS, "compile.pickle"), CompileKernel())

    def channel_job_file(self, wildcards: Wildcards) -> str:
        source, seeds = wildcards["source"], wildcards["seeds"]
        job = self.plan.channel_job(source, parse_span(seeds))
        return write_job(Path(paths.JOBS, "channels", source, f"{seeds}.pickle"), job)

    def solver_job(self, wildcards: Wildcards) -> SolveBlock:
        methods, seeds = wildcards["methods"].split("-"), parse_span(wildcards["seeds"])
        return self.plan.solver_job(Block(wildcards["point"], tuple(methods), seeds))

    def solver_job_file(self, wildcards: Wildcards) -> str:
        job = self.solver_job(wildcards)
        name = job.block.path().relative_to(RESULTS).with_suffix(".pickle")
        return write_job(paths.JOBS / name, job)

    def solver_inputs(self, wildcards: Wildcards) -> list[str]:
        """Its channels, and the kernel if it uses it.

        Snakemake repeats a job whose input is lost or newer. So if the job is done, such an input
        is put back or backdated here. `ancient()` will not do: when the job behind an ancient file
        runs again, Snakemake overlooks everything that is out of date further down.
        """
        job = self.solver_job(wildcards)
        self.blocks.add(job.block)
        channels = channel_path(job.channels, job.block.seeds)
        is_native = any(planned.method.backend == "native" for planned in job.methods.values())
        inputs = [channels, Path(self.kernel)] if is_native else [channels]
        if job.block.path().exists():
            if not channels.exists():
                self.plan.channel_job(job.channels, job.block.seeds).run()
            if is_native and not Path(self.kernel).exists():
                write_text(self.kernel, "")
            _backdate(inputs, job.block.path())
        return [file.as_posix() for file in inputs]

    def solver_message(self, wildcards: Wildcards) -> str:
        job = self.solver_job(wildcards)
        use = self.plan.points[job.block.point].use_of(job.block.methods)
        swept = [_setting(key, value) for key, value in use.values.items() if not owner(key)]
        names = {use.schemes.get(key, planned.name) for key, planned in job.methods.items()}
        schemes = ", ".join(sorted(names))
        return f"{', '.join([use.experiment, *swept])}: {schemes}, seeds {span(job.block.seeds)}"

    def issue(self, product: Product) -> bool:
        """Write the product's job file, once, and say whether the product is out of date."""
        if product.name not in self._issued:
            self._issued.add(product.name)
            if product.issue():
                self.out_of_date[product.name] = product
        return product.name in self.out_of_date

    def left_out_of_date(self) -> list[str]:
        return [name for name, product in self.out_of_date.items() if not product.is_current]

    def accept_touched(self) -> list[str]:
        """Stamp the products that `--touch` has declared up to date, and name them."""
        touched = [product for product in self.out_of_date.values() if product.was_touched]
        for product in touched:
            product.stamp.write(product.name)
        return [product.name for product in touched]


def replacement_warning(product: Product) -> str | None:
    """Two config files may each have an experiment of one name."""
    rule, _, experiment = product.name.partition("/")
    earlier = Stamp.read(product.name).files
    if rule != "dataset" or earlier in ("", product.stamp.files):
        return None
    return (
        f"the results of {experiment} were made with {earlier}, and those of {product.stamp.files} "
        "replace them. Its solves stay. To keep both, rename one, or use --directory"
    )


def _backdate(inputs: list[Path], output: Path) -> None:
    made = output.stat().st_mtime_ns
    for file in inputs:
        if file.stat().st_mtime_ns > made:
            os.utime(file, ns=(made, made))


def _setting(key: str, value: object) -> str:
    """A swept value, as its user may have written it."""
    if key in FILE_KEYS:
        return f"{key} {Path(str(value)).name}"
    numbers = as_numbers([value])
    if not numbers or numbers == [0] or describe(key).unit in ("rate", "dB"):
        return f"{key} {as_text(value)}"
    unit = IN_DECIBELS.get(key) or prefixed(describe(key).unit, numbers)
    return f"{key} {unit(numbers[0]):.6g} {unit.name.replace('µ', 'u')}".strip()
