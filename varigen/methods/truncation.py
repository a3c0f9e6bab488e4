"""Conditioning on an interval, by inversion of the law or by discarding."""

from __future__ import annotations

from varigen.engines.source import Source
from varigen.language.values import INT64_MAX
from varigen.laws.law import Law
from varigen.lazy import Array, np
from varigen.methods.counts import LARGEST_COUNT, note_sparse_counts
from varigen.methods.recipe import Recipe, Sampler, Trace
from varigen.methods.rejection import SiftingSampler
from varigen.methods.transform import Transform


def by_quantile(law: Law) -> Recipe:
    """Inversion through the theory's quantile function, whose last bits may vary by machine."""
    avoid = "0" * (law.low == -np.inf or law.kind != "continuous") + "1" * (law.high == np.inf)
    if (
        law.integer
        and not law.portable
        and np.abs(law.quantile(np.array([1e-6, 1 - 1e-6]))).max() > 2**53
    ):
        note_sparse_counts()

    def formula(u: Array) -> Array:
        x = law.quantile(u)
        if not law.integer:
            return x.clip(law.low, law.high)
        whole = x if x.dtype.kind == "i" else x.clip(-LARGEST_COUNT, LARGEST_COUNT).astype(np.int64)
        return whole.clip(int(max(law.low, -INT64_MAX - 1)), int(min(law.high, INT64_MAX)))

    recipe = Transform(formula, avoid=avoid, dtype="int64" if law.integer else "float64")
    return recipe.but(portable=law.portable, labels=law.labels)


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
