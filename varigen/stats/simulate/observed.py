"""Reports on the rows of a file."""

from __future__ import annotations

from collections.abc import Sequence

from varigen.column import Column
from varigen.errors import InputError, ParameterError
from varigen.language.expression import ColumnFormula
from varigen.lazy import Array, np
from varigen.stats.accumulators import effective_weights
from varigen.stats.serial import serial_dependence
from varigen.stats.simulate.answers import Answers, answer, gate, listed, notes_on
from varigen.stats.simulate.chunks import Chunk
from varigen.stats.simulate.estimators import Batches
from varigen.stats.simulate.intervals import PROBES, Units
from varigen.stats.simulate.reporter import Reporter, numbers_of
from varigen.stats.simulate.reports import is_nested, parse_questions, row_formulas


def _runs(columns: Sequence[Column], report: str) -> Array:
    """Of each row, from 0."""
    found = [column for column in columns if column.name == "run" and column.missing is None]
    if not found:
        raise ParameterError(
            f"{report} takes a statistic in each run, so the data needs a full column named run"
        )
    return np.unique(found[0].values, return_inverse=True)[1]


def _is_a_series(x: Array) -> bool:
    """Values in order of size are taken to have been sorted."""
    x = x[~np.isnan(x)]
    dependence = serial_dependence(x) if len(x) >= PROBES else None
    return dependence is not None and dependence.independent is False and not dependence.in_order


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
        columns = [columns[0]._replace(name=name) for name in {columns[0].name, "x", "value"}]
    reports, rules = parse_questions(report, fail_if, [column.name for column in columns])
    results = {
        text: ColumnFormula(formula.span, columns, formula.tree)(columns)
        for text, formula in row_formulas(reports).items()
    }
    values, n = {text: numbers_of(column) for text, column in results.items()}, columns[0].size
    for text, x in values.items():
        if len(wrong := np.flatnonzero(np.isinf(x))):
            raise InputError(f"{text} is infinite in row {wrong[0] + 1:,}")
    reporter = Reporter(
        reports, {text: column.type for text, column in results.items()}, exact=True
    )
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
    estimates = dict(
        zip((formula.text for formula in reports), reporter.estimates(batches), strict=True)
    )
    answers = [
        answer(r.formula.text, {}, estimates[r.formula.text], r.type) for r in reporter.reports
    ]
    types = {found.report: found.type for found in answers}
    gates = [
        gate(rule, {}, estimates[rule.report.text], types[rule.report.text], on_evidence=False)
        for rule in rules
    ]
    notes += notes_on(answers, False, ["observed", "never varied"])
    return Answers(source, n, confidence, answers, all(gates) if gates else None, gates, notes)
