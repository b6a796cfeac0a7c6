"""An expression in x means what NumPy means, or it is refused."""

import copy
import random
import tracemalloc
import warnings
from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import xarray as xr
from problems import rayleigh_problem

import fabcn
from fabcn.errors import StudyError, StudyWarning

pytestmark = [
    pytest.mark.filterwarnings("error::fabcn.errors.StudyWarning"),
    pytest.mark.filterwarnings("ignore::PendingDeprecationWarning"),  # np.matrix
]

ONES = np.full((3, 3), 1e-2)  # square, so that a wrong axis gives a wrong number and no error
PROBLEM = fabcn.Problem(
    fabcn.Channels(ONES, ONES, ONES, ONES[0]),
    noise_power=1e-9,
    min_legacy_rate=0,
    min_energy=0,
    peak_power=1,
)
POINT = fabcn.Allocation(
    np.array([0.2, 0.3, 0.45]), np.array([0.7, 0.1, 0.4]), np.arange(1, 10).reshape(3, 3) / 31
)
GAIN = np.array([2.0, 3.0, 5.0])


def numbers():
    return SimpleNamespace(**copy.deepcopy(POINT._asdict()))


def assert_as_in_numpy(expression, offset=0):
    """Each entry of `expression(x)` has the value at POINT that it has on plain arrays.

    The slack is relative, so an expression whose terms may cancel needs an offset.
    """
    expected = np.array(expression(numbers()))

    def same(_, x):
        found = offset * x.time.sum() + expression(x)
        assert found.fault or found.shape == expected.shape
        return found == offset * POINT.time.sum() + expected

    assert slack_of(same)["same"] > -1e-9


def slack_of(function):
    return fabcn.evaluate(replace(PROBLEM, constraints=function), POINT).slack


# Random programs, in which a, b and c are expressions and k is a plain array.

START = "a = x.time; b = x.time[:, None] * x.power; c = x.time * x.reflection; k = np.arange(3.0)"
KEYS = [
    *("0", "-1", "1:", ":2", "::-1", "::2", "...", "None", ":, None", "..., 0", "0, ...", "1, 2"),
    *(":, 1:", "[0, 2]", "[1, 1]", "[True, False, True]", "[0, 1], [2, 0]", "0, [2, 1]", "3:"),
]
NUMBERS = [
    *("2", "-0.5", "np.float64(3)", "[1, 2, 4]", "np.array([2, 4, 1], 'u1')", "GAIN", "GAIN[:2]"),
    *("GAIN[:, None]", "np.outer(GAIN, [1, -2, 4])", "k"),
]
OPERANDS = ["{name}", "{name}", "{name}[{key}]", "{name}[{key}]", "{name}.T", "x.time"]
VALUES = [
    *("{e}", "{e}", "-{e}", "+{e}", "{e} + {f}", "{e} - {f}", "{e} {op} {n}", "{n} {op} {e}"),
    *("{e}.sum()", "{e}.sum({axis})", "{e}.mean({axis}, keepdims=True)", "np.mean({e}, {axis})"),
    *("{e}.reshape(-1, 1)", "{e}.ravel()", "{e}.flatten()", "{e}.squeeze()", "{e}.dot({n})"),
    *("np.dot({n}, {e})", "{e}.copy()", "copy.copy({e})", "np.zeros_like({e})", "sum({e})"),
    *("{e} + [{f}, {f}, {f}]", "np.transpose({e})"),
]
STATEMENTS = [
    *["{target} = {value}"] * 4,
    *("{target} {op}= {n}", "{target} += {value}", "{target} -= {value}"),
    *("{target}[{key}] = {value}", "{target}[{key}] = {n}", "{target}[{key}] {op}= {n}"),
    *("{target}[{key}] += {value}", "for row in {target}: row {op}= {n}"),
    *("np.multiply({target}, {n}, out={target})", "{target} = k; {target} += {value}"),
]


def random_statement(rng):
    def operand():
        return rng.choice(OPERANDS).format(name=rng.choice("abc"), key=rng.choice(KEYS))

    parts = {"op": rng.choice("+-**/@"), "n": rng.choice(NUMBERS), "key": rng.choice(KEYS)}
    value = rng.choice(VALUES).format(e=operand(), f=operand(), axis=rng.choice([0, -1]), **parts)
    return rng.choice(STATEMENTS).format(target=rng.choice("abc"), value=value, **parts)


def run(lines, result, x):
    names = {"x": x, "np": np, "copy": copy, "GAIN": GAIN.copy()}
    exec("\n".join(lines), names)
    return names[result]


def random_program(rng):
    """Statements that NumPy accepts."""
    lines, length = [START], rng.randint(2, 7)
    while len(lines) < length:
        longer = [*lines, random_statement(rng)]
        try:
            with warnings.catch_warnings(action="error"):
                run(longer, "a", numbers())
        except (ValueError, TypeError, IndexError, AttributeError, Warning):
            continue
        lines = longer
    return lines


