"""Verdicts for CI: the rules of --fail-if in the terminal, in JUnit's XML and in Markdown."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from rich.text import Text

from varigen.errors import OutputError
from varigen.io.write.sinks import sink
from varigen.report.terminal import BAD, GOOD, QUIET, Page, counted, grid, number, to_error, visible
from varigen.stats.judging import Gate

_MOST_MARKDOWN_ROWS = 500  # GitHub drops a job summary of over a megabyte


class Case(NamedTuple):
    """One test, rule or fault, as CI lists it."""

    name: str
    passed: bool | None  # None if it was not run
    detail: str
    decided: bool = True  # if not, it passed for want of evidence


def marked(passed: bool | None) -> Text:
    return Text("pass", GOOD) if passed else Text("FAIL", BAD)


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
        name = gate.rule if gate.name is None else f"{gate.name}: {gate.rule}"
        cases.append(Case(name, gate.passed, detail, gate.decided))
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
    failed = [case.name for case in gate_cases(gates) if not case.passed]
    if failed:
        more = f" and {len(failed) - 3:,} more" if len(failed) > 3 else ""
        page.line(("FAILED", BAD), f" {', '.join(failed[:3])}{more}{level}")
    elif undecided := sum(not gate.decided for gate in gates):
        which = "" if len(gates) == 1 else f" for {undecided:,} of {counted(len(gates), 'rule')}"
        page.line(("PASSED", GOOD), f"{level}, but with too few values to tell{which}")
    else:
        page.line(("PASSED", GOOD), level)


def print_gates(page: Page, gates: Sequence[Gate]) -> None:
    print_gate_table(page, gates)
    for note in dict.fromkeys(gate.note for gate in gates if gate.note):
        page.line((note, QUIET), indent=2)
    page.gap()
    print_gate_verdict(page, gates)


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
    lines = [
        "",
        f"### {verdict}: {_plain(title)}",
        "",
        "| verdict | test | result |",
        "| --- | --- | --- |",
    ]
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
    if markdown is not None:
        text = _markdown(title, cases, notes).encode()
        if markdown == "-":
            with sink(markdown) as output:
                output.write(text)
            return
        try:
            with open(markdown, "ab") as file:
                file.write(text)
        except OSError as error:
            raise OutputError(f"cannot write {markdown!r}: {error.strerror}") from None
