"""The column that is in results pickled by release 1.1. Nothing else uses it."""

from typing import Any, NamedTuple


class Column(NamedTuple):
    name: str
    values: Any
    labels: list[str] | None = None
    censoring: Any = None
    offsets: Any = None
    unit: str = ""
