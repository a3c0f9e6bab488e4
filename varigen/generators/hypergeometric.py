"""The hypergeometric distribution."""

from __future__ import annotations

import math
from typing import Any

from varigen.catalogue.declaration import DISCRETE, Distribution, Parameter, Resolved, require
from varigen.generators import LARGEST_TABLE_VARIANCE, MODEST_COUNTS, TABLE_FITS, binomial
from varigen.language.values import Whole
from varigen.laws.law import FormulaLaw, Function, Law
from varigen.laws.portable import CountLaw
from varigen.lazy import Array, np, special
from varigen.methods.counts import by_rejection, by_table, log_cell_mass, mass_table
from varigen.methods.recipe import Recipe
from varigen.methods.tables import exact_cdf, table_inversion

distribution = Distribution(
    "hypergeometric",
    DISCRETE,
    "Good items in a draw without replacement",
    keywords="without replacement, urn, cards, audit, counts",
    density="P(k) = C(good, k) C(bad, draws - k) / C(good + bad, draws)",
    parameters=[
        Parameter("good", Whole(0), "how many items are good"),
        Parameter("bad", Whole(0), "how many are bad"),
        Parameter("draws", Whole(0), "how many are drawn"),
    ],
    example="--good 6 --bad 43 --draws 6",
    probes=[
        *("good=6,bad=43,draws=6", "good=900,bad=200,draws=1000", "good=3,bad=1e18,draws=4e17"),
        *("good=1e8,bad=2e8,draws=1e7", "good=1e14,bad=3e14,draws=1e13"),
    ],
)
distribution.auto(binomial.choose)


@distribution.resolver
def _resolve(good: int, bad: int, draws: int) -> dict[str, float]:
    total = good + bad
    require(draws <= total, "{draws=} is more than {good} and {bad} together, {}", draws, total)
    spread = good * bad * draws * (total - draws)
    variance = spread / (total * total * (total - 1)) if total > 1 else 0
    return {"good": good, "bad": bad, "draws": draws, "variance": variance}


@distribution.degenerate
def _point(p: Resolved) -> float | None:
    return None if p.variance else min(p.good, p.draws)


@distribution.measure(MODEST_COUNTS)
def _masses(good: int, bad: int, draws: int, variance: float) -> CountLaw:
    from fractions import Fraction

    total = good + bad
    mean, mode = Fraction(good * draws, total), (good + 1) * (draws + 1) // (total + 2)
    cells = (0, 1), (good, -1), (draws, -1), (bad - draws, 1)  # each is base + sign k
    margins = (good, 1), (bad, 1), (draws, 1), (total - draws, 1), (total, -1)

    def log_mass(offset: Any) -> Any:
        logs = 0.0
        for base, sign in cells:
            logs = logs + log_cell_mass(base + sign * mode, base + sign * mean, sign * offset)
        return logs - whole

    whole = 0.0
    for margin, sign in margins:
        whole += sign * log_cell_mass(margin, Fraction(margin), 0.0)
    return CountLaw(log_mass, mode, math.sqrt(variance), max(draws - bad, 0), min(good, draws))


@distribution.theory
def _law(good: int, bad: int, draws: int, variance: float) -> Law:
    """SciPy's CDF sums term by term for each value, and fails on large urns."""
    masses, total = _masses(good, bad, draws, variance), good + bad
    mean = good * draws / total

    def tabulated(sign: int) -> Function:
        first, listed = mass_table(masses)
        table = np.asarray(listed)
        running = np.append(0, np.cumsum(table[::sign]) / table.sum())[::sign].clip(0, 1)
        return lambda k: running[(k - float(first) + 1).clip(0, len(table)).astype(np.int64)]

    def edgeworth(sign: int) -> Function:  # its error is below 1/variance
        skew = (bad - good) * (total - 2 * draws) / (total * (total - 2)) / masses.sd

        def tail(k: Array) -> Array:
            z = ((k + 0.5 - mean) / masses.sd).clip(-50, 50)
            return special.ndtr(sign * (z - skew * (z * z - 1) / 6))

        return tail

    tail = tabulated if variance <= LARGEST_TABLE_VARIANCE else edgeworth
    law = FormulaLaw(
        tail(1), tail(-1), masses.log_mass_of, (masses.low, masses.high), (mean, variance), True
    )
    law.accuracy = 1e-20 if tail is tabulated else 1 / variance
    return law


@distribution.method("1", TABLE_FITS)
def inversion(good: int, bad: int, draws: int, variance: float) -> Recipe:
    """The least k with F(k) >= u, from a table with a guide."""
    if draws > 64:
        return by_table(_masses(good, bad, draws, variance))
    return table_inversion(
        exact_cdf([math.comb(good, k) * math.comb(bad, draws - k) for k in range(draws + 1)])
    )


@distribution.method("2 to 4")
def rejection(good: int, bad: int, draws: int, variance: float) -> Recipe:
    """Under an envelope that is flat around the mode and geometric beyond, in constant time."""
    return by_rejection(_masses(good, bad, draws, variance))
