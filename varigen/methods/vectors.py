"""Recipes for vectors. They give the values of one row after another."""

from __future__ import annotations

from collections.abc import Callable

from varigen.engines.source import Source
from varigen.lazy import Array, np
from varigen.methods.by_row import RowStreams
from varigen.methods.recipe import Recipe, Sampler, Trace, Transform


def from_uniforms(formula: Callable[[Array], Array], uniforms: int, width: int) -> Recipe:
    """The formula gets a line for each of a row's uniforms, and gives one for each component."""

    def rows(u: Array) -> Array:
        return formula(np.ascontiguousarray(u).reshape(uniforms, -1)).T

    return Transform(rows, uniforms, avoid="01", values=width).but(bounded=True)


class FromStreams(Recipe):
    """For methods that reject. `draw` makes so many rows, as an array of rows by components."""

    bounded = True

    def __init__(self, draw: Callable[[RowStreams, int], Array], width: int, dtype: str) -> None:
        self.draw, self.width, self.dtype = draw, width, dtype

    def start(self, source: Source, trace: Trace | None = None) -> Sampler:
        return _StreamsSampler(self, source, trace)


class _StreamsSampler(Sampler):
    recipe: FromStreams

    def __init__(self, recipe: FromStreams, source: Source, trace: Trace | None) -> None:
        super().__init__(recipe, source, trace)
        self.streams = RowStreams(source, trace)

    def batch(self, wanted: int) -> Array:
        values = self.recipe.draw(self.streams, -(-wanted // self.recipe.width)).ravel()
        if self.trace:
            self.trace.attempt("together", self.recipe, values)
        return values

    @property
    def used(self) -> float:
        return self.streams.used


class RowSampler(Sampler):
    """Hands out another sampler's values as rows of a 2-D array."""

    def __init__(self, flat: Sampler, width: int) -> None:
        super().__init__(flat.recipe, flat.source, flat.trace)
        self.flat, self.width = flat, width

    def _flattened(self, n: int, out: Array | None) -> tuple[int, Array | None]:
        return n * self.width, None if out is None else out.reshape(-1)

    def draw(self, n: int, out: Array | None = None) -> Array:
        return self.flat.draw(*self._flattened(n, out)).reshape(-1, self.width)

    def reserve(self, n: int, out: Array | None = None) -> Callable[[], Array]:
        values = self.flat.reserve(*self._flattened(n, out))
        return lambda: values().reshape(-1, self.width)

    @property
    def used(self) -> float:
        return self.flat.used
