"""The terms that take randomness. Each has a stream of its own."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

from varigen.catalogue.declaration import VECTORS
from varigen.catalogue.generator import Generator
from varigen.catalogue.recipes import build_recipe, rising_recipe
from varigen.errors import ParameterError, option
from varigen.kernel.program import REFUSE, Explain, Symbol
from varigen.language.terms import Cells, Rows, Term, any_of
from varigen.lazy import NamedTuple
from varigen.methods.recipe import Recipe

if TYPE_CHECKING:
    from varigen.catalogue.by_row import RowGenerator


@contextmanager
def refusing(name: str, rows: Rows) -> Iterator[None]:
    """While a distribution is traced, its checks become those of these rows."""

    def refuse(wrong: Symbol, explain: Explain, *shown: Any) -> None:
        rows.refuse(wrong, lambda *values: f"in {name}, {explain(*values)}", *shown)

    before = REFUSE.set(refuse)
    try:
        yield
    finally:
        REFUSE.reset(before)


class Way(NamedTuple):
    """How a run makes a draw with fixed parameters."""

    recipe: Recipe
    method: str


class Draw(Term):
    name: str  # of its distribution
    at = 0  # where it starts in its formula
    no_replace = is_process = False
    components: list[str] | None = None  # their names, if each value is a vector

    def obstacle(self) -> str:
        """Why it cannot take one uniform for each value, if it cannot."""
        raise NotImplementedError


class FixedDraw(Draw):
    rewritten: tuple[str, str] | None = None  # its text with targets, and with their solution

    def __init__(self, generator: Generator, fast: bool = False) -> None:
        self.generator = generator = generator.with_fast_method() if fast else generator
        self.name = generator.distribution.name
        self.is_process = bool(generator.distribution.observe)
        self.times = self.is_process and not generator.given.get("gaps")
        if generator.distribution.group == VECTORS:
            if generator.truncate:
                raise ParameterError(
                    f"{option('truncate')} is for single values, and not {self.name}"
                )
            self.components = cast("list[str]", generator.values["names"])
        self.recipe, self.type = generator.recipe, generator.recipe.type

    def way(self, recipe: Recipe, method: str) -> Way:
        """By any method, its values keep the type that formulas were told of."""
        dtype = self.type.dtype
        return Way(recipe if recipe.dtype == dtype else recipe.but(dtype=dtype), method)

    @property
    def usual(self) -> Way:
        return Way(self.recipe, self.generator.method.name)

    @cached_property
    def inverse(self) -> Way:
        """Its values never fall as its uniform rises."""
        if self.components:
            method = self.generator.distribution.methods["inversion"]
            return self.way(build_recipe(self.generator, method, None), "inversion")
        return (
            self.usual
            if self.generator.truncate
            else self.way(rising_recipe(self.generator), "inversion")
        )

    @cached_property
    def common(self) -> Way:
        """For common random numbers: inversion, wherever there is a portable one."""
        if self.obstacle() or self.usual.method == "inversion":
            return self.usual
        try:
            return self.inverse if self.inverse.recipe.portable else self.usual
        except ParameterError:
            return self.usual

    def obstacle(self) -> str:
        method, truncate_by = self.generator.request
        if self.is_process:
            return f"{self.name} is a process, whose events depend on each other; draw its gaps"
        if self.no_replace:
            return f"{option('no_replace')} makes each value depend on the earlier ones"
        if "inversion" not in self.generator.distribution.methods:
            return f"{self.name} is drawn by rejection"
        if method not in (None, "inversion"):
            wanted = option("method", "inversion")
            return f"{option('method', method)} is another method; drop it, or use {wanted}"
        if truncate_by == "rejection":
            return f"{option('truncate_by', 'rejection')} discards values; drop it"
        return ""

    def trace(self, rows: Rows) -> Cells:
        return Cells(rows.draws.fixed(self, rows))


class VaryingDraw(Draw):
    """Its parameters change from row to row. A list of them has a term for each entry."""

    draws_by_row = True

    def __init__(self, generator: RowGenerator, parameters: list[Term | list[Term]]) -> None:
        self.generator, self.parameters, self.name = (
            generator,
            parameters,
            generator.distribution.name,
        )
        self.type = generator.type
        self.operands = [term for p in parameters for term in (p if isinstance(p, list) else [p])]
        self.nullable = any(term.nullable for term in self.operands)

    def obstacle(self) -> str:
        if self.generator.inverts:
            return ""
        return f"{self.name} is drawn by rejection when its parameters change from row to row"

    def trace(self, rows: Rows) -> Cells:
        cells = [term.trace(rows) for term in self.operands]
        missing, values = any_of(*(x.missing for x in cells)), (x.filled(1) for x in cells)
        parameters = [
            [next(values) for _ in p] if isinstance(p, list) else next(values)
            for p in self.parameters
        ]
        return Cells(rows.draws.varying(self, rows.without(missing), parameters), missing)