@pytest.mark.parametrize("seed", range(15))
def test_a_random_program_means_what_numpy_means_or_is_refused(seed):
    warnings.filterwarnings("ignore", ".*broadcast to")
    rng, outcomes = random.Random(seed), []
    for lines in (random_program(rng) for _ in range(40)):
        for result in "abc":
            try:
                assert_as_in_numpy(partial(run, lines, result), offset=100)
                outcomes.append("same")
            except StudyError as error:
                assert not isinstance(error.__cause__, AssertionError), f"{result} after {lines}"
                outcomes.append("refused")
            except AssertionError:
                pytest.fail(f"{result} differs after {lines}")
    assert outcomes.count("same") > 0.7 * len(outcomes)


@pytest.mark.parametrize(
    "program",
    [
        "a = x.power * 1\nfor row, gain in zip(a, GAIN): row *= gain",
        "a = x.power.copy(); b = a.T; b[0] *= 5; a[1, 1] = 0",
        "a = np.zeros_like(x.time)\nfor s in range(3): a[s] += GAIN[s] * x.time[s]",
        "a = np.full(3, 0.1); a += x.time; a *= 2",
        "a = x.time[0]; b = a; b += 1",
        "a = x.power; a *= GAIN",
        "a = 0\nfor s in range(3): b = x.power[s]; b *= GAIN; a += x.time[s] * b",
        "a = 1 * x.time\nfor turn in range(60): a[turn % 3] += a[turn % 3 - 1] * 0 + 1",
        "a = x.power - x.power.mean(axis=1, keepdims=True)",
        "a = x.power.reshape(3, 3, 1).sum(axis=1).dot([2])",
        "a = x.time[:, None] - x.time",
        "a = x.time[:, None] * GAIN",
        "a = np.array([x.time[0], x.time[2]]) + x.time[:2]",
        "a = x.time[:2] + [[x.time[0], 1], [2, x.time[2]]]",
    ],
)
def test_these_programs_are_not_refused(program):
    assert_as_in_numpy(partial(run, [program], "a"))


@pytest.mark.parametrize(
    ("program", "advice"),
    [
        ("k = np.zeros(3); np.add(k, x.time, out=k); a = k + x.time <= 1", "total = total"),
        ("k = np.zeros(3); b = k[1:]; b += x.time[1:]; a = x.time <= k.sum()", "total = total"),
        ("k = np.zeros(3); b = k; b += x.time; k += 1; a = b <= 1", "total = total"),
        ("k = np.zeros(3); np.add(x.time, 1, out=k); a = x.time <= k", "use operators"),
        ("k = np.zeros(3); np.add.at(k, [0], x.time[0]); a = x.time <= k", "use operators"),
        ("k = np.zeros(3); k[0] = x.time[0]; a = x.time <= k", "np.zeros_like"),
        ("b = x.power[0]; b *= 2; a = x.power <= 1", r"x.power.copy\(\)"),
        ("b = x.power * 1; c = b.ravel(); c *= 2; a = b <= 1", r"\.copy\(\)"),
        ("b = x.time * 1; c = b[:2]; c **= 2; a = b <= 1", "not linear"),
        ("b = x.power * 1; np.fill_diagonal(b, 0); a = b <= 1", "np.fill_diagonal"),
        ("a = np.matrix(np.ones((3, 3))) * x.power <= 1", "np.asarray"),
        ("a = x.power * np.matrix(np.ones((3, 3))) <= 1", "np.asarray"),
        ("a = x.time / [x.time[0], 1, 1] <= 1", "divides by a variable"),
        ("a = list(x.power[:0] @ GAIN[:2] + 1)", "do not fit"),
        ("a = x.time <= np.zeros_like(x.time**2)", "not linear"),
        ("a = x.time // 2 <= 1", "not linear"),
        ("a = (x.time <= 1) & (x.time >= 0)", "in a list"),
        ("a = x.time <= 1 & x.time >= 0", "in a list"),
        ("a = ~(x.time <= 1)", "in a list"),
        ("a = np.all(x.time <= 1)", "Return them"),
        ("a = (x.time <= 1).all()", "Return it"),
        ("a = x.time.cumsum() <= 1", "multiply by a matrix"),
        ("a = x.power[:, :0].mean(axis=1) <= 1", "take their sum"),
    ],
)
def test_a_refusal_says_what_to_write(program, advice):
    with pytest.raises(StudyError, match=advice):
        slack_of(lambda _, x: run([program], "a", x))


@pytest.mark.parametrize(
    ("row", "advice"),
    [
        (lambda x: (xr.DataArray(GAIN) * x.power[0]).sum() <= 1, "to_numpy"),
        (lambda x: xr.DataArray(GAIN) >= x.power[0], "to_numpy"),
        (lambda x: pd.DataFrame(ONES) @ x.power[0] <= 1, "to_numpy"),
        (lambda x: scipy.sparse.csr_array(ONES) @ x.power[0] <= 1, "toarray"),
        (lambda x: x.power[0] @ scipy.sparse.csr_array(ONES) <= 1, "toarray"),
    ],
)
def test_so_does_one_of_another_librarys_array(row, advice):
    with pytest.raises(StudyError, match=advice):
        slack_of(lambda _, x: row(x))


