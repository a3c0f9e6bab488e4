"""For callers that do not yet give the one Column."""

from typing import Any, NamedTuple

from varigen import column
from varigen.io.write import formats
from varigen.lazy import np


class Column(NamedTuple):
    name: str
    dtype: str
    labels: list[str] | None = None
    times: bool = False


def encoder(columns: Any, style: Any) -> Any:
    def new(old: Column) -> column.Column:
        type = column.DOUBLE if old.dtype == "float64" else column.WHOLE
        type = column.labels_type(old.labels) if old.labels else type
        return column.Column(old.name, type, np.empty(0, old.dtype))

    made: Any = formats.encoder([new(old) for old in columns], style)
    made.times = [old.name for old in columns if old.times]
    return made
