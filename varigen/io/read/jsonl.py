"""Reading JSON Lines."""

from __future__ import annotations

import json
from collections.abc import Collection, Iterator
from itertools import chain, islice
from typing import Any

from varigen.errors import InputError, quoted
from varigen.io.read.grid import SAMPLED_ROWS, Batch, Cells, Grid, text_of, typed_kinds
from varigen.io.read.options import DataFile
from varigen.lazy import np


def _json_lines(chunk: bytes, first: int, file: DataFile) -> Iterator[tuple[int, dict[str, Any]]]:
    for line, text in enumerate(chunk.split(b"\n"), first):
        try:
            if text.strip():
                record = json.loads(text, parse_int=float)
                yield line, record if isinstance(record, dict) else {"value": record}
        except (ValueError, RecursionError):
            raise InputError(
                f"{file}, line {line}: {quoted(text.decode(), 40)} is not JSON"
            ) from None


def _cells(values: list[Any]) -> Cells:
    if set(map(type, values)) - {type(None)} == {float}:
        return np.ma.array(np.array(values, float), mask=[value is None for value in values])
    return list(map(text_of, values))


class JsonGrid(Grid):
    place = "line"

    def __init__(self, chunks: Iterator[bytes], file: DataFile, labels: list[str]) -> None:
        first = next(chunks)
        self._chunks = chain([first], chunks)
        records = [record for _, record in islice(_json_lines(first, 1, file), SAMPLED_ROWS)]
        keys = list(dict.fromkeys(key for record in records for key in record))
        samples = [_cells([record.get(key) for record in records]) for key in keys]
        super().__init__(file, keys, typed_kinds(samples, file, labels))

    def batches(self, columns: list[int], as_text: Collection[int] = ()) -> Iterator[Batch]:
        line = 1
        for chunk in self._chunks:
            rows = list(_json_lines(chunk, line, self.file))
            cells = [_cells([record.get(self.names[j]) for _, record in rows]) for j in columns]
            yield Batch(cells, [place for place, _ in rows])
            line += chunk.count(b"\n")
