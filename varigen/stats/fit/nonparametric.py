"""What the observations show by themselves, with no family: their CDF (the empirical one, Kaplan
and Meier's, or Turnbull's), its percentiles and histogram, and commands that sample from the
values, from that CDF, or from a table of labels."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from varigen.column import Column
from varigen.errors import InputError, option
from varigen.io.read import DataFile
from varigen.language.parser import LONGEST
from varigen.language.quoting import command_line, quoted_label
from varigen.language.values import number_text
from varigen.laws.law import Law
from varigen.lazy import Array, np
from varigen.stats.describe import some_rows
from varigen.stats.fit.forms import command_for, spec_for
from varigen.stats.fit.sample import Sample
from varigen.stats.ordered import Histogram, distinct, histogram
from varigen.stats.result import Result
from varigen.stats.rounding import Rounding

_STRIDE = 64  # steps of a long CDF between the first probes of its distance
_MOST_ROUNDS = 2000  # of Turnbull's iteration
_THIN = 0.08  # the share of the values up to which the outermost cells are merged
_PERCENTS = 5, 25, 50, 75, 95
_PERCENTS_OF_MANY = 5, 25, 50, 90, 99
_LONGEST_LIST = 2000  # values or labels that a command may spell out
_MOST_CLASSES = 200


class EmpiricalCdf(NamedTuple):
    """It rises to levels[i] somewhere in (low[i], high[i]], or at that point if they are equal."""

    low: Array
    high: Array
    levels: Array

    @classmethod
    def of_values(cls, ordered: Array, rounding: Rounding | None = None) -> EmpiricalCdf:
        x, running = distinct(rounding.snap(ordered) if rounding else ordered)
        return cls(x, x, running / len(ordered))

    @property
    def before(self) -> Array:
        return np.append(0, self.levels[:-1])

    def quantile(self, p: Array) -> tuple[Array, Array]:
        """The ends of the interval in which each lies."""
        row = np.searchsorted(self.levels, p - 1e-12).clip(None, len(self.levels) - 1)
        return self.low[row], self.high[row]

    def below(self, x: Array) -> Array:
        """The share under each x, straight across an interval; NaN inside an open one."""
        row = np.searchsorted(self.high, x).clip(None, len(self.levels) - 1)
        low, high, before = self.low[row], self.high[row], self.before[row]
        share = np.where(np.isfinite(high - low), (x - low) / (high - low), np.nan)
        share = np.where(x <= low, 0, np.where(x >= high, 1, share))
        return before + share * (self.levels[row] - before)

    def _gaps(self, law: Law, rounding: Rounding | None, rows: Array) -> Array:
        """How far the CDF is above the law after each of these steps, and under it before."""
        low, high = self.low[rows], self.high[rows]
        point = low == high
        if rounding and law.kind != "discrete":
            low[point], high[point] = rounding.cell(low[point])
        upto = law.cdf(high)
        smooth = law.kind == "continuous" and (low == high).all()
        start = upto if smooth else law.cdf(low)
        if law.kind != "continuous":
            start = np.where(low == high, law.below(low), start)
        before = np.where(rows, self.levels[rows - 1], 0)
        return np.maximum(self.levels[rows] - upto, start - before)

    def distance(self, law: Law, rounding: Rounding | None) -> tuple[float, float]:
        """The Kolmogorov-Smirnov distance from the law, and where it is."""
        rows = np.arange(len(self.levels))
        if len(rows) > 200 * _STRIDE:
            # Both rise, so between two probes the gap grows by no more than the CDF does.
            probes = np.append(rows[::_STRIDE], rows[-1])
            gaps = self._gaps(law, rounding, probes)
            bounds = np.maximum(gaps[:-1], gaps[1:]) + np.diff(self.levels[probes])
            rows = rows[np.repeat(~(bounds < gaps.max()), _STRIDE)[: len(rows)]]
        gaps = self._gaps(law, rounding, rows)
        worst = rows[gaps.argmax()]
        at = self.high[worst] if np.isfinite(self.high[worst]) else self.low[worst]
        return float(gaps.max()), float(at)


def _kaplan_meier(sample: Sample) -> EmpiricalCdf:
    x, order = sample.x, np.argsort(sample.low)
    gone = np.append(0, np.cumsum(sample.counts[order]))[np.searchsorted(sample.low[order], x)]
    at_risk = sample.n - gone - (np.cumsum(sample.weights) - sample.weights)
    levels = 1 - np.cumprod(1 - sample.weights / at_risk)
    if sample.low.max() < x[-1]:
        return EmpiricalCdf(x, x, levels)
    return EmpiricalCdf(np.append(x, sample.low.max()), np.append(x, np.inf), np.append(levels, 1))


def _turnbull(sample: Sample) -> EmpiricalCdf:
    """Turnbull's (1976) estimate: mass only where a lower end is next followed by an upper one."""
    low, high = np.append(sample.x, sample.low), np.append(sample.x, sample.high)
    rows = len(low)
    # At one number, what is under a detection limit closes, then an exact value opens, then all
    # that end there close, then intervals open.
    turn = np.concatenate([np.where(low == high, 0, 2), np.where(np.isinf(low), -1, 1)])
    ends = np.append(low, high)
    order = np.lexsort((turn, ends))
    opens = order < rows
    innermost = np.flatnonzero(opens[:-1] & ~opens[1:])
    first, after = np.searchsorted(innermost, np.argsort(order)).reshape(2, rows)
    size, shares = len(innermost), sample.all_weights / sample.n
    masses = np.full(size, 1 / size)
    for _ in range(min(_MOST_ROUNDS, 50 + 20_000_000 // rows)):
        levels = np.append(0, np.cumsum(masses))
        pull = shares / (levels[after] - levels[first])
        growth = np.cumsum(np.bincount(first, pull, size + 1) - np.bincount(after, pull, size + 1))
        masses *= growth[:-1].clip(0)
        if growth.max() < 1 + 1e-5:
            break
    kept = innermost[masses > 1e-9 / size]
    levels = np.cumsum(masses[masses > 1e-9 / size])
    return EmpiricalCdf(ends[order[kept]], ends[order[kept + 1]], levels / levels[-1])


def empirical_cdf(sample: Sample) -> EmpiricalCdf:
    if sample.censored:
        return _kaplan_meier(sample) if np.isinf(sample.high).all() else _turnbull(sample)
    rounding = sample.telling_rounding
    last = distinct(rounding.snap(sample.x) if rounding else sample.x)[1] - 1
    return EmpiricalCdf(sample.x[last], sample.x[last], np.cumsum(sample.weights)[last] / sample.n)


@dataclass
class Percentile(Result):
    percent: float
    observed: float  # NaN where censoring hides it
    between: tuple[float, float]  # the least and the greatest that it can be
    fitted: float


def percentiles(ecdf: EmpiricalCdf, n: int, law: Law) -> list[Percentile]:
    percents = _PERCENTS_OF_MANY if n >= 500 else _PERCENTS
    levels = np.array(percents) / 100
    columns = (column.tolist() for column in (*ecdf.quantile(levels), law.quantile(levels)))
    return [
        Percentile(percent, low if low == high else math.nan, (low, high), fitted)
        for percent, low, high, fitted in zip(percents, *columns, strict=True)
    ]


def _implied(ecdf: EmpiricalCdf, n: int, edges: Array, whole: bool) -> Histogram:
    """With the counts that the CDF implies."""
    levels = np.nan_to_num(ecdf.below(edges), nan=ecdf.before[-1])
    counts = np.diff(np.rint(np.concatenate([[0], levels, [1]]) * n)).astype(np.int64)
    edges = np.append(edges[:-1], float(f"{edges[-1]:.14g}"))
    starts, ends = np.append(-np.inf, edges), np.append(edges, np.inf)
    shown = (counts > 0) | np.isfinite(ends - starts)
    return Histogram(starts[shown], ends[shown], counts[shown], whole)


def _of_censored(sample: Sample, ecdf: EmpiricalCdf, bars: int, discrete: bool) -> Histogram:
    if discrete:  # a cell runs from its first whole number up to the one after its last
        low = np.floor(ecdf.low) + (ecdf.low < ecdf.high)
        ecdf = EmpiricalCdf(low, np.floor(ecdf.high) + 1, ecdf.levels)
    edges = np.unique([ecdf.low, ecdf.high])
    edges = edges[np.isfinite(edges)]
    if len(edges) > 2 * bars or (len(sample.x) > 1 and not discrete):
        even = np.linspace(edges[0], edges[-1], 4 * bars) + 0.0
        starts = histogram(even, None, bars, max(sample.step, discrete)).starts
        last = edges[-1] if np.isinf(ecdf.high[-1]) else np.inf
        if last in sample.x[-1:] and not discrete:
            last += sample.step  # values that were rounded to the limit get their own cell
        inner = starts[np.isfinite(ecdf.below(starts)) & (starts > edges[0]) & (starts < last)]
        first = edges[0] if np.isinf(ecdf.low[0]) else starts[0]
        if last < np.inf:
            beyond = np.nextafter(last, np.inf)
        elif len(starts) > 1:
            beyond = 2 * starts[-1] - starts[-2]
        else:  # the values lie too close together for a second bar
            beyond = np.nextafter(edges[-1], np.inf)
        edges = np.unique([first, *inner, beyond])
    return _implied(ecdf, sample.n, edges, discrete)


def observed_histogram(sample: Sample, ecdf: EmpiricalCdf, bars: int, discrete: bool) -> Histogram:
    if sample.censored:
        return _of_censored(sample, ecdf, bars, discrete)
    running = np.rint(np.cumsum(sample.weights)).astype(np.int64)
    return histogram(sample.x, running, bars, sample.step, discrete or sample.coarse)


def with_tails_merged(cells: Histogram, rows: int) -> Histogram:
    """Towards so many rows, as far as thin cells at the ends can be joined into open ones."""
    starts, ends, counts = cells.starts.copy(), cells.ends.copy(), cells.counts.copy()
    while len(counts) > rows and min(counts[:2].sum(), counts[-2:].sum()) <= _THIN * counts.sum():
        if counts[:2].sum() < counts[-2:].sum():
            starts[1], ends[1], counts[1] = -np.inf, starts[2], counts[:2].sum()
            starts, ends, counts = starts[1:], ends[1:], counts[1:]
        else:
            ends[-2], counts[-2] = np.inf, counts[-2:].sum()
            starts, ends, counts = starts[:-1], ends[:-1], counts[:-1]
    return Histogram(starts, ends, counts, cells.whole)


def expecting(cells: Histogram, sample: Sample, law: Law) -> Histogram:
    """A rounded value is counted in a cell with all that rounds to it."""
    rounding = None if law.kind == "discrete" or sample.censored else sample.telling_rounding
    half = 0.5 if cells.whole and law.kind != "discrete" else 0.0

    def below(x: Array) -> Array:
        if not rounding:
            return law.below(x - half)
        nearest = rounding.snap(x)
        start, end = rounding.cell(nearest)
        return law.cdf(np.where(nearest >= x - 1e-6 * (end - start) - rounding.noise, start, end))

    def upto(x: Array) -> Array:
        if not rounding:
            return law.cdf(x + half)
        return law.cdf(rounding.cell(rounding.snap(x))[1])

    return cells.expecting(below, upto)


def _listed(values: Array) -> str:
    return ",".join(map(number_text, values.tolist()))


def empirical_command(x: Array, file: DataFile | None, resample: bool) -> str:
    """Empty if `empirical` cannot read the values as they were read, and they are many."""
    kind = [("kind", "resample")] if resample else []
    from_pipe = file is None or file.path == "-" or file.path.startswith(("/dev/", "/proc/"))
    unreadable = file is not None and bool(file.more or file.flags() != file.options.words())
    if (from_pipe or unreadable) and len(x) <= _LONGEST_LIST:
        return command_for("empirical", [*kind, ("values", _listed(x))])
    if unreadable:
        return ""
    data = "data", "-" if from_pipe or not file else file.path
    return command_for("empirical", [*kind, data], file.options.words() if file else [])


def cdf_command(ecdf: EmpiricalCdf, n: int, tail: Callable[[float, float], str] | None) -> str:
    """For a tally or censored values, which `empirical` cannot read. The data say only how many
    lie beyond an open end, so those are drawn from the SPEC that `tail` gives for it."""
    closed = np.isfinite(ecdf.high - ecdf.low)
    if not closed.any() or not (tail or closed.all()):
        return ""
    # Differences of shares are good only to some digits of the total.
    decimals = min(4, max(14 - len(str(n)), 0))
    counts = (ecdf.levels - ecdf.before) * n
    low, high, inner = ecdf.low[closed], ecdf.high[closed], counts[closed]
    if (low == high).all() and len(low) <= _LONGEST_LIST:
        name, lists = "discrete", {"values": low, "weights": inner.round(decimals)}
    else:
        edges = np.unique([low, high])
        kept = np.linspace(0, len(edges) - 1, _MOST_CLASSES + 1).round().astype(int)
        edges = edges[np.unique(kept)]
        inner = np.bincount(np.searchsorted(edges[1:], high), inner, len(edges) - 1)
        name, lists = "grouped", {"edges": edges, "counts": inner.round(decimals)}
    if closed.all() or not tail:
        return command_for(name, [(key, _listed(values)) for key, values in lists.items()])
    body = spec_for(name, [(key, f"[{_listed(values)}]") for key, values in lists.items()])
    parts = [(inner.sum(), body)]
    for row in np.flatnonzero(~closed):
        parts.append((counts[row], tail(ecdf.low[row], ecdf.high[row])))
    return command_for("mixture", [("part", f"{count:.10g}:{spec}") for count, spec in parts])


@dataclass
class LabelsResult(Result):
    source: str
    n: int
    kind: str  # labels
    counts: dict[str, float]  # the commonest first
    command: str
    spec: str
    some_rows: list[Column] = field(repr=False)


def fit_labels(column: Column, counts: Array | None, source: str) -> LabelsResult:
    totals = np.bincount(column.values, counts)
    order = np.argsort(-totals, kind="stable")[: np.count_nonzero(totals)]
    if not len(order):
        raise InputError("there are no values to fit")
    if not np.isfinite(totals).all():
        raise InputError(f"{option('weights')} add up to more than a double can hold; rescale them")
    labels = [(column.type.labels or [])[code] for code in order]
    weights = ",".join(map(number_text, totals[order].tolist()))
    spec = f"discrete(values=[{','.join(map(quoted_label, labels))}],weights=[{weights}])"
    if len(labels) > _LONGEST_LIST or len(spec) > LONGEST:
        raise InputError(
            f"the {len(labels):,} labels are too many, or too long, for a command; "
            f"{option('joint')} keeps the commonest in a model file"
        )
    command = command_for("discrete", [("values", ",".join(labels)), ("weights", weights)])
    plain = all(re.fullmatch(r"\w[\w./-]*", label) for label in labels)
    tallied = counts is not None and counts.dtype.kind == "i"
    return LabelsResult(
        source=source,
        n=int(totals.sum()) if tallied else column.size,
        kind="labels",
        counts=dict(zip(labels, totals[order].tolist(), strict=True)),
        command=command if plain else command_line(["varigen", spec]),
        spec=spec,
        some_rows=some_rows([column], counts),
    )
