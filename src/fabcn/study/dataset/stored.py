"""From the records of a grid point back to its problems and solutions. No user's code runs."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, repeat
from typing import NamedTuple

from fabcn.model.allocation import Allocation
from fabcn.model.arrays import Array
from fabcn.model.problem import Problem, without_interference
from fabcn.solvers.backends import load_backend
from fabcn.solvers.schemes.catalogue import SCHEMES
from fabcn.solvers.solution import Prices, Solution
from fabcn.solvers.solve import profile_weights
from fabcn.solvers.task import Task
from fabcn.study.dataset.optima import has_bound
from fabcn.study.problems.channel_function import with_drawn
from fabcn.study.problems.network import Network
from fabcn.study.problems.sources.source import Realisation
from fabcn.study.problems.stored_rows import stored_problem
from fabcn.study.solutions.records import unpack

SEEDS_AT_ONCE = 100  # that are drawn again

Row = dict[str, Array]  # one record, by its fields


class Solves(NamedTuple):
    """Those of one grid point, in the order of the seeds."""

    records: Mapping[str, Sequence[Array]]  # by scheme, in parts
    drawn: Callable[[], Iterable[bytes]] = tuple  # by the channel function, if there is one

    def rows(self, scheme: str) -> Iterator[Row]:
        return (dict(zip(one.dtype.names, one)) for one in chain(*self.records[scheme]))

    def realisations(self, network: Network, seeds: range) -> Iterator[Realisation]:
        parts = (seeds[at : at + SEEDS_AT_ONCE] for at in range(0, len(seeds), SEEDS_AT_ONCE))
        usual = chain.from_iterable(map(network.source.realisations, parts))
        return map(with_drawn, usual, self.drawn() if network.channel_function else repeat(b""))

    def problems(self, network: Network, seeds: range) -> Iterator[Problem]:
        rows = self.rows(next(iter(self.records)))
        for realisation, row in zip(self.realisations(network, seeds), rows):
            yield stored_problem(realisation, network.arguments, row.get("rows"))


def stored_solution(
    row: Row, problem: Problem, profile: list[float] | None, use: str, backend: str
) -> Solution:
    """One record of the scheme with this `use`. A certified one finds its prices on first use."""
    traits = SCHEMES.get(use)
    if traits and traits.ignores_interference:
        problem = without_interference(problem)
    task = Task(problem, profile_weights(profile, problem), bool(traits and traits.half_duplex))
    solution = unpack(row, task)
    if not has_bound(vars(solution)):
        return solution
    optimum, is_solved = Allocation.of(solution), solution.status == "solved"
    return replace(solution, pricing=partial(_prices, task, backend, optimum, is_solved))


def _prices(task: Task, backend: str, optimum: Allocation, is_solved: bool) -> Prices:
    from fabcn.solvers.schemes.optimal import prices

    return prices(replace(task, beams=optimum.beams), load_backend(backend), optimum, is_solved)
