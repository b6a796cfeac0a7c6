"""Three ways to bring the envelopes nearer to a harvester's curve.

Finer tables and a flat top mend some losses in place, and the rest needs a branch on an input.
Below, `mended`, (S, M), is the part of each curve's loss that needs no branch.
"""

import numpy as np

from fabcn.model.arrays import Array
from fabcn.solvers.curves import Curves, Place, envelope, narrowed, whole_range
from fabcn.solvers.search.losses import NEGLIGIBLE, Losses
from fabcn.solvers.search.relaxed import Relaxed
from fabcn.solvers.search.root import useful_output

LOWER = 0.99  # of a curve's highest output. Flattening it above that is not worth a new curve


def finer_tables(relaxed: Relaxed, losses: Losses) -> tuple[Curves, Array]:
    """The curves, nearer to their formula where a coarse table loses much; and `mended`."""
    curves, mended = dict(relaxed.curves), np.zeros(losses.of_curves.shape)
    for place, curve in relaxed.curves.items():
        harvester, at = curve.harvester, relaxed.inputs[place]
        if harvester.above is harvester:  # it is a table itself
            continue
        if (too_high := curve(at) - harvester(at)) <= 0:
            continue
        of_table = losses.of_curves[place] * (harvester.above(at) - harvester(at)) / too_high
        least_loss = NEGLIGIBLE * min(losses.excess, losses.total) / len(curves)
        if of_table > least_loss and (finer := harvester.finer(at)) is not harvester:
            curves[place], mended[place] = envelope(finer, *curve.ends, curve.enough), of_table
    return curves, mended


def flattened(
    relaxed: Relaxed, curves: Curves, losses: Losses, cutoff: float
) -> tuple[Curves, Array]:
    """The curves, flat from the `useful_output` on where that lowers them; and `mended`.

    Otherwise an envelope promises a strong input's efficiency to a device that needs little.
    """
    mended = np.zeros(losses.of_curves.shape)
    if not losses.of_curves.any():
        return curves, mended
    curves, useful = dict(curves), useful_output(relaxed.task, cutoff)
    is_loose = losses.of_curves.sum(axis=0) > NEGLIGIBLE * losses.of_curves.sum() / len(useful)
    for place, curve in curves.items():
        if is_loose[place[1]] and LOWER * curve.outputs[-1] > useful[place]:
            curves[place] = envelope(curve.harvester, *curve.ends, useful.item(place))
            at = relaxed.inputs[place]
            if (too_high := curve(at) - curve.harvester(at)) > 0:
                share = min((curve(at) - curves[place](at)) / too_high, 1)
                mended[place] = share * losses.of_curves[place]
    return curves, mended


def halving_helps(losses: Losses, mended: Array) -> bool:
    """Halving cells makes no new region, so it goes before the curves unless they lose far more."""
    return losses.of_cells.sum() > min(losses.excess, (losses.of_curves - mended).sum()) / 4


def mending_helps_most(losses: Losses, mended: Array) -> bool:
    return mended.sum() > max((losses.of_curves - mended).sum(), losses.of_slots.sum())


def loosest_curve(losses: Losses, mended: Array) -> Place | None:
    """The curve to branch on, if the envelopes lose more than the cells do."""
    of_envelopes = losses.of_curves - mended
    if of_envelopes.sum() > losses.of_slots.sum():
        return divmod(int(of_envelopes.argmax()), of_envelopes.shape[1])
    return None


def split_curve(relaxed: Relaxed, curves: Curves, place: Place) -> list[Curves]:
    """Divide a curve's inputs between the solution's and the one where the curve is loosest."""
    if place not in curves:  # a convex harvester has done without one so far
        return [curves | {place: whole_range(relaxed.task)[place]}]
    curve = curves[place]
    (low, high), table = curve.ends, curve.harvester.above
    inner = table.input_power[(low < table.input_power) & (table.input_power < high)]
    if not inner.size:
        return []
    loosest = inner[(curve(inner) - table(inner)).argmax()]
    between = (relaxed.inputs[place] + loosest) / 2
    border = inner.item(abs(inner - between).argmin())
    return [
        narrowed(relaxed.task, curves, place, *ends) for ends in ((low, border), (border, high))
    ]
