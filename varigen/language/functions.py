"""The functions and constants that formulas may use. All but erf and erfc are portable."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

from varigen import kernel
from varigen.language.passage import Passage
from varigen.language.tree import Call, Node
from varigen.lazy import Array, np, special

MOST_DECIMALS = 18


def raised(base: Array, exponent: Array | float) -> Array:
    if isinstance(exponent, float) and exponent in (2, 3, 4):
        return base * base if exponent == 2 else base * raised(base, exponent - 1)
    if not isinstance(exponent, float):
        base, exponent = np.broadcast_arrays(base, exponent)
    size = kernel.power(np.abs(base), exponent)
    sign = np.where(exponent != np.floor(exponent), np.nan, 1 - 2 * np.mod(exponent, 2))
    return np.where(base < 0, sign * size, size)


def _product_error(a: Array, b: Array) -> Array:
    """What rounding took from a b, exactly. (Dekker, 1971)"""
    a_high, b_high = (x * 134217729.0 - (x * 134217729.0 - x) for x in (a, b))
    a_low, b_low = a - a_high, b - b_high
    return ((a_high * b_high - a * b) + a_high * b_low + a_low * b_high) + a_low * b_low


def rounded(x: Array, decimals: Array | int = 0) -> Array:
    """To the nearest, and an exact half to the even side. NaN if `decimals` makes no sense."""
    units = np.array([float(10**d) for d in range(MOST_DECIMALS + 1)] + [math.nan])
    size, finer = np.abs(decimals), np.greater(decimals, 0)
    unit = units[np.where((size <= MOST_DECIMALS) & (size % 1 == 0), size, -1).astype(np.int64)]
    scaled = np.where(finer, x * unit, x / unit)
    whole = np.rint(scaled)
    if (half := np.abs(scaled - whole) == 0.5).any():  # perhaps only after the scaling
        lost = x - scaled * unit - _product_error(scaled, unit)
        lost = np.where(finer, _product_error(x, unit), lost)
        whole = np.where(half & (lost != 0), scaled + np.copysign(0.5, lost), whole)
    return np.where(np.abs(scaled) >= 2**53, x, np.where(finer, whole / unit, whole * unit)) + 0.0


def _sinh(x: Array) -> Array:
    return 0.5 * (kernel.expm1(x) - kernel.expm1(-x))


def _tanh(x: Array) -> Array:
    shrunk = kernel.expm1(-2 * np.abs(x))
    return np.copysign(shrunk / (2 + shrunk), x)


def _chosen(test: Array, then: Array, otherwise: Array) -> Array:
    return np.where(test != 0, then, otherwise)


def _log_gamma(x: Array) -> Array:
    return kernel.log_gamma(np.where(x > 0, x, np.nan))


CONSTANTS = {"pi": math.pi, "e": math.e, "tau": math.tau, "inf": math.inf}
NOT_PORTABLE = ("erf", "erfc")

_UNARY: dict[str, Callable[[Array], Array]] = {
    "abs": lambda x: np.abs(x),
    "sign": lambda x: np.sign(x),
    "floor": lambda x: np.floor(x),
    "ceil": lambda x: np.ceil(x),
    "sqrt": kernel.sqrt,
    "exp": kernel.exp,
    "expm1": kernel.expm1,
    "log": kernel.log,
    "ln": kernel.log,
    "log1p": kernel.log1p,
    "log2": lambda x: kernel.log(x) / kernel.log(2.0),
    "log10": lambda x: kernel.log(x) / kernel.log(10.0),
    "sin": kernel.sin,
    "cos": kernel.cos,
    "tan": kernel.tan,
    "asin": lambda x: kernel.atan(x / np.sqrt((1 - x) * (1 + x))),
    "acos": lambda x: 2 * kernel.atan(np.sqrt((1 - x) / (1 + x))),
    "atan": kernel.atan,
    "sinh": _sinh,
    "cosh": lambda x: 0.5 * (kernel.exp(x) + kernel.exp(-x)),
    "tanh": _tanh,
    "gamma": lambda x: kernel.exp(_log_gamma(x)),
    "lgamma": _log_gamma,
    "erf": lambda x: special.erf(x),
    "erfc": lambda x: special.erfc(x),
}

OPERATORS: dict[str, Callable[[Array, Array], Array]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "%": operator.mod,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "and": lambda a, b: (a != 0) & (b != 0),
    "or": lambda a, b: (a != 0) | (b != 0),
}


class Function(NamedTuple):
    apply: Callable[..., Array]
    counts: range = range(1, 2)  # how many arguments it takes


_TWO, _THREE, _SEVERAL = range(2, 3), range(3, 4), range(2, 1001)
FUNCTIONS = {
    **{name: Function(function) for name, function in _UNARY.items()},
    "round": Function(rounded, range(1, 3)),
    "min": Function(lambda *values: reduce(np.minimum, values), _SEVERAL),
    "max": Function(lambda *values: reduce(np.maximum, values), _SEVERAL),
    "clip": Function(lambda x, low, high: np.minimum(np.maximum(x, low), high), _THREE),
    "mod": Function(operator.mod, _TWO),
    "pow": Function(raised, _TWO),
    "if": Function(_chosen, _THREE),
}


def counted_operands(call: Call, counts: range, passage: Passage) -> list[Node]:
    """The arguments of a function, which go by position."""
    for argument in call.arguments:
        if argument.name or isinstance(argument.value, list):
            raise passage.error(argument.at, f"{call.name} takes values without names or brackets")
    if len(call.arguments) not in counts:
        wanted = f"{counts[0]} argument{'s' * (counts[0] > 1)}"
        if len(counts) > 1:
            wanted = f"from {counts[0]} to {counts[-1]} arguments"
        raise passage.error(call.at, f"{call.name} takes {wanted}")
    return call.operands
