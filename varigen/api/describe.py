"""Summaries of observations."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Literal, overload

from varigen.api.data import data_source, origin_of, refuse_unread, tallied_frame
from varigen.options import takes
from varigen.options.describing import DESCRIBE
from varigen.options.reading import READING

if TYPE_CHECKING:
    from varigen.api.data import Data
    from varigen.stats.describe.summary import Description
    from varigen.stats.describe.table import TableDescription

Percentiles = Iterable[float] | float | str | None


@overload
def describe(
    data: Data,
    /,
    *,
    each: Literal[True],
    percentiles: Percentiles = None,
    counts: Any = None,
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
    **keywords: Any,
) -> Any:
    """What `varigen describe` reports about an array, a table or a path.

    One column of numbers gives a Description. Several columns, or `each`, give a TableDescription.
    `counts` says how many times each row was seen: it is a column's name, or an array.
    """
    from varigen.stats.describe.table import describe_column, describe_table

    percents, source = percentiles or [], data_source(data, keywords)
    refuse_unread(keywords)
    columns, weights = tallied_frame(source, each, counts)
    if each or len(columns) > 1 or columns[0].labels is not None:
        return describe_table(columns, origin_of(source), percents, weights)
    return describe_column(columns[0], origin_of(source), percents, weights)
