"""From a dataset back to the problems and allocations behind it."""

from pathlib import Path

import xarray as xr

from fabcn.config.sweep import owner
from fabcn.errors import StudyError
from fabcn.model.problem import Problem
from fabcn.pipeline.blocks import read_block, read_realisations
from fabcn.pipeline.coverage import stored_cover
from fabcn.pipeline.store import RESULTS
from fabcn.solvers.solution import Solution, Task
from fabcn.solvers.solve import profile_weights
from fabcn.study.dataset.reading import describe, grid_dims, has_solves, solves
from fabcn.study.problems.network import make_problem
from fabcn.study.solutions.records import unpack
from fabcn.study.versions import FORMAT_VERSION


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
        return _from_blocks(chosen, Path(source).parents[1] if source else RESULTS)
    except StudyError as error:
        if has_solves(chosen):
            return next(solves(chosen))
        advice = "With keep: [power, channels], a dataset needs no other file"
        is_of_a_study = source and Path(source).parent.name == "datasets"
        cause = error if is_of_a_study else "these results hold no allocations"
        raise StudyError(f"{cause}. {advice}") from None


def _selected(dataset: xr.Dataset, values: dict[str, object]) -> xr.Dataset:
    """One scheme at one grid point, over one seed."""
    for key, value in values.items():
        if key not in dataset.dims or value not in dataset[key].values.tolist():
            known = dataset[key].values if key in dataset.dims else list(dataset.status.dims)
            raise StudyError(f"the dataset has no {key}={value!r}; it has {known}")
    chosen = dataset.sel(values | {"seed": [values["seed"]]})
    for key in grid_dims(chosen):
        if chosen.sizes[key] == 1 or owner(key) not in ("", values["scheme"]):
            chosen = chosen.isel({key: 0})
    if open_keys := grid_dims(chosen):
        raise StudyError(f"give a value for {', '.join(open_keys)}")
    return chosen


def _from_blocks(chosen: xr.Dataset, results: Path) -> tuple[Problem, Solution]:
    method, seed = str(chosen.method_key.item()), int(chosen.seed.item())
    (block,) = stored_cover(str(chosen.point_key.item()), [method], range(seed, seed + 1), results)
    origin, records = read_block(block, method, results)
    index = block.seeds.index(seed)
    realisation = read_realisations(origin.channels, block.seeds, results)[index]
    problem = make_problem(realisation, origin.problem)
    (scheme,) = describe(chosen).schemes.values()
    task = Task(problem, profile_weights(origin.profile, problem), scheme.half_duplex)
    row = {name: records[name][index] for name in records.dtype.names or ()}
    return problem, unpack(row, task)


def open_dataset(path: Path | str) -> xr.Dataset:
    try:
        dataset = xr.open_dataset(path, engine="netcdf4")
        version = dataset.attrs["format_version"]
    except FileNotFoundError:
        raise StudyError(f"there is no dataset {path}") from None
    except (OSError, KeyError, ValueError) as error:
        raise StudyError(
            f"{path} is damaged or foreign ({error}); delete it and run snakemake again"
        ) from None
    if version > FORMAT_VERSION:
        raise StudyError(f"{path} has format {version}, which needs a newer fabcn")
    return dataset
