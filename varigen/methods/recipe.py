"""A recipe is a method with its parameters set. Traced on streams, it gives its instructions.

In a `Transform` a fixed number of uniforms gives each value. In a `Rejection` each attempt gives a
candidate, which is kept or not. A `Compound` is arithmetic on other recipes, each on a stream of
its own, so that the block size cannot show in the output. A method that is no formula is `Looped`:
a sampler in Python draws its values.
"""

from __future__ import annotations

import math
from array import array
from collections.abc import Callable, Sequence
from typing import Any, Self, cast

from varigen import column, kernel
from varigen.engines.source import Source
from varigen.errors import option
from varigen.kernel.machine import Machine
from varigen.kernel.program import Symbol, compiled, constant, only
from varigen.laws.finite import interpolated
from varigen.lazy import Array, np
from varigen.methods.streams import Avoid, Consecutive, Explainer, Keyed, Streams

BLOCK = 32768  # values worked on at once: their arrays stay in the processor's cache

# How far any engine's uniform can go: half a step of a 64-bit LCG from 0, and a double from 1.
LOG_REACH, UPPER_LOG_REACH, NORMAL_REACH = 45.1, 36.8, 9.6
MOST_TERMS = 100_000  # uniforms that one value may take before a method refuses
LEAST_ACCEPTANCE = 1e-4  # below it, a rejection refuses to start


class Drawn:
    def __init__(self, symbol: Symbol, streams: Consecutive) -> None:
        self.symbol, self.streams = symbol, streams

    def used(self, machine: Machine) -> float:
        return self.streams.used(machine)


class Recipe:
    dtype = "float64"
    labels: list[str] | None = None  # if set, the values index these
    boolean = False  # 1 and 0 stand for true and false
    cost: float | None = None  # uniforms per value, in theory
    portable = True
    shape: tuple[int, ...] = ()  # of each value: a vector has its width
    rejects = False  # so 1 - u in place of u does not mirror its values
    ends = False  # the process stops by itself
    bounded = False  # no value can overflow, so none need be looked at
    steps: tuple[Callable[[Any], Any], ...] = ()

    def traced(self, streams: Streams) -> Symbol:
        """Its finished values."""
        raise NotImplementedError

    def symbol(self, source: Source, explainer: Explainer | None = None) -> Drawn:
        streams = Consecutive(source, explainer)
        if not explainer or isinstance(self, Looped):
            return Drawn(self.traced(streams), streams)
        # One value at a time, so that the lines of each stay together.
        singly = streams.accepted(lambda own: ([self.traced(own)], constant(True)), 1, self.dtype)
        return Drawn(singly, streams)

    def keyed(self, streams: Keyed, restart: Symbol | None = None) -> Symbol:
        """Only a process depends on earlier rows. It starts afresh where `restart` holds."""
        return self.traced(streams)

    def start(self, source: Source, explainer: Explainer | None = None) -> Sampler:
        return _ProgramSampler(self, source, explainer)

    @property
    def type(self) -> column.Type:
        if self.labels:
            return column.labels_type(self.labels)
        if self.boolean:
            return column.BOOLEAN
        return column.WHOLE if self.dtype == "int64" else column.DOUBLE

    def finish(self, values: Any) -> Any:
        """Of a symbol or an array."""
        for step in self.steps:
            values = step(values)
        return values if values.dtype == self.dtype else values.astype(self.dtype)

    def but(self, **changes: Any) -> Self:
        changed = object.__new__(type(self))  # copy.copy takes five times as long
        vars(changed).update(vars(self), **changes)
        return changed

    def then(self, step: Callable[[Any], Any], dtype: str | None = None) -> Self:
        """Pass each value through `step`."""
        return self.but(steps=(*self.steps, step), dtype=dtype or self.dtype, bounded=False)

    def located(self, loc: float, scale: float, reach: float) -> Self:
        """loc + scale X, where |X| never exceeds `reach`."""
        if _by_row(loc, scale):
            return self.then(lambda x: x * scale + loc)
        require_finite(abs(loc) + abs(scale) * reach)
        scaled = self if scale == 1 else self.then(lambda x: x * scale)
        return (scaled if loc == 0 else scaled.then(lambda x: x + loc)).but(bounded=True)

    def between(self, low: float, high: float) -> Self:
        """From [0, 1] to [low, high], even where high - low overflows."""
        if not _by_row(low, high) and (low, high) == (0, 1):
            return self.but(bounded=True)
        return self.then(lambda t: interpolated(low, high, t)).but(bounded=True)

    def choosing(self, outcomes: Any) -> Self:
        """From an index to that one of a list of labels, or of a buffer of numbers."""
        if isinstance(outcomes, list):
            if len(set(outcomes)) == len(outcomes):
                return self.but(labels=outcomes, dtype="int64")
            labels = list(dict.fromkeys(outcomes))
            codes = {label: code for code, label in enumerate(labels)}
            return self.choosing(array("q", map(codes.__getitem__, outcomes))).but(labels=labels)
        if (code := memoryview(outcomes).format) == "b":
            return self.choosing(array("q", list(outcomes))).but(boolean=True)
        dtype = "float64" if code == "d" else "int64"
        return self.then(lambda index: kernel.take(outcomes, index), dtype).but(bounded=True)

    def spell(self, values: Sequence[Any]) -> str:
        labels = self.labels
        return ", ".join(repr(labels[value] if labels else value) for value in values)


