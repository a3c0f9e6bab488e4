"""A law as it shows in recorded values, which are rounded, if only to doubles."""

from __future__ import annotations

import math

from varigen.errors import InputError
from varigen.laws.finite import FiniteLaw
from varigen.laws.law import Law
from varigen.lazy import Array, np
from varigen.stats.rounding import Rounding

MOST_ATOMS = 1_000_000
_CHUNK = 1 << 16  # keeps SciPy's temporaries in the cache


class Observed:
    """Each recorded value stands for an interval of probability, (below, upto]. The interval is
    a single level where the law is smooth, and wider at a jump or a rounded value."""

    def __init__(self, law: Law, n: int, rounding: Rounding | None = None) -> None:
        self.law, self.rounding = law, rounding
        self.table: FiniteLaw | None = None
        if law.kind == "discrete" and not law.integer and (atoms := law.atoms(MOST_ATOMS)):
            self.table = FiniteLaw(*atoms)
        # Where a density piles up at an end, doubles are too sparse to tell its values apart.
        self.first, self.last = -math.inf, math.inf
        if law.kind != "discrete" and not rounding:
            low, high = float(law.low), float(law.high)
            first, last = _inside(low, 1), _inside(high, -1)
            if first < last and n * np.ptp(law.cdf(np.array([low, first]))) > 1e-3:
                self.first = first
            if first < last and n * np.ptp(law.at_least(np.array([last, high]))) > 1e-3:
                self.last = last
        self.censored = math.isfinite(self.first) or math.isfinite(self.last)
        self.smooth = law.kind == "continuous" and not rounding and not self.censored

    def snap(self, x: Array) -> Array:
        """Values that stand for the same interval become equal."""
        if self.table:
            nearest = self.table.nearest(x)
            half_step = 0.5001 * self.rounding.step(x) if self.rounding else 0
            slack = half_step + 1e-12 * np.abs(nearest)
            return np.where(np.abs(x - nearest) <= slack, nearest, x)
        if self.rounding:
            return self.rounding.snap(x)
        if self.censored:
            x = np.where((x >= self.law.low) & (x <= self.first), self.law.low, x)
            x = np.where((x <= self.law.high) & (x >= self.last), self.law.high, x)
        return x

    def _intervals(self, x: Array) -> tuple[Array, Array]:
        law = self.law
        if self.rounding and not self.table:
            start, end = self.rounding.cell(x)
            return law.cdf(start), law.cdf(end)
        below = upto = law.cdf(x)
        if not self.smooth:
            below, upto = (upto if law.kind == "continuous" else law.below(x)).copy(), upto.copy()
            upto[x == law.low] = law.cdf(np.array([max(self.first, float(law.low))]))
            below[x == law.high] = law.below(np.array([min(self.last, float(law.high))]))
        return below, upto

    def intervals(self, x: Array) -> tuple[Array, Array]:
        """For snapped values."""
        upto = np.empty(len(x))
        below = upto if self.smooth else np.empty(len(x))
        for start in range(0, len(x), _CHUNK):
            part = slice(start, start + _CHUNK)
            below[part], upto[part] = self._intervals(x[part])
        if np.isnan(upto).any() or (not self.smooth and np.isnan(below).any()):
            where = x[np.isnan(below + upto)][0]
            raise InputError(f"the distribution's CDF cannot be computed at {where:g}")
        return below, upto

    def around(self, levels: Array) -> tuple[Array, Array]:
        """The interval that holds each level of probability."""
        if self.smooth:
            return levels, levels
        x = self.law.quantile(levels).astype(np.float64)
        below, upto = self.intervals(self.snap(x))
        jump = upto > below
        return np.where(jump, below, levels), np.where(jump, upto, levels)

    def steps(self, most: int) -> Array | None:
        """Every level that the CDF takes, if it is a staircase of so few steps."""
        atoms = self.law.atoms(most) if self.law.kind == "discrete" else None
        return None if atoms is None else self.law.cdf(atoms[0])

    def possible(self, x: Array) -> Array:
        """Which snapped values the law can give."""
        law = self.law
        inside = law.contains(x)
        if self.table or inside.all():
            return inside
        # An end of the support, such as loc + scale, may itself be off by a rounding error.
        doubtful = x[~inside]
        slack = 4 * np.spacing(np.abs(doubtful)) * (law.kind != "discrete")
        start, end = (
            self.rounding.cell(doubtful) if self.rounding else (doubtful - slack, doubtful + slack)
        )
        inside[~inside] = law.contains(start) | law.contains(end) | (law.cdf(end) > law.cdf(start))
        return inside

    def uniforms(self, x: Array, chances: Array) -> Array:
        """Uniform if the law is right: a point of each value's interval, picked by its chance."""
        if self.smooth:
            return self.intervals(x)[1]
        distinct, place = np.unique(x, return_inverse=True)
        below, upto = self.intervals(distinct)
        return below[place] + chances * (upto - below)[place]

    def coarseness(self) -> float:
        """How much probability lies between neighbouring doubles, where nothing allows for it."""
        law = self.law
        x = law.quantile(np.linspace(0.005, 0.995, 67)).astype(np.float64)
        x = x[(x > self.first) & (x < self.last) & np.isfinite(x)]
        if self.rounding or self.table or (law.integer and np.abs(x).max(initial=0) < 2**53):
            return 0.0
        gaps = law.cdf(np.nextafter(x, np.inf)) - law.cdf(np.nextafter(x, -np.inf))
        if law.kind != "continuous" and not law.integer:
            gaps = law.below(np.nextafter(x, np.inf)) - law.cdf(x)
        return float(gaps.max(initial=0))


def _inside(end: float, direction: int) -> float:
    return end + direction * max(4096 * math.ulp(end), 1e-300) if math.isfinite(end) else end
