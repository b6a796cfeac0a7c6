"""What a user's functions returned, as JSON holds it; and functions that return it again."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from fabcn.model.own.constraints import Constraint
from fabcn.model.own.expressions import Comparison, Expression
from fabcn.model.own.functions import OwnFunction, Posed
from fabcn.model.own.terms import TERM, Kind
from fabcn.model.own.variables import Variables

Data = dict[str, Any]


def as_data(posed: Posed) -> Data:
    """A term is [row, factor, kind, slot, index, timed]. A link ends in (real, imaginary)."""
    return {
        "constraints": [_rows(constraint) for constraint in posed.constraints],
        "objective": _rows(posed.objective) if posed.objective else None,
        "links": [np.stack([link.real, link.imag], axis=-1).tolist() for link in posed.links],
    }


def _rows(constraint: Constraint) -> Data:
    terms = zip(constraint.row.tolist(), constraint.terms.tolist())
    return {
        "name": constraint.name,
        "shape": list(constraint.shape),
        "signs": list(constraint.signs),
        "right": constraint.right.tolist(),
        "terms": [[row, *term] for row, term in terms],
    }


def as_arguments(by_slots: Mapping[int, Data]) -> dict[str, Callable[..., object]]:
    """The `constraints` and `objective` of `Problem`, from the data for each number of slots."""
    some = next(iter(by_slots.values()))
    return {
        part: OwnFunction(partial(_again, part, dict(by_slots)), f"stored_{part}")
        for part in ("constraints", "objective")
        if some[part]
    }


def _again(part: str, by_slots: Mapping[int, Data], _: object, x: Variables) -> object:
    if x.sizes.slots not in by_slots:
        raise ValueError("its rows were stored for the other duplex mode only")
    data = by_slots[x.sizes.slots]
    kinds = [*range(Kind.RECEIVED), *(x.kind_of(np.array(k) @ [1, 1j]) for k in data["links"])]
    if part == "objective":
        return _difference(data[part], kinds, x)
    return {c["name"]: Comparison(_difference(c, kinds, x), tuple(c["signs"])) for c in data[part]}


def _difference(rows: Data, kinds: list[int], x: Variables) -> Expression:
    row = np.array([term[0] for term in rows["terms"]], int)
    place = np.arange(len(row)) - row.searchsorted(row)
    terms = np.zeros((len(rows["right"]), place.max(initial=0) + 1), TERM)
    terms[row, place] = np.array([tuple(term[1:]) for term in rows["terms"]], TERM)
    terms["kind"] = np.array(kinds)[terms["kind"]]
    left = Expression(terms.reshape(*rows["shape"], terms.shape[-1]), x.misuses)
    return left - np.reshape(rows["right"], rows["shape"])
