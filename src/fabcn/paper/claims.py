"""Each checkable statement of the paper, held against our datasets."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
import xarray as xr

from fabcn.analysis.dimensions import row_dims, setting
from fabcn.analysis.statistics import counted, gain, has_status, mean
from fabcn.paper import verdicts
from fabcn.paper.printed import PER_HERTZ, Claim, claims, departures
from fabcn.paper.quantities import QUANTITIES
from fabcn.paper.variants import CONVENTIONS
from fabcn.paper.verdicts import Judgement
from fabcn.study.dataset.reading import describe

SIGNS = {"rises": 1, "positive": 1, "falls": -1}
NOTHING_RUN = {
    "unit": "",
    "unsolved_share": np.nan,
    "failed": 0,
    "seeds": 0,
    "departures": "",
    "unconverged": 0,
}

Datasets = Mapping[str, xr.Dataset]  # by the names of their experiments


class NotRun(Exception):
    """The config has no results that bear on a claim."""


def claims_table(
    datasets: Datasets, unsolved: str, chosen: Iterable[Claim] | None = None
) -> pd.DataFrame:
    """A row with a verdict for each of the paper's claims, or for each chosen one."""
    chosen = claims() if chosen is None else chosen
    return pd.DataFrame([_row(claim, datasets, unsolved) for claim in chosen])


def sensitivity_table(runs: Mapping[str, Datasets], unsolved: str) -> pd.DataFrame:
    """The headline claims, for the datasets of each of `variants`, and the config's `unsolved`."""
    tables = []
    for label, datasets in runs.items():
        convention = CONVENTIONS[label]
        headline = [convention.restated(claim) for claim in claims() if claim.headline]
        table = claims_table(datasets, convention.unsolved or unsolved, headline)
        tables.append(table.assign(variant=label))
    return pd.concat(tables, ignore_index=True)


def _row(claim: Claim, datasets: Datasets, unsolved: str) -> dict[str, object]:
    row = {
        "experiment": claim.experiment,
        "claim": claim.statement,
        "rule": "trend" if claim.rule in SIGNS else claim.rule,
        "paper": claim.printed or "yes",
    }
    try:
        dataset = select(claim, datasets)
    except NotRun as reason:
        return row | Judgement(detail=str(reason))._asdict() | NOTHING_RUN
    changed = departures(claim.experiment, describe(dataset).experiment)
    rate = " or ".join(setting(dataset, "rate_unit").values.ravel())
    missing = dataset.throughput.isnull()
    return {
        **row,
        **judge(claim, dataset, unsolved)._asdict(),
        "unit": "%" if claim.over else QUANTITIES[claim.quantity].unit.format(rate=rate),
        "unsolved_share": float(missing.mean(missing.dims[1:]).max()),
        "failed": int(has_status(dataset, "failed").sum()),
        "seeds": dataset.sizes["seed"],
        "departures": "; ".join(f"{key}: {value}" for key, value in changed.items()),
        "unconverged": int(has_status(dataset, "unconverged").sum()),
    }


def select(claim: Claim, datasets: Datasets) -> xr.Dataset:
    """The schemes and grid points that the claim is about."""
    if claim.experiment not in datasets:
        raise NotRun("the config has no such experiment")
    dataset = datasets[claim.experiment]
    if not set(setting(dataset, "rate_unit").values.ravel()) <= set(PER_HERTZ):
        raise NotRun("the paper's rates are per hertz")
    for key, wanted in {"scheme": claim.schemes, **claim.at}.items():
        present = set(setting(dataset, key).values.ravel().tolist())
        if key not in dataset.dims and len(present) > 1:  # every device must have the one value
            present = set()
        if missing := [item for item in np.ravel(wanted) if item not in present]:
            raise NotRun(f"no results for {key} {missing[0]}")
        if key in dataset.dims:
            dataset = dataset.sel({key: wanted})
    if claim.along and dataset.sizes.get(claim.along, 0) < 2:
        raise NotRun(f"{claim.along} is not swept")
    for key in {claim.along, "profile"} & set(dataset.dims) - {"scheme"}:
        if dataset[key].dtype.kind not in "if":
            raise NotRun(f"{key} has no numeric order")
    swept = row_dims(dataset.status)[1:]
    several = [key for key in swept if dataset.sizes[key] > 1]
    if several and claim.rule not in SIGNS:
        raise NotRun(f"{several[0]} is swept too")
    return dataset.squeeze([key for key in swept if key not in several])


def judge(claim: Claim, dataset: xr.Dataset, unsolved: str) -> Judgement:
    quantity = QUANTITIES[claim.quantity]
    measured = quantity.measure(dataset)
    # Where the paper shows a single realisation, that evidently had an allocation.
    if quantity.zero_if_unsolved and claim.rule != "single":
        measured = counted(measured, unsolved)
    values = measured.sel(scheme=claim.scheme, drop=True)
    match claim.rule:
        case "mean":
            estimate = mean(values)
            if claim.over:
                ratio = gain(values, measured.sel(scheme=claim.over, drop=True))
                estimate = (100 * ratio).assign(count=ratio["count"])
            seeds = dataset.sizes["seed"]
            return verdicts.same_mean(estimate, seeds, claim.printed, claim.rounding)
        case "single":
            return verdicts.within_distribution(values, claim.printed)
        case "at_most":
            return verdicts.at_most(values, claim.printed)
    return verdicts.trend(values, claim.along, SIGNS[claim.rule])
