"""Compound: arithmetic on other recipes. Each part has a stream of its own, so that the block size
cannot show in the output."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from varigen.engines.source import Source
from varigen.kernel.program import Symbol, constant, only, repeat
from varigen.lazy import Array, np
from varigen.methods.recipe import Looped, Recipe, Sampler
from varigen.methods.streams import Streams, Trace

if TYPE_CHECKING:
    from varigen.methods.keyed import Keyed


def _total_cost(parts: list[Recipe], draws: list[float]) -> float | None:
    costs = [part.cost for part in parts if part.cost is not None]
    if len(costs) < len(draws):
        return None
    return sum(cost * times for cost, times in zip(costs, draws, strict=True))


class Compound(Recipe):
    """One value from each part, combined."""

    def __init__(
        self, combine: Callable[..., Any], parts: dict[str, Recipe], dtype: str = "float64"
    ) -> None:
        self.combine, self.parts, self.dtype = combine, parts, dtype
        self.rejects = any(part.rejects for part in parts.values())
        self.portable = all(part.portable for part in parts.values())
        self.cost = _total_cost(list(parts.values()), [1] * len(parts))

    def traced(self, streams: Streams) -> Symbol:
        pairs = zip(self.parts.values(), streams.parts(*self.parts), strict=True)
        value = self.combine(*(part.traced(own) for part, own in pairs))
        return streams.explained(self, [self.finish(value)])[0]


class Composition(Recipe):
    """The selector says which part gives each value, from 1; only that part draws."""

    def __init__(self, selector: Recipe, parts: list[Recipe], weights: list[float]) -> None:
        self.selector, self.parts = selector, parts
        self.dtype = "int64" if all(part.dtype == "int64" for part in parts) else "float64"
        self.portable = all(part.portable for part in parts)
        self.rejects = any(part.rejects for part in parts)
        self.cost = _total_cost([selector, *parts], [1, *weights])

    def traced(self, streams: Streams) -> Symbol:
        numbers = range(1, len(self.parts) + 1)
        choice, *others = streams.parts("choice", *(f"part {number}" for number in numbers))
        chosen, value = self.selector.traced(choice), constant(0)
        for number, part, own in zip(numbers, self.parts, others, strict=True):
            value = only(chosen == number, part.traced, own, otherwise=value)
        return streams.explained(self, [self.finish(value)])[0]


class RandomSum(Looped):
    """The sum of a random number of whole terms."""

    dtype = "int64"

    def __init__(self, count: Recipe, term: Recipe, mean_count: float) -> None:
        self.count, self.term = count, term
        self.cost = _total_cost([count, term], [1, mean_count])

    def start(self, source: Source, trace: Trace | None = None) -> Sampler:
        return _SumSampler(self, source, trace)

    def within_row(self, streams: Keyed) -> Symbol:
        counts, terms = streams.parts("count", "term")
        count = self.count.traced(counts)

        def step(made: Symbol, total: Symbol) -> list[Symbol]:
            return [made + 1 < count, made + 1, total + self.term.traced(terms.round(made))]

        return repeat(step, count > 0, 0, 0)[1]


class _SumSampler(Sampler):
    def __init__(self, recipe: RandomSum, source: Source, trace: Trace | None) -> None:
        super().__init__(recipe, source, trace)
        counts, terms = source.split(2)
        self.counts = recipe.count.start(counts, trace and trace.within("count"))
        self.terms = recipe.term.start(terms, trace and trace.within("term"))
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
        if self.trace and len(values):
            self.trace.attempt("together", self.recipe, values.tolist())
        return values

    @property
    def used(self) -> float:
        return self.counts.used + self.terms.used
