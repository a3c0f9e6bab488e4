"""Reports: formulas over statistics, such as sum(cost) / sum(items) or mean(max(price))."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from varigen.catalogue.specs import CATALOGUE
from varigen.column import DAY, DOUBLE, Column, Type
from varigen.errors import ParameterError, option, quoted
from varigen.language.binding import ColumnFormula
from varigen.language.operations import CONSTANTS, WrongType, common_type
from varigen.language.parser import (
    Call,
    Chain,
    Name,
    Node,
    Number,
    Prefixed,
    Span,
    Value,
    parse,
    walk,
)
from varigen.language.quoting import quoted_name
from varigen.lazy import np
from varigen.stats.judging import COMPARISONS

_OF_ONE = "mean", "sd", "median", "sum", "min", "max", "last"
_WITH_A_LEVEL = "quantile", "shortfall"
_MIRRORED = {">": "<", ">=": "<=", "<": ">", "<=": ">="}


class Statistic(NamedTuple):
    name: str  # median is a quantile; and a bare column is a `constant`, which must not vary
    level: float
    argument: Formula
    at: int


class Formula(NamedTuple):
    """In its tree each statistic is a name. With none, it is a formula of a row's columns."""

    text: str
    span: Span
    tree: Node
    statistics: dict[str, Statistic]

    @property
    def only(self) -> Statistic | None:
        """The statistic, if the formula is nothing more."""
        return self.statistics.get(self.tree.text) if isinstance(self.tree, Name) else None

    def names(self, columns: Collection[str]) -> list[str]:
        """Those of these columns that it names."""
        return [n.text for n in walk(self.tree) if isinstance(n, Name) and n.text in columns]


class Rule(NamedTuple):
    """Of --fail-if."""

    text: str
    report: Formula
    comparison: str
    limit: Column  # of one row

    def limit_for(self, type: Type) -> float:
        """In the numbers of a report of this type: days for a date, and seconds for a time."""
        if not self.limit.type.is_time:
            return float(self.limit.numbers()[0])
        try:
            offset = common_type([type, self.limit.type]).offset or 0
        except WrongType as error:
            raise ParameterError(f"{option('fail_if')} {quoted(self.text)}: {error}") from None
        # Beside a time, a date is its midnight on that time's clock.
        seconds = float(self.limit.seconds()[0]) - (offset if self.limit.type.kind == "date" else 0)
        return (seconds + offset) / DAY if type.kind == "date" else seconds


def row_formulas(formulas: Iterable[Formula]) -> dict[str, Formula]:
    """What their statistics take from each row, at any depth, by its text."""
    found: dict[str, Formula] = {}
    for formula in formulas:
        for _, _, argument, _ in formula.statistics.values():
            found |= row_formulas([argument]) if argument.statistics else {argument.text: argument}
    return found


def is_nested(report: Formula) -> bool:
    return any(statistic.argument.statistics for statistic in report.statistics.values())


def column_formula(name: str) -> Formula:
    text = quoted_name(name)
    return Formula(text, Span(text, option("report")), Name(0, name, True), {})


def in_each_run(formula: Formula) -> Formula:
    """Its mean in each run, unless it has one value a run already."""
    if formula.statistics:
        return formula
    text = f"mean({formula.text})"
    statistics = {text: Statistic("mean", math.nan, formula, 0)}
    return Formula(text, formula.span, Name(0, text, True), statistics)


def _is_statistic(node: Node) -> bool:
    """min and max of several values, and the quantile of a distribution, are functions."""
    if not isinstance(node, Call):
        return False
    if node.name in ("min", "max"):
        return len(node.arguments) < 2
    if node.name == "quantile" and node.operands:
        first = node.operands[0]
        if isinstance(first, Call) and not _is_statistic(first):
            return not CATALOGUE.is_distribution(first.name)
    return node.name in (*_OF_ONE, *_WITH_A_LEVEL, "count")


def _with_operands(node: Node, changed: Callable[[Node], Node]) -> Node:
    def entry(value: Value) -> Value:
        return value if value.formula is None else value._replace(formula=changed(value.formula))

    if isinstance(node, Prefixed):
        return node._replace(operand=changed(node.operand))
    if isinstance(node, Chain):
        return node._replace(operands=list(map(changed, node.operands)))
    if not isinstance(node, Call):
        return node
    arguments = [
        a._replace(value=entry(a.value) if isinstance(a.value, Value) else [*map(entry, a.value)])
        for a in node.arguments
    ]
    return node._replace(arguments=arguments)


def substituted(node: Node, trees: Mapping[str, Node]) -> Node:
    """With these trees in place of their names."""
    if isinstance(node, Name):
        return trees.get(node.text, node)
    return _with_operands(node, lambda operand: substituted(operand, trees))


def _constant(span: Span, tree: Node) -> Column:
    for node in walk(tree):
        if isinstance(node, Name) and node.text not in CONSTANTS:
            raise span.error(node.at, f"expected a fixed number, not {quoted(node.text)},")
    row = [Column("", DOUBLE, np.zeros(1))]
    formula = ColumnFormula(span, row, tree)
    if formula.type.is_label:
        raise span.error(tree.at, "expected a number, a date(...) or a time(...)")
    if np.isnan((value := formula(row)).numbers()[0]):
        raise span.error(tree.at, "expected a number, not nan, an undefined value,")
    return value


