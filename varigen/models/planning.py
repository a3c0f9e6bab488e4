"""From the user's formulas to a plan."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from varigen.catalogue.arguments import Arguments
from varigen.catalogue.declaration import REQUIRED, Distribution
from varigen.catalogue.generator import Generator, build_generator
from varigen.catalogue.index import lookup
from varigen.catalogue.specs import CATALOGUE, named_forms
from varigen.column import Type
from varigen.errors import ParameterError, option, quoted, suggestion, warn
from varigen.language.parser import Call, Name, Node, Span, parse, walk
from varigen.language.state import Lagged, RowNumber, RunNumber
from varigen.language.terms import ColumnValue, Constant, Null, Term
from varigen.language.values import items
from varigen.models.binding import ModelScope, called_distribution, is_plain
from varigen.models.definitions import Definition, Keep, Statement, definition
from varigen.models.plan import LONE_NAME, Copula, Correlation, Dependence, Plan, Variable
from varigen.options.files import READING_INPUTS
from varigen.options.sampling import COUNT


def _needs_parameters(distribution: Distribution) -> bool:
    return any(p.default is REQUIRED for p in distribution.usual_parameters)


def _whole_formula(tree: Node, scope: ModelScope, further: Arguments) -> Term:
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
            place = scope.span.place(tree.at)
            warn(f"{place}: {name} is a fresh draw; write `{name}` for the column")
    if distribution and isinstance(tree, Call | Name):
        return scope.draw(distribution, tree, plain=is_plain(distribution, tree), further=further)
    term = scope.bind(tree)
    if isinstance(term, Constant) and isinstance(tree, Call) and (meant := lookup(tree.name)):
        warn(f"{tree.source} is the function; for a draw write {named_forms(meant, tree)}")
    reading = {row.name for row in READING_INPUTS}  # these may be meant for a file of uniforms
    if key := next((key for key, x in further if x is not None and key not in reading), None):
        remedy = f"put {key}=... in its call"
        error = ParameterError(
            f"{option(key)} belongs to one distribution, not to a formula; {remedy}"
        )
        error.unknown_name = key
        raise error
    return term


def _names(tree: Node) -> set[str]:
    return {node.text for node in walk(tree) if isinstance(node, Name)}


def _shape(term: Term) -> tuple[Type, frozenset[str], bool]:
    """What a formula that uses it must know. The order of its labels is settled apart."""
    return term.type._replace(labels=None), frozenset(term.type.labels or ()), term.nullable


class _Planner:
    """Binds the columns of a model, and then further formulas over them."""

    def __init__(
        self, defined: Sequence[Definition], settings: Any, fast: bool, further: Arguments = ()
    ) -> None:
        self.fast, self.further = fast, further
        self.kept: dict[object, Any] = {}
        self.defined: dict[str, Definition] = {}
        for entry in defined:
            if not isinstance(entry.name, str) or not entry.name or entry.name in self.defined:
                problem = f"each column needs a name of its own, not {quoted(entry.name)}"
                raise ParameterError(_line_of(entry.span) + problem)
            self.defined[entry.name] = entry
        self.names = list(self.defined)
        self.folder = defined[-1].folder if defined else ""
        pairs = settings.items() if isinstance(settings, Mapping) else settings or ()
        self.defined |= {name: definition(name, formula) for name, formula in pairs}
        self.trees = {name: parse(entry.span, CATALOGUE) for name, entry in self.defined.items()}
        self.used = set().union(*map(_names, self.trees.values()))
        self.terms = self._settled(self._in_order())

    def _in_order(self) -> dict[str, Node]:
        """A name that a setting defines comes as early as its own formula allows."""
        order = list(self.names)
        for name in [name for name in self.trees if name not in order]:
            used = _names(self.trees[name])
            order.insert(max((i + 1 for i, x in enumerate(order) if x in used), default=0), name)
        return {name: self.trees[name] for name in order}

    def _scope(self, span: Span, terms: Mapping[str, Term], **settings: Any) -> ModelScope:
        return ModelScope(span, terms, fast=self.fast, kept=self.kept, **settings)

    def _bound(self, trees: dict[str, Node], **settings: Any) -> dict[str, Term]:
        terms: dict[str, Term] = {}
        later = dict(trees)
        for name, tree in trees.items():
            _, span, folder = self.defined[name]
            scope = self._scope(span, terms, later=later, folder=folder, **settings)
            term = _whole_formula(tree, scope, self.further if name in self.names else ())
            if (assumed := scope.assumed.get(name)) and _shape(assumed) == _shape(term):
                term = scope.converted(term, assumed.type)
            terms[name] = term
            del later[name]
        return terms

    def _settled(self, trees: dict[str, Node]) -> dict[str, Term]:
        """A lag of a later column takes its type, which may rest on that very lag. So the columns
        are bound again, each time with the types of the time before, until those stay."""
        calls = (node for tree in trees.values() for node in walk(tree) if isinstance(node, Call))
        if not any(call.name == "lag" for call in calls):
            return self._bound(trees)
        assumed: dict[str, Term] = {}
        while True:
            terms = self._bound(trees, assumed=assumed, open_labels=True)
            parts = (part for term in terms.values() for part in term.walk())
            looks_ahead = any(isinstance(part, Lagged) and part.looks_ahead for part in parts)
            if not looks_ahead or (
                assumed and all(_shape(assumed[x]) == _shape(terms[x]) for x in terms)
            ):
                return self._bound(trees, assumed=assumed)
            assumed = {
                name: term if isinstance(term, Null) else ColumnValue(name, term)
                for name, term in terms.items()
            }

    def columns(self, is_table: bool) -> list[Variable]:
        def place(name: str) -> str:
            if not is_table and name in self.names:
                return ""
            return f"{_line_of(self.defined[name].span)}column {quoted(name, 30)}"

        return [Variable(name, term, place(name)) for name, term in self.terms.items()]

    def extra(self, name: str, span: Span, tree: Node) -> Variable:
        self.used |= _names(tree)
        term = self._scope(span, self.terms, folder=self.folder).bind(tree)
        return Variable(name, term, span.where, f"\0{name}")

    def control(self, name: str, text: Any) -> Variable | None:
        """The formula of an option. Several tests must all hold."""
        texts = list(text) if isinstance(text, list | tuple) else [text]
        if text is None or not texts:
            return None
        if not all(isinstance(entry, str) for entry in texts):
            raise ParameterError(f"{option(name)} must be a formula, given as text")
        where = option(name)
        span = Span(texts[0] if len(texts) == 1 else f"({') and ('.join(texts)})", where)
        self.trees[where] = tree = parse(span, CATALOGUE)  # `kept` knows nodes by their ids
        self.used |= _names(tree)
        term = self._scope(span, self.terms, folder=self.folder).number(tree)
        return Variable(where, term, where, f"--{name}")

    def repetition(self, n: Any, runs: float | None, until: Any) -> dict[str, Any]:
        length, ending = None, self.control("until", until)
        if ending and isinstance(ending.term, Constant):
            raise ParameterError(f"{option('until')} takes a test of each row, such as 'at > 100'")
        if isinstance(n, str):
            try:
                COUNT.parse(n)
            except ParameterError as refusal:
                if runs is None and ("(" in n or n in self.terms):
                    hint = f"; a formula needs {option('runs')}"
                    raise ParameterError(f"{refusal}{hint}") from None
                if runs is None:
                    raise
                length = self.control("n", n)
        return {"runs": runs, "length": length, "until": ending}

    def require_settings_used(self, shown: Sequence[str]) -> None:
        """A slip in a name would change nothing."""
        for name in self.defined:
            if name not in (*self.names, *self.used, *shown):
                hint = suggestion(name, [*self.names, *self.used])
                raise ParameterError(f"{quoted(name)} is set, but no formula uses it{hint}")


def _line_of(span: Span) -> str:
    return f"{span.where}, line {span.line}: " if span.line else ""


def formula_plan(
    text: str,
    further: Arguments = (),
    fast: bool = False,
    *,
    n: Any = None,
    runs: float | None = None,
    until: Any = None,
    settings: Any = None,
) -> Plan:
    """`further` arguments go to its distribution, if it is one."""
    planner = _Planner([Definition(LONE_NAME, Span(text, "formula"))], settings, fast, further)
    repetition = planner.repetition(n, runs, until)
    planner.require_settings_used([])
    columns = planner.columns(is_table=False)
    return Plan(columns, is_table=False, shown=[LONE_NAME], title=text.strip(), **repetition)


def formula_generator(text: Any, further: Arguments = ()) -> Generator:
    """For those that need a theory, which a formula does not have."""
    if not isinstance(text, str):
        raise ParameterError("SPEC must be the name of a distribution or a SPEC")
    tree = parse(Span(text, "formula"), CATALOGUE)
    named = called_distribution(tree) if isinstance(tree, Call) else None
    if isinstance(tree, Name) or (isinstance(tree, Call) and named and is_plain(named, tree)):
        return build_generator(text, further)  # with no recipe, which a test of data does not need
    if generator := formula_plan(text, further).generator:
        return generator
    raise ParameterError(
        f"{quoted(text)} is a formula, and has no theory to test against; give one distribution "
        "with fixed parameters, or draw a baseline from the formula and use varigen compare"
    )


def _listed(value: Any, names: list[str], where: str) -> list[str]:
    """Names with commas between, perhaps several times over."""
    found = []
    is_several = isinstance(value, Iterable) and not isinstance(value, str)
    for text in () if value is None else value if is_several else [value]:
        for entry in [text] if text in names else items(text, where):
            if (name := entry if entry in names else str(entry).strip("`")) not in names:
                hint = suggestion(name, names) or f"; there are {quoted(', '.join(names))}"
                raise ParameterError(f"{where}: no column is named {quoted(name)}{hint}")
            found.append(name)
    return list(dict.fromkeys(found))


def _shown(statements: Sequence[Statement], planner: _Planner, keep: Any, drop: Any) -> list[str]:
    """A model's keep line hides those of its columns before it that it does not name."""
    names, usual = list(planner.defined), []
    for statement in statements:
        if isinstance(statement, Definition):
            usual.append(statement.name)
        elif isinstance(statement, Keep):
            usual = _listed(statement.names, names, statement.place)
    dropped = _listed(drop, names, option("drop"))
    kept = _listed(keep, names, option("keep")) or dict.fromkeys(usual)
    if not (shown := [name for name in kept if name not in dropped]):
        raise ParameterError(f"{option('drop')} leaves no column")
    return shown


