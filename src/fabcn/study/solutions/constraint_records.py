"""The fields of a record that there are for each constraint: its price and its slack."""

import re
from functools import cache

import numpy as np

from fabcn.model.limits import TECHNICAL
from fabcn.solvers.solution import Solution

PRICE, SLACK = "price_", "slack_"
RANGES = {name for name in TECHNICAL if not name.isidentifier()}


@cache
def variable_name(constraint: str) -> str:
    return re.sub(r"\W", "_", constraint)


def price_fields(solution: Solution) -> dict[str, object]:
    """A field's name ends in its number of dimensions, which may differ between solves."""
    prices = solution.prices.items()
    return {f"{PRICE}{variable_name(name)}:{np.ndim(price)}": price for name, price in prices}


def slack_fields(solution: Solution) -> dict[str, object]:
    """But for the ranges of the variables themselves, like `power >= 0`."""
    return {
        SLACK + variable_name(name): room
        for name, room in solution.slack.items()
        if name not in RANGES
    }
