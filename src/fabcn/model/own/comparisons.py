"""What `<=`, `>=` and `==` make of expressions: an array of rows that are to hold."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fabcn.model.own.expressions import Expression

AS_TRUTH = (
    "a comparison of variables is neither true nor false, so it cannot be chained as in "
    "a <= x <= b, or stand in and, or, if, all, min or max. Write one constraint for each side"
)


@dataclass(frozen=True, eq=False)
class Comparison:
    """sign x difference >= 0, for each of the signs. An index picks some of its rows."""

    difference: "Expression"
    signs: tuple[int, ...]

    __array_ufunc__ = None  # so an array on the left hands the operation over

    def __repr__(self) -> str:
        return f"<comparison of shape {self.difference.shape}>"

    def __getitem__(self, key: Any) -> "Comparison":
        return Comparison(self.difference[key], self.signs)

    def __len__(self) -> int:
        return len(self.difference)

    def __iter__(self) -> Iterator[Any]:
        if self.difference.fault or not self.difference.shape:
            return iter([self])
        return (Comparison(row, self.signs) for row in self.difference)

    def __bool__(self) -> bool:
        self.difference.misuses.faults.append(AS_TRUTH)
        return True

    def __and__(self, _: object = None) -> "Comparison":
        reason = (
            "comparisons cannot be joined with &, | or ~, or be used as numbers. Return them in a "
            "list or a dict, and all of them will hold"
        )
        return Comparison(self.difference.refused(reason), self.signs)

    __rand__ = __or__ = __ror__ = __invert__ = __add__ = __mul__ = __rmul__ = __and__

    def __array_function__(self, function: Any, *_: Any) -> "Comparison":
        reason = f"np.{function.__name__} takes no comparisons. Return them, and all rows will hold"
        return Comparison(self.difference.refused(reason), self.signs)

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"a comparison has no .{name}. Return it, and all its rows will hold")
