"""From a dataset back to the problems and allocations behind it."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from fabcn.errors import StudyError
from fabcn.model.arrays import Array
from fabcn.model.problem import Problem
from fabcn.pipeline.storage.blocks import channel_path
from fabcn.pipeline.storage.datasets import open_dataset
from fabcn.pipeline.storage.intermediates import (
    Origin,
    contents,
    read_drawn,
    read_realisations,
    read_records,
)
from fabcn.pipeline.storage.older_formats import older_blocks
from fabcn.pipeline.storage.store import solve_files
from fabcn.solvers.solution import Solution
from fabcn.study.dataset.reading import (
    describe,
    grid_dims,
    has_solves,
    lacking,
    solve_of,
    solves,
)
from fabcn.study.problems.channel_function import with_drawn
from fabcn.study.problems.stored_rows import stored_problem
from fabcn.study.solutions.records import with_field
from fabcn.threads import in_turn

RESULTS = Path("results")
ADVICE = "With keep: [power, channels], and decision under a model, a dataset needs no other file"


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

    Example:
        >>> import fabcn
        >>> results = fabcn.run(schemes=["optimal"], seeds=2, keep=["power", "channels"])
        >>> problem, solution = fabcn.load(results, "optimal", seed=1)
        >>> fabcn.evaluate(problem, solution).feasible
        True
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
        return _from_blocks(chosen, Path(source).parents[1] if source else RESULTS)
    except StudyError as error:
        if has_solves(chosen):
            return next(solves(chosen))
        is_of_a_study = source and Path(source).parent.name == "datasets"
        cause = error if is_of_a_study else lacking(chosen)
        raise StudyError(f"{cause}. {ADVICE}") from None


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
    """The stored solve that has the dataset's value.

    Several may have its keys, if a file that a user's function opens was edited in between.
    """
    point, method = str(chosen.point_key.item()), str(chosen.method_key.item())
    seed, found = int(chosen.seed.item()), []
    for blocks in (_blocks, older_blocks):
        for seeds, origin, records in blocks(results, point, method, seed):
            row = {name: records[name][seeds.index(seed)] for name in records.dtype.names or ()}
            is_alike = np.allclose(row["objective_value"], _value(chosen), atol=0, equal_nan=True)
            if is_alike or row["run_time"] == chosen.run_time.item():  # a metric may have failed it
                found.append((seeds, origin, row))
    if not found:
        raise StudyError(
            f"its solve is missing from {results / 'solves'}; run snakemake again to rebuild it"
        )
    seeds, origin, row = min(found, key=lambda one: one[2]["run_time"] != chosen.run_time.item())
    channels = channel_path(origin.channels, seeds, results)
    realisation = read_realisations(channels, origin.channels, seeds)[seeds.index(seed)]
    realisation = with_drawn(realisation, bytes(row.get("drawn", b"")))
    problem = stored_problem(realisation, origin.problem, row.get("rows"))
    return solve_of(row, problem, origin.profile, describe(chosen))


def _value(chosen: xr.Dataset) -> float:
    return chosen.get("objective_value", chosen.throughput).item()  # format 1 has only that


def _blocks(
    results: Path, point: str, method: str, seed: int
) -> Iterator[tuple[range, Origin, Array]]:
    for path in solve_files(results):
        for block, origin, _ in contents(path).blocks:
            if block.point == point and method in block.methods and seed in block.seeds:
                records = read_records(path, block, method)
                yield block.seeds, origin, with_field(records, "drawn", read_drawn(path, block))
