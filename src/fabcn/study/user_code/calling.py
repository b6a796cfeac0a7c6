"""Every call of a user's function starts afresh, so that no result depends on the calls before."""

import copy
import logging
import random
import traceback
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import wraps
from pathlib import Path

import numpy as np

from fabcn.model.own.functions import OwnFunction
from fabcn.study.user_code.importing import Function, FunctionFile
from fabcn.study.user_code.side_effects import State


@dataclass(frozen=True)
class StudyFunction(OwnFunction):
    """A constraint, an objective, a channel function, a model or a metric, as a study runs it."""

    function: FunctionFile | Function  # type: ignore[assignment]
    debug: bool = False  # whether an error opens the debugger

    def __call__(self, *given: object) -> object:
        (fresh,) = self.fresh([self.seed])
        with generators_kept(), fresh as function:
            result = function(*given)
            return list(result) if isinstance(result, Iterator) else result

    def fresh(self, seeds: Sequence[int]) -> list[AbstractContextManager[OwnFunction]]:
        """For each seed, the function with its options and `rng`. See `fresh_functions`."""
        return list(map(self._for_seed, seeds, fresh_functions(self.function, seeds)))

    @contextmanager
    def _for_seed(
        self, seed: int, fresh: AbstractContextManager[Function]
    ) -> Iterator[OwnFunction]:
        announce(self.name, seed)
        with fresh as function:
            called = in_debugger(function, steps=False) if self.debug else function
            yield OwnFunction(called, self.name, self.options, seed)

    @property
    def files(self) -> list[Path]:
        return [self.function.path] if isinstance(self.function, FunctionFile) else []

    def covers(self) -> list[object]:
        return [self.function, self.name, self.options]


def announce(name: str, seed: int) -> None:
    """For a job's log, which so names the function and the seed on which the process crashes."""
    logging.getLogger("fabcn").debug("Calling %s on seed %d", name, seed)


def fresh_functions(
    function: FunctionFile | Function, seeds: Sequence[int]
) -> list[AbstractContextManager[Function]]:
    """The function for each seed, with nothing left of the other seeds.

    The global generators then follow that seed, so enter it inside `generators_kept`.
    """
    state = None if isinstance(function, FunctionFile) else State(function)

    @contextmanager
    def fresh(seed: int) -> Iterator[Function]:
        with ready(seed) as found:
            _seed_globally(seed)
            yield found

    def ready(seed: int) -> AbstractContextManager[Function]:
        if state:
            return state.restored(check=seed in (seeds[0], seeds[-1]))
        _seed_globally(0)  # the file may draw as it is imported
        return function.imported()  # type: ignore[union-attr]

    return list(map(fresh, seeds))


@contextmanager
def generators_kept() -> Iterator[None]:
    """Afterwards, the global generators have the caller's state again."""
    before = random.getstate(), np.random.get_state(legacy=False)  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(before[0])
        np.random.set_state(before[1])  # noqa: NPY002


def _seed_globally(seed: int) -> None:
    random.seed(seed)
    np.random.seed(seed % 2**32)  # noqa: NPY002


def in_debugger(function: Function, steps: bool = True) -> Function:
    """The function, which stops where it raises an error, or else is stepped through."""
    import pdb  # which no job needs

    def whole(*problem: object, **options: object) -> object:
        result = function(*problem, **options)
        return iter(list(result)) if isinstance(result, Iterator) else result

    @wraps(function)
    def debugged(*problem: object, **options: object) -> object:
        untouched = copy.deepcopy(options)
        try:
            result = whole(*problem, **options)
        except Exception as error:
            traceback.print_exc()
            pdb.post_mortem(error.__traceback__)
            raise
        if not steps:
            return result
        print("It raised no error, so here it starts again: n goes to the next line, and q quits.")
        again = pdb.runcall(function, *problem, **untouched)
        if isinstance(again, Iterator):  # whose lines have not run yet
            pdb.runcall(list, again)
        return result

    return debugged
