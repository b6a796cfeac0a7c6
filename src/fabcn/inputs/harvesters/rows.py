"""One curve of a table that has several: at other frequencies, or one below the other."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from fabcn.errors import StudyError, shortened, warn
from fabcn.inputs.doubt import MOST_SHOWN, in_doubt
from fabcn.inputs.files.headings import HERTZ
from fabcn.inputs.files.numerals import is_number
from fabcn.inputs.files.table import Table
from fabcn.inputs.harvesters.columns import Roles, frequency_in, having
from fabcn.model.arrays import Array

SETTINGS = ("load", "rl", "ohm", "kohm", "target", "circuit", "harvester", "rectifier", "model")
REPEATS = ("run", "trial", "repeat", "repetition", "rep", "sweep", "pass", "measurement")


def at_frequency(table: Table, roles: Roles, wanted: float | None) -> tuple[Table, Roles, str]:
    """Without the rows or the columns of other frequencies."""
    if "frequency" in roles:
        column = table.only(having(roles, "frequency"), "frequency")
        values, units = table.measures(column, HERTZ, table.labels(column))
        usual_unit = 1e9 if values.max() < 100 else 1e6 if values.max() < 1e5 else 1.0
        by_row = values * ([HERTZ[unit] for unit in units] if units else usual_unit)
        chosen = _choose(table, set(by_row.tolist()), wanted)
        return table.select(np.isclose(by_row, chosen, 1e-9)), roles, f" at {chosen / 1e6:g} MHz"
    by_column = [frequency_in(h) if role else None for h, role in zip(table.headings, roles)]
    if offered := {frequency for frequency in by_column if frequency}:
        chosen = _choose(table, offered, wanted)
        roles = [role if own in (None, chosen) else None for role, own in zip(roles, by_column)]
        return table, roles, f" at {chosen / 1e6:g} MHz"
    if wanted:
        warn(f"harvester_frequency has no effect: no column of {table.path} names a frequency")
    return table, roles, ""


def _choose(table: Table, offered: set[float], wanted: float | None) -> float:
    nearest = sorted(offered, key=lambda frequency: abs(frequency - (wanted or 0)))
    if np.isclose(nearest[0], wanted, 1e-6) if wanted else len(offered) == 1:
        return nearest[0]
    names = [f"{frequency / 1e6:.10g} MHz" for frequency in nearest]
    if wanted:
        found = f"{shortened(names, ', ', MOST_SHOWN)}, but none at {wanted / 1e6:.10g} MHz"
        raise StudyError(f"{table.path} has curves at {found}; set harvester_frequency: {names[0]}")
    ways = {f"the curve at {name}": f"harvester_frequency: {name}" for name in names}
    raise in_doubt(table.path, "it has several frequencies", ways)


def one_curve(table: Table, roles: Roles, points: Array, wanted: Sequence[str]) -> Array:
    """Which rows to keep. `points` has each row's input and output, and `wanted` names curves."""
    kept, unused = np.ones(len(points), bool), list(wanted)
    for cause, labels, fewest, is_setting in _groupings(table, roles, points[:, 0]):
        names, usable = list(dict.fromkeys(labels[kept])), kept & (points[:, 0] > 0)
        if not 1 < len(names) <= kept.sum() / fewest:
            continue
        curves = [points[usable & (labels == name)] for name in names[:MOST_SHOWN]]
        pairs = combinations([curve for curve in curves if len(curve) >= fewest], 2)
        if not any(_differ(first, second, is_setting) for first, second in pairs):
            continue
        if not (chosen := [name for name in unused if name in names]):
            ways = {f"the curve of {name}": f'harvester_curve: "{name}"' for name in names}
            raise in_doubt(table.path, f"{cause}, and the curves differ", ways)
        kept &= labels == chosen[0]
        unused.remove(chosen[0])
    if unused:
        warn(f"harvester_curve has no effect: {table.path} has no separate curve {unused[0]}")
    return kept


def _groupings(table: Table, roles: Roles, inputs: Array) -> Iterator[tuple[str, Array, int, bool]]:
    """Each way to part the rows: its cause, each row's label, the fewest rows of a curve, and
    whether the labels are known to mean different circuits."""
    levels_repeat = len(set(inputs)) <= len(inputs) / 2
    if levels_repeat and any(heading.has(REPEATS) for heading in table.headings):
        return
    for column, heading in enumerate(table.headings):
        labels, is_setting = np.array(table.labels(column), str), heading.has(SETTINGS)
        is_named = is_setting or heading.has(["dataset", "curve", "series"])
        is_reading = is_number(labels[0]) and not levels_repeat  # such as the room's temperature
        if not roles[column] and (is_named or not is_reading):
            cause = f"{heading.text!r} is {', '.join(list(dict.fromkeys(labels))[:3])}"
            yield cause, labels, 2 if is_named else 3, is_setting
    numbers, steps = np.array([row.number for row in table.rows]), np.sign(np.diff(inputs))
    for starts, fewest in ((np.diff(numbers) > 1, 2), (steps == (1 if steps.sum() < 0 else -1), 3)):
        first = np.maximum.accumulate(np.where([True, *starts], numbers, 0))
        labels = np.array([f"{table.row_word} {number}" for number in first])
        yield "the inputs start over", labels, fewest, False


def _differ(first: Array, second: Array, is_setting: bool) -> bool:
    """Curves that only follow each other are one, as under a load that is matched at each level."""
    (x, y), (u, v) = (curve[curve[:, 0].argsort()].T for curve in (first, second))
    levels = np.unique(np.clip([*x, *u], max(x[0], u[0]), min(x[-1], u[-1])))
    if len(levels) < 2 or is_setting:
        return len(levels) > 1
    one = np.interp(np.log(levels), np.log(x), y / x)
    other = np.interp(np.log(levels), np.log(u), v / u)
    # Over two points of one curve, one from each group, the errors of the chords nearly cancel.
    apart, mean = (np.convolve(f, [0.5, 0.5], "valid") for f in (one - other, (one + other) / 2))
    in_x, in_u = np.isin(levels, x), np.isin(levels, u)
    is_mixed = (in_x[:-1] & in_u[1:]) | (in_u[:-1] & in_x[1:])
    allowed = 0.005 + 0.05 * mean + 0.2 * abs(np.diff(one)) * ~(in_x & in_u)[1:]
    return bool(is_mixed.any() and np.median((abs(apart) - allowed)[is_mixed]) > 0)
