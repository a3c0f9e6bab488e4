"""Recipes for vectors. Their samplers give a row for each."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from varigen.engines.source import Source
from varigen.kernel.machine import Machine
from varigen.kernel.program import argument, compiled
from varigen.lazy import Array, np
from varigen.methods.recipe import Looped, Recipe, Sampler, WideTransform
from varigen.methods.streams import ByRow, Streams, Trace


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

    def start(self, source: Source, trace: Trace | None = None) -> Sampler:
        return _StagedSampler(self, source, trace)


class _StagedSampler(Sampler):
    recipe: Staged

    def __init__(self, recipe: Staged, source: Source, trace: Trace | None) -> None:
        super().__init__(recipe, source, trace)
        self.stages = recipe.stages(ByRow(source, trace))

    def batch(self, wanted: int) -> Array | None:
        if any(stage.machine.ended for stage in self.stages):
            return None
        drawn = self.recipe.draw(self.stages, wanted)
        values = drawn[: min(stage.complete(wanted) for stage in self.stages)]
        if self.trace and len(values):
            self.trace.attempt("together", self.recipe, values.ravel().tolist())
        return values

    @property
    def used(self) -> float:
        return sum(stage.machine.used for stage in self.stages)
