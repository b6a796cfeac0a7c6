"""Arrays of linear expressions, which behave like NumPy's arrays.

An operation that cannot be certified raises nothing. Its result carries the reason, which is
reported once the constraint's name is known.
"""

from collections.abc import Callable, Iterator
from functools import wraps
from typing import Any, NamedTuple

import numpy as np

from fabcn.model.arrays import Array
from fabcn.model.own.terms import TERM, common_shape, constants, matrix_product, product, summed

NOT_LINEAR = "{} of a variable is not linear"
AS_TRUTH = (
    "a comparison of variables is neither true nor false, so it cannot be chained as in "
    "a <= x <= b, or stand in and, or, if, min or max. Write one constraint for each side"
)


def refusable(operation: Callable[..., Array]) -> Callable[..., "Expression"]:
    """Make a method of a function that gives terms, and pass on any reason for a refusal."""

    @wraps(operation)
    def method(self: "Expression", *others: Any, **keywords: Any) -> "Expression":
        for operand in (self, *others):
            if isinstance(operand, Expression) and operand.fault:
                return operand
        try:
            with np.errstate(all="ignore"):  # NaN is reported later, by name
                return Expression(operation(self, *others, **keywords), self.misuses)
        except (ValueError, IndexError) as error:
            return self.refused(str(error).strip())

    return method


class Expression:
    def __init__(self, terms: Array, misuses: list[str], fault: str = "") -> None:
        self.terms, self.fault = terms, fault
        self.misuses = misuses  # shared by all: faults that the next comparison is to report

    def refused(self, reason: str) -> "Expression":
        return Expression(self.terms, self.misuses, self.fault or reason)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.terms.shape[:-1]

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __len__(self) -> int:
        return len(self.terms[..., 0])

    def __iter__(self) -> Iterator["Expression"]:
        return (self[place] for place in range(len(self)))

    def __repr__(self) -> str:
        return f"<expression of shape {self.shape}>"

    @refusable
    def __getitem__(self, key: Any) -> Array:
        places = np.arange(np.prod(self.shape, dtype=int)).reshape(self.shape)
        return self.terms.reshape(places.size, self.terms.shape[-1])[places[key]]

    @property
    def T(self) -> "Expression":
        return Expression(np.moveaxis(self.terms.T, 0, -1), self.misuses, self.fault)

    @refusable
    def sum(self, axis: int | tuple[int, ...] | None = None) -> Array:
        return summed(self.terms, axis)

    def mean(self, axis: int | tuple[int, ...] | None = None) -> "Expression":
        total = self.sum(axis)
        return total * (self.terms.shape[-1] / total.terms.shape[-1])

    @refusable
    def __add__(self, other: object) -> Array:
        both = self.terms, terms_of(other)
        shape = common_shape(*both)
        return np.concatenate([np.broadcast_to(t, (*shape, t.shape[-1])) for t in both], axis=-1)

    @refusable
    def __mul__(self, other: object) -> Array:
        return product(self.terms, terms_of(other))

    @refusable
    def __truediv__(self, other: object) -> Array:
        if isinstance(other, Expression):
            raise ValueError("it divides by a variable; multiply both sides by it instead")
        return product(self.terms, terms_of(1 / terms_of(other)["factor"][..., 0]))

    @refusable
    def __matmul__(self, other: object) -> Array:
        return matrix_product(self.terms, terms_of(other))

    @refusable
    def __rmatmul__(self, other: object) -> Array:
        return matrix_product(terms_of(other), self.terms)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Expression":
        return self * -1

    def __pos__(self) -> "Expression":
        return self

    def __sub__(self, other: object) -> "Expression":
        return -(-self + other)

    def __rsub__(self, other: object) -> "Expression":
        return -self + other

    def __rtruediv__(self, other: object) -> "Expression":
        return self.refused("it divides by a variable; multiply both sides by it instead")

    def __pow__(self, _: object) -> "Expression":
        return self.refused(NOT_LINEAR.format("a power"))

    def __abs__(self) -> "Expression":
        return self.refused(NOT_LINEAR.format("abs"))

    def max(self, *_: object, **__: object) -> "Expression":
        return self.refused(NOT_LINEAR.format("min or max") + "; compare the whole array instead")

    min, __rpow__ = max, __pow__

    def __float__(self) -> float:
        self.misuses.append(NOT_LINEAR.format("a function such as math.log"))
        return 1.0

    def __bool__(self) -> bool:
        self.misuses.append("a variable has no value yet, so it is neither true nor false")
        return True

    def _compared(self, other: object, signs: tuple[int, ...]) -> "Comparison":
        difference = self - other
        while self.misuses:
            difference = difference.refused(self.misuses.pop(0))
        return Comparison(difference, signs)

    def __ge__(self, other: object) -> "Comparison":
        return self._compared(other, (1,))

    def __le__(self, other: object) -> "Comparison":
        return self._compared(other, (-1,))

    def __eq__(self, other: object) -> "Comparison":  # type: ignore[override]
        return self._compared(other, (1, -1))

    def __lt__(self, other: object) -> "Comparison":
        return self.refused("only <=, >= and == make constraints")._compared(other, ())

    __gt__ = __ne__ = __lt__  # type: ignore[assignment]

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **keywords: Any) -> Any:
        """NumPy calls this for `array * x` and `array += x`, and also for `np.log(x)`."""
        if ufunc.__name__ not in _OPERATORS:
            return self.refused(NOT_LINEAR.format(f"np.{ufunc.__name__}"))
        if keywords.get("out", [None])[0] is operands[0]:
            del keywords["out"]
        if method != "__call__" or keywords:
            form = f"with {', '.join(keywords)}=" if keywords else f"as .{method}"
            return self.refused(f"np.{ufunc.__name__} {form} takes no variables; use operators")
        if operands[0] is self:
            return getattr(self, _OPERATORS[ufunc.__name__][0])(*operands[1:])
        return getattr(self, _OPERATORS[ufunc.__name__][1])(operands[0])

    def __array_function__(self, function: Any, _: Any, given: Any, keywords: Any) -> Any:
        if function in (np.sum, np.mean):
            return getattr(self, function.__name__)(*given[1:], **keywords)
        if function is np.dot:
            return np.matmul(*given, **keywords)
        return self.refused(f"np.{function.__name__} takes no variables")


