"""What a run ends by saying: how many solves had each status, and why any failed."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from fabcn.analysis.dimensions import row_dims
from fabcn.analysis.statistics import has_status
from fabcn.study.dataset.reading import STATUSES, describe

AMOUNT = r"(?<= by )[-+]?\d+(?:\.\d+)?(?:e[-+]?\d+)?"  # as in "breaks the budget by 0.37"
MOST_FAILURES_SHOWN = 5


class Failure(NamedTuple):
    """One reason for which a scheme failed, by whatever amount, and the first solve with it."""

    experiment: str
    scheme: str
    reason: str
    solves: int
    point: dict[str, object]  # the values of the swept keys
    seed: int


def summary(datasets: Sequence[xr.Dataset], advice: Callable[[Failure], str] | None = None) -> str:
    """The text of summary.txt. `advice` gives a line for below each failure."""
    lines = ["Solves by status:", status_table(datasets).to_string()]
    if failed := failure_lines(datasets, advice):
        lines += ["", f"Warning: {failed[0]}", *failed[1:]]
    return "\n".join(lines) + "\n"


def failure_lines(
    datasets: Sequence[xr.Dataset], advice: Callable[[Failure], str] | None = None
) -> list[str]:
    lines = []
    for failure in failures(datasets)[:MOST_FAILURES_SHOWN]:
        experiment, scheme, reason, solves, *_ = failure
        lines.append(f"  {solves} x {experiment}, {scheme}: {reason}")
        if advice and (line := advice(failure)):
            lines.append(f"    {line}")
    return lines and ["some solves failed. Each dataset's `message` has every reason.", *lines]


def status_table(datasets: Iterable[xr.Dataset]) -> pd.DataFrame:
    """For each scheme, its solves of each status. One that is used several times counts once."""
    by_seed: defaultdict[tuple[str, ...], dict[int, int]] = defaultdict(dict)
    for dataset in datasets:
        dims, seeds = row_dims(dataset.status), dataset.seed.values.tolist()
        keys = xr.broadcast(dataset.scheme, dataset.point_key, dataset.method_key)
        names = zip(*(key.transpose(*dims, ...).values.ravel().tolist() for key in keys))
        for name, codes in zip(names, dataset.status.values.reshape(-1, len(seeds))):
            by_seed[name].update(zip(seeds, codes.tolist()))
    counts: defaultdict[str, Counter[int]] = defaultdict(Counter)
    for (scheme, *_), statuses in by_seed.items():
        counts[scheme].update(statuses.values())
    rows = [[own[code] for code in range(len(STATUSES))] for own in counts.values()]
    columns = list(map(str, STATUSES))
    return pd.DataFrame([*rows, np.sum(rows, axis=0)], [*counts, "all"], columns)


def failures(datasets: Iterable[xr.Dataset]) -> list[Failure]:
    """The commonest reason of each scheme first, so that no scheme's crowd out another's."""
    ranked = []
    for dataset in datasets:
        failed = has_status(dataset, "failed")
        if not failed.any():
            continue
        messages = dataset.message.to_series()[failed.to_series()].rename("reason").reset_index()
        messages["kind"] = messages.reason.str.replace(AMOUNT, "", regex=True)
        for scheme, own in messages.groupby("scheme", sort=False):
            for rank, (kind, solves) in enumerate(own.kind.value_counts().items()):
                alike = own[own.kind == kind]
                first = alike.iloc[:1].to_dict("records")[0]
                point = {key: first[key] for key in row_dims(failed)[1:]}
                name, reason = describe(dataset).name, _with_ranges(alike.reason.tolist())
                ranked.append((rank, Failure(name, scheme, reason, solves, point, first["seed"])))
    return [failure for _, failure in sorted(ranked, key=lambda entry: entry[0])]


def _with_ranges(reasons: list[str]) -> str:
    """Reasons that differ only in their amounts, as one with the least and the largest of each."""
    ranges = []
    for amounts in zip(*(re.findall(AMOUNT, reason) for reason in reasons)):
        least, largest = min(amounts, key=float), max(amounts, key=float)
        ranges.append(least if least == largest else f"{least} to {largest}")
    return re.sub(AMOUNT, lambda _: ranges.pop(0), reasons[0])
