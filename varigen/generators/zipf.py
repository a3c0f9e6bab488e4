"""Zipf's distribution of ranks."""

from __future__ import annotations

import math
from typing import Any

from varigen import kernel
from varigen.catalogue.declaration import DISCRETE, Distribution, Parameter, Resolved
from varigen.errors import ParameterError, option
from varigen.generators import MODEST_COUNTS, counts
from varigen.kernel.program import Symbol
from varigen.language.values import INT64_MAX, NON_NEGATIVE, Whole
from varigen.laws.law import FormulaLaw, Function, Law
from varigen.laws.portable import CountLaw
from varigen.lazy import Array, np
from varigen.methods.recipe import Recipe, Rejection
from varigen.methods.tables import note_sparse_counts, whole_part

distribution = Distribution(
    "zipf",
    DISCRETE,
    "Ranks, with a power-law fall in frequency",
    aliases="zeta",
    keywords="popularity, cache keys, word frequencies, power law, ranks",
    density="P(k) is proportional to k^(-exponent), k = 1 ... max",
    about="Without --max the values stop at 2^63-1. That cuts off 2e-7 of the law at an exponent "
    "of 1.35, and less than 1e-16 from 1.85 up; below 1.35, --max is required.",
    parameters=[
        Parameter("exponent", NON_NEGATIVE, "the exponent, s"),
        Parameter("max", Whole(1), "the greatest value", None),
    ],
    example="--exponent 1.2 --max 1000",
    probes=[
        *("exponent=2", "exponent=1.35", "exponent=8", "exponent=1,max=1e6"),
        *("exponent=0,max=5", "exponent=0.6,max=1e12", "exponent=1.2,max=1000"),
    ],
)
_SUMMED = 1000


@distribution.resolver
def _resolve(exponent: float, max: int | None) -> dict[str, float]:
    if max is None and exponent < 1.35:
        raise ParameterError(
            f"{option('exponent', format(exponent, 'g'))} needs a {option('max')}: below 1.35 too "
            "many values would pass 2^63"
        )
    return {"exponent": exponent, "greatest": max or INT64_MAX}


@distribution.degenerate
def _point(p: Resolved) -> int | None:
    return 1 if p.greatest == 1 or p.exponent > 1000 else None


def _area(log_ratio: Any, s: float) -> Any:
    """The integral of x^-s from 1 to exp(log_ratio)."""
    return kernel.expm1((1 - s) * log_ratio) / (1 - s) if s != 1 else log_ratio


def _sums_beyond(s: float, greatest: int) -> Function:
    """k -> the sum of j^-s over k < j <= greatest: a few terms, then Euler-Maclaurin."""
    summed, end = min(_SUMMED, greatest), float(greatest) + 0.5
    table = np.append(np.cumsum(np.arange(summed, 0, -1.0) ** -s)[::-1], 0)

    def beyond(k: Array) -> Array:
        start = np.maximum(k, summed) + 0.5
        rest = start ** (1 - s) * _area(np.log1p((end - start) / start), s)
        rest -= s / 24 * (start ** (-s - 1) - end ** (-s - 1))
        return table[np.minimum(k, summed).astype(np.int64)] + rest

    return beyond


@distribution.theory
def _law(exponent: float, greatest: int) -> Law:
    beyond = _sums_beyond(exponent, greatest)
    total, first, second = (_sums_beyond(exponent - k, greatest)(np.zeros(1))[0] for k in range(3))
    return FormulaLaw(
        lambda k: 1 - beyond(k) / total,
        lambda k: beyond(k) / total,
        lambda k: -exponent * np.log(k) - math.log(total),
        (1, greatest),
        (first / total, second / total - (first / total) ** 2),
        integer=True,
    )


@distribution.measure(MODEST_COUNTS)
def _masses(exponent: float, greatest: int) -> CountLaw:
    return CountLaw(lambda offset: -exponent * kernel.log1p(offset), 1, low=1, high=greatest)


@distribution.method("2 to 2.6")
def rejection(exponent: float, greatest: int) -> Recipe:
    """u1 gives 1, or an x from the density x^-s above 1; keep k = ceil(x) if u2 <= (x/k)^s."""
    s = exponent
    tail = _area(kernel.log(float(greatest)), s)
    if greatest > 2**53 and s < 1.35:
        note_sparse_counts()

    def attempt(u: list[Symbol]) -> tuple[Symbol, Symbol]:
        area = kernel.maximum(u[0] * (1 + tail) - 1, 0)
        x = kernel.exp(kernel.log1p((1 - s) * area) / (1 - s) if s != 1 else area)
        if s < 0.5:  # here the last digits of a large x count, and exp would lose them
            x = kernel.power(1 + (1 - s) * area, 1 / (1 - s))
        k = kernel.ceil(x)
        rank = whole_part(kernel.where(k >= 0, k, 1.0))
        return rank, (rank <= greatest) & (u[1] <= kernel.power(x / k, s))

    summed = min(_SUMMED, greatest)
    rest = _area(math.log(greatest + 0.5), s) - _area(math.log(summed + 0.5), s)
    rate = (sum(k**-s for k in range(1, summed + 1)) + rest) / (1 + tail)
    return Rejection(attempt, 2, rate, avoid="01", dtype="int64")


@distribution.estimator(usual=False, exact=False)
def _estimate(x: Array, max: int | None = None) -> dict[str, float]:
    counts(x, 1)
    return {"exponent": 2.0}
