"""Seaborn's theme at the sizes of an IEEE journal, in the user's own colours and fonts."""

from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from typing import Any

import matplotlib as mpl
import numpy as np
import seaborn as sns
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure

from fabcn.figures import fonts

COLUMN, PAGE = 3.5, 7.16  # widths in inches
SMALL, NORMAL = 7.5, 8  # font sizes in points

JOURNAL: dict[Any, Any] = {
    **sns.axes_style("ticks"),
    **sns.plotting_context("paper", font_scale=NORMAL / 9.6),
    **dict.fromkeys(["xtick.labelsize", "ytick.labelsize"], SMALL),
    **dict.fromkeys(["legend.fontsize", "legend.title_fontsize"], SMALL),
    **{
        f"{axis}tick.{key}": value
        for axis in "xy"
        for key, value in {
            "major.size": 2.5,
            "major.width": 0.6,
            "major.pad": 2,
            "minor.size": 1.5,
            "minor.width": 0.4,
        }.items()
    },
    "axes.grid": True,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titley": 1.0,  # Matplotlib would otherwise measure every tick to place a title
    "axes.formatter.useoffset": False,
    "grid.linewidth": 0.4,
    "legend.frameon": False,
    "legend.handlelength": 2.8,
    "legend.columnspacing": 1.3,
    "legend.labelspacing": 0.35,
    "lines.markersize": 3.2,
    "mathtext.fontset": "stix",
    "pdf.fonttype": 42,  # publishers reject Type 3
    "ps.fonttype": 42,
    "text.usetex": False,
    "text.parse_math": True,
    "savefig.dpi": 300,
    "savefig.facecolor": "auto",
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
}
LEFT_TO_THE_USER: list[Any] = [
    *("figure.facecolor", "axes.facecolor", "axes.edgecolor", "axes.labelcolor"),
    *("text.color", "xtick.color", "ytick.color", "mathtext.fontset"),
]


@contextmanager
def journal_theme(font: str | None = None) -> Iterator[None]:
    own = {key: mpl.rcParams[key] for key in LEFT_TO_THE_USER}
    changed = {key: value for key, value in own.items() if value != mpl.rcParamsDefault[key]}
    with mpl.rc_context(JOURNAL | changed | {"font.family": fonts.families(font)}):
        mpl.rcParams["grid.color"] = ink(0.12)
        yield


def ink(strength: float = 1) -> str:
    """The colour of text, or a fainter one: it shows on a light and on a dark background."""
    return faded(mpl.rcParams["text.color"], strength, mpl.rcParams["axes.facecolor"])


def faded(colour: Any, strength: float, background: Any) -> str:
    under = to_rgb("white" if mpl.colors.to_rgba(background)[3] == 0 else background)
    return to_hex(tuple(np.average([to_rgb(colour), under], 0, [strength, 1 - strength])))


class JournalFigure(Figure):
    """A figure that keeps the theme it was made in, and leaves the user's own settings alone."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        keys: list[Any] = [*JOURNAL, "font.family"]
        self.theme = {key: mpl.rcParams[key] for key in keys}

    def draw(self, renderer: RendererBase) -> None:
        with mpl.rc_context(self.theme):
            fonts.cover(self)
            super().draw(renderer)

    def savefig(self, fname: Any, **keywords: Any) -> None:
        theme = self.theme
        if isinstance(fname, PdfPages):  # all its pages must have one type of font: the user's
            theme = theme | {"pdf.fonttype": mpl.rcParams["pdf.fonttype"]}
        with mpl.rc_context(theme):
            super().savefig(fname, **keywords)

    def _repr_png_(self) -> bytes:
        """What a notebook shows."""
        self.savefig(picture := BytesIO(), format="png", dpi=150)
        return picture.getvalue()
