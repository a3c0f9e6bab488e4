"""Summaries of observations."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, overload

from varigen.api import data_source, origin_of, refuse_unread
from varigen.errors import InputError, ParameterError, option
from varigen.language.values import number_text
from varigen.lazy import Array, np
from varigen.options import takes
from varigen.options.files import READING
from varigen.options.statistics import DESCRIBE

if TYPE_CHECKING:
    from varigen.api import Data
    from varigen.column import Column
    from varigen.stats.describe import Description, TableDescription
    from varigen.stats.simulate.answers import Answers

Percentiles = Iterable[float] | float | str | None


def _weighed_frame(
    read: Callable[..., list[Column]], counts: Any, weights: Any
) -> tuple[list[Column], Array | None]:
    """Counts are whole numbers, and weights doubles. Rows that have 0 are left out."""
    from varigen.io.read import ColumnRequest
    from varigen.stats.ordered import checked_counts

    if counts is None and weights is None:
        return read(), None
    if counts is not None and weights is not None:
        raise ParameterError(
            f"{option('counts')} and {option('weights')} are alternatives: give only one"
        )
    name, given = ("counts", counts) if weights is None else ("weights", weights)
    *columns, last = read(besides=[ColumnRequest(given, name)])
    amounts = checked_counts(last.numbers()) if weights is None else last.numbers()
    if len(wrong := amounts[~((amounts >= 0) & (amounts < np.inf))]):
        raise InputError(f"{option(name)} must be 0 or more, but it has {number_text(wrong[0])}")
    if not len(seen := np.flatnonzero(amounts)):
        raise InputError(f"{option(name)} are all 0, so there are no observations")
    columns = [c.rows(seen) for c in columns if c.missing is None or not c.missing[seen].all()]
    if not columns:
        raise InputError(f"there are no values beside {option(name)}")
    return columns, amounts[seen]


@overload
def describe(data: Data, /, *, report: str | Iterable[str], **keywords: Any) -> Answers: ...
@overload
def describe(data: Data, /, *, fail_if: str | Iterable[str], **keywords: Any) -> Answers: ...
@overload
def describe(
    data: Data,
    /,
    *,
    each: Literal[True],
    percentiles: Percentiles = None,
    counts: Any = None,
    weights: Any = None,
    **keywords: Any,
) -> TableDescription: ...
@overload
def describe(
    data: Data,
    /,
    *,
    each: bool = False,
    percentiles: Percentiles = None,
    counts: Any = None,
    weights: Any = None,
    **keywords: Any,
) -> Description | Any: ...
@takes(*DESCRIBE, *READING)
def describe(
    data: Data,
    /,
    *,
    each: bool = False,
    percentiles: Any = None,
    counts: Any = None,
    weights: Any = None,
    report: Any = (),
    fail_if: Any = (),
    confidence: float | None = None,
    **keywords: Any,
) -> Any:
    """What `varigen describe` reports about an array, a table or a path.

    One column of numbers gives a Description. Several columns, or `each`, give a TableDescription.
    `counts` says how many times each row was seen, and `weights` how much it counts. Each is a
    column's name, or an array.

    With a `report` such as "sum(cost) / sum(items)", or a rule of `fail_if`, it gives just their
    `results`. It is then false if a rule fails.
    """
    from varigen.io.read.reader import read_frame, read_table
    from varigen.stats.describe import describe_column, describe_table

    percents, source = percentiles or [], data_source(data, keywords)
    refuse_unread(keywords)
    if report or fail_if:
        from varigen.stats.simulate.answers import answers_from

        if percents:
            raise ParameterError(
                f"beside a report, write quantile(x, 0.95) in place of {option('percentiles')}"
            )
        frame = _weighed_frame(partial(read_table, source), counts, weights)
        return answers_from(*frame, origin_of(source), report, fail_if, confidence or 0.95)
    if confidence:
        raise ParameterError(f"{option('confidence')} is for the intervals of {option('report')}")
    columns, weights = _weighed_frame(partial(read_frame, source, each), counts, weights)
    if each or len(columns) > 1 or columns[0].type.is_label:
        return describe_table(columns, origin_of(source), percents, weights)
    return describe_column(columns[0], origin_of(source), percents, weights)