def table_plan(
    statements: Sequence[Statement],
    *,
    keep: Any = None,
    drop: Any = None,
    where: Any = None,
    first_row: int | None = None,
    n: Any = None,
    runs: float | None = None,
    until: Any = None,
    settings: Any = None,
    extra: Mapping[str, tuple[Span, Node]] | None = None,
    numbered: bool = False,
    also: str | None = None,
    idle_settings: bool = False,
    dependence: Dependence | None = None,
    fast: bool = False,
) -> Plan:
    """`n` matters only if it is a formula. The `settings` are pairs of a name and a formula. Each
    block has the shown columns, the `extra` formulas, and if it is `numbered` the run and the row.
    The column `also` is an extra one, unless it is shown. A setting that no formula uses is
    refused, unless `idle_settings` are allowed."""
    planner = _Planner([s for s in statements if isinstance(s, Definition)], settings, fast)
    if not planner.names:
        raise ParameterError("a table needs a column, such as 'wait=exponential(rate=2)'")
    shown, condition = _shown(statements, planner, keep, drop), planner.control("where", where)
    repetition = planner.repetition(n, runs, until)
    further = [planner.extra(name, *formula) for name, formula in (extra or {}).items()]
    if also in planner.terms and also not in shown:
        further.append(Variable(also, ColumnValue(also, planner.terms[also]), stream="\0"))
    if numbered:
        further += [Variable("\0run", RunNumber()), Variable("\0row", RowNumber())]
    if not idle_settings:
        planner.require_settings_used(shown)
    dependence = (dependence or Dependence())._replace(
        correlate_lines=[s for s in statements if isinstance(s, Correlation)],
        copula_lines=[s for s in statements if isinstance(s, Copula)],
    )
    return Plan(
        planner.columns(is_table=True),
        is_table=True,
        shown=shown,
        extra=further,
        condition=condition,
        first_row=1 if first_row is None else first_row,
        dependence=dependence,
        **repetition,
    )
