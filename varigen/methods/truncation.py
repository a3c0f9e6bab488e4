"""Conditioning on an interval, by discarding what lies outside it."""

from __future__ import annotations

from varigen.engines.source import Source
from varigen.lazy import Array
from varigen.methods.recipe import Recipe, Sampler, Trace
from varigen.methods.rejection import SiftingSampler


class Discarding(Recipe):
    """The values of another recipe that lie in [low, high], as `share` of them do."""

    def __init__(self, inner: Recipe, low: float, high: float, share: float) -> None:
        self.inner, self.low, self.high, self.share = inner, low, high, share
        self.dtype, self.portable = inner.dtype, inner.portable
        self.cost = inner.cost and inner.cost / share

    def start(self, source: Source, trace: Trace | None = None) -> Sampler:
        return _DiscardingSampler(self, source, trace)


class _DiscardingSampler(SiftingSampler):
    recipe: Discarding

    def __init__(self, recipe: Discarding, source: Source, trace: Trace | None) -> None:
        super().__init__(recipe, source, trace)
        self.inner, self.acceptance = recipe.inner.start(source, trace), recipe.share

    def propose(self, attempts: int) -> tuple[Array, Array, str] | None:
        x = self.inner.draw(attempts)
        inside = (x >= self.recipe.low) & (x <= self.recipe.high)
        return (x, inside, "--truncate") if len(x) else None

    @property
    def used(self) -> float:
        return self.inner.used * self.attempts_used / max(self.attempts, 1)
