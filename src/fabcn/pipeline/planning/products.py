"""What a config makes: each result with a fixed name, its settings, and whether it is current."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from fabcn.pipeline.making import Order
from fabcn.config.experiment import Config, Experiment
from fabcn.errors import StudyError
from fabcn.paper.printed import PAPER_FILE, claims
from fabcn.paper.variants import variants
from fabcn.pipeline.planning.packing import Packing
from fabcn.pipeline.planning.solver_jobs import Plan, check_blocks
from fabcn.pipeline.staleness.notes import Verifier
from fabcn.pipeline.staleness.receipts import (
    Call,
    Receipt,
    receipt_of_dataset,
    receipt_of_files,
    token_of,
    tokens_of,
)
from fabcn.pipeline.staleness.recheck import Check
from fabcn.pipeline.storage.blocks import channel_path, solve_path
from fabcn.pipeline.storage.gathering import StoredSolves, WantedSolves, sources_digest
from fabcn.pipeline.storage.store import Store
from fabcn.prepared import Prepared
from fabcn.study.digests import code_digest, digest, imports_of, modules_in
from fabcn.study.sameness import fingerprint
from fabcn.study.versions import versions
from fabcn.template import ROOT

CROSS_CHECK_SAMPLES = 8
LARGEST_CROSS_CHECK = 2048  # devices x subcarriers; CVXPY takes too long beyond this
PRESENTING = ("fabcn.analysis", "fabcn.figures", "fabcn.paper")  # some are imported by name


@dataclass(frozen=True)
class Product:
    name: str  # its rule and its wildcards, like `plot/experiment/name`
    settings: dict[str, object]  # all that it depends on, but for its inputs
    jobs: Sequence[str] = ()  # the solver jobs whose files it reads
    datasets: Sequence[str] = ()  # the experiments whose datasets it reads
    details: Callable[[], dict[str, object]] = dict  # what its job needs, and follows from those

    @cached_property
    def key(self) -> str:
        return digest([self.name, repr(self.settings)])  # as text, so that order counts

    @property
    def rule(self) -> str:
        return self.name.partition("/")[0]


def prepare(config: Config) -> dict[str, Prepared]:
    """Each experiment, checked and with its grid."""
    if not config.experiments:
        raise StudyError("experiments: there are none; config/README.md shows how to write one")
    per_job = config.seeds_per_job  # this is checked first, since a huge grid is slow to build
    check_blocks(sum(e.size * -(-e.seeds // per_job) for e in config.experiments.values()))
    return {name: _prepared(name, experiment) for name, experiment in config.experiments.items()}


def with_claims(config: Config) -> list[str]:
    return [name for name in config.experiments if claims(name)]


class Products:
    """Against what is stored at one moment."""

    def __init__(
        self,
        config: Config,
        experiments: Mapping[str, Prepared],
        store: Store = Store(),  # noqa: B008
        packing: Packing | None = None,
    ) -> None:
        self.config, self.experiments, self.store = config, experiments, store
        stored = StoredSolves(map(store.readable, store.solve_files()))
        self.plan = Plan(stored, config.seeds_per_job, packing or Packing(config.points_per_job))
        self.plan.add(experiments)
        self._current_datasets: dict[str, bool] = {}
        self._outdated: list[str] = []  # the tokens of the others

    # The products, each under its rule's name

    def dataset(self, experiment: str) -> Product:
        return self._datasets[experiment]

    def figure(self, experiment: str) -> Product:
        return self._from_datasets(f"figure/{experiment}", [experiment], self._drawing)

    def plot(self, experiment: str, plot: str) -> Product:
        if plot not in (plots := self.config.experiments[experiment].plots):
            raise StudyError(f"the experiment {experiment} has no plot {plot}")
        settings = self._drawing | {"plot": plots[plot]}
        return self._from_datasets(f"plot/{experiment}/{plot}", [experiment], settings)

    def claims(self) -> Product:
        settings = {"unsolved": self.config.unsolved}
        return self._from_datasets("claims", with_claims(self.config), settings)

    def summary(self) -> Product:
        return self._from_datasets("summary", list(self.experiments), {})

    def sensitivity(self) -> Product:
        if not (named := self._variants_by_name):
            raise StudyError("sensitivity needs the paper's experiments, and this config has none")

        def details() -> dict[str, object]:
            runs = self._variants.items()
            return {"runs": {k: {n: self._solves(p) for n, p in own.items()} for k, own in runs}}

        keys = {name: digest(repr(_made_of(prepared))) for name, prepared in named.items()}
        settings = {"experiments": keys, "unsolved": self.config.unsolved, **_code("sensitivity")}
        return Product("sensitivity", settings, self.plan.jobs_of(*named), details=details)

    def cross_check(self) -> Product:
        networks = [self.plan.points[point].network for _, point, _ in self.to_cross_check]
        libraries = versions("numpy", "numba", "cvxpy", "clarabel")
        settings = {"samples": self.to_cross_check, "versions": libraries, **_code("cross_check")}
        return Product("cross_check", settings, details=lambda: {"networks": networks})

    def recheck(self) -> Product:
        checks = list(self._checks())
        places = {(check.point, check.method_key) for check in checks}
        jobs = {
            block.job
            for block in self.plan.blocks_of(*self.experiments)
            if any((block.point, method) in places for method in block.methods)
        }
        measured = {
            name: self._solves(prepared)
            for name, prepared in self.experiments.items()
            if any(metric.function.files for metric in prepared.points[0].metrics)
        }
        settings: dict[str, object] = {"datasets": {e: self.dataset(e).key for e in measured}}
        jobs |= set(self.plan.jobs_of(*measured))
        details: dict[str, object] = {"checks": checks, "measured": measured}
        return Product("recheck", settings, sorted(jobs), list(measured), lambda: details)

    def prune(self) -> Product:
        names = [*self.experiments, *self._variants_by_name]
        solves = [solve_path(job, self.store.results) for job in self.plan.jobs_of(*names)]
        return Product("prune", {"kept": [*solves, *self.channel_files(*names)]})

    # Their files

    def inputs(self, product: Product) -> dict[Path, bool]:
        """Each file that it reads, and whether that is stored and current."""
        results, new = self.store.results, self.plan.new_jobs
        solves = {solve_path(job, results): job not in new for job in product.jobs}
        return solves | {self.dataset_path(e): self._has_current(e) for e in product.datasets}

    def is_current(self, product: Product, outputs: Sequence[Path]) -> bool:
        inputs, receipt = self.inputs(product), self.receipt(product, outputs)
        if not (receipt and receipt.key == product.key and all(inputs.values())):
            return False
        if receipt.note and not Verifier([receipt.note]).holds(receipt.note):
            return False
        return receipt.inputs == tokens_of([self.store.readable(file) for file in inputs])

    def receipt(self, product: Product, outputs: Sequence[Path]) -> Receipt | None:
        if product.rule == "dataset":
            return receipt_of_dataset(self.store.readable(outputs[0]))
        return receipt_of_files(self.store, outputs)

    def order(self, product: Product, call: Call) -> Order:
        inputs, settings = list(self.inputs(product)), product.settings | product.details()
        new_jobs = [job for job in product.jobs if job in self.plan.new_jobs]
        results = self.store.results
        return Order(product.key, settings, inputs, new_jobs, self._outdated, results, call)

    def dataset_path(self, experiment: str) -> Path:
        return self.store.results / "datasets" / f"{experiment}.nc"

    def channel_files(self, *experiments: str) -> list[Path]:
        blocks, points = self.plan.blocks_of(*experiments), self.plan.points
        draws = dict.fromkeys((points[block.point].source, block.seeds) for block in blocks)
        return [channel_path(source, seeds, self.store.results) for source, seeds in draws]

    @cached_property
    def to_cross_check(self) -> list[tuple[str, str, int]]:
        """Experiments, points and seeds for the cross-check, among those that the kernel solves."""
        found = {}
        for name, prepared in sorted(self.experiments.items()):
            for point, key, _ in prepared.keyed_points():
                is_native = any(method.backend == "native" for method in point.methods.values())
                is_plain = not point.network.channel_function  # which may fail on a seed
                if is_native and is_plain and point.network.size <= LARGEST_CROSS_CHECK:
                    found[key] = name, prepared.experiment.seed_range
        samples = []
        for index, key in enumerate(sorted(found)[:CROSS_CHECK_SAMPLES]):  # keys are random
            name, seeds = found[key]
            samples.append((name, key, seeds[index % len(seeds)]))
        return samples

    def _has_current(self, experiment: str) -> bool:
        if experiment not in self._current_datasets:
            path = self.dataset_path(experiment)
            self._current_datasets[experiment] = self.is_current(self.dataset(experiment), [path])
            if not self._current_datasets[experiment]:
                self._outdated.append(token_of(self.store.readable(path)))
        return self._current_datasets[experiment]

    @cached_property
    def _datasets(self) -> dict[str, Product]:
        def product(name: str, prepared: Prepared) -> Product:
            return Product(
                f"dataset/{name}",
                _made_of(prepared) | _code("dataset"),
                self.plan.jobs_of(name),
                details=lambda: {"solves": self._solves(prepared)},
            )

        return {name: product(name, prepared) for name, prepared in self.experiments.items()}

    def _from_datasets(
        self, name: str, experiments: Sequence[str], settings: Mapping[str, object]
    ) -> Product:
        keys = {experiment: self.dataset(experiment).key for experiment in experiments}
        code = _code(name.partition("/")[0])
        return Product(name, {"datasets": keys, **settings, **code}, datasets=experiments)

    @property
    def _drawing(self) -> dict[str, object]:
        return {"unsolved": self.config.unsolved, "versions": versions("matplotlib", "seaborn")}

    @cached_property
    def _variants(self) -> dict[str, dict[str, Prepared]]:
        """The paper's experiments under each other convention."""
        return {
            label: {name: _prepared(name, experiment) for name, experiment in own.items()}
            for label, own in variants(self.config).items()
            if own
        }

    @cached_property
    def _variants_by_name(self) -> dict[str, Prepared]:
        """Only few runs need their solves, so they join the plan on first use."""
        runs = self._variants.items()
        named = {f"{name} ({label})": one for label, own in runs for name, one in own.items()}
        self.plan.add(named)
        return named

    def _solves(self, prepared: Prepared) -> WantedSolves:
        layout, methods = prepared.layout(), [list(keys.values()) for keys in prepared.method_keys]
        keys = {*prepared.point_keys, *(key for own in methods for key in own)}
        with_own_code = sorted(keys & self.plan.with_own_code)
        return WantedSolves(
            prepared.point_keys, methods, with_own_code, sources_digest(layout), layout
        )

    def _checks(self) -> Iterator[Check]:
        """One for each scheme of the user's, and for each set of a scenario's functions."""
        covered: set[str] = set()
        for name, prepared in self.experiments.items():
            for point, key, method_keys in prepared.keyed_points():
                network, seeds = point.network, prepared.experiment.seed_range
                for scheme, method in point.methods.items():
                    own = {method_keys[scheme]} if method.files else set()
                    own |= {fingerprint(network.all_functions)} if network.files else set()
                    if not own <= covered:
                        covered |= own
                        model = f", or its model {method.model.name}," if method.model else ""
                        place = f"The scheme {scheme} of {name}{model}"
                        yield Check(place, key, network, method_keys[scheme], method, seeds)


def _prepared(name: str, experiment: Experiment) -> Prepared:
    try:
        return Prepared.of(name, experiment)
    except StudyError as error:
        raise StudyError(f"experiment {name}: {error}") from None


def _made_of(prepared: Prepared) -> dict[str, object]:
    return {
        "experiment": prepared.experiment.written(),
        "keys": digest([prepared.point_keys, prepared.method_keys]),
        "layout": code_digest("fabcn.study.dataset.metadata"),
    }


def _code(rule: str) -> dict[str, object]:
    """The key of a rule's script and of all that it runs."""
    script = ROOT / "scripts" / f"{rule}.py"
    modules = imports_of(script)
    if any(module.startswith(PRESENTING) for module in modules):
        presenting = code_digest(*modules, *modules_in(*PRESENTING))
        return {"code": digest([script, presenting, PAPER_FILE])}
    return {"code": digest([script, code_digest(*modules)])}
