"""A law as it shows in recorded values, which are rounded, if only to doubles; and which
rounding the tests should adjust for."""

from __future__ import annotations

import math
from typing import NamedTuple

from varigen.errors import InputError, ParameterError, option
from varigen.laws.finite import FiniteLaw
from varigen.laws.law import Law
from varigen.lazy import Array, np
from varigen.stats.judging import usual_cells
from varigen.stats.rounding import Rounding, find_rounding

_MOST_ATOMS = 1_000_000
_CHUNK = 1 << 16  # keeps SciPy's temporaries in the cache

_NEGLIGIBLE = 0.05  # of a test statistic's standard deviation
_EXAMINED, _FEW = 20_000, 1000
_ODDS = 20
_ADJUSTED = "the tests compare them with the distribution rounded in the same way"


class Observed:
    """Each recorded value stands for an interval of probability, (below, upto]. The interval is
    a single level where the law is smooth, and wider at a jump or a rounded value."""

    def __init__(self, law: Law, n: int, rounding: Rounding | None = None) -> None:
        self.law, self.rounding = law, rounding
        self.table: FiniteLaw | None = None
        if law.kind == "discrete" and not law.integer and (atoms := law.atoms(_MOST_ATOMS)):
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
        slack = 0 if law.kind == "discrete" else 4 * np.spacing(np.abs(doubtful))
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

    def _coarseness(self) -> float:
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

    def limits(self, n: int) -> list[str]:
        """Refuses a law that is too rough for n values, and notes one that is nearly so."""
        law = self.law
        for error, cause in (
            (law.accuracy, "this distribution's CDF can be computed only to"),
            (self._coarseness(), "from one double to the next this distribution's CDF jumps by"),
        ):
            if error * math.sqrt(n) > 0.1:
                raise InputError(
                    f"{cause} {error:.1g}, too roughly to judge {n} values; test fewer"
                )
        if not self.censored:
            return []
        below, upto = self.intervals(np.array([law.low, law.high], np.float64))
        return [
            f"{(upto - below).sum():.2%} of the probability lies so near an end of the support "
            "that doubles cannot resolve it: the tests count those values together."
        ]


def _inside(end: float, direction: int) -> float:
    """The value from which doubles are dense enough, going inwards from an end of the support."""
    return end + direction * max(4096 * math.ulp(end), 1e-300) if math.isfinite(end) else end


def _moves_atoms(law: Law, x: Array, rounding: Rounding) -> bool:
    """Whether it took values off a discrete law's own, yet left them all distinct."""
    atoms = law.atoms(_MOST_ATOMS)
    whole = rounding == Rounding("decimals", 0)
    if atoms is None or whole or rounding.kind == "grid" or law.contains(x).all():
        return False
    return len(np.unique(rounding.snap(atoms[0]))) == len(atoms[0])


def _matters(law: Law, x: Array, rounding: Rounding, n: int) -> bool:
    """Whether tests of n values like these would notice."""
    if law.kind != "continuous":
        return law.kind == "mixed" or _moves_atoms(law, x, rounding)
    start, end = rounding.cell(x)
    masses = law.cdf(end) - law.cdf(start)
    on_an_edge = ~(law.contains(start) & law.contains(end)) & (masses > 0)
    mass, cells = float(masses.max()), usual_cells(n)
    ks_shift, chi2_shift = mass * math.sqrt(n), n * (cells * mass) ** 2 / 6 / math.sqrt(2 * cells)
    return bool(on_an_edge.any()) or max(ks_shift, chi2_shift) > _NEGLIGIBLE


def _hides_the_law(law: Law, x: Array, rounding: Rounding) -> bool:
    """Whether so rounded it is a constant or a coin toss, which a stuck generator can imitate."""
    x = np.unique(rounding.snap(x))
    if len(x) > 2:
        return False
    start, end = rounding.cell(x)
    return len(x) == 1 or (law.cdf(end) - law.cdf(start)).sum() > 0.999


def _likeliest(law: Law, values: Array, found: Rounding) -> Rounding:
    """A few values may share a step by chance. With the law to go by, a coarser step is believed
    if it makes them much likelier."""
    if found.kind != "decimals" or law.kind != "continuous" or len(values) > _FEW:
        return found
    scale = 10**found.digits
    units = np.rint(values * float(scale)).clip(-1e15, 1e15).astype(np.int64)
    step = int(np.gcd.reduce(units))
    if step < 2 or not 2 <= len(np.unique(units)) <= len(values) / 2:
        return found
    grid = Rounding("grid", size=step / scale, noise=1e-9 / scale)
    coarse, fine = (
        np.diff([law.cdf(end) for end in r.cell(values)], axis=0) for r in (grid, found)
    )
    return grid if np.log(coarse / fine).sum() > math.log(_ODDS) else found


def _applies(law: Law, stated: Rounding) -> bool:
    """Whether a rounding that the user stated would change the law's values."""
    if law.labels or not law.integer:
        return not law.labels
    if stated.kind != "grid" or (stated.size <= 1 and (1 / stated.size).is_integer()):
        return False
    if stated.size % 2 != 1 or stated.offset % 1:
        raise ParameterError(
            f"whole numbers cannot be tested in {stated}, as it is unknown which way those "
            f"half-way were rounded; give an odd {option('step')}, or the values before rounding"
        )
    return True


class Adjustment(NamedTuple):
    rounding: Rounding | None = None  # as stated or seen
    applied: bool = False  # whether the tests compare with the law rounded so
    note: str | None = None


def rounding_adjustment(law: Law, first: Array, n: int, rounded: Rounding | str) -> Adjustment:
    """For n values, of which these come first. `rounded` is "auto", "no", or what was stated."""
    if isinstance(rounded, Rounding):
        stated = rounded.through(first)
        if _applies(law, stated):
            return Adjustment(
                stated, True, f"The values are taken as rounded to {stated}: {_ADJUSTED}."
            )
        return Adjustment(None if law.integer else stated)
    found = None if law.integer else find_rounding(first)
    if not found or rounded == "no":
        return Adjustment(found)
    found = _likeliest(law, first, found)
    x = np.unique(np.append(first[:: len(first) // _EXAMINED + 1], [first.min(), first.max()]))
    seen = f"The values look rounded to {found}"
    if not _matters(law, x, found, n):
        note = f"{seen}, too finely to move the tests." if law.kind == "continuous" else None
        return Adjustment(found, False, note)
    if law.kind != "discrete" and np.isin(x, [law.low, law.high]).all():
        return Adjustment(found)
    if law.kind != "discrete" and len(x) < len(first) and _hides_the_law(law, x, found):
        note = f"{seen}, but so few differ that they are taken as exact; see {option('step')}."
        return Adjustment(found, False, note)
    return Adjustment(found, True, f"{seen}: {_ADJUSTED}, and cannot see finer faults.")
