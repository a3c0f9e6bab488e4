"""A p-value that allows for the parameters having been estimated from the same values."""

from __future__ import annotations

import math
from typing import NamedTuple

from varigen.catalogue.model import Model
from varigen.errors import VarigenError
from varigen.laws.law import Law
from varigen.lazy import Array, np
from varigen.stats.chance import chance_source
from varigen.stats.fit.estimate import Family
from varigen.stats.ks import continuous_p_value, distance
from varigen.stats.observed import Observed
from varigen.stats.rounding import Rounding
from varigen.stats.tally import Tally, distinct

REPLICATES = 199
LEAST_P_VALUE = 1 / (REPLICATES + 1)
LARGEST_REPLICATE = 5000
_ENOUGH = 30  # replicates as far off as the data: the p-value is then plainly not small
_HOPELESS = 1e-5
_ROUGH = 2e-3  # the optimiser's tolerance for a replicate


class Bootstrap(NamedTuple):
    statistic: float
    p_value: float | None
    replicates: int


def _distance(law: Law, x: Array, rounding: Rounding | None) -> float:
    observed = Observed(law, 0, rounding)
    values, running = distinct(observed.snap(x))
    return distance(Tally(*observed.intervals(values), running))


def _rounded_like(x: Array, drawn: Array, law: Law, rounding: Rounding) -> Array:
    """But not onto an end of the support that the data keeps off: it could not be refitted."""
    rounded = rounding.snap(drawn)
    too_low = (rounded <= law.low) & (x[0] > law.low)
    too_high = (rounded >= law.high) & (x[-1] < law.high)
    return np.sort(np.where(too_low | too_high, drawn, rounded))


def bootstrap(
    family: Family, model: Model, x: Array, rounding: Rounding | None, seed: int
) -> Bootstrap:
    """Draws from the fit, rounds as the data is rounded, refits, and compares the KS distances.

    It stops early as Besag and Clifford (1991) do.
    """
    n = len(x)
    d, size = _distance(model.law, x, rounding), min(n, LARGEST_REPLICATE)
    if continuous_p_value(d, n) < _HOPELESS:  # even the kind test rejects it
        return Bootstrap(d, LEAST_P_VALUE, 0)
    sampler = model.recipe.start(chance_source(2, seed))
    reached, done, mark = 0, 0, d * math.sqrt(n / size) * (1 - 1e-9)
    for _ in range(3 * REPLICATES):
        drawn = np.sort(sampler.draw(size).astype(np.float64))
        if rounding:
            drawn = _rounded_like(x, drawn, model.law, rounding)
        try:
            reached += (
                _distance(family.law(family.estimate(drawn, _ROUGH)), drawn, rounding) >= mark
            )
        except VarigenError:  # the data could be fitted, so only replicates that can are like it
            continue
        done += 1
        if reached == _ENOUGH:
            return Bootstrap(d, reached / done, done)
        if done == REPLICATES:
            break
    return Bootstrap(d, (reached + 1) / (done + 1) if done >= _ENOUGH else None, done)
