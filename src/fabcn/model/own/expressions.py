"""Arrays of linear expressions. An operation means what it means in NumPy, or it is refused.

An operation that cannot be certified raises nothing. Its result carries the reason, which is
reported once the constraint's name is known.
"""

import operator
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import wraps
from typing import Any

import numpy as np

from fabcn.model.arrays import Array
from fabcn.model.foreign_arrays import check_foreign
from fabcn.model.own.broadcasting import doubt_in_comparison, doubt_in_product, doubt_in_sum
from fabcn.model.own.comparisons import Comparison
from fabcn.model.own.misuses import Misuses
from fabcn.model.own.row_limit import check_broadcast, check_matrix_product
from fabcn.model.own.terms import Kind, common_shape, constants, matrix_product, product, summed
from fabcn.model.own.views import View, padded

Axis = int | tuple[int, ...] | None

NOT_LINEAR = "{} of a variable is not linear"
DIVIDES = "it divides by a variable; multiply both sides by it instead"
WHAT_WORKS = "Use operators, indexing, sum, mean or reshape, or multiply by a matrix with @"
PLAIN_ARRAYS = (
    "Turn a pandas or xarray object into a plain array first with .to_numpy(), and a sparse "
    "matrix with .toarray()"
)
AS_NUMBER = (
    "a variable has no value yet, so it cannot go into a function such as math.log, or into a "
    "plain array. For an array that can hold variables, start from np.zeros_like(x.time)"
)


def refusable(operation: Callable[..., Array | View]) -> Callable[..., "Expression"]:
    """Make a method of a function that gives terms or a view, and keep the reason if it fails."""

    @wraps(operation)
    def method(self: "Expression", *others: Any, **keywords: Any) -> "Expression":
        try:
            with np.errstate(all="ignore"):  # NaN is reported later, by name
                return Expression(operation(self, *others, **keywords), self.misuses)
        except (ValueError, IndexError) as error:
            return self.refused(str(error).strip())

    return method


def in_place(operation: Callable[[Any, Any], Any]) -> Callable[..., "Expression"]:
    """Make `+=` of `+`."""
    return lambda self, other: operation(self, other).written_to(self)


