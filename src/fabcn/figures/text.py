"""Users' words in a figure: shown as written, and wrapped to the room that there is."""

import re
from collections.abc import Iterable
from functools import cache

import matplotlib as mpl
from matplotlib.font_manager import FontProperties
from matplotlib.mathtext import MathTextParser
from matplotlib.textpath import text_to_path

from fabcn.figures import fonts
from fabcn.figures.theme import SMALL

FORMULA = r"(?<!\\)\$(?:\\.|[^$\\])+\$"
# Neither "$5 or $6" nor "in $ and in k$" is meant as a formula.
MEANT_AS_FORMULA = r"(?<!\\)\$(?!\s+[^\\\s])(?:\\.|[^$\\])+\$(?!\d)"
POINTS_PER_INCH = 72
LINE_SPACING = 1.15
LINE = 0.125  # inches from one line of small text to the next


def plain(text: object) -> str:
    """Text in which nothing is mathematics, such as a file's name."""
    return _printable(str(text)).replace("$", r"\$")


def label(text: str) -> str:
    """A user's label. `$...$` is mathematics if Matplotlib can set it; all else stays text."""
    parts = re.split(f"({MEANT_AS_FORMULA})", _printable(text))
    words, formulas = parts[::2], parts[1::2]
    shown = [plain(word.replace(r"\$", "$")) for word in words]
    for place, formula in enumerate(formulas):
        shown[place] += formula if _can_be_set(formula) else plain(formula)
    return "".join(shown)


def either(given: str | None, usual: str) -> str:
    return usual if given is None else label(given)


def in_legend(text: str) -> str:
    """Matplotlib takes a label that starts with an underscore as one to leave out."""
    return f" {text}" if text.startswith("_") else text


def wrap(text: str, inches: float, size: float = SMALL) -> str:
    """Break the lines that are wider than this, but never inside a formula."""
    lines = []
    for paragraph in text.split("\n"):
        line = ""
        for piece in _pieces(paragraph, inches, size):
            if line and width((line + piece).rstrip(), size) > inches:
                lines.append(line.rstrip())
                line = ""
            line += piece
        lines.append(line)
    return "\n".join(lines)


def width(text: str, size: float = SMALL) -> float:
    """About how many inches the longest line takes."""

    def without_commands(formula: re.Match[str]) -> str:
        symbols = re.sub(r"\\(mathrm|bar|hat|text)|[${}^_]", "", formula[0])
        return re.sub(r"\\[A-Za-z]+", "n", symbols)

    lines = re.sub(FORMULA, without_commands, text).split("\n")
    families = tuple(mpl.rcParams["font.family"])
    longest = max(sum(_letter_width(letter, families) for letter in line) for line in lines)
    return size * longest / POINTS_PER_INCH


def height(texts: Iterable[str]) -> float:
    """About how many inches the tallest of them takes."""
    return LINE * max(text.count("\n") + 1 for text in texts)


def _pieces(text: str, inches: float, size: float) -> list[str]:
    """The words with their spaces; the letters of a word that is too long for a line."""
    letter = rf"{FORMULA}|\\\$|\S"
    pieces = []
    for word in re.findall(rf"(?:{letter})+\s*", text):
        too_long = width(word.rstrip(), size) > inches
        pieces += re.findall(rf"(?:{letter})\s*", word) if too_long else [word]
    return pieces


@cache
def _letter_width(letter: str, families: tuple[str, ...]) -> float:
    """In units of the font's size."""
    font = FontProperties(family=fonts.covering(letter, list(families)), size=1)
    beside, alone = (
        text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]
        for text in (f"|{letter}|", "||")
    )
    return beside - alone


def _can_be_set(formula: str) -> bool:
    try:
        MathTextParser("path").parse(formula)
    except (ValueError, RecursionError):
        return False
    return "\n" not in formula


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text)
