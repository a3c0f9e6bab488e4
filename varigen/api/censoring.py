"""The columns that `fit` reads, as the least and the greatest that each value can be."""

from __future__ import annotations

from typing import Any, NamedTuple

from varigen.column import Column
from varigen.errors import InputError, ParameterError, option, quoted, warn
from varigen.io.read.options import ColumnRequest
from varigen.io.read.reader import read_columns
from varigen.language.values import items, number_text
from varigen.lazy import Array, np
from varigen.stats.fit.request import Request
from varigen.stats.ordered import checked_counts


class Rows(NamedTuple):
    low: Array  # -inf if there is no lower bound
    high: Array
    counts: Array | None  # or weights; None if each row is one value
    labels: Column | None = None  # if the column holds those

    @property
    def plain(self) -> bool:
        return self.counts is None and bool((self.low == self.high).all())


def _bounded(source: Any, bounds: Any, tally: list[ColumnRequest]) -> list[Array]:
    names = items(bounds, option("bounds")) if isinstance(bounds, str) else bounds
    if not isinstance(names, list | tuple) or len(names) != 2:
        raise ParameterError(
            f"{option('bounds')} must name two columns, as LOW,HIGH, not {quoted(bounds)}"
        )
    if source.options.column is not None or source.options.differences:
        other = option("differences") if source.options.differences else option("column")
        raise ParameterError(f"{option('bounds')} and {other} are alternatives: give only one")
    requests = [ColumnRequest(name, "bounds", optional=True) for name in names]
    low, high, *counts = (column.numbers() for column in read_columns(source, requests + tally))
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


def _censored(main: Column, others: list[Column], ended: bool, discrete: bool) -> list[Array]:
    x, sides = main.numbers(), main.censoring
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
        return [x, x, *(column.numbers() for column in others)]
    ends = np.where(sides < 0, -np.inf, x), np.where(sides > 0, np.inf, x)
    return [*ends, *(column.numbers() for column in others)]


def _only_one(**given: Any) -> list[ColumnRequest]:
    """A request for the column that one of these options names, if any does."""
    named = [ColumnRequest(column, name) for name, column in given.items() if column is not None]
    if len(named) > 1:
        raise ParameterError(f"{named[0].flag} and {named[1].flag} are alternatives: give only one")
    return named


def bounded_rows(
    source: Any, request: Request, event: Any, censored: Any, bounds: Any, counts: Any, weights: Any
) -> Rows:
    discrete = request.named and any(form.family.discrete for form in request.forms)
    status = _only_one(event=event, censored=censored, bounds=bounds)
    tally = _only_one(counts=counts, weights=weights)
    labels = None
    if bounds is None:
        ended = [column._replace(kind=column.option) for column in status]
        unasked = request.free and not (ended or request.forms[0].truncated)
        main, *others = read_columns(
            source, [ColumnRequest(censored=True, or_labels=unasked), *ended, *tally]
        )
        low, high, *times = _censored(main, others, bool(ended), discrete)
        labels = main if main.type.is_label else None
    else:
        low, high, *times = _bounded(source, bounds, tally)
    if not times:
        return Rows(low, high, None, labels)
    if weights is None:
        return Rows(low, high, checked_counts(times[0]), labels)
    if (least := times[0].min()) < 0:
        raise InputError(f"{option('weights')} must be 0 or more, but it has {number_text(least)}")
    return Rows(low, high, times[0], labels)
