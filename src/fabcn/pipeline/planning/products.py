"""What a config makes: each result with a fixed name, and the settings that its script is given."""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from pathlib import Path

from fabcn.config.experiment import Config, Experiment
from fabcn.errors import StudyError
from fabcn.paper.printed import PAPER_FILE, claims
from fabcn.paper.variants import variants
from fabcn.pipeline.naming.dependencies import Notes
from fabcn.pipeline.naming.product import Product
from fabcn.pipeline.planning.solver_jobs import Plan, check_jobs
from fabcn.pipeline.storage.gathering import WantedSolves, sources_digest
from fabcn.prepared import Prepared
from fabcn.study.digests import code_digest, digest, imports_of, modules_in
from fabcn.study.versions import versions
from fabcn.template import ROOT

CROSS_CHECK_SAMPLES = 8
LARGEST_CROSS_CHECK = 2048  # devices x subcarriers; CVXPY takes too long beyond this
PRESENTING = ("fabcn.analysis", "fabcn.figures", "fabcn.paper")  # some are imported by name


class Products:
    def __init__(
        self, config: Config, results: Path = Path("results"), scripts: Path = ROOT / "scripts"
    ) -> None:
        if not config.experiments:
            raise StudyError("experiments: there are none; config/README.md shows how to write one")
        per_job = config.seeds_per_job  # this is checked first, since a huge grid is slow to build
        check_jobs(sum(e.size * -(-e.seeds // per_job) for e in config.experiments.values()))
        self.config, self.results, self.scripts = config, results, scripts
        self.notes = Notes.of(results)
        self.experiments = {name: self._prepared(name, e) for name, e in config.experiments.items()}
        self.with_claims = [name for name in config.experiments if claims(name)]
        self.variants = {
            label: {name: self._prepared(name, experiment) for name, experiment in own.items()}
            for label, own in variants(config).items()
            if own
        }
        self.for_sensitivity = {
            f"{name} ({label})": prepared
            for label, own in self.variants.items()
            for name, prepared in own.items()
        }
        self.plan = Plan(results, config.seeds_per_job)
        self.plan.add(self.experiments.items())
        self.plan.add(self.for_sensitivity.items())

    def dataset(self, experiment: str) -> Product:
        return self._datasets[experiment]

    def figure(self, experiment: str) -> Product:
        return self._product(
            f"figure/{experiment}", f"figures/{experiment}.png", self._drawn_from(experiment)
        )

    def plot(self, experiment: str, plot: str) -> Product:
        if plot not in (plots := self.config.experiments[experiment].plots):
            raise StudyError(f"the experiment {experiment} has no plot {plot}")
        name, settings = f"{experiment}/{plot}", self._drawn_from(experiment)
        return self._product(
            f"plot/{name}", f"figures/{name}.png", settings | {"plot": plots[plot]}
        )

    def claims(self) -> Product:
        settings = {"datasets": self._keys(self.with_claims), "unsolved": self.config.unsolved}
        return self._product("claims", "tables/claims.csv", settings)

    def summary(self) -> Product:
        return self._product("summary", "summary.txt", {"datasets": self._keys(self.experiments)})

    def sensitivity(self) -> Product:
        if not self.for_sensitivity:
            raise StudyError("sensitivity needs the paper's experiments, and this config has none")

        def details() -> dict[str, object]:
            runs = self.variants.items()
            return {"runs": {k: {n: self._solves(p) for n, p in own.items()} for k, own in runs}}

        keys = {
            name: digest(repr(_made_of(prepared)))
            for name, prepared in self.for_sensitivity.items()
        }
        settings = {"experiments": keys, "unsolved": self.config.unsolved}
        return self._product("sensitivity", "tables/sensitivity.csv", settings, details)

    def cross_check(self) -> Product:
        networks = [self.plan.points[point].network for _, point, _ in self.to_cross_check]
        libraries = versions("numpy", "numba", "cvxpy", "clarabel")
        settings = {"samples": self.to_cross_check, "versions": libraries}
        return self._product(
            "cross_check", "tables/cross_check.csv", settings, lambda: {"networks": networks}
        )

    @cached_property
    def to_cross_check(self) -> list[tuple[str, str, int]]:
        """Experiments, points and seeds for the cross-check, among those that the kernel solves."""
        found = {}
        for name, prepared in sorted(self.experiments.items()):
            for point, key, _ in prepared.keyed_points():
                is_native = any(method.backend == "native" for method in point.methods.values())
                if is_native and point.network.size <= LARGEST_CROSS_CHECK:
                    found[key] = name, prepared.experiment.seed_range
        samples = []
        for index, key in enumerate(sorted(found)[:CROSS_CHECK_SAMPLES]):  # keys are random
            name, seeds = found[key]
            samples.append((name, key, seeds[index % len(seeds)]))
        return samples

    def plots_of(self, experiment: str) -> list[str]:
        return list(self.config.experiments[experiment].plots)

    def _prepared(self, name: str, experiment: Experiment) -> Prepared:
        try:
            return Prepared.of(name, experiment, self.notes.current_key)
        except StudyError as error:
            raise StudyError(f"experiment {name}: {error}") from None

    @cached_property
    def _datasets(self) -> dict[str, Product]:
        def product(name: str, prepared: Prepared) -> Product:
            return self._product(
                f"dataset/{name}",
                f"datasets/{name}.nc",
                _made_of(prepared),
                lambda: {"solves": self._solves(prepared)},
            )

        return {name: product(name, prepared) for name, prepared in self.experiments.items()}

    def _solves(self, prepared: Prepared) -> WantedSolves:
        layout, methods = prepared.layout(), [list(keys.values()) for keys in prepared.method_keys]
        own = {self.plan.methods[key].own for keys in methods for key in keys}
        own |= {self.plan.points[key].own for key in prepared.point_keys}
        return WantedSolves(
            prepared.point_keys, methods, sorted(filter(None, own)), sources_digest(layout), layout
        )

    def _keys(self, experiments: Iterable[str]) -> dict[str, str]:
        return {name: self.dataset(name).key for name in experiments}

    def _drawn_from(self, experiment: str) -> dict[str, object]:
        return {
            "datasets": self._keys([experiment]),
            "unsolved": self.config.unsolved,
            "versions": versions("matplotlib", "seaborn"),
        }

    def _product(
        self,
        name: str,
        output: str,
        settings: Mapping[str, object],
        details: Callable[[], dict[str, object]] = dict,
    ) -> Product:
        code = _code(self.scripts / f"{name.partition('/')[0]}.py")
        return Product(name, self.results, output, {**settings, "code": code}, details)


def _made_of(prepared: Prepared) -> dict[str, object]:
    return {
        "experiment": prepared.experiment.written(),
        "keys": digest([prepared.point_keys, prepared.method_keys]),
        "layout": code_digest("fabcn.study.dataset.metadata"),
    }


def _code(script: Path) -> str:
    """The key of a script and of all that it runs. Snakemake sees only the script's file time."""
    modules = imports_of(script)
    if any(module.startswith(PRESENTING) for module in modules):
        return digest([script, code_digest(*modules, *modules_in(*PRESENTING)), PAPER_FILE])
    return digest([script, code_digest(*modules)])
