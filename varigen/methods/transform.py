"""Transform: a fixed number of uniforms gives each value, or each pair of values."""

from __future__ import annotations

from collections.abc import Callable

from varigen.engines.source import LARGEST_UNIFORM, Source
from varigen.lazy import Array, np
from varigen.methods.recipe import BLOCK, Recipe, Sampler, Trace, listed

Avoid = str | tuple[str, ...]


def take_attempts(source: Source, attempts: int, each: int, avoid: Avoid) -> Array | None:
    """Uniforms for at most this many attempts: u[j] holds the j-th uniform of each attempt.

    `avoid` names the ends that the formula cannot take ("0", "1" or "01"), for all of an attempt's
    uniforms or for each. With one uniform an attempt, the array is flat.
    """
    attempts = min(attempts, max(4 * BLOCK // each, 1))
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

    def batch(self, wanted: int) -> Array | None:
        recipe = self.recipe
        u = take_attempts(self.source, -(-wanted // recipe.values), recipe.uniforms, recipe.avoid)
        if u is None:
            return None
        self.taken += u.size
        taken = listed(u.ravel().tolist()) if self.trace else ""
        values = recipe.finish(recipe.formula(u).ravel())
        if self.trace:
            self.trace.attempt(taken, recipe, values)
        return values

    @property
    def used(self) -> float:
        return self.taken


def constant(value: float) -> Recipe:
    """A degenerate law. It still takes a uniform a value, as its neighbours do."""
    dtype = "int64" if isinstance(value, int) else "float64"
    return Transform(lambda u: np.full(len(u), value, dtype), dtype=dtype)
