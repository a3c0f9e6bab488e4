"""The law of a mixture."""

from __future__ import annotations

import math

from varigen.laws.law import Law
from varigen.lazy import Array, np


class MixtureLaw(Law):
    def __init__(self, parts: list[Law], weights: Array) -> None:
        self.parts = [part for part, weight in zip(parts, weights, strict=True) if weight > 0]
        self.weights = weights[weights > 0] / weights.max()
        self.weights /= self.weights.sum()
        parts = self.parts
        self.low, self.high = min(p.low for p in parts), max(p.high for p in parts)
        kinds = {part.kind for part in parts}
        self.kind = kinds.pop() if len(kinds) == 1 else "mixed"
        self.integer = all(part.integer for part in parts)
        self.accuracy = max(part.accuracy for part in parts)
        self.exact_density = all(part.exact_density for part in parts)
        self.breaks = [x for p in parts for x in (p.low, p.high, *p.breaks) if math.isfinite(x)]

    def _average(self, method: str, x: Array) -> Array:
        total = np.zeros(len(x))
        for part, weight in zip(self.parts, self.weights, strict=True):
            total += weight * getattr(part, method)(x)
        return np.minimum(total, 1)

    def cdf(self, x: Array) -> Array:
        return self._average("cdf", x)

    def sf(self, x: Array) -> Array:
        return self._average("sf", x)

    def below(self, x: Array) -> Array:
        return self._average("below", x)

    def at_least(self, x: Array) -> Array:
        return self._average("at_least", x)

    def contains(self, x: Array) -> Array:
        return np.any([part.contains(x) for part in self.parts], axis=0)

    def log_density(self, x: Array) -> Array:
        total = np.full(len(x), -np.inf)
        for part, weight in zip(self.parts, self.weights, strict=True):
            if part.kind != "discrete" or self.kind == "discrete":
                total = np.logaddexp(total, math.log(weight) + part.log_density(x))
        return total

    def atoms(self, most: int) -> tuple[Array, Array] | None:
        tables = [table for part in self.parts if (table := part.atoms(most))]
        if len(tables) < len(self.parts):
            return None
        points = np.unique(np.concatenate([points for points, _ in tables]))
        return (points, np.exp(self.log_density(points))) if len(points) <= most else None

    def moments(self) -> tuple[float, float]:
        means, variances = np.array([part.moments() for part in self.parts]).T
        mean = float(means @ self.weights)
        return mean, float((variances + (means - mean) ** 2) @ self.weights)
