"""A table with a column for each line of its figure, as pgfplots reads it."""

import re
from collections.abc import Sequence

import pandas as pd

from fabcn.analysis.dimensions import groups, without_repeats


def widen(
    table: pd.DataFrame, index: Sequence[str], series: Sequence[str], values: Sequence[str]
) -> pd.DataFrame:
    """A row for each value of `index`, and the columns `values` for each value of `series`.

    The first of the values takes the name of its series, as in `bcd_snr_db_20`, and the others
    add their own, as in `bcd_snr_db_20_low`. Without an index, rows are numbered in `step`.
    """
    table = without_repeats(table[list(dict.fromkeys([*index, *series, *values]))], series)
    named = [key for key in series if key == "scheme" or table[key].nunique() > 1]
    wide = table[list(index)].drop_duplicates() if index else pd.DataFrame({"step": [1]})
    stems: set[str] = set()
    parts = []
    for point, rows in groups(table, series):
        words = [_word(key, value) for key, value in point.items() if key in named]
        stem = _safe_name("_".join(words) or values[0])
        while any(name in stems | set(wide) for name in _names(stem, values)):
            stem += "_2"
        stems.update(_names(stem, values))
        if not index:
            rows = rows.assign(step=range(1, len(rows) + 1))
        parts.append(
            rows.set_index(list(wide))[list(values)].set_axis(_names(stem, values), axis=1)
        )
    return pd.concat(parts, axis=1, sort=False).reset_index() if parts else wide[:0]


def wide_csv(wide: pd.DataFrame) -> str:
    """The table as CSV without quotes or empty cells, and without what TeX would act on."""
    safe = wide.rename(columns=_safe_name)
    for column in safe.select_dtypes(exclude="number"):
        safe[column] = safe[column].map(_safe_text)
    return safe.to_csv(index=False, float_format="%.10g", na_rep="nan", lineterminator="\n")


def _word(key: str, value: object) -> str:
    text = f"{value:.10g}" if isinstance(value, float) else str(value)
    return text if key in ("scheme", "metric", "sample", "quantity") else f"{key}_{text}"


def _names(stem: str, values: Sequence[str]) -> list[str]:
    return [stem, *(f"{stem}_{value}" for value in values[1:])]


def _safe_name(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9_.-]+", "_", name).strip("_-") or "value"


def _safe_text(cell: object) -> str:
    text = re.sub(r"[^A-Za-z0-9.;/() -]+", " ", str(cell).replace(",", ";"))
    return re.sub(r"^-+(?![\d.]+$)", "", text.strip()) or "none"
