"""The portable functions against mpmath, and the compiled kernel against its twins."""

import math
import os
import re
from pathlib import Path

import mpmath
import numpy as np
import pytest

from varigen import kernel
from varigen.kernel import backend
from varigen.kernel.machine import Machine
from varigen.kernel.program import BOOL, DOUBLE, SEVERAL, WHOLE, Symbol, argument, compiled, only

DRAW = np.random.default_rng(7)
UNIT = DRAW.random(700)
WIDE = np.append(10.0 ** DRAW.uniform(-307, 308, 600), [5e-324, 1e-310, 2.2e-308, 1.7e308])
SMALL = 10.0 ** DRAW.uniform(-320, -1, 300)
ODD = np.array(
    [0.0, -0.0, 1, -1, 0.5, 2, np.inf, -np.inf, np.nan, 5e-324, -5e-324, 710, -745.2, 2.0**53]
)
COMPILED = backend.available()[1:]


def test_the_compiled_kernel_is_the_one_under_test():
    if os.environ.get("VARIGEN_KERNEL") != "python":
        assert backend.native, "no compiled kernel; to test without one, set VARIGEN_KERNEL=python"


def exact_quantile(u):
    start = kernel.normal_quantile(float(u))
    return mpmath.findroot(lambda x: mpmath.log(mpmath.ncdf(x) / u), start)


# Each with its exact form, arguments, and greatest error in ulps.
ACCURACY = {
    "log": (kernel.log, mpmath.log, [UNIT, WIDE, 1 + (UNIT - 0.5) / 1e6], 1),
    "log1p": (kernel.log1p, mpmath.log1p, [-UNIT, WIDE, SMALL, -SMALL], 1),
    "exp": (kernel.exp, mpmath.exp, [UNIT * 1454 - 745, UNIT - 0.5, SMALL], 1),
    "expm1": (kernel.expm1, mpmath.expm1, [UNIT * 6 - 3, SMALL], 3),
    "power": (lambda x: kernel.power(x, 0.7), lambda x: x ** mpmath.mpf(0.7), [UNIT, WIDE], 1.5),
    "steep power": (lambda x: kernel.power(x, -19.3), lambda x: x ** mpmath.mpf(-19.3), [UNIT], 8),
    "sinpi": (kernel.sinpi, mpmath.sinpi, [UNIT * 4 - 2, UNIT * 1e16, SMALL[SMALL > 1e-300]], 1.5),
    "cospi": (kernel.cospi, mpmath.cospi, [UNIT * 4 - 2, UNIT * 1e16, SMALL], 1.5),
    "tanpi": (kernel.tanpi, lambda x: mpmath.sinpi(x) / mpmath.cospi(x), [UNIT - 0.5], 3),
    "sin": (kernel.sin, mpmath.sin, [UNIT * 100, WIDE], 3),
    "cos": (kernel.cos, mpmath.cos, [UNIT * 100, WIDE], 3),
    "atan": (kernel.atan, mpmath.atan, [UNIT * 6 - 3, WIDE], 3),
    "log1pmx": (kernel.log1pmx, lambda x: mpmath.log1p(x) - x, [UNIT - 0.5, UNIT / 1e9], 12),
    "normal quantile": (
        kernel.normal_quantile,
        exact_quantile,
        [UNIT[:300], SMALL[:60], 1 - UNIT[:60] / 1e9],
        6,
    ),
}


@pytest.mark.parametrize("name", ACCURACY)
def test_error_in_ulps(name):
    function, exact, arguments, most = ACCURACY[name]
    x = np.concatenate(arguments)
    with mpmath.workdps(50):
        pairs = zip(function(x).tolist(), map(exact, map(mpmath.mpf, x.tolist())), strict=True)
        errors = [float(abs(got - want) / math.ulp(float(want))) for got, want in pairs]
    assert np.max(errors) <= most


@pytest.mark.usefixtures("each_kernel")
def test_limits():
    inf = math.inf
    assert [kernel.log(x) for x in (0.0, 1.0, inf)] == [-inf, 0, inf]
    assert [kernel.log1p(x) for x in (-1.0, 0.0, inf)] == [-inf, 0, inf]
    assert [kernel.exp(x) for x in (-inf, -746.0, -745.0, 0.0, 710.0, inf)] == [
        0,
        0,
        5e-324,
        1,
        inf,
        inf,
    ]
    assert [kernel.power(x, 0.3) for x in (0.0, 1.0, inf)] == [0, 1, inf]
    assert [kernel.power(x, -0.3) for x in (0.0, 1.0, inf)] == [inf, 1, 0]
    assert [kernel.normal_quantile(u) for u in (0.0, 0.5, 1.0)] == [-inf, 0, inf]
    assert [kernel.sinpi(x) for x in (0.0, 0.5, 1.0, 1e300)] == [0, 1, 0, 0]
    assert all(map(math.isnan, [kernel.log(-1.0), kernel.exp(math.nan), kernel.sinpi(inf)]))


