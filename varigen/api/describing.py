"""Summaries of observations."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Literal, overload

from varigen.api.data import data_source, origin_of
from varigen.api.keywords import refuse_others
from varigen.api.tallies import tallied_frame
from varigen.language.values import Real, items

if TYPE_CHECKING:
    from varigen.api.data import Data
    from varigen.stats.describe.summary import Description
    from varigen.stats.describe.table import TableDescription

_PERCENT = Real(0, 100, "[]", "a number from 0 to 100")
Percentiles = Iterable[float] | float | str | None


def _percents(percentiles: Percentiles) -> list[float]:
    entries = [] if percentiles is None else items(percentiles, "--percentiles")
    plain = (entry.removesuffix("%") if isinstance(entry, str) else entry for entry in entries)
    return [_PERCENT.parse(entry, "each of --percentiles") for entry in plain]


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
def describe(
    data: Data,
    /,
    *,
    each: bool = False,
    percentiles: Percentiles = None,
    counts: Any = None,
    **keywords: Any,
) -> Any:
    """What `varigen describe` reports about an array, a table or a path.

    One column of numbers gives a Description. Several columns, or `each`, give a TableDescription.
    `counts` says how many times each row was seen: it is a column's name, or an array.
    """
    from varigen.stats.describe.table import describe_column, describe_table

    percents, source = _percents(percentiles), data_source(data, keywords)
    refuse_others(keywords)
    columns, weights = tallied_frame(source, each, counts)
    if each or len(columns) > 1 or columns[0].labels is not None:
        return describe_table(columns, origin_of(source), percents, weights)
    return describe_column(columns[0], origin_of(source), percents, weights)
