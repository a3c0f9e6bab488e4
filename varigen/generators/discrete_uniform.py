"""The discrete uniform distribution."""

from __future__ import annotations

import math

from varigen.catalogue.declaration import DISCRETE, Distribution, Parameter
from varigen.catalogue.rules import Limit, Resolved
from varigen.engines.source import DOUBLE_GRID, Grid, Source
from varigen.generators._common import MODEST_COUNTS, in_order, needs
from varigen.language.values import Whole
from varigen.laws.law import FormulaLaw, Law
from varigen.laws.portable.density import CountLaw
from varigen.lazy import Array, np
from varigen.methods import Recipe, Rejection, Transform
from varigen.methods.by_row import RowRecipe, RowStreams
from varigen.methods.recipe import Sampler, Trace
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


@distribution.resolver
def _resolve(k: int | None, low: int, high: int) -> dict[str, float]:
    low, high = (low, high) if k is None else (1, k)
    in_order(low=low, high=high)
    return {"low": low, "size": high - low + 1}  # an array may wrap around, to the same 64 bits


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
    return CountLaw(np.zeros_like, low, low=low, high=low + size - 1)


@distribution.urn
def _contents(low: int, size: int) -> tuple[range, None]:
    return range(low, low + size), None


@distribution.auto
def _choose(p: Resolved) -> str:
    """rejection."""
    return "rejection"


def _by_digits(low: int, size: int, grid: Grid) -> Recipe:
    """Each uniform gives one digit exactly, from the leading part of the engine's integer."""
    fine = grid.denominator > 1 << 51
    base = 1 << 32 if fine else grid.size
    bits, lower_digits = max(base.bit_length() - 5, 1), 0
    while (leading := -(-size >> bits * lower_digits)) > max(base, 2):
        lower_digits += 1
    radices = [leading, *[1 << bits] * lower_digits]

    def attempt(u: Array) -> tuple[Array, Array]:
        rows = u.reshape(len(radices), -1)
        integers = (
            rows * float(base) if fine else np.rint(rows * float(grid.denominator)) - grid.first
        )
        value, kept = np.zeros(rows.shape[1], np.uint64), np.ones(rows.shape[1], bool)
        for row, radix in zip(integers.astype(np.int64), radices, strict=True):
            digit = (row // max(base // radix, 1)).view(np.uint64)
            kept &= digit < radix
            value = value << bits | digit
        return (value + low % (1 << 64)).view(np.int64), kept & (value <= size - 1)

    rate = size * math.prod(max(base // radix, 1) / base for radix in radices)
    return Rejection(attempt, len(radices), rate, dtype="int64")


class _Unbiased(Recipe):
    """How many uniforms a value takes depends on the engine, and so is settled at the start."""

    dtype = "int64"

    def __init__(self, low: int, size: int) -> None:
        self.low, self.size, self.cost = low, size, _by_digits(low, size, DOUBLE_GRID).cost

    def start(self, source: Source, trace: Trace | None = None) -> Sampler:
        return (
            _by_digits(self.low, self.size, source.grid)
            .then(self.finish, self.dtype)
            .start(source, trace)
        )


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


def _words(grid: Grid) -> Recipe:
    return _by_digits(0, 1 << 64, grid)


@distribution.row_method("rejection")
def _by_row(low: Array, size: Array) -> Recipe:
    """Cuts 64 random bits into equal classes, and rejects the few left over."""

    def attempt(streams: RowStreams, last: Array) -> tuple[Array, Array]:
        words = streams.values(len(last), _words).view(np.uint64)
        index = words // (~np.uint64(0) // np.maximum(last + 1, 1))
        index = np.where(last + 1 == 0, words, index)
        return index.view(np.int64), index <= last

    last = (size - 1).view(np.uint64)
    return RowRecipe(lambda streams: low + streams.until_kept(attempt, last), "int64")


@distribution.estimator()
def _estimate(x: Array) -> dict[str, float]:
    needs((x == np.floor(x)).all() and max(-x[0], x[-1]) < 2**53, "whole numbers")
    return {"low": int(x[0]), "high": int(x[-1])}
