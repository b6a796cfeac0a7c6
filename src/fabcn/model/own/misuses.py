"""What a user's function does with its variables that no single expression can carry."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from fabcn.errors import StudyError
from fabcn.model.arrays import Array

OVERWRITTEN = (
    "it uses a plain array after variables were put into it with += or out=, and a plain array "
    "cannot hold them. Write total = total + ..., or start from np.zeros_like(x.time)"
)


class Misuses:
    """Shared by all the expressions of one `x`.

    Attributes:
        faults: Reasons for a refusal, which the next comparison is to report.
        doubts: Reasons for a warning.
    """

    def __init__(self) -> None:
        self.faults: list[str] = []
        self.doubts: list[str] = []
        self._overwritten: list[tuple[Array, Array]] = []  # each with its earlier values

    @contextmanager
    def watching(self) -> Iterator[None]:
        """For one call of a user's function, which gets its own arrays back unchanged."""
        self.doubts = []
        try:
            yield
        except ValueError as error:
            if self._overwritten and "read-only" in str(error):
                raise StudyError(OVERWRITTEN) from error
            raise
        finally:
            while self._overwritten:
                array, values = self._overwritten.pop()
                array.flags.writeable = True
                array[...] = values

    def overwrite(self, array: Array) -> None:
        """After `array += x.time`, the name stands for an expression, but the array is unchanged.

        Its other names and views would silently miss the change, so they get NaN instead. The
        expression would miss a later change of the array, so none is allowed.
        """
        self._overwritten.append((array, array.copy()))
        array[...] = np.nan
        array.flags.writeable = False

    def check_numbers(self, numbers: Array) -> None:
        if self._overwritten and np.isnan(numbers).any():
            raise ValueError(OVERWRITTEN)
