"""Every call of a user's function starts afresh, so that no result depends on the calls before."""

import logging
import random
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass

import numpy as np

from fabcn.model.own.functions import OwnFunction
from fabcn.model.own.variables import Variables
from fabcn.study.user_code.importing import Function, FunctionFile
from fabcn.study.user_code.side_effects import State


@dataclass(frozen=True)
class ScenarioFunction(OwnFunction):
    """A scenario's constraint or objective."""

    function: FunctionFile | Function  # type: ignore[assignment]

    def __call__(self, problem: object, x: Variables) -> object:
        (fresh,) = fresh_functions(self.function, range(1))
        announce(self.name, self.seed)
        with fresh as function, seeded(self.seed):
            result = OwnFunction(function, self.name, self.options, self.seed)(problem, x)
            return list(result) if isinstance(result, Iterator) else result

    def covers(self) -> list[object]:
        return [self.function, self.name, self.options]


def announce(name: str, seed: int) -> None:
    """For a job's log, which so names the function and the seed on which the process crashes."""
    logging.getLogger("fabcn").debug("Calling %s on seed %d", name, seed)


def fresh_functions(
    function: FunctionFile | Function, seeds: range
) -> list[AbstractContextManager[Function]]:
    """The function for each seed, with nothing left of the other seeds."""
    if isinstance(function, FunctionFile):
        return [_imported(function) for _ in seeds]
    state = State(function)
    return [state.restored(check=seed in (seeds[0], seeds[-1])) for seed in seeds]


@contextmanager
def _imported(file: FunctionFile) -> Iterator[Function]:
    with seeded(0), file.imported() as function:  # the file may draw as it is imported
        yield function


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Seed the global generators for one call, and then give the caller's state back."""
    states = random.getstate(), np.random.get_state()  # noqa: NPY002
    random.seed(seed)
    np.random.seed(seed % 2**32)  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])  # noqa: NPY002
