"""The results that have fixed names, and the key of what each must be made from.

A name like figures/fig5.pdf cannot say what it holds. So each such product has a stamp, written
after it, that holds its key. A product is out of date unless its stamp holds today's key.
"""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from fabcn.config.schema import Config
from fabcn.errors import StudyError
from fabcn.paper.statements import PAPER_FILE, claims
from fabcn.paper.variants import variants
from fabcn.pipeline.identity import digest, known_digest, script_digest, versions
from fabcn.pipeline.plan import Plan
from fabcn.pipeline.store import RESULTS, Block
from fabcn.study.grid import dataset_key

STAMPS = RESULTS / ".stamps"
CROSS_CHECK_SAMPLES = 8
LARGEST_CROSS_CHECK = 2048  # devices x subcarriers; CVXPY takes too long beyond this


class Products:
    """For each product, the `job` that its script takes. Every job has a `key` and a `stamp`."""

    def __init__(self, config: Config, scripts: Path) -> None:
        if not config.experiments:
            raise StudyError("experiments: there are none; config/README.md shows how to write one")
        self.config, self.scripts = config, scripts
        self.plan = Plan(config.seeds_per_job)
        self.plan.add(config.experiments)
        self.variants = variants(config)
        self.extra = {
            f"{name} ({label})": experiment
            for label, variant in self.variants.items()
            for name, experiment in variant.experiments.items()
        }
        self.plan.add(self.extra)
        self.experiments = config.experiments | self.extra
        self.claimed = [name for name in config.experiments if claims(name)]
        self.keys = {n: dataset_key(e, self.plan.grids[n]) for n, e in self.experiments.items()}

    def blocks(self, *experiments: str) -> list[Block]:
        return list(dict.fromkeys(b for name in experiments for b in self.plan.blocks[name]))

    def dataset(self, name: str) -> dict[str, Any]:
        return self._job("dataset", name, [], **self._ingredients(name))

    def figure(self, name: str) -> dict[str, Any]:
        made_of = [self.keys[name], known_digest(PAPER_FILE), versions("matplotlib", "seaborn")]
        return self._job("figure", name, made_of, unsolved=self.config.unsolved)

    def claims(self) -> dict[str, Any]:
        made_of = [self._keys_of(self.claimed), known_digest(PAPER_FILE)]
        return self._job("claims", "", made_of, unsolved=self.config.unsolved)

    def summary(self) -> dict[str, Any]:
        return self._job("summary", "", self._keys_of(list(self.config.experiments)))

    def sensitivity(self) -> dict[str, Any]:
        if not self.extra:
            raise StudyError("sensitivity needs the paper's experiments, and this config has none")
        runs = {
            label: [
                variant.unsolved,
                {name: self._ingredients(f"{name} ({label})") for name in variant.experiments},
            ]
            for label, variant in self.variants.items()
        }
        return self._job("sensitivity", "", known_digest(PAPER_FILE), variants=runs)

    def cross_check(self) -> dict[str, Any]:
        made_of = [
            [s["point"] for s in self.samples],
            versions("numpy", "numba", "cvxpy", "clarabel"),
        ]
        return self._job("cross_check", "", made_of, samples=self.samples)

    @cached_property
    def samples(self) -> list[dict[str, Any]]:
        """Realisations for the cross-check, spread over the grid points that use a back end."""
        points = {
            point.key: (name, point)
            for name in sorted(self.config.experiments)
            for point in self.plan.grids[name]
            if point.size <= LARGEST_CROSS_CHECK and any(m.backend for m in point.methods.values())
        }
        chosen = [points[key] for key in sorted(points)[:CROSS_CHECK_SAMPLES]]  # keys are random
        return [
            {
                "experiment": name,
                "point": point.key,
                "seed": (seeds := self.experiments[name].seed_range)[index % len(seeds)],
                "source": point.supply.source,
                "problem": point.problem,
                "profile": point.profile,
            }
            for index, (name, point) in enumerate(chosen)
        ]

    def out_of_date(self) -> list[str]:
        """The figures and checks on disk that are missing, or were made from something else."""
        jobs = {name: self.figure(name) for name in self.config.experiments}
        jobs |= {"claims": self.claims()} if self.claimed else {}
        jobs |= {"cross_check": self.cross_check()} if self.samples else {}
        return [name for name, job in jobs.items() if not is_current(job)]

    def leftovers(self) -> list[str]:
        """Results on disk that this config does not make, and so does not keep up to date."""
        names = {file.stem for file in RESULTS.glob("datasets/*.nc")} - set(self.config.experiments)
        made = {"claims": self.claimed, "sensitivity": self.extra, "cross_check": self.samples}
        names |= {
            n for n, inputs in made.items() if not inputs and (RESULTS / f"tables/{n}.csv").exists()
        }
        return sorted(names)

    def _ingredients(self, name: str) -> dict[str, Any]:
        return {"experiment": self.experiments[name].written(), "dataset_key": self.keys[name]}

    def _keys_of(self, names: list[str]) -> list[list[str]]:
        return [[name, self.keys[name]] for name in names]

    def _job(self, script: str, name: str, made_of: Any, **job: Any) -> dict[str, Any]:
        code = script_digest(self.scripts / f"{script}.py")
        stamp = STAMPS / script / name if name else STAMPS / script
        return job | {"name": name, "key": digest([job, made_of, code]), "stamp": str(stamp)}


def is_current(job: Mapping[str, Any]) -> bool:
    stamp = Path(job["stamp"])
    return stamp.is_file() and stamp.read_bytes() == job["key"].encode()
