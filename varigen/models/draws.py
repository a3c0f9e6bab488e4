"""The terms that take randomness: draws, each with a stream of its own, and totals of them."""

from __future__ import annotations

import operator
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property, reduce
from typing import TYPE_CHECKING, Any, cast

from varigen.catalogue.declaration import VECTORS
from varigen.catalogue.generator import Generator
from varigen.catalogue.setting import build_recipe, rising_recipe
from varigen.column import WHOLE
from varigen.errors import ParameterError, option
from varigen.kernel import program
from varigen.kernel.program import (
    BOOL,
    REFUSE,
    Explain,
    Symbol,
    argument,
    compiled,
    constant,
    operate,
    repeat,
    select,
)
from varigen.language.terms import OVERFLOW, Cells, Rows, Term, any_of, checked_sum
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


MOST_TERMS = 10**8  # of one total in one row
# A branch that is not taken still draws a short total, so that its condition shifts no stream.
MOST_IDLE_TERMS = 1000
_TOO_MANY = "totals within a total have over 1e8 terms in all"


class Total(Term):
    """It skips a null term, and is null if its count is."""

    draws_by_row = True

    def __init__(self, count: Term, term: Term) -> None:
        self.operands, self.type, self.nullable = (count, term), term.type, count.nullable

    def trace(self, rows: Rows) -> Cells:
        cells = self.operands[0].trace(rows)
        counts = cells.filled(0)
        right = (counts >= 0) & (counts <= MOST_TERMS) & (counts == operate("floor", counts))
        rule = "the count of a total must be a whole number from 0 to 1e8, not {}"
        rows.refuse(~right, rule, counts)
        if rows.taken is not None:
            right &= rows.taken | (counts <= MOST_IDLE_TERMS)
        whole = select(right, counts, 0).astype(WHOLE.dtype)
        is_keyed = rows.draws.is_keyed or self in rows.draws.tracer.cyclic
        return Cells((self._repeated if is_keyed else self._batched)(whole, rows), cells.missing)

    def _repeated(self, counts: Symbol, rows: Rows) -> Symbol:
        """Within each row, for draws whose uniforms are keyed by the number of their term."""
        checks: list[Symbol] = []
        draws = rows.draws
        repeats = counts if draws.repeats is None else counts * draws.repeats
        rows.refuse(repeats > MOST_TERMS, _TOO_MANY)

        def step(total: Symbol, done: Symbol) -> tuple[Symbol, Symbol, Symbol]:
            inner = rows._replace(
                checks=checks,
                draws=draws._replace(is_keyed=True, terms=(*draws.terms, done), repeats=repeats),
            )
            term = self.operands[1].trace(inner).filled(0)
            if total.dtype == WHOLE.dtype:
                inner.refuse(checked_sum(total, term, total + term), f"a total {OVERFLOW}")
            is_done = reduce(operator.or_, (x.operands[0] for x in checks), done + 1 >= counts)
            return ~is_done, total + term, done + 1

        zero = constant(0).astype(self.type.dtype)
        return repeat(step, (counts > 0) & (repeats <= MOST_TERMS), zero, 0, checks=checks)[0]

    def _batched(self, counts: Symbol, rows: Rows) -> Symbol:
        """By a program of its own, which has a row for each term."""
        if rows.draws.repeats is not None:
            is_new = rows.row != Symbol("previous", WHOLE.dtype, [rows.row])
            too_many = Symbol("accumulate", WHOLE.dtype, [counts, is_new]) > MOST_TERMS
            rows.refuse(too_many, _TOO_MANY)
            counts = select(too_many, 0, counts)
        outer: dict[Symbol, Symbol] = {}

        def picked(symbol: Any) -> Any:
            if symbol is None:
                return None
            return outer.setdefault(symbol, argument(len(outer), symbol.dtype))

        inner = rows._replace(
            column=lambda name: rows.column(name).each(picked),
            checks=[],
            draws=rows.draws._replace(repeats=counts),
            **{name: picked(getattr(rows, name)) for name in ("row", "taken", "kept")},
        )
        terms = self.operands[1].trace(inner).filled(0)
        sums = program.total(counts, compiled([terms], inner.checks), list(outer))
        rows.checks.append(sums)
        rows.refuse(sums.part(1, BOOL), f"a total {OVERFLOW}")
        return sums.part(0, terms.dtype)
