"""A recipe is a method with its parameters set. Started on a source, it becomes a sampler."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, Self

from varigen.engines.source import Source
from varigen.errors import SamplingError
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
            "use another engine than this --lcg, or -m inversion"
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
