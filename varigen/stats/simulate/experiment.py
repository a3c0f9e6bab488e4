"""Running a model at each setting of a sweep, until its reports are as exact as was asked."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from varigen.errors import ParameterError, SamplingError, option
from varigen.language.quoting import quoted_label
from varigen.language.state import Once
from varigen.language.terms import Constant
from varigen.lazy import np
from varigen.models.plan import Variable
from varigen.stats.judging import Gate, Verdict
from varigen.stats.result import listed
from varigen.stats.simulate.answers import Answer, Finding, Setting, findings_of, gates_on, notes_on
from varigen.stats.simulate.estimators import Batches
from varigen.stats.simulate.intervals import Estimate, Method, Units, difference
from varigen.stats.simulate.model import ENDLESS, Model
from varigen.stats.simulate.reporter import Reporter
from varigen.stats.simulate.reports import column_formula, is_nested, parse_questions, row_formulas
from varigen.stats.simulate.studies import Pictures, chosen_warmup, pictures_of, sensitivities

_USUAL_ROWS = 100_000
_MOST_ROWS = 10**8  # of each setting under --within, unless a count is given
_FIRST_LOOK = {"rows": 10_000, "runs": 200, "batches": 1 << 16, "replicates": 1 << 12}  # units
_MOST_RUNS = 10**7
_PATIENCE = 1 << 22  # rows, after which --within gives up on these troubles
_HOPELESS = "unsettled", "heavy tail", "undefined"
_REPLICATES = 16, 20, *range(15, 9, -1), *range(17, 33)  # the first that divides the size serves
_USUAL_STATISTICS = {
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


def _usual_reports(columns: Sequence[Variable]) -> dict[str, dict[str, str]]:
    table = {}
    for column in columns:
        name, type = column_formula(column.name).text, column.term.type
        if type.labels:
            shown = list(dict.fromkeys(type.labels))[:_MOST_LABELS]
            table[column.name] = {f"= {x}": f"mean({name} == {quoted_label(x)})" for x in shown}
        elif type.kind == "boolean":
            table[column.name] = {"mean": f"mean({name})"}
        elif not type.is_label:
            table[column.name] = {t: form.format(name) for t, form in _USUAL_STATISTICS.items()}
    return table


class _Outcome(NamedTuple):
    """Of one setting. The parts of its estimates are all that pairing needs."""

    size: int  # the units that were asked for
    rows: int
    units: Units
    findings: list[Finding]


# At each step, a reporter that has taken in `Experiment.size` units, with its rows and batches.
_Looks = Iterator[tuple[Reporter, int, Batches]]


class Experiment:
    """Settings are run one after another, so memory does not grow with the sweep."""

    def __init__(self, model: Model, request: Request, progress: Callable[[float], None]) -> None:
        self.request, self.progress = request, progress
        model = model.with_labels(request.sweep)
        if request.cumulative:
            model = model.with_running_sums()
        self.summary = {} if request.report or request.fail_if else _usual_reports(model.shown())
        texts = request.report or [text for row in self.summary.values() for text in row.values()]
        self.reports, self.rules = parse_questions(texts, request.fail_if, model.names)
        if not self.reports:
            raise ParameterError(
                f"no column holds numbers: say with {option('report')} what to find"
            )
        self.formulas = row_formulas(self.reports)
        self.model = model = self._with_runs(model).checked(self.formulas)  # at the first setting
        self.is_series = not all(model.at(s).is_independent(self.formulas) for s in request.sweep)
        self.method: Method = "batches" if self.is_series else "rows"
        if model.runs or model.randomness.design_name:
            self.method = "runs" if model.runs else "replicates"
        self.columns: dict[str, list[str]] = {}  # in each formula, but for constants
        if self.method in ("runs", "batches"):
            needed = model.plan(self.formulas).needed
            varying = [column.name for column in needed if not isinstance(column.term, Constant)]
            for text, formula in list(self.formulas.items()):
                columns = list(map(column_formula, formula.names(varying)))
                self.formulas |= {column.text: column for column in columns}
                self.columns[text] = [column.text for column in columns]
        self.size = 0  # in units, which only grows

    def _with_runs(self, model: Model) -> Model:
        """A single run is a series like any other, unless the question is about runs."""
        nested = [report.text for report in self.reports if is_nested(report)]
        if isinstance(model.n, str):
            need = f"a formula for {option('n')} gives the rows of each run"
        elif nested:
            need = f"{nested[0]} takes a statistic in each run"
        elif any(isinstance(part, Once) for part in model.plan(self.formulas).parts):
            need = "once is drawn once in each run"
        else:
            return model._replace(runs=None) if model.runs == 1 else model
        if not (model.runs or self.request.within):
            raise ParameterError(f"{need}: give {option('runs')}, or else {option('within')}")
        model = model._replace(runs=model.runs or math.inf)
        if model.n is None and nested and not model.ends(self.formulas):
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
            return _MOST_ROWS
        if model.ends(self.formulas):
            return ENDLESS
        return 1 << 17 if model.randomness.design == "sobol" else _USUAL_ROWS

    def _wanted(self, found: Estimate) -> float:
        """How many times as many units --within seems to need; 1 or less if it is met."""
        if self.request.within is None or found.trouble == "observed" or not found.margin:
            return 0.0
        margin, relative = self.request.within
        allowed = margin * abs(found.value) if relative else margin
        ratio = found.margin / allowed if allowed > 0 else math.inf
        return max(2 if found.trouble == "long memory" else 0, ratio * ratio)

    def _extended(self, model: Model, cap: int, show: Callable[[int], None]) -> _Looks:
        reporter = Reporter(self.reports, model.types(self.formulas), self.columns)
        feed = model.feed(self.formulas, cap)
        while True:
            for chunk in feed.chunks(self.size):
                reporter.add(chunk)
                show(feed.units)
            batches = Batches.of(Units(self.method, max(feed.units, 1), self.request.confidence))
            yield reporter, feed.rows, batches._replace(is_of_random_length=feed.units < self.size)

    def _replicated(self, model: Model, show: Callable[[int], None]) -> _Looks:
        """A design cannot be added to, so it starts afresh each time."""
        while True:
            reporter = Reporter(self.reports, model.types(self.formulas), self.columns)
            count = next((count for count in _REPLICATES if self.size % count == 0), _REPLICATES[0])
            each, rows = -(-self.size // count), 0
            for replicate in range(count):
                feed = model.feed(self.formulas, each, replicate=replicate)
                for chunk in feed.chunks(each):
                    reporter.add(chunk.shifted(replicate * each), each)
                    show(replicate * each + feed.units)
                rows += feed.rows
            units = Units("replicates", count, self.request.confidence)
            yield reporter, rows, Batches(units, each, np.full(count, 1 / count))

    def _settle(self, place: int) -> _Outcome:
        """Runs one setting to the present size, and then on until it is exact enough."""
        model, cap, goal = self.model.at(self.request.sweep[place]), self._cap(), float(self.size)
        is_open = model.runs == math.inf if model.runs else model.n is None
        is_design = self.method == "replicates"

        def show(done: int) -> None:
            self.progress((place + min(done / goal, 1)) / len(self.request.sweep))

        looks = self._replicated(model, show) if is_design else self._extended(model, cap, show)
        for reporter, rows, batches in looks:
            if not rows and not model.runs:
                raise SamplingError("the model gave no rows")
            estimates = reporter.estimates(batches)
            # More rows do nothing for a series that never settles, or for an infinite variance.
            hopeless = _HOPELESS if rows >= _PATIENCE and is_open else ()
            wanted = max(0 if e.trouble in hopeless else self._wanted(e) for e in estimates)
            if model.runs == math.inf:
                cap = min(cap, max(self.size, _MOST_ROWS * self.size // max(rows, 1)))
            if wanted <= 1 or self.size >= cap or batches.is_of_random_length:
                break
            # Aiming beyond the need keeps a lucky, narrow interval from being the one that ends it.
            # The error of batch means is itself rough, so they aim further.
            wanted *= 2 if self.method == "batches" else 1.2
            goal, growth = min(self.size * wanted, cap), min(max(wanted, 1.25), 8)
            if is_design:
                growth = 2 if growth <= 2 else 4
            self.size = min(math.ceil(self.size * growth), cap)
        return _Outcome(
            self.size, rows, batches.units, findings_of(reporter, estimates, model.setting)
        )

    def _outcomes(self) -> list[_Outcome]:
        """Pairing needs one size, so settings that stopped short of the last are run again."""
        cap = self._cap()
        self.size = min(_FIRST_LOOK[self.method], cap) if self.request.within else cap
        outcomes: dict[int, _Outcome] = {}
        places = range(len(self.request.sweep))
        while stale := [k for k in places if k not in outcomes or outcomes[k].size < self.size]:
            for place in stale:
                found = self._settle(place)
                outcomes[place] = _paired(found, outcomes[0]) if place else found
        return [outcomes[place] for place in places]

    def run(self) -> Simulation:
        request, warmup, remarks = self.request, self.request.warmup, list[str]()
        if isinstance(warmup, str):
            models = list(map(self.model.at, request.sweep))
            warmup = chosen_warmup(models, row_formulas(self.reports), self._cap(), remarks)
        model = self.model = self.model._replace(warmup=warmup)
        outcomes, results, gates = self._outcomes(), [], []
        for setting, outcome in zip(request.sweep, outcomes, strict=True):
            gates += gates_on(outcome.findings, self.rules, on_evidence=True)
            answers = [found.answer() for found in outcome.findings]
            if request.sensitivity:
                size = min(self.size, 1 << 20) if request.within else self.size
                units = Units("runs" if model.runs else "rows", size, request.confidence)
                own = model.at(setting)
                remarks += sensitivities(own, self.reports, answers, units, self.progress)
            results += answers
        unmet = self._unmet([found for outcome in outcomes for found in outcome.findings])
        # In the usual table, a mark says enough of the lesser troubles.
        notes = notes_on(results, True, ["long tail", "never varied"] if self.summary else [])
        pictures, seed = None, model.randomness.seed
        if request.pictured and len(outcomes) == 1 and not results[0].sensitivity:
            pictures = pictures_of(model, self.reports, self.size, self.is_series)
        return Simulation(
            seed=seed if isinstance(seed, int) else list(seed),
            rows=outcomes[0].rows,
            runs=self.size if model.runs else 1,
            method=self.method,
            confidence=request.confidence,
            warmup=warmup,
            precise=not unmet if request.within else None,
            results=results,
            passed=all(gates) if gates else None,
            gates=gates,
            notes=[*unmet, *notes, *dict.fromkeys(remarks)],
            summary=self.summary,
            pictures=pictures,
        )

    def _unmet(self, findings: Sequence[Finding]) -> list[str]:
        loose = [found for found in findings if self._wanted(found.estimate) > 1]
        if not loose or self.request.within is None:
            return []
        cap, things = ("runs", "runs") if self.model.runs else ("n", "rows")
        remedy = f"{option(cap)} sets the cap"
        if self.request.within[1] and any(f.estimate.low <= 0 <= f.estimate.high for f in loose):
            remedy += ", but a value near 0 needs an absolute margin"
        return [
            f"{listed(found.report for found in loose)}: {option('within')} was not met in "
            f"{self.size:,} {things}; {remedy}."
        ]


def _paired(later: _Outcome, first: _Outcome) -> _Outcome:
    """With its changes from the first, and without its parts, which would add up over a sweep."""
    if later.size != first.size:
        return later._replace(size=0, findings=[])  # both must be run again
    findings = []
    for own, other in zip(later.findings, first.findings, strict=True):
        change = difference(own.estimate, other.estimate, later.units, first.units)
        estimate, change = (e._replace(parts=None) for e in (own.estimate, change))
        findings.append(own._replace(estimate=estimate, change=change))
    return later._replace(findings=findings)
