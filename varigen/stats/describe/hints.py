"""What the statistics suggest.

Hints cannot contradict each other, because the median and the skewness settle on one shape
together, and only the one statistic that tells most about that shape names families.
"""

from __future__ import annotations

import math

UNDER, NEAR, OVER = -1, 0, 1
_SMALL_COUNTS = 30  # whole numbers with a greater mean are as likely to be measurements
_AGAINST_ONE = {UNDER: "below 1", NEAR: "near 1", OVER: "above 1"}
_MEDIAN = {OVER: "below the mean", NEAR: "near the mean", UNDER: "above the mean"}
_SKEWNESS = {UNDER: "skewed to the left", NEAR: "near 0", OVER: "skewed to the right"}
_SHAPE = {UNDER: "a longer left tail", NEAR: "suggests symmetry", OVER: "a longer right tail"}
_FAMILIES = {
    "skewness": {
        UNDER: "Weibull, beta or triangular",
        NEAR: "normal, logistic or uniform",
        OVER: "Gumbel or skew-normal",
    },
    "cv": {
        UNDER: "gamma, Weibull or lognormal",
        NEAR: "exponential",
        OVER: "lognormal, or gamma with a shape below 1",
    },
    "lexis": {UNDER: "binomial", NEAR: "Poisson", OVER: "negative binomial or geometric"},
}


def _side(distance: float, margin: float) -> int:
    return (distance > margin) - (distance < -margin)


def suggestions(
    n: int, minimum: float, median: float, mean: float, sd: float, skewness: float, counts: bool
) -> dict[str, str]:
    if not sd > 0:
        return {}
    noise = 2 / math.sqrt(n)
    sides = {"median": _side((mean - median) / sd, max(0.75 * noise, 0.04))}
    hints = {"median": _MEDIAN[sides["median"]]}
    if not math.isnan(skewness):
        sides["skewness"] = _side(skewness, max(noise * math.sqrt(6), 0.1))
        hints["skewness"] = _SKEWNESS[sides["skewness"]]
    by_median, by_skewness = sides["median"], sides.get("skewness", NEAR)
    if minimum < 0 or not mean:
        hints["cv"] = "says little, since some values are negative"
    else:
        sides["cv"] = _side(sd / mean - 1, min(max(noise, 0.03), 0.25))
        hints["cv"] = _AGAINST_ONE[sides["cv"]]
    if counts:
        margin = min(max(noise * math.sqrt(2), 0.02), 0.5)
        sides["lexis"] = _side(sd / mean * sd - 1, margin)
        hints["lexis"] = _AGAINST_ONE[sides["lexis"]]
    counting = counts and (mean <= _SMALL_COUNTS or sides["lexis"] == NEAR)
    if counting:  # the median of small counts moves in whole steps, so it tells nothing of shape
        by_median = by_skewness
    shape = by_skewness or by_median
    if by_median == -shape != NEAR:
        hints["skewness"] = "disagrees with the median: look for outliers or humps"
        return hints
    if sides["median"] == shape:
        hints["median"] += f": {_SHAPE[shape]}"
    if counting:
        telling = "lexis" if shape != UNDER or sides["lexis"] == UNDER else ""
    elif shape == OVER and "cv" in sides:
        telling = "cv"
    else:
        telling = "skewness" if sides.get("skewness") == shape else ""
    if telling:
        hints[telling] += f": {_FAMILIES[telling][sides[telling]]}"
    return hints
