"""The functions of doubles that formulas may use, on symbols. All but erf and erfc are portable."""

from __future__ import annotations

import math
from array import array
from collections.abc import Callable
from functools import partial
from typing import Any, cast

from varigen import kernel
from varigen.kernel.program import DOUBLE, WHOLE, Symbol, call, operate, repeat, select, take
from varigen.lazy import special

CONSTANTS = {"pi": math.pi, "e": math.e, "tau": math.tau, "inf": math.inf}
NOT_PORTABLE = ("erf", "erfc")
MOST_DECIMALS = 18

floor, rint = partial(operate, "floor"), partial(operate, "rint")


def raised(base: Symbol, exponent: Symbol | float) -> Symbol:
    sign: Any
    if isinstance(exponent, Symbol):
        sign = select(exponent != floor(exponent), math.nan, 1 - 2 * (exponent % 2))
    elif exponent in (2, 3, 4):
        return base * base if exponent == 2 else base * raised(base, exponent - 1)
    else:
        sign = 1 - 2 * (exponent % 2) if exponent.is_integer() else math.nan
    size = kernel.power(abs(base), exponent)
    return select(base < 0, sign * size, size)


def whole_power(base: Any, exponent: Symbol, wanted: Any = True) -> Symbol:
    """By squaring, so that 10^3 is 1000 exactly. Only the rows that are `wanted` get it."""

    def step(result: Any, square: Any, bits: Any) -> tuple[Any, ...]:
        return bits > 1, select(bits % 2, result * square, result), square * square, bits // 2

    if exponent.op == "constant":
        state: list[Any] = [1.0, base, abs(exponent.data)]
        going = True
        while going:
            going, *state = step(*state)
        return cast("Symbol", 1 / state[0] if exponent.data < 0 else state[0])
    bits = abs(operate("maximum", exponent, 2 - 2**63))
    result = repeat(step, wanted, 1.0, base, bits)[0]
    return select(exponent < 0, 1 / result, result)


def _product_error(a: Any, b: Any) -> Any:
    """What rounding took from a b, exactly. (Dekker, 1971)"""
    a_high, b_high = (x * 134217729.0 - (x * 134217729.0 - x) for x in (a, b))
    a_low, b_low = a - a_high, b - b_high
    return ((a_high * b_high - a * b) + a_high * b_low + a_low * b_high) + a_low * b_low


def _nearest(scaled: Symbol, lost: Symbol) -> Symbol:
    """A half goes to the even side, unless it is one only by what the scaling `lost`."""
    whole = rint(scaled)
    was_no_half = (abs(scaled - whole) == 0.5) & (lost != 0)
    return select(was_no_half, scaled + operate("copysign", 0.5, lost), whole)


def in_units(x: Symbol, decimals: int) -> Symbol:
    """The whole number nearest to x 10^decimals, which must fit 64 bits."""
    unit = float(10**decimals)
    scaled, lost = x * unit, _product_error(x, unit)
    beyond_doubles = select(abs(scaled) >= 2.0**52, rint(lost), 0.0)
    return _nearest(scaled, lost).astype(WHOLE) + beyond_doubles.astype(WHOLE)


def rounded(x: Symbol, decimals: Symbol | int) -> Symbol:
    """To the nearest, and an exact half to the even side. NaN if `decimals` makes no sense."""
    units = array("d", [*(10**d for d in range(MOST_DECIMALS + 1)), math.nan])
    size: Any = abs(decimals)
    if isinstance(decimals, Symbol):
        sensible = (size <= MOST_DECIMALS) & (size % 1 == 0)
        unit: Any = take(units, select(sensible, size, MOST_DECIMALS + 1), DOUBLE)
    else:
        unit = units[size]
    finer = decimals > 0
    scaled = select(finer, x * unit, x / unit)
    lost = select(finer, _product_error(x, unit), x - scaled * unit - _product_error(scaled, unit))
    whole = _nearest(scaled, lost)
    return select(abs(scaled) >= 2.0**53, x, select(finer, whole / unit, whole * unit)) + 0.0


def _logarithm(base: float, x: Symbol) -> Symbol:
    """Whole at the powers of its base, so that floor can follow it."""
    y = kernel.log(x) / kernel.log(base)
    near = abs(y - rint(y)) < 1e-12
    whole = select(near, rint(y), 0.0).astype(WHOLE)
    return select(near & (whole_power(base, whole, near) == x), whole, y)


def _log_gamma(x: Symbol) -> Symbol:
    return kernel.log_gamma(select(x > 0, x, math.nan))


def _gamma(x: Symbol) -> Symbol:
    y = kernel.exp(_log_gamma(x))
    return select((x == floor(x)) & (y < 1e12), rint(y), y)


def _tanh(x: Symbol) -> Symbol:
    shrunk = kernel.expm1(-2 * abs(x))
    return operate("copysign", shrunk / (2 + shrunk), x)


FUNCTIONS: dict[str, Callable[[Symbol], Symbol]] = {
    "sqrt": kernel.sqrt,
    "exp": kernel.exp,
    "expm1": kernel.expm1,
    "log": kernel.log,
    "ln": kernel.log,
    "log1p": kernel.log1p,
    "log2": partial(_logarithm, 2.0),
    "log10": partial(_logarithm, 10.0),
    "sin": kernel.sin,
    "cos": kernel.cos,
    "tan": kernel.tan,
    "asin": lambda x: kernel.atan(x / kernel.sqrt((1 - x) * (1 + x))),
    "acos": lambda x: 2 * kernel.atan(kernel.sqrt((1 - x) / (1 + x))),
    "atan": kernel.atan,
    "sinh": lambda x: 0.5 * (kernel.expm1(x) - kernel.expm1(-x)),
    "cosh": lambda x: 0.5 * (kernel.exp(x) + kernel.exp(-x)),
    "tanh": _tanh,
    "gamma": _gamma,
    "lgamma": _log_gamma,
    "erf": lambda x: call(special.erf, DOUBLE, x),
    "erfc": lambda x: call(special.erfc, DOUBLE, x),
}
