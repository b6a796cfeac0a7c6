"""What a user's function takes. Where it can be, its file is read and not run, which is slow."""

import ast
from functools import lru_cache
from pathlib import Path

from fabcn.errors import StudyError
from fabcn.solvers.schemes.custom import Arguments
from fabcn.study.user_code.importing import Function, FunctionFile


def check_options(
    function: FunctionFile | Function, options: list[str], takes_x: bool = False
) -> None:
    """Raise a StudyError if the function is not there, or does not go with these options."""
    if not (arguments := _arguments(function, may_run=bool(options))):
        return
    if takes_x:
        names = arguments.names[1:]
        required = [name for name in arguments.required if name in names]
        arguments = arguments._replace(names=names, required=required)
    arguments.check(options)


def _arguments(given: FunctionFile | Function, may_run: bool) -> Arguments | None:
    if not isinstance(given, FunctionFile):
        return Arguments.of(given)
    try:
        text = given.path.read_bytes()
    except OSError as error:
        raise StudyError(f"cannot read {given.path}: {error.strerror}") from None
    if (arguments := _arguments_as_written(given, text)) or not may_run:
        return arguments
    with given.imported() as function:
        return Arguments.of(function)


@lru_cache
def _arguments_as_written(scheme: FunctionFile, text: bytes) -> Arguments | None:
    """Those of a plain `def`. None, if only running the file would tell."""
    tree = _parsed(scheme.path, text)
    names = [_name_bound_by(node) for node in ast.walk(tree)]
    functions = {node.name: node for node in tree.body if isinstance(node, ast.FunctionDef)}
    if scheme.function not in names and "*" not in names:
        raise StudyError(
            f"{scheme.path} has no function {scheme.function}; it has: {', '.join(functions)}"
        )
    definition = functions.get(scheme.function)
    if not definition or definition.decorator_list or names.count(scheme.function) > 1:
        return None
    given = definition.args
    positional = [argument.arg for argument in given.posonlyargs + given.args]
    by_name = [argument.arg for argument in given.kwonlyargs]
    required = positional[1 : len(positional) - len(given.defaults)]
    required += [name for name, default in zip(by_name, given.kw_defaults) if default is None]
    return Arguments(positional[1:] + by_name, required, takes_any=given.kwarg is not None)


def _parsed(path: Path, text: bytes) -> ast.Module:
    if "." in path.stem:
        raise StudyError(f"rename {path}; a Python file's name has no dot before .py")
    try:
        return ast.parse(text, str(path))
    except (SyntaxError, ValueError) as error:
        raise StudyError(f"{path} is not valid Python: {error}") from None


def _name_bound_by(node: ast.AST) -> str | None:
    if isinstance(node, ast.alias):
        return node.asname or node.name
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        return node.name
    return node.id if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store) else None
