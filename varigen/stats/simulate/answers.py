"""Estimates as results, with their notes and verdicts; and the reports on the rows of a file."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from varigen.column import DAY, DOUBLE, Column, Type
from varigen.errors import InputError, ParameterError, option
from varigen.language.binding import ColumnFormula
from varigen.lazy import Array, np
from varigen.stats.accumulators import effective_weights
from varigen.stats.judging import Gate, Verdict
from varigen.stats.result import Result, grouped, listed
from varigen.stats.serial import serial_dependence
from varigen.stats.simulate.estimators import Batches
from varigen.stats.simulate.intervals import DOUBTFUL, PROBES, Estimate, Trouble, Units
from varigen.stats.simulate.reporter import Chunk, Reporter, numbers_of
from varigen.stats.simulate.reports import Rule, is_nested, parse_questions, row_formulas

Setting = dict[str, Any]  # the value of each name that is swept


@dataclass
class Difference(Result):
    """From the first setting of a sweep."""

    estimate: float
    standard_error: float | None
    interval: list[float] | None


@dataclass
class Indices(Result):
    """Sobol's: the share of the variance that a column causes alone, and with the others."""

    first: float
    first_interval: list[float]
    total: float
    total_interval: list[float]
    group: list[str]  # the columns that are correlated with it, and itself


@dataclass
class Answer(Result):
    report: str
    set: Setting
    estimate: float
    standard_error: float | None
    interval: list[float] | None
    warning: Trouble | None  # why there is no interval, or why it deserves less trust
    difference: Difference | None = None
    sensitivity: dict[str, Indices] | None = None
    type: Type = field(default=DOUBLE, repr=False)  # a date or a time is in seconds since 1970

    def to_dict(self) -> dict[str, Any]:
        optional = "difference", "sensitivity"
        return {k: v for k, v in super().to_dict().items() if v is not None or k not in optional}


@dataclass
class Answers(Verdict):
    """What `describe --report` gives."""

    source: str
    n: int  # rows
    confidence: float
    results: list[Answer]
    passed: bool | None  # None if there are no rules
    gates: list[Gate]
    notes: list[str]


def setting_text(setting: Setting) -> str:
    return ", ".join(f"{name}={value}" for name, value in setting.items())


def at_setting(setting: Setting) -> str:
    return f" at {setting_text(setting)}" if setting else ""


def _advice(trouble: Trouble, simulated: bool) -> str:
    more = f"a greater {option('n')} or {option('runs')}" if simulated else "more rows"
    return {
        "undefined": "it has no value: there are no rows for it, or it overflows or is undefined.",
        "observed": "this is only what was seen this time, and has no interval. "
        f"With {option('runs')}, a report such as mean(max(x)) has one.",
        "too few": f"there are too few values for an interval; it needs {more}.",
        "unsettled": "the series has not settled, so there is no interval. Either it never does, "
        f"like an overloaded queue or a running total, or it needs {more}.",
        "heavy tail": "the tail is so heavy that the variance seems infinite, so there is no "
        "interval, and the value may be far off. A median or a quantile is safe.",
        "unbounded": "the interval has no bounds, as when a divisor may be 0.",
        "long tail": "the tail is heavy, and a few large values decide it, so its interval may be "
        "too narrow.",
        "long memory": "the series has barely settled, so its interval may be too narrow; it needs "
        f"{more}.",
        "start": f"the first rows sway it; {option('warmup', 'auto')} leaves them out.",
        "never varied": "every value was the same. For a chance, the interval bounds what may have "
        "been missed.",
    }[trouble]


def notes_on(
    answers: Sequence[Answer], simulated: bool, unsaid: Sequence[Trouble] = ()
) -> list[str]:
    """One for each kind of trouble."""
    reports = grouped((found.report, found.warning) for found in answers)

    def name(found: Answer) -> str:
        is_everywhere = len(set(reports[found.report])) == 1
        return found.report if is_everywhere else found.report + at_setting(found.set)

    troubled = grouped(
        (a.warning, name(a)) for a in answers if a.warning and a.warning not in unsaid
    )
    return [f"{listed(names)}: {_advice(kind, simulated)}" for kind, names in troubled.items()]


def _figures(estimate: Estimate, type: Type) -> tuple[float, float | None, list[float] | None]:
    value, error, low, high = (x * DAY if type.kind == "date" else x for x in estimate[:4])
    return (value, error, [low, high]) if estimate.holds else (value, None, None)


