"""Reading some bytes as a file, for the tests of the reader."""

import io
import warnings
import zipfile

import numpy as np
import pytest

from varigen.errors import at_shell
from varigen.io.read import DataFile, InMemory
from varigen.io.read.reader import read_frame, read_table, read_values


def saved(data, **options):
    with open("data", "wb") as file:
        file.write(data.encode() if isinstance(data, str) else data)
    return DataFile.parse("data", options)


def with_notes(call, *arguments):
    with warnings.catch_warnings(record=True) as caught, at_shell():
        warnings.simplefilter("always")
        return call(*arguments), "\n".join(str(note.message) for note in caught)


def read(data, **options):
    return with_notes(read_values, saved(data, **options))[0].tolist()


def notes(data, **options):
    return with_notes(read_values, saved(data, **options))[1]


def frame(data, **options):
    """Every column by its name, with None for a missing number."""
    columns, _ = with_notes(read_frame, saved(data, **options), True)
    return {
        column.name: column.texts().tolist()
        if column.type.is_label
        else [value if value == value else None for value in column.seconds().tolist()]
        for column in columns
    }


def short(value):
    return repr(value)[:40]


def table(data, names=None, **options):
    """Each column's kind and cells by its name, with None for a missing cell."""
    source = data if isinstance(data, DataFile | InMemory) else saved(data, **options)
    return {c.name: (c.type.kind, cells(c)) for c in with_notes(read_table, source, names)[0]}


def cells(column):
    values, labels = column.values.tolist(), column.type.labels
    absent = [False] * column.size if column.missing is None else column.missing.tolist()
    pairs = zip(values, absent, strict=True)
    return [None if gap else labels[value] if labels else value for value, gap in pairs]


def arrow_bytes(columns, kind="parquet", **settings):
    arrow = pytest.importorskip("pyarrow")
    table, sink = arrow.table(columns), io.BytesIO()
    if kind == "parquet":
        parquet = pytest.importorskip("pyarrow.parquet")
        parquet.write_table(table, sink, row_group_size=2, **settings)
    else:
        with getattr(arrow.ipc, "new_" + kind)(sink, table.schema) as writer:
            writer.write_table(table, max_chunksize=2)
    return sink.getvalue()


def workbook(sheets, **strays):
    pytest.importorskip("python_calamine")
    formats = {"default_date_format": "yyyy-mm-dd hh:mm", "strings_to_formulas": False}
    with pytest.importorskip("xlsxwriter").Workbook(sink := io.BytesIO(), formats) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for place, row in enumerate(rows):
                sheet.write_row(place, 0, row)
            for cell, value in strays.items():
                sheet.write(cell, value)
    return sink.getvalue()


def zipped(**files):
    with zipfile.ZipFile(sink := io.BytesIO(), "w") as archive:
        for name, text in files.items():
            archive.writestr(zipfile.ZipInfo(name), text)  # no time, for it is in the test id
    return sink.getvalue()


def npy(array):
    np.save(buffer := io.BytesIO(), array)
    return buffer.getvalue()
