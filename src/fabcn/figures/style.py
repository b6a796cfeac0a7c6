"""The look of an IEEE journal figure. Schemes differ in dash and marker, not only in colour."""

from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from io import BytesIO
from typing import Any, NamedTuple

import matplotlib as mpl
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure

COLUMN, PAGE = 3.5, 7.16  # widths in inches
SMALL, NORMAL = 7.5, 8  # font sizes in points
INK = "0.15"
# Seaborn's palette for colour-blind readers, with a darker yellow and a navy for its grey.
BLUE, ORANGE, GREEN, RED, PURPLE = "#0173b2", "#de8f05", "#029e73", "#d55e00", "#cc78bc"
BROWN, PINK, OLIVE, SKY, NAVY = "#ca9161", "#f08fd0", "#999933", "#56b4e9", "#332288"

Dashes = tuple[float, ...]
COLOURS = (BLUE, RED, GREEN, PURPLE, ORANGE, SKY, NAVY, OLIVE, BROWN, PINK)
MARKERS = ("o", "s", "^", "D", "v", "P", "*", "X", "<", ">", "h")
DASHES: tuple[Dashes, ...] = (
    (),
    (4, 1.5),
    (1, 1.2),
    (5, 1.5, 1, 1.5),
    (8, 2),
    (3, 1, 1, 1, 1, 1),
    (2, 2),
)

SETTINGS: dict[Any, object] = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],  # a Times, and a fallback; Matplotlib has both
    "mathtext.fontset": "stix",
    "pdf.fonttype": 42,  # publishers reject Type 3
    "ps.fonttype": 42,
    "text.usetex": False,
    "text.parse_math": True,
    "savefig.dpi": 300,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    **dict.fromkeys(["font.size", "axes.labelsize", "axes.titlesize"], NORMAL),
    **dict.fromkeys(["xtick.labelsize", "ytick.labelsize"], SMALL),
    **dict.fromkeys(["legend.fontsize", "legend.title_fontsize"], SMALL),
    **dict.fromkeys(["text.color", "axes.labelcolor", "axes.edgecolor"], INK),
    **dict.fromkeys(["xtick.color", "ytick.color"], INK),
    **dict.fromkeys(["axes.linewidth", "xtick.major.width", "ytick.major.width"], 0.6),
    **dict.fromkeys(["xtick.major.size", "ytick.major.size"], 2.5),
    **dict.fromkeys(["xtick.minor.size", "ytick.minor.size"], 1.5),
    **dict.fromkeys(["xtick.minor.width", "ytick.minor.width"], 0.4),
    **dict.fromkeys(["xtick.major.pad", "ytick.major.pad"], 2),
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titley": 1.0,  # Matplotlib would otherwise measure every tick to place a title
    "axes.formatter.useoffset": False,
    "grid.color": "0.9",
    "grid.linewidth": 0.4,
    "legend.frameon": False,
    "legend.handlelength": 2.8,
    "legend.columnspacing": 1.3,
    "legend.labelspacing": 0.35,
    "lines.linewidth": 1.1,
    "lines.markersize": 3.2,
    "lines.solid_capstyle": "round",
}


def journal_style() -> AbstractContextManager[None]:
    return mpl.rc_context(SETTINGS)


class JournalFigure(Figure):
    """A figure that keeps its style when it is shown or saved, and leaves the user's own alone."""

    def draw(self, renderer: RendererBase) -> None:
        with journal_style():
            super().draw(renderer)

    def savefig(self, *arguments: Any, **keywords: Any) -> None:
        with journal_style():
            super().savefig(*arguments, **keywords)

    def _repr_png_(self) -> bytes:
        """What a notebook shows."""
        self.savefig(picture := BytesIO(), format="png", dpi=150)
        return picture.getvalue()


class Look(NamedTuple):
    label: str
    color: str
    marker: str
    dashes: Dashes

    def line(self, **changes: object) -> dict[str, Any]:
        """The arguments of `Axes.plot`."""
        style = (0, self.dashes) if self.dashes else "-"
        own = {"label": self.label, "color": self.color, "marker": self.marker, "linestyle": style}
        return own | changes


# These schemes look the same in every figure. Any other takes what they leave.
FIXED = {
    "bcd": (BLUE, "o", ()),
    "equal": (RED, "s", (4, 1.5)),
    "half_duplex_bcd": (GREEN, "^", (5, 1.5, 1, 1.5)),
    "optimal": (INK, "", (1, 1.2)),
    "half_duplex_optimal": ("0.55", "", (2.5, 1.5)),
    "equal_full_power": (ORANGE, "D", (2, 1)),
    "exhaustive": (PURPLE, "v", (6, 2)),
    "single_device": (SKY, "p", ()),
}


def looks(labels: Mapping[str, str]) -> dict[str, Look]:
    """A look for each name, with its label."""
    fixed = {name: Look(label, *FIXED[name]) for name, label in labels.items() if name in FIXED}
    others = [name for name in labels if name not in fixed]
    spare = dict(zip(others, series((labels[name] for name in others), fixed.values())))
    return {name: fixed.get(name) or spare[name] for name in labels}


def series(labels: Iterable[str], beside: Iterable[Look] = ()) -> list[Look]:
    """Looks that differ from each other, and from those `beside` them."""
    taken = {trait for look in beside for trait in look[1:]}
    colours = [colour for colour in COLOURS if colour not in taken]
    markers = [marker for marker in MARKERS if marker not in taken]
    dashes = [pattern for pattern in DASHES if pattern not in taken]
    return [
        Look(label, colours[i % len(colours)], markers[i % len(markers)], dashes[i % len(dashes)])
        for i, label in enumerate(labels)
    ]
