"""Drivers for methods whose parameters are arrays, with a value for each row."""

from __future__ import annotations

from collections.abc import Callable

from varigen import kernel
from varigen.engines.source import Grid, Source
from varigen.errors import SamplingError
from varigen.lazy import Array, np
from varigen.methods.recipe import Recipe, Sampler, Trace, Transform, listed

_MOST_ATTEMPTS = 200  # at least half of all attempts are kept, so good uniforms never need so many


class RanOut(Exception):
    """A replayed list of uniforms ended within the rows that were asked for."""


class RowStreams:
    """A stream, or else a set of parts that are streams too. Rows take from each in their order,
    so the block size cannot show."""

    def __init__(self, source: Source, trace: Trace | None) -> None:
        self.source, self.trace, self._taken = source, trace, 0
        self._parts: list[RowStreams] = []
        self._sampler: Sampler | None = None

    @property
    def used(self) -> float:
        own = self._sampler.used if self._sampler else self._taken
        return own + sum(part.used for part in self._parts)

    def parts(self, *names: str) -> list[RowStreams]:
        if not self._parts:
            self._parts = [
                RowStreams(source, self.trace and (self.trace.within(name) if name else self.trace))
                for name, source in zip(names, self.source.split(len(names)), strict=True)
            ]
        return self._parts

    def uniforms(self, rows: int, each: int = 1, avoid: str = "01") -> Array:
        """With several for each row, u[j] holds the j-th of every row."""
        u = self.source.take_inside(rows * each, avoid)
        if len(u) < rows * each:
            raise RanOut
        self._taken += len(u)
        if self.trace and rows:
            self.trace.write(self.trace.part + listed(u.tolist()))
        return u if each == 1 else u.reshape(rows, each).T

    def values(self, rows: int, recipe: Callable[[Grid], Recipe]) -> Array:
        """Of a recipe with fixed parameters."""
        self._sampler = self._sampler or recipe(self.source.grid).start(self.source, self.trace)
        if len(values := self._sampler.draw(rows)) < rows:
            raise RanOut
        return values

    def until_kept(self, attempt: Callable[..., tuple[Array, Array]], *columns: Array) -> Array:
        """Rejection. `attempt` gets streams and the columns, and gives candidates and which to
        keep. Attempt j has stream j, and the rows still waiting take from it in order."""
        own, later = self.parts("", "again")
        values, kept = attempt(own, *columns)
        waiting = kernel.places(~kept)
        for _ in range(_MOST_ATTEMPTS):
            if not len(waiting):
                return values
            own, later = later.parts("", "again")
            values[waiting], kept = attempt(own, *(column[waiting] for column in columns))
            waiting = waiting[~kept]
        raise SamplingError(
            f"no value came of {_MOST_ATTEMPTS} attempts: {self.source.option} starves this "
            "method; use another engine"
        )

    def by_regime(
        self,
        first: Array,
        samplers: dict[str, Callable[..., Array]],
        *columns: Array,
    ) -> Array:
        """Whole numbers from the first of two samplers where `first` holds, else the second."""
        regimes = zip(self.parts(*samplers), samplers.values(), (first, ~first), strict=True)
        values = np.empty(len(first), np.int64)
        for streams, sampler, chosen in regimes:
            if len(places := kernel.places(chosen)) == len(first):
                return sampler(streams, *columns)
            if len(places):
                values[places] = sampler(streams, *(column[places] for column in columns))
        return values


class RowRecipe(Recipe):
    """A method that takes more than one uniform a row."""

    def __init__(self, draw: Callable[[RowStreams], Array], dtype: str = "float64") -> None:
        self.draw, self.dtype = draw, dtype


def values_by_row(recipe: Recipe, streams: RowStreams, rows: int, served: Array | None) -> Array:
    """The recipe is for the `served` rows, or for all if that is None."""
    if isinstance(recipe, RowRecipe):
        values = recipe.finish(recipe.draw(streams))
    else:
        assert isinstance(recipe, Transform)
        assert isinstance(recipe.avoid, str)
        u = streams.uniforms(rows, avoid=recipe.avoid)  # for every row, so that row i has the i-th
        values = recipe.finish(recipe.formula(u if served is None else u[served]))
    if streams.trace and len(values):
        streams.trace.attempt("together", recipe, values)
    if served is None:
        return values
    spread = np.zeros(rows, recipe.dtype)
    spread[served] = values
    return spread
