"""Answering reports from chunks of rows, which may be grouped in runs."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from varigen.column import DATE, DOUBLE, MICROSECONDS, Column, Type
from varigen.errors import InputError, ParameterError, SamplingError, option
from varigen.language.binding import ColumnFormula
from varigen.lazy import Array, np
from varigen.stats.accumulators import MOST_EXACT
from varigen.stats.simulate.estimators import Batches, Layout, Tally, of_each_run
from varigen.stats.simulate.intervals import DOUBTFUL, Estimate, combined
from varigen.stats.simulate.reports import Formula, Statistic

_BETWEEN = "mean", "quantile", "shortfall"  # may fall between two dates, and so count in days
_ONE_BATCH = 1 << 62  # units


class Chunk(NamedTuple):
    """Rows of the units (rows or runs) from `start` up to `stop`, which count from 0. It holds
    whole units, or else a piece of one."""

    values: Mapping[str, Array]
    start: int
    stop: int
    units: Array | None = None  # of each row, unless each row is one
    is_piece: bool = False
    ends_unit: bool = True
    weights: Array | None = None

    def shifted(self, by: int) -> Chunk:
        units = None if self.units is None else self.units + by
        return self._replace(start=self.start + by, stop=self.stop + by, units=units)


def _result_type(statistic: Statistic, argument: Type) -> Type:
    """The last of some labels is a label, and the mean of some times a time."""
    name = statistic.name
    if name != "count" and argument.is_label:
        if name in ("last", "constant") and argument.kind == "label":
            return argument
        raise statistic.argument.span.error(
            statistic.at,
            f"{statistic.argument.text} is a label, and {name} needs numbers; for the share of "
            f'one label, write mean({statistic.argument.text} == "LABEL")',
        )
    return argument if argument.is_time and name not in ("count", "sd", "sum") else DOUBLE


def _typed(name: str, type: Type, x: Array) -> Column:
    """The column whose `numbers` these are."""
    missing = np.isnan(x)
    if type != DOUBLE:
        scale = MICROSECONDS if type.kind == "time" else 1
        x = np.rint(np.nan_to_num(x) * scale).astype(np.int64)
    return Column(name, type, x, missing if missing.any() else None)


def numbers_of(column: Column) -> Array:
    """Text can only be counted, so it gives zeros."""
    if column.type.kind == "text":
        column = Column("", DOUBLE, np.zeros(column.size), column.missing)
    return column.numbers()


class Arithmetic:
    """A formula's value, from those of its statistics."""

    def __init__(self, formula: Formula, types: Mapping[str, Type], strict: bool = False) -> None:
        """Unless it is `strict`, what is undefined comes out as NaN."""
        self.formula = formula
        self.types = {
            text: _result_type(s, types[s.argument.text]) for text, s in formula.statistics.items()
        }
        self.evaluate, self.type = None, next(iter(self.types.values()))
        if not formula.only:
            between = [self.types[t] for t, s in formula.statistics.items() if s.name in _BETWEEN]
            if DATE in between:
                if any(type.kind == "time" for type in self.types.values()):
                    problem = "beside a time, take the mean or quantile of time(x), not of a date,"
                    raise formula.span.error(0, problem)
                self.types = {text: DOUBLE if t == DATE else t for text, t in self.types.items()}
            columns = [Column(text, type) for text, type in self.types.items()]
            doubles = not strict and all(type == DOUBLE for type in self.types.values())
            self.evaluate = ColumnFormula(formula.span, columns, formula.tree, in_doubles=doubles)
            self.type = self.evaluate.type

    def __call__(self, values: Sequence[Array] | Array) -> Array:
        """Takes an array for each statistic, in their order."""
        if self.evaluate is None or not len(values[0]):
            return values[0]
        columns = [_typed(*named, x) for named, x in zip(self.types.items(), values, strict=True)]
        return numbers_of(self.evaluate(columns))


def _require_constant(statistic: Statistic, varies: bool, where: str) -> None:
    if statistic.name == "constant" and varies:
        name = statistic.argument.text
        raise ParameterError(
            f"{option('report')}: {name} varies {where}, so it must stand inside a statistic, as "
            f"in mean({name})"
        )


class EachRun:
    """A formula of statistics, in each run."""

    def __init__(self, formula: Formula, types: Mapping[str, Type]) -> None:
        self.statistics = formula.statistics.values()
        self.arithmetic = Arithmetic(formula, types, strict=True)
        self.open: dict[str, Tally] = {}  # of a run that is too long for one chunk

    def __call__(self, chunk: Chunk) -> Array:
        """Its value in each of the runs that end in this chunk."""
        with np.errstate(all="ignore"):
            values = self._of_a_piece(chunk) if chunk.is_piece else self._of_whole_runs(chunk)
        with suppress(InputError):
            if not np.isinf(found := self.arithmetic(values)).any():
                return found
        raise SamplingError(
            f"{option('report')}: {self.arithmetic.formula.text} has no finite value in some run; "
            "guard it with if(TEST, VALUE, null)"
        )

    def _of_whole_runs(self, chunk: Chunk) -> list[Array]:
        assert chunk.units is not None
        runs, count, values = chunk.units - chunk.start, chunk.stop - chunk.start, []
        for statistic in self.statistics:
            x = chunk.values[statistic.argument.text]
            if statistic.name == "constant":
                changes = (np.abs(np.diff(x)) > 0) & (np.diff(runs) == 0)
                _require_constant(statistic, bool(changes.any()), "within a run")
            values.append(of_each_run(statistic.name, statistic.level, x, runs, count))
        return values

    def _of_a_piece(self, chunk: Chunk) -> list[Array]:
        self.open = self.open or _tallies(self.statistics)
        for text, tally in self.open.items():
            tally.add(chunk.values[text], Layout.of_range(0, 1, _ONE_BATCH))
        if not chunk.ends_unit:
            return [np.empty(0) for _ in self.statistics]
        tallies, self.open, values = self.open, {}, []
        for statistic in self.statistics:
            tally = tallies[statistic.argument.text]
            _require_constant(statistic, tally.varies, "within a run")
            values.append(np.array([tally.value(statistic.name, statistic.level)]))
        return values