class _Reader(NamedTuple):
    span: Span
    columns: Collection[str]

    def formula(self, text: str, tree: Node, depth: int) -> Formula:
        """`depth` is the number of statistics around it."""
        statistics: dict[str, Statistic] = {}
        found = [node for node in walk(tree) if _is_statistic(node)]
        if found and depth > 1:
            problem = "statistics nest only two deep: one in each run, and one over the runs"
            raise self.span.error(found[0].at, problem)
        if found:
            tree = self.replaced(tree, statistics, depth)
        return Formula(text, self.span, tree, statistics)

    def replaced(self, node: Node, statistics: dict[str, Statistic], depth: int) -> Node:
        if isinstance(node, Name) and node.text in self.columns:
            column = column_formula(node.text)
            statistics[column.text] = Statistic("constant", math.nan, column, node.at)
            return Name(node.at, column.text, True)
        if isinstance(node, Call) and _is_statistic(node):
            statistics[node.source] = self.statistic(node, depth)
            return Name(node.at, node.source, True)
        if isinstance(node, Call) and node.name in ("lag", "cumsum", "queue", "once"):
            raise self.span.error(node.at, f"{node.name} must stand inside a statistic")
        return _with_operands(node, lambda operand: self.replaced(operand, statistics, depth))

    def statistic(self, call: Call, depth: int) -> Statistic:
        if call.name == "count" and not call.arguments:
            ones = Formula("1", self.span, Number(call.at, "1"), {})
            return Statistic("count", math.nan, ones, call.at)
        has_level = call.name in _WITH_A_LEVEL
        names = [argument.name for argument in call.arguments]
        allowed = [[None, None], [None, "p"]] if has_level else [[None]]
        if names not in allowed or len(call.operands) != len(names):
            example = f"{call.name}(x, 0.95)" if has_level else f"{call.name}(x)"
            raise self.span.error(call.at, f"write this statistic as {example}")
        level = 0.5 if call.name == "median" else math.nan
        if has_level:
            level = float(_constant(self.span, call.operands[1]).numbers()[0])
            if not 0 <= level <= 1:
                hint = f" (for {level:g}%, write {level / 100:g})" if 1 < level < 100 else ""
                raise self.span.error(call.operands[1].at, f"p must be from 0 to 1{hint}")
        argument = self.formula(call.arguments[0].source, call.operands[0], depth + 1)
        name = "quantile" if call.name == "median" else call.name
        return Statistic(name, level, argument, call.at)

    def report(self, text: str, tree: Node) -> Formula:
        report = self.formula(text, tree, 0)
        if not report.statistics:
            calls = [node.name for node in walk(tree) if isinstance(node, Call)]
            example = "" if calls or len(text) > 40 else f", as in {quoted(f'mean({text})')}"
            raise self.span.error(
                tree.at,
                f"a report needs one of {', '.join(_OF_ONE + _WITH_A_LEVEL)} and count{example}",
            )
        return report


def _rule(text: str, columns: Collection[str]) -> Rule:
    """With statistics on both sides, it is their difference that is held against 0."""
    span = Span(text, option("fail_if"))
    tree, reader = parse(span, CATALOGUE), _Reader(span, columns)
    if not isinstance(tree, Chain) or len(tree.marks) > 1 or tree.marks[0] not in COMPARISONS:
        raise span.error(0, "a rule is one comparison by <, <=, > or >=, as in mean(x) > 5")
    (left, right), comparison = tree.operands, tree.marks[0]
    mark = max(text.rfind(sign, 0, right.at) for sign in "<>")
    texts = text[:mark].strip(), text[mark + len(comparison) :].strip()

    def varies(side: Node) -> bool:
        return any(
            _is_statistic(node) or (isinstance(node, Name) and node.text in columns)
            for node in walk(side)
        )

    if not varies(right):
        report, limit = reader.report(texts[0], left), _constant(span, right)
    elif not varies(left):
        report, limit = reader.report(texts[1], right), _constant(span, left)
        comparison = _MIRRORED[comparison]
    else:
        both = Chain(0, [left, right], ["-"])
        report, limit = (
            reader.report(f"{texts[0]} - ({texts[1]})", both),
            _constant(span, Number(0, "0")),
        )
    return Rule(text.strip(), report, comparison, limit)


def parse_questions(
    reports: Sequence[str], rules: Sequence[str], columns: Collection[str]
) -> tuple[list[Formula], list[Rule]]:
    """The report of a rule follows the others, unless it is one of them."""
    spans = [Span(text, option("report")) for text in reports]
    formulas = [_Reader(s, columns).report(s.text.strip(), parse(s, CATALOGUE)) for s in spans]
    parsed = [_rule(text, columns) for text in rules]
    for rule in parsed:
        if rule.report.text not in [formula.text for formula in formulas]:
            formulas.append(rule.report)
    return formulas, parsed
