"""A p-value that allows for the parameters having been estimated from the same values."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from varigen.catalogue.model import Model
from varigen.errors import VarigenError
from varigen.laws.law import Law
from varigen.lazy import Array, np, special
from varigen.stats.chance import chance_source
from varigen.stats.fit.curve import Curve
from varigen.stats.fit.estimate import Estimate
from varigen.stats.fit.linearised import linearised_distances
from varigen.stats.fit.sample import LEAST_SIZE, Sample
from varigen.stats.fit.uncertainty import Move
from varigen.stats.rounding import Rounding

REPLICATES = 199
LEAST_P_VALUE = 1 / (REPLICATES + 1)
_LARGEST_REPLICATE = 5000
_ENOUGH = 30  # replicates as far off as the data: the p-value is then plainly not small
_HOPELESS = 1e-5


class Verdict(NamedTuple):
    p_value: float | None
    replicates: int


def _rounded_like(x: Array, drawn: Array, law: Law, rounding: Rounding) -> Array:
    """But not onto an end of the support that the data keeps off: it could not be refitted."""
    rounded = rounding.snap(drawn)
    too_low = (rounded <= law.low) & (x[0] > law.low)
    too_high = (rounded >= law.high) & (x[-1] < law.high)
    return np.sort(np.where(too_low | too_high, drawn, rounded))


def _refitted_distances(found: Estimate, sample: Sample, seed: int) -> Iterator[float]:
    """Draws from the fit, rounds as the data is rounded, refits, and measures."""
    family, size = found.form.family, min(sample.n, _LARGEST_REPLICATE)
    model = Model(family.distribution, family.complete(found.parameters).items())
    sampler = model.recipe.start(chance_source(2, seed))
    rounding = None if family.discrete else sample.telling_rounding
    for _ in range(3 * REPLICATES):
        drawn = np.sort(sampler.draw(size).astype(np.float64))
        if rounding:
            drawn = _rounded_like(sample.x, drawn, model.law, rounding)
        try:
            law = family.law(family.estimate(drawn))
        except VarigenError:  # the data could be fitted, so only replicates that can are like it
            continue
        distance = Curve.of_values(drawn, rounding).distance(law, rounding)[0]
        yield distance * math.sqrt(size / sample.n)


def _verdict(observed: float, distances: Iterable[float], enough: int) -> Verdict:
    """It stops early as Besag and Clifford (1991) do."""
    reached = done = 0
    for done, distance in enumerate(islice(distances, REPLICATES), 1):
        reached += bool(distance >= observed * (1 - 1e-9))
        if reached == enough:
            return Verdict(reached / done, done)
    return Verdict((reached + 1) / (done + 1) if done >= _ENOUGH else None, done)


def bootstrap(
    found: Estimate, sample: Sample, distance: float, moves: list[Move], seed: int, thorough: bool
) -> Verdict:
    """`distance` is that of the fit from the sample as it was recorded."""
    if sample.informative < LEAST_SIZE:  # the replicates would have next to nothing to vary
        return Verdict(None, 0)
    if not sample.censored and special.kolmogorov(distance * math.sqrt(sample.n)) < _HOPELESS:
        return Verdict(LEAST_P_VALUE, 0)  # even the kind test rejects it
    if found.closed_form and thorough:
        return _verdict(distance, _refitted_distances(found, sample, seed), _ENOUGH)
    observed, distances = linearised_distances(found, sample, moves, seed, REPLICATES)
    if not np.isfinite(observed + distances.sum()):
        return Verdict(None, 0)
    return _verdict(observed, distances.tolist(), REPLICATES)
