"""Tests and the rules of --fail-if, with their verdicts: in the terminal, and for CI in JUnit's
XML and in Markdown."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from rich.text import Text

from varigen.errors import OutputError
from varigen.io.write.sinks import sink
from varigen.report.terminal import BAD, GOOD, QUIET, Page, counted, grid, number, to_error, visible
from varigen.stats.judging import Gate
from varigen.stats.result import Outcome, listed

_MOST_MARKDOWN_ROWS = 500  # GitHub drops a job summary of over a megabyte
_TEST_NAMES = {
    "ks": "Kolmogorov-Smirnov",
    "chi2": "chi-square",
    "ad": "Anderson-Darling",
    "serial": "serial",
    "battery": "battery",
}


class Case(NamedTuple):
    """One test, rule or fault, as CI lists it."""

    name: str
    passed: bool | None  # None if it was not run
    detail: str
    decided: bool = True  # if not, it passed for want of evidence


def marked(passed: bool | None) -> Text:
    return Text("pass", GOOD) if passed else Text("FAIL", BAD)


def print_verdict(page: Page, passed: bool, text: str) -> None:
    page.line(("PASSED", GOOD) if passed else ("FAILED", BAD), text)


def level_text(result: Any, count: int, thing: str = "test", tolerance: float = 0.0) -> str:
    """The end of a verdict, where so many things share the result's significance."""
    text = f" at significance {result.significance:g}"
    if count > 1:
        text += f" ({result.threshold:.3g} for each of {counted(count, thing)})"
    return f"{text}, with a tolerance of {tolerance:g}" if tolerance else text


def p_value_text(p_value: float) -> str:
    return f"{p_value:.3g}" if p_value > 1e-300 else "< 1e-300"


def _figures(test: Outcome) -> tuple[str, str, str]:
    """The statistic, the degrees of freedom and the p-value."""
    if test.p_value is None:
        return "", "", ""
    is_bound = test.p_method == "conservative bound" and 1e-300 < test.p_value < 1
    p_value = f"<= {test.p_value:.3g}" if is_bound else p_value_text(test.p_value)
    return number(test.statistic), str(test.df or ""), p_value


def cases_of_tests(tests: dict[str, Outcome], threshold: float) -> list[Case]:
    def detail(test: Outcome) -> str:
        statistic, _, p_value = _figures(test)
        return f"statistic {statistic}, p-value {p_value}, where under {threshold:.3g} fails"

    return [Case(_TEST_NAMES[name], t.passed, t.skipped or detail(t)) for name, t in tests.items()]


def notes_on_tests(tests: dict[str, Outcome]) -> list[str]:
    return [f"{name}: {test.note}." for name, test in tests.items() if test.note]


def print_tests(page: Page, tests: dict[str, Any]) -> None:
    table = grid("test", "statistic", "df", "p-value", "", left=(0, 4))
    for name, test in tests.items():
        verdict = (
            Text(f"not run: {test.skipped}", "yellow") if test.skipped else marked(test.passed)
        )
        table.add_row(_TEST_NAMES[name], *_figures(test), verdict)
        if name == "battery" and not test.skipped:
            for title, part in test.parts.items():
                remark = f"not run: {part.skipped}" if part.skipped else part.note or ""
                table.add_row(f"  {title}", *_figures(part), Text(remark, QUIET))
    page.table(table)


def print_tests_verdict(page: Page, result: Any) -> None:
    ran = [name for name, test in result.tests.items() if test.passed is not None]
    level = level_text(result, len(ran), tolerance=result.tolerance)
    if result.passed:
        only = f", by {' and '.join(ran)} alone" if len(ran) < len(result.tests) else ""
        print_verdict(page, True, level + only)
    elif failed := [name for name in ran if not result.tests[name].passed]:
        print_verdict(page, False, f" {', '.join(failed)}{level}")


def gate_name(gate: Gate) -> str:
    return gate.rule if gate.name is None else f"{gate.name}: {gate.rule}"


def _amounts(gate: Gate) -> tuple[str, str]:
    """The estimate and its interval, with the digits that the interval supports."""
    error = min(filter(None, (abs(end - gate.estimate) for end in gate.interval or ())), default=0)
    unit = gate.unit if gate.unit in ("", "%") else f" {gate.unit}"

    def text(value: float, unit: str = unit) -> str:
        if not math.isfinite(value):
            return number(value) if math.isnan(value) else f"{value:+}"
        digits = to_error(value, error) if 0 < error < math.inf else number(value, 7)
        return f"+{digits}{unit}" if gate.values and value > 0 else digits + unit

    if not gate.interval:
        return text(gate.estimate), ""
    low, high = gate.interval
    return text(gate.estimate), f"{text(low, unit if unit == '%' else '')} to {text(high)}"


def gate_cases(gates: Sequence[Gate], unit: str = "") -> list[Case]:
    """`unit` is that of the values before and after."""
    cases = []
    for gate in gates:
        estimate, interval = _amounts(gate)
        detail = f"{estimate} ({interval})" if interval else estimate
        if gate.values:
            detail += f", from {number(gate.values[0], 4)} to {number(gate.values[1], 4)} {unit}"
            detail = detail.rstrip()
        if remark := gate.note or (None if gate.decided else "too few values to tell"):
            detail += f": {remark}"
        cases.append(Case(gate_name(gate), gate.passed, detail, gate.decided))
    return cases


