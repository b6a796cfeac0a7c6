"""What the rules ask of the library: each job's inputs, its settings and its resources."""

import re
from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, Protocol

from fabcn.errors import StudyError, warn
from fabcn.paper.variants import variants
from fabcn.pipeline.planning.invocation import Invocation
from fabcn.pipeline.planning.packing import Packing
from fabcn.pipeline.planning.products import Product, Products, prepare, with_claims
from fabcn.pipeline.solving import SolverJob
from fabcn.pipeline.staleness import notes
from fabcn.pipeline.storage.blocks import SEEDS_PATTERN, solve_path
from fabcn.pipeline.storage.settings import read_settings, write_settings
from fabcn.pipeline.storage.store import SCRATCH, RemoteStore, Store
from fabcn.prepared import Prepared
from fabcn.solvers.backends import BACKENDS
from fabcn.study.digests import KEY_PATTERN, code_digest, digest
from fabcn.study.scenarios.grid import readings
from fabcn.study.versions import versions
from fabcn.template import ROOT

FAN_OUT = ("channels", "compile", "solve")  # to force one of these rules is to force the solves


class Snakemake(Protocol):
    """What we need of it. `workflow/rules/adapter.smk` has the one implementation."""

    store: Store
    is_on_node: bool  # it was started for one job of another Snakemake
    cores: int
    is_on_cluster: bool
    executes: bool  # it runs jobs or shows which would run, and draws no graph or report
    forced: Sequence[str] | None  # the rules and files that the user forces; None stands for all

    def invocation(self) -> Invocation: ...

    def outputs_of(self, script: Path, wildcards: Sequence[str]) -> list[list[Path]]:
        """For each rule that runs this script: ours, and any that a user has derived from it."""

    def force(self, outputs: Sequence[Path]) -> None: ...

    def ancient(self, file: str) -> str: ...


