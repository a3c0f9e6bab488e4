"""Classes that follow a regression on other columns: an ordered probit model."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from varigen.lazy import Array, np, special
from varigen.stats.fit.joint.regression import Term, Trend, regressions
from varigen.stats.fit.joint.variables import significant

_SIMULATED = 30_000
_SLIPS = 1e-4  # the least chance of a class, so that one stray row does not decide the noise


class Probit(NamedTuple):
    """The class is that in whose band the trend plus a normal falls."""

    noise: float  # the normal's standard deviation
    order: list[int]  # of the classes
    bounds: list[float]  # between their bands
    loglik: float  # for each row


def discriminant(terms: Sequence[Term], rows: Array, classes: Array, least: int) -> Trend:
    """A regression along which the classes of these rows lie apart, by optimal scoring."""
    counts = np.bincount(classes)

    def regressed(scores: Array) -> tuple[float, Trend, Array]:
        """How much of the variance of the classes' scores it explains; and its mean in each."""
        y = scores[classes] - scores[classes].max()  # or their logarithms would be tried too
        trend = next(regressions(terms, rows, y / (y.std() or 1), least), Trend())
        fitted = trend.at(rows)
        return float(fitted.var()), trend, np.bincount(classes, fitted) / counts.clip(1)

    commonest = np.argsort(-counts)[: 3 if len(counts) > 2 else 1]
    starts = (regressed(1.0 * (np.arange(len(counts)) == one)) for one in commonest)
    _, trend, means = max(starts, key=lambda found: found[0])
    return regressed(means)[1] if trend.terms and len(counts) > 2 else trend


def ordered_probit(x: Array, classes: Array, random: np.random.Generator) -> Probit:
    """The likeliest noise, with bounds that give each class its share of the rows."""
    names, place, counts = np.unique(classes, return_inverse=True, return_counts=True)
    order = np.argsort(np.bincount(place, x) / counts)
    band, shares = np.argsort(order)[place], np.cumsum(counts[order])[:-1] / len(x)
    many, normals = np.resize(x, _SIMULATED), random.standard_normal(_SIMULATED)
    places = 2 - math.floor(math.log10(x.std()))

    def with_noise(noise: float) -> Probit:
        bounds = np.quantile(many + noise * normals, shares).round(places)
        ends = np.concatenate([[-np.inf], bounds, [np.inf]])
        upto, below = (special.ndtr((ends[band + side] - x) / noise) for side in (1, 0))
        loglik = float(np.log(upto - below + _SLIPS).mean())
        return Probit(noise, names[order].tolist(), bounds.tolist(), loglik)

    noises = (significant(noise, 2) for noise in x.std() * np.geomspace(0.05, 8, 36))
    return max(map(with_noise, noises), key=lambda probit: probit.loglik)