def print_gate_table(page: Page, gates: Sequence[Gate], unit: str = "") -> None:
    """`unit` is that of the values before and after."""
    suffix = f" ({visible(unit)})" if unit else ""
    rows, is_one_rule = [], len({gate.rule for gate in gates}) == 1
    for gate in gates:
        estimate, interval = _amounts(gate)
        cells = {"": gate.name, "fail if": gate.rule}
        if gate.name and gate.values and is_one_rule:  # which leaves more room for long names
            cells = {f"fail if {gate.rule}": gate.name}
        if gate.values:
            cells[f"A{suffix}"], cells[f"B{suffix}"] = (number(value, 4) for value in gate.values)
        rows.append(cells | {"change" if gate.values else "value": estimate, "interval": interval})
    headings = [heading for heading in rows[0] if any(row[heading] for row in rows)]
    left = [k for k, heading in enumerate(headings) if not heading or heading.startswith("fail if")]
    table = grid(*map(visible, headings), "", left=(*left, len(headings)))
    for gate, row in zip(gates, rows, strict=True):
        verdict = marked(gate.passed) if gate.decided else Text("unsure", "yellow")
        table.add_row(*(Text(visible(row[heading] or "")) for heading in headings), verdict)
    page.table(table)


def print_gate_verdict(page: Page, gates: Sequence[Gate], level: str = "") -> None:
    """`level` ends the line, as in " at significance 0.01"."""
    if failed := [gate_name(gate) for gate in gates if not gate.passed]:
        level = f" {listed(failed)}{level}"
    elif undecided := sum(not gate.decided for gate in gates):
        which = "" if len(gates) == 1 else f" for {undecided:,} of {counted(len(gates), 'rule')}"
        level += f", but with too few values to tell{which}"
    print_verdict(page, not failed, level)


def _junit(title: str, cases: Sequence[Case], notes: Sequence[str]) -> bytes:
    from xml.etree.ElementTree import Element, SubElement, indent, tostring

    verdicts, title = [case.passed for case in cases], visible(title)
    counts = {"tests": len(cases), "failures": verdicts.count(False), "errors": 0}
    totals = {key: str(count) for key, count in counts.items()}
    root = Element("testsuites", totals)
    suite = SubElement(root, "testsuite", totals, name=title, skipped=str(verdicts.count(None)))
    for name, passed, detail, _ in cases:
        element = SubElement(suite, "testcase", classname=title, name=visible(name))
        if passed:
            SubElement(element, "system-out").text = visible(detail)
        else:
            tag = "skipped" if passed is None else "failure"
            SubElement(element, tag, message=visible(detail)).text = visible(detail)
    if notes:
        SubElement(suite, "system-out").text = "\n".join(map(visible, notes))
    indent(root)
    return bytes(tostring(root, "utf-8", xml_declaration=True)) + b"\n"


def _plain(text: str) -> str:
    """So that Markdown shows it as it is, anywhere but at the start of a line."""
    text = re.sub(r"[\\`*_\[\]|~$#]|:(?=\S)|(?<=www)\.", r"\\\g<0>", visible(text))
    return text.replace("&", "&amp;").replace("<", "&lt;")


def _markdown(title: str, cases: Sequence[Case], notes: Sequence[str]) -> str:
    words = {True: "pass", False: "**FAIL**", None: "not run"}
    failures_first = sorted(cases, key=lambda case: (case.passed is not False, case.decided))
    verdict = "Failed" if any(case.passed is False for case in cases) else "Passed"
    lines = ["", f"### {verdict}: {_plain(title)}", ""]
    lines += ["| verdict | test | result |", "| --- | --- | --- |"]
    for name, passed, detail, decided in failures_first[:_MOST_MARKDOWN_ROWS]:
        word = words[passed] if decided else "unsure"
        lines.append(f"| {word} | {_plain(name)} | {_plain(detail)} |")
    if len(cases) > _MOST_MARKDOWN_ROWS:
        lines.append(f"| | and {len(cases) - _MOST_MARKDOWN_ROWS:,} more | |")
    for note in notes:
        lines += ["", f"Note: {_plain(note)}"]
    return "\n".join(lines) + "\n"


def write_reports(
    title: str,
    cases: Sequence[Case],
    junit: str | None,
    markdown: str | None,
    notes: Sequence[str] = (),
) -> None:
    """The file `junit` is replaced. The file `markdown` is added to, as a job's summary is."""
    if junit is not None:
        with sink(junit) as output:
            output.write(output.pack(_junit(title, cases, notes)))
    if markdown == "-":
        with sink(markdown) as output:
            output.write(_markdown(title, cases, notes).encode())
    elif markdown is not None:
        try:
            with open(markdown, "ab") as file:
                file.write(_markdown(title, cases, notes).encode())
        except OSError as error:
            raise OutputError(f"cannot write {markdown!r}: {error.strerror}") from None