class Workflow:
    """Only the config is read at once. The plan waits until a rule asks for it."""

    def __init__(self, snakemake: Snakemake) -> None:
        notes.forget()
        invocation = snakemake.invocation()
        self.snakemake, self.store = snakemake, snakemake.store
        self._scripts: dict[str, Path] = {}
        self.config, self.call = invocation.config(), invocation.call()
        self.with_claims = with_claims(self.config)
        self.look_again()

    def look_again(self) -> None:
        """Forget what was found in the store, since jobs have run."""
        vars(self).pop("products", None)
        self.out_of_date: list[tuple[Callable[[Products], Product], list[Path]]] = []
        self.solver_jobs: dict[str, SolverJob] = {}  # those that have been ordered

    @cached_property
    def experiments(self) -> dict[str, Prepared]:
        return prepare(self.config)

    @cached_property
    def products(self) -> Products:
        packing = Packing(
            self.config.points_per_job, self.snakemake.cores, self.snakemake.is_on_cluster
        )
        return Products(self.config, self.experiments, self.store, packing)

    def check(self) -> list[str]:
        """Raise the config's faults, and give its warnings. Return how each file was read."""
        for name, prepared in self.experiments.items():
            prepared.warn(f"experiment {name}: ")
        return readings([point for e in self.experiments.values() for point in e.points])

    def patterns(self) -> dict[str, str]:
        """What each wildcard may be."""
        plots = [
            plot for experiment in self.config.experiments.values() for plot in experiment.plots
        ]
        return {
            "experiment": "|".join(map(re.escape, self.config.experiments)),
            "plot": "|".join(map(re.escape, plots)) or "(?!)",
            "key": KEY_PATTERN,
            "seeds": SEEDS_PATTERN,
        }

    @cached_property
    def has_variants(self) -> bool:
        """Whether there is anything for `sensitivity` to vary."""
        return any(variants(self.config).values())

    def exists(self, name: str) -> bool:
        return self.store.readable(self.store.results / name).exists()

    # The fan-out

    def channel_files(self, experiment: str) -> list[str]:
        return list(map(self.store.as_in_rules, self.products.channel_files(experiment)))

    def source_settings(self, key: str) -> str:
        if key not in (sources := self.products.plan.sources):
            raise StudyError(f"the channels {key} do not belong to this config")
        return write_settings(SCRATCH / "orders" / f"{key}.json", sources[key]).as_posix()

    def solver_inputs(self, name: str) -> dict[str, Any]:
        """Its order, its channels, and the kernel if it uses it.

        A stored job gets no order. So Snakemake cannot run it, and takes its file for a plain
        source, whatever the file times say.
        """
        if not self.snakemake.is_on_node and self._is_left_alone(name):
            return {"order": f"{SCRATCH.as_posix()}/orders/none"}
        job = self.solver_job(name)
        channels = list(map(self.store.as_in_rules, job.channel_files(self.store.results)))
        kernel = ["results/.kernel"] if job.needs_kernel else []
        order = self.store.as_in_rules(self._order_file(name))
        return {"order": order, "channels": channels, "kernel": kernel}

    def solver_job(self, name: str) -> SolverJob:
        if name not in self.solver_jobs:
            file = self._order_file(name)
            if self.snakemake.is_on_node:
                self.solver_jobs[name] = read_settings(self.store.readable(file))
            else:
                self.solver_jobs[name] = self.products.plan.job(name)
                self.store.publish(write_settings(file, self.solver_jobs[name]))
        return self.solver_jobs[name]

    def _is_left_alone(self, name: str) -> bool:
        forced, file = self.snakemake.forced, solve_path(name, Path()).as_posix()
        is_forced = forced is None or any(word.endswith((*FAN_OUT, file)) for word in forced)
        is_stored = name in self.products.plan.stored.files
        return is_stored and self.snakemake.executes and not is_forced

    def _order_file(self, name: str) -> Path:
        return self.store.root / SCRATCH / "orders" / f"{name}.json"

    @cached_property
    def kernel_key(self) -> str:
        native = BACKENDS["native"]
        return digest([code_digest(native.module), versions(*native.libraries)])

    # Results with fixed names

    def product_inputs(self, rule: str, wildcards: Sequence[str]) -> list[str]:
        """Its solves or datasets. This also tells Snakemake to make it, if it is out of date.

        If it is current, its inputs are `ancient`, so that their file times do not count.
        """

        def product(products: Products) -> Product:
            return getattr(products, rule)(*wildcards)

        ours = product(self.products)
        all_outputs = [*filter(None, self.snakemake.outputs_of(self.script(rule), wildcards))]
        stale = [files for files in all_outputs if not self.products.is_current(ours, files)]
        for files in stale:
            self._warn_of_replacing(ours, files)
            self.snakemake.force(files)
            self.out_of_date.append((product, files))
        inputs = list(map(self.store.as_in_rules, self.products.inputs(ours)))
        is_settled = all_outputs and not stale and self.snakemake.forced == []
        return list(map(self.snakemake.ancient, inputs)) if is_settled else inputs

    def is_current(self, rule: str, *wildcards: str) -> bool:
        """For any rule that makes it. A workflow may also have left all of these out."""
        product = getattr(self.products, rule)(*wildcards)
        all_outputs = self.snakemake.outputs_of(self.script(rule), wildcards)
        return any(self.products.is_current(product, files) for files in all_outputs)

    def order(self, rule: str, wildcards: Sequence[str]) -> str:
        """The file of a job's settings. A run that starts meanwhile cannot replace it."""
        if rule == "prune" and isinstance(self.store, RemoteStore):
            raise StudyError("prune works on a folder, and not through a storage plugin")
        product = getattr(self.products, rule)(*wildcards)
        order = self.products.order(product, self.call)
        name = digest([order.key, repr(order[2:])])
        return write_settings(SCRATCH / "orders" / f"{name}.json", order).as_posix()

    def script(self, rule: str) -> Path:
        """Always the same object, which tells this workflow's rules from another module's."""
        return self._scripts.setdefault(rule, ROOT / "scripts" / f"{rule}.py")

    def _warn_of_replacing(self, product: Product, outputs: Sequence[Path]) -> None:
        """Two config files may each have an experiment of one name."""
        receipt = self.products.receipt(product, outputs) if product.rule == "dataset" else None
        if receipt and receipt.call.files not in ("", self.call.files):
            warn(
                f"the results of {product.name.partition('/')[2]} were made with "
                f"{receipt.call.files}, and those of {self.call.files} replace them. Its solves "
                "stay. To keep both, rename one, or use --directory"
            )