class Expression:
    __pandas_priority__ = 5000  # so a Series or a DataFrame on the left hands the operation over

    def __init__(self, terms: Array | View, misuses: Misuses) -> None:
        self.view = terms if isinstance(terms, View) else View.of(terms)
        self.misuses = misuses

    @property
    def terms(self) -> Array:
        if self.fault:
            raise ValueError(self.fault)
        return self.view.terms

    @property
    def fault(self) -> str:
        """Why it cannot be certified; empty if it can."""
        return self.view.fault

    def refused(self, reason: str) -> "Expression":
        return Expression(View.of(self.view.terms, self.fault or reason), self.misuses)

    def __repr__(self) -> str:
        return f"<expression of shape {self.shape}>"

    # Shapes and indexing

    @property
    def shape(self) -> tuple[int, ...]:
        return self.view.places.shape

    @property
    def ndim(self) -> int:
        return self.view.places.ndim

    @property
    def size(self) -> int:
        return self.view.places.size

    def __len__(self) -> int:
        if self.view.memory.fault or not self.shape:  # a refused one's shape means nothing
            raise TypeError(self.fault or "a single entry of x has no length, and no entries")
        return self.shape[0]

    def __iter__(self) -> Iterator["Expression"]:
        return (self[place] for place in range(len(self)))

    @refusable
    def __getitem__(self, key: Any) -> View:
        return self.view.at(self.view.places[key])

    @refusable
    def transpose(self, *axes: Any) -> View:
        return self.view.at(self.view.places.transpose(*axes))

    T = property(transpose)

    @refusable
    def squeeze(self, axis: Axis = None) -> View:
        return self.view.at(self.view.places.squeeze(axis))

    @refusable
    def reshape(self, *shape: Any) -> View:
        return self.view.reshaped(self.view.places.reshape(*shape))

    def ravel(self) -> "Expression":
        return self.reshape(-1)

    def flatten(self) -> "Expression":
        return self.copy().ravel().copy()

    def copy(self) -> "Expression":
        return Expression(self.view.copy(), self.misuses)

    def __deepcopy__(self, _: object) -> "Expression":
        return self.copy()

    __copy__ = copy

    # Arithmetic

    @refusable
    def sum(self, axis: Axis = None, *, keepdims: bool = False) -> Array:
        total = summed(self.terms, axis)
        if keepdims:
            shape = self.view.places.sum(axis, keepdims=True).shape
            return total.reshape(*shape, total.shape[-1])
        return total

    def mean(self, axis: Axis = None, *, keepdims: bool = False) -> "Expression":
        total = self.sum(axis, keepdims=keepdims)
        if total.size and not self.size:
            return total.refused("it takes the mean of no entries; take their sum, or leave it out")
        return total * (total.size / max(self.size, 1))

    @refusable
    def __add__(self, other: object) -> Array:
        return _joined(*self._entrywise(other, doubt_in_sum))

    @refusable
    def __sub__(self, other: object) -> Array:
        return _difference(*self._entrywise(other, doubt_in_sum))

    @refusable
    def __mul__(self, other: object) -> Array:
        if isinstance(other, np.matrix):
            raise ValueError(
                "with an np.matrix, * could mean the matrix product or the product of the entries. "
                "Turn it into an array with np.asarray, and write @ or *"
            )
        return product(*self._entrywise(other, doubt_in_product))

    @refusable
    def __truediv__(self, other: object) -> Array:
        terms, divisor = self._entrywise(other, doubt_in_product)
        if (divisor["kind"] != Kind.ONE).any() or divisor["timed"].any():
            raise ValueError(DIVIDES)
        return product(terms, constants(1 / divisor["factor"].sum(axis=-1)))

    @refusable
    def __matmul__(self, other: object) -> Array:
        check_matrix_product(self.shape, other, summed_axis=0)
        return matrix_product(self.terms, self._terms_of(other))

    @refusable
    def __rmatmul__(self, other: object) -> Array:
        check_matrix_product(self.shape, other, summed_axis=1)
        return matrix_product(self._terms_of(other), self.terms)

    def dot(self, other: Any) -> "Expression":
        return _dot(self, other)

    def __neg__(self) -> "Expression":
        return self * -1

    def __pos__(self) -> "Expression":
        return self * 1

    def __rsub__(self, other: object) -> "Expression":
        return -(self - other)

    __radd__, __rmul__ = __add__, __mul__

    def _entrywise(
        self, other: object, doubt: Callable[[Array, Array], str]
    ) -> tuple[Array, Array]:
        """The terms of both operands. A warning is noted if their shapes give cause for `doubt`."""
        check_broadcast(self.shape, other)
        both = self.terms, self._terms_of(other)
        if reason := doubt(*both):
            self.misuses.doubts.append(reason)
        return both

    def _terms_of(self, operand: object) -> Array:
        if isinstance(operand, np.matrix):
            self.misuses.doubts.append(
                "an np.matrix is read as a plain array, so *, indexing and sums of the result do "
                "not follow its rules. Turn it into an array with np.asarray"
            )
        terms = terms_of(operand)
        self.misuses.check_numbers(terms["factor"])
        return terms

    _as_expression = refusable(_terms_of)

    # Changes in place

    def __setitem__(self, key: Any, value: object) -> None:
        if self.view.is_scalar:
            raise TypeError("a single entry of x has no entries to set")
        self.view.write(key, self._as_expression(value).view)

    def written_to(self, target: "Expression | Array") -> "Expression":
        """What `target += ...` gives, where this is the sum."""
        if isinstance(target, Expression):
            if target.view.is_scalar:
                return self
            if self.fault or self.shape == target.shape:
                target[...] = self
                return Expression(replace(target.view, is_variable=False), self.misuses)
        elif target.flags.writeable and target.dtype.kind == "f" and self.shape == target.shape:
            self.misuses.overwrite(target)
            return self
        self.misuses.doubts.append(
            "it changes an array in place that is read-only, holds integers or has too small a "
            "shape, which NumPy would refuse. It is read as a = a + b, so write it that way"
        )
        return self

    __iadd__, __isub__ = in_place(operator.add), in_place(operator.sub)
    __imul__, __itruediv__ = in_place(operator.mul), in_place(operator.truediv)
    __imatmul__, __ipow__ = in_place(operator.matmul), in_place(operator.pow)
    __ifloordiv__, __imod__ = in_place(operator.floordiv), in_place(operator.mod)

    # Comparisons

    @refusable
    def _less(self, other: object) -> Array:
        if isinstance(other, np.matrix):  # which compares as an array does
            other = np.asarray(other)
        return _difference(*self._entrywise(other, doubt_in_comparison))

    def _compared(self, other: object, signs: tuple[int, ...]) -> "Comparison":
        difference = self._less(other)
        if self.misuses.faults:
            difference = difference.refused(self.misuses.faults[0])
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

    # What is refused

    def __rtruediv__(self, _: object) -> "Expression":
        return self.refused(DIVIDES)

    def __pow__(self, _: object) -> "Expression":
        return self.refused(NOT_LINEAR.format("a power"))

    def __abs__(self) -> "Expression":
        return self.refused(NOT_LINEAR.format("abs"))

    def __round__(self, _: object = None) -> "Expression":
        return self.refused(NOT_LINEAR.format("rounding, // or %"))

    def max(self, *_: object, **__: object) -> "Expression":
        return self.refused(NOT_LINEAR.format("min or max") + "; compare the whole array instead")

    def __and__(self, _: object) -> "Expression":
        return self.refused("& and | take no variables. Return the comparisons in a list or a dict")

    min, __rpow__ = max, __pow__
    __floordiv__ = __rfloordiv__ = __mod__ = __rmod__ = __round__
    __rand__ = __or__ = __ror__ = __and__

    def __float__(self) -> float:
        self.misuses.faults.append(AS_NUMBER)
        return 1.0

    def __int__(self) -> int:
        return int(float(self))

    def __bool__(self) -> bool:
        self.misuses.faults.append("a variable has no value yet, so it is neither true nor false")
        return True

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"an expression of x has no .{name}. {WHAT_WORKS}")

    # NumPy's functions

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **keywords: Any) -> Any:
        """NumPy calls this for `array * x` and `array += x`, and also for `np.log(x)`."""
        (out, *_), name = keywords.pop("out", [None]), ufunc.__name__
        if name not in OPERATORS:
            result = self.refused(NOT_LINEAR.format(f"np.{name}"))
        elif method != "__call__" or keywords:
            form = f"with {', '.join(keywords)}=" if keywords else f"as .{method}"
            result = self.refused(f"np.{name} {form} takes no variables; use operators")
        elif operands[0] is self:
            result = getattr(self, OPERATORS[name][0])(*operands[1:])
        else:
            result = getattr(self, OPERATORS[name][1])(operands[0])
        if out is operands[0] and isinstance(result, Expression) and not result.fault:
            return result.written_to(out)
        if out is not None or method == "at":  # these write, so nobody may look at their result
            reason = f"np.{name} with out= or as .at takes no variables; use operators"
            self.misuses.faults.append(getattr(result, "fault", "") or reason)
        return result

    def __array_function__(self, function: Any, _: Any, given: Any, keywords: Any) -> Any:
        if function in FUNCTIONS and "out" not in keywords:
            return FUNCTIONS[function](*given, **keywords)
        reason = f"np.{function.__name__} takes no variables. {WHAT_WORKS}"
        self.misuses.faults.append(reason)  # it may be one that writes, such as np.fill_diagonal
        return self.refused(reason)


