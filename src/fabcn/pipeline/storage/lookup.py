"""From a dataset back to the problems and allocations behind it."""

from pathlib import Path

import numpy as np
import xarray as xr

from fabcn.errors import StudyError
from fabcn.model.problem import Problem
from fabcn.pipeline.naming.blocks import channel_path
from fabcn.pipeline.storage import format_1
from fabcn.pipeline.storage.coverage import cover, stored_blocks
from fabcn.pipeline.storage.datasets import open_dataset
from fabcn.pipeline.storage.intermediates import Origin, read_realisations, read_solves
from fabcn.solvers.solution import Solution
from fabcn.study.dataset.reading import (
    describe,
    grid_dims,
    has_solves,
    lacking,
    solution_of,
    solves,
)
from fabcn.study.problems.stored_rows import stored_problem
from fabcn.threads import in_turn

RESULTS = Path("results")
ADVICE = "With keep: [power, channels], a dataset needs no other file"


@in_turn
def load(
    dataset: xr.Dataset | Path | str, /, scheme: str, seed: int, **point: object
) -> tuple[Problem, Solution]:
    """The problem, with its channels, and the solution behind one value of a dataset.

    They come from the dataset itself if it has kept power and channels, or else from the
    intermediate files beside it.

    Args:
        dataset: The results of `fabcn.run`, a file in results/datasets, or that file opened.
        scheme: One of its schemes.
        seed: One of its seeds.
        **point: A value for each swept key. For `fixed.alpha`, write `**{"fixed.alpha": 0.3}`.
    """
    if isinstance(dataset, str | Path):
        with open_dataset(dataset) as opened:
            return load(opened, scheme, seed, **point)
    describe(dataset)  # which refuses anything else
    chosen = _selected(dataset, {"scheme": scheme, "seed": seed, **point})
    source = dataset.encoding.get("source")
    if has_solves(chosen) and ("history" in chosen or not source):
        return next(solves(chosen))
    try:
        problem, solution = _from_blocks(chosen, Path(source).parents[1] if source else RESULTS)
    except StudyError as error:
        if has_solves(chosen):
            return next(solves(chosen))
        is_of_a_study = source and Path(source).parent.name == "datasets"
        cause = error if is_of_a_study else lacking(chosen)
        raise StudyError(f"{cause}. {ADVICE}") from None
    # Results in memory do not know what a user's scheme opened, so a stored solve may be older.
    if not source and not np.allclose(
        solution.throughput, chosen.throughput, atol=0, equal_nan=True
    ):
        raise StudyError(f"{lacking(chosen)}, and {RESULTS}/ has others. {ADVICE}")
    return problem, solution


def _selected(dataset: xr.Dataset, values: dict[str, object]) -> xr.Dataset:
    """One scheme at one grid point, over one seed."""
    for key, value in values.items():
        if key not in dataset.dims or value not in dataset[key].values.tolist():
            known = dataset[key].values if key in dataset.dims else list(dataset.status.dims)
            raise StudyError(f"the dataset has no {key}={value!r}; it has {known}")
    chosen = dataset.sel(values | {"seed": [values["seed"]]})
    scheme_of = describe(dataset).experiment.scheme_of
    for key in grid_dims(chosen):
        if chosen.sizes[key] == 1 or scheme_of(key) not in ("", values["scheme"]):
            chosen = chosen.isel({key: 0})
    if open_keys := grid_dims(chosen):
        raise StudyError(f"give a value for {', '.join(open_keys)}")
    return chosen


def _from_blocks(chosen: xr.Dataset, results: Path) -> tuple[Problem, Solution]:
    method, seed = str(chosen.method_key.item()), int(chosen.seed.item())
    point = str(chosen.point_key.item())
    held, missing = cover(point, [method], range(seed, seed + 1), stored_blocks(point, results))
    if missing:
        file = missing[0].path(results)
        raise StudyError(f"{file} is missing; run snakemake again to rebuild it")
    block, file = held[0], held[0].path(results)
    identity, _ = read_solves(file, block, [])
    if identity["format_version"] == 1:
        records = format_1.read_records(file, block, method)
    else:
        _, (records,) = read_solves(file, block, [method])
    origin, index = Origin(*map(identity.__getitem__, Origin._fields)), block.seeds.index(seed)
    channels = channel_path(origin.channels, block.seeds, results)
    realisation = read_realisations(channels, origin.channels, block.seeds)[index]
    row = {name: records[name][index] for name in records.dtype.names or ()}
    problem = stored_problem(realisation, origin.problem, row.get("rows"))
    return problem, solution_of(row, problem, origin.profile, describe(chosen))
