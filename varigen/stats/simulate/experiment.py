"""Running a model at each setting of a sweep, until its reports are as exact as was asked."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from varigen.column import Column, Type
from varigen.errors import ParameterError, SamplingError, option
from varigen.language.quoting import quoted_label
from varigen.lazy import np
from varigen.stats.judging import Gate, Verdict
from varigen.stats.simulate.answers import Answer, Setting, answer, gate, listed, notes_on
from varigen.stats.simulate.estimators import Batches
from varigen.stats.simulate.intervals import Estimate, Method, Units, difference
from varigen.stats.simulate.model import ENDLESS, Model
from varigen.stats.simulate.reporter import Reporter
from varigen.stats.simulate.reports import (
    column_formula,
    is_nested,
    parse_questions,
    row_formulas,
)
from varigen.stats.simulate.studies import Pictures, chosen_warmup, pictures_of, sensitivities

USUAL_ROWS = 100_000
MOST_ROWS = 10**8  # of each setting under --within, unless a count is given
_FIRST_LOOK = {"rows": 10_000, "runs": 200, "batches": 1 << 16, "replicates": 1 << 12}  # units
_MOST_RUNS = 10**7
_PATIENCE, _HOPELESS = 1 << 22, ("unsettled", "heavy tail", "undefined")
_REPLICATES = 16, 20, *range(15, 9, -1), *range(17, 33)  # the first that divides the size serves
USUAL_STATISTICS = {
    "mean": "mean({})",
    "sd": "sd({})",
    "5%": "quantile({}, 0.05)",
    "median": "median({})",
    "95%": "quantile({}, 0.95)",
    "99%": "quantile({}, 0.99)",
}
_MOST_LABELS = 12


class Request(NamedTuple):
    report: Sequence[str] = ()
    fail_if: Sequence[str] = ()
    sweep: Sequence[Setting] = ({},)
    confidence: float = 0.95
    within: tuple[float, bool] | None = None  # the margin, and whether it is relative
    warmup: int | str = 0
    sensitivity: bool = False
    cumulative: bool = False
    pictured: bool = False  # a figure will be drawn


@dataclass
class Simulation(Verdict):
    seed: int | list[int]
    rows: int  # that the statistics took in, at the first setting
    runs: int
    method: Method  # what the errors take to be independent
    confidence: float
    warmup: int
    precise: bool | None  # whether --within was met
    results: list[Answer]
    passed: bool | None  # None if there are no rules
    gates: list[Gate]
    notes: list[str]
    # Without --report: by column, then by title, the report that stands there.
    summary: dict[str, dict[str, str]] = field(repr=False)
    pictures: Pictures | None = field(repr=False)


def usual_reports(columns: Sequence[Column]) -> dict[str, dict[str, str]]:
    table = {}
    for column in columns:
        name, labels = column_formula(column.name).text, column.type.labels
        if labels:
            shown = list(dict.fromkeys(labels))[:_MOST_LABELS]
            table[column.name] = {f"= {x}": f"mean({name} == {quoted_label(x)})" for x in shown}
        elif column.type.kind == "boolean":
            table[column.name] = {"mean": f"mean({name})"}
        elif not column.type.is_label:
            table[column.name] = {t: form.format(name) for t, form in USUAL_STATISTICS.items()}
    return table


class _Outcome(NamedTuple):
    """Of one setting. Its parts are all that pairing needs."""

    size: int  # the units that were asked for
    rows: int
    units: Units
    estimates: list[Estimate]
    changes: Sequence[Estimate | None]


class Experiment:
    """Settings are run one after another, so memory does not grow with the sweep."""

    def __init__(self, model: Model, request: Request, progress: Callable[[float], None]) -> None:
        self.request, self.progress, first = request, progress, request.sweep[0]
        self.notes: list[str] = []
        model = model.with_labels(request.sweep)
        if request.cumulative:
            model = model.with_running_sums(first)
        is_asked = request.report or request.fail_if
        self.summary = {} if is_asked else usual_reports(model.shown(first))
        texts = request.report or [text for row in self.summary.values() for text in row.values()]
        self.reports, self.rules = parse_questions(texts, request.fail_if, model.names(first))
        if not self.reports:
            raise ParameterError(
                f"no column holds numbers: say with {option('report')} what to find"
            )
        self.formulas = row_formulas(self.reports)
        self.model = model = self._with_runs(model).checked(first, self.formulas)
        self.is_series = not all(model.is_independent(s, self.formulas) for s in request.sweep)
        self.method: Method = "batches" if self.is_series else "rows"
        if model.runs or model.randomness.design_name:
            self.method = "runs" if model.runs else "replicates"
        self.witnesses: dict[str, list[str]] = {}
        if self.method in ("runs", "batches"):
            varying = model.varying(first, self.formulas)
            for text, formula in list(self.formulas.items()):
                columns = list(map(column_formula, formula.names(varying)))
                self.formulas |= {column.text: column for column in columns}
                self.witnesses[text] = [column.text for column in columns]
        self.types: list[Type] = []  # of the reports
        self.size = 0  # in units, which only grows

    def _with_runs(self, model: Model) -> Model:
        """A single run is a series like any other, unless the question is about runs."""
        nested = [report.text for report in self.reports if is_nested(report)]
        need = f"{nested[0]} takes a statistic in each run" if nested else ""
        if isinstance(model.n, str):
            need = f"a formula for {option('n')} gives the rows of each run"
        elif not need and model.draws_once(self.request.sweep[0], self.formulas):
            need = "once is drawn once in each run"
        if not need:
            return model._replace(runs=None) if model.runs == 1 else model
        if not (model.runs or self.request.within):
            raise ParameterError(f"{need}: give {option('runs')}, or else {option('within')}")
        model = model._replace(runs=model.runs or math.inf)
        if model.n is None and nested and not model.ends(self.request.sweep[0], self.formulas):
            raise ParameterError(f"{need}: give its rows with {option('n')} or {option('until')}")
        return model

    def _cap(self) -> int:
        """The units of a setting, or under --within the most."""
        model, n = self.model, self.model.n
        if isinstance(n, int) and n <= model.warmup:
            raise ParameterError(
                f"{option('warmup', model.warmup)} leaves none of {option('n', n)}: make it shorter"
            )
        if model.runs:
            return _MOST_RUNS if model.runs == math.inf else int(model.runs)
        if isinstance(n, int):
            return n - model.warmup
        if self.request.within:
            return MOST_ROWS
        if model.ends(self.request.sweep[0], self.formulas):
            return ENDLESS
        return 1 << 17 if model.randomness.design == "sobol" else USUAL_ROWS

    def _wanted(self, estimates: Sequence[Estimate]) -> float:
        """How many times as many units --within seems to need; 1 or less if it is met."""
        if self.request.within is None:
            return 0.0
        margin, relative = self.request.within
        worst = 0.0
        for found in estimates:
            if found.trouble != "observed" and found.margin:
                allowed = margin * abs(found.value) if relative else margin
                ratio = found.margin / allowed if allowed > 0 else math.inf
                worst = max(worst, ratio * ratio, 2 if found.trouble == "long memory" else 0)
        return worst

    def _reporter(self, setting: Setting) -> Reporter:
        types = self.model.types(setting, self.formulas)
        return Reporter(self.reports, types, self.witnesses)

    def _settle(self, place: int, first: _Outcome | None) -> _Outcome:
        """Runs one setting to the present size, and then on until it is exact enough."""
        setting, cap, confidence = self.request.sweep[place], self._cap(), self.request.confidence
        reporter, feed, goal = self._reporter(setting), None, float(self.size)

        is_open = self.model.runs == math.inf if self.model.runs else self.model.n is None

        def show(done: float) -> None:
            self.progress((place + min(done / goal, 1)) / len(self.request.sweep))

        while True:
            if self.method == "replicates":  # a design cannot be added to, so it starts afresh
                reporter = self._reporter(setting)
                rows, batches = self._replicated(setting, reporter, show)
                ended = False
            else:
                feed = feed or self.model.feed(setting, self.formulas, cap)
                for chunk in feed.chunks(self.size):
                    reporter.add(chunk)
                    show(feed.units)
                rows, ended = feed.rows, feed.units < self.size
                batches = Batches.of(Units(self.method, max(feed.units, 1), confidence))
                batches = batches._replace(is_of_random_length=ended)
            if not rows and not self.model.runs:
                raise SamplingError("the model gave no rows")
            estimates = reporter.estimates(batches)
            # More rows do nothing for a series that never settles, or for an infinite variance.
            gives_up = rows >= _PATIENCE and is_open
            wanted = self._wanted(
                [e for e in estimates if not (gives_up and e.trouble in _HOPELESS)]
            )
            if self.model.runs == math.inf:
                cap = min(cap, max(self.size, MOST_ROWS * self.size // max(rows, 1)))
            if wanted <= 1 or self.size >= cap or ended:
                break
            # Aiming beyond the need keeps a lucky, narrow interval from being the one that ends it.
            # The error of batch means is itself rough, so they aim further.
            wanted *= 2 if self.method == "batches" else 1.2
            goal, growth = min(self.size * wanted, cap), min(max(wanted, 1.25), 8)
            if self.method == "replicates":
                growth = 2 if growth <= 2 else 4
            self.size = min(math.ceil(self.size * growth), cap)
        self.types = [report.type for report in reporter.reports]
        changes: list[Estimate | None] = [None] * len(estimates)
        if first and first.size == self.size:
            pairs = zip(estimates, first.estimates, strict=True)
            changes = [
                difference(*pair, batches.units, first.units)._replace(parts=None) for pair in pairs
            ]
            estimates = [found._replace(parts=None) for found in estimates]
        return _Outcome(self.size, rows, batches.units, estimates, changes)

    def _replicated(
        self, setting: Setting, reporter: Reporter, show: Callable[[float], None]
    ) -> tuple[int, Batches]:
        count = next((count for count in _REPLICATES if self.size % count == 0), _REPLICATES[0])
        each, rows = -(-self.size // count), 0
        for replicate in range(count):
            feed = self.model.feed(setting, self.formulas, each, replicate=replicate)
            before = replicate * each
            for chunk in feed.chunks(each):
                reporter.add(chunk.shifted(before), each)
                show(before + feed.units)
            rows += feed.rows
        units = Units("replicates", count, self.request.confidence)
        return rows, Batches(units, each, np.full(count, 1 / count))

    def _outcomes(self) -> list[_Outcome]:
        """Pairing needs one size, so settings that stopped short of the last are run again."""
        cap = self._cap()
        self.size = min(_FIRST_LOOK[self.method], cap) if self.request.within else cap
        outcomes: dict[int, _Outcome] = {}
        places = range(len(self.request.sweep))
        while stale := [k for k in places if k not in outcomes or outcomes[k].size < self.size]:
            for place in stale:
                found = self._settle(place, outcomes[0] if place else None)
                paired = not place or outcomes[0].size == self.size
                outcomes[place] = found if paired else found._replace(size=0, estimates=[])
        return [outcomes[place] for place in places]

    def run(self) -> Simulation:
        request, warmup = self.request, self.request.warmup
        if isinstance(warmup, str):
            formulas = row_formulas(self.reports)
            warmup = chosen_warmup(self.model, request.sweep, formulas, self._cap(), self.notes)
        self.model = self.model._replace(warmup=warmup)
        outcomes, results, gates = self._outcomes(), [], []
        for setting, outcome in zip(request.sweep, outcomes, strict=True):
            for rule in self.rules:
                place = [report.text for report in self.reports].index(rule.report.text)
                gates.append(gate(rule, setting, outcome.estimates[place], self.types[place], True))
            answers = [
                answer(report.text, setting, estimate, type, change)
                for report, estimate, type, change in zip(
                    self.reports, outcome.estimates, self.types, outcome.changes, strict=True
                )
            ]
            if request.sensitivity:
                self._add_sensitivities(setting, answers)
            results += answers
        # In the usual table, a mark says enough of the lesser troubles.
        notes = notes_on(results, True, ["long tail", "never varied"] if self.summary else [])
        notes = [*self._unmet(outcomes), *notes, *dict.fromkeys(self.notes)]
        pictures = None
        if request.pictured and len(outcomes) == 1 and not results[0].sensitivity:
            pictures = pictures_of(
                self.model, request.sweep[0], self.reports, self.size, self.is_series
            )
        seed = self.model.randomness.seed
        return Simulation(
            seed=seed if isinstance(seed, int) else list(seed),
            rows=outcomes[0].rows,
            runs=self.size if self.model.runs else 1,
            method=self.method,
            confidence=request.confidence,
            warmup=warmup,
            precise=all(self._wanted(o.estimates) <= 1 for o in outcomes)
            if request.within
            else None,
            results=results,
            passed=all(gates) if gates else None,
            gates=gates,
            notes=notes,
            summary=self.summary,
            pictures=pictures,
        )

    def _add_sensitivities(self, setting: Setting, answers: Sequence[Answer]) -> None:
        size = min(self.size, 1 << 20) if self.request.within else self.size
        units = Units("runs" if self.model.runs else "rows", size, self.request.confidence)
        pairs = list(zip(self.reports, answers, strict=True))
        self.notes += sensitivities(self.model, setting, pairs, units, self.progress)

    def _unmet(self, outcomes: Sequence[_Outcome]) -> list[str]:
        loose = [
            (report.text, found)
            for outcome in outcomes
            for report, found in zip(self.reports, outcome.estimates, strict=True)
            if self._wanted([found]) > 1
        ]
        if not loose or self.request.within is None:
            return []
        cap, things = ("runs", "runs") if self.model.runs else ("n", "rows")
        remedy = f"{option(cap)} sets the cap"
        if self.request.within[1] and any(found.low <= 0 <= found.high for _, found in loose):
            remedy += ", but a value near 0 needs an absolute margin"
        return [
            f"{listed(text for text, _ in loose)}: {option('within')} was not met in "
            f"{self.size:,} {things}; {remedy}."
        ]
