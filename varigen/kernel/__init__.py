"""Portable arithmetic: the same bits on every processor, compiled or not.

A function here takes numbers, arrays or symbols, and gives the same bits for all three. Numbers
and symbols need no NumPy.
"""

from __future__ import annotations

import math
from array import array
from collections.abc import Callable
from functools import cache, wraps
from typing import Any, TypeVar, cast

from varigen.kernel import backend, elementary, program
from varigen.kernel.instructions import ELEMENTWISE
from varigen.kernel.machine import Machine
from varigen.kernel.program import DOUBLE, SEVERAL, WHOLE, Symbol, argument, compiled, only
from varigen.kernel.tables import GuidedSearch as GuidedSearch
from varigen.lazy import Array, np

Real = TypeVar("Real", bound=Any)  # a number, an array or a symbol

HALF_LOG_TWO_PI = 0.9189385332046728


def _is_number(x: object) -> bool:
    return isinstance(x, float | int) or getattr(x, "shape", None) == ()


def _any_symbol(*operands: object) -> bool:
    return any(isinstance(x, Symbol) for x in operands)


def _elementary(name: str, x: Any, *y: Any) -> Any:
    if isinstance(x, float) and backend.native and not y:  # the set-up of a ziggurat makes many
        return backend.native.apply_to_one(elementary.CODES[name], x, 0.0)
    if _any_symbol(x, *y):
        return program.operate(name, x, *y)
    if not all(map(_is_number, y)):
        return elementary.apply(name, *np.broadcast_arrays(x, *y))
    if not _is_number(x):
        return elementary.apply(name, x, *y)
    if backend.native:
        return backend.native.apply_to_one(elementary.CODES[name], x, *y or [0.0])
    return float(elementary.apply(name, x, *y)[0])


def log(x: Real) -> Real:
    return cast("Real", _elementary("log", x))


def log1p(x: Real) -> Real:
    return cast("Real", _elementary("log1p", x))


def exp(x: Real) -> Real:
    return cast("Real", _elementary("exp", x))


def power(x: Real, y: Any) -> Real:
    """x to the y, for x >= 0. A number as exponent that needs one exact operation gets it."""
    if _is_number(y):
        if y == 1:
            return x
        if y == 2:
            return cast("Real", x * x)
        if y == 0.5:
            return cast("Real", sqrt(x))
    return cast("Real", _elementary("power", x, y))


def sinpi(x: Real) -> Real:
    return cast("Real", _elementary("sinpi", x))


def cospi(x: Real) -> Real:
    return cast("Real", _elementary("cospi", x))


def normal_quantile(u: Real) -> Real:
    return cast("Real", _elementary("normal_quantile", u))


def exponential_quantile(u: Real) -> Real:
    """-ln(1 - u)"""
    return cast("Real", _elementary("exponential_quantile", u))


def _exact(name: str, on_numbers: Callable[..., Any]) -> Callable[..., Any]:
    """An instruction that IEEE 754 defines, so that Python can do it on numbers."""

    def function(*operands: Any) -> Any:
        if _any_symbol(*operands):
            return program.operate(name, *operands)
        return (on_numbers if all(map(_is_number, operands)) else ELEMENTWISE[name])(*operands)

    return function


def _rounding(name: str, to_int: Callable[[float], int]) -> Callable[..., Any]:
    return _exact(name, lambda x: math.copysign(to_int(x), x) if math.isfinite(x) else x)


sqrt = _exact("sqrt", lambda x: math.sqrt(x) if x >= 0 else math.nan)
floor, ceil = _rounding("floor", math.floor), _rounding("ceil", math.ceil)
rint = _rounding("rint", round)
copysign = _exact("copysign", math.copysign)
minimum = _exact("minimum", lambda a, b: a if a < b or a != a else b)
maximum = _exact("maximum", lambda a, b: a if a > b or a != a else b)


def clip(x: Any, low: Any, high: Any) -> Any:
    return minimum(maximum(x, low), high)


def where(test: Any, then: Any, otherwise: Any) -> Any:
    if _any_symbol(test, then, otherwise):
        return program.select(test, then, otherwise)
    if all(map(_is_number, (test, then, otherwise))):
        return then if test else otherwise
    return np.where(test, then, otherwise)


def whole(x: Any) -> Any:
    """As a 64-bit integer, cut towards zero. What does not fit gives -2^63."""
    if isinstance(x, Symbol):
        return x.astype(WHOLE)
    if _is_number(x):
        return int(x) if abs(x) < 1 << 63 else -1 << 63
    return ELEMENTWISE["to_whole"](x)


def take(table: Any, places: Any) -> Any:
    """From a list or any buffer of numbers. A place outside it gives the nearest end."""
    if isinstance(places, Symbol):
        doubles = isinstance(table[0], float)
        if isinstance(table, list | tuple):
            doubles = any(isinstance(entry, float) for entry in table)
        return program.take(table, places, DOUBLE if doubles else WHOLE)
    if _is_number(places):
        return table[min(max(places, 0), len(table) - 1)]
    return np.asarray(table).take(places, mode="clip")


def tabulate(function: Callable[..., Any], count: int, *columns: Any) -> array[Any]:
    """function(i, *columns[i]) for each i below `count`, given as a double, without NumPy.
    The columns are lists or buffers of doubles."""
    given = [argument(place, DOUBLE) for place in range(len(columns))]
    result = program.constant(function(Symbol("index", WHOLE).astype(DOUBLE), *given))
    result = result if result.dtype == DOUBLE else result.astype(WHOLE)
    table = array(backend.FORMATS[result.dtype], [0]) * count
    arguments = [backend.as_buffer(column, DOUBLE) for column in columns]
    Machine(compiled([result])).run(count, arguments, [table])
    return table


