"""Counting: the sequential methods that add up or multiply terms until they pass a limit."""

from __future__ import annotations

from collections.abc import Callable

from varigen.engines.source import Source
from varigen.kernel import counts_within
from varigen.lazy import Array, np
from varigen.methods.recipe import BLOCK, Recipe, Sampler, Trace, listed


class Counting(Recipe):
    """Each uniform gives a term. A value is how many terms keep their sum at or under the limit,
    or their product at or over it; the term that passes it is used up too."""

    dtype = "int64"
    cost: float

    def __init__(
        self,
        term: Callable[[Array], Array],
        limit: float,
        mean: float,
        *,
        avoid: str,
        multiply: bool = False,
    ) -> None:
        self.term, self.limit, self.avoid, self.multiply = term, limit, avoid, multiply
        self.cost = mean + 1

    def start(self, source: Source, trace: Trace | None = None) -> Sampler:
        return _CountingSampler(self, source, trace)


class _CountingSampler(Sampler):
    recipe: Counting

    def __init__(self, recipe: Counting, source: Source, trace: Trace | None) -> None:
        super().__init__(recipe, source, trace)
        self.uniforms, self.spent = np.empty(0), 0

    def batch(self, wanted: int) -> Array | None:
        recipe = self.recipe
        if not self.trace or not len(self._counts()):
            if len(self.uniforms) > 100_000 + 100 * recipe.cost:
                raise self.starved(f"{len(self.uniforms)} uniforms in a row")
            size = max(min(int(wanted * recipe.cost) + 16, 2 * BLOCK), len(self.uniforms))
            if not len(fresh := self.source.take_inside(size, recipe.avoid)):
                return None
            self.uniforms = np.append(self.uniforms, fresh)
        counts = self._counts()[: 1 if self.trace else None]
        spent = int(counts.sum()) + len(counts)
        if self.trace and spent:
            self.trace.attempt(listed(self.uniforms[:spent].tolist()), recipe, counts)
        self.uniforms, self.spent = self.uniforms[spent:], self.spent + spent
        return counts

    def _counts(self) -> Array:
        recipe = self.recipe
        return counts_within(recipe.term(self.uniforms), recipe.limit, recipe.multiply)

    @property
    def used(self) -> float:
        return self.spent - int(self.spare.sum()) - len(self.spare)
