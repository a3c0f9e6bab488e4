"""A formula that gives values like those of one column."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import accumulate, islice

from varigen.errors import InputError, quoted
from varigen.language.parser import LONGEST
from varigen.language.printing import quoted_label
from varigen.language.values import number_text
from varigen.laws.law import Law
from varigen.lazy import Array, np
from varigen.stats.describe.serial import serial_dependence
from varigen.stats.fit.ranking import recommend
from varigen.stats.histogram import all_whole
from varigen.stats.result import Result
from varigen.stats.rounding import Rounding, find_rounding

_MOST_LABELS = 1000
_FEW_VALUES = 12  # that a table of them describes better than a family would
_MOST_TABULATED = 100
_QUANTILES = 201
_MOST_FITTED = 100_000
_SHORT_DIGITS = 5
_LEAST_ROWS = 5  # fewer may be in order by chance


@dataclass
class Marginal(Result):
    kind: str  # fitted, empirical, values, labels, constant, counter or running sum
    about: str
    formula: str
    short_formula: str = field(repr=False)  # with only the digits that the data support
    p_value: float | None = None
    law: Law | None = field(repr=False, default=None)

    @classmethod
    def exact(cls, kind: str, about: str, formula: str) -> Marginal:
        return cls(kind, about, formula, formula)

    def within(self, template: str) -> Marginal:
        """With its formula in the place of {}."""
        self.formula, self.short_formula = map(template.format, (self.formula, self.short_formula))
        return self


def plus(amount: float) -> str:
    return f" {'+' if amount > 0 else '-'} {number_text(abs(amount))}" if amount else ""


def _listed(numbers: Iterable[float]) -> str:
    return f"[{', '.join(map(number_text, numbers))}]"


def label_marginal(labels: list[str], counts: list[int]) -> Marginal:
    if len(labels) == 1:
        return Marginal.exact("constant", "always the same", _label_text(labels[0]))
    formula = f"discrete(values=[{', '.join(map(_label_text, labels))}], weights={_listed(counts)})"
    return Marginal.exact("labels", f"{len(labels):,} labels, as often as they were seen", formula)


def one_line(text: str) -> str:
    """A model file has one line for each column, so line breaks become spaces."""
    return re.sub(r"\r\n?|\n", " ", text)


def _label_text(label: str) -> str:
    return quoted_label(one_line(label))


def labels_that_fit(name: str, labels: Iterable[str]) -> int:
    """How many of these a formula has room for, with their weights."""
    lengths = accumulate(len(_label_text(label)) + 12 for label in islice(labels, _MOST_LABELS))
    if not (count := sum(length < LONGEST - 100 for length in lengths)):
        raise InputError(f"the cells of {quoted(name)} are too long to be labels in a model file")
    return count


def _tabulated(values: Array, counts: Array) -> Marginal:
    formula = (
        f"discrete(values={_listed((values + 0.0).tolist())}, weights={_listed(counts.tolist())})"
    )
    return Marginal.exact("values", f"{len(values)} values, as often as they were seen", formula)


def rounding_template(x: Array, rounding: Rounding | None) -> str:
    """A formula that rounds {} as these values were rounded."""
    if rounding is None or rounding.kind not in ("decimals", "grid"):
        return "round({})" if all_whole(x) else "{}"
    if rounding.kind == "decimals":
        return f"round({{}}, {rounding.digits})" if rounding.digits else "round({})"
    size, offset = number_text(rounding.size), rounding.offset
    moved = f"({{}}{plus(-offset)})" if offset else "{}"
    on_grid = f"{size} * round({moved} / {size}){plus(offset)}"
    written = find_rounding(x, grids=False)
    has_decimals = written and written.kind == "decimals" and written.digits
    return f"round({on_grid}, {written.digits})" if written and has_decimals else on_grid


def _empirical(x: Array, rounding: Rounding | None) -> Marginal:
    """Evenly spaced quantiles. The two ends are drawn in so that each tail keeps its mean."""
    points = ordered = np.sort(x)
    if len(x) > _QUANTILES:
        points, tail = np.quantile(ordered, np.linspace(0, 1, _QUANTILES)), len(x) // _QUANTILES + 1
        points[0] = np.clip(2 * ordered[:tail].mean() - points[1], points[0], points[1])
        points[-1] = np.clip(2 * ordered[-tail:].mean() - points[-2], points[-2], points[-1])
    gaps = np.diff(points)
    # Digits enough to keep the points apart, and no more.
    needed = np.log10(np.abs(points[1:][gaps > 0]).clip(1e-300) / gaps[gaps > 0]).max(initial=0)
    digits = max(_SHORT_DIGITS, int(needed) + 2)
    points = rounding.snap(points) if rounding else points
    formula = f"empirical(values={_listed(float(f'{p:.{min(digits, 15)}g}') for p in points)})"
    what = "its own values" if len(x) <= _QUANTILES else f"{_QUANTILES} of its quantiles"
    return Marginal.exact("empirical", f"no family fits, so it runs between {what}", formula)


def number_marginal(x: Array, significance: float, seed: int) -> Marginal:
    values, counts = np.unique(x, return_counts=True)
    if len(values) == 1:
        return Marginal.exact("constant", "always the same", number_text(values[0]))
    repeating = len(x) >= 3 * len(values)
    if len(values) <= _FEW_VALUES and (repeating or len(values) < 5):
        return _tabulated(values, counts)
    rounding = find_rounding(x)
    some = (
        x if len(x) <= _MOST_FITTED else np.random.default_rng(seed).choice(x, _MOST_FITTED, False)
    )
    try:
        fit = recommend(some, significance, seed)
    except InputError:
        fit = None
    if fit and not fit.rejected:
        about = fit.name + ("" if fit.p_value is None else f", with a p-value of {fit.p_value:.2g}")
        marginal = Marginal("fitted", about, fit.spec, fit.short_spec, fit.p_value, fit.law)
        return marginal if fit.law.integer else marginal.within(rounding_template(x, rounding))
    if repeating and len(values) <= _MOST_TABULATED:
        return _tabulated(values, counts)
    return _empirical(x, rounding).within(rounding_template(x, rounding))


def _decimals(x: Array) -> int | None:
    if all_whole(x):
        return 0
    # Seconds since 1970 with a fraction have more digits than `find_rounding` will believe.
    rounding = find_rounding((x - np.floor(x[0])).round(6) if abs(x[0]) > 1e8 else x, grids=False)
    return rounding.digits if rounding and rounding.kind == "decimals" else None


def _gaps(x: Array) -> tuple[Array, str]:
    """Without the noise of subtraction; and a template that rounds their sums likewise."""
    if (decimals := _decimals(x)) is None:
        return np.diff(x), "{}"
    return np.diff(x).round(decimals), f"round({{}}, {decimals})" if decimals else "{}"


def counter(x: Array) -> Marginal | None:
    """If the values go in equal steps."""
    if len(x) < _LEAST_ROWS or not in_order(x):
        return None
    gaps, rounded = _gaps(x)
    if (gaps != (step := float(gaps[0]))).any():
        return None
    rows = "row" if step == 1 else f"{number_text(step)} * row"
    formula = rounded.format(rows + plus(float(f"{x[0] - step:.15g}")))
    return Marginal.exact("counter", f"in steps of {number_text(step)}", formula)


def in_order(x: Array) -> bool:
    """False if any is missing."""
    gaps = np.diff(x)
    return len(x) >= _LEAST_ROWS and x[0] != x[-1] and bool(gaps.min() >= 0 or gaps.max() <= 0)


def like_event_times(x: Array) -> bool:
    """Of values in order. Sorted measurements have gaps that widen towards the tails."""
    gaps = np.diff(x)
    return int(np.count_nonzero(gaps)) > len(x) / 2 and serial_dependence(gaps).independent is True


def running_sum(x: Array, significance: float, seed: int) -> Marginal:
    gaps, rounded = _gaps(x)
    marginal = number_marginal(np.abs(gaps), significance, seed)
    marginal.kind, marginal.law = "running sum", None
    marginal.about = f"in order; for its gaps, {marginal.about}"
    sign = "+" if x[-1] > x[0] else "-"
    return marginal.within(rounded.format(f"{number_text(x[0])} {sign} cumsum({{}})"))
