"""Sequential: a plain loop that takes uniforms one at a time, as many as it turns out to need."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import chain
from operator import length_hint
from typing import Any

from varigen.engines.source import Source
from varigen.lazy import Array, np
from varigen.methods.recipe import Recipe, Sampler, Trace, listed

Attempts = Iterator[tuple[float, bool]]  # each candidate, and whether it is kept

_CHUNK = 4096


class Sequential(Recipe):
    def __init__(
        self,
        loop: Callable[[Iterator[Any]], Attempts],
        cost: float,
        *,
        prepare: Callable[[Array], Array] | None = None,
        avoid: str = "",
        dtype: str = "float64",
    ) -> None:
        """`prepare` maps a block of uniforms to what the loop reads in their place, such as their
        logarithms, so that the loop needs only plain arithmetic. Several rows arrive as tuples."""
        self.loop, self.prepare, self.avoid = loop, prepare, avoid
        self.cost, self.dtype = cost, dtype

    def start(self, source: Source, trace: Trace | None = None) -> Sampler:
        return _SequentialSampler(self, source, trace)


class _SequentialSampler(Sampler):
    recipe: Sequential

    def __init__(self, recipe: Sequential, source: Source, trace: Trace | None) -> None:
        super().__init__(recipe, source, trace)
        self.fed = 0
        self.unread: Iterator[float] = iter(())
        self.values: list[float] = []
        self.made = 0
        self.untraced: list[float] = []
        self.attempts = recipe.loop(chain.from_iterable(self._chunks()))

    def _chunks(self) -> Iterator[Iterator[Any]]:
        recipe, made, fruitless = self.recipe, 0, 0
        while len(u := self.source.take_inside(_CHUNK, recipe.avoid)):
            fruitless = 0 if self.made + len(self.values) > made else fruitless + len(u)
            made = self.made + len(self.values)
            if fruitless > 100_000 + 100 * (recipe.cost or 0):
                raise self.starved(f"{fruitless} uniforms in a row")
            self.fed += len(u)
            if self.trace:
                self.untraced += u.tolist()
            prepared = np.atleast_2d(recipe.prepare(u) if recipe.prepare else u)
            rows = [iter(row) for row in prepared.tolist()]
            self.unread = rows[0]
            yield rows[0] if len(rows) == 1 else zip(*rows, strict=True)

    def batch(self, wanted: int) -> Array | None:
        self.made += len(self.values)
        self.values = values = []
        trace = self.trace
        for candidate, kept in self.attempts:
            if trace:
                self._explain(trace, candidate, kept)
            if kept:
                values.append(candidate)
                if len(values) == wanted:
                    break
        return self.recipe.finish(np.array(values)) if values else None

    def _explain(self, trace: Trace, candidate: float, kept: bool) -> None:
        count = len(self.untraced) - length_hint(self.unread)
        shown = self.recipe.finish(np.array([candidate]))
        trace.attempt(listed(self.untraced[:count]), self.recipe, shown, kept)
        del self.untraced[:count]

    @property
    def used(self) -> float:
        return self.fed - length_hint(self.unread)
