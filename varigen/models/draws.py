"""The terms that take randomness. Each has a stream of its own."""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

from varigen.catalogue.model import Model
from varigen.catalogue.recipes import build_recipe, rising_recipe
from varigen.catalogue.vectors import VECTORS
from varigen.engines.source import Source
from varigen.errors import ParameterError
from varigen.lazy import Array, np
from varigen.methods.by_row import RanOut, RowStreams
from varigen.methods.recipe import Recipe, Sampler, Trace
from varigen.methods.transform import Transform
from varigen.models.rows import Rows
from varigen.models.term import Term

if TYPE_CHECKING:
    from varigen.catalogue.by_row import RowModel


class Draw(Term):
    name: str  # of its distribution
    method: str
    portable = True
    cost: float | None = None  # uniforms for a value, in theory
    at = 0  # where it starts in its formula
    no_replace = False
    dimensions = 1  # of a design that it takes

    def start(self, source: Source, trace: Trace | None) -> Sampler | RowStreams:
        raise NotImplementedError


class FixedDraw(Draw):
    rewritten: tuple[str, str] | None = None  # its text with targets, and with their solution
    _is_inverted = False

    def __init__(self, model: Model) -> None:
        self.model, self.name = model, model.distribution.name
        self.dtype, self.labels = model.recipe.dtype, model.recipe.labels
        self.times = bool(model.distribution.observe) and not model.given.get("gaps")
        self.use(model.recipe, model.method.name)

    def use(self, recipe: Recipe, method: str) -> None:
        """Any method of its distribution. Its values keep the type that formulas were told of."""
        self.recipe = recipe if recipe.dtype == self.dtype else recipe.but(dtype=self.dtype)
        self.method, self.portable, self.cost = method, recipe.portable, recipe.cost

    def invert(self) -> None:
        """From now on, its values never fall as its one uniform rises."""
        if not (self.model.truncate or self._is_inverted):
            self.use(rising_recipe(self.model), "inversion")
        self._is_inverted = True

    def start(self, source: Source, trace: Trace | None) -> Sampler:
        return self.recipe.start(source, trace)

    def values(self, rows: Rows) -> Array:
        if rows.origin is None:
            return rows.block.drawn[self]
        values: Array = rows.block.state[self].draw(rows.size)
        if len(values) < rows.size:
            raise RanOut
        return values


class VectorDraw(FixedDraw):
    """Each value is a vector, so it can only be a whole run."""

    def __init__(self, model: Model) -> None:
        if model.truncate:
            raise ParameterError(
                f"--truncate is for single values, and not {model.distribution.name}"
            )
        self.names = cast("list[str]", model.values["names"])
        self.shape = (len(self.names),)
        super().__init__(model)

    def use(self, recipe: Recipe, method: str) -> None:
        super().use(recipe, method)
        if isinstance(recipe, Transform):
            self.cost = self.dimensions = recipe.uniforms

    def invert(self) -> None:
        methods = self.model.distribution.methods
        self.use(build_recipe(self.model, methods["inversion"], None), "inversion")

    def start(self, source: Source, trace: Trace | None) -> Sampler:
        from varigen.methods.vectors import RowSampler

        return RowSampler(super().start(source, trace), len(self.names))


def fixed_draw(model: Model, fast: bool) -> FixedDraw:
    kind = VectorDraw if model.distribution.group == VECTORS else FixedDraw
    return kind(model.hastened() if fast else model)


class VaryingDraw(Draw):
    """Its parameters change from row to row. A list of them has a term for each entry."""

    in_order = True

    def __init__(self, model: RowModel, parameters: list[Term | list[Term]]) -> None:
        self.model, self.parameters = model, parameters
        self.name, self.method = model.distribution.name, model.method.name
        self.dtype, self.labels = model.dtype, model.labels
        self.operands = [term for p in parameters for term in (p if isinstance(p, list) else [p])]
        self.cost = 1 if model.inverts else None

    def start(self, source: Source, trace: Trace | None) -> RowStreams:
        return RowStreams(source, trace)

    def values(self, rows: Rows) -> Array:
        columns = [
            np.array([term.values(rows) for term in p]) if isinstance(p, list) else p.values(rows)
            for p in self.parameters
        ]
        return self.model.draw(
            rows.block.state[self],
            columns,
            lambda wrong, why: rows.refuse(wrong, lambda i: f"in {self.name}, {why(i)}"),
        )
