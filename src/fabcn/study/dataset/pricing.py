"""The prices of stored solves. They follow from the allocation, so no solve is repeated."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from fabcn.model.allocation import Allocation
from fabcn.model.arrays import Array
from fabcn.solvers.backends import load_backend
from fabcn.solvers.solution import Prices, Solution
from fabcn.solvers.solve import profile_weights
from fabcn.solvers.task import Task
from fabcn.study.dataset.optima import has_bound
from fabcn.study.problems.network import Network
from fabcn.study.problems.stored_rows import stored_problem
from fabcn.study.solutions.constraint_records import price_fields
from fabcn.study.solutions.records import from_rows, unpack


def with_pricing(solution: Solution, task: Task, backend: str) -> Solution:
    """A certified solution then finds its prices on first use."""
    if not has_bound(vars(solution)):
        return solution
    return replace(solution, pricing=partial(_prices, task, backend, Allocation.of(solution)))


def price_records(records: Sequence[Array], network: Network, seeds: range, backend: str) -> Array:
    """For one scheme's records at one grid point, a record of prices for each."""
    priced = []
    for seed, record in zip(seeds, chain(*records)):
        fields = dict(zip(record.dtype.names, record))
        priced.append({"status": fields["status"]})
        if has_bound(fields):
            (realisation,) = network.source.realisations([seed])
            problem = stored_problem(realisation, network.arguments, fields.get("rows"))
            half_duplex = not np.isnan(fields["legacy_slot_time"])
            task = Task(problem, profile_weights(network.profile, problem), half_duplex)
            priced[-1] |= price_fields(with_pricing(unpack(fields, task), task, backend))
    return from_rows(priced)


def _prices(task: Task, backend: str, optimum: Allocation) -> Prices:
    from fabcn.solvers.schemes.optimal import prices

    return prices(replace(task, beams=optimum.beams), load_backend(backend), optimum)
