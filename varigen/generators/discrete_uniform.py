"""The discrete uniform distribution."""

from __future__ import annotations

import math

from varigen import kernel
from varigen.catalogue.declaration import DISCRETE, Distribution, Limit, Parameter, Resolved
from varigen.engines.source import DOUBLE_GRID, Grid
from varigen.generators import MODEST_COUNTS, in_order, needs
from varigen.kernel.program import WHOLE, Symbol, constant, only, operate, select
from varigen.language.values import Whole
from varigen.laws.law import FormulaLaw, Law
from varigen.laws.portable import CountLaw
from varigen.lazy import Array, np
from varigen.methods.recipe import Recipe, Rejection, RowRecipe, Transform
from varigen.methods.streams import Streams
from varigen.methods.tables import equal_steps

distribution = Distribution(
    "discrete-uniform",
    DISCRETE,
    "Whole numbers in a range, equally likely",
    aliases="randint",
    keywords="dice, integers, lottery, shuffle, keys, randint",
    density="P(x) = 1/k for each of the k whole numbers from low to high",
    parameters=[
        Parameter("k", Whole(1), "the values are 1 to k"),
        Parameter("low", Whole(), "the least value", aliases="min"),
        Parameter("high", Whole(), "the greatest value, included", aliases="max"),
    ],
    either=["k | low high"],
    by_position="low high",
    example="--k 6",
    probes=["k=6", "low=-3,high=1000", "k=3e9", "k=2^32+1", "low=-2^63,high=2^63-1"],
)
_SIGN = -1 << 63


@distribution.resolver
def _resolve(k: int | None, low: int, high: int) -> dict[str, float]:
    low, high = (low, high) if k is None else (1, k)
    in_order(low=low, high=high)
    return {"low": low, "size": high - low + 1}  # a symbol may wrap around, to the same 64 bits


@distribution.theory
def _law(low: int, size: int) -> Law:
    high = low + size - 1
    return FormulaLaw(
        lambda x: (x - float(low) + 1) / float(size),
        lambda x: (float(high) - x) / float(size),
        lambda x: np.full(len(x), -math.log(size)),
        (low, high),
        ((low + high) / 2, (size * size - 1) / 12),
        integer=True,
    )


@distribution.measure(MODEST_COUNTS)
def _masses(low: int, size: int) -> CountLaw:
    return CountLaw(lambda offset: 0.0 * abs(offset), low, low=low, high=low + size - 1)


@distribution.urn
def _contents(low: int, size: int) -> tuple[range, None]:
    return range(low, low + size), None


@distribution.auto
def _choose(p: Resolved) -> str:
    """rejection."""
    return "rejection"


def _at_most(a: Symbol, b: Symbol | int) -> Symbol:
    """As unsigned numbers."""
    return a ^ _SIGN <= b ^ _SIGN


def _by_digits(low: int, size: int, grid: Grid) -> Recipe:
    """Each uniform gives one digit exactly, from the leading part of the engine's integer."""
    fine = grid.denominator > 1 << 51
    base = 1 << 32 if fine else grid.size
    bits, lower_digits = max(base.bit_length() - 5, 1), 0
    while (leading := -(-size >> bits * lower_digits)) > max(base, 2):
        lower_digits += 1
    radices = [leading, *[1 << bits] * lower_digits]

    def attempt(uniforms: list[Symbol]) -> tuple[Symbol, Symbol]:
        value, kept = constant(0), constant(True)
        for u, radix in zip(uniforms, radices, strict=True):
            integer = u * base if fine else kernel.rint(u * float(grid.denominator)) - grid.first
            digit = integer.astype(WHOLE) // max(base // radix, 1)
            value, kept = value << bits | digit, kept & (digit < radix)
        return value + low, kept & _at_most(value, (size - 1 - _SIGN) % (1 << 64) + _SIGN)

    rate = size * math.prod(max(base // radix, 1) / base for radix in radices)
    return Rejection(attempt, len(radices), rate, dtype="int64")


class _Unbiased(Recipe):
    """How many uniforms a value takes depends on the engine, and so is settled at the start."""

    dtype = "int64"

    def __init__(self, low: int, size: int) -> None:
        self.low, self.size, self.cost = low, size, _by_digits(low, size, DOUBLE_GRID).cost

    def traced(self, streams: Streams) -> Symbol:
        digits = _by_digits(self.low, self.size, streams.grid)
        return digits.then(self.finish, self.dtype).traced(streams)


@distribution.method("1 to 2 for each 32 bits")
def rejection(low: int, size: int) -> Recipe:
    """Cuts the engine's integers into k equal classes and rejects the few left over. Free of bias
    over all of int64 on every engine: a range wider than the engine takes several uniforms."""
    return _Unbiased(low, size)


@distribution.method(
    "1", Limit("at most 1e12 values from {low} to {high}, or {k}", lambda p: p.size <= 1e12)
)
def inversion(low: int, size: int) -> Recipe:
    """low - 1 + ceil(k u). Its bias is about k times the engine's step."""
    return Transform(lambda u: equal_steps(u, size) + low, dtype="int64")


def _attempt(streams: Streams, last: Symbol) -> tuple[Symbol, Symbol]:
    """Cuts 64 random bits into equal classes, and rejects the few left over."""
    words, size = streams.fixed(_Unbiased(0, 1 << 64)), last + 1
    index = operate("divide_unsigned", words, operate("divide_unsigned", -1, size))
    index = select(size == 0, words, index)
    return index, _at_most(index, last)


@distribution.row_method("rejection")
def _by_row(low: Symbol, size: Symbol) -> Recipe:
    def unbiased(streams: Streams) -> Symbol:
        return streams.until_kept(_attempt, size - 1, dtype=WHOLE)

    def draw(streams: Streams) -> Symbol:
        if not streams.common:
            return low + unbiased(streams)
        few, many = streams.parts("", "")
        wide = ~_at_most(size - 1, 1 << 24)  # up to here, inversion's bias is below 1e-8
        return low + only(wide, unbiased, many, otherwise=equal_steps(few.uniform(), size))

    return RowRecipe(draw, "int64")


@distribution.estimator()
def _estimate(x: Array) -> dict[str, float]:
    needs((x == np.floor(x)).all() and max(-x[0], x[-1]) < 2**53, "whole numbers")
    return {"low": int(x[0]), "high": int(x[-1])}
