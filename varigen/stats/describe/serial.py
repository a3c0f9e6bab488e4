"""Whether observations depend on those before them, and how strongly."""

from __future__ import annotations

import math
from typing import NamedTuple

from varigen.lazy import Array, np
from varigen.stats.describe.moments import Deviations
from varigen.stats.describe.ranks import centred_ranks, places

NOT_INDEPENDENT = "The observations are not independent"
_LEAST_VARYING = 19  # values other than the commonest
_MOST_RANKED = 1_000_000
# The upper 1% points of chi-square, from 1 degree of freedom. SciPy takes longer to load than
# `describe` takes to run.
CRITICAL = (6.6349, 9.2103, 11.3449, 13.2767, 15.0863, 16.8119, 18.4753, 20.0902, 21.666, 23.2093)
_STRENGTHS = (0.1, "very weak"), (0.3, "weak"), (0.6, "moderate"), (math.inf, "strong")


class Dependence(NamedTuple):
    independent: bool | None = None  # None if too few values differ to say
    correlations: tuple[float, ...] = ()  # of the ranks, from lag 1
    noise: float = 0.0  # the standard error of each, if the values are independent
    in_order: bool = False  # the values only rise, or only fall

    @property
    def lag_one(self) -> float:
        return self.correlations[0] if self.correlations else math.nan

    @property
    def telling_lag(self) -> int:
        """1, unless a later lag has far more correlation, as in a cycle."""
        sizes = np.abs(self.correlations)
        return 1 if sizes[0] >= max(sizes.max() / 2, 2 * self.noise) else int(sizes.argmax()) + 1

    def strength(self) -> str:
        r = self.correlations[self.telling_lag - 1]
        word = next(word for limit, word in _STRENGTHS if abs(r) < limit)
        return f"{word}: {correlation_text(r)} at lag {self.telling_lag}"

    def warning(self) -> str:
        if self.in_order:
            return (
                f"{NOT_INDEPENDENT}: they are in order of size. That is harmless if they were "
                "sorted. If they are the times of events, use --differences or fit --arrivals."
            )
        remedy = (
            f"To keep it, add --autocorrelate {correlation_text(self.lag_one)}."
            if self.telling_lag == 1
            else "--autocorrelate acts only through lag 1."
        )
        return (
            f"{NOT_INDEPENDENT}, though p-values assume it. "
            f"Their rank correlation is {self.strength()}. {remedy}"
        )


def correlation_text(r: float) -> str:
    """Two digits that tell: of r itself, or of its distance from 1. It stays short of 1."""
    nearest = min(abs(r), 1 - abs(r))
    decimals = 2 if nearest >= 0.05 else 3
    return f"{min(max(round(r, decimals), -0.999), 0.999):g}"


def serial_dependence(x: Array) -> Dependence:
    """A portmanteau test at 1%, on ranks so that heavy tails cannot raise a false alarm."""
    place = places(x[:_MOST_RANKED])
    n = len(place)
    if place.max() < _LEAST_VARYING and n - np.bincount(place).max() < _LEAST_VARYING:
        return Dependence()
    r = Deviations(centred_ranks(place)).autocorrelation(min(len(CRITICAL), n // 10))
    statistic = (n - np.arange(1, len(r) + 1)) @ r**2
    steps = np.diff(place)
    return Dependence(
        independent=bool(statistic <= CRITICAL[len(r) - 1]),
        correlations=tuple(r.clip(-1, 1).tolist()),
        noise=1 / math.sqrt(n),
        in_order=bool(steps.min() >= 0 or steps.max() <= 0),
    )


def dependence_notes(x: Array) -> list[str]:
    """The warning, if the values need one."""
    dependence = serial_dependence(x)
    return [dependence.warning()] if dependence.independent is False else []