def _by_row(*parameters: object) -> bool:
    return any(isinstance(parameter, Symbol) for parameter in parameters)


def require_finite(reach: float) -> None:
    """Refuse parameters under which some uniform would give a value beyond the doubles."""
    if not math.isfinite(reach):
        raise OverflowError


class Transform(Recipe):
    def __init__(
        self,
        formula: Callable[[Any], Any],
        uniforms: int = 1,
        *,
        avoid: Avoid = "",
        values: int = 1,
        dtype: str = "float64",
    ) -> None:
        """The formula gets its uniform, or a list of several; and gives its value, or a list."""
        self.formula, self.uniforms, self.avoid, self.values = formula, uniforms, avoid, values
        self.dtype, self.cost = dtype, uniforms / values

    def of_uniform(self, u: Any) -> Any:
        """Of a symbol or an array."""
        return self.finish(self.formula(u))

    def traced(self, streams: Streams) -> Symbol:
        def attempt(own: Streams) -> tuple[list[Symbol], Symbol]:
            u = own.uniforms(self.uniforms, self.avoid)
            made = self.formula(u if self.uniforms > 1 else u[0])
            values = [self.finish(x) for x in (made if self.values > 1 else [made])]
            return own.explained(self, values), constant(True)

        if self.values > 1:
            return streams.accepted(attempt, 1, self.dtype)
        return attempt(streams)[0][0]


def degenerate(value: float) -> Recipe:
    """It still takes a uniform a value, as its neighbours do."""
    dtype = "int64" if isinstance(value, int) else "float64"
    return Transform(lambda u: kernel.where(u < 2, value, value), dtype=dtype)


class RowRecipe(Recipe):
    """A method for parameters that are symbols, which takes more than one uniform a row."""

    def __init__(self, draw: Callable[[Streams], Symbol], dtype: str = "float64") -> None:
        self.draw, self.dtype = draw, dtype

    def traced(self, streams: Streams) -> Symbol:
        return streams.explained(self, [self.finish(self.draw(streams))])[0]


class Rejection(Recipe):
    rejects = True

    def __init__(
        self,
        attempt: Callable[[Any], tuple[Any, Any]],
        uniforms: int,
        acceptance: float,
        *,
        avoid: Avoid = "",
        values: int = 1,
        dtype: str = "float64",
    ) -> None:
        """`attempt` gets a list of uniforms. It gives the candidate, or a list of several `values`,
        and whether to keep it. `acceptance` is its rate in theory."""
        self.attempt, self.uniforms, self.avoid, self.values = attempt, uniforms, avoid, values
        self.acceptance, self.dtype = acceptance, dtype
        self.cost = uniforms / values / acceptance

    def ingredients(self, streams: Streams) -> list[Symbol]:
        return streams.uniforms(self.uniforms, self.avoid)

    def traced(self, streams: Streams) -> Symbol:
        def attempt(own: Streams) -> tuple[list[Symbol], Symbol]:
            made, kept = self.attempt(self.ingredients(own))
            candidates = [self.finish(x) for x in (made if self.values > 1 else [made])]
            return own.explained(self, candidates, kept), kept

        return streams.accepted(attempt, self.acceptance, self.dtype)


