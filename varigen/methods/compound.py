"""Compound: arithmetic on other samplers. Each part has a source of its own, so that the block size
cannot show in the output."""

from __future__ import annotations

from collections.abc import Callable

from varigen.engines.source import Source
from varigen.lazy import Array, np
from varigen.methods.recipe import BLOCK, LONG_BLOCK, Recipe, Reserved, Sampler, Trace


class Compound(Recipe):
    """One value from each part, combined."""

    def __init__(
        self, combine: Callable[..., Array], parts: dict[str, Recipe], dtype: str = "float64"
    ) -> None:
        self.combine, self.parts, self.dtype = combine, parts, dtype
        self.portable = all(part.portable for part in parts.values())
        self.cost = self.total_cost([1] * len(parts))

    def total_cost(self, draws: list[float]) -> float | None:
        costs = [part.cost for part in self.parts.values() if part.cost is not None]
        if len(costs) < len(draws):
            return None
        return sum(cost * times for cost, times in zip(costs, draws, strict=True))

    def assemble(self, samplers: list[Sampler], wanted: int) -> Array:
        """Fewer than `wanted` values when a part has run out."""
        return self.combined([sampler.draw(wanted) for sampler in samplers])

    def combined(self, drawn: list[Array]) -> Array:
        complete = min(map(len, drawn))
        return self.combine(*(values[:complete] for values in drawn))

    def start(self, source: Source, trace: Trace | None = None) -> Sampler:
        return _CompoundSampler(self, source, trace)


class Composition(Compound):
    """The selector says which part gives each value; only that part draws."""

    def __init__(self, selector: Recipe, parts: list[Recipe], weights: list[float]) -> None:
        named = {"choice": selector, **{f"part {i}": part for i, part in enumerate(parts, 1)}}
        whole = all(part.dtype == "int64" for part in parts)
        super().__init__(np.asarray, named, "int64" if whole else "float64")
        self.cost = self.total_cost([1, *weights])

    def assemble(self, samplers: list[Sampler], wanted: int) -> Array:
        chosen = samplers[0].draw(wanted)
        values, complete = np.empty(len(chosen), self.dtype), len(chosen)
        for number, sampler in enumerate(samplers[1:], 1):
            places = np.flatnonzero(chosen == number)
            drawn = sampler.draw(len(places))
            values[places[: len(drawn)]] = drawn
            if len(drawn) < len(places):
                complete = min(complete, int(places[len(drawn)]))
        return values[:complete]


class RandomSum(Compound):
    """The sum of a random number of whole terms."""

    def __init__(self, count: Recipe, term: Recipe, mean_count: float) -> None:
        super().__init__(np.asarray, {"count": count, "term": term}, "int64")
        self.cost = self.total_cost([1, mean_count])

    def assemble(self, samplers: list[Sampler], wanted: int) -> Array:
        ends = np.cumsum(samplers[0].draw(wanted))
        terms = samplers[1].draw(int(ends[-1]) if len(ends) else 0)
        # The running total may wrap around; the differences are still exact.
        totals = np.concatenate([[0], np.cumsum(terms)])
        return np.diff(totals[ends[ends <= len(terms)]], prepend=0)


def started_parts(parts: dict[str, Recipe], source: Source, trace: Trace | None) -> list[Sampler]:
    return [
        part.start(own, trace and trace.within(name))
        for (name, part), own in zip(parts.items(), source.split(len(parts)), strict=True)
    ]


class _CompoundSampler(Sampler):
    recipe: Compound

    def __init__(self, recipe: Compound, source: Source, trace: Trace | None) -> None:
        super().__init__(recipe, source, trace)
        self.samplers = started_parts(recipe.parts, source, trace)
        self.in_step = type(recipe).assemble is Compound.assemble  # each part gives every value
        self.block = max(LONG_BLOCK // len(recipe.parts), BLOCK) if self.in_step else BLOCK
        self.ended = False

    def batch(self, wanted: int) -> Array | None:
        if self.ended:
            return None
        values = self.recipe.finish(self.recipe.assemble(self.samplers, wanted))
        self.ended = len(values) < wanted
        if self.trace and len(values):
            self.trace.attempt("together", self.recipe, values)
        return values

    def reserve(self, n: int, out: Array | None = None) -> Reserved:
        recipe = self.recipe
        if self.trace or self.ended or not self.in_step:
            return super().reserve(n, out)
        parts = [sampler.reserve(n) for sampler in self.samplers]

        def values() -> Array:
            with np.errstate(all="ignore"):
                made = recipe.finish(recipe.combined([part() for part in parts]))
            if out is None:
                return made
            out[: len(made)] = made
            return out[: len(made)]

        return values

    @property
    def used(self) -> float:
        return sum(sampler.used for sampler in self.samplers)
