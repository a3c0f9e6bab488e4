"""Columns that follow from the row before: counters, and the times of events."""

from __future__ import annotations

from varigen.language.values import number_text
from varigen.lazy import Array, np
from varigen.stats.describe.serial import serial_dependence
from varigen.stats.fit.joint.marginals import Marginal, number_marginal, plus
from varigen.stats.histogram import all_whole
from varigen.stats.rounding import find_rounding

_LEAST_ROWS = 5  # fewer may be in order by chance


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
