"""What a config makes: each result with a fixed name, its job, and the key of its makings."""

import json
from collections.abc import Callable
from functools import cache, cached_property
from pathlib import Path

from fabcn.config.experiment import Config, Experiment
from fabcn.errors import StudyError
from fabcn.paper.statements import PAPER_FILE, claims
from fabcn.paper.variants import variants
from fabcn.pipeline import paths
from fabcn.pipeline.experiments import Prepared
from fabcn.pipeline.identity import SOURCE_ROOT, code_digest, digest
from fabcn.pipeline.jobs import checks, datasets, figures
from fabcn.pipeline.plan import Plan, check_jobs
from fabcn.pipeline.stamps import Product, Stamp
from fabcn.pipeline.worker import Job
from fabcn.study.problems.network import Network
from fabcn.study.user_code.importing import SchemeFile
from fabcn.study.versions import versions

CROSS_CHECK_SAMPLES = 8
LARGEST_CROSS_CHECK = 2048  # devices x subcarriers; CVXPY takes too long beyond this


class Products:
    def __init__(self, config: Config, origin: Stamp | None = None) -> None:
        """`origin` says where the config came from."""
        if not config.experiments:
            raise StudyError("experiments: there are none; config/README.md shows how to write one")
        per_job = config.seeds_per_job  # this is checked first, since a huge grid is slow to build
        check_jobs(sum(e.size * -(-e.seeds // per_job) for e in config.experiments.values()))
        self.config, self.origin = config, origin or Stamp()
        self.experiments = {name: _prepared(name, e) for name, e in config.experiments.items()}
        self.claimed = [name for name in config.experiments if claims(name)]
        self.variants = {label: list(own) for label, own in variants(config).items() if own}
        self.extra = {
            f"{name} ({label})": _prepared(name, experiment)
            for label, own in variants(config).items()
            for name, experiment in own.items()
        }
        self.plan = Plan(config.seeds_per_job)
        self._all = self.experiments | self.extra
        for name, prepared in self._all.items():
            self.plan.learn(name, prepared)
        self.plan.add(self.experiments.items())
        self.plan.add(self.extra.items())

    def dataset(self, name: str) -> Product:
        path = Path(paths.dataset(name))
        made_of = self._keys[name]
        return self._product(
            f"dataset/{name}", made_of, lambda: datasets.WriteDataset(self._solves(name), path)
        )

    def figure(self, experiment: str, plot: str | None = None) -> Product:
        """The experiment's own figure, or one of its plots."""
        settings = self.config.experiments[experiment].plots[plot] if plot else None
        name, unsolved = f"{experiment}/{plot}" if plot else experiment, self.config.unsolved
        job = figures.DrawFigure(
            Path(paths.dataset(experiment)), settings, unsolved, paths.figure(name)
        )
        drawn = settings and settings.model_dump_json()
        made_of = [self._keys[experiment], drawn, unsolved, _code(), versions("matplotlib")]
        return self._product(f"{'plot' if plot else 'figure'}/{name}", made_of, lambda: job)

    def claims(self) -> Product:
        job = checks.JudgeClaims(self.claimed, self.config.unsolved)
        return self._product("claims", [self._of(self.claimed), job.unsolved, _code()], lambda: job)

    def summary(self) -> Product:
        job = checks.CountStatuses(list(self.experiments))
        return self._product("summary", [self._of(job.experiments), _code()], lambda: job)

    def sensitivity(self) -> Product:
        if not self.extra:
            raise StudyError("sensitivity needs the paper's experiments, and this config has none")

        def job() -> Job:
            runs = {
                label: {name: self._solves(f"{name} ({label})") for name in names}
                for label, names in self.variants.items()
            }
            return checks.VaryConventions(runs, self.config.unsolved)

        made_of = [self._of(list(self.extra)), self.config.unsolved, _code()]
        return self._product("sensitivity", made_of, job)

    def cross_check(self) -> Product:
        made_of = [
            [(name, point, seed) for name, point, _, seed in self.samples],
            code_digest("fabcn.study.solutions.cross_check"),
            versions("numpy", "numba", "cvxpy", "clarabel"),
        ]
        return self._product("cross_check", made_of, lambda: checks.CrossCheck(self.samples))

    @cached_property
    def samples(self) -> list[tuple[str, str, Network, int]]:
        """Realisations for the cross-check, spread over the grid points that the kernel solves."""
        found = {}
        for name, prepared in sorted(self.experiments.items()):
            for point, key, _ in prepared.keyed_points():
                is_native = any(method.backend == "native" for method in point.methods.values())
                if is_native and point.network.size <= LARGEST_CROSS_CHECK:
                    found[key] = name, point.network, prepared.experiment.seed_range
        samples = []
        for index, key in enumerate(sorted(found)[:CROSS_CHECK_SAMPLES]):  # keys are random
            name, network, seeds = found[key]
            samples.append((name, key, network, seeds[index % len(seeds)]))
        return samples

    @property
    def plots(self) -> list[tuple[str, str]]:
        return [(name, plot) for name, e in self.config.experiments.items() for plot in e.plots]

    def _solves(self, name: str) -> datasets.StoredSolves:
        prepared, layout = self._all[name], self._all[name].layout()
        methods = [[keys.key for keys in at_point.values()] for at_point in prepared.method_keys]
        own = set()
        for key in {key for at_point in methods for key in at_point}:
            if isinstance(scheme := self.plan.methods[key].method.scheme, SchemeFile):
                own.add(datasets.OwnMethod(self.plan.methods[key].base_key, key, scheme.path))
        blocks, sources = self.plan.blocks[name], datasets.sources_digest(layout)
        return datasets.StoredSolves(layout, blocks, methods, sorted(own), sources)

    @cached_property
    def _keys(self) -> dict[str, str]:
        """Of each experiment's dataset."""
        code, keys = code_digest(datasets.__name__, "fabcn.study.dataset.metadata"), {}
        for name, prepared in self._all.items():
            methods = [[keys.key for keys in point.values()] for point in prepared.method_keys]
            written = json.dumps(prepared.experiment.written())  # as text, so that order counts
            keys[name] = digest([written, prepared.point_keys, methods, code])
        return keys

    def _of(self, experiments: list[str]) -> list[tuple[str, str]]:
        return [(name, self._keys[name]) for name in experiments]

    def _product(self, name: str, made_of: object, job: Callable[[], Job]) -> Product:
        return Product(name, self.origin._replace(key=digest([name, made_of])), job)


def _prepared(name: str, experiment: Experiment) -> Prepared:
    try:
        return Prepared.of(name, experiment)
    except StudyError as error:
        raise StudyError(f"experiment {name}: {error}") from None


def _code() -> str:
    """Of all that turns a dataset into tables and pictures. Some of it is imported by name."""
    return digest([code_digest(*_presenting_modules()), PAPER_FILE])


@cache
def _presenting_modules() -> list[str]:
    folders = [SOURCE_ROOT / "fabcn" / package for package in ("analysis", "figures", "paper")]
    files = [file for folder in folders for file in folder.rglob("*.py")]
    modules = [".".join(file.relative_to(SOURCE_ROOT).with_suffix("").parts) for file in files]
    return [figures.__name__, "fabcn.pipeline.report.tables", *modules]
