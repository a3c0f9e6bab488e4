"""Recognising that values were rounded, to what, and whether tests would notice."""

from __future__ import annotations

import math
from typing import Literal, NamedTuple

from varigen.laws.law import Law
from varigen.lazy import Array, np
from varigen.stats.check.chi_square import usual_cells

MOST_ATOMS = 1_000_000
LEAST_DISTINCT = 5  # or coin tosses would pass as a rounded uniform
_NEGLIGIBLE = 0.05  # of a test statistic's standard deviation
_EXAMINED = 20_000
_MOST_DIGITS = 12  # beyond them a double cannot show whether it was rounded


class Rounding(NamedTuple):
    kind: Literal["decimals", "significant", "float32"]
    digits: int = 0

    def step(self, x: Array) -> Array:
        """From x to the next rounded value away from zero."""
        if self.kind == "decimals":
            return np.full(len(x), 10.0**-self.digits)
        if self.kind == "float32":
            return np.spacing(np.abs(x).astype(np.float32)).astype(np.float64)
        decade = np.floor(np.log10(np.maximum(np.abs(x), 1e-290)) + 1e-13)
        return 10.0 ** (decade + 1 - self.digits)

    def snap(self, x: Array) -> Array:
        if self.kind == "decimals":
            return np.where(np.abs(x) < 1e16, np.round(x, self.digits), x)
        step = self.step(x)
        return np.where(np.isfinite(step), np.rint(x / step) * step, x)

    def cell(self, x: Array) -> tuple[Array, Array]:
        """The ends of the interval that rounds to each x."""
        outward, inward = self.step(x) / 2, self.step(x * (1 - 1e-7)) / 2
        return x - np.where(x < 0, outward, inward), x + np.where(x < 0, inward, outward)

    def moved(self, x: Array) -> Array:
        """Those of the values that are not rounded so."""
        return x[np.abs(self.snap(x) - x) > 1e-15 * np.abs(x)]

    def __str__(self) -> str:
        if self.kind == "float32":
            return "single precision"
        if self.kind == "decimals" and not self.digits:
            return "whole numbers"
        unit = "decimal" if self.kind == "decimals" else "significant digit"
        return f"{self.digits} {unit}{'s' * (self.digits != 1)}"


def _coarsest(x: Array) -> Rounding | None:
    def explains(rounding: Rounding) -> bool:
        if len(rounding.moved(x[:20])) or len(rounding.moved(x)):
            return False
        return bool((rounding.step(x) > np.abs(x) / 10**_MOST_DIGITS).all())

    families = (
        [Rounding("decimals", digits) for digits in range(20)],
        [Rounding("significant", digits) for digits in range(1, _MOST_DIGITS)],
        [Rounding("float32")],
    )
    found = [r for family in families if (r := next(filter(explains, family), None))]
    return max(found, key=lambda rounding: np.median(rounding.step(x)), default=None)


def find_rounding(values: Array) -> Rounding | None:
    """The coarsest rounding that leaves all the values as they are."""
    examined = values[:: len(values) // _EXAMINED + 1]
    while rounding := _coarsest(examined):
        parts = np.array_split(values, len(values) // 100_000 + 1)
        exceptions = next(filter(len, map(rounding.moved, parts)), None)
        if exceptions is None:
            break
        examined = np.append(examined, exceptions[:_EXAMINED])
    return rounding


def _moves_atoms(law: Law, x: Array, rounding: Rounding) -> bool:
    """Whether it took values off a discrete law's own, yet left them all distinct."""
    atoms = law.atoms(MOST_ATOMS)
    if atoms is None or rounding == Rounding("decimals", 0) or law.contains(x).all():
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


def judge_rounding(
    law: Law, values: Array, n: int, asked: Rounding | str
) -> tuple[Rounding | None, list[str]]:
    """The rounding that tests of n values should allow for, and what to tell the user."""
    allowed = "the tests compare them with the distribution rounded in the same way"
    if law.integer or asked == "no":
        return None, []
    if isinstance(asked, Rounding):
        return asked, [f"The values are taken as rounded to {asked}: {allowed}."]
    if not (found := find_rounding(values)):
        return None, []
    x = np.unique(np.append(values[:: len(values) // _EXAMINED + 1], [values.min(), values.max()]))
    seen = f"The values look rounded to {found}"
    if not _matters(law, x, found, n):
        return None, [f"{seen}, too finely to move the tests."] * (law.kind == "continuous")
    if law.kind != "discrete" and np.isin(x, [law.low, law.high]).all():
        return None, []
    if law.kind != "discrete" and len(x) < min(LEAST_DISTINCT, len(values)):
        return None, [f"{seen}, but so few differ that they are taken as exact; see --rounded."]
    return found, [f"{seen}: {allowed}, and cannot see finer faults."]
