"""Keeps the parts of a figure in step with a line that the user restyles afterwards."""

from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.backend_bases import RendererBase
from matplotlib.lines import Line2D
from matplotlib.text import Text

from fabcn.figures.theme import faded

TRAITS = ("color", "marker", "linestyle", "label", "linewidth", "markersize", "markerfacecolor")


class Matcher(Artist):
    """It draws nothing, but has its turn before the axes whenever the figure is shown or saved."""

    zorder = -1

    def __init__(self) -> None:
        super().__init__()
        self.set_in_layout(False)
        self.families: list[tuple[str, Sequence[Line2D], list[Any]]] = []
        self.captions: list[tuple[Text, Line2D]] = []
        self.shades: list[tuple[Artist, Line2D, float]] = []

    def match(self, lines: Sequence[Line2D], traits: Sequence[str]) -> None:
        """If one of these lines changes in one of these traits, so will the others."""
        self.families += [(trait, lines, [_get(line, trait) for line in lines]) for trait in traits]

    def draw(self, renderer: RendererBase) -> None:
        captions = [key.get_label() for _, key in self.captions]
        for trait, lines, before in self.families:
            now = [_get(line, trait) for line in lines]
            if changed := [new for new, old in zip(now, before) if str(new) != str(old)]:
                for line in lines:
                    line.set(**{trait: changed[0]})
                before[:] = [_get(line, trait) for line in lines]
        for (words, key), caption in zip(self.captions, captions):
            if key.get_label() != caption:
                words.set_text(key.get_label())

        # PostScript has no transparency, and would paint a band in the full colour of its line.
        is_opaque = self.figure.canvas.get_default_filetype() == "ps"
        for shade, line, alpha in self.shades:
            colour, opacity = line.get_color(), alpha
            if is_opaque and line.axes:
                colour, opacity = faded(colour, alpha, line.axes.get_facecolor()), 1
            shade.set(color=colour, alpha=opacity)


def _get(line: Line2D, trait: str) -> Any:
    if trait == "markerfacecolor" and str(line.get_markerfacecolor()) == str(line.get_color()):
        return "auto"
    return getattr(line, f"get_{trait}")()
