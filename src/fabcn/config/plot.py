"""The keys of a plot: an entry of an experiment's `plots`, or the arguments of `fabcn.plot`."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, FiniteFloat

from fabcn.config.fields import Settings, key


def _listed(value: object) -> object:
    return [value] if isinstance(value, str) else value


def _text(value: object) -> object:
    """YAML reads `title: 2026` as a number."""
    return str(value) if isinstance(value, int | float) else value


def _place(value: object) -> object:
    """`legend: false` hides it, and `true` leaves it where it would be."""
    return {False: "none", True: None}[value] if isinstance(value, bool) else value


def _two(value: object) -> object:
    if isinstance(value, Iterable) and not isinstance(value, str) and len(ends := [*value]) == 2:
        return ends
    raise ValueError(f"must be two numbers, as in [0, 0.05], not {value}")


def _apart(ends: tuple[float | None, float | None]) -> tuple[float | None, float | None]:
    if ends[0] is not None and ends[0] == ends[1]:
        raise ValueError("the two ends must differ")
    return ends


End = FiniteFloat | None
Limits = Annotated[tuple[End, End], BeforeValidator(_two), AfterValidator(_apart)] | None
Names = Annotated[tuple[str, ...], BeforeValidator(_listed)]
Text = Annotated[str | None, BeforeValidator(_text)]
Corner = Literal["upper left", "upper right", "lower left", "lower right"]
Middle = Literal["upper center", "lower center", "center left", "center right", "center"]
Place = Literal["above", "right", "none", "best", Corner, Middle]
Scale = Literal["linear", "log"] | None


class Plot(Settings):
    """One picture of an experiment's results. A dimension is a swept key, `scheme` or `device`."""

    kind: Literal["lines", "cdf", "heatmap"] = key(
        "lines", "Means as lines, distributions over the realisations, or means as colours."
    )
    y: Annotated[Names, Field(min_length=1)] = key(
        ("throughput",), "The metric. Several get a panel each."
    )
    x: str | None = key(None, "The horizontal dimension; by default the one with most values.")
    rows: str | None = key(None, "The vertical dimension of a heat map.")
    lines: Names = key((), "Dimensions whose values share a pair of axes, as the schemes do.")
    panels: Names = key((), "Dimensions with a panel for each value, like all that are left over.")
    at: dict[str, object] = key({}, "For a dimension, the value or the values to keep.")
    schemes: Names = key((), "The schemes to draw; by default all.")
    xscale: Scale = key(None, "The horizontal scale; by default it suits the values.")
    yscale: Scale = key(None, "The vertical scale, or that of a heat map's colours.")
    xlim: Limits = key(None, "The ends of the horizontal axis, in the unit that it shows.")
    ylim: Limits = key(None, "The ends of the vertical axis, or of a heat map's colours.")
    xlabel: Text = key(None, "Replaces the horizontal label. `$...$` is mathematics.")
    ylabel: Text = key(None, "Replaces the vertical label.")
    title: Text = key(None, "A title above the figure.")
    styles: dict[str, dict[str, Any]] = key(
        {}, "For a scheme, properties of a Matplotlib line, such as `color`, `marker` or `label`."
    )
    font: str | None = key(None, "An installed font, in place of the Times that Matplotlib ships.")
    width: Literal["column", "page"] | None = key(
        None, "3.5 or 7.16 inches; by default a column for one panel with few lines."
    )
    legend: Annotated[Place | None, BeforeValidator(_place)] = key(
        None, "`above`, `right`, `none`, or a place inside the first panel, like `lower left`."
    )
    bands: bool = key(True, "`false` leaves out the bands of the intervals.")
    sharey: bool = key(True, "`false` gives each panel of lines a vertical scale of its own.")
    notes: bool = key(True, "`false` leaves out the note below and the strip of unsolved shares.")

    @property
    def limits(self) -> dict[str, Limits]:
        """Those of `xlim` and `ylim` that are given."""
        return {name: ends for name in ("xlim", "ylim") if (ends := getattr(self, name))}
