"""A recipe is a method with its parameters set. Started on a source, it becomes a sampler.

The simplest is a transform, in which a fixed number of uniforms gives each value.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Self

from varigen.engines.source import LARGEST_UNIFORM, Source, WordEngine
from varigen.errors import SamplingError, option
from varigen.kernel import overwriting, power
from varigen.laws.finite import interpolated
from varigen.lazy import Array, np

BLOCK = 32768  # values worked on at once: their arrays stay in the processor's cache
LONG_BLOCK = 4 * BLOCK  # for work so light that Python's own cost for each block would show

# How far any engine's uniform can go: half a step of a 64-bit LCG from 0, and a double from 1.
LOG_REACH, UPPER_LOG_REACH, NORMAL_REACH = 45.1, 36.8, 9.6
MOST_TERMS = 100_000  # uniforms that one value may take before a method refuses

Reserved = Callable[[], Array]  # gives values that were set aside


class Trace:
    """Where --explain sends its lines. A traced sampler works one attempt at a time."""

    def __init__(self, write: Callable[[str], None], part: str = "") -> None:
        self.write, self.part = write, part

    def within(self, part: str) -> Trace:
        return Trace(self.write, f"{self.part}{part}: ")

    def attempt(self, taken: str, recipe: Recipe, values: Array, kept: bool | None = None) -> None:
        verdict = {None: "", True: "  kept", False: "  rejected"}[kept]
        self.write(f"{self.part}{taken}  ->  {recipe.spell(values)}{verdict}")


def listed(uniforms: Sequence[float]) -> str:
    shown = ", ".join(map(repr, uniforms[:50]))
    return f"u = {shown}" + (f", ... ({len(uniforms)} in all)" if len(uniforms) > 50 else "")


class Sampler:
    block = BLOCK  # the most values to ask of one batch

    def __init__(self, recipe: Recipe, source: Source, trace: Trace | None) -> None:
        self.recipe, self.source, self.trace = recipe, source, trace
        self.spare = np.empty(0, recipe.dtype)  # made but not yet handed out

    def batch(self, wanted: int) -> Array | None:
        """The next values: about `wanted`, perhaps none. None once there will be no more."""
        raise NotImplementedError

    @property
    def used(self) -> float:
        """The uniforms behind the values handed out so far."""
        raise NotImplementedError

    def batch_into(self, room: Array) -> Array | None:
        """As batch, for a sampler that can make its values where they are wanted."""
        return self.batch(len(room))

    def draw(self, n: int, out: Array | None = None) -> Array:
        """The next n values; fewer only when a replayed list or the process itself ends.

        They go to the start of `out`, if it is given: a contiguous array of the recipe's dtype.
        """
        filled = 0
        with np.errstate(all="ignore"):
            if out is None and n > BLOCK:
                out = np.empty(n, self.recipe.dtype)
            while filled < n:
                if not len(self.spare):
                    wanted = 1 if self.trace else min(n - filled, self.block)
                    room = None if out is None else out[filled : filled + wanted]
                    batch = self.batch(wanted) if room is None else self.batch_into(room)
                    if batch is None:
                        break
                    self.spare = batch
                taken, self.spare = self.spare[: n - filled], self.spare[n - filled :]
                if out is None:
                    if len(taken) == n:
                        return taken
                    out = np.empty(n, self.recipe.dtype)
                out[filled : filled + len(taken)] = taken  # no copy, if that is where they lie
                filled += len(taken)
        return self.spare[:0] if out is None else out[:filled]

    def reserve(self, n: int, out: Array | None = None) -> Reserved:
        """As draw, but the work that can wait is left to the result: call it once, from any
        thread, in any order. A sampler that cannot be split draws at once."""
        values = self.draw(n, out)
        return lambda: values

    def starved(self, effort: str) -> SamplingError:
        return SamplingError(
            f"no value came of {effort}: {self.source.option} starves this method; "
            f"use another engine than this {option('lcg')}, or {option('method', 'inversion')}"
        )


class Recipe:
    dtype = "float64"
    labels: list[str] | None = None  # if set, the values index these
    cost: float | None = None  # uniforms per value, in theory
    portable = True
    ends = False  # the process stops by itself
    bounded = False  # no value can overflow, so none need be looked at
    steps: tuple[Callable[[Array], Array], ...] = ()

    def start(self, source: Source, trace: Trace | None = None) -> Sampler:
        raise NotImplementedError

    def finish(self, values: Array) -> Array:
        for step in self.steps:
            values = step(values)
        return values.astype(self.dtype, copy=False)

    def but(self, **changes: Any) -> Self:
        changed = object.__new__(type(self))  # copy.copy takes five times as long
        vars(changed).update(vars(self), **changes)
        return changed

    def then(self, step: Callable[[Array], Array], dtype: str | None = None) -> Self:
        """Pass each value through `step`, which may work in place but must keep no state."""
        steps = (*self.steps, overwriting(step))
        return self.but(steps=steps, dtype=dtype or self.dtype, bounded=False)

    def located(self, loc: float, scale: float, reach: float) -> Self:
        """loc + scale X, where |X| never exceeds `reach`."""
        if isinstance(loc, np.ndarray) or isinstance(scale, np.ndarray):  # one for each row
            return self.then(lambda x: x * scale + loc)
        require_finite(abs(loc) + abs(scale) * reach)

        if scale == 1 and loc == 0:
            return self.but(bounded=True)

        def step(x: Array) -> Array:
            if scale != 1:
                x *= scale
            if loc != 0:
                x += loc
            return x

        return self.then(step).but(bounded=True)

    def raised(self, exponent: float | Array) -> Self:
        """X to this power, for X >= 0."""
        return self.then(lambda x: power(x, exponent, in_place=True))

    def between(self, low: float, high: float) -> Self:
        """From [0, 1] to [low, high], even where high - low overflows."""
        if not isinstance(low, np.ndarray) and (low, high) == (0, 1):
            return self.but(bounded=True)
        return self.then(lambda t: interpolated(low, high, t)).but(bounded=True)

    def choosing(self, outcomes: Array | list[str]) -> Self:
        """From an index to that one of the numbers or labels."""
        if isinstance(outcomes, list):
            labels = list(dict.fromkeys(outcomes))
            place = {label: code for code, label in enumerate(labels)}
            return self.choosing(np.array([place[label] for label in outcomes])).but(labels=labels)
        return self.then(outcomes.take, outcomes.dtype.name)

    def spell(self, values: Array) -> str:
        labels = self.labels
        return ", ".join(repr(labels[value] if labels else value) for value in values.tolist())


def require_finite(reach: float) -> None:
    """Refuse parameters under which some uniform would give a value beyond the doubles."""
    if not math.isfinite(reach):
        raise OverflowError


Avoid = str | tuple[str, ...]


def take_attempts(source: Source, attempts: int, each: int, avoid: Avoid) -> Array | None:
    """Uniforms for at most this many attempts: u[j] holds the j-th uniform of each attempt.

    `avoid` names the ends that the formula cannot take ("0", "1" or "01"), for all of an attempt's
    uniforms or for each. With one uniform an attempt, the array is flat.
    """
    attempts = min(attempts, max(LONG_BLOCK // each, 1))
    flat = source.take_inside(attempts * each, avoid if isinstance(avoid, str) else "")
    if len(flat) < each:
        return None
    if each == 1:
        return flat
    u = flat[: len(flat) // each * each].reshape(-1, each).T
    if not isinstance(avoid, str):
        half_step = source.grid.half_step
        for end, inside in (0, half_step), (1, min(1 - half_step, LARGEST_UNIFORM)):
            if source.may_give(end) and (flat.max() if end else flat.min()) == end:
                for row, ends in zip(u, avoid, strict=True):
                    row[(row == end) & (str(end) in ends)] = inside
    return u


def ordered_sum(terms: Array) -> Array:
    """terms[0] + terms[1] + ..., in that order, which np.sum does not promise."""
    if len(terms) > 32:
        return np.add.accumulate(terms)[-1].copy()
    total: Array = terms[0].copy()
    for term in terms[1:]:
        total += term
    return total


def unchanged(u: Array) -> Array:
    """The formula of the uniforms themselves."""
    return u


class Transform(Recipe):
    def __init__(
        self,
        formula: Callable[[Array], Array],
        uniforms: int = 1,
        *,
        avoid: Avoid = "",
        values: int = 1,
        dtype: str = "float64",
    ) -> None:
        """With several `values` an attempt, the formula gives a row for each attempt."""
        self.formula, self.uniforms, self.avoid, self.values = formula, uniforms, avoid, values
        self.dtype, self.cost = dtype, uniforms / values

    def start(self, source: Source, trace: Trace | None = None) -> Sampler:
        return _TransformSampler(self, source, trace)


class _TransformSampler(Sampler):
    recipe: Transform
    taken = 0

    def __init__(self, recipe: Transform, source: Source, trace: Trace | None) -> None:
        super().__init__(recipe, source, trace)
        # A single pass over the values gains nothing from a block that fits the cache.
        one_pass = (
            recipe.formula is unchanged and not recipe.steps and isinstance(source, WordEngine)
        )
        self.block = 32 * LONG_BLOCK if one_pass else LONG_BLOCK

    def batch(self, wanted: int) -> Array | None:
        recipe = self.recipe
        attempts = -(-wanted // recipe.values)
        return self._values(take_attempts(self.source, attempts, recipe.uniforms, recipe.avoid))

    def batch_into(self, room: Array) -> Array | None:
        recipe = self.recipe
        one_for_one = recipe.uniforms == recipe.values == 1 and room.itemsize == 8
        if not (one_for_one and isinstance(recipe.avoid, str)):
            return self.batch(len(room))
        return self._values(self.source.take_into(room.view(np.float64), recipe.avoid))

    def _values(self, u: Array | None) -> Array | None:
        if u is None or not u.size:
            return None
        self.taken += u.size
        taken = listed(u.ravel().tolist()) if self.trace else ""
        values = self.recipe.finish(overwriting(self.recipe.formula)(u).ravel())
        if self.trace:
            self.trace.attempt(taken, self.recipe, values)
        return values

    def reserve(self, n: int, out: Array | None = None) -> Reserved:
        recipe = self.recipe
        # What is not portable runs on SciPy, which makes no promise about threads.
        if self.trace or len(self.spare) or n % recipe.values or not recipe.portable:
            return super().reserve(n, out)
        uniforms = n // recipe.values * recipe.uniforms
        self.taken += uniforms
        return partial(_TransformSampler(recipe, self.source.reserve(uniforms), None).draw, n, out)

    @property
    def used(self) -> float:
        return self.taken


def constant(value: float) -> Recipe:
    """A degenerate law. It still takes a uniform a value, as its neighbours do."""
    dtype = "int64" if isinstance(value, int) else "float64"
    return Transform(lambda u: np.full(len(u), value, dtype), dtype=dtype)