class Finding(NamedTuple):
    """What a report came to at one setting."""

    report: str
    setting: Setting
    type: Type
    estimate: Estimate
    change: Estimate | None = None  # from the first setting

    def answer(self) -> Answer:
        report, setting, type, estimate, change = self
        difference = None if change is None else Difference(*_figures(change, type))
        figures = _figures(estimate, type)
        return Answer(report, setting, *figures, estimate.trouble, difference, type=type)

    def gate(self, rule: Rule, on_evidence: bool) -> Gate:
        """A file's value, and one that was simply observed, is judged as it is."""
        report, setting, type, estimate, _ = self
        if not math.isfinite(estimate.value):
            where = at_setting(setting)
            raise InputError(f"{option('fail_if')}: {report} has no value{where} to judge")
        trouble, ends = estimate.trouble, [estimate.low, estimate.high]
        as_it_is = not on_evidence or trouble == "observed"
        interval = None if as_it_is or not all(map(math.isfinite, ends)) else ends
        gate = Gate.judged(
            rule.text, estimate.value, interval, rule.comparison, rule.limit_for(type)
        )
        gate.name = setting_text(setting) or None
        gate.unit = {"date": "days since 1970", "time": "seconds since 1970"}.get(type.kind, "")
        # Without a sound interval nothing can be cleared. But a series that drifts, and lies beyond
        # the limit by more than it drifts, has failed.
        if not (as_it_is or estimate.holds):
            if gate.passed or not interval or trouble == "unbounded":
                gate.passed, gate.decided = True, False
            gate.interval, gate.note = None, f"it has no sound interval ({trouble})"
        elif not as_it_is and gate.passed and trouble in DOUBTFUL:
            gate.decided, gate.note = False, f"its interval may be too narrow ({trouble})"
        return gate


def findings_of(reporter: Reporter, estimates: list[Estimate], setting: Setting) -> list[Finding]:
    pairs = zip(reporter.reports, estimates, strict=True)
    return [Finding(report.formula.text, setting, report.type, found) for report, found in pairs]


def gates_on(findings: Sequence[Finding], rules: Sequence[Rule], on_evidence: bool) -> list[Gate]:
    """Of the findings at one setting."""
    by_report = {found.report: found for found in findings}
    return [by_report[rule.report.text].gate(rule, on_evidence) for rule in rules]


def _runs(columns: Sequence[Column], report: str) -> Array:
    """Of each row, from 0."""
    found = [column for column in columns if column.name == "run" and column.missing is None]
    if not found:
        raise ParameterError(
            f"{report} takes a statistic in each run, so the data needs a full column named run"
        )
    return np.unique(found[0].values, return_inverse=True)[1]


def _is_a_series(x: Array) -> bool:
    x = x[~np.isnan(x)]
    return len(x) >= PROBES and serial_dependence(x).is_series


def answers_from(
    columns: Sequence[Column],
    weights: Array | None,
    source: str,
    report: Sequence[str],
    fail_if: Sequence[str],
    confidence: float,
) -> Answers:
    """Whole `weights` are counts. The intervals are for the process that the rows came from."""
    if len(columns) == 1:  # which often has no name
        names = dict.fromkeys([columns[0].name, "x", "value"])
        columns = [columns[0]._replace(name=name) for name in names]
    reports, rules = parse_questions(report, fail_if, [column.name for column in columns])
    results = {
        text: ColumnFormula(formula.span, columns, formula.tree)(columns)
        for text, formula in row_formulas(reports).items()
    }
    values, n = {text: numbers_of(column) for text, column in results.items()}, columns[0].size
    for text, x in values.items():
        if len(wrong := np.flatnonzero(np.isinf(x))):
            raise InputError(f"{text} is infinite in row {wrong[0] + 1:,}")
    types = {text: column.type for text, column in results.items()}
    reporter = Reporter(reports, types, {}, exact=True)
    nested, notes = [formula.text for formula in reports if is_nested(formula)], []
    if weights is not None:
        if nested:
            raise ParameterError(f"{nested[0]} takes a statistic in each run, and so no weights")
        counts = weights
        if weights.dtype.kind == "f":
            counts = effective_weights(weights)
            reporter.row_weight = float(weights.max() / counts.max())
        else:
            n = int(weights.sum())
        reporter.add(Chunk(values, 0, len(counts), weights=counts), batch=1)
        units = Units("rows", float(counts.sum()), confidence, counts)
        batches = Batches(units, 1, counts / units.n)
    elif nested:
        runs = _runs(columns, nested[0])
        order, count = np.argsort(runs, kind="stable"), int(runs.max()) + 1
        reporter.add(Chunk({text: x[order] for text, x in values.items()}, 0, count, runs[order]))
        batches = Batches.of(Units("runs", count, confidence))
    else:
        reporter.add(Chunk(values, 0, n))
        if series := [text for text, x in values.items() if _is_a_series(x)]:
            notes.append(
                f"{listed(series)}: the rows are not independent, and the intervals allow for it."
            )
        batches = Batches.of(Units("batches" if series else "rows", n, confidence))
    findings = findings_of(reporter, reporter.estimates(batches), {})
    answers, gates = [f.answer() for f in findings], gates_on(findings, rules, on_evidence=False)
    notes += notes_on(answers, False, ["observed", "never varied"])
    return Answers(source, n, confidence, answers, all(gates) if gates else None, gates, notes)
