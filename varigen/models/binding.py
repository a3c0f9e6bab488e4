"""What a model adds to the language: draws, totals, runs, and the files that it picks from."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, ClassVar, cast

from varigen.catalogue.arguments import Arguments, target_name
from varigen.catalogue.declaration import DISCRETE, Distribution
from varigen.catalogue.generator import Generator
from varigen.catalogue.index import distributions, lookup
from varigen.catalogue.specs import named_arguments, numeric_domain
from varigen.column import DOUBLE, TEXT, WHOLE
from varigen.errors import ParameterError, option, warn
from varigen.kernel.program import Symbol, argument
from varigen.kernel.program import call as python_call
from varigen.language.binding import RowScope, summable
from varigen.language.operations import noun
from varigen.language.parser import Argument, Call, Name, Node, Value, walk
from varigen.language.scope import Form
from varigen.language.state import RunNumber
from varigen.language.terms import Constant, Operation, Rows, Term
from varigen.language.values import Numbers, Switch, constant_value, exact_whole, number_text
from varigen.models import files
from varigen.models.draws import Draw, FixedDraw, Total, VaryingDraw, refusing


def called_distribution(call: Call) -> Distribution | None:
    """gamma(x) and exp(x) are the functions."""
    by_position = bool(call.arguments) and not call.arguments[0].name
    return None if call.name in RowScope.forms and by_position else lookup(call.name)


def _is_literal(value: Value) -> bool:
    """Whether it is a number without the help of any column."""
    return exact_whole(value.text) is not None or constant_value(value.text) is not None


def is_plain(distribution: Distribution, call: Call | Name) -> bool:
    """A SPEC of numbers, all given by name. It means the same whatever the columns are called."""
    return isinstance(call, Name) or all(
        argument.name
        and (
            not numeric_domain(distribution, argument.name)
            or all(map(_is_literal, argument.entries))
        )
        for argument in call.arguments
    )


def _typed(terms: Term | list[Term]) -> Any:
    """Symbols that have only the types of these terms."""
    return list(map(_typed, terms)) if isinstance(terms, list) else argument(0, terms.type.dtype)


def _total(scope: ModelScope, call: Call, count: Node, node: Node) -> Term:
    counts, term = scope.number(count), summable(scope.but(in_total=True), node)
    if any(isinstance(part, FixedDraw) and part.is_process for part in term.walk()):
        raise scope.error(call.at, "total adds up independent values, and not those of a process,")
    return Total(scope.converted(counts, DOUBLE) if counts.type.places else counts, term)


def _uuid(scope: ModelScope, call: Call) -> Term:
    """From four draws of 32 bits, which any engine's uniforms can give."""
    from varigen.kernel.templates import uuids

    def identifiers(_: Any, *uniforms: Any) -> Any:
        a, b, c, d = ((u * 2.0**32).astype(WHOLE.dtype) for u in uniforms)
        return python_call(lambda *words: uuids(*words).values, "S", a * 2**32 + b, c * 2**32 + d)

    draws = [scope.own_draw(call, "uniform") for _ in range(4)]
    return scope.applied(lambda _: Operation(TEXT, identifiers), draws)


def _theory(scope: ModelScope, call: Call, first: Node, second: Node) -> Term:
    """cdf(x, SPEC) and quantile(SPEC, p)"""
    from varigen.catalogue.setting import PortableLaw

    spec, node = (second, first) if call.name == "cdf" else (first, second)
    draw = scope.bind(spec)
    if not isinstance(draw, FixedDraw) or draw.is_process or draw.components:
        form = "cdf(x, normal(10, 2))" if call.name == "cdf" else "quantile(normal(10, 2), p)"
        problem = f"{call.name} needs one distribution with fixed parameters, as in {form},"
        raise scope.error(spec.at, problem)
    try:
        law = PortableLaw(draw.generator)
    except ParameterError as error:
        raise scope.error(spec.at, f"{error},") from None

    def apply(rows: Rows, x: Symbol) -> Symbol:
        with refusing(call.name, rows):
            return law.cdf(x) if call.name == "cdf" else law.quantile(x)

    operation = Operation(DOUBLE if call.name == "cdf" else law.type, apply)
    return scope.applied(lambda _: operation, [scope.converted(scope.number(node), DOUBLE)])


