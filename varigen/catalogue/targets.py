"""What people know of a distribution in place of its parameters: percentiles, mean and sd."""

from __future__ import annotations

import re
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

from varigen.catalogue.declaration import CONTINUOUS, DISCRETE, Distribution, flag
from varigen.errors import ParameterError
from varigen.language.values import POSITIVE, REAL, Real, number_text

NAMED_TARGETS = {"median": "the median", "mean": "the mean", "sd": "the standard deviation"}
PERCENTILE = r"p[0-9]+(?:[._][0-9]+)?"


def takes_targets(distribution: Distribution) -> bool:
    named = distribution.group in (CONTINUOUS, DISCRETE)
    return named and any(isinstance(p.domain, Real) for p in distribution.parameters)


def target_name(distribution: Distribution, key: str) -> str | None:
    """Python spells p99.9 as p99_9. A parameter of the same name is not a target."""
    known = key in NAMED_TARGETS or (key[1:2].isdigit() and re.fullmatch(PERCENTILE, key))
    if known and takes_targets(distribution) and not distribution.parameter(key):
        return key.replace("_", ".")
    return None


def target_domain(name: str) -> Real:
    return POSITIVE if name == "sd" else REAL


def level(name: str) -> float | None:
    """The probability of a percentile."""
    if name in ("mean", "sd"):
        return None
    return 0.5 if name == "median" else float(f"{name[1:]}e-2")


def places_among(known: Mapping[str, Any]) -> list[float]:
    """Those of some parameters and targets that are points on the line of values."""
    points = "mean", "median", "loc", "low", "mode", "high"
    return [x for name, x in known.items() if name in points or re.fullmatch(PERCENTILE, name)]


def spelt(targets: Mapping[str, float]) -> str:
    return " ".join(f"{flag(name)} {number_text(value)}" for name, value in targets.items())


def checked_targets(distribution: Distribution, raw: Mapping[str, Any]) -> dict[str, float]:
    """The percentiles come first, in rising order."""
    names = sorted((k for k in raw if target_name(distribution, k)), key=lambda k: level(k) or 1)
    targets = {name: target_domain(name).parse(raw[name], flag(name)) for name in names}
    percentiles = [name for name in names if level(name) is not None]
    for name in percentiles:
        if not 0 < (level(name) or 0) < 1:
            raise ParameterError(
                f"{flag(name)}: a percentile lies between 0 and 100, as in --p99.9"
            )
    for lower, higher in pairwise(percentiles):
        if level(lower) == level(higher):
            raise ParameterError(f"{flag(lower)} and {flag(higher)} are the same: give only one")
        if targets[lower] >= targets[higher]:
            first, second = (spelt({name: targets[name]}) for name in (lower, higher))
            raise ParameterError(f"{second} must be above {first}")
    return targets
