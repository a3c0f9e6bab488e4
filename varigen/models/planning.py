"""From the user's formulas to a plan."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from varigen.catalogue.arguments import Arguments
from varigen.catalogue.declaration import REQUIRED, Distribution, flag
from varigen.catalogue.index import lookup
from varigen.catalogue.model import Model, build_model
from varigen.catalogue.specs import CATALOGUE, named_forms
from varigen.errors import ParameterError, quoted, suggestion, warn
from varigen.io.read.options import ReadOptions
from varigen.language.model_file import Copula, Correlation, Definition, Statement
from varigen.language.parser import parse
from varigen.language.passage import Passage
from varigen.language.tree import Call, Name, Node
from varigen.language.values import Whole, items
from varigen.models.binding import bind, called_distribution, numeric
from varigen.models.binding_draws import bind_draw, is_plain
from varigen.models.plan import CONDITION, LONE_NAME, Column, Dependence, Plan
from varigen.models.scope import Scope
from varigen.models.term import Term
from varigen.models.terms import Constant


def _whole_formula(tree: Node, scope: Scope, further: Arguments = ()) -> Term:
    """A plain SPEC means its distribution, even beside a column of the same name."""
    distribution = None
    if isinstance(tree, Call):
        distribution = called_distribution(tree)
    elif isinstance(tree, Name) and not tree.in_backticks:
        name, taken = tree.text, tree.text in scope.columns or tree.text in scope.later
        distribution = lookup(name)
        if distribution and taken and _needs_parameters(distribution):
            distribution = None
        if distribution and name in scope.columns:
            place = scope.passage.place(tree.at)
            warn(f"{place}: {name} is a fresh draw; write `{name}` for the column")
    if distribution and isinstance(tree, Call | Name):
        plain = is_plain(distribution, tree)
        return bind_draw(distribution, tree, scope, bind, plain=plain, further=further)
    term = bind(tree, scope)
    if isinstance(term, Constant) and isinstance(tree, Call) and (meant := lookup(tree.name)):
        warn(f"{tree.source} is the function; for a draw write {named_forms(meant, tree)}")
    if key := next((key for key, value in further if _belongs(key, value)), None):
        raise ParameterError(
            f"{flag(key)} belongs to one distribution, not to a formula; put {key}=... in its call"
        )
    return term


def _belongs(key: str, value: object) -> bool:
    """The options for reading may be meant for --uniforms @FILE."""
    return value is not None and key not in ReadOptions._fields


def _needs_parameters(distribution: Distribution) -> bool:
    return any(p.default is REQUIRED for p in distribution.usual_parameters)


def formula_plan(text: str, further: Arguments = (), fast: bool = False) -> Plan:
    """`further` arguments go to its distribution, if it is one."""
    passage = Passage(text, "formula")
    tree = parse(passage, CATALOGUE)
    term = _whole_formula(tree, Scope(passage, {}, fast=fast), further)
    return Plan([Column(LONE_NAME, term)], is_table=False, title=text.strip())


def formula_model(text: Any, further: Arguments = ()) -> Model:
    """For those that need a theory, which a formula does not have."""
    if not isinstance(text, str):
        raise ParameterError("SPEC must be the name of a distribution or a SPEC")
    tree = parse(Passage(text, "formula"), CATALOGUE)
    named = called_distribution(tree) if isinstance(tree, Call) else None
    if isinstance(tree, Name) or (isinstance(tree, Call) and named and is_plain(named, tree)):
        return build_model(text, further)  # with no recipe, which a test of data does not need
    if model := formula_plan(text, further).model:
        return model
    raise ParameterError(
        f"{quoted(text)} is a formula, and has no theory to test against; give one distribution "
        "with fixed parameters, or draw a baseline from the formula and use varigen compare"
    )


def _listed(value: Any, names: list[str], option: str) -> list[str]:
    """Names with commas between, perhaps several times over."""
    found = []
    for text in [value] if isinstance(value, str) else value or ():
        for entry in [text] if text in names else items(text, option):
            if (name := entry if entry in names else str(entry).strip("`")) not in names:
                hint = suggestion(name, names) or f"; there are {quoted(', '.join(names))}"
                raise ParameterError(f"{option}: no column is named {quoted(name)}{hint}")
            found.append(name)
    return list(dict.fromkeys(found))


def _columns(defined: list[Definition], fast: bool) -> list[Column]:
    terms: dict[str, Term] = {}
    columns, later = [], {name for name, _ in defined}
    for name, passage in defined:
        place = f"column {quoted(name, 30)}"
        line = f"{passage.where}, line {passage.line}: " * bool(passage.line)
        if not isinstance(name, str) or not name or name in terms:
            raise ParameterError(f"{line}each column needs a name of its own, not {quoted(name)}")
        terms[name] = _whole_formula(parse(passage, CATALOGUE), Scope(passage, terms, later, fast))
        columns.append(Column(name, terms[name], line + place))
        later.discard(name)
    return columns


def table_plan(
    statements: Sequence[Statement],
    *,
    keep: Any = None,
    drop: Any = None,
    where: Any = None,
    first_row: Any = None,
    dependence: Dependence | None = None,
    fast: bool = False,
) -> Plan:
    columns = _columns([s for s in statements if isinstance(s, Definition)], fast)
    if not columns:
        raise ParameterError("a table needs a column, such as 'wait=exponential(rate=2)'")
    names = [column.name for column in columns]
    dropped = _listed(drop, names, "--drop")
    shown = [name for name in _listed(keep, names, "--keep") or names if name not in dropped]
    if not shown:
        raise ParameterError("--drop leaves no column")
    condition = None
    if tests := [where] if isinstance(where, str) else list(where or ()):
        passage = Passage(tests[0] if len(tests) == 1 else f"({') and ('.join(tests)})", CONDITION)
        scope = Scope(passage, {column.name: column.term for column in columns}, fast=fast)
        condition = Column(CONDITION, numeric(parse(passage, CATALOGUE), scope), CONDITION)
    first = 1 if first_row is None else Whole(-(1 << 62), 1 << 62).parse(first_row, "--first-row")
    dependence = (dependence or Dependence())._replace(
        correlate_lines=[s for s in statements if isinstance(s, Correlation)],
        copula_lines=[s for s in statements if isinstance(s, Copula)],
    )
    return Plan(
        columns,
        is_table=True,
        shown=shown,
        condition=condition,
        first_row=first,
        dependence=dependence,
    )
