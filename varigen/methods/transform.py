"""Transform: a fixed number of uniforms gives each value, or each pair of values."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from varigen.engines.source import LARGEST_UNIFORM, Source, WordEngine
from varigen.kernel import overwriting
from varigen.lazy import Array, np
from varigen.methods.recipe import LONG_BLOCK, Recipe, Reserved, Sampler, Trace, listed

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