def _traced(formula: Callable[[Symbol], Symbol]) -> Callable[[Real], Real]:
    """A formula on a symbol, which the machine also works out for a number or an array."""

    @cache
    def its_program() -> program.Program:
        return compiled([formula(argument(0, DOUBLE))])

    @wraps(formula)
    def function(x: Any) -> Any:
        if isinstance(x, Symbol):
            return formula(x.astype(DOUBLE))
        if _is_number(x):
            return float(Machine(its_program()).run(1, [array("d", [x])]).outputs[0][0])
        result = np.empty(x.shape)
        Machine(its_program()).run(x.size, [np.ravel(x)], [result.reshape(-1)])
        return result

    return function


def _horner(coefficients: list[float], x: Symbol) -> Symbol:
    total = program.constant(coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        total = total * x + coefficient
    return total


@_traced
def expm1(x: Symbol) -> Symbol:
    """Kahan's device: the rounding of e^x cancels between e^x - 1 and its logarithm."""
    grown = exp(x)
    near_zero = where(grown == 1, x, (grown - 1) * (x / log(grown)))
    return program.select(abs(x) < 1, near_zero, grown - 1)


@_traced
def log1pmx(x: Symbol) -> Symbol:
    """ln(1 + x) - x, without the cancellation near zero."""
    s = x / (2 + x)
    z = s * s
    series = s * (z * _horner([2 / odd for odd in range(3, 23, 2)], z) - x)
    return only(~(abs(x) < 0.25), lambda: log1p(x) - x, otherwise=series)


@_traced
def stirling_error(x: Symbol) -> Symbol:
    """ln Gamma(x + 1) less Stirling's (x + 1/2) ln x - x + ln(2 pi)/2, for x > 0."""
    raised = program.select(x < 16, x + 16, x)
    terms = [1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188]
    error = _horner(terms, 1 / raised / raised) / raised

    def lowered() -> Symbol:
        product = (x + 1) / raised
        for step in range(2, 17):
            product = product * ((x + step) / raised)
        return error + ((x + 0.5) * (log(raised) - log(x)) - 16 - log(product))

    return only(x < 16, lowered, otherwise=error)


@_traced
def log_gamma(x: Symbol) -> Symbol:
    """For x > 0, to about 1e-14 absolute near the zeros and relative elsewhere."""
    return (x - 0.5) * log(x) - x + HALF_LOG_TWO_PI + stirling_error(x)


@_traced
def tanpi(x: Symbol) -> Symbol:
    return sinpi(x) / cospi(x)


def _sine(x: Symbol, quarters: int) -> Symbol:
    """With x/pi as quadrant/2 + r, where |r| is about 1/4 at most and accurate even when tiny."""
    moderate = abs(x) < elementary.HUGE_ANGLE
    quadrant = rint(where(moderate, x, 0) * (2 / math.pi))
    r, rest = x, elementary.scaled_pi() // 2
    for shift in 1168, 1136, 1104, 1051:  # pieces of pi/2 short enough to multiply exactly
        piece = rest >> shift << shift
        r, rest = r - quadrant * (piece / (1 << elementary.PI_BITS)), rest - piece

    def reduced() -> list[Symbol]:
        both = Symbol("reduce_angle", SEVERAL, [x])
        return [both.part(0, WHOLE), both.part(1, DOUBLE)]

    huge = ~moderate & (abs(x) < math.inf)
    quadrant, r = only(huge, reduced, otherwise=[whole(quadrant), r / math.pi])
    chosen = where((quadrant + quarters) & 1, cospi(r), sinpi(r))
    return program.select((quadrant + quarters) & 2, -chosen, chosen)


@_traced
def sin(x: Symbol) -> Symbol:
    return program.select(abs(x) < 1e-9, x, _sine(x, 0))


@_traced
def cos(x: Symbol) -> Symbol:
    return _sine(x, 1)


@_traced
def tan(x: Symbol) -> Symbol:
    return sin(x) / cos(x)


@_traced
def atan(x: Symbol) -> Symbol:
    """The series, after moving the angle to within pi/8 of zero."""
    size = abs(x)
    steep, middling = size > 2.414213562373095, size > 0.41421356237309503
    t = where(steep, -1 / size, where(middling, (size - 1) / (size + 1), size))
    z = t * t
    angle = t + t * z * _horner([(-1) ** k / (2 * k + 1) for k in range(1, 21)], z)
    eighths = steep.astype(DOUBLE) + middling
    unsigned = eighths * (math.pi / 4) + (angle + eighths * 3.061616997868383e-17)
    return program.operate("copysign", unsigned, x)


def matrix_product(left: Array, right: Array) -> Array:
    """left @ right for finite numbers, each sum taken in order, which BLAS does not promise."""
    shape = len(left), right.shape[1]
    if backend.native:
        out = np.empty(shape)
        arrays = (np.ascontiguousarray(matrix, np.float64) for matrix in (left, right))
        backend.native.matrix_product(backend.level, *arrays, len(right), out)
        return out
    out = np.zeros(shape)
    for weights, row in zip(left.T, right, strict=True):
        out += weights[:, None] * row
    return out