def _tallies(statistics: Collection[Statistic], exact: bool = False) -> dict[str, Tally]:
    """Unless they must be `exact`, many formulas share the room for exact quantiles."""
    ranked = {s.argument.text for s in statistics if not math.isnan(s.level)}
    most = math.inf if exact else max(MOST_EXACT * 2 // max(len(ranked), 2), 8192)
    tallies = {statistic.argument.text: Tally(most) for statistic in statistics}
    for statistic in statistics:
        tallies[statistic.argument.text].ask(statistic.name, statistic.level)
    return tallies


def _grows_with_the_rows(report: Arithmetic, inputs: Sequence[Estimate]) -> bool:
    """Whether twice the rows would change it, as they do a sum, and not a ratio of sums."""
    names = [statistic.name for statistic in report.formula.statistics.values()]
    totals = [name in ("sum", "count", "last", "max") for name in names]
    values = np.array([found.value for found in inputs])
    once, twice = report(np.stack([values, np.where(totals, 2 * values, values)], axis=1))
    return math.isfinite(once) and not math.isclose(once, twice)


class Reporter:
    """Takes chunks in order, and can say at the end of any unit what the reports have come to."""

    def __init__(
        self,
        reports: Sequence[Formula],
        types: Mapping[str, Type],
        columns: Mapping[str, Sequence[str]],
        exact: bool = False,
    ) -> None:
        """`types` are those of the chunks' values. The `columns` in each formula are tallied too:
        they show whether it drifts, and how many chances an event that was never seen has had."""
        statistics = [s for report in reports for s in report.statistics.values()]
        nested = {s.argument.text: s.argument for s in statistics if s.argument.statistics}
        self.each_run = {text: EachRun(formula, types) for text, formula in nested.items()}
        types = {**types, **{text: run.arithmetic.type for text, run in self.each_run.items()}}
        self.reports = [Arithmetic(report, types) for report in reports]
        for report in self.reports:
            if report.type.is_label:
                raise report.formula.span.error(0, "a report must give a number, not a label")
        self.tallies, self.columns = _tallies(statistics, exact), columns
        self.row_weight = 1.0  # in sums and counts, of a row whose weight in a chunk is 1
        for names in self.columns.values():
            self.tallies |= {name: Tally() for name in names if name not in self.tallies}

    def add(self, chunk: Chunk, batch: int | None = None) -> None:
        """`batch` fixes the number of units in a batch."""
        by_unit = by_row = Layout.of_range(chunk.start, chunk.stop, batch)
        if chunk.units is not None and len(chunk.units):
            by_row = Layout.of_units(chunk.units, by_unit.size)
        for text, tally in self.tallies.items():
            if text in self.each_run:
                tally.add(self.each_run[text](chunk), by_unit)
            else:
                tally.add(chunk.values[text], by_row, chunk.weights)

    def estimates(self, batches: Batches) -> list[Estimate]:
        with np.errstate(all="ignore"):
            return [self._estimate(report, batches) for report in self.reports]

    def _estimate(self, report: Arithmetic, batches: Batches) -> Estimate:
        inputs = [self._of_one(s, batches) for s in report.formula.statistics.values()]
        found = inputs[0] if report.formula.only else combined(report, inputs, batches.units)
        if found.holds and not math.isfinite(found.high - found.low):
            return found._replace(trouble="unbounded")
        if batches.is_of_random_length and _grows_with_the_rows(report, inputs):
            return Estimate(found.value, trouble="observed")
        return found

    def _of_one(self, statistic: Statistic, batches: Batches) -> Estimate:
        text, method = statistic.argument.text, batches.units.method
        tally = self.tallies[text]
        _require_constant(statistic, tally.varies, "from row to row")
        own_unit = "runs" if text in self.each_run else "rows"
        batches = batches._replace(one_value_each=method == own_unit)
        trials, columns = tally.moments.n, self._of_columns(text, batches)
        if not batches.one_value_each and method != "replicates":
            # As many as would give the columns' means as exactly, were they independent.
            sizes = [(sd / mean.error) ** 2 for sd, mean in columns]
            least = batches.units.n if method == "runs" else 8
            trials = min(max(min(sizes, default=0), least), trials)
        found = tally.estimate(statistic.name, statistic.level, batches, trials)
        drifts = {mean.trouble for _, mean in columns} == {"unsettled"}
        if drifts and found.trouble in (*DOUBTFUL, "never varied", "too few"):
            found = found._replace(trouble="unsettled")
        return found.times(self.row_weight) if statistic.name in ("sum", "count") else found

    def _of_columns(self, text: str, batches: Batches) -> list[tuple[float, Estimate]]:
        """The sd and the mean of each column in a formula, unless it is constant."""
        tallies = (self.tallies[name] for name in self.columns.get(text, ()))
        found = ((t.moments.sd, t.estimate("mean", math.nan, batches, 1)) for t in tallies)
        return [(sd, mean) for sd, mean in found if sd > 0 and mean.error > 0]
