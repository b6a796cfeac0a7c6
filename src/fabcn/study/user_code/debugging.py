"""Runs a user's scheme in Python's debugger."""

import copy
import pdb
import traceback
from collections.abc import Iterator
from functools import wraps

from fabcn.study.user_code.importing import Function


def in_debugger(function: Function) -> Function:
    """The function, which stops where it raises an error, or else is stepped through."""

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
        print("It raised no error, so here it starts again: n goes to the next line, and q quits.")
        again = pdb.runcall(function, *problem, **untouched)
        if isinstance(again, Iterator):  # whose lines have not run yet
            pdb.runcall(list, again)
        return result

    return debugged
