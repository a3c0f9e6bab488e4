"""From a distribution written in a formula to a draw."""

from __future__ import annotations

from varigen.catalogue.arguments import Arguments
from varigen.catalogue.declaration import DISCRETE, Distribution
from varigen.catalogue.model import Model
from varigen.catalogue.specs import named_arguments, numeric_domain
from varigen.catalogue.targets import target_name
from varigen.errors import ParameterError, warn
from varigen.language.tree import Argument, Call, Name, Value, walk
from varigen.language.values import Numbers, Switch, constant_value, exact_whole, number_text
from varigen.lazy import Array, np
from varigen.models.draws import Draw, FixedDraw, VaryingDraw, fixed_draw
from varigen.models.scope import Bind, Scope
from varigen.models.term import Term
from varigen.models.terms import Constant

_FIXED_TEXT = "\n  a part or an interval cannot use a column; use if(), clip() or --where"


def _is_literal(value: Value) -> bool:
    """Whether it is a number without the help of any column."""
    return exact_whole(value.text) is not None or constant_value(value.text) is not None


def _columns_in(value: Value, scope: Scope) -> list[str]:
    nodes = walk(value.formula) if value.formula else ()
    return [node.text for node in nodes if isinstance(node, Name) and node.text in scope.columns]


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


def _entry(value: Value, scope: Scope, bind: Bind, plain: bool) -> str | float | Term:
    """Text for its domain to parse, a number, or a term that changes from row to row."""
    columns = _columns_in(value, scope)
    if plain and columns:
        name, place = columns[0], scope.passage.place(value.at)
        warn(f"{place}: {name} is the constant; write `{name}` for the column")
    if plain or (not columns and exact_whole(value.text) is not None):
        return value.text
    if value.formula is None:
        if value.mistake and not _is_literal(value):
            raise value.mistake
        return value.text
    try:
        term = bind(value.formula, scope)
    except ParameterError:
        if columns or not _is_literal(value):
            raise
        return value.text
    if term.labels and not isinstance(term, Constant):
        raise scope.error(value.at, "expected a number, found labels")
    if isinstance(term, Constant):
        return term.labels[0] if term.labels else term.value
    return term


def _numbers(
    distribution: Distribution, key: str, argument: Argument, scope: Scope, bind: Bind, plain: bool
) -> object:
    entries = [_entry(value, scope, bind, plain) for value in argument.entries]
    parameter, domain = distribution.parameter(key), numeric_domain(distribution, key)
    assert domain
    is_list = isinstance(argument.value, list)
    if not any(isinstance(entry, Term) for entry in entries):
        return entries if is_list else entries[0]
    if not (parameter and isinstance(parameter.domain, Numbers)):
        if is_list:
            raise scope.error(argument.at, f"{key} takes one number, not a list,")
        return entries[0]
    return [e if isinstance(e, Term) else Constant(domain.parse(e, key)) for e in entries]


def _no_rows(terms: Term | list[Term]) -> Array:
    return np.empty((len(terms), 0)) if isinstance(terms, list) else np.empty(0, terms.dtype)


def _built(distribution: Distribution, arguments: list[tuple[str, object]], fast: bool) -> Draw:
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
        from varigen.catalogue.by_row import RowModel

        shapes = {key: _no_rows(terms) for key, terms in varying.items()}
        with np.errstate(all="ignore"):
            draw = VaryingDraw(RowModel(distribution, fixed, shapes), list(varying.values()))
    else:
        draw = fixed_draw(Model(distribution, fixed), fast)
    draw.no_replace = no_replace
    return draw


def bind_draw(
    distribution: Distribution,
    call: Call | Name,
    scope: Scope,
    bind: Bind,
    *,
    plain: bool = False,
    further: Arguments = (),
) -> Term:
    arguments: list[tuple[str, object]] = []
    for key, argument in named_arguments(distribution, call, scope.passage):
        if numeric_domain(distribution, key):
            arguments.append((key, _numbers(distribution, key, argument, scope, bind, plain)))
        else:
            arguments.append((key, argument.text))
    try:
        draw = _built(distribution, [*arguments, *further], scope.fast)
    except ParameterError as error:
        if scope.idle:
            return Constant(0 if distribution.group == DISCRETE else 0.0)
        if scope.passage.where == "formula":
            raise
        hint = _FIXED_TEXT * any(f"'{name}'" in str(error) for name in scope.columns)
        raise ParameterError(f"{scope.passage.place(call.at)}: {error}{hint}") from None
    draw.at = call.at
    if isinstance(draw, FixedDraw) and isinstance(call, Call) and draw.model.solved:
        kept = [a.source for a in call.arguments if not target_name(distribution, a.name or "")]
        kept += [f"{name}={number_text(x)}" for name, x in draw.model.solved.items()]
        draw.rewritten = call.source, f"{call.name}({', '.join(kept)})"
    return draw