def bits(x):
    return np.where(np.isnan(x), np.nan, x).view(np.uint64).tolist()


@pytest.mark.parametrize("level", COMPILED)
@pytest.mark.parametrize(
    "name",
    [
        "log",
        "log1p",
        "exp",
        "sinpi",
        "cospi",
        "normal_quantile",
        "exponential_quantile",
        0.37,
        -41.5,
        1e-9,
    ],
)
def test_compiled_functions_equal_their_twins(name, level, use_kernel):
    draw = np.random.default_rng(1)
    patterns = draw.integers(0, 2**64, 20_000, dtype=np.uint64).view(float)
    x = np.concatenate([ODD, draw.random(20_001), draw.normal(0, 300, 5000), patterns, SMALL])
    function = getattr(kernel, name) if isinstance(name, str) else lambda x: kernel.power(x, name)
    results = []
    for implementation in "python", level:
        use_kernel(implementation)
        results.append(bits(function(x)))
    assert results[0] == results[1]


@pytest.mark.parametrize("level", COMPILED)
def test_powers_with_an_exponent_for_each_value_equal_their_twin(level, use_kernel):
    x, y = (np.concatenate([grid.ravel(), UNIT * 50]) for grid in np.meshgrid(ODD, ODD))
    results = []
    for implementation in "python", level:
        use_kernel(implementation)
        results.append([bits(kernel.power(base, y[::-1])) for base in (x, 0.3)])
    assert results[0] == results[1]


@pytest.mark.usefixtures("each_kernel")
@pytest.mark.parametrize(
    "name",
    [
        "log",
        "exp",
        "normal_quantile",
        "exponential_quantile",
        "sqrt",
        "floor",
        "ceil",
        "rint",
        "sin",
    ],
)
@pytest.mark.filterwarnings("ignore:invalid value")
def test_a_function_gives_the_same_on_symbols_and_on_one_number(name):
    function, x = getattr(kernel, name), np.concatenate([ODD, UNIT, SMALL, UNIT, UNIT / 20])
    assert bits(np.array(kernel.tabulate(lambda _, y: function(y), len(x), x))) == bits(function(x))
    assert bits(np.array([function(value) for value in x[:40].tolist()])) == bits(function(x[:40]))


@pytest.mark.usefixtures("each_kernel")
@pytest.mark.parametrize("n", [0, 1, 7, 8, 9, 3001])
def test_selections(n):
    draw = np.random.default_rng(n)
    u, flags = draw.random(n), draw.random(n) < 0.6
    # Inside `only`, the previous value is that of the row that was picked before.
    x, test, row = argument(0, DOUBLE), argument(1, BOOL), Symbol("index", WHOLE)
    picked = only(test, lambda: [Symbol("previous", y.dtype, [y]) for y in (x, row)])
    values, places = map(np.asarray, Machine(compiled(picked)).run(n, [u, flags]).outputs)
    assert values[flags][1:].tolist() == u[flags][:-1].tolist()
    assert places[flags][1:].tolist() == np.flatnonzero(flags)[:-1].tolist()
    cdf = np.append(np.sort(draw.random(50)).round(2), 1)
    u = np.concatenate([u, cdf, [0]])
    assert kernel.GuidedSearch(cdf)(u).tolist() == np.searchsorted(cdf, u).tolist()


def test_the_kernel_counts_its_references_to_none():
    """These macros take no reference under the headers of Python 3.12, and 3.11 then aborts."""
    sources = [path.read_text() for path in Path(__file__).parents[1].glob("varigen/kernel/c/*")]
    if not sources:
        pytest.skip("needs the C sources")
    assert not re.findall(r"Py_RETURN_[A-Z]+|return Py_(?:None|True|False)", "".join(sources))


@pytest.mark.usefixtures("each_kernel")
def test_huge_angles_are_reduced_to_the_nearest_double():
    nearest_to_a_multiple = math.ldexp(6381956970095103, 797)  # of pi/2, among all doubles
    x = np.concatenate([[1e6, nearest_to_a_multiple], WIDE[WIDE > 1e6], 1e6 + 1e9 * UNIT[:99]])
    x = np.append(x, -x)
    both = Symbol("reduce_angle", SEVERAL, [argument(0, DOUBLE)])
    found = Machine(compiled([both.part(0, WHOLE), both.part(1, DOUBLE)])).run(len(x), [x]).outputs
    with mpmath.workdps(400):
        turns = [mpmath.mpf(angle) / mpmath.pi for angle in x.tolist()]
        halves = [int(mpmath.nint(2 * turn)) for turn in turns]
        rests = [float(t - mpmath.mpf(h) / 2) for t, h in zip(turns, halves, strict=True)]
    assert [part.tolist() for part in found] == [[half % 4 for half in halves], rests]
