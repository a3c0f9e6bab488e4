"""Recipes whose values a sampler in Python draws: those of many uniforms or of a random number of
them, loops that take one uniform at a time, and vectors."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator
from functools import reduce
from itertools import chain, islice
from operator import itemgetter, length_hint
from typing import Any

from varigen import kernel
from varigen.engines.source import Source
from varigen.kernel.machine import Machine
from varigen.kernel.program import Symbol, argument, call, compiled, repeat
from varigen.kernel.tables import counts_within
from varigen.lazy import Array, np
from varigen.methods.recipe import BLOCK, Looped, Recipe, Sampler, Transform, total_cost
from varigen.methods.streams import ByRow, Explainer, Keyed, Streams, listed, starved

Attempts = Iterator[tuple[float, bool]]  # each candidate, and whether it is kept

_CHUNK = 8192
_MOST_TRACED_TERMS = 64  # beyond, an instruction for each would cost more than it saves


class WideTransform(Looped, Transform):
    """A transform on arrays, for many uniforms or for a vector. The formula gets a line for each
    uniform, and for a vector gives one for each component."""

    avoid: str

    def __init__(
        self, formula: Callable[[Array], Array], uniforms: int, width: int = 0, avoid: str = "01"
    ) -> None:
        super().__init__(formula, uniforms, avoid=avoid, values=width or 1)
        self.shape = (width,) if width else ()

    def start(self, source: Source, explainer: Explainer | None = None) -> Sampler:
        return _WideSampler(self, source, explainer)


class _WideSampler(Sampler):
    recipe: WideTransform
    taken = 0

    def batch(self, wanted: int) -> Array | None:
        recipe, each = self.recipe, self.recipe.uniforms
        attempts = min(wanted, max(4 * BLOCK // each, 1))
        u = self.source.take_inside(attempts * each, recipe.avoid)
        if not len(u := u[: len(u) // each * each]):
            return None
        self.taken += len(u)
        lines = recipe.formula(np.ascontiguousarray(u.reshape(-1, each).T))
        is_narrow = 0 < sum(recipe.shape) <= 8  # NumPy is slow to copy short rows
        values: Array = recipe.finish(np.stack([*lines], axis=1) if is_narrow else lines.T)
        if self.explainer:
            self.explainer.attempt(listed(u.tolist()), recipe, values.ravel().tolist())
        return values

    @property
    def used(self) -> float:
        return self.taken


def ordered_sum(terms: Any) -> Any:
    """terms[0] + terms[1] + ..., in that order, which np.sum does not promise."""
    if isinstance(terms, list) or len(terms) <= 32:
        return reduce(operator.add, terms[1:], terms[0] * 1)
    return np.add.accumulate(terms)[-1].copy()


_JOINS: dict[str, Callable[[Any, Any], Any]] = {
    "add": operator.add,
    "minimum": kernel.minimum,
    "maximum": kernel.maximum,
}


class Fold(WideTransform):
    """Each of so many uniforms gives a term, term(u, place). They are joined in their order."""

    def __init__(
        self,
        term: Callable[[Any, Any], Any],
        uniforms: int,
        join: str = "add",
        *,
        avoid: str = "",
        dtype: str = "float64",
    ) -> None:
        def formula(u: Array) -> Array:
            terms = term(u, np.arange(uniforms)[:, None])
            return ordered_sum(terms) if join == "add" else getattr(np, join).reduce(terms)

        super().__init__(formula, uniforms, avoid=avoid)
        self.term, self.join, self.dtype = term, _JOINS[join], dtype

    def traced(self, streams: Streams) -> Symbol:
        if self.uniforms > _MOST_TRACED_TERMS:
            return super().traced(streams)
        uniforms = streams.uniforms(self.uniforms, self.avoid)
        total = reduce(self.join, (self.term(u, place) for place, u in enumerate(uniforms)))
        return streams.explained(self, [self.finish(total)])[0]

    def within_row(self, streams: Keyed) -> Symbol:
        def step(place: Symbol, total: Symbol) -> list[Symbol]:
            term = self.term(streams.round(place).uniform(), place)
            return [place + 1 < self.uniforms, place + 1, self.join(total, term)]

        return repeat(step, True, 1, self.term(streams.uniform(), 0))[1]


class RandomSum(Looped):
    """The sum of a random number of whole terms."""

    dtype = "int64"

    def __init__(self, count: Recipe, term: Recipe, mean_count: float) -> None:
        self.count, self.term = count, term
        self.cost = total_cost([count, term], [1, mean_count])

    def start(self, source: Source, explainer: Explainer | None = None) -> Sampler:
        return _SumSampler(self, source, explainer)

    def within_row(self, streams: Keyed) -> Symbol:
        counts, terms = streams.parts("count", "term")
        count = self.count.traced(counts)

        def step(made: Symbol, total: Symbol) -> list[Symbol]:
            return [made + 1 < count, made + 1, total + self.term.traced(terms.round(made))]

        return repeat(step, count > 0, 0, 0)[1]


class _SumSampler(Sampler):
    def __init__(self, recipe: RandomSum, source: Source, explainer: Explainer | None) -> None:
        super().__init__(recipe, source, explainer)
        counts, terms = source.split(2)
        self.counts = recipe.count.start(counts, explainer and explainer.within("count"))
        self.terms = recipe.term.start(terms, explainer and explainer.within("term"))
        self.ended = False

    def batch(self, wanted: int) -> Array | None:
        if self.ended:
            return None
        ends = np.cumsum(self.counts.draw(wanted))
        terms = self.terms.draw(int(ends[-1]) if len(ends) else 0)
        # The running total may wrap around; the differences are still exact.
        totals = np.concatenate([[0], np.cumsum(terms)])
        values: Array = self.recipe.finish(np.diff(totals[ends[ends <= len(terms)]], prepend=0))
        self.ended = len(values) < wanted
        if self.explainer and len(values):
            self.explainer.attempt("together", self.recipe, values.tolist())
        return values

    @property
    def used(self) -> float:
        return self.counts.used + self.terms.used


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

    def start(self, source: Source, explainer: Explainer | None = None) -> Sampler:
        return _SequentialSampler(self, source, explainer)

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

    def __init__(self, recipe: Sequential, source: Source, explainer: Explainer | None) -> None:
        super().__init__(recipe, source, explainer)
        self.fed = 0
        self.unread: Iterator[float] = iter(())
        self.values: list[float] = []
        self.made = 0
        self.unexplained: list[float] = []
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
            if self.explainer:
                self.unexplained += u.tolist()
            if recipe.prepare:
                self.tables = [table.data for table in recipe.prepare(u)]
            self.unread = iter(u.tolist())
            yield self.unread

    def batch(self, wanted: int) -> Array | None:
        self.made += len(self.values)
        self.values = values = []
        if self.explainer:
            for candidate, kept in self.attempts:
                self._explain(self.explainer, candidate, kept)
                if kept:
                    values.append(candidate)
                    break
        else:
            values += map(itemgetter(0), islice(filter(itemgetter(1), self.attempts), wanted))
        return self.recipe.finish(np.fromiter(values, np.float64)) if values else None

    def _explain(self, explainer: Explainer, candidate: float, kept: bool) -> None:
        count = len(self.unexplained) - length_hint(self.unread)
        shown = self.recipe.finish(np.array([candidate]))
        explainer.attempt(listed(self.unexplained[:count]), self.recipe, shown.tolist(), kept)
        del self.unexplained[:count]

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

    def start(self, source: Source, explainer: Explainer | None = None) -> Sampler:
        return _CountingSampler(self, source, explainer)

    def within_row(self, streams: Keyed) -> Symbol:
        def step(terms: Symbol, total: Symbol) -> list[Symbol]:
            term = self.term(streams.round(terms).uniform())
            total = total * term if self.multiply else total + term
            return [total >= self.limit if self.multiply else total <= self.limit, terms + 1, total]

        return repeat(step, True, 0, 1.0 if self.multiply else 0.0)[0] - 1


class _CountingSampler(Sampler):
    recipe: Counting

    def __init__(self, recipe: Counting, source: Source, explainer: Explainer | None) -> None:
        super().__init__(recipe, source, explainer)
        self.uniforms, self.spent = np.empty(0), 0

    def batch(self, wanted: int) -> Array | None:
        recipe = self.recipe
        if not self.explainer or not len(self._counts()):
            if len(self.uniforms) > 100_000 + 100 * recipe.cost:
                raise starved(self.source, f"{len(self.uniforms)} uniforms in a row")
            ahead = 0 if self.explainer else self.spent // 8  # so a long run has no short batches
            size = max(min(int(wanted * recipe.cost) + 16 + ahead, 2 * BLOCK), len(self.uniforms))
            if not len(fresh := self.source.take_inside(size, recipe.avoid)):
                return None
            self.uniforms = np.append(self.uniforms, fresh)
        counts = self._counts()[: 1 if self.explainer else None]
        spent = int(counts.sum()) + len(counts)
        if self.explainer and spent:
            self.explainer.attempt(listed(self.uniforms[:spent].tolist()), recipe, counts.tolist())
        self.uniforms, self.spent = self.uniforms[spent:], self.spent + spent
        return counts

    def _counts(self) -> Array:
        recipe = self.recipe
        return counts_within(recipe.term(self.uniforms), recipe.limit, recipe.multiply)

    @property
    def used(self) -> float:
        return self.spent - int(self.spare.sum()) - len(self.spare)


def from_uniforms(formula: Callable[[Array], Array], uniforms: int, width: int) -> Recipe:
    """The formula gets a line for each of a row's uniforms, and gives one for each component."""
    return WideTransform(formula, uniforms, width).but(bounded=True)