class ModelScope(files.FileScope):
    forms: ClassVar = {
        **RowScope.forms,
        "total": Form(_total, range(2, 3)),
        "cdf": Form(_theory, range(2, 3)),
        "quantile": Form(_theory, range(2, 3)),
        "uuid": Form(_uuid, range(1)),
        "pick": Form(files.pick, range(2, 3), takes_names=True),
        "lookup": Form(files.lookup, range(2, 3), takes_names=True),
    }
    keywords: ClassVar = {**RowScope.keywords, "run": RunNumber()}

    fast = False

    def other_names(self) -> Iterable[str]:
        return [word for d in distributions() for word in (d.name, *d.aliases)]

    def _note_hyphen(self, name: str, at: int) -> None:
        if "-" in name and (first := name.partition("-")[0]) in self.columns:
            place = self.span.place(at)
            warn(f"{place}: {name} is the distribution; write {first} - ... to subtract")

    def built_in(self, node: Name) -> Term | None:
        if not (distribution := lookup(node.text)):
            return super().built_in(node)
        self._note_hyphen(node.text, node.at)
        try:
            return self.draw(distribution, node)
        except ParameterError:
            if node.text not in self.later:
                raise
        return None

    def call(self, node: Call) -> Term:
        if distribution := called_distribution(node):
            self._note_hyphen(node.name, node.at)
            return self.draw(distribution, node)
        if len(node.arguments) > 1 and (meant := lookup(node.name)):
            named_arguments(meant, node, self.span)  # refuses, and shows the named form
        return super().call(node)

    def _entry(self, value: Value, plain: bool) -> str | float | Term:
        """Text for its domain to parse, a number, or a term that changes from row to row."""
        nodes = walk(value.formula) if value.formula else ()
        columns = [x.text for x in nodes if isinstance(x, Name) and x.text in self.columns]
        if plain and columns:
            name, place = columns[0], self.span.place(value.at)
            warn(f"{place}: {name} is the constant; write `{name}` for the column")
        if plain or (not columns and exact_whole(value.text) is not None):
            return value.text
        if value.formula is None:
            if value.mistake and not _is_literal(value):
                raise value.mistake
            return value.text
        try:
            term = self.bind(value.formula)
        except ParameterError:
            if columns or not _is_literal(value):
                raise
            return value.text
        if isinstance(term, Constant) and term.type.labels:
            return cast("str | float | Term", term.type.labels[term.value])
        if noun(term.type) != "numbers":
            raise self.error(value.at, f"expected a number, found {noun(term.type)}")
        term = self.converted(term, DOUBLE) if term.type.places else term
        return term.value if isinstance(term, Constant) else term

    def _numbers(self, distribution: Distribution, key: str, given: Argument, plain: bool) -> Any:
        entries = [self._entry(value, plain) for value in given.entries]
        parameter, domain = distribution.parameter(key), numeric_domain(distribution, key)
        assert domain
        is_list = isinstance(given.value, list)
        if not any(isinstance(entry, Term) for entry in entries):
            return entries if is_list else entries[0]
        if not (parameter and isinstance(parameter.domain, Numbers)):
            if is_list:
                raise self.error(given.at, f"{key} takes one number, not a list,")
            return entries[0]
        return [e if isinstance(e, Term) else Constant(domain.parse(e, key)) for e in entries]

    def _built(self, distribution: Distribution, node: Node, arguments: Arguments) -> Draw:
        varying: dict[str, Term | list[Term]] = {}
        fixed, no_replace = [], False
        for key, value in arguments:
            first = value[0] if isinstance(value, list) and value else value
            if key.replace("-", "_") == "no_replace":
                no_replace = Switch().parse(value, "no_replace")
            elif isinstance(first, Term) and key not in varying:
                varying[key] = value if isinstance(value, list) else first
            else:
                fixed.append((key, value))
        draw: Draw
        if varying:
            from varigen.catalogue.by_row import RowGenerator

            typed = {key: _typed(terms) for key, terms in varying.items()}
            draw = VaryingDraw(RowGenerator(distribution, fixed, typed), list(varying.values()))
        else:
            if id(node) not in self.kept:
                self.kept[id(node)] = Generator(distribution, fixed)
            draw = FixedDraw(self.kept[id(node)], self.fast)
        draw.at, draw.no_replace = node.at, no_replace
        return draw

    def own_draw(self, node: Node, name: str, **parameters: Any) -> Draw:
        distribution = lookup(name)
        assert distribution
        return self._built(distribution, node, list(parameters.items()))

    def draw(
        self,
        distribution: Distribution,
        call: Call | Name,
        *,
        plain: bool = False,
        further: Arguments = (),
    ) -> Term:
        arguments: list[tuple[str, object]] = []
        for key, given in named_arguments(distribution, call, self.span):
            is_numeric = numeric_domain(distribution, key)
            value = self._numbers(distribution, key, given, plain) if is_numeric else given.text
            arguments.append((key, value))
        try:
            draw = self._built(distribution, call, [*arguments, *further])
        except ParameterError as error:
            if self.idle:
                return Constant(0 if distribution.group == DISCRETE else 0.0)
            if self.span.where == "formula":
                raise
            problem = f"{self.span.place(call.at)}: {error}"
            if any(f"'{name}'" in str(error) for name in self.columns):
                problem += "\n  a part or an interval cannot use a column; "
                problem += f"use if(), clip() or {option('where')}"
            raise ParameterError(problem) from None
        if isinstance(draw, FixedDraw) and isinstance(call, Call) and draw.generator.solved:
            kept = [a.source for a in call.arguments if not target_name(distribution, a.name or "")]
            kept += [f"{name}={number_text(x)}" for name, x in draw.generator.solved.items()]
            draw.rewritten = call.source, f"{call.name}({', '.join(kept)})"
        return draw
