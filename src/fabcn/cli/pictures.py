"""The pictures of `fabcn inspect`. A misread file is plain to see: a response should be smooth."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fabcn.config.scenario import Scenario
from fabcn.errors import StudyError
from fabcn.figures.theme import PAGE, ink, journal_theme
from fabcn.inputs.banks.responses import Bank
from fabcn.inputs.channels.realisations import ChannelFile
from fabcn.inputs.delay_profiles import DelayProfile
from fabcn.inputs.harvesters.curve import HarvesterTable
from fabcn.model.arrays import Array
from fabcn.model.channels import SYMBOLS, frequency_response
from fabcn.model.fading import Paths

SHOWN_LINES = 3
SHOWN_ROWS = 1000


def save_picture(
    content: ChannelFile | Bank | DelayProfile | HarvesterTable, scenario: Scenario, path: Path
) -> None:
    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise StudyError(f"--plot: {path} must end in .png, .pdf or .svg")
    with journal_theme():
        figure = Figure(figsize=(PAGE, 4), layout="constrained")
        if isinstance(content, ChannelFile):
            _channels(figure, content, scenario.channel_domain == "taps")
        elif isinstance(content, Bank):
            _bank(figure, content, scenario.bank_skip_bins)
        elif isinstance(content, DelayProfile):
            _profile(figure, content, scenario.bandwidth, scenario.subcarriers or 64)
        else:
            _harvester(figure, content)
        try:
            figure.savefig(path)
        except OSError as error:
            raise StudyError(f"--plot: cannot write {path}: {error.strerror}") from None


def _channels(figure: Figure, file: ChannelFile, taps: bool) -> None:
    panels = figure.subplots(2, len(file.links), sharex=True, sharey="row")
    for (link, values), lines, picture in zip(file.links.items(), *panels):
        first = values[:, 0, :, 0]  # device and antenna
        responses = frequency_response(first, file.subcarriers) if taps else first
        _lines(lines, abs(responses) ** 2, "seed")
        _map(picture, abs(responses) ** 2)
        lines.set_title(
            f"{link} ({SYMBOLS[link]})" + ("" if link == "legacy" else ", first device")
        )
        picture.set_xlabel("Subcarrier")
    panels[0, 0].set_ylabel("Gain (dB)")
    panels[1, 0].set_ylabel("Seed")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)


def _bank(figure: Figure, bank: Bank, skipped: tuple[int, ...]) -> None:
    """Skipped bins are gaps, so that the axis has the numbers that bank_skip_bins takes."""
    rows, used = bank.responses.shape
    power = np.full((rows, used + len(set(skipped))), np.nan)
    power[:, np.setdiff1d(np.arange(power.shape[1]), skipped)] = abs(bank.responses) ** 2
    lines, picture = figure.subplots(2, sharex=True)
    _lines(lines, power, "measurement")
    _map(picture, power)
    lines.set_ylabel("Power over the mean (dB)")
    picture.set(xlabel="Bin", ylabel="Measurement")
    figure.legend(loc="outside upper center", ncols=4)


def _profile(figure: Figure, profile: DelayProfile, bandwidth: float, subcarriers: int) -> None:
    figure.set_figheight(2.6)
    paths, lines = figure.subplots(1, 2)
    nanoseconds = profile.delays / bandwidth * 1e9
    levels = _decibels(profile.powers / profile.powers.max())
    paths.stem(nanoseconds, levels, bottom=np.nanmin(levels) - 5, basefmt=" ")
    paths.set(xlabel="Delay (ns)", ylabel="Mean power (dB)", title="Paths")
    fading = Paths(profile.delays, profile.powers, subcarriers)
    megahertz = np.fft.fftshift(np.fft.fftfreq(subcarriers)) * bandwidth / 1e6
    for draw in range(SHOWN_LINES):
        response = np.fft.fftshift(fading.rayleigh([np.random.default_rng(draw)])[0])
        lines.plot(megahertz, _decibels(abs(response) ** 2))
    lines.set(xlabel="From the carrier (MHz)", ylabel="Fading (dB)", title="Random draws")


def _harvester(figure: Figure, table: HarvesterTable) -> None:
    figure.set_figheight(2.6)
    output, efficiency = figure.subplots(1, 2, sharex=True)
    points = table.harvester.input_power[1:]
    around = np.union1d(np.geomspace(points[0] / 2, points[-1] * 2, 300), points)
    styles = ({"label": "as used"}, {"label": "the table's points", "marker": "o", "ls": ""})
    for inputs, style in zip((around, points), styles):
        outputs = table.harvester(inputs)
        output.plot(_decibels(inputs) + 30, _decibels(outputs) + 30, **style)
        efficiency.plot(_decibels(inputs) + 30, 100 * outputs / inputs, **style)
    output.set(xlabel="Input (dBm)", ylabel="Output (dBm)")
    efficiency.set(xlabel="Input (dBm)", ylabel="Efficiency (%)")
    output.legend()


def _lines(axes: Axes, power: Array, row_name: str) -> None:
    marker = "o" if power.shape[1] < 8 else ""
    for row, values in enumerate(power[:SHOWN_LINES]):
        axes.plot(_decibels(values), linewidth=0.7, marker=marker, label=f"{row_name} {row}")
    axes.plot(_decibels(power.mean(axis=0)), color=ink(), marker=marker, label="mean of all")


def _map(axes: Axes, power: Array) -> None:
    image = axes.imshow(
        _decibels(power[:SHOWN_ROWS]), "viridis", aspect="auto", interpolation="nearest"
    )
    axes.grid(visible=False)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5], min_n_ticks=1))
    axes.figure.colorbar(image, ax=axes, location="bottom", label="dB", fraction=0.06, aspect=30)


def _decibels(power: Array) -> Array:
    return 10 * np.log10(np.where(power > 0, power, np.nan))
