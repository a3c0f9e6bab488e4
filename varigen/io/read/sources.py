"""Telling the format of a file from what it holds. Its name plays no part."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import chain

from varigen.errors import InputError
from varigen.io.read.binary import NPY_MAGIC, npy_grid, raw_grid
from varigen.io.read.decoding import is_text, line_chunks, text_chunks
from varigen.io.read.grid import Grid
from varigen.io.read.jsonl import JsonGrid
from varigen.io.read.opening import Bytes, opened
from varigen.io.read.options import DataFile
from varigen.io.read.text import TextGrid

_FOREIGN = {
    b"%PDF-": "a PDF",
    b"\x89PNG": "an image",
    b"\x28\xb5\x2f\xfd": "compressed with zstd",
    b"\x80\x04\x95": "a pickle, which is never loaded",
    b"\x80\x05\x95": "a pickle, which is never loaded",
}


def _grid(
    data: Bytes, file: DataFile, labels: list[str], named: Sequence[str], table: bool
) -> Grid:
    options, head = file.options, data.head
    if not head:
        raise InputError(f"{file} has no values")
    said = options.input_format or ("raw" if options.input_dtype else None)
    for magic, kind in _FOREIGN.items():
        if head.startswith(magic) and not options.input_format:
            raise InputError(f"{file} is {kind}; save the values as CSV or NPY")
    if said == "npy" or (not said and len(head) > 1 and NPY_MAGIC.startswith(head[:6])):
        return npy_grid(data, file, labels)
    if said == "raw" or not (said or options.encoding or is_text(head)):
        return raw_grid(data, file)
    chunks = line_chunks(text_chunks(data, file), file)
    first = next(chunks, b"")
    if said == "jsonl" or re.match(rb'\s*\{\s*"', first):
        return JsonGrid(chain([first], chunks), file, labels)
    return TextGrid(chain([first], chunks), file, labels, table)


@contextmanager
def file_grid(
    file: DataFile, labels: Sequence[str] = (), named: Sequence[str] = (), table: bool = False
) -> Iterator[Grid]:
    with opened(file) as data:
        yield _grid(data, file, list(labels), named, table)
