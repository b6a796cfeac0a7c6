"""A table with a column for each line of its figure, as pgfplots reads it."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

import pandas as pd

from fabcn.analysis.dimensions import groups, without_repeats

NOT_PLAIN = r"[^A-Za-z0-9_.-]|^-"
SEPARATORS = r"(?:[\s,;:/\\()\[\]]|(?<=\de)\+)+"
FILLER_WORDS = {"GREEK", "LATIN", "SMALL", "LETTER", "SIGN", "WITH", "HYPHEN", "UNIFIED"}


def widen(
    table: pd.DataFrame, index: Sequence[str], series: Sequence[str], values: Sequence[str]
) -> pd.DataFrame:
    """A row for each value of `index`, and the columns `values` for each value of `series`.

    The first of the values takes the name of its series, as in `bcd_snr_db_20`, and the others
    add their own, as in `bcd_snr_db_20_low`. Without an index, rows are numbered in `step`.
    """
    table = without_repeats(table[list(dict.fromkeys([*index, *series, *values]))], series)
    named = [key for key in series if key == "scheme" or table[key].nunique() > 1]
    keys = list(index) or ["step"]
    lines = groups(table, series)
    titles = [
        "_".join(_word(key, value) for key, value in point.items() if key in named) or values[0]
        for point, _ in lines
    ]
    parts = []
    for (_, rows), names in zip(lines, _column_names(titles, values[1:], keys)):
        if not index:
            rows = rows.assign(step=range(1, len(rows) + 1))
        parts.append(rows.set_index(keys)[list(values)].set_axis(names, axis=1))
    if not parts:
        return pd.DataFrame(columns=keys)
    return pd.concat(parts, axis=1, sort=False).reset_index()


def wide_csv(wide: pd.DataFrame) -> str:
    """The table as CSV without quotes or empty cells, and without what TeX would act on."""
    safe = wide.rename(columns=_spelt)
    for column in safe.select_dtypes(exclude="number"):
        safe[column] = safe[column].map(_safe_text)
    return safe.to_csv(index=False, float_format="%.10g", na_rep="nan", lineterminator="\n")


def _word(key: str, value: object) -> str:
    text = f"{value:.10g}" if isinstance(value, float) else str(value)
    return text if key in ("scheme", "metric", "sample", "quantity") else f"{key}_{text}"


def _column_names(titles: list[str], endings: Sequence[str], taken: list[str]) -> list[list[str]]:
    """Each line's columns. Titles that are plain already choose first."""
    used = set(map(_spelt, taken))

    def unused(name: str) -> str:
        while name in used:
            name += "_2"
        used.add(name)
        return name

    short = [_spelt(_joined(title)) or "value" for title in titles]
    alike = Counter(short)
    columns = {}
    for is_plain in (True, False):
        stems = {
            line: unused(name if alike[name] == 1 else _spelt(title))
            for line, (title, name) in enumerate(zip(titles, short))
            if (name == title) == is_plain
        }
        for line, stem in stems.items():
            columns[line] = [stem, *(unused(f"{stem}_{ending}") for ending in endings)]
    return [names for _, names in sorted(columns.items())]


def _joined(title: str) -> str:
    return "_".join(filter(None, re.split(SEPARATORS, title)))


def _spelt(text: str, signs: str = NOT_PLAIN, between: str = "_") -> str:
    """The text with its signs in words: `bcd_plus` for bcd+, and `alpha` for that letter."""

    def in_words(sign: re.Match[str]) -> str:
        name = unicodedata.name(sign[0], f"U{ord(sign[0]):X}")
        words = [word.lower() for word in re.split("[ -]", name) if word not in FILLER_WORDS]
        before = [""] * bool(re.search(r"[^_. -]$", text[: sign.start()]))
        after = [""] * bool(re.match("[A-Za-z0-9]", text[sign.end() :]))
        return between.join([*before, *words, *after])

    return re.sub(signs, in_words, text)


def _safe_text(cell: object) -> str:
    text = re.sub(r"[\s_:\\]+", " ", str(cell).replace(",", ";")).strip()
    return _spelt(text, r"[^A-Za-z0-9.;/() -]|^-(?![\d.]+$)", " ") or "none"
