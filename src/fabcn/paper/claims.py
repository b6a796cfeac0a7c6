"""Each checkable statement of the paper, held against our datasets."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fabcn.analysis.statistics import gain, mean, status_counts
from fabcn.paper import verdicts
from fabcn.paper.quantities import measure
from fabcn.paper.statements import Claim, departures
from fabcn.paper.verdicts import Judgement
from fabcn.pipeline.lookup import settings

SIGNS = {"rises": 1, "positive": 1, "falls": -1}


class NotRun(Exception):
    """The config has no results that bear on a claim."""


def claims_table(
    claims: Iterable[Claim], datasets: Mapping[str, xr.Dataset], unsolved: str
) -> pd.DataFrame:
    return pd.DataFrame([_row(claim, datasets, unsolved) for claim in claims])


def _row(claim: Claim, datasets: Mapping[str, xr.Dataset], unsolved: str) -> dict[str, Any]:
    row = {
        "experiment": claim.experiment,
        "claim": claim.statement,
        "rule": "trend" if claim.rule in SIGNS else claim.rule,
        "paper": claim.printed or "yes",
        **Judgement()._asdict(),
        **{"unit": "", "unsolved_share": np.nan, "failed": 0, "seeds": 0, "departures": ""},
    }
    try:
        dataset = select(claim, datasets)
    except NotRun as reason:
        return row | {"detail": str(reason)}
    judgement, unit = judge(claim, dataset, unsolved)
    changed = departures(claim.experiment, settings(dataset))
    return row | {
        **judgement._asdict(),
        "unit": unit,
        "unsolved_share": float(dataset.throughput.isnull().groupby("scheme").mean(...).max()),
        "failed": int(status_counts(dataset.status).failed.sum()),
        "seeds": dataset.sizes["seed"],
        "departures": "; ".join(f"{key}: {value}" for key, value in changed.items()),
    }


def select(claim: Claim, datasets: Mapping[str, xr.Dataset]) -> xr.Dataset:
    """The schemes and grid points that the claim is about."""
    if claim.experiment not in datasets:
        raise NotRun("the config has no such experiment")
    dataset = datasets[claim.experiment]
    scenario = settings(dataset)["scenario"]
    wanted: dict[str, Any] = {"scheme": claim.schemes, **claim.at}
    for key, value in wanted.items():
        if key in dataset.dims:
            present = dataset[key].values.tolist()
        else:  # one value, which every device must have
            present = list(values) if len(values := set(np.ravel(scenario[key]))) == 1 else []
        if missing := [str(item) for item in np.ravel(value) if item not in present]:
            raise NotRun(f"no results for {key} {missing[0]}")
        if key in dataset.dims:
            dataset = dataset.sel({key: value})
    if claim.along and dataset.sizes.get(claim.along, 0) < 2:
        raise NotRun(f"{claim.along} is not swept")
    if (
        claim.along in dataset.coords
        and claim.along != "scheme"
        and dataset[claim.along].dtype.kind not in "if"
    ):
        raise NotRun(f"{claim.along} has no numeric order")
    extra = [str(key) for key, size in dataset.point_key.sizes.items() if size > 1]
    if extra and claim.rule not in SIGNS:
        raise NotRun(f"{extra[0]} is swept too")
    return dataset.squeeze([key for key in dataset.point_key.dims if key not in extra])


def judge(claim: Claim, dataset: xr.Dataset, unsolved: str) -> tuple[Judgement, str]:
    if claim.rule == "single":  # the paper's realisation evidently had an allocation
        unsolved = "skip"
    values, unit = measure(dataset, claim.quantity, claim.scheme, unsolved)
    match claim.rule:
        case "mean":
            estimate = mean(values)
            if claim.over:
                ratio = gain(values, measure(dataset, claim.quantity, claim.over, unsolved)[0])
                estimate, unit = (100 * ratio).assign(count=ratio["count"]), "%"
            seeds = dataset.sizes["seed"]
            return verdicts.same_mean(estimate, seeds, claim.printed, claim.rounding), unit
        case "single":
            return verdicts.within_distribution(values, claim.printed), unit
        case "at_most":
            return verdicts.at_most(values, claim.printed), unit
    return verdicts.trend(values, claim.along, SIGNS[claim.rule]), unit