def terms_of(value: Any) -> Array:
    """The terms of an expression, of a list or an array of expressions, or of numbers."""
    if isinstance(value, Expression):
        return value.terms
    if isinstance(value, Comparison):
        raise ValueError("it uses a comparison as a number. Write one constraint for each side")
    if hasattr(value, "toarray"):
        raise ValueError("turn a sparse matrix into a plain array first, with .toarray()")
    if isinstance(value, np.ndarray) and value.dtype == object:
        return terms_of(value.tolist())
    if isinstance(value, list | tuple) and _holds_variables(value):
        parts = [terms_of(part) for part in value]
        shape, width = common_shape(*parts), max(part.shape[-1] for part in parts)
        return np.stack([np.broadcast_to(padded(part, width), (*shape, width)) for part in parts])
    check_foreign("a number beside the variables", value)
    return constants(value)


def _holds_variables(value: object) -> bool:
    if isinstance(value, list | tuple):
        return any(map(_holds_variables, value))
    return isinstance(value, Expression)


def _joined(left: Array, right: Array) -> Array:
    """The terms of the sum."""
    shape = common_shape(left, right)
    return np.concatenate([np.broadcast_to(t, (*shape, t.shape[-1])) for t in (left, right)], -1)


def _difference(left: Array, right: Array) -> Array:
    return _joined(left, product(right, constants(-1)))


def _dot(left: Any, right: Any) -> Expression:
    both_are_arrays = np.ndim(left) and np.ndim(right)
    return np.matmul(left, right) if both_are_arrays else np.multiply(left, right)


OPERATORS = {  # the method for each ufunc, with the expression on the left and on the right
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
FUNCTIONS: dict[object, Callable[..., object]] = {
    np.sum: Expression.sum,
    np.mean: Expression.mean,
    np.dot: _dot,
    np.copy: Expression.copy,
    np.ravel: Expression.ravel,
    np.squeeze: Expression.squeeze,
    np.reshape: lambda array, shape: array.reshape(shape),
    np.transpose: lambda array, axes=None: array.transpose(axes),
    np.zeros_like: refusable(lambda array: constants(np.zeros(array.terms.shape[:-1]))),
    np.shape: lambda array: array.shape,
    np.ndim: lambda array: array.ndim,
    np.size: lambda array, axis=None: np.size(array.view.places, axis),
}