class CompoundRejection(Rejection):
    """An attempt takes a value from each part, on a stream of its own, in place of uniforms."""

    def __init__(
        self, attempt: Callable[..., tuple[Any, Any]], parts: dict[str, Recipe], acceptance: float
    ) -> None:
        super().__init__(lambda values: attempt(*values), len(parts), acceptance)
        self.parts = parts
        self.cost = sum(part.cost or 0 for part in parts.values()) / acceptance

    def ingredients(self, streams: Streams) -> list[Symbol]:
        pairs = zip(self.parts.values(), streams.parts(*self.parts), strict=True)
        return [part.traced(own) for part, own in pairs]


class Discarding(Recipe):
    """The values of another recipe that lie in [low, high], as `share` of them do."""

    rejects = True

    def __init__(self, inner: Recipe, low: float, high: float, share: float) -> None:
        self.inner, self.low, self.high, self.share = inner, low, high, share
        self.dtype, self.portable = inner.dtype, inner.portable
        self.cost = inner.cost and inner.cost / share

    def traced(self, streams: Streams) -> Symbol:
        def attempt(own: Streams) -> tuple[list[Symbol], Symbol]:
            x = self.inner.traced(own)
            inside = (x >= self.low) & (x <= self.high)

            def outside() -> Symbol:
                return own.explained(self, [x], inside, f"outside {option('truncate')}")[0]

            # The inner method has shown the value, so only one that is discarded needs a line.
            return [
                self.finish(only(~inside, outside, otherwise=x) if own.explainer else x)
            ], inside

        return streams.accepted(attempt, self.share, self.dtype)


def total_cost(parts: list[Recipe], draws: list[float]) -> float | None:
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
        self.cost = total_cost(list(parts.values()), [1] * len(parts))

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
        self.cost = total_cost([selector, *parts], [1, *weights])

    def traced(self, streams: Streams) -> Symbol:
        numbers = range(1, len(self.parts) + 1)
        choice, *others = streams.parts("choice", *(f"part {number}" for number in numbers))
        chosen, value = self.selector.traced(choice), constant(0)
        for number, part, own in zip(numbers, self.parts, others, strict=True):
            value = only(chosen == number, part.traced, own, otherwise=value)
        return streams.explained(self, [self.finish(value)])[0]


class Looped(Recipe):
    """Its sampler is a loop in Python, which a program calls."""

    def start(self, source: Source, explainer: Explainer | None = None) -> Sampler:
        raise NotImplementedError

    def within_row(self, streams: Keyed) -> Symbol:
        """Its unfinished values, each from the uniforms of its own row alone."""
        raise NotImplementedError

    def traced(self, streams: Streams) -> Symbol:
        if isinstance(streams, Consecutive):
            return streams.sampled(self.start(streams.source, streams.explainer), self.dtype)
        finished: Symbol = self.finish(self.within_row(cast(Keyed, streams)))
        return finished


class Sampler:
    """Hands out a recipe's values, and keeps what it has made beyond them."""

    def __init__(self, recipe: Recipe, source: Source, explainer: Explainer | None) -> None:
        self.recipe, self.source, self.explainer = recipe, source, explainer
        self.spare = np.empty(0, recipe.dtype)

    def batch(self, wanted: int) -> Array | None:
        """The next values: about `wanted`, perhaps none. None once there will be no more."""
        raise NotImplementedError

    @property
    def used(self) -> float:
        """The uniforms behind the values handed out so far."""
        raise NotImplementedError

    def draw(self, n: int) -> Array:
        """The next n values; fewer only when a replayed list or the process itself ends."""
        filled, out = 0, np.empty((n, *self.recipe.shape), self.recipe.dtype)
        most = (
            1 if self.explainer else max(min(BLOCK, 4 * BLOCK // math.prod(self.recipe.shape)), 1)
        )
        with np.errstate(all="ignore"):
            while filled < n:
                if not len(self.spare):
                    if (batch := self.batch(min(n - filled, most))) is None:
                        break
                    self.spare = batch
                taken, self.spare = self.spare[: n - filled], self.spare[n - filled :]
                out[filled : filled + len(taken)] = taken
                filled += len(taken)
        return out[:filled]


class _ProgramSampler(Sampler):
    def __init__(self, recipe: Recipe, source: Source, explainer: Explainer | None) -> None:
        super().__init__(recipe, source, explainer)
        self.machine = Machine(compiled([recipe.symbol(source, explainer).symbol]))

    def batch(self, wanted: int) -> Array | None:
        (values,), rows, _ = self.machine.run(wanted)
        return np.asarray(values)[:rows] if rows else None

    @property
    def used(self) -> float:
        return self.machine.used
