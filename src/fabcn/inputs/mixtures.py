"""Notices a table that lists several curves one below the other, as for two loads."""

from collections.abc import Collection

import numpy as np

from fabcn.inputs.table import Table
from fabcn.model.arrays import Array

FEWEST_POINTS = 2  # of a curve


def mixture(table: Table, along: Array, words: Collection[str]) -> str:
    """Names the curves, if a column with one of these words has several over a common range."""
    for column, heading in enumerate(table.headings):
        if not heading.has(words):
            continue
        labels = np.array(table.cells(column), str)
        names, counts = np.unique(labels[labels != ""], return_counts=True)
        if len(names) > 1 and counts.min() >= FEWEST_POINTS and _overlap(along, labels, names):
            more = " and more" if len(names) > 3 else ""
            return f"{heading.text!r} is {', '.join(names[:3])}{more}"
    return ""


def _overlap(along: Array, labels: Array, names: Array) -> bool:
    """Curves that only follow each other are one, as under a load that is matched at each level."""
    first, second = (along[labels == name] for name in names[:2])
    return bool(max(first.min(), second.min()) < min(first.max(), second.max()))
