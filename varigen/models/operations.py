"""Arithmetic that keeps whole numbers exact, and knows when it has failed."""

from __future__ import annotations

import operator
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from varigen.language.functions import FUNCTIONS, OPERATORS, raised, rounded
from varigen.lazy import Array, np
from varigen.models.term import REAL, WHOLE

OVERFLOW = "does not fit a 64-bit whole number; multiply a term by 1.0 to work in doubles"

_KEEP_WHOLE = ("+", "-", "*", "%", "mod", "negative", "abs", "sign", "min", "max", "clip")
_MAY_OVERFLOW = ("+", "-", "*", "negative", "abs")


class Operation(NamedTuple):
    name: str
    apply: Callable[..., Array]
    dtype: str
    wrong: Callable[..., Array] | None = None  # from the result and the operands
    problem: str = ""

    def spelt(self, *operands: object) -> str:
        if self.name in OPERATORS:
            return f" {self.name} ".join(map(str, operands))
        return f"{self.name}({', '.join(map(str, operands))})"


def doubles(x: Array) -> Array:
    return x.astype(np.float64, copy=False)


def wrapped(exact: Array, rough: Array) -> Array:
    """Where whole numbers have wrapped around, given the same sums in doubles."""
    return np.abs(rough - exact) > 2.0**62


def _in_doubles(function: Callable[..., Array]) -> Callable[..., Array]:
    return lambda *operands: function(*map(doubles, operands))


def _whole_power(base: Array, exponent: Array) -> Array:
    """By squaring, so that 10^3 is 1000 exactly."""
    result, square = np.ones(len(base)), doubles(base)
    bits: Array = np.abs(exponent).view(np.uint64)
    while bits.any():
        result = np.where(bits & 1, result * square, result)
        square, bits = square * square, bits >> 1
    return np.where(exponent < 0, 1 / result, result)


def _snapped(function: Callable[[Array], Array], back: int) -> Callable[[Array], Array]:
    """A logarithm that is whole at the powers of its base, so that floor can follow it."""

    def logarithm(x: Array) -> Array:
        y = function(x)
        if len(near := np.flatnonzero(np.abs(y - np.rint(y)) < 1e-12)):
            whole = np.rint(y[near]).astype(np.int64)
            exact = _whole_power(np.full(len(near), back), whole) == x[near]
            y[near[exact]] = whole[exact]
        return y

    return logarithm


def _gamma(x: Array) -> Array:
    y = FUNCTIONS["gamma"].apply(x)
    return np.where((x == np.floor(x)) & (y < 1e12), np.rint(y), y)


_OWN = {
    "negative": operator.neg,
    "log2": _snapped(FUNCTIONS["log2"].apply, 2),
    "log10": _snapped(FUNCTIONS["log10"].apply, 10),
    "gamma": _gamma,
}


def _to_whole(name: str, function: Callable[[Array], Array]) -> Operation:
    return Operation(
        name,
        lambda x: function(x).astype(np.int64),
        WHOLE,
        lambda _, x: ~((x >= -(2.0**63)) & (x < 2.0**63)),
        "does not fit a 64-bit whole number",
    )


def rounding(dtype: str, decimals: int) -> Operation:
    if dtype == REAL and decimals > 0:
        return Operation("round", partial(rounded, decimals=decimals), REAL)
    unit = 10 ** max(-decimals, 0)
    if unit == 1:
        return _to_whole("round", np.rint) if dtype == REAL else Operation("round", np.copy, WHOLE)

    def nearest(x: Array) -> Array:
        whole = np.floor(x).astype(np.int64) if dtype == REAL else x
        units, rest = np.divmod(whole, unit)
        even_half = (rest == unit // 2) & (x == whole) & (units % 2 == 0)
        return (units + ((rest >= unit // 2) & ~even_half)) * unit

    def wrong(result: Array, x: Array) -> Array:
        return ~(np.abs(doubles(x)) <= 2.0**63) | wrapped(result, doubles(x))

    return Operation("round", nearest, WHOLE, wrong, "does not fit a 64-bit whole number")


def power(dtypes: list[str], fixed_exponent: float | None) -> Operation:
    def apply(base: Array, exponent: Array) -> Array:
        if dtypes == [WHOLE, WHOLE]:
            return _whole_power(base, exponent)
        return raised(
            doubles(base), doubles(exponent) if fixed_exponent is None else fixed_exponent
        )

    # Elsewhere NaN spreads by itself, but anything to the power 0 is 1.
    return Operation("pow", apply, REAL, lambda _, x, y: np.isnan(x) | np.isnan(y), "is undefined")


def operation(name: str, dtypes: list[str]) -> Operation:
    """An operator or a function, for operands of these types."""
    function: Callable[..., Array] = _OWN.get(name) or OPERATORS.get(name) or FUNCTIONS[name].apply
    whole = set(dtypes) == {WHOLE}
    if name in ("floor", "ceil"):
        return Operation(name, np.copy, WHOLE) if whole else _to_whole(name, function)
    found = Operation(name, _in_doubles(function), REAL)
    if whole and name in _KEEP_WHOLE:
        found = Operation(name, function, WHOLE)
    if name == "clip":
        return found._replace(
            wrong=lambda _, __, low, high: low > high, problem="has low above high"
        )
    if whole and name in ("%", "mod"):
        return found._replace(wrong=lambda _, __, divisor: divisor == 0, problem="is undefined")
    if whole and name in _MAY_OVERFLOW:
        rough = _in_doubles(function)
        return found._replace(wrong=lambda exact, *x: wrapped(exact, rough(*x)), problem=OVERFLOW)
    return found
