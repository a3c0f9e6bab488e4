"""A table with a column of every type, and its cells as Python's own types."""

from datetime import date, datetime, timedelta, timezone
from decimal import Decimal

import numpy as np

from varigen.column import BOOLEAN, DATE, DOUBLE, TEXT, WHOLE, Column, Type, labels_type
from varigen.io.write.writer import Style, encoder, write

_ZONE = timezone(timedelta(hours=1))
CELLS = {
    "n": [-3, None, 2**53, 0],
    "x": [0.1, 1e22, None, -0.5],
    "price": [Decimal("2.50"), Decimal("-0.05"), Decimal("1234567.00"), None],
    "ok": [True, None, False, True],
    "kind": [None, "", "a,b", "=1+1"],
    "code": ['say "hi"', "日本", None, ""],
    "day": [date(2024, 2, 29), None, date(1969, 12, 31), date(9999, 12, 31)],
    "at": [datetime(2026, 3, 1, 8), datetime(1969, 12, 31, 23, 59, 59), None, datetime(1970, 1, 1)],
    "zoned": [
        datetime(2026, 3, 1, 0, 0, 0, 250000, _ZONE),
        None,
        datetime(1970, 1, 1, tzinfo=_ZONE),
        None,
    ],
}
_LABELS = ["=1+1", "", "a,b"]
_TYPES = {
    "n": (WHOLE, int),
    "x": (DOUBLE, float),
    "price": (Type("decimal", places=2), lambda x: int(x * 100)),
    "ok": (BOOLEAN, int),
    "kind": (labels_type(_LABELS), _LABELS.index),
    "code": (TEXT, str.encode),
    "day": (DATE, lambda day: (day - date(1970, 1, 1)).days),
    "at": (Type("time"), lambda at: (at - datetime(1970, 1, 1)) // timedelta(microseconds=1)),
    "zoned": (Type("time", places=6, offset=3600), lambda at: round(at.timestamp() * 1e6)),
}
# What lies under a missing cell must never matter.
_RUBBISH = {"double": np.nan, "text": b"\xff,"}


def column(name):
    type, stored = _TYPES[name]
    data = [_RUBBISH.get(type.kind, 2**62) if x is None else stored(x) for x in CELLS[name]]
    return Column(name, type, np.array(data), np.array([x is None for x in CELLS[name]]))


def columns(*names):
    return [column(name) for name in names or CELLS]


def written(path, name, *blocks, **style):
    """Writes the blocks to a file, and gives its path."""
    schema = [Column(column.name, column.type) for column in blocks[0]]
    encoding = encoder(schema, Style(name, named=True, **style))
    write((block.copy for block in blocks), encoding, str(path), count=None, jobs=2)
    return path
