"""The report and the figure of `compare`."""

from __future__ import annotations

import math
from typing import Any

from rich.text import Text

from varigen.report import compare_figure
from varigen.report.check import cases_of, notes_on, p_value_text, print_tests, print_verdict
from varigen.report.gates import Case, gate_cases, marked, print_gate_table, print_gate_verdict
from varigen.report.terminal import (
    BAD,
    GOOD,
    QUIET,
    STRONG,
    Page,
    counted,
    grid,
    number,
    print_notes,
    shortened,
    visible,
)
from varigen.stats.compare.tables import TablesResult, worst_first
from varigen.stats.compare.verdict import BenchmarksResult, CompareResult
from varigen.stats.judging import Gate

Result = CompareResult | BenchmarksResult | TablesResult

_MOST_LABELS = 10
_FEWEST_FINDINGS, _MOST_FINDINGS = 4, 8
_MOST_NOTES = 6
_PERCENTILE_NAMES: dict[float, str] = {0: "least", 50: "median", 100: "greatest"}


def _answer(result: Result) -> str:
    if isinstance(result, TablesResult):
        if result.passed:
            beyond = f" by more than {result.tolerance:g}" if result.tolerance else ""
            return f"There is no evidence that the tables differ{beyond}"
        columns, pairs = (sum(not f for f in own) for own in (result.columns, result.pairs))
        return (
            f"The tables differ in {columns:,} of {counted(len(result.columns), 'column')} "
            f"and {pairs:,} of {counted(len(result.pairs), 'pair')}"
        )
    if isinstance(result, BenchmarksResult):
        what = "changed past a margin" if result.gates else "changed"
        every = counted(len(result.benchmarks), "benchmark")
        if result.passed:
            which = "the one benchmark" if len(result.benchmarks) == 1 else f"any of {every}"
            return f"There is no evidence that {which} {what}"
        return f"{sum(not own for own in result.benchmarks.values()):,} of {every} {what}"
    if result.gates:
        if not result.passed:
            return "The change is past the margin"
        if all(gate.decided for gate in result.gates):
            return "The change is within the margin"
        return "There is no evidence that the change is past the margin"
    beyond = f" by more than {result.tolerance:g}" if result.tolerance else ""
    opening = "There is no evidence that the" if result.passed else "The"
    return f"{opening} distributions differ{beyond}"


def _share(share: float) -> str:
    return f"{100 * share:.4g}%"


def _signed(change: float) -> str:
    return f"+{number(change, 3)}" if change > 0 else number(change, 3)


def _digits(result: CompareResult) -> int:
    """Values far from 0, such as timestamps, differ only in their later digits."""
    middle = [x for row in result.percentiles or () if 5 <= row.percent <= 95 for x in row.values]
    spread = max(middle) - min(middle)
    shared = math.log10(max(map(abs, middle)) / spread) if 0 < spread < math.inf else 0
    return min(max(int(shared) + 4, 5), 15)


def _print_percentiles(page: Page, result: CompareResult) -> None:
    assert result.percentiles
    assert result.mean
    rows = [
        (_PERCENTILE_NAMES.get(row.percent, f"{row.percent:g}%"), row.values)
        for row in result.percentiles
    ]
    digits = _digits(result)
    table = grid("", "A", "B", "B - A")
    for name, (first, second) in [*rows, ("mean", result.mean)]:
        table.add_row(name, number(first, digits), number(second, digits), _signed(second - first))
    page.table(table)


def _print_labels(page: Page, result: CompareResult) -> None:
    assert result.by_label
    table = grid("label", "A", "B", "share of A", "share of B", "B - A")
    for label, counts in result.by_label.first(_MOST_LABELS).items():
        first, second = (count / n for count, n in zip(counts, result.n, strict=True))
        shares = _share(first), _share(second), _signed(100 * (second - first)) + "%"
        table.add_row(shortened(label), *(f"{count:,}" for count in counts), *shares)
    page.table(table)
    if (rest := len(result.by_label.labels) - _MOST_LABELS) > 0:
        page.line((f"and {counted(rest, 'label')} that moved less", QUIET), indent=2)


def _where(result: CompareResult) -> str:
    assert result.largest_difference
    at, shares = result.largest_difference.at, result.largest_difference.shares
    if shares[0] == shares[1]:
        return "Every value has the same share of A as of B."
    both = "{} of A and {} of B".format(*map(_share, shares))
    if isinstance(at, str):
        return f"They differ most in '{shortened(at)}', which is {both}."
    return f"They differ most at {number(at, _digits(result))}: {both} are at or under it."


def _level(result: Result, count: int, thing: str) -> str:
    each = f" ({result.threshold:.3g} for each of {count:,} {thing}s)" if count > 1 else ""
    return f" at significance {result.significance:g}{each}"


def _on_gates(gates: list[Gate]) -> list[str]:
    subjects: dict[str, list[str]] = {}
    for gate, case in zip(gates, gate_cases(gates), strict=True):
        if gate.note:
            subjects.setdefault(gate.note, []).append(case.name)
    return [
        f"For {names[0] if len(names) == 1 else counted(len(names), 'rule')}, {note}."
        for note, names in subjects.items()
    ]