class Stage:
    """Draws on some streams, with parameters that come as arrays."""

    def __init__(self, streams: Streams, draw: Callable[..., Any], *dtypes: str) -> None:
        """`draw` gets the streams and a symbol of each type, and gives a list of symbols."""
        parameters = [argument(place, dtype) for place, dtype in enumerate(dtypes)]
        self.machine = Machine(compiled(draw(streams, *parameters)))

    def __call__(self, count: int, *parameters: Array) -> list[Array]:
        """Where a replayed list ends, zeros follow."""
        outputs, made, _ = self.machine.run(count, list(map(np.ascontiguousarray, parameters)))
        self._made, self._asked = made, count
        return [np.pad(x, (0, count - made)) if made < count else np.asarray(x) for x in outputs]

    def complete(self, rows: int) -> int:
        """How many of the rows that the last call was for had all of their values."""
        return rows * self._made // self._asked


class Staged(Looped):
    """For methods that reject. `draw` makes so many rows with the stages, as an array of rows by
    components."""

    bounded = True

    def __init__(
        self,
        stages: Callable[[Streams], list[Stage]],
        draw: Callable[[list[Stage], int], Array],
        width: int,
        dtype: str,
    ) -> None:
        self.stages, self.draw, self.shape, self.dtype = stages, draw, (width,), dtype

    def start(self, source: Source, explainer: Explainer | None = None) -> Sampler:
        return _StagedSampler(self, source, explainer)


class _StagedSampler(Sampler):
    recipe: Staged

    def __init__(self, recipe: Staged, source: Source, explainer: Explainer | None) -> None:
        super().__init__(recipe, source, explainer)
        self.stages = recipe.stages(ByRow(source, explainer))

    def batch(self, wanted: int) -> Array | None:
        if any(stage.machine.ended for stage in self.stages):
            return None
        drawn = self.recipe.draw(self.stages, wanted)
        values = drawn[: min(stage.complete(wanted) for stage in self.stages)]
        if self.explainer and len(values):
            self.explainer.attempt("together", self.recipe, values.ravel().tolist())
        return values

    @property
    def used(self) -> float:
        return sum(stage.machine.used for stage in self.stages)
