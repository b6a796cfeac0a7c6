"""The user's fonts, then a Times, then any installed font that has a letter which those lack."""

from functools import cache
from typing import Any

import matplotlib as mpl
from matplotlib.artist import Artist
from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font
from matplotlib.text import Text

from fabcn.errors import StudyError, choices

SHIPPED = ["STIXGeneral", "DejaVu Sans"]  # with Matplotlib


def families(font: str | None = None) -> list[str]:
    """A plot's `font`, or those that the user chose in Matplotlib's settings, before ours."""
    if font and not _letters(font):
        known = sorted(fontManager.get_font_names())
        raise StudyError(f"font: Matplotlib finds no font {font}; {choices(font, known)}")
    chosen = [font] if font else _named(mpl.rcParams)
    if chosen == _named(mpl.rcParamsDefault) and not font:
        return SHIPPED
    return list(dict.fromkeys([*filter(_letters, chosen), *SHIPPED]))


def cover(artist: Artist) -> None:
    """Give each of its texts the fonts that it needs."""
    for text in artist.findobj(Text):
        if not text.get_text().isascii():
            text.set_fontfamily(covering(text.get_text(), text.get_fontfamily()))


def covering(words: str, fonts: list[str]) -> list[str]:
    lacking = {letter for letter in words if not letter.isascii()}
    for font in fonts:
        lacking -= _letters(font)
    if lacking:
        fonts = [*fonts, *sorted({font for letter in lacking for font in _having(letter)})]
    if "$" in words:  # beside a formula, Matplotlib tries only the first font
        return sorted(fonts, key=lambda font: -len(set(words) & _letters(font)))
    return fonts


def _named(settings: Any) -> list[str]:
    """The fonts by their own names, where the settings say `serif` or the like."""
    return [
        name for kind in settings["font.family"] for name in settings.get(f"font.{kind}", [kind])
    ]


@cache
def _having(letter: str) -> list[str]:
    """The first installed font with this letter: a regular serif one, if there is any."""
    ranks = {(one.weight != 400, "Serif" not in one.name, one.name) for one in fontManager.ttflist}
    usable = (font for *_, font in sorted(ranks) if "Last Resort" not in font)  # it has only boxes
    return next(([font] for font in usable if letter in _letters(font)), [])


@cache
def _letters(font: str) -> frozenset[str]:
    """None, if it is not installed."""
    try:
        file = findfont(FontProperties(family=[font]), fallback_to_default=False)
        return frozenset(map(chr, get_font(file).get_charmap()))
    except (ValueError, OSError, RuntimeError):
        return frozenset()
