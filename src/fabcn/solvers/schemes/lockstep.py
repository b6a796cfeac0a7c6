"""Runs an iterative scheme on a whole block, although it is written for one realisation."""

from collections.abc import Generator
from typing import Any

from fabcn.solvers.program import Backend
from fabcn.solvers.task import Task


def in_lockstep(
    block: Task, backend: Backend, runs: dict[Task, Generator[Any, Any, Any]]
) -> dict[Task, Any]:
    """Each run yields its next step and its point, and is sent its part of what the step returns.

    All runs must take the same steps in the same order. One that has returned leaves the block.
    """
    returned = {}
    replies: list[Any] = [None] * len(runs)
    while True:
        requests = {}
        for task, reply in zip(block.tasks, replies):
            try:
                requests[task] = runs[task].send(reply)
            except StopIteration as end:
                returned[task] = end.value
        if not requests:
            return returned
        if len(requests) < len(replies):
            block = Task.block(list(requests))
        steps, points = zip(*requests.values())
        replies = steps[0](block, backend, block.stacked(points))