_OPERATORS = {  # with the expression on the left, and on the right
    "add": ("__add__", "__radd__"),
    "subtract": ("__sub__", "__rsub__"),
    "multiply": ("__mul__", "__rmul__"),
    "divide": ("__truediv__", "__rtruediv__"),
    "matmul": ("__matmul__", "__rmatmul__"),
    "negative": ("__neg__", ""),
    "less_equal": ("__le__", "__ge__"),
    "greater_equal": ("__ge__", "__le__"),
    "equal": ("__eq__", "__eq__"),
    **dict.fromkeys(("less", "greater", "not_equal"), ("__lt__", "__lt__")),
}


class Comparison(NamedTuple):
    """sign x difference >= 0, for each of the signs."""

    difference: Expression
    signs: tuple[int, ...]

    def __bool__(self) -> bool:
        self.difference.misuses.append(AS_TRUTH)
        return True


def terms_of(value: Any) -> Array:
    """The terms of an expression, of a list of expressions, or of numbers."""
    if isinstance(value, Expression):
        if value.fault:
            raise ValueError(value.fault)
        return value.terms
    if isinstance(value, list | tuple) and any(isinstance(part, Expression) for part in value):
        parts = [terms_of(part) for part in value]
        longest = max(part.shape[-1] for part in parts)
        terms = np.zeros((len(parts), *common_shape(*parts), longest), TERM)
        for row, part in zip(terms, parts):
            row[..., : part.shape[-1]] = part
        return terms
    return constants(value)
