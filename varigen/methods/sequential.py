"""Sequential: loops that take uniforms one at a time, as many as they turn out to need."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import chain, islice
from operator import itemgetter, length_hint
from typing import TYPE_CHECKING, Any

from varigen.engines.source import Source
from varigen.kernel import counts_within
from varigen.kernel.program import Symbol, call, repeat
from varigen.lazy import Array, np
from varigen.methods.recipe import BLOCK, Looped, Sampler
from varigen.methods.streams import Trace, listed, starved

if TYPE_CHECKING:
    from varigen.methods.keyed import Keyed

Attempts = Iterator[tuple[float, bool]]  # each candidate, and whether it is kept

_CHUNK = 8192


class Sequential(Looped):
    def __init__(
        self,
        loop: Callable[..., Attempts],
        cost: float,
        *,
        prepare: Callable[[Array], list[Array]] | None = None,
        avoid: str = "",
    ) -> None:
        """`loop` gets the uniforms. `prepare` computes functions of a whole block of them, so that
        the loop needs only plain arithmetic; it then also gets `prepared`, where prepared(k) is the
        k-th of those functions at the uniform that it took last."""
        self.loop, self.prepare, self.avoid, self.cost = loop, prepare, avoid, cost

    def start(self, source: Source, trace: Trace | None = None) -> Sampler:
        return _SequentialSampler(self, source, trace)

    def within_row(self, streams: Keyed) -> Symbol:
        """The loop runs anew in each row, on an engine that the row's uniforms seed."""
        from varigen.engines.seeded import Pcg64

        standard = self.but(steps=())

        def value(*seeding: float) -> float:
            high, low = (int(u * (1 << 52)) for u in seeding)
            return float(standard.start(Pcg64(high << 52 | low, 0)).draw(1)[0])

        def values(*lines: Array) -> Array:
            return np.fromiter(map(value, *lines), np.float64)

        return call(values, "float64", *streams.uniforms(2))


class _SequentialSampler(Sampler):
    recipe: Sequential

    def __init__(self, recipe: Sequential, source: Source, trace: Trace | None) -> None:
        super().__init__(recipe, source, trace)
        self.fed = 0
        self.unread: Iterator[float] = iter(())
        self.values: list[float] = []
        self.made = 0
        self.untraced: list[float] = []
        self.tables: list[memoryview] = []
        uniforms = chain.from_iterable(self._chunks())
        if recipe.prepare:
            self.attempts = recipe.loop(uniforms, self._prepared)
        else:
            self.attempts = recipe.loop(uniforms)

    def _prepared(self, which: int) -> float:
        return self.tables[which][-1 - length_hint(self.unread)]  # the one before those unread

    def _chunks(self) -> Iterator[Iterator[float]]:
        recipe, made, fruitless = self.recipe, 0, 0
        while len(u := self.source.take_inside(min(self.fed + 32, _CHUNK), recipe.avoid)):
            fruitless = 0 if self.made + len(self.values) > made else fruitless + len(u)
            made = self.made + len(self.values)
            if fruitless > 100_000 + 100 * (recipe.cost or 0):
                raise starved(self.source, f"{fruitless} uniforms in a row")
            self.fed += len(u)
            if self.trace:
                self.untraced += u.tolist()
            if recipe.prepare:
                self.tables = [table.data for table in recipe.prepare(u)]
            self.unread = iter(u.tolist())
            yield self.unread

    def batch(self, wanted: int) -> Array | None:
        self.made += len(self.values)
        self.values = values = []
        if self.trace:
            for candidate, kept in self.attempts:
                self._explain(self.trace, candidate, kept)
                if kept:
                    values.append(candidate)
                    break
        else:
            values += map(itemgetter(0), islice(filter(itemgetter(1), self.attempts), wanted))
        return self.recipe.finish(np.fromiter(values, np.float64)) if values else None

    def _explain(self, trace: Trace, candidate: float, kept: bool) -> None:
        count = len(self.untraced) - length_hint(self.unread)
        shown = self.recipe.finish(np.array([candidate]))
        trace.attempt(listed(self.untraced[:count]), self.recipe, shown.tolist(), kept)
        del self.untraced[:count]

    @property
    def used(self) -> float:
        return self.fed - length_hint(self.unread)


class Counting(Looped):
    """Each uniform gives a term. A value is how many terms keep their sum at or under the limit,
    or their product at or over it; the term that passes it is used up too."""

    dtype = "int64"
    cost: float

    def __init__(
        self,
        term: Callable[[Any], Any],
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

    def within_row(self, streams: Keyed) -> Symbol:
        def step(terms: Symbol, total: Symbol) -> list[Symbol]:
            term = self.term(streams.round(terms).uniform())
            total = total * term if self.multiply else total + term
            return [total >= self.limit if self.multiply else total <= self.limit, terms + 1, total]

        return repeat(step, True, 0, 1.0 if self.multiply else 0.0)[0] - 1


class _CountingSampler(Sampler):
    recipe: Counting

    def __init__(self, recipe: Counting, source: Source, trace: Trace | None) -> None:
        super().__init__(recipe, source, trace)
        self.uniforms, self.spent = np.empty(0), 0

    def batch(self, wanted: int) -> Array | None:
        recipe = self.recipe
        if not self.trace or not len(self._counts()):
            if len(self.uniforms) > 100_000 + 100 * recipe.cost:
                raise starved(self.source, f"{len(self.uniforms)} uniforms in a row")
            size = max(min(int(wanted * recipe.cost) + 16, 2 * BLOCK), len(self.uniforms))
            if not len(fresh := self.source.take_inside(size, recipe.avoid)):
                return None
            self.uniforms = np.append(self.uniforms, fresh)
        counts = self._counts()[: 1 if self.trace else None]
        spent = int(counts.sum()) + len(counts)
        if self.trace and spent:
            self.trace.attempt(listed(self.uniforms[:spent].tolist()), recipe, counts.tolist())
        self.uniforms, self.spent = self.uniforms[spent:], self.spent + spent
        return counts

    def _counts(self) -> Array:
        recipe = self.recipe
        return counts_within(recipe.term(self.uniforms), recipe.limit, recipe.multiply)

    @property
    def used(self) -> float:
        return self.spent - int(self.spare.sum()) - len(self.spare)
