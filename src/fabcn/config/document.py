"""YAML read as plain text values, so that no number is reinterpreted and no key is lost."""

import re
import unicodedata
from collections.abc import Mapping
from pathlib import Path

import yaml

from fabcn.config.values import Unquoted
from fabcn.errors import StudyError
from fabcn.inputs.files.text import TEXT_LIMIT, check_size, decode, read_bytes

NULLS = ("", "~", "null", "Null", "NULL")
ESCAPE_IN_A_FORMULA = r"\$[^$\d]*[\a\b\t\n\v\f\r\x1b][a-z]+[^$]*\$"  # as in "$\alpha$"
# Text from a web page has spaces that YAML takes for letters. They matter where they set out keys.
ODD_SPACE = "[\xa0\u2000-\u200b\u202f\u205f\u3000]"
ODD_LAYOUT = rf"""^ *-?({ODD_SPACE}).*\S|^(?:[ -]*|[^#'"]*[{{,] *)[\w.]+:({ODD_SPACE})"""


def read_document(path: Path) -> dict[str, object]:
    check_size(path, len(content := read_bytes(path, TEXT_LIMIT + 1)), TEXT_LIMIT)
    document = parse(decode(content), str(path))
    if not isinstance(document, dict | None):
        raise StudyError(f"{path} must hold keys with values, as in `seeds: 100`")
    return document or {}


def parse(text: str, origin: str) -> object:
    """Nested dicts and lists of strings and None."""
    for number, line in enumerate(text.split("\n"), 1):
        if odd := re.match(ODD_LAYOUT, line):
            name = unicodedata.name(odd[1] or odd[2]).lower()
            raise StudyError(f"{origin}, line {number} has a {name}; type plain spaces there")
    try:
        root = yaml.compose(text, yaml.BaseLoader)
        return root and _plain(root)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        raise StudyError(
            f"{origin}, line {mark.line + 1 if mark else 1}: {error.problem}"
        ) from None
    except (yaml.YAMLError, RecursionError) as error:
        raise StudyError(f"{origin} is not valid YAML: {error}") from None


def as_unquoted(value: object) -> object:
    """Settings whose numbers and nulls are still text, as Snakemake's `--config` leaves them."""
    if isinstance(value, Mapping):
        return {key: as_unquoted(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_unquoted(item) for item in value]
    if isinstance(value, str):
        return None if value in NULLS else Unquoted(value.strip())
    return value


def _plain(node: yaml.Node, name: str = "") -> object:
    if isinstance(node, yaml.ScalarNode):
        if node.style == '"' and re.search(ESCAPE_IN_A_FORMULA, node.value):
            raise _fault(node, f"{name}: YAML eats backslashes in double quotes; use single quotes")
        return node.value.strip() if node.style else as_unquoted(node.value)
    if isinstance(node, yaml.SequenceNode):
        _check_commas(node, name)
        return [_plain(item, name) for item in node.value]
    own: dict[str, object] = {}
    for key, value in node.value:
        if (name := str(_plain(key))) in own:
            raise _fault(key, f"{name} is a duplicate key; keep one of the two")
        own[name] = _plain(value, name)
    merged = own.pop("<<", [])
    for inherited in [merged] if not isinstance(merged, list) else merged:
        if not isinstance(inherited, dict):
            raise _fault(node, "<< must refer to a set of keys")
        own = inherited | own
    return own


def _check_commas(node: yaml.SequenceNode, name: str) -> None:
    """Refuse [2,5, 4]: where some commas have a space, one between digits is a decimal comma."""
    pairs = [(a, b) for a, b in zip(node.value, node.value[1:]) if node.flow_style]
    tight = [(a, b) for a, b in pairs if b.start_mark.index - a.end_mark.index == 1]
    if len(tight) == len(pairs):
        return
    for a, b in tight:
        if a.id == "scalar" and not a.style and a.value.lstrip("+-").isdigit():
            written = f"{a.value},{b.value}"
            raise _fault(a, f"{name}: {written} has a decimal comma; write a point, or add a space")


def _fault(node: yaml.Node, problem: str) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark)