def _print_samples(page: Page, result: CompareResult) -> None:
    if result.gates:
        print_gate_table(page, result.gates, result.unit)
        page.gap()
    if result.tests:
        print_tests(page, result.tests)
        page.gap()
    (_print_labels if result.by_label else _print_percentiles)(page, result)
    if result.largest_difference:
        page.gap()
        page.line(_where(result))
    print_notes(page, _on_gates(result.gates or []) + result.notes + notes_on(result.tests))
    page.gap()
    if result.gates:
        print_gate_verdict(page, result.gates, _level(result, len(result.gates), "rule"))
    else:
        print_verdict(page, result)


def _print_outcome(page: Page, passed: bool, level: str) -> None:
    page.gap()
    page.line(("PASSED", GOOD) if passed else ("FAILED", BAD), level)


def _print_benchmarks(page: Page, result: BenchmarksResult) -> None:
    if result.gates:
        units = {name: own.unit for name, own in result.benchmarks.items()}
        for place, unit in enumerate(dict.fromkeys(units.values())):
            if place:
                page.gap()
            print_gate_table(page, [g for g in result.gates if units[g.name or ""] == unit], unit)
    else:
        table = grid("", "median of A", "of B", "change", "p-value", "", left=(0, 5))
        for name, own in result.benchmarks.items():
            cells = ["", "", ""]
            for a, b in (row.values for row in own.percentiles or () if row.percent == 50):
                change = f"{_signed(100 * (b - a) / abs(a))}%" if a else ""
                cells = [*(f"{number(x, 4)} {own.unit}".strip() for x in (a, b)), change]
            least = min(test.p_value for test in own.tests.values() if test.p_value is not None)
            texts = (Text(visible(text)) for text in (name, *cells, p_value_text(least)))
            table.add_row(*texts, marked(own.passed))
        page.table(table)
    notes = [f"Not judged: {name} ({reason})." for name, reason in result.skipped.items()]
    notes += result.notes
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES - 1 :] = [f"The JSON has {len(notes) - _MOST_NOTES + 1:,} more notes."]
    print_notes(page, _on_gates(result.gates or []) + notes)
    judged = len(result.gates or result.benchmarks)
    level = _level(result, judged, "rule" if result.gates else "test")
    if result.skipped:
        level += f", with {len(result.skipped):,} not judged"
    if result.gates:
        page.gap()
        print_gate_verdict(page, result.gates, level)
    else:
        _print_outcome(page, result.passed, level)


def _print_tables(page: Page, result: TablesResult) -> None:
    for thing, findings in ("column", result.columns), ("pair", result.pairs):
        if not findings:
            continue
        if thing == "pair":
            page.gap()
        table = grid(thing, "distance", "chance", "", "most of all, A vs B", left=(0, 3, 4))
        shown = min(max(sum(not f for f in findings), _FEWEST_FINDINGS), _MOST_FINDINGS)
        for finding in findings[:shown]:
            table.add_row(
                Text(", ".join(map(shortened, finding.names))),
                f"{finding.distance:.3f}",
                f"{finding.by_chance:.3f}",
                marked(finding.passed),
                Text(visible(finding.detail)),
            )
        page.table(table)
        if rest := findings[shown:]:
            text = f"and {counted(len(rest), f'closer {thing}')}"
            if failed := sum(not finding for finding in rest):
                text += f", of which {failed:,} failed"
            page.line((text, QUIET), indent=2)
    meaning = "A distance is a share of the rows; chance is what like tables would show."
    print_notes(page, [meaning, *result.notes])
    level = _level(result, len(result.columns + result.pairs), "test")
    if result.tolerance:
        level += f", with a tolerance of {result.tolerance:g}"
    _print_outcome(page, result.passed, level)


def print_report(result: Result) -> None:
    page = Page()
    page.line((f"{_answer(result)}.", STRONG))
    for side, name in enumerate("AB"):
        if isinstance(result, BenchmarksResult):
            amount = "the benchmarks"
        else:
            amount = counted(result.n[side], "row" if isinstance(result, TablesResult) else "value")
        page.line(f"{name}: {amount} {result.sources[side]}", indent=2)
    page.gap()
    if isinstance(result, CompareResult):
        _print_samples(page, result)
    elif isinstance(result, BenchmarksResult):
        _print_benchmarks(page, result)
    else:
        _print_tables(page, result)


def _cases(result: Result) -> list[Case]:
    if isinstance(result, TablesResult):
        return [
            Case(
                " and ".join(f.names),
                f.passed,
                f"distance {f.distance:.3f}, p-value {p_value_text(f.p_value)}; {f.detail}",
            )
            for f in worst_first(result.columns + result.pairs)
        ]
    if isinstance(result, CompareResult):
        return (
            gate_cases(result.gates, result.unit)
            if result.gates
            else cases_of(result.tests, result.threshold)
        )
    cases = [
        case if own.gates else case._replace(name=f"{name}: {case.name}")
        for name, own in result.benchmarks.items()
        for case in _cases(own)
    ]
    return cases + [Case(name, None, reason) for name, reason in result.skipped.items()]


def for_ci(result: Result) -> tuple[str, list[Case], list[str]]:
    return "compare A {} with B {}".format(*result.sources), _cases(result), result.notes


def draw(figure: Any, result: Result) -> None:
    figure.suptitle(_answer(result))
    if isinstance(result, CompareResult):
        compare_figure.draw_samples(figure, result)
    elif isinstance(result, BenchmarksResult):
        compare_figure.draw_benchmarks(figure, result)
    else:
        compare_figure.draw_tables(figure, result)
