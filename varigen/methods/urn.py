"""Drawing without replacement."""

from __future__ import annotations

import math

from varigen import kernel
from varigen.engines.source import LARGEST_UNIFORM, Source
from varigen.lazy import Array, np
from varigen.methods.permutation import Permutation, take_all
from varigen.methods.recipe import Recipe, Sampler, Trace


class Urn(Recipe):
    """The places 0 .. size - 1, each once. With weights, each next one is chosen in proportion to
    them among those left."""

    dtype = "int64"

    def __init__(self, size: int, weights: Array | None = None) -> None:
        self.size, self.weights = size, weights

    def start(self, source: Source, trace: Trace | None = None) -> Sampler:
        return _UrnSampler(self, source, trace)


def _whole_numbers(outcomes: range, low: float, high: float) -> Urn:
    first = math.ceil(min(max(outcomes[0], low), outcomes[-1] + 1))
    last = math.floor(max(min(outcomes[-1], high), first - 1))
    return Urn(last - first + 1).then(lambda places: places + first)  # which may wrap, and back


def urn_of(
    outcomes: range | Array | list[str], weights: Array | None, within: tuple[float, float] | None
) -> Urn:
    """Each outcome once, but for those of weight 0 and those outside the interval."""
    low, high = within or (-math.inf, math.inf)
    if isinstance(outcomes, range):
        return _whole_numbers(outcomes, low, high)
    possible = np.ones(len(outcomes), bool) if weights is None else weights > 0
    if within and not isinstance(outcomes, list):
        possible &= (outcomes >= low) & (outcomes <= high)
    if weights is not None:
        weights = weights[possible]
        weights = weights if (weights != weights[:1]).any() else None
    kept = np.flatnonzero(possible)
    return Urn(len(kept), weights).then(kept.take).choosing(outcomes)


class _Race:
    """The order of arrival, when each place waits an exponential time with its weight for a rate.
    (Efraimidis and Spirakis, 2006)"""

    def __init__(self, weights: Array, source: Source) -> None:
        self.uniforms = len(weights)
        waits = kernel.exponential_quantile(take_all(source, len(weights)).clip(0, LARGEST_UNIFORM))
        times = kernel.log(waits) - kernel.log(weights)  # a ratio could overflow
        self._order = np.argsort(times, kind="stable")

    def part(self, start: int, stop: int) -> Array:
        return self._order[start:stop]


class _UrnSampler(Sampler):
    def __init__(self, recipe: Urn, source: Source, trace: Trace | None) -> None:
        super().__init__(recipe, source, trace)
        self.size, self.drawn, weights = recipe.size, 0, recipe.weights
        self.order = Permutation(self.size, source) if weights is None else _Race(weights, source)

    def batch(self, wanted: int) -> Array | None:
        if self.drawn == self.size:
            return None
        chosen = self.order.part(self.drawn, self.drawn + wanted).astype(np.int64)
        self.drawn += len(chosen)
        values = self.recipe.finish(chosen)
        if self.trace:
            taken = f"place {self.drawn} of {self.size} in the shuffled order"
            self.trace.attempt(taken, self.recipe, values)
        return values

    @property
    def used(self) -> float:
        return self.order.uniforms