def test_pandas_may_stand_on_the_left():
    assert_as_in_numpy(lambda x: pd.DataFrame(ONES * GAIN) * x.power)
    assert slack_of(lambda _, x: {"cap": pd.Series([0.4] * 3) >= x.time})["cap"] == pytest.approx(
        -1 / 8
    )


@pytest.mark.parametrize(
    ("program", "slack"),
    [
        ("a = (x.time <= 0.25)[2:]", [-0.8]),
        ("a = (x.time <= 0.25)[:2]", [-0.2]),
        ("a = (x.time <= 0.25)[GAIN < 3]", [0.2]),
        ("a = list(x.time <= 0.25)[1:]", [-0.2, -0.8]),
        ("a = []; a += x.time[0] <= 0.25; a += x.time[1:] <= 0.5", [0.2, 0.4, 0.1]),
    ],
)
def test_a_comparison_is_an_array_of_rows(program, slack):
    found = slack_of(lambda _, x: {"mine": run([program], "a", x)})
    assert [found[name] for name in found if "mine" in name] == pytest.approx(slack)


def test_a_change_in_place_ends_with_its_function():
    limits = np.full(3, 0.5)

    def first(_, x):
        x.time *= 2
        room = limits
        room -= x.time
        return room >= 0

    found = slack_of([first, lambda _, x: {"second": x.time <= limits}])
    assert (found["first"], found["second"]) == pytest.approx((-0.8, 0.1))
    assert limits.tolist() == [0.5] * 3


@pytest.mark.parametrize(
    ("program", "doubt"),
    [
        ("a = x.power[0] <= GAIN[:, None]", r"\(3,\) and \(3, 1\) broadcast to \(3, 3\)"),
        ("a = GAIN[:, None] >= x.power[:1]", "np.ravel"),
        ("a = x.power[0] - GAIN[:, None] <= 0", "np.ravel"),
        ("a = (x.power[0] * GAIN[:, None]).sum() <= 1", "np.ravel"),
        ("a = x.power[0] / GAIN[:, None] <= 1", "np.ravel"),
        ("a = x.power[0] <= GAIN[:, None] * x.reflection[0]", "np.ravel"),
        ("a = x.power.sum(axis=1, keepdims=True) <= GAIN", "np.ravel"),
        ("a = np.matrix(np.ones((3, 3))) @ x.time <= 1", "np.asarray"),
        ("a = np.zeros(3, int); a += x.time; a = a <= 1", "a = a \\+ b"),
    ],
)
def test_what_is_unlikely_to_be_meant_earns_a_warning(program, doubt):
    with pytest.warns(StudyWarning, match=f"constraint .*{doubt}"):
        slack_of(lambda _, x: run([program], "a", x))


def test_a_column_with_one_limit_for_each_slot_earns_none():
    found = slack_of(lambda _, x: {"cap": x.power <= GAIN[:, None] / 31})
    assert found["cap"] == pytest.approx(-1)


def test_lambdas_of_a_loop_that_share_its_variable_earn_a_warning():
    problem = rayleigh_problem(0, subcarriers=8)
    with pytest.warns(StudyWarning, match="same rows.*k=k"):
        replace(problem, constraints=[lambda _, x: x.time[k] <= 0.3 for k in range(2)])  # noqa: B023
    bound = [lambda _, x, k=k: x.time[k] <= 0.3 for k in range(2)]
    assert fabcn.solve(replace(problem, constraints=bound)).time.max() == pytest.approx(0.3, 1e-3)


def test_reordered_limits_earn_a_warning():
    limits = pd.Series([0.1, 0.5, 0.3])
    with pytest.warns(StudyWarning, match="by position.*0, 2, 1.*sort_index"):
        slack_of(lambda _, x: x.time <= limits.sort_values())
    assert slack_of(lambda _, x: {"cap": x.time <= limits})["cap"] == pytest.approx(-1)


@pytest.mark.parametrize(
    "row",
    [
        lambda x, gains: x.power @ gains <= 1,
        lambda x, gains: gains @ x.power.T <= 1,
        lambda x, gains: (gains[:, None] * x.power).sum(axis=-1) <= 1,
    ],
)
def test_too_many_rows_are_refused_before_they_are_built(row):
    problem, gains = rayleigh_problem(0, subcarriers=2048), np.broadcast_to(1.0, (2048, 2048))
    tracemalloc.start()
    try:
        with pytest.raises(StudyError, match="4,096 rows of 2,048 terms, and the limit is 1,000"):
            replace(problem, constraints=lambda _, x: row(x, gains))
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()
