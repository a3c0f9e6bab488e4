"""Whether the tests should allow for a rounding that the values show."""

from __future__ import annotations

import math

from varigen.errors import ParameterError
from varigen.laws.law import Law
from varigen.lazy import Array, np
from varigen.stats.check.chi_square import usual_cells
from varigen.stats.observed import MOST_ATOMS
from varigen.stats.rounding import Rounding

_NEGLIGIBLE = 0.05  # of a test statistic's standard deviation
_EXAMINED, _FEW = 20_000, 1000
_ODDS = 20
_ALLOWED = "the tests compare them with the distribution rounded in the same way"


def _moves_atoms(law: Law, x: Array, rounding: Rounding) -> bool:
    """Whether it took values off a discrete law's own, yet left them all distinct."""
    atoms = law.atoms(MOST_ATOMS)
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


def likeliest(law: Law, values: Array, found: Rounding) -> Rounding:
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


def _for_whole_numbers(asked: Rounding) -> Rounding | None:
    if asked.kind != "grid" or (asked.size <= 1 and (1 / asked.size).is_integer()):
        return None
    if asked.size % 2 != 1 or asked.offset % 1:
        raise ParameterError(
            f"whole numbers cannot be tested in {asked}, as it is unknown which way those "
            "half-way were rounded; give an odd --step, or the values before rounding"
        )
    return asked


def allow_stated(law: Law, asked: Rounding) -> tuple[Rounding | None, list[str]]:
    """The rounding that tests should allow for, and what to tell the user."""
    if law.labels or (law.integer and not _for_whole_numbers(asked)):
        return None, []
    return asked, [f"The values are taken as rounded to {asked}: {_ALLOWED}."]


def allow_found(
    law: Law, values: Array, n: int, found: Rounding
) -> tuple[Rounding | None, list[str]]:
    """As `allow_stated`, for a rounding that was only seen in the first of n values."""
    x = np.unique(np.append(values[:: len(values) // _EXAMINED + 1], [values.min(), values.max()]))
    seen = f"The values look rounded to {found}"
    if not _matters(law, x, found, n):
        return None, [f"{seen}, too finely to move the tests."] * (law.kind == "continuous")
    if law.kind != "discrete" and np.isin(x, [law.low, law.high]).all():
        return None, []
    if law.kind != "discrete" and len(x) < len(values) and _hides_the_law(law, x, found):
        return None, [f"{seen}, but so few differ that they are taken as exact; see --step."]
    return found, [f"{seen}: {_ALLOWED}, and cannot see finer faults."]
