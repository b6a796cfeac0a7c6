"""The look of an IEEE journal figure. Schemes differ in dash and marker, not only in colour."""

from collections.abc import Iterable
from itertools import cycle
from typing import Any, NamedTuple

import seaborn as sns

COLUMN, PAGE = 3.5, 7.16  # widths in inches
PALETTE = sns.color_palette("colorblind")


class Look(NamedTuple):
    label: str
    color: Any
    marker: str
    dashes: tuple[float, ...]

    def line(self, **changes: Any) -> dict[str, Any]:
        """The arguments of `Axes.plot`."""
        style = (0, self.dashes) if self.dashes else "-"
        return {
            "label": self.label,
            "color": self.color,
            "marker": self.marker,
            "linestyle": style,
        } | changes

    def quoted(self, **changes: Any) -> dict[str, Any]:
        """The same for a value from the paper: this marker, large and hollow."""
        hollow = {"markersize": 7, "markerfacecolor": "none", "markeredgewidth": 1.1, "zorder": 5}
        return self.line(label=None, linestyle="", marker=self.marker or "o", **hollow) | changes


PAPER = Look("Quoted in the paper", "black", "o", ())
LOOKS = {
    "bcd": Look("Algorithm 2", PALETTE[0], "o", ()),
    "equal": Look("Equal allocation", PALETTE[3], "s", (4, 1.5)),
    "half_duplex_bcd": Look("Half duplex", PALETTE[2], "^", (5, 1.5, 1, 1.5)),
    "optimal": Look("Optimum", "0.15", "", (1, 1.2)),
    "half_duplex_optimal": Look("Half-duplex optimum", "0.55", "", (2.5, 1.5)),
    "equal_full_power": Look("Equal, at full power", PALETTE[1], "D", (2, 1)),
    "exhaustive": Look("Exhaustive search", PALETTE[4], "v", (6, 2)),
    "single_device": Look("Algorithm 1", PALETTE[9], "p", ()),
}
SPARE = [
    (PALETTE[4], "P", (7, 1)),
    (PALETTE[5], "*", (3, 1, 1, 1, 1, 1)),
    (PALETTE[8], "h", (2, 2)),
    (PALETTE[6], "<", (8, 3)),
    (PALETTE[9], ">", (1, 3)),
]


def looks(schemes: Iterable[str]) -> dict[str, Look]:
    spare = cycle(SPARE)
    return {
        name: LOOKS.get(name) or Look(name.lstrip("_"), *next(spare))
        for name in dict.fromkeys(schemes)
    }


def series(labels: Iterable[str]) -> list[Look]:
    """Looks for lines that are not schemes."""
    known = [look[1:] for look in LOOKS.values() if look.marker]
    return [Look(label, *look) for label, look in zip(labels, cycle(known + SPARE))]


def apply() -> None:
    sizes = dict.fromkeys(["font.size", "axes.labelsize", "axes.titlesize"], 8)
    small = dict.fromkeys(["xtick.labelsize", "ytick.labelsize", "legend.fontsize"], 7.5)
    sns.set_theme(
        "paper",
        "ticks",
        font="STIXGeneral",  # a Times, shipped with Matplotlib
        rc={
            **sizes,
            **small,
            "mathtext.fontset": "stix",
            "pdf.fonttype": 42,  # publishers reject Type 3
            "axes.grid": True,
            "axes.linewidth": 0.6,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "grid.color": "0.9",
            "grid.linewidth": 0.4,
            "legend.frameon": False,
            "legend.handlelength": 2.8,
            "lines.linewidth": 1.1,
            "lines.markersize": 3.2,
            "savefig.dpi": 300,
            **{
                f"{axis}tick.major.{what}": size
                for axis in "xy"
                for what, size in (("width", 0.6), ("size", 2.5), ("pad", 2))
            },
        },
    )
