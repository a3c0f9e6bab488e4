"""From observations to a model."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from varigen.api import Progress
from varigen.api.data import (
    data_source,
    origin_of,
    refuse_unread,
)
from varigen.column import Column
from varigen.errors import InputError, ParameterError, option, quoted, warn
from varigen.io.read.options import ColumnRequest, DataFile
from varigen.io.read.reader import read_columns
from varigen.language.values import items, number_text
from varigen.lazy import Array, np
from varigen.options import is_given, takes
from varigen.options.reading import READING
from varigen.options.statistics import FIT, MIN_GROUP
from varigen.stats.fit.request import Request
from varigen.stats.ordered import checked_counts

if TYPE_CHECKING:
    from datetime import timedelta

    from varigen.api.data import Data
    from varigen.column import Column
    from varigen.stats.fit.joint.model import JointResult
    from varigen.stats.fit.poisson_process import ArrivalsResult
    from varigen.stats.fit.ranking import FitResult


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


_MOST_WRITTEN_OUT = 20_000_000  # cells


def _tally(counts: Any) -> list[ColumnRequest]:
    return [] if counts is None else [ColumnRequest(counts, "counts")]


def _written_out(columns: list[Column], mode: str) -> list[Column]:
    """With each row repeated as often as the last column says."""
    from varigen.stats.ordered import checked_counts

    counts = checked_counts(columns.pop().numbers())
    if not columns:
        raise InputError(f"there are no values beside {option('counts')}")
    if not counts.any():
        raise InputError(f"{option('counts')} are all 0, so there are no observations")
    if int(counts.sum()) > (most := _MOST_WRITTEN_OUT // len(columns)):
        raise InputError(
            f"{option('counts')} add up to {counts.sum():,}, and {option(mode)} takes at most "
            f"{most:,}; give a part of the rows"
        )
    rows = np.repeat(np.arange(len(counts)), counts)
    return [column.rows(rows) for column in columns]


def _refuse_beside(mode: str, others: Mapping[str, Any]) -> None:
    for name, value in others.items():
        if is_given(value):
            raise ParameterError(f"{option(name)} does not go with {option(mode)}: leave one out")


def _fit_arrivals(
    source: Any, period: Any, counts: Any, significance: float, seed: int
) -> ArrivalsResult:
    from varigen.io.read.reader import read_columns
    from varigen.stats.fit.poisson_process import Period, fit_process

    cycle = None if period is None else Period.parse(period)
    if source.options.differences:
        raise ParameterError(
            f"{option('arrivals')} takes the times themselves: leave out {option('differences')}"
        )
    columns = read_columns(source, [ColumnRequest(kind="time"), *_tally(counts)])
    (times,) = columns if counts is None else _written_out(columns, "arrivals")
    return fit_process(times, origin_of(source), cycle, significance, seed)


def _fit_joint(
    source: Any,
    counts: Any,
    min_group: int,
    significance: float,
    seed: int,
    progress: Progress | None,
) -> JointResult:
    from varigen.io.read.reader import read_table
    from varigen.stats.fit.joint.model import fit_table

    columns = read_table(source, None, _tally(counts))
    columns = columns if counts is None else _written_out(columns, "joint")
    return fit_table(columns, origin_of(source), min_group, significance, seed, progress)


@takes(*FIT, *READING)
def fit(
    data: Data,
    /,
    *,
    family: str | Iterable[str] | None = None,
    fix: Mapping[str, float] | Iterable[str] | None = None,
    shift: bool = False,
    components: int | None = None,
    zeros: bool = False,
    negatives: bool = False,
    truncate: str | tuple[float | None, float | None] | None = None,
    event: Any = None,
    censored: Any = None,
    bounds: Any = None,
    counts: Any = None,
    weights: Any = None,
    rounded: int | str = "auto",
    step: float | None = None,
    arrivals: bool = False,
    period: str | float | timedelta | None = None,
    joint: bool = False,
    min_group: int | None = None,
    significance: float = 0.01,
    seed: int = 0,
    progress: Progress | None = None,
    **keywords: Any,
) -> FitResult | Any:
    """What `varigen fit` reports about an array or a path. `progress` gets the percentage done.

    `event`, `censored`, `counts` and `weights` each name a column, and `bounds` two. Beside an
    array they are arrays. `arrivals` gives an ArrivalsResult, `joint` a JointResult, and
    a column of labels a LabelsResult.
    """
    from varigen.stats.fit.labels import fit_labels
    from varigen.stats.fit.ranking import fit_sample
    from varigen.stats.fit.request import Request
    from varigen.stats.fit.sample import Sample
    from varigen.stats.rounding import parse_rounding

    source = data_source(data, keywords)
    refuse_unread(keywords)
    choices: dict[str, Any] = {
        "family": family,
        "fix": fix,
        "shift": shift,
        "components": components,
        "zeros": zeros,
        "negatives": negatives,
        "truncate": truncate,
    }
    columns = {"event": event, "censored": censored, "bounds": bounds, "weights": weights}
    others = choices | columns | {"rounded": rounded != "auto", "step": step}
    if joint:
        _refuse_beside("joint", others | {"arrivals": arrivals, "period": period})
        return _fit_joint(source, counts, min_group or MIN_GROUP, significance, seed, progress)
    if min_group is not None:
        raise ParameterError(f"{option('min_group')} needs {option('joint')}")
    if arrivals or period is not None:
        _refuse_beside("arrivals", others)
        return _fit_arrivals(source, period, counts, significance, seed)
    request = Request.of(**choices, significance=significance, seed=seed)
    rounding = parse_rounding(rounded, step)
    rows = bounded_rows(source, request, counts=counts, **columns)
    if rows.labels is not None:
        return fit_labels(rows.labels, rows.counts, origin_of(source))
    values = rows.low if rows.plain else None
    if values is not None:
        sample = Sample.of(values, rounding)
    elif weights is not None and rows.counts is not None:
        sample = Sample.weighted(rows.low, rows.high, rows.counts, rounding)
    else:
        sample = Sample.between(rows.low, rows.high, rows.counts, rounding)
    file = source if isinstance(source, DataFile) else None
    return fit_sample(sample, request, origin_of(source), values, file, progress)
