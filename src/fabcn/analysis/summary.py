"""What a run ends by saying."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr

from fabcn.study.solving import STATUSES

MOST_FAILURES_SHOWN = 5


def summary(datasets: Iterable[xr.Dataset]) -> str:
    """How many solves had each status. One that several experiments share counts once."""
    codes: dict[tuple[str, str, str], dict[range, np.ndarray]] = {}
    failures: Counter[str] = Counter()
    for dataset in datasets:
        seeds = range(int(dataset.seed[0]), int(dataset.seed[-1]) + 1)
        keys = xr.broadcast(dataset.scheme, dataset.point_key, dataset.method_key)
        status = dataset.status.values.reshape(-1, len(seeds))
        for key, row in zip(zip(*(part.values.ravel().tolist() for part in keys)), status):
            codes.setdefault(key, {})[seeds] = row
        if (failed := dataset.status.values == STATUSES.index("failed")).any():
            schemes = dataset.scheme.values[failed.nonzero()[0]]
            failures.update(
                f"{dataset.title}, {s}: {m}"
                for s, m in zip(schemes, dataset.message.values[failed])
            )

    counts: dict[str, np.ndarray] = {}
    for (scheme, *_), runs in codes.items():
        _, first = np.unique(
            np.concatenate([np.arange(r.start, r.stop) for r in runs]), return_index=True
        )
        distinct = np.concatenate(list(runs.values()))[first]
        counts[scheme] = counts.get(scheme, 0) + np.bincount(distinct, minlength=len(STATUSES))
    table = pd.DataFrame.from_dict(counts, "index", columns=list(map(str, STATUSES)))
    table.loc["all"] = table.sum()
    lines = ["Solves by status:", table.to_string()]
    if failures:
        lines.append("\nWarning: some solves failed. Each dataset's `message` has every reason.")
        lines += [f"  {n} x {reason}" for reason, n in failures.most_common(MOST_FAILURES_SHOWN)]
    return "\n".join(lines) + "\n"
