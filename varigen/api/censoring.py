"""The columns that `fit` reads, as the least and the greatest that each value can be."""

from __future__ import annotations

from typing import Any, NamedTuple

from varigen.api.data import data_columns
from varigen.errors import InputError, ParameterError, option, quoted, warn
from varigen.io.read.column import Want
from varigen.language.values import items, number_text
from varigen.lazy import Array, np
from varigen.stats.ordered import checked_counts


class Rows(NamedTuple):
    low: Array  # -inf if there is no lower bound
    high: Array
    counts: Array | None  # None if each row is one value

    @property
    def plain(self) -> bool:
        return self.counts is None and bool((self.low == self.high).all())


def _bounded(source: Any, bounds: Any, tally: list[Want]) -> list[Array]:
    names = items(bounds, option("bounds")) if isinstance(bounds, str) else bounds
    if not isinstance(names, list | tuple) or len(names) != 2:
        raise ParameterError(
            f"{option('bounds')} must name two columns, as LOW,HIGH, not {quoted(bounds)}"
        )
    if source.options.column is not None or source.options.differences:
        other = option("differences") if source.options.differences else option("column")
        raise ParameterError(f"{option('bounds')} and {other} are alternatives: give only one")
    wants = [Want(name, option("bounds"), optional=True) for name in names]
    low, high, *counts = (column.values for column in data_columns(source, wants + tally))
    low, high = np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)
    if len(wrong := np.flatnonzero((low > high) | (low == np.inf) | (high == -np.inf))):
        first, last = (number_text(ends[wrong[0]]) for ends in (low, high))
        raise InputError(
            f"{option('bounds')} LOW,HIGH: no value lies between a row's {first} and {last}"
        )
    known = np.isfinite(low) | np.isfinite(high)
    if not known.all():
        warn(f"rows with neither bound were left out: {len(known) - known.sum():,}")
    return [column[known] for column in (low, high, *counts)]


def _censored(source: Any, event: Any, tally: list[Want], discrete: bool) -> list[Array]:
    ended = [] if event is None else [Want(event, option("event"), "event")]
    main, *others = data_columns(source, [Want(censored=True), *ended, *tally])
    x, sides = main.values, main.censoring
    if discrete and sides is not None:
        warn(
            "<5 and <=5 both count as 4 or fewer, and >5, >=5 and 5+ as 6 or more; see "
            f"{option('bounds')}"
        )
        x = x - 0.5 * (sides < 0)  # since an interval includes its upper end
    if ended:
        running = others.pop(0).values == 0
        sides = running if sides is None else np.where(sides, sides, running)
    if sides is None:
        return [x, x, *(column.values for column in others)]
    ends = np.where(sides < 0, -np.inf, x), np.where(sides > 0, np.inf, x)
    return [*ends, *(column.values for column in others)]


def bounded_rows(source: Any, event: Any, bounds: Any, counts: Any, discrete: bool) -> Rows:
    """`discrete` says that a law of whole numbers was asked for."""
    if event is not None and bounds is not None:
        raise ParameterError(
            f"{option('event')} and {option('bounds')} are alternatives: give only one"
        )
    tally = [] if counts is None else [Want(counts, option("counts"))]
    low, high, *times = (
        _censored(source, event, tally, discrete)
        if bounds is None
        else _bounded(source, bounds, tally)
    )
    return Rows(low, high, checked_counts(times[0]) if times else None)
